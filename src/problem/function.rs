//! Functions of a point, whether they come from formulas or from closures.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use super::program::{Program, Registers};
use crate::mesh::Point;

/// A function with one or more outputs.
#[derive(Clone)]
pub enum Function {
    Formula(Program),
    Closure(Closure),
}

/// Writes the first output at every point to the slice, then the second, and so on.
type Evaluate = dyn Fn(&[Point], &mut [f64]) + Send + Sync;

/// A caller's function. A panic in it leaves nothing of ours half changed, so a problem stays unwind safe.
#[derive(Clone)]
pub struct Closure {
    outputs: usize,
    /// Whether a call is dear, whatever its number of points.
    wants_batches: bool,
    evaluate: Arc<AssertUnwindSafe<Box<Evaluate>>>,
}

impl Closure {
    /// `evaluate` gets the first `D` coordinates, and a slice for its outputs.
    pub fn new<const D: usize>(
        outputs: usize,
        evaluate: impl Fn([f64; D], &mut [f64]) + Send + Sync + 'static,
    ) -> Self {
        let point_by_point = move |points: &[Point], values: &mut [f64]| {
            let mut at_point = vec![0.0; outputs];
            for (place, point) in points.iter().enumerate() {
                evaluate(std::array::from_fn(|axis| point[axis]), &mut at_point);
                for (output, &value) in at_point.iter().enumerate() {
                    values[output * points.len() + place] = value;
                }
            }
        };
        Self { outputs, wants_batches: false, evaluate: Arc::new(AssertUnwindSafe(Box::new(point_by_point))) }
    }

    /// `evaluate` gets the first coordinate of every point, then the second, and so on. Its outputs are in that
    /// order too.
    pub fn of_batches(
        dim: usize,
        outputs: usize,
        evaluate: impl Fn(&[f64], &mut [f64]) + Send + Sync + 'static,
    ) -> Self {
        let by_axes = move |points: &[Point], values: &mut [f64]| {
            let mut coordinates = Vec::with_capacity(dim * points.len());
            (0..dim).for_each(|axis| coordinates.extend(points.iter().map(|point| point[axis])));
            evaluate(&coordinates, values);
        };
        Self { outputs, wants_batches: true, evaluate: Arc::new(AssertUnwindSafe(Box::new(by_axes))) }
    }

    pub fn scalar<const D: usize>(function: impl Fn([f64; D]) -> f64 + Send + Sync + 'static) -> Self {
        Self::new(1, move |point, outputs| outputs[0] = function(point))
    }
}

impl fmt::Debug for Closure {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "a closure")
    }
}

impl Function {
    /// The first output at every point, then the second, and so on.
    pub fn evaluate<'r>(&self, points: &[Point], eps: f64, registers: &'r mut Registers) -> &'r [f64] {
        let closure = match self {
            Self::Formula(program) => return program.evaluate(points, eps, registers),
            Self::Closure(closure) => closure,
        };
        registers.outputs.resize(closure.outputs * points.len(), 0.0);
        (closure.evaluate.0)(points, &mut registers.outputs);
        &registers.outputs
    }

    /// Whether it should get the points of many cells at once.
    pub fn wants_batches(&self) -> bool {
        matches!(self, Self::Closure(closure) if closure.wants_batches)
    }
}
