//! The mixed system as one operator.

use crate::linalg::Operator;
use crate::method::Mixed;

/// The mixed system as an [`Operator`]. With the [`Matrices`](crate::Matrices) and the
/// [load vector](crate::Discretization::load_vector) f, it is
///
/// ```text
/// [ M    εBᵀ ] [σ/ε]   [ 0 ]
/// [ εB   −C  ] [ u ] = [−f ]
/// ```
#[derive(Clone, Copy)]
pub struct SaddlePoint<'a> {
    pub(crate) matrices: &'a Mixed,
    pub(crate) eps: f64,
}

impl SaddlePoint<'_> {
    /// The entries on and below the diagonal, and some above it. Only the direct solver asks for them.
    pub(super) fn lower_triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        let (b, c, offset) = (self.matrices.b(), &self.matrices.c, self.matrices.b_transposed.nrows());
        let coupling = b.triplets().map(move |(i, j, value)| (offset + i, j, self.eps * value));
        let stiffness = c.triplets().map(move |(i, j, value)| (offset + i, offset + j, -value));
        self.matrices.mass_triplets().chain(coupling).chain(stiffness)
    }

    /// The diagonal of the energy diag(M, C + ε²BBᵀ).
    pub(super) fn energy_diagonal(&self) -> Vec<f64> {
        let mut diagonal = vec![1.0; self.matrices.b_transposed.nrows()];
        let bending = self.matrices.b().weighted_row_squares(&diagonal);
        diagonal
            .extend(self.matrices.c.diagonal().iter().zip(bending).map(|(c, h)| c + self.eps * self.eps * h));
        diagonal
    }
}

impl Operator for SaddlePoint<'_> {
    fn dim(&self) -> usize {
        self.matrices.b_transposed.nrows() + self.matrices.c.nrows()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let Mixed { b_transposed, c, .. } = self.matrices;
        let ((sigma, u), (first, second)) =
            (x.split_at(b_transposed.nrows()), y.split_at_mut(b_transposed.nrows()));
        self.matrices.apply_mass(sigma, first);
        b_transposed.add_product(self.eps, u, first);
        self.matrices.apply_b(self.eps, sigma, second);
        c.add_product(-1.0, u, second);
    }
}

/// M on the first so many unknowns of Σ_h, which include all those on faces.
pub struct LeadingMass<'a>(pub &'a Mixed, pub usize);

impl Operator for LeadingMass<'_> {
    fn dim(&self) -> usize {
        self.1
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.0.apply_mass(x, y);
    }
}
