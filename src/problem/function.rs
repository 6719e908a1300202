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

/// Writes its outputs at a point to the slice.
type Evaluate = dyn Fn(&Point, &mut [f64]) + Send + Sync;

/// A caller's function. A panic in it leaves nothing of ours half changed, so a problem stays unwind safe.
#[derive(Clone)]
pub struct Closure {
    outputs: usize,
    evaluate: Arc<AssertUnwindSafe<Box<Evaluate>>>,
}

impl Closure {
    /// `evaluate` gets the first `D` coordinates, and a slice for its outputs.
    pub fn new<const D: usize>(
        outputs: usize,
        evaluate: impl Fn([f64; D], &mut [f64]) + Send + Sync + 'static,
    ) -> Self {
        let padded = move |point: &Point, values: &mut [f64]| {
            evaluate(std::array::from_fn(|axis| point[axis]), values)
        };
        Self { outputs, evaluate: Arc::new(AssertUnwindSafe(Box::new(padded))) }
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
        let mut at_point = vec![0.0; closure.outputs];
        registers.outputs.resize(closure.outputs * points.len(), 0.0);
        for (place, point) in points.iter().enumerate() {
            (closure.evaluate.0)(point, &mut at_point);
            for (output, &value) in at_point.iter().enumerate() {
                registers.outputs[output * points.len() + place] = value;
            }
        }
        &registers.outputs
    }
}
