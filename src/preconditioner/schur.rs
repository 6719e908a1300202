//! The Schur complement S = C + ε²B M⁻¹Bᵀ as the ε-norm.
//!
//! S is also the Schur complement of the hybrid matrix onto u. So S⁻¹ is a hybrid solve with no load on u_g, and
//! any preconditioner of the hybrid matrix gives one for S that is at least as good, on any mesh.

use std::sync::Arc;

use crate::linalg::{Boxed, Operator, Scratch};
use crate::method::{Hybrid, Mixed};

/// S⁻¹, from an approximate inverse of the hybrid matrix.
pub struct SchurInverse<'a> {
    hybrid: Arc<Hybrid>,
    on_faces: Boxed<'a>,
    work: Scratch<[Vec<f64>; 2]>,
}

impl<'a> SchurInverse<'a> {
    pub fn new(hybrid: Arc<Hybrid>, on_faces: Boxed<'a>) -> Self {
        Self { hybrid, on_faces, work: Scratch::new() }
    }
}

impl Operator for SchurInverse<'_> {
    fn dim(&self) -> usize {
        self.hybrid.spaces.u.len()
    }

    fn apply(&self, load: &[f64], u: &mut [f64]) {
        self.work.with(
            || [(); 2].map(|()| vec![0.0; self.on_faces.dim()]),
            |[right, solution]| {
                self.hybrid.condense_load(load, right);
                self.on_faces.apply(right, solution);
                self.hybrid.recover_u(solution, load, u);
            },
        );
    }
}

/// S itself, which only the spectrum needs.
pub struct SchurComplement<'a> {
    pub matrices: &'a Mixed,
    pub eps: f64,
    /// M⁻¹ on the face unknowns, to many digits.
    pub mass_inverse: &'a dyn Operator,
}

impl Operator for SchurComplement<'_> {
    fn dim(&self) -> usize {
        self.matrices.sizes()[1]
    }

    fn apply(&self, u: &[f64], y: &mut [f64]) {
        let (mut moments, faces) = (self.matrices.moments_of(u), self.mass_inverse.dim());
        let mut sigma = moments.clone();
        self.mass_inverse.apply(&moments[..faces], &mut sigma[..faces]);
        // S u is minus the system's second row, for the σ that makes its first one zero.
        sigma.iter_mut().for_each(|entry| *entry *= -self.eps);
        self.matrices.apply(self.eps, [&sigma, u], [&mut moments, y]);
        y.iter_mut().for_each(|entry| *entry = -*entry);
    }
}
