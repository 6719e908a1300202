//! Evaluating expressions at many points at once.

use super::expression::{Binary, FUNCTIONS, Id, Node, needed_for};
use super::range::Range;
use crate::mesh::{MAX_DIM, Point};

/// Points are taken this many at a time, which spreads the cost of interpreting each step.
const LANES: usize = 64;

/// The steps that some expressions need, each of which fills one register.
#[derive(Clone)]
pub struct Program {
    steps: Vec<Node>,
    outputs: Vec<usize>,
    /// So many of the first steps are [as written](Self::is_as_written).
    written: usize,
}

/// Memory that evaluations reuse.
#[derive(Default)]
pub struct Registers {
    lanes: Vec<[f64; LANES]>,
    pub(super) outputs: Vec<f64>,
}

impl Program {
    /// So many of the first nodes are [as written](Self::is_as_written).
    pub(super) fn new(nodes: &[Node], roots: &[Id], written: usize) -> Self {
        let needed = needed_for(nodes, roots);
        let register = |id: Id| needed.partition_point(|&other| other < id);
        let step = |&id: &Id| match nodes[id] {
            Node::Call(function, a) => Node::Call(function, register(a)),
            Node::Binary(operation, a, b) => Node::Binary(operation, register(a), register(b)),
            leaf => leaf,
        };
        Self {
            steps: needed.iter().map(step).collect(),
            outputs: roots.iter().map(|&root| register(root)).collect(),
            written: register(written),
        }
    }

    pub(super) fn steps(&self) -> &[Node] {
        &self.steps
    }

    /// Whether the user wrote this step for the boundary itself. Any other describes the domain, or is derived.
    pub(super) fn is_as_written(&self, step: usize) -> bool {
        step < self.written
    }

    /// The program whose outputs are these steps.
    pub(super) fn only(&self, steps: [usize; 2]) -> Self {
        Self::new(&self.steps, &steps, self.written)
    }

    pub(super) fn with_constant(&self, step: usize, value: f64) -> Self {
        let mut changed = self.clone();
        changed.steps[step] = Node::Constant(value.to_bits());
        changed
    }

    /// The first output at every point, then the second, and so on.
    pub fn evaluate<'r>(&self, points: &[Point], eps: f64, registers: &'r mut Registers) -> &'r [f64] {
        let Registers { lanes, outputs } = registers;
        lanes.resize(self.steps.len(), [0.0; LANES]);
        outputs.resize(self.outputs.len() * points.len(), 0.0);
        for (index, batch) in points.chunks(LANES).enumerate() {
            self.run(batch, eps, lanes);
            for (output, &register) in outputs.chunks_exact_mut(points.len()).zip(&self.outputs) {
                output[index * LANES..][..batch.len()].copy_from_slice(&lanes[register][..batch.len()]);
            }
        }
        outputs
    }

    /// An upper bound on the size of the first output, in the box between two corners.
    pub fn bound(&self, corners: [Point; 2], eps: f64) -> f64 {
        let [Range { low, high }] = self.ranges(corners, eps);
        high.max(-low)
    }

    /// Bounds on the first outputs in such a box.
    pub(super) fn ranges<const N: usize>(&self, [low, high]: [Point; 2], eps: f64) -> [Range; N] {
        let mut ranges: Vec<Range> = Vec::with_capacity(self.steps.len());
        for &step in &self.steps {
            ranges.push(match step {
                Node::Constant(bits) => Range::of([f64::from_bits(bits)]),
                Node::Eps => Range::of([eps]),
                Node::Coordinate(axis) => Range::of([low[axis], high[axis]]),
                Node::Call(function, a) => ranges[a].call(function),
                Node::Binary(Binary::Multiply, a, b) if a == b => ranges[a].square(),
                Node::Binary(operation, a, b) => ranges[a].binary(operation, ranges[b]),
            });
        }
        std::array::from_fn(|output| ranges[self.outputs[output]])
    }

    /// Seeks an allowed point of a box where the first output's size is above `level`, and returns the highest that
    /// it meets, with the value. It halves the box again and again, and keeps the half with the higher bound.
    pub fn climb(
        &self,
        [mut low, mut high]: [Point; 2],
        eps: f64,
        mut level: f64,
        is_allowed: impl Fn(Point) -> bool,
    ) -> Option<(Point, f64)> {
        const MOST_HALVINGS: usize = 160;
        let (mut best, mut registers) = (None, Registers::default());
        for _ in 0..MOST_HALVINGS {
            let centre: Point = std::array::from_fn(|axis| low[axis].midpoint(high[axis]));
            let value = self.evaluate(&[centre], eps, &mut registers)[0];
            if value.abs() > level && is_allowed(centre) {
                (best, level) = (Some((centre, value)), value.abs());
            }
            let axis = (0..MAX_DIM).max_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b])))?;
            let (mut below, mut above) = ([low, high], [low, high]);
            (below[1][axis], above[0][axis]) = (centre[axis], centre[axis]);
            let bounds = [below, above].map(|half| self.bound(half, eps));
            if bounds[0].max(bounds[1]) <= 1.001 * level {
                break;
            }
            [low, high] = if bounds[0] >= bounds[1] { below } else { above };
        }
        best
    }

    fn run(&self, points: &[Point], eps: f64, lanes: &mut [[f64; LANES]]) {
        for (register, &step) in self.steps.iter().enumerate() {
            let (earlier, rest) = lanes.split_at_mut(register);
            let target = &mut rest[0][..points.len()];
            match step {
                Node::Constant(bits) => target.fill(f64::from_bits(bits)),
                Node::Eps => target.fill(eps),
                Node::Coordinate(axis) => {
                    target.iter_mut().zip(points).for_each(|(to, point)| *to = point[axis])
                }
                Node::Call(function, a) => {
                    target
                        .iter_mut()
                        .zip(earlier[a])
                        .for_each(|(to, a)| *to = (FUNCTIONS[function].apply)(a));
                }
                // The common operations get loops of their own, which vectorize.
                Node::Binary(Binary::Add, a, b) => combine(Binary::Add, target, &earlier[a], &earlier[b]),
                Node::Binary(Binary::Multiply, a, b) => {
                    combine(Binary::Multiply, target, &earlier[a], &earlier[b])
                }
                Node::Binary(operation, a, b) => combine(operation, target, &earlier[a], &earlier[b]),
            }
        }
    }
}

#[inline(always)]
fn combine(operation: Binary, target: &mut [f64], a: &[f64], b: &[f64]) {
    target.iter_mut().zip(a.iter().zip(b)).for_each(|(to, (&a, &b))| *to = operation.apply(a, b));
}
