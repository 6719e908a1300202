//! The hybrid matrix, with the rounding that matters most taken out.

use std::sync::Arc;

use crate::linalg::{Operator, SparseMatrix};
use crate::method::Spaces;
use crate::parallel;

/// A matrix that annihilates constants exactly, away from the boundary.
///
/// The stored one does so only to rounding, and on a regular mesh every row errs the same way. That acts as a
/// spurious mass term, which a fourth-order operator amplifies by h⁻⁴: at degree 3 and h = 1/128 it changes
/// the sixth digit of the solution. It is too small to subtract from the stored diagonal, so it is kept apart.
pub struct ExactOnConstants {
    matrix: Arc<SparseMatrix>,
    /// For each face, the row sum of its first unknown, the mean of u_b, over all such unknowns.
    excess: Vec<f64>,
}

impl ExactOnConstants {
    pub fn new(matrix: Arc<SparseMatrix>, spaces: &Spaces) -> Self {
        let (layout, mesh) = (matrix.row_layout(), &spaces.mesh);
        // Beside a face that is free or fixed, and on a foundation, the row sum is not meant to vanish.
        let is_plain = |cell: usize| {
            let is_open = |face| face < spaces.u.faces && !spaces.conditions.free.contains(&face);
            mesh.cell_faces(cell).all(is_open) && spaces.material.at(cell).foundation == 0.0
        };
        let excess = |face: usize| {
            let terms = || matrix.streamed_row(face).node_blocks(layout).map(|(_, block)| block[0]);
            if face < spaces.u.faces && mesh.sides(face).all(|side| is_plain(side.cell)) {
                exact_sum(terms())
            } else {
                0.0
            }
        };
        Self { excess: parallel::map(layout.nodes(), excess), matrix }
    }
}

/// The sum with each addition's rounding error carried along (Knuth's two-sum).
fn exact_sum(terms: impl Iterator<Item = f64>) -> f64 {
    let (sum, lost) = terms.fold((0.0, 0.0), |(sum, lost): (f64, f64), term| {
        let next = sum + term;
        let added = next - sum;
        (next, lost + (sum - (next - added)) + (term - added))
    });
    sum + lost
}

impl Operator for ExactOnConstants {
    fn dim(&self) -> usize {
        self.matrix.nrows()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let width = self.dim() / self.excess.len().max(1);
        self.matrix.repeated(1).add_product(1.0, x, y, |first, piece| {
            for (face, rows) in (first / width..).zip(piece.chunks_exact_mut(width)) {
                rows.fill(0.0);
                rows[0] = -self.excess[face] * x[face * width];
            }
        });
    }
}
