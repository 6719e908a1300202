//! What the caller names runs as named, or is refused here.

use super::choose::{Plan, is_mixed_cellwise};
use super::options::Solver;
use crate::error::{Error, Result};
use crate::method::Spaces;
use crate::preconditioner::{Blocks, CoarseSpace, Mass, Norm, Preconditioner};

/// Fails if one of the caller's own parts has no place in the plan, or does not fit it.
pub fn check(spaces: &Spaces, Plan { own, options, preconditioner, .. }: &Plan) -> Result<()> {
    let Preconditioner { blocks, recipe, norm, own: parts, .. } = preconditioner;
    let is_constant =
        recipe.is_some_and(|it| it.near_null_degree == 0 && it.coarse_space == CoarseSpace::Linear);
    let refusal = match () {
        () if options.chosen_solver() == Solver::Direct && (own.recipe.is_some() || !parts.is_empty()) => {
            "the direct solver has no preconditioner to change"
        }
        () if spaces.model.is_variant() && !parts.is_empty() => {
            "symmetric stress and the lagrange space take no preconditioner of yours"
        }
        () if !options.is_mixed() && (own.mass_inverse.is_some() || own.norm_inverse.is_some()) => {
            "the hybrid formulation has no mass block and no norm block; give an inverse of the hybrid matrix"
        }
        () if own.hybrid_inverse.is_some() && options.is_mixed() && *norm != Some(Norm::Schur) => {
            "an inverse of the hybrid matrix needs the hybrid formulation, or the schur norm with no inverse given for it"
        }
        () if recipe.is_none()
            && (options.names_recipe() || own.recipe.is_some() || own.smoothers.is_some()) =>
        {
            "a recipe or a smoother needs a multigrid, and this preconditioner has none"
        }
        () if options.mass.is_some() && own.mass_inverse.is_some() => {
            "mass cannot be named together with your own inverse of the mass matrix"
        }
        () if matches!(preconditioner.mass, Some(Mass::Lumped(_))) && !is_mixed_cellwise(spaces) => {
            "--mass lumped needs element 1,1,1 in 2D or 3D, the virtual space, a clamped boundary and aspect ratios up to 1e4; \
             --mass lines:2% suits any mesh"
        }
        () if *blocks == Some(Blocks::Constants) && own.recipe.is_none() && !is_constant => {
            "--blocks constants needs a recipe with coarse_space=linear and near_null_degree=0"
        }
        () => return own.check_sizes(spaces).and(recipe.map_or(Ok(()), |recipe| recipe.check())),
    };
    Err(Error::Invalid(refusal.to_owned()))
}
