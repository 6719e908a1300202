//! Which cells to bisect, and when to add rows to the layers instead.

use crate::linalg::vector::serial_dot;
use crate::mesh::{Layering, MOST_ROWS, Origin, factorial};
use crate::solver::solution::Solution;
use crate::sort;

/// The marked cells hold this share of the squared estimate (Dörfler, 1996).
const BULK: f64 = 0.5;
/// The last step aims at this share of the tolerance.
const AIM: f64 = 0.97;
/// The indicator of a cell whose error lies across the layer is at most about this multiple of the model's.
const MODEL_SLACK: f64 = 2.0;

pub struct Refinement {
    /// The cells to bisect, in the mesh beneath any layers.
    pub cells: Vec<usize>,
    pub layering: Option<Layering>,
}

/// The estimate is `excess` times too large.
pub fn mark(solution: &Solution, origins: &[Origin], layering: Option<Layering>, excess: f64) -> Refinement {
    // For each cell beneath: the squared estimate that its bisection would lower, and the cells that it stands for.
    let mut columns = vec![(0.0, 0.0); origins.iter().map(|origin| origin.cell + 1).fold(0, usize::max)];
    let mut of_rows = 0.0;
    for ((cell, origin), indicator) in
        origins.iter().enumerate().zip(solution.indicators().unwrap_or_default())
    {
        let across =
            origin.thickness.map_or(0.0, |it| indicator.min(MODEL_SLACK * error_across(solution, cell, it)));
        of_rows += across.powi(2);
        columns[origin.cell].0 += indicator.powi(2) - across.powi(2);
        columns[origin.cell].1 += 1.0;
    }
    let of_columns: f64 = columns.iter().map(|column| column.0).sum();
    if let Some(layering) = layering.filter(|layering| of_rows > of_columns && layering.rows() < MOST_ROWS) {
        let count = Some((layering.rows() * 3).div_ceil(2).min(MOST_ROWS));
        return Refinement { cells: Vec::new(), layering: Some(Layering { count, ..layering }) };
    }

    let mut cells: Vec<usize> = (0..columns.len()).collect();
    let gain = |cell: usize| columns[cell].0 / columns[cell].1;
    cells.sort_by_cached_key(|&cell| sort::falling(gain(cell)));
    // Bisection removes over half of what the marked cells hold, so the last step may need fewer.
    let needed = 2.0 * (1.0 - (AIM / excess).powi(2)) * (of_columns + of_rows);
    let mut held = 0.0;
    let last = cells.iter().position(|&cell| {
        held += columns[cell].0;
        held >= needed.min(BULK * of_columns)
    });
    cells.truncate(last.map_or(usize::MAX, |last| last + 1));
    Refinement { cells, layering }
}

/// What a cell's thickness δ alone would cost, if its bending were that of a layer e^(−x/ε): its share
/// k! (δ/ε)ᵏ / ((2k)! √(2k + 1)) that no gradient of degree k − 1 follows.
fn error_across(Solution { spaces, fields, report, .. }: &Solution, cell: usize, thickness: f64) -> f64 {
    let (shape, k, energy) =
        (&spaces.quality.shapes[cell], spaces.reference.element.k, spaces.energy_norm(cell, report.eps));
    let factor = factorial(k) / factorial(2 * k) / (2.0 * k as f64 + 1.0).sqrt();
    let share = factor * (thickness / energy.length).powi(k as i32);
    let curvature = fields.curvature(spaces, cell);
    share.min(1.0) * energy.square([0.0, 0.0, shape.volume * serial_dot(&curvature, &curvature)]).sqrt()
}

/// Whether most of the squared estimate lies in cells at the boundary that are far thicker than a layer.
pub fn lacks_layers(solution: &Solution) -> bool {
    let (mesh, indicators) = (solution.mesh(), solution.indicators().unwrap_or_default());
    let length = solution.spaces.bending_length(solution.report.eps);
    let cells = mesh.boundary_faces().map(|face| mesh.first_side(face).cell);
    let thick = cells.filter(|&cell| solution.spaces.quality.shapes[cell].height > 3.0 * length);
    let held: f64 = thick.map(|cell| indicators[cell].powi(2)).sum();
    mesh.beneath().is_none() && length > 0.0 && held > 0.5 * serial_dot(indicators, indicators)
}
