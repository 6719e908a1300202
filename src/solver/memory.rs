//! Refusing a problem that will not fit, before any of it is built.

use super::options::{Formulation, Options};
use crate::element::Element;
use crate::error::{Result, ensure};
use crate::machine;
use crate::method::{Spaces, cellwise};

/// The share of a matrix's memory that remains however few of its rows differ.
const LEAST_STORED: f64 = 0.15;
/// What a cell of a box was measured to take with element 1,1,1 at ε = 1: in 2D and 3D, in the hybrid and the
/// mixed form.
const CELLWISE_BYTES: [[f64; 2]; 2] = [[2400.0, 3100.0], [6500.0, 8000.0]];

/// As [`check_size`], before there is a mesh. Its cells may turn out to be all alike, or to need no matrices.
pub(crate) fn check_least_size(dim: usize, cells: f64, element: Element, options: &Options) -> Result<()> {
    let stored = (element != Element::default() || dim > 3).then_some(LEAST_STORED);
    check(dim, cells, element, options, stored)
}

/// Checks the options, and that a solve with stored matrices fits in memory and in 32-bit indices.
pub(super) fn check_size(spaces: &Spaces, options: &Options) -> Result<()> {
    let Spaces { mesh, reference, .. } = spaces;
    check(mesh.dim(), mesh.cell_count() as f64, reference.element, options, Some(stored_share(spaces)))
}

/// Checks the options and the size of a solve that stores as little as these spaces allow.
pub(super) fn check_lean_size(spaces: &Spaces, options: &Options) -> Result<()> {
    let Spaces { mesh, reference, .. } = spaces;
    let stored = (!cellwise::covers(spaces)).then(|| stored_share(spaces));
    check(mesh.dim(), mesh.cell_count() as f64, reference.element, options, stored)
}

/// The share of the matrices that is stored. Rows differ more often than cells do.
fn stored_share(spaces: &Spaces) -> f64 {
    (LEAST_STORED + 30.0 * spaces.kinds.count() as f64 / spaces.mesh.cell_count() as f64).min(1.0)
}

/// Without a share that is stored, the products are cellwise.
fn check(dim: usize, cells: f64, element: Element, options: &Options, stored: Option<f64>) -> Result<()> {
    element.check_dimension(dim)?;
    options.check(element)?;
    options.check_dimension(dim)?;
    // The refined mesh is solved on while the coarse matrices are kept.
    let cells = if options.double_mesh { cells * (1.0 + (dim as f64).exp2()) } else { cells };
    let sizes = element.sizes(dim);
    let faces_per_cell = (dim + 1) as f64 / 2.0;
    let unknowns = cells
        * (faces_per_cell * (sizes.sigma_face + sizes.u_face) as f64
            + (sizes.sigma_cell + sizes.u_cell) as f64);
    let what = format!("element {element} on {cells:.3e} cells ({unknowns:.2e} unknowns)");
    let bytes = match stored {
        Some(stored) => bytes_per_cell(dim, element, options.formulation, stored),
        None => CELLWISE_BYTES[dim - 2][usize::from(options.is_mixed())],
    };
    machine::ensure_memory(&what, cells * bytes)?;
    ensure!(unknowns < 2e9, TooLarge, "{what} exceeds 32-bit indices");
    Ok(())
}

/// Checks that there is memory for the stored hybrid matrix and its multigrid beside the mixed system.
pub(super) fn check_memory_for_schur_norm(spaces: &Spaces) -> Result<()> {
    let (dim, cells, element) = (spaces.mesh.dim(), spaces.mesh.cell_count(), spaces.reference.element);
    let both = [Formulation::Mixed, Formulation::Hybrid]
        .map(|formulation| bytes_per_cell(dim, element, formulation, stored_share(spaces)));
    let what = format!("element {element} on {cells} cells with the schur norm");
    machine::ensure_memory(&what, cells as f64 * (both[0] + both[1]))
}

/// The matrices' entries are counted, and the allowances for the rest are fitted roughly to measured peaks.
/// A factorization checks its own size when it knows it.
fn bytes_per_cell(dim: usize, element: Element, formulation: Formulation, stored: f64) -> f64 {
    let sizes = element.sizes(dim);
    let [d, u_face, u_cell, sigma_face, sigma_cell] =
        [dim, sizes.u_face, sizes.u_cell, sizes.sigma_face, sizes.sigma_cell].map(|n| n as f64);
    let (faces, coupled_faces) = ((d + 1.0) / 2.0, 2.0 * d + 1.0);
    let unknowns = faces * (sigma_face + u_face) + sigma_cell + u_cell;
    // Each unknown on the finest level has rows in two transfers, and in their product with the matrix.
    let multigrid = |unknowns: f64| 45.0 * d * d + stored * unknowns * 6.0 * d * (d + 1.0);
    // A rounded matrix and its bases share nothing between equal cells.
    let rounded = |block: f64| faces * block * block;
    let words = match formulation {
        Formulation::Hybrid => {
            let block = u_face + sigma_face;
            stored * faces * (coupled_faces + 1.0) * block * block + rounded(block) + multigrid(faces * block)
        }
        Formulation::Mixed | Formulation::WeakGalerkin => {
            let mass =
                faces * coupled_faces * (sigma_face / if element.m > element.k { 1.0 } else { d }).powi(2);
            let coupling = faces * sigma_face * (coupled_faces * u_face + 2.0 * u_cell)
                + sigma_cell * ((d + 1.0) * u_face + u_cell);
            let u = faces * u_face + u_cell;
            let norms_and_patches = u * (2.0 * d * (d + 2.0) * u_face + (2.0 * d + 4.0) * u_cell)
                + 9.0 * d * (u_face + u_cell).powi(2);
            stored * (mass + coupling + norms_and_patches) + 2.0 * rounded(u_face + sigma_face) + multigrid(u)
        }
        Formulation::FirstOrder => 15.0 * unknowns * unknowns,
    };
    9.0 * (words + 9.0 * unknowns)
}
