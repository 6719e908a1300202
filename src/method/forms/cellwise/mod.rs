//! Element 1,1,1 without stored matrices.
//!
//! Its forms on a cell are short formulas in the cell's normals or edges. A product evaluates them for four cells at a
//! time, and reads some ten numbers a cell where a stored matrix has hundreds. Throughout, `D` is the dimension, and
//! `N = D + 1` counts a cell's corners and the faces opposite them.

mod fields;
mod geometry;
mod hybrid;
mod hybrid_cell;
mod lifted;
mod mixed;
mod mixed_cell;
mod tiles;

pub use geometry::{corner_of, vertex_of};
pub use hybrid::{HybridCells, HybridProduct};
pub use lifted::lifted_norm;
pub use mixed::{MixedCells, MixedProduct};
pub use mixed_cell::Frame;

use crate::element::Element;
use crate::method::space::Spaces;

/// Whether the formulas hold in these spaces.
pub fn covers(spaces: &Spaces) -> bool {
    spaces.reference.element == Element { r: 1, k: 1, m: 1 }
        && spaces.mesh.dim() <= 3
        && !spaces.conditions.is_loose
        && !spaces.model.is_variant()
        && spaces.model.poisson == 0.0
        && spaces.model.factors().is_some_and(|it| (it.rigidity, it.foundation) == (1.0, 0.0))
}

/// Evaluates `$body` with the constants `$D` and `$N` of a triangle or a tetrahedron.
macro_rules! with_dimension {
    ($dim:expr, $D:ident, $N:ident => $body:expr) => {
        $crate::linalg::kernel::with_constant_size!($dim, [2, 3],
            $D => {
                const $N: usize = $D + 1;
                $body
            },
            _ => unreachable!("only triangles and tetrahedra have cellwise products"))
    };
}
pub(crate) use with_dimension;

#[cfg(test)]
mod tests;
