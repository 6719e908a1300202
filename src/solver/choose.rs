//! All policy: from a mesh, an ε and the options to the preconditioner. `docs/solver.md` has it as tables.
//!
//! What the options name is kept. What they leave open gets the fastest choice that is known to be robust there.

use super::options::{Formulation, Options, Solver};
use super::rounding::{false_energy_estimate, inner_false_energy, visible_share};
use crate::error::Result;
use crate::linalg::Pattern;
use crate::machine;
use crate::mesh::Shape;
use crate::method::{Hybrid, Spaces, cellwise};
use crate::options::name_of;
use crate::preconditioner::{Blocks, Mass, Norm, Own, Polynomial, Preconditioner, Preset, Recipe};

/// Up to this ratio of ε to a length, the operator is a Laplacian on that scale.
const SECOND_ORDER_RATIO: f64 = 0.1;
/// Where that length is within so many cells, smoother coarse functions on P1 only cost time.
const TRANSITION_CELLS: f64 = 100.0;

/// A mesh has thin cells if one has an aspect ratio above this, in 2, 3 and 4 dimensions …
const THIN_RATIOS: [f64; 3] = [8.0, 15.0, 15.0];
/// … or if [`STRETCHED_SHARE`] of them are above this, as on a box stretched 1.6 : 1 in 2D or 2.5 : 1 in 3D.
const STRETCHED_RATIOS: [f64; 3] = [2.2, 4.0, 5.0];
const STRETCHED_SHARE: f64 = 0.45;
/// On those, above this aspect ratio, patches on a factored M cost less than a long polynomial in a stored one.
const FACTORED_RATIO: f64 = 8.0;
/// Up to this aspect ratio, the lifted norm takes few more iterations in 3D than the Schur norm, and they cost less.
const REGULAR_RATIO: f64 = 3.0;
/// Fewer thin cells than this share are stray ones, which their own patches take care of.
const STRAY_SHARE: f64 = 0.002;
/// The inverse of a lumped block loses the square of the aspect ratio in digits, and costs the cube of the vertex's valence.
const LUMPED_RATIO: f64 = 1e4;
const LUMPED_VALENCE: u32 = 200;
/// A line is long if it spans this many times the length of its cells …
const LONG_LINE: f64 = 5.0;
/// … and most of those have this aspect ratio.
const LONG_LINE_RATIO: f64 = 14.0;
/// A factorization is cheap at up to this many multiplications for each entry of the matrix.
const CHEAP_FACTORIZATION: f64 = 2000.0;

/// While the [false energy](false_energy_estimate) leaves σ within this, a stored matrix is trusted.
const TRUSTED_ERROR: f64 = 1e-6;
/// Up to this false energy, it is still close enough to precondition with.
const TOLERATED: f64 = 1e-2;
/// Beyond this, a residual in the stored matrix's norm would prove too little.
const HOPELESS: f64 = 1e3;
/// A direct solve that is refined by a Krylov method goes at least to this residual.
const DIRECT_TOLERANCE: f64 = 1e-12;

/// A multigrid on the lifted norm leaves out those couplings of H that are below this share of C's.
pub const NEGLIGIBLE_COUPLING: f64 = 1e-3;

/// The polynomial that stands for M⁻¹ …
pub const MASS_POLYNOMIAL: Polynomial = Polynomial::Percent(15.0);
/// … and a closer one, where a step costs little beside the hybrid cycle.
const CLOSE_POLYNOMIAL: Polynomial = Polynomial::Percent(5.0);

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
    /// The [estimate](false_energy_estimate) of rounding in the stored matrices, if it is not negligible.
    pub false_energy: Option<f64>,
    /// About how many times too stiff that makes the preconditioner, if that shows.
    pub excess_stiffness: f64,
    pub has_thin_cells: bool,
    /// Whether neither M and B nor the hybrid matrix, or much of it, need be stored.
    pub is_matrix_free: bool,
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
pub fn choose<'a>(spaces: &Spaces, eps: f64, options: &Options, own: Own<'a>) -> Result<Plan<'a>> {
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
        (None, Some(preset)) => (preset.into(), "named"),
        (None, None) => regime.recipe(options.is_mixed().then_some(norm), options.norm.is_some(), blocks),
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

    let theta = options.theta.unwrap_or(if own.norm_inverse.is_some() { 1.0 } else { theta(norm, blocks) });
    let mass = options.mass.unwrap_or(if is_direct { Mass::Exact } else { mass(spaces, options, norm) });
    let mut preconditioner = Preconditioner {
        blocks: used_blocks,
        recipe: used_recipe,
        norm: used_norm,
        theta: has_blocks.then_some(theta),
        mass: (has_blocks && own.mass_inverse.is_none()).then_some(mass),
        own: parts,
        ..Preconditioner::default()
    }
    .named();
    if is_direct {
        preconditioner.flags = ["--solver", "direct"].map(String::from).into();
    }

    let is_cycle_free = used_norm == Some(Norm::Lifted) && regime.is_laplacian()
        || used_norm.is_none_or(|norm| norm == Norm::Schur)
            && recipe.is_matrix_free()
            && regime.is_cellwise();
    let is_matrix_free = is_cycle_free
        && used_recipe.is_some()
        && preconditioner.own.is_empty()
        && matches!(preconditioner.mass, None | Some(Mass::Lumped(_)))
        && lumps_mass(spaces)
        && !is_thin_beyond(spaces, STRAY_SHARE);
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
        choices,
    })
}

/// Whether the second block is a baseline in which H has no part.
fn ignores_seminorm(options: &Options) -> bool {
    matches!(options.blocks, Some(Blocks::None | Blocks::Poisson))
}

/// With exact blocks and the Schur norm, the eigenvalues lie in [1, 1 + θ] and in about [−θ, −θ + θ²]. A small θ
/// narrows both, which is worth more the closer the blocks are to exact.
fn theta(norm: Norm, blocks: Blocks) -> f64 {
    match (norm, blocks) {
        (Norm::Schur, _) if !blocks.is_baseline() => 0.25,
        (_, Blocks::Amg) => 0.5,
        _ => 1.0,
    }
}

/// Beside a named recipe, it does not depend on the mesh.
fn mass(spaces: &Spaces, options: &Options, norm: Norm) -> Mass {
    match options.blocks {
        Some(Blocks::None | Blocks::Jacobi) => Mass::Jacobi,
        Some(Blocks::Exact) => Mass::Exact,
        _ if options.recipe.is_some() => Mass::Patches(CLOSE_POLYNOMIAL),
        _ if lumps_mass(spaces) && options.norm == Some(Norm::Schur) => Mass::Lumped(CLOSE_POLYNOMIAL),
        _ if lumps_mass(spaces) => Mass::Lumped(MASS_POLYNOMIAL),
        _ if factors_mass(spaces) => Mass::Patches(MASS_POLYNOMIAL),
        _ if norm == Norm::Schur => Mass::Chebyshev(CLOSE_POLYNOMIAL),
        _ => Mass::Chebyshev(MASS_POLYNOMIAL),
    }
}

/// Whether M is applied cell by cell, and stands behind its lumped form.
pub fn lumps_mass(spaces: &Spaces) -> bool {
    let quality = &spaces.quality;
    cellwise::covers(spaces)
        && quality.largest_aspect_ratio <= LUMPED_RATIO
        && quality.largest_valence <= LUMPED_VALENCE
}

/// Whether M is kept as FᵀF. Its condition number is the square of the cells' aspect ratio.
pub fn factors_mass(spaces: &Spaces) -> bool {
    spaces.quality.largest_aspect_ratio > FACTORED_RATIO && has_thin_cells(spaces)
}

fn has_thin_cells(spaces: &Spaces) -> bool {
    is_thin_beyond(spaces, 0.0)
}

/// Whether the mesh is stretched, or over this share of its cells are thin.
fn is_thin_beyond(Spaces { mesh, quality, .. }: &Spaces, share: f64) -> bool {
    let share_above = |ratios: [f64; 3]| {
        let is_above = |shape: &&Shape| shape.aspect_ratio() > ratios[mesh.dim() - 2];
        quality.shapes.iter().filter(is_above).count() as f64 / mesh.cell_count() as f64
    };
    share_above(THIN_RATIOS) > share || share_above(STRETCHED_RATIOS) > STRETCHED_SHARE
}

/// The recipe for a stored C + ε²H.
pub fn recipe_for_stored_norm(spaces: &Spaces, eps: f64) -> Recipe {
    Regime::of(spaces, eps, eps).recipe(Some(Norm::Lifted), true, Blocks::Amg).0
}

/// How ε stands to the cells.
struct Regime<'a> {
    spaces: &'a Spaces,
    /// From this length up, the operator is a Laplacian.
    second_order_length: f64,
    has_thin_cells: bool,
    false_energy: Option<f64>,
    /// The [part](inner_false_energy) that a preconditioner sees, or zero if that is tolerated.
    excess_stiffness: f64,
}

impl<'a> Regime<'a> {
    fn of(spaces: &'a Spaces, eps: f64, model_eps: f64) -> Self {
        let estimate = false_energy_estimate(spaces, eps);
        let inner = (estimate > TOLERATED).then(|| inner_false_energy(spaces, eps));
        Self {
            spaces,
            excess_stiffness: inner.filter(|&inner| inner > TOLERATED).unwrap_or(0.0),
            second_order_length: spaces.bending_length(model_eps) / SECOND_ORDER_RATIO,
            has_thin_cells: has_thin_cells(spaces),
            false_energy: (estimate > TRUSTED_ERROR * visible_share(spaces, eps)).then_some(estimate),
        }
    }

    fn is_laplacian(&self) -> bool {
        self.spaces.quality.smallest_height >= self.second_order_length
    }

    /// Whether every vertex, or its group, touches a cell along which the operator is a Laplacian.
    fn is_laplacian_along_cells(&self) -> bool {
        let Spaces { mesh, quality, .. } = self.spaces;
        let mut lengths = quality.largest_at_vertices(mesh, |shape| shape.diameter);
        for group in self.spaces.vertex_groups().tied.iter() {
            let longest = largest_in(group, &lengths);
            group.iter().for_each(|&vertex| lengths[vertex as usize] = longest);
        }
        lengths.iter().all(|&length| length >= self.second_order_length)
    }

    /// Whether a group runs a long way across very thin cells, as on a stretched box but not in a layer.
    fn has_long_lines(&self) -> bool {
        let Spaces { mesh, quality, .. } = self.spaces;
        let lengths = quality.largest_at_vertices(mesh, |shape| shape.diameter);
        let ratios = quality.largest_at_vertices(mesh, Shape::aspect_ratio);
        self.spaces.vertex_groups().tied.iter().any(|group| {
            let vertices = group.iter().map(|&vertex| vertex as usize);
            let very_thin = vertices.clone().filter(|&vertex| ratios[vertex] >= LONG_LINE_RATIO).count();
            2 * very_thin > group.len() && mesh.extent(vertices) >= LONG_LINE * largest_in(group, &lengths)
        })
    }

    /// Why a direct solve must be a Krylov method with exact blocks, if it must.
    fn need_for_refinement(&self, options: &Options) -> Option<&'static str> {
        if options.formulation == Formulation::FirstOrder {
            None
        } else if self.false_energy.is_some() || (options.is_mixed() && self.has_thin_cells) {
            Some("rounding would show in them alone")
        } else {
            (options.is_mixed() && self.spaces.model.plate).then_some("a plate's system has a zero block")
        }
    }

    /// Whether the hybrid form's multigrid can do without a stored finest level.
    fn is_cellwise(&self) -> bool {
        cellwise::covers(self.spaces) && self.excess_stiffness == 0.0
    }

    /// The lifted norm where it is robust, if its cycle is the cheaper one or the caller inverts it.
    fn norm(&self, options: &Options, is_inverted: bool) -> (Norm, &'static str) {
        let (is_direct, is_lagrange) =
            (options.chosen_solver() == Solver::Direct, self.spaces.model.is_lagrange());
        match (options.norm.filter(|_| !is_direct), options.recipe) {
            (Some(named), _) => (named, "named"),
            _ if is_lagrange => (Norm::Lifted, "the lagrange space has no hybrid form"),
            _ if !is_direct && ignores_seminorm(options) => (Norm::Lifted, "the baseline ignores it"),
            (_, Some(Preset::Linear | Preset::Ridges)) => (Norm::Lifted, "the recipe is made for it"),
            (_, Some(_)) => (Norm::Schur, "the recipe is made for the hybrid matrix"),
            _ if is_direct || options.blocks == Some(Blocks::Qr) => {
                (Norm::Schur, "the factors are the hybrid matrix's")
            }
            _ if self.is_laplacian() => (
                Norm::Lifted,
                "it is the fastest, and eps is too far below every cell's thickness for the norm to matter",
            ),
            _ if self.has_thin_cells => (Norm::Schur, "the others need far more iterations on thin cells"),
            _ if self.false_energy > Some(TOLERATED) => {
                (Norm::Schur, "rounding spoils the others on cells as small as these")
            }
            _ if self.spaces.mesh.dim() == 3 && self.spaces.quality.largest_aspect_ratio <= REGULAR_RATIO => {
                (Norm::Lifted, "it is the fastest on regular tetrahedra")
            }
            _ if self.is_cellwise() && !is_inverted && matches!(options.blocks, None | Some(Blocks::Amg)) => {
                (Norm::Schur, "it is the fastest, since the hybrid matrix need not be stored")
            }
            _ => (Norm::Lifted, "it is the fastest on well-shaped cells"),
        }
    }

    /// For the given norm, or else for the hybrid form.
    fn recipe(&self, norm: Option<Norm>, is_named: bool, blocks: Blocks) -> (Recipe, &'static str) {
        let (is_planar, is_stored) =
            (self.spaces.mesh.dim() == 2, norm.is_some_and(|norm| norm != Norm::Schur));
        // Whoever names the Schur norm on well-shaped cells is after its low count.
        let wants_stars =
            is_named && norm == Some(Norm::Schur) && !self.has_thin_cells && !self.is_laplacian();
        if !is_stored && !wants_stars && blocks != Blocks::Constants && self.is_cellwise() {
            return self.cellwise_recipe();
        }
        let needs_ridges = is_stored && self.spaces.reference.element.m > 1;
        let well_shaped = "the cells are well shaped, and eps is not far below their size";
        let (mut recipe, reason) = match () {
            () if self.is_laplacian() => (Recipe::MEMBRANE, "eps is far below every cell's thickness"),
            () if blocks == Blocks::Constants => {
                (Recipe { near_null_degree: 0, ..Recipe::LINEAR }, "the baseline has P1 and constants")
            }
            () if is_stored && is_planar && !needs_ridges => {
                let mut recipe = Recipe::LINEAR;
                if self.second_order_length <= TRANSITION_CELLS * self.spaces.quality.smallest_height {
                    recipe.cycle.energy_steps = 4;
                }
                (recipe, "the cubic would not coarsen Crouzeix–Raviart triangles")
            }
            () if self.has_thin_cells && self.is_laplacian_along_cells() => (
                Recipe::LAYERS,
                "there are thin cells, and eps is far below their length but not their thickness",
            ),
            () if self.has_thin_cells => {
                (Recipe::LINES, "there are thin cells, and eps is not far below their length")
            }
            () if norm == Some(Norm::Schur) => (Recipe::STARS, "the schur norm pays twice for a weak cycle"),
            () if !is_planar => (Recipe::SOLID, well_shaped),
            () => (if needs_ridges { Recipe::RIDGES } else { Recipe::PLATE }, well_shaped),
        };
        if needs_ridges {
            (recipe.relaxation, recipe.cycle.fine_passes) =
                (Recipe::RIDGES.relaxation, Recipe::RIDGES.cycle.fine_passes);
        }
        (recipe, reason)
    }

    fn cellwise_recipe(&self) -> (Recipe, &'static str) {
        let well_shaped = "nearly all cells are well shaped, and eps is not far below their size";
        match () {
            () if self.is_laplacian() => {
                (Recipe::CHEBYSHEV_MEMBRANE, "eps is far below every cell's thickness")
            }
            () if !is_thin_beyond(self.spaces, STRAY_SHARE) => match self.spaces.mesh.dim() {
                2 => (Recipe::CHEBYSHEV_PLATE, well_shaped),
                _ => (Recipe::CHEBYSHEV_SOLID, well_shaped),
            },
            () if self.is_laplacian_along_cells() => (
                Recipe::CHEBYSHEV_LAYERS,
                "there are thin cells, and eps is far below their length but not their thickness",
            ),
            () => (Recipe::CHEBYSHEV_LINES, "there are thin cells, and eps is not far below their length"),
        }
    }

    /// A factorization of the hybrid matrix, or else of a stored norm, that does better than `usual`.
    fn factorization(&self, usual: Blocks, is_hybrid: bool) -> Result<Option<(Blocks, &'static str)>> {
        let choice = match () {
            () if is_hybrid && self.excess_stiffness > 0.0 => {
                (Blocks::Qr, "the stored matrix has lost its softest functions to rounding")
            }
            () if usual == Blocks::Exact || !self.has_thin_cells => return Ok(None),
            () if self.spaces.vertex_groups().is_tangled => {
                (Blocks::Cholesky, "thin cells tie too much of the mesh together for a smoother")
            }
            () if !is_hybrid || self.is_laplacian_along_cells() => return Ok(None),
            // The cubic's normal slope is only linear along an edge, and across very thin cells that costs so much
            // energy that the coarse levels do little. Few lines lie side by side there, so factors are sparse. It is
            // as poor in thin cells along a curved edge that is not clamped.
            () if self.spaces.corners.has_slight_bend || self.has_long_lines() => {
                (Blocks::Cholesky, "it is cheaper than multigrid on long lines of very thin cells")
            }
            () => return Ok(None),
        };
        Ok((self.excess_stiffness > HOPELESS || self.is_cheap_to_factorize()?).then_some(choice))
    }

    /// Whether the hybrid matrix's factor fits, and costs no more than a slow multigrid would.
    fn is_cheap_to_factorize(&self) -> Result<bool> {
        let (mesh, faces) = (&self.spaces.mesh, Hybrid::numbering(self.spaces));
        let coupled = |face| mesh.sides(face).flat_map(|side| mesh.cell_faces(side.cell));
        let cost = Pattern::new(&(0..faces.faces as u32).collect::<Vec<_>>(), coupled)?.cost(&faces.layout);
        let entries = (faces.len() * faces.per_face * (2 * mesh.dim() + 1)) as f64;
        let fits = machine::ensure_memory("the factor", 18.0 * (entries + cost.values)).is_ok();
        Ok(fits && cost.multiplications <= CHEAP_FACTORIZATION * entries)
    }
}

fn largest_in(group: &[u32], values: &[f64]) -> f64 {
    group.iter().map(|&vertex| values[vertex as usize]).fold(0.0, f64::max)
}
