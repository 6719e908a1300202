//! Eigenvalue estimates for a preconditioned symmetric matrix.

use nalgebra::DMatrix;

use super::Operator;
use super::vector::{dot, random, update};

/// One step of the Lanczos recurrence for P·A, whose vectors v and z = Pv are kept at length β.
///
/// Overwrites `v_old` with the next v, and `image` with Az. Returns the diagonal entry α.
pub(super) fn three_term_step(
    matrix: &dyn Operator,
    [v, z]: [&[f64]; 2],
    [beta, beta_old]: [f64; 2],
    v_old: &mut [f64],
    image: &mut [f64],
) -> f64 {
    matrix.apply(z, image);
    let (inverse_beta, back) = (1.0 / beta, beta / beta_old);
    let alpha = dot(z, image) * inverse_beta * inverse_beta;
    update(v_old, [image, v], |old, [image, v]| *old = (image - alpha * v) * inverse_beta - back * *old);
    alpha
}

/// The tridiagonal matrix that the Lanczos process builds for P·A, from a seeded random start.
pub struct Lanczos {
    /// One row more than columns: the last holds the coupling to the rest of the space.
    tridiagonal: DMatrix<f64>,
}

impl Lanczos {
    pub fn run(matrix: &dyn Operator, preconditioner: &dyn Operator, steps: usize) -> Self {
        let n = matrix.dim();
        let (mut v, mut v_old, mut z, mut image) = (random(n, 7), vec![0.0; n], vec![0.0; n], vec![0.0; n]);
        preconditioner.apply(&v, &mut z);
        let (mut beta, mut beta_old) = (dot(&v, &z).sqrt(), 1.0);
        let mut tridiagonal = DMatrix::zeros(steps + 1, steps + 1);
        let (mut taken, mut largest) = (0, 0.0_f64);
        while taken < steps && beta > 1e-10 * largest {
            let alpha = three_term_step(matrix, [&v, &z], [beta, beta_old], &mut v_old, &mut image);
            std::mem::swap(&mut v, &mut v_old);
            preconditioner.apply(&v, &mut z);
            (beta_old, beta) = (beta, dot(&v, &z).max(0.0).sqrt());
            tridiagonal[(taken, taken)] = alpha;
            tridiagonal[(taken + 1, taken)] = beta;
            tridiagonal[(taken, taken + 1)] = beta;
            largest = largest.max(alpha.abs()).max(beta);
            taken += 1;
        }
        Self { tridiagonal: tridiagonal.view((0, 0), (taken + 1, taken)).into_owned() }
    }

    fn square(&self) -> DMatrix<f64> {
        self.tridiagonal.rows(0, self.tridiagonal.ncols()).into_owned()
    }

    /// The smallest and the largest eigenvalue, each approached from inside; 1 for an empty matrix.
    pub fn outer_ends(&self) -> [f64; 2] {
        if self.tridiagonal.is_empty() {
            return [1.0; 2];
        }
        let ritz = self.square().symmetric_eigenvalues();
        [ritz.min(), ritz.max()]
    }

    /// The negative and the positive eigenvalue nearest to zero, where there is one.
    ///
    /// Plain Ritz values stray into the gap around zero; these are harmonic ones, which never do.
    pub fn inner_ends(&self) -> [Option<f64>; 2] {
        let inverse_factor =
            (!self.tridiagonal.is_empty()).then(|| self.tridiagonal.clone().qr().r().try_inverse());
        let Some(Some(inverse_factor)) = inverse_factor else { return [None; 2] };
        let reciprocals =
            (inverse_factor.transpose() * self.square() * inverse_factor).symmetric_eigenvalues();
        let (lowest, highest) = (reciprocals.min(), reciprocals.max());
        [(lowest < 0.0).then(|| 1.0 / lowest), (highest > 0.0).then(|| 1.0 / highest)]
    }
}

/// The largest xᵀDx / xᵀAx, for A's diagonal D, by two steps of the power method on `solve`, which applies A⁻¹.
/// It is the condition number of A scaled to a unit diagonal, but for a small factor.
pub fn scaled_inverse_norm(diagonal: &[f64], solve: impl Fn(&[f64], &mut [f64])) -> f64 {
    let (mut force, mut response) = (random(diagonal.len(), 3), vec![0.0; diagonal.len()]);
    update(&mut force, [diagonal], |force, [diagonal]| *force *= diagonal.sqrt());
    let mut ratio = 0.0;
    for _ in 0..2 {
        solve(&force, &mut response);
        let energy = dot(&force, &response);
        update(&mut force, [diagonal, &response], |force, [diagonal, x]| *force = diagonal * x);
        ratio = if energy > 0.0 { dot(&force, &response) / energy } else { 0.0 };
    }
    ratio
}
