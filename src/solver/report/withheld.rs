//! Figures that are known not to converge. A report has NaN in their place, and a warning with the reason.

use serde::{Deserialize, Serialize};

use super::keys::Report;
use crate::method::Spaces;
use crate::problem::Data;

/// Where a known solution leaves less than this share of σ wrong, it has no layer.
const SMALL_ERROR: f64 = 0.1;

/// The reasons to withhold figures of one solve.
#[derive(Default, Serialize, Deserialize)]
pub struct Withheld {
    /// Whether a point load has no finite energy.
    has_infinite_energy: bool,
    /// Whether element 0,1,1 lies in a layer.
    is_lowest_in_layer: bool,
    /// Where the exact solution is too sharp to integrate, if it is.
    too_sharp: Option<String>,
}

impl Withheld {
    pub fn of(spaces: &Spaces, data: &Data, eps: f64, too_sharp: Option<String>) -> Self {
        let has_force = data.point_loads.iter().any(|load| load.force != 0.0);
        Self {
            has_infinite_energy: has_force && (eps == 0.0 || spaces.mesh.dim() > 3),
            is_lowest_in_layer: spaces.reference.element.r == 0 && has_thin_cell_in_layer(spaces, eps),
            too_sharp,
        }
    }

    /// The reasons of two ranks together.
    pub fn with(self, other: Self) -> Self {
        Self {
            has_infinite_energy: self.has_infinite_energy,
            is_lowest_in_layer: self.is_lowest_in_layer || other.is_lowest_in_layer,
            too_sharp: self.too_sharp.or(other.too_sharp),
        }
    }

    /// Takes the figures out of a report. `knows_solution` tells whether its errors are against the true solution.
    pub fn apply_to(self, report: &mut Report, knows_solution: bool) {
        let errors = report.errors.filter(|_| knows_solution);
        let is_sigma_right =
            errors.is_some_and(|it| it.err_sigma < SMALL_ERROR * report.eps * report.hessian_norm);
        if self.is_lowest_in_layer && !is_sigma_right {
            report.hessian_norm = f64::NAN;
            report.warnings.push(
                "hessian_norm is not given: with element 0,1,1, sigma cannot vary across a thin cell, so it does not \
                 converge in the layer; use 1,1,1"
                    .to_owned(),
            );
        }
        if self.has_infinite_energy {
            (report.compliance, report.hessian_norm) = (f64::NAN, f64::NAN);
            if report.eps == 0.0 {
                report.gradient_norm = f64::NAN;
            }
            report.warnings.push(
                "the compliance and the energy are not given: for eps = 0, and in 4D, u is infinite under a point load, so \
                 they grow without bound as the mesh is refined. So does u at that point, but it converges elsewhere"
                    .to_owned(),
            );
        }
        match (self.too_sharp, &mut report.errors) {
            (Some(cause), Some(errors)) if report.eps > 0.0 => {
                (errors.err1, errors.err_sigma, errors.balanced, errors.energy) =
                    (f64::NAN, f64::NAN, None, None);
                report.warnings.push(format!("the errors that hold the Hessian are not given: {cause}"));
            }
            (cause, _) => report.warnings.extend(cause),
        }
    }
}

fn has_thin_cell_in_layer(spaces: &Spaces, eps: f64) -> bool {
    const THIN: f64 = 10.0;
    let bending_length = spaces.bending_length(eps);
    let is_in_layer = |face: usize| {
        let shape = &spaces.quality.shapes[spaces.mesh.first_side(face).cell];
        shape.height < THIN * bending_length && shape.diameter > THIN * bending_length.max(shape.height)
    };
    (spaces.conditions.supported.end..spaces.mesh.boundary_faces().end).any(is_in_layer)
}
