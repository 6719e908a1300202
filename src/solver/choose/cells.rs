//! What the cells' shapes decide, whatever ε is.

use crate::mesh::Shape;
use crate::method::{Spaces, cellwise};

/// A mesh has thin cells if one has an aspect ratio above this, in 2, 3 and 4 dimensions …
const THIN_RATIOS: [f64; 3] = [8.0, 15.0, 15.0];
/// … or if [`STRETCHED_SHARE`] of them are above this, as on a box stretched 1.6 : 1 in 2D or 2.5 : 1 in 3D.
const STRETCHED_RATIOS: [f64; 3] = [2.2, 4.0, 5.0];
const STRETCHED_SHARE: f64 = 0.45;
/// On those, above this aspect ratio, patches on a factored M cost less than a long polynomial in a stored one.
const FACTORED_RATIO: f64 = 8.0;
/// The formulas make a face's functions orthonormal by Cholesky's method, which loses the square of the aspect ratio in digits.
const CELLWISE_RATIO: f64 = 1e4;

/// Whether the mixed system is applied cell by cell, by formulas.
pub fn is_mixed_cellwise(spaces: &Spaces) -> bool {
    cellwise::covers(spaces) && spaces.quality.largest_aspect_ratio <= CELLWISE_RATIO
}

/// Whether M is kept as FᵀF. Its condition number is the square of the cells' aspect ratio.
pub fn factors_mass(spaces: &Spaces) -> bool {
    spaces.quality.largest_aspect_ratio > FACTORED_RATIO && has_thin_cells(spaces)
}

pub fn has_thin_cells(spaces: &Spaces) -> bool {
    is_thin_beyond(spaces, 0.0)
}

/// Whether the mesh is stretched, or over this share of its cells are thin.
pub fn is_thin_beyond(Spaces { mesh, quality, .. }: &Spaces, share: f64) -> bool {
    let share_above = |ratios: [f64; 3]| {
        let is_above = |shape: &&Shape| shape.aspect_ratio() > ratios[mesh.dim() - 2];
        quality.shapes.iter().filter(is_above).count() as f64 / mesh.cell_count() as f64
    };
    share_above(THIN_RATIOS) > share || share_above(STRETCHED_RATIOS) > STRETCHED_SHARE
}
