//! Eigenvalue estimates for a preconditioned symmetric matrix.

use super::Operator;
use super::tridiagonal::Tridiagonal;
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

/// The Lanczos process for P·A, from a seeded random start.
pub struct Lanczos<'a> {
    matrix: &'a dyn Operator,
    preconditioner: &'a dyn Operator,
    /// v, the v before it, z = Pv, and room for Az.
    vectors: [Vec<f64>; 4],
    /// The lengths of v and of the v before it.
    lengths: [f64; 2],
    /// For each step, the diagonal entry α of the tridiagonal matrix, and the coupling β to the next step.
    steps: Vec<[f64; 2]>,
    largest_entry: f64,
}

impl<'a> Lanczos<'a> {
    /// Takes the first steps.
    pub fn run(matrix: &'a dyn Operator, preconditioner: &'a dyn Operator, steps: usize) -> Self {
        let n = matrix.dim();
        let (v, mut z) = (random(n, 7), vec![0.0; n]);
        preconditioner.apply(&v, &mut z);
        let lengths = [dot(&v, &z).sqrt(), 1.0];
        let vectors = [v, vec![0.0; n], z, vec![0.0; n]];
        let mut process =
            Self { matrix, preconditioner, vectors, lengths, steps: Vec::new(), largest_entry: 0.0 };
        process.advance_to(steps);
        process
    }

    /// The [outer ends](Self::outer_ends) after 8, 12, 16 or more steps, once `is_enough` accepts them with that number.
    pub fn ends_when(
        matrix: &'a dyn Operator,
        preconditioner: &'a dyn Operator,
        is_enough: impl Fn(usize, [f64; 2]) -> bool,
    ) -> [f64; 2] {
        let (mut process, mut steps) = (Self::run(matrix, preconditioner, 8), 8);
        while !is_enough(steps, process.outer_ends()) {
            steps += 4;
            process.advance_to(steps);
        }
        process.outer_ends()
    }

    /// Goes on until it has taken this many steps in all, or [is complete](Self::is_complete).
    pub fn advance_to(&mut self, steps: usize) {
        while self.steps.len() < steps && !self.is_complete() {
            let [v, v_old, z, image] = &mut self.vectors;
            let alpha = three_term_step(self.matrix, [v, z], self.lengths, v_old, image);
            std::mem::swap(v, v_old);
            self.preconditioner.apply(v, z);
            let beta = dot(v, z).max(0.0).sqrt();
            self.lengths = [beta, self.lengths[0]];
            self.steps.push([alpha, beta]);
            self.largest_entry = self.largest_entry.max(alpha.abs()).max(beta);
        }
    }

    /// Whether its vectors span an invariant subspace, so that more steps would find nothing new.
    pub fn is_complete(&self) -> bool {
        self.lengths[0].is_nan() || self.lengths[0] <= 1e-10 * self.largest_entry
    }

    /// The tridiagonal matrix of the first steps, or of all if there are fewer.
    pub fn after(&self, steps: usize) -> Tridiagonal<'_> {
        Tridiagonal(&self.steps[..steps.min(self.steps.len())])
    }

    /// The smallest and the largest eigenvalue, as far as all the steps show them.
    pub fn outer_ends(&self) -> [f64; 2] {
        self.after(usize::MAX).outer_ends()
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
