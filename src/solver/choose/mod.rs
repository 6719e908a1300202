//! All policy: from a mesh, an ε and the options to the preconditioner. `docs/solver.md` has it as tables.
//!
//! What the options name is kept. What they leave open is the standard preconditioner's, with the few exceptions in `regime.rs`.

mod cells;
mod regime;

use super::options::{Formulation, Options, Solver};
use crate::error::Result;
use crate::method::Spaces;
use crate::options::name_of;
use crate::preconditioner::{Blocks, Mass, Norm, Own, Polynomial, Preconditioner, Preset, Recipe};
pub use cells::{factors_mass, is_mixed_cellwise};
use regime::{Regime, ignores_seminorm};

/// A direct solve that is refined by a Krylov method goes at least to this residual.
const DIRECT_TOLERANCE: f64 = 1e-12;

/// A multigrid on the lifted norm leaves out those couplings of H that are below this share of C's.
pub const NEGLIGIBLE_COUPLING: f64 = 1e-3;

/// How one system is solved.
pub struct Plan<'a> {
    pub eps: f64,
    pub options: Options,
    pub own: Own<'a>,
    /// What really runs. Where rounding threatens a direct solve, that is a Krylov method with exact blocks.
    pub solver: Solver,
    pub tolerance: f64,
    pub preconditioner: Preconditioner,
    /// The preconditioner's norm and recipe, or if it has none, those that it would have.
    pub norm: Norm,
    pub recipe: Recipe,
    /// The ε that the preconditioner is built for.
    pub model_eps: f64,
    /// The [estimate](super::rounding::false_energy_estimate) of rounding in the stored matrices, if it is
    /// not negligible.
    pub false_energy: Option<f64>,
    /// About how many times too stiff that makes the preconditioner, if that shows.
    pub excess_stiffness: f64,
    pub has_thin_cells: bool,
    /// Whether neither M and B nor the hybrid matrix, or much of it, need be stored.
    pub is_matrix_free: bool,
    /// Whether the preconditioner serves LOBPCG.
    pub is_for_modes: bool,
    /// Each choice with its reason, in words.
    pub choices: Vec<String>,
}

impl Plan<'_> {
    /// Whether the preconditioner runs the caller's code, so that nothing is known of it.
    pub fn runs_own_code(&self) -> bool {
        !self.preconditioner.own.is_empty()
    }
}

/// The options must be [for the model](Options::for_model).
pub fn choose<'a>(
    spaces: &Spaces,
    eps: f64,
    options: &Options,
    own: Own<'a>,
    is_for_modes: bool,
) -> Result<Plan<'a>> {
    let is_direct = options.chosen_solver() == Solver::Direct;
    let model_eps = if options.blocks == Some(Blocks::Poisson) && !is_direct { 0.0 } else { eps };
    let (regime, mut choices) = (Regime::of(spaces, eps, model_eps), Vec::new());
    let refinement = regime.need_for_refinement(options).filter(|_| is_direct);
    let (solver, tolerance) = match refinement {
        None => (options.chosen_solver(), options.chosen_tolerance()),
        Some(reason) => {
            let solver = if options.is_mixed() { Solver::Minres } else { Solver::Cg };
            choices.push(format!("factors refined by {}: {reason}", name_of(&solver)));
            (solver, options.chosen_tolerance().min(DIRECT_TOLERANCE))
        }
    };
    let mut note = |what: &str, value: &str, reason: &str| choices.push(format!("{what} {value}: {reason}"));
    let (is_krylov, parts) = (solver != Solver::Direct, own.parts());
    let has_blocks = is_krylov && options.is_mixed();

    let (norm, reason) = regime.norm(options, own.norm_inverse.is_some());
    let is_norm_idle = own.norm_inverse.is_some() || (ignores_seminorm(options) && norm != Norm::Schur);
    let used_norm = (has_blocks && !is_norm_idle).then_some(norm);
    match (used_norm, options.norm) {
        (Some(_), None) if !is_direct => note("norm", &name_of(&norm), reason),
        (_, Some(named)) if used_norm != Some(named) => {
            note("norm", &name_of(&named), "this solve has no use for it")
        }
        _ => {}
    }

    let mut blocks = if is_direct { Blocks::Exact } else { options.blocks.unwrap_or(Blocks::Amg) };
    let is_replaced = own.norm_inverse.is_some() || own.hybrid_inverse.is_some();
    let names_multigrid = options.names_recipe() || own.recipe.is_some() || own.smoothers.is_some();
    let is_open = blocks == Blocks::Exact || (options.blocks.is_none() && !names_multigrid);
    if is_krylov
        && is_open
        && !is_replaced
        && let Some((factorization, reason)) =
            regime.factorization(blocks, !options.is_mixed() || norm == Norm::Schur)?
    {
        note("blocks", &name_of(&factorization), reason);
        blocks = factorization;
    }
    let used_blocks = (is_krylov && !is_replaced).then_some(blocks);

    let (recipe, reason) = match (own.recipe, options.recipe) {
        (Some(given), _) => (given, "given by the caller"),
        (None, Some(preset)) => (Recipe::from(preset).in_spaces(spaces), "named"),
        (None, None) => regime.recipe(options.is_mixed().then_some(norm), blocks),
    };
    let recipe =
        options.amg.filter(|_| own.recipe.is_none()).map_or(Ok(recipe), |amg| amg.applied_to(recipe))?;
    let used_recipe = used_blocks.filter(|blocks| blocks.has_multigrid()).map(|_| recipe);
    if used_recipe.is_some() && (own.recipe.is_some() || options.recipe.is_none()) {
        note("recipe", recipe.name, reason);
    }
    if own.norm_inverse.is_some() && options.theta.is_none() {
        note("theta", "1", "the caller's inverse is applied as it is");
    }
    parts.iter().for_each(|part| note("own", &name_of(part), "given by the caller"));

    let is_standard = blocks == Blocks::Amg && options.recipe.is_none_or(|preset| preset == Preset::Standard);
    let theta = options.theta.unwrap_or(if own.norm_inverse.is_some() {
        1.0
    } else {
        theta(norm, blocks, is_standard)
    });
    let mass = options.mass.unwrap_or(if is_direct { Mass::Exact } else { mass(options, norm) });
    let mut preconditioner = Preconditioner {
        blocks: used_blocks,
        recipe: used_recipe,
        norm: used_norm,
        theta: has_blocks.then_some(theta),
        mass: (has_blocks && own.mass_inverse.is_none()).then_some(mass),
        own: parts,
        ..Preconditioner::default()
    }
    .named(spaces);
    if is_direct {
        preconditioner.flags = ["--solver", "direct"].map(String::from).into();
    }

    let is_matrix_free = regime.is_matrix_free(&preconditioner);
    let Regime { false_energy, has_thin_cells, .. } = regime;
    if false_energy.is_some() && options.formulation == Formulation::Hybrid {
        choices.push("the matrix in factored form: rounding would show in the stored one".to_owned());
    }
    Ok(Plan {
        eps,
        options: *options,
        own,
        solver,
        tolerance,
        preconditioner,
        norm,
        recipe,
        model_eps,
        false_energy,
        excess_stiffness: if used_blocks == Some(Blocks::Qr) { 0.0 } else { regime.excess_stiffness },
        has_thin_cells,
        is_matrix_free,
        is_for_modes,
        choices,
    })
}

/// With exact blocks and the Schur norm, the eigenvalues lie in [1, 1 + θ] and in about [−θ, −θ + θ²]. A small θ
/// narrows both, which is worth more the closer the blocks are to exact.
fn theta(norm: Norm, blocks: Blocks, is_standard: bool) -> f64 {
    match (norm, blocks) {
        (Norm::Schur, _) if is_standard => 0.125,
        (Norm::Schur, _) if !blocks.is_baseline() => 0.25,
        (_, Blocks::Amg) => 0.5,
        _ => 1.0,
    }
}

/// A close polynomial pays beside the hybrid matrix's cycle, which costs far more than a step.
fn mass(options: &Options, norm: Norm) -> Mass {
    match (options.blocks, options.recipe) {
        (Some(Blocks::None | Blocks::Jacobi), _) => Mass::Jacobi,
        (Some(Blocks::Exact), _) => Mass::Exact,
        (_, None | Some(Preset::Standard)) => {
            Mass::Lines(Polynomial::Percent(if norm == Norm::Schur { 2.0 } else { 15.0 }))
        }
        (_, Some(_)) => Mass::Patches(Polynomial::Percent(5.0)),
    }
}

/// The recipe for a stored C + ε²H.
pub fn recipe_for_stored_norm(spaces: &Spaces, eps: f64) -> Recipe {
    Regime::of(spaces, eps, eps).recipe(Some(Norm::Lifted), Blocks::Amg).0
}
