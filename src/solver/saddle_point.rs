//! The mixed system as one operator.

use crate::linalg::{Boxed, Operator, vector};
use crate::method::{Mixed, Spaces};

/// The mixed system as an [`Operator`]. With the [`Matrices`](crate::Matrices) and the
/// [load vector](crate::Discretization::load_vector) f, it is
///
/// ```text
/// [ M    εBᵀ ] [σ/ε]   [ 0 ]
/// [ εB   −C  ] [ u ] = [−f ]
/// ```
#[derive(Clone, Copy)]
pub struct SaddlePoint<'a> {
    pub(super) matrices: &'a Mixed,
    pub(super) eps: f64,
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

/// ```text
/// [ mass           ]   for M on the face unknowns of Σ_h, or on all if it is the caller's
/// [        I       ]   for M on the rest, which are orthonormal bubbles
/// [         θ norm ]   for C + ε²H
/// ```
pub struct BlockDiagonal<'a> {
    pub mass: Boxed<'a>,
    bubbles: usize,
    pub norm: Boxed<'a>,
    /// θ.
    weight: f64,
}

impl<'a> BlockDiagonal<'a> {
    pub fn new(spaces: &Spaces, mass: Boxed<'a>, norm: Boxed<'a>, weight: f64) -> Self {
        Self { bubbles: spaces.sigma.len() - mass.dim(), mass, norm, weight }
    }
}

impl Operator for BlockDiagonal<'_> {
    fn dim(&self) -> usize {
        self.mass.dim() + self.bubbles + self.norm.dim()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let (mass, sigma) = (self.mass.dim(), self.mass.dim() + self.bubbles);
        self.mass.apply(&x[..mass], &mut y[..mass]);
        vector::scale_into(1.0, &x[mass..sigma], &mut y[mass..sigma]);
        self.norm.apply(&x[sigma..], &mut y[sigma..]);
        if self.weight != 1.0 {
            vector::update(&mut y[sigma..], [], |y, []| *y *= self.weight);
        }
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
