//! The recurrence of preconditioned MINRES (Paige and Saunders, 1975).
//!
//! Lanczos builds a tridiagonal matrix with diagonal α and off-diagonal β, and Givens rotations keep
//! its QR factorization. The Lanczos vectors v and z = Pv are stored at length β, not normalized, which
//! saves two passes over memory.

use std::mem::swap;

use super::Run;
use crate::error::Result;
use crate::linalg::lanczos::three_term_step;
use crate::linalg::vector::{clear, update};

pub const VECTORS: usize = 6;

/// Improves `x`. `work` starts with its residual, of the given norm, and the preconditioned residual.
pub fn iterate(run: &mut Run, norm: f64, work: &mut [Vec<f64>], x: &mut [f64]) -> Result<()> {
    let [v, z, v_old, z_new, w, w_old] = work else { unreachable!("the workspace has VECTORS vectors") };
    [&mut *v_old, w, w_old].into_iter().for_each(|vector| clear(vector));
    let (mut beta, mut beta_old, mut residual) = (norm, norm, norm);
    let (mut cosine, mut sine, mut cosine_old, mut sine_old) = (1.0, 0.0, 1.0, 0.0);
    loop {
        // One Lanczos step. `v_old` becomes the new vector.
        let alpha = three_term_step(run.matrix, [v, z], [beta, beta_old], v_old, z_new);
        let beta_new = run.precondition(v_old, z_new)?;

        // The new column of R, after the two earlier rotations and a new one.
        let (second_above, above) = (sine_old * beta, sine * alpha + cosine_old * cosine * beta);
        let unrotated = cosine * alpha - cosine_old * sine * beta;
        let diagonal = unrotated.hypot(beta_new);
        if diagonal == 0.0 {
            return Ok(()); // The matrix is singular and b is outside its range.
        }
        (cosine_old, sine_old) = (cosine, sine);
        (cosine, sine) = (unrotated / diagonal, beta_new / diagonal);

        // `w_old` becomes the new search direction.
        let (inverse_beta, scale, step) = (1.0 / beta, 1.0 / diagonal, cosine * residual);
        update(w_old, [z, w], |old, [z, w]| {
            *old = (z * inverse_beta - above * w - second_above * *old) * scale
        });
        update(x, [w_old], |x, [direction]| *x += step * direction);
        residual *= -sine;
        if run.is_done(residual.abs()) {
            return Ok(());
        }
        swap(v, v_old);
        swap(z, z_new);
        swap(w, w_old);
        (beta_old, beta) = (beta, beta_new);
    }
}
