//! The mixed system as one operator.

use super::plan::Plan;
use crate::linalg::{Operator, vector};
use crate::method::{Mixed, Spaces};

/// ```text
/// [ M    εBᵀ ] [σ/ε]   [ 0 ]
/// [ εB   −C  ] [ u ] = [−f ]
/// ```
pub struct SaddlePoint<'a> {
    pub blocks: &'a Mixed,
    pub eps: f64,
}

impl SaddlePoint<'_> {
    /// The entries on and below the diagonal, and some above it. Only the direct solver asks for them.
    pub fn lower_triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        let (b, c, offset) = (self.blocks.b(), &self.blocks.c, self.blocks.b_transposed.nrows());
        let coupling = b.triplets().map(move |(i, j, value)| (offset + i, j, self.eps * value));
        let stiffness = c.triplets().map(move |(i, j, value)| (offset + i, offset + j, -value));
        self.blocks.mass_triplets().chain(coupling).chain(stiffness)
    }
}

impl Operator for SaddlePoint<'_> {
    fn dim(&self) -> usize {
        self.blocks.b_transposed.nrows() + self.blocks.c.nrows()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let Mixed { b_transposed, c, .. } = self.blocks;
        let ((sigma, u), (first, second)) =
            (x.split_at(b_transposed.nrows()), y.split_at_mut(b_transposed.nrows()));
        self.blocks.apply_mass(sigma, first);
        b_transposed.add_product(self.eps, u, first);
        self.blocks.apply_b(self.eps, sigma, second);
        c.add_product(-1.0, u, second);
    }
}

/// ```text
/// [ faces          ]   for M on the face unknowns of Σ_h
/// [        I       ]   for M on its orthonormal bubbles
/// [         θ norm ]   for C + ε²H
/// ```
pub struct BlockDiagonal<'a> {
    pub faces: Box<dyn Operator + 'a>,
    bubbles: usize,
    pub norm: Box<dyn Operator + 'a>,
    /// θ.
    weight: f64,
}

impl<'a> BlockDiagonal<'a> {
    pub fn new(
        spaces: &Spaces,
        faces: Box<dyn Operator + 'a>,
        norm: Box<dyn Operator + 'a>,
        plan: &Plan,
    ) -> Self {
        Self { bubbles: spaces.sigma.len() - faces.dim(), faces, norm, weight: plan.norm_weight() }
    }
}

impl Operator for BlockDiagonal<'_> {
    fn dim(&self) -> usize {
        self.faces.dim() + self.bubbles + self.norm.dim()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let (faces, sigma) = (self.faces.dim(), self.faces.dim() + self.bubbles);
        self.faces.apply(&x[..faces], &mut y[..faces]);
        vector::scale_into(1.0, &x[faces..sigma], &mut y[faces..sigma]);
        self.norm.apply(&x[sigma..], &mut y[sigma..]);
        if self.weight != 1.0 {
            vector::update(&mut y[sigma..], [], |y, []| *y *= self.weight);
        }
    }
}
