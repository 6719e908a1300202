//! Estimates of the errors, from a second solve on the mesh refined once.

use super::keys::Report;
use crate::error::{Error, Result};
use crate::method::{Errors, Fields, Finer, Spaces};
use crate::solver::assembly::Refined;

/// How a failure of the second solve begins.
pub const FAILED_ON_REFINED_MESH: &str = "on the refined mesh, ";
/// Halving the cells multiplies ‖ε⁻²σ_h‖₀ by √2 while a layer lies within them, and by about 1 once it is resolved.
const UNRESOLVED_GROWTH: f64 = 1.15;

/// Adds the estimates to a report. If the second solve has failed, the report fails, and keeps its figures.
pub fn add_estimates(
    report: &mut Report,
    spaces: &Spaces,
    fields: &Fields,
    refined: &Refined,
    finer_fields: Result<Fields>,
) -> Result<()> {
    let finer_fields = match finer_fields {
        Err(Error::Stopped) => return Err(Error::Stopped),
        Err(cause) => {
            (report.converged, report.limited_by_rounding) = (false, false);
            report.failure = Some(format!("{FAILED_ON_REFINED_MESH}{cause}"));
            return Ok(());
        }
        Ok(fields) => fields,
    };
    let finer =
        Finer { spaces: &refined.assembly.spaces, fields: &finer_fields, children: &refined.children };
    report.estimates = Some(Errors::between(spaces, fields, &finer, report.eps)?);

    let [_, finer_hessian_norm] = finer_fields.norms(finer.spaces);
    if finer_hessian_norm > UNRESOLVED_GROWTH * report.hessian_norm && report.eps > 0.0 {
        report.warnings.push(
            "sigma still grows as the mesh is refined, as in a layer that neither mesh resolves, so the estimates may \
             be far too low; use a finer or a layer-adapted mesh"
                .to_owned(),
        );
    }
    Ok(())
}
