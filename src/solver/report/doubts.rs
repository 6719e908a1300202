//! Where the method itself is known not to converge, or to do so too slowly.

use crate::error::{Result, ensure};
use crate::method::{Condition, Spaces, check_conditions, check_kinks};
use crate::problem::Data;

/// What is known before a solve of whether its result can be right.
#[derive(Default)]
pub struct Premises {
    /// Says so if the exact solution breaks the boundary conditions, on purpose or slightly.
    pub breach: Option<String>,
    /// Whether the errors will be against the true solution, and so show whether the method converges.
    pub knows_solution: bool,
}

impl Premises {
    /// Refuses a solve whose result would not be the solution that the user has in mind.
    pub fn check(spaces: &Spaces, data: &Data, eps: f64) -> Result<Self> {
        /// Below this share of a cell, bending is too weak to matter.
        const NEGLIGIBLE: f64 = 1e-2;
        check_kinks(spaces, data, eps)?;
        let breach = check_conditions(spaces, data, eps)?;
        let knows_solution = data.exact.is_some() && !data.is_limit && breach.is_none();
        let is_linear = spaces.model.is_lagrange() && spaces.reference.element.k == 1;
        ensure!(
            !is_linear
                || knows_solution
                || spaces.bending_length(eps) <= NEGLIGIBLE * spaces.quality.mean_size,
            Invalid,
            "the lagrange space with k = 1 does not converge unless eps is far below h; use k = 2 or more, or the virtual \
             space, or give --exact to measure its errors"
        );
        Ok(Self { breach, knows_solution })
    }
}

/// The warning about singular corners, which a solve needs unless its errors show what they cost.
pub fn slow_at_corners(spaces: &Spaces, eps: f64) -> Option<String> {
    spaces.corners.warning(&spaces.mesh, spaces.bending_length(eps))
}

/// A layer at a clamped edge holds much of a membrane's bending energy, and cells that are thicker see little of it.
/// A cell of k times its width leaves an error of a few percent.
pub fn unresolved_dilution(spaces @ Spaces { mesh, conditions, .. }: &Spaces, eps: f64) -> Option<String> {
    let excess = |face: usize| {
        let side = mesh.first_side(face);
        let (own, height) = (spaces.material.at(side.cell), mesh.simplex(side.cell).height(side.local));
        height * (own.tension / own.law.rigidity).sqrt() / eps
    };
    let clamped = mesh.boundary_faces().filter(|&face| conditions.of(face) == Some(Condition::Clamped));
    let most = clamped.map(excess).fold(0.0, f64::max);
    (eps > 0.0 && most > spaces.reference.element.k as f64).then(|| format!(
"cells at a clamped edge are {most:.1e} times as thick as its layer, so the dilution may be far off; use \
             --layers bakhvalov, and a higher degree"))
}
