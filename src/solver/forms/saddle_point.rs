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
        let stored = self.matrices.stored();
        let (b, c, offset) = (stored.b(), &stored.c, stored.b_transposed.nrows());
        let coupling = b.triplets().map(move |(i, j, value)| (offset + i, j, self.eps * value));
        let stiffness = c.triplets().map(move |(i, j, value)| (offset + i, offset + j, -value));
        stored.mass_triplets().chain(coupling).chain(stiffness)
    }

    /// The diagonal of the energy diag(M, C + ε²BBᵀ).
    pub(super) fn energy_diagonal(&self) -> Vec<f64> {
        let stored = self.matrices.stored();
        let mut diagonal = vec![1.0; stored.b_transposed.nrows()];
        let bending = stored.b().weighted_row_squares(&diagonal);
        diagonal.extend(stored.c.diagonal().iter().zip(bending).map(|(c, h)| c + self.eps * self.eps * h));
        diagonal
    }
}

impl Operator for SaddlePoint<'_> {
    fn dim(&self) -> usize {
        self.matrices.sizes().iter().sum()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let [offset, _] = self.matrices.sizes();
        self.matrices.apply(self.eps, x.split_at(offset).into(), y.split_at_mut(offset).into());
    }
}
