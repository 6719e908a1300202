//! Evaluating expressions at many points at once.

use super::expression::{Binary, FUNCTIONS, Id, Node, needed_for};
use super::range::Range;
use crate::mesh::Point;

/// Points are taken this many at a time, which spreads the cost of interpreting each step.
const LANES: usize = 64;

/// The steps that some expressions need, each of which fills one register.
#[derive(Clone)]
pub struct Program {
    steps: Vec<Node>,
    outputs: Vec<usize>,
    /// How many of the first steps are [as written](Self::is_as_written).
    written: usize,
}

/// Memory that evaluations reuse.
#[derive(Default)]
pub struct Registers {
    lanes: Vec<[f64; LANES]>,
    pub(super) outputs: Vec<f64>,
}

impl Program {
    /// The first `written` nodes are [as written](Self::is_as_written).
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

    /// Bounds on the first output, in the box between two corners.
    pub fn range(&self, corners: [Point; 2], eps: f64) -> Range {
        let [range] = self.ranges(corners, eps);
        range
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
