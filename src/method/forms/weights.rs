//! The right-hand forms of the two eigenproblems, on V_h.

use super::assemble::assemble;
use crate::element::Local;
use crate::element::matrix::{Matrix, gram};
use crate::linalg::SparseMatrix;
use crate::method::space::Spaces;

/// (ρ R u, R v).
pub fn inertia(spaces: &Spaces) -> SparseMatrix {
    sum_of_squares(spaces, |cell, local| (spaces.material.at(cell).density, local.weighed_basis()))
}

/// (T G u, G v), with T = 1 for a plate.
pub fn compression(spaces: &Spaces) -> SparseMatrix {
    let weight = |cell| if spaces.model.plate { 1.0 } else { spaces.material.at(cell).tension };
    sum_of_squares(spaces, |cell, local| (weight(cell), local.weak_gradient.clone()))
}

/// `field` gives a cell's weight, and a field's coefficients for each of its basis functions.
fn sum_of_squares(
    spaces @ Spaces { u, ridges, .. }: &Spaces,
    field: impl Fn(usize, &Local) -> (f64, Matrix) + Sync,
) -> SparseMatrix {
    let [matrix] = assemble(spaces, [[u, u]], |cell| {
        let local = spaces.local(cell);
        let (weight, coefficients) = field(cell, &local);
        let size = coefficients.ncols() + ridges.of_cell(cell).len() * u.per_ridge;
        [(gram(&coefficients) * (weight * local.simplex.volume)).resize(size, size, 0.0)]
    });
    matrix
}
