//! The choices that the options leave open, made for a mesh and an ε.

use super::custom::Custom;
use super::options::{Blocks, Formulation, Norm, Options, Solver};
use super::recipe::{Recipe, SECOND_ORDER_RATIO};
use super::rounding::{false_energy_estimate, visible_share};
use crate::error::{Result, ensure};
use crate::method::{Hybrid, Spaces};
use crate::options::name_of;

/// While the [estimate](false_energy_estimate) leaves σ within this, a stored matrix is trusted without a closer look.
const TRUSTED_ERROR: f64 = 1e-6;
/// Up to this estimate, a stored norm is still close enough to precondition with.
const TOLERATED_IN_NORM: f64 = 1e-2;
/// A direct solve that is refined by a Krylov method goes at least to this residual.
const DIRECT_TOLERANCE: f64 = 1e-12;

pub struct Plan<'a> {
    pub eps: f64,
    pub options: Options,
    pub custom: Custom<'a>,
    /// What really runs. Where rounding threatens a direct solve, that is a Krylov method with exact blocks.
    pub solver: Solver,
    pub blocks: Blocks,
    pub norm: Norm,
    pub tolerance: f64,
    /// The ε that the preconditioner is built for.
    pub model_eps: f64,
    pub recipe: Recipe,
    /// The recipe that bilap would take. The solve for σ has its smoother in any case.
    pub own_recipe: Recipe,
    /// Whether a factorization of the hybrid matrix is to take the multigrid's place, if it is cheap.
    pub prefers_factors: bool,
    /// The factor θ on the inverse of the ε-norm.
    pub norm_weight: f64,
    /// The [estimate](false_energy_estimate) of rounding in the stored matrices, if it is not negligible.
    pub false_energy: Option<f64>,
    /// Each choice with its reason, in words.
    pub choices: Vec<String>,
}

impl<'a> Plan<'a> {
    /// Fails if the caller's parts have no place in the solve, or do not fit it.
    pub fn new(spaces: &Spaces, eps: f64, options: &Options, custom: Custom<'a>) -> Result<Self> {
        let estimate = false_energy_estimate(spaces, eps);
        let false_energy = (estimate > TRUSTED_ERROR * visible_share(spaces, eps)).then_some(estimate);
        let is_mixed = options.is_mixed();
        let (mut solver, mut blocks, mut tolerance) =
            (options.chosen_solver(), options.blocks, options.tolerance);
        let (mut norm, mut choices) = (options.norm.unwrap_or(Norm::Lifted), Vec::new());

        let model_eps = if blocks == Blocks::Poisson && solver != Solver::Direct { 0.0 } else { eps };
        let bending_length = spaces.bending_length(model_eps);
        if solver == Solver::Direct {
            (blocks, norm) =
                (Blocks::Exact, if spaces.model.is_lagrange() { Norm::Lifted } else { Norm::Schur });
            if let Some(reason) = need_for_refinement(spaces, options, false_energy) {
                solver = if is_mixed { Solver::Minres } else { Solver::Cg };
                tolerance = tolerance.min(DIRECT_TOLERANCE);
                choices.push(format!("factors refined by {}: {reason}", name_of(&solver)));
            }
        } else if is_mixed && options.norm.is_none() && !spaces.model.is_lagrange() {
            let (chosen, reason) = choose_norm(spaces, bending_length, estimate);
            choices.push(format!("norm {}: {reason}", name_of(&chosen)));
            norm = chosen;
        }

        let (recipe, reason) = match norm {
            _ if !is_mixed => Recipe::for_hybrid(spaces, model_eps),
            Norm::Schur => Recipe::for_schur_norm(spaces, model_eps),
            Norm::Lifted | Norm::Paper => Recipe::for_stored_norm(spaces, model_eps),
        };
        let has_multigrid = matches!(blocks, Blocks::Amg | Blocks::Poisson | Blocks::Constants)
            && !custom.replaces_multigrid();
        match custom.recipe {
            Some(given) => choices.push(format!("recipe {}: given by the caller", given.name)),
            None if has_multigrid => choices.push(format!("recipe {}: {reason}", recipe.name)),
            None => {}
        }
        choices.extend(custom.describe());

        let (quality, own_recipe) = (&spaces.quality, recipe.for_blocks(blocks));
        let plan = Self {
            eps,
            options: *options,
            solver,
            blocks,
            norm,
            tolerance,
            model_eps,
            recipe: custom.recipe.unwrap_or(own_recipe),
            own_recipe,
            // The cubic's normal slope is only linear along an edge, and across very thin cells that costs so much
            // energy that the coarse levels do little. Few lines lie side by side there, so factors are sparse. It is
            // as poor in thin cells along a curved edge that is not clamped.
            prefers_factors: blocks == Blocks::Amg
                && !custom.changes_multigrid()
                && (quality.has_long_lines || (quality.has_thin_cells && spaces.conditions.is_curved))
                && bending_length
                    > SECOND_ORDER_RATIO * quality.smallest_spacing.max(quality.smallest_height),
            norm_weight: match custom.norm_inverse {
                Some(_) => 1.0,
                None => {
                    norm_weight(norm, blocks, bending_length <= SECOND_ORDER_RATIO * quality.smallest_height)
                }
            },
            false_energy,
            choices,
            custom,
        };
        plan.check_custom(spaces, has_multigrid)?;
        Ok(plan)
    }

    fn check_custom(&self, spaces: &Spaces, has_multigrid: bool) -> Result<()> {
        let Self { custom, options, .. } = self;
        let is_direct = options.chosen_solver() == Solver::Direct;
        ensure!(
            !is_direct || !(custom.has_code() || custom.changes_multigrid()),
            Invalid,
            "the direct solver has no preconditioner to change"
        );
        ensure!(
            !spaces.model.is_variant() || !custom.has_code(),
            Invalid,
            "symmetric stress and the lagrange space take no preconditioner of yours"
        );
        ensure!(
            options.is_mixed() || (custom.mass_inverse.is_none() && custom.norm_inverse.is_none()),
            Invalid,
            "the hybrid formulation has no mass block and no norm block; give an inverse of the hybrid matrix"
        );
        let uses_hybrid = !options.is_mixed() || (self.norm == Norm::Schur && custom.norm_inverse.is_none());
        ensure!(
            uses_hybrid || custom.hybrid_inverse.is_none(),
            Invalid,
            "an inverse of the hybrid matrix needs the hybrid formulation, or the schur norm with no inverse given for it"
        );
        ensure!(
            has_multigrid || !custom.changes_multigrid(),
            Invalid,
            "a recipe or a smoother needs a multigrid, and this preconditioner has none"
        );
        for (name, inverse, size) in [
            ("mass matrix", custom.mass_inverse, spaces.sigma.len()),
            ("norm", custom.norm_inverse, spaces.u.len()),
            ("hybrid matrix", custom.hybrid_inverse, Hybrid::numbering(spaces).len()),
        ] {
            let Some(inverse) = inverse else { continue };
            ensure!(inverse.is_square(), Invalid, "the inverse of the {name} is not square");
            ensure!(
                inverse.dim() == size,
                Invalid,
                "the inverse of the {name} has size {}, not {size}",
                inverse.dim()
            );
        }
        self.recipe.check()
    }
}

/// Why a direct solve must be a Krylov method with exact blocks, if it must.
fn need_for_refinement(
    spaces: &Spaces,
    options: &Options,
    false_energy: Option<f64>,
) -> Option<&'static str> {
    if options.formulation == Formulation::FirstOrder {
        None
    } else if false_energy.is_some() || (options.is_mixed() && spaces.quality.has_thin_cells) {
        Some("rounding would show in them alone")
    } else {
        (options.is_mixed() && spaces.model.plate).then_some("a plate's system has a zero block")
    }
}

/// With exact blocks and the Schur norm, the eigenvalues lie in [1, 1 + θ] and in about [−θ, −θ + θ²]. A small θ
/// narrows both, which is worth more the closer the blocks are to exact. For a Laplacian they are points.
fn norm_weight(norm: Norm, blocks: Blocks, is_laplacian: bool) -> f64 {
    match (norm, blocks) {
        _ if is_laplacian => 1.0,
        (Norm::Schur, Blocks::Amg | Blocks::Exact) => 0.25,
        (_, Blocks::Amg) => 0.5,
        _ => 1.0,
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
