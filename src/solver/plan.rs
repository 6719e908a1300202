//! The choices that the options leave open, made for a mesh and an ε.

use super::recipe::{Recipe, SECOND_ORDER_RATIO};
use super::rounding::{false_energy_estimate, visible_share};
use super::{Blocks, Formulation, Norm, Options, Solver, name_of};
use crate::method::Spaces;

/// While the [estimate](false_energy_estimate) leaves σ within this, a stored matrix is trusted without a closer look.
const TRUSTED_ERROR: f64 = 1e-6;
/// Up to this estimate, a stored norm is still close enough to precondition with.
const TOLERATED_IN_NORM: f64 = 1e-2;
/// A direct solve that is refined by a Krylov method goes at least to this residual.
const DIRECT_TOLERANCE: f64 = 1e-12;

pub struct Plan {
    /// What really runs. Where rounding threatens a direct solve, that is a Krylov method with exact blocks.
    pub solver: Solver,
    pub blocks: Blocks,
    pub norm: Norm,
    pub tolerance: f64,
    /// The ε that the preconditioner is built for.
    pub model_eps: f64,
    pub recipe: Recipe,
    /// The [estimate](false_energy_estimate) of rounding in the stored matrices, if it is not negligible.
    pub false_energy: Option<f64>,
    /// Each choice with its reason, in words.
    pub choices: Vec<String>,
}

impl Plan {
    pub fn new(spaces: &Spaces, eps: f64, options: &Options) -> Self {
        let estimate = false_energy_estimate(spaces, eps);
        let false_energy = (estimate > TRUSTED_ERROR * visible_share(spaces, eps)).then_some(estimate);
        let is_mixed = matches!(options.formulation, Formulation::Mixed | Formulation::WeakGalerkin);
        let (mut solver, mut blocks, mut tolerance) =
            (options.chosen_solver(), options.blocks, options.tolerance);
        let (mut norm, mut choices) = (options.norm.unwrap_or(Norm::Lifted), Vec::new());

        let model_eps = if blocks == Blocks::Poisson && solver != Solver::Direct { 0.0 } else { eps };
        if solver == Solver::Direct {
            (blocks, norm) = (Blocks::Exact, Norm::Schur);
            let is_delicate = false_energy.is_some() || (is_mixed && spaces.quality.has_thin_cells);
            if is_delicate && options.formulation != Formulation::FirstOrder {
                solver = if is_mixed { Solver::Minres } else { Solver::Cg };
                tolerance = tolerance.min(DIRECT_TOLERANCE);
                choices.push(format!(
                    "factors refined by {}: rounding would show in them alone",
                    name_of(&solver)
                ));
            }
        } else if is_mixed && options.norm.is_none() {
            let (chosen, reason) = choose_norm(spaces, model_eps, estimate);
            choices.push(format!("norm {}: {reason}", name_of(&chosen)));
            norm = chosen;
        }

        let (recipe, reason) = match norm {
            _ if !is_mixed => Recipe::for_hybrid(spaces, model_eps),
            Norm::Schur => Recipe::for_schur_norm(spaces, model_eps),
            Norm::Lifted | Norm::Paper => Recipe::for_stored_norm(spaces, model_eps),
        };
        if matches!(blocks, Blocks::Amg | Blocks::Poisson | Blocks::Constants) {
            choices.push(format!("recipe {}: {reason}", recipe.name));
        }
        Self {
            solver,
            blocks,
            norm,
            tolerance,
            model_eps,
            recipe: recipe.for_blocks(blocks),
            false_energy,
            choices,
        }
    }

    /// The factor θ on the inverse of the ε-norm.
    ///
    /// With exact blocks and the Schur norm, the eigenvalues lie in [1, 1 + θ] and in about [−θ, −θ + θ²]. A small
    /// θ narrows both, which is worth more the closer the blocks are to exact. For a Laplacian they are points.
    pub fn norm_weight(&self) -> f64 {
        match (self.norm, self.blocks) {
            _ if self.recipe.name == Recipe::MEMBRANE.name => 1.0,
            (Norm::Schur, Blocks::Amg | Blocks::Exact) => 0.25,
            (_, Blocks::Amg) => 0.5,
            _ => 1.0,
        }
    }
}

/// The lifted norm where it is robust, since its cycle is the cheaper one.
fn choose_norm(spaces: &Spaces, eps: f64, false_energy: f64) -> (Norm, String) {
    let quality = &spaces.quality;
    let ratio = quality.largest_aspect_ratio;
    let ratio = if ratio < 1e3 { format!("{ratio:.1}") } else { format!("{ratio:.1e}") };
    if eps <= SECOND_ORDER_RATIO * quality.smallest_height {
        (
            Norm::Lifted,
            "it is the fastest, and eps is too far below every cell's thickness for the norm to matter"
                .to_owned(),
        )
    } else if quality.has_thin_cells {
        (
            Norm::Schur,
            format!("the others need far more iterations on cells with aspect ratios up to {ratio}"),
        )
    } else if false_energy > TOLERATED_IN_NORM {
        (
            Norm::Schur,
            format!("rounding spoils the others on cells as small as {:.1e}", quality.smallest_height),
        )
    } else {
        (
            Norm::Lifted,
            format!("it is the fastest on well-shaped cells, and these have aspect ratios up to {ratio}"),
        )
    }
}
