//! Evaluating expressions at many points at once.

use super::expression::{Binary, FUNCTIONS, Graph, Id, Node};
use crate::mesh::Point;

/// Points are taken this many at a time, which spreads the cost of interpreting each step.
const LANES: usize = 64;

/// The steps that some expressions need, each of which fills one register.
pub struct Program {
    steps: Vec<Node>,
    outputs: Vec<usize>,
}

/// Memory that evaluations reuse.
#[derive(Default)]
pub struct Registers {
    lanes: Vec<[f64; LANES]>,
    pub(super) outputs: Vec<f64>,
}

impl Program {
    pub(super) fn new(graph: &Graph, roots: &[Id]) -> Self {
        let needed = graph.needed_for(roots);
        let register = |id: Id| needed.partition_point(|&other| other < id);
        let step = |&id: &Id| match graph.nodes[id] {
            Node::Call(function, a) => Node::Call(function, register(a)),
            Node::Binary(operation, a, b) => Node::Binary(operation, register(a), register(b)),
            leaf => leaf,
        };
        Self {
            steps: needed.iter().map(step).collect(),
            outputs: roots.iter().map(|&root| register(root)).collect(),
        }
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
