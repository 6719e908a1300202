//! The recurrence of preconditioned conjugate gradients.

use super::Run;
use crate::error::{Error, Result};
use crate::linalg::vector::{dot, scale_into, update};

pub const VECTORS: usize = 4;

/// Improves `x`. `work` starts with its residual, of the given norm, and the preconditioned residual.
pub fn iterate(run: &mut Run, mut norm: f64, work: &mut [Vec<f64>], x: &mut [f64]) -> Result<()> {
    let [r, z, direction, image] = work else { unreachable!("the workspace has VECTORS vectors") };
    scale_into(1.0, z, direction);
    loop {
        run.matrix.apply(direction, image);
        let curvature = dot(direction, image);
        if curvature <= 0.0 {
            return Err(Error::NotPositiveDefinite("matrix"));
        }
        let step = norm * norm / curvature;
        update(x, [direction], |x, [direction]| *x += step * direction);
        update(r, [image], |r, [image]| *r -= step * image);
        let previous = std::mem::replace(&mut norm, run.precondition(r, z)?);
        if run.is_done(norm) {
            return Ok(());
        }
        let memory = (norm / previous).powi(2);
        update(direction, [z], |direction, [z]| *direction = z + memory * *direction);
    }
}
