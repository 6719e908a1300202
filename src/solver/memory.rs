//! Refusing a problem that will not fit, before any of it is built.

use super::{Formulation, Options};
use crate::element::Element;
use crate::error::{Result, ensure};
use crate::machine;

/// Checks the options, and that a solve on so many cells fits in memory and in 32-bit indices.
pub(crate) fn check_size(dim: usize, cells: f64, element: Element, options: &Options) -> Result<()> {
    element.check_dimension(dim)?;
    options.check(element)?;
    let sizes = element.sizes(dim);
    let faces_per_cell = (dim + 1) as f64 / 2.0;
    let unknowns = cells
        * (faces_per_cell * (sizes.sigma_face + sizes.u_face) as f64
            + (sizes.sigma_cell + sizes.u_cell) as f64);
    let what = format!("element {element} on {cells:.3e} cells ({unknowns:.2e} unknowns)");
    machine::ensure_memory(&what, cells * bytes_per_cell(dim, element, options.formulation))?;
    ensure!(unknowns < 2e9, TooLarge, "{what} exceeds 32-bit indices");
    Ok(())
}

fn bytes_per_cell(_dim: usize, _element: Element, _formulation: Formulation) -> f64 {
    1000.0
}
