//! The norm, the recipe and any factorization, from how ε stands to the cells.

use super::cells::{has_thin_cells, is_mixed_cellwise, is_thin_beyond};
use crate::error::Result;
use crate::linalg::Pattern;
use crate::machine;
use crate::mesh::Shape;
use crate::method::{Hybrid, Spaces};
use crate::preconditioner::{Blocks, Mass, Norm, Preconditioner, Preset, Recipe};
use crate::solver::options::{Formulation, Options, Solver};
use crate::solver::rounding::{
    TOLERATED, excess_stiffness, false_energy_estimate, inner_false_energy, is_trusted,
};

/// Up to this ratio of ε to a length, the operator is a Laplacian on that scale.
const SECOND_ORDER_RATIO: f64 = 0.1;

/// Fewer thin cells than this share are stray ones, whose patches take little memory.
const STRAY_SHARE: f64 = 0.002;
/// A line is long if it spans this many times the length of its cells …
const LONG_LINE: f64 = 5.0;
/// … and most of those have this aspect ratio.
const LONG_LINE_RATIO: f64 = 14.0;
/// A factorization is cheap at up to this many multiplications for each entry of the matrix.
const CHEAP_FACTORIZATION: f64 = 2000.0;

/// Beyond this false energy, a residual in the stored matrix's norm would prove too little.
const HOPELESS: f64 = 1e3;

/// How ε stands to the cells.
pub struct Regime<'a> {
    spaces: &'a Spaces,
    /// From this length up, the operator is a Laplacian.
    second_order_length: f64,
    pub has_thin_cells: bool,
    pub false_energy: Option<f64>,
    /// The [part](inner_false_energy) that a preconditioner sees, or zero if that is tolerated.
    pub excess_stiffness: f64,
}

impl<'a> Regime<'a> {
    pub fn of(spaces: &'a Spaces, eps: f64, model_eps: f64) -> Self {
        let estimate = false_energy_estimate(spaces, eps);
        let inner = (estimate > TOLERATED).then(|| inner_false_energy(spaces, eps));
        Self {
            spaces,
            excess_stiffness: inner.map_or(0.0, excess_stiffness),
            second_order_length: spaces.bending_length(model_eps) / SECOND_ORDER_RATIO,
            has_thin_cells: has_thin_cells(spaces),
            false_energy: (!is_trusted(spaces, eps, estimate)).then_some(estimate),
        }
    }

    fn is_laplacian(&self) -> bool {
        self.spaces.quality.smallest_height >= self.second_order_length
    }

    /// Whether piecewise linear functions do as the first coarse space, at far less cost than the cubic.
    fn is_linear_membrane(&self) -> bool {
        self.is_laplacian() && self.spaces.reference.element.m == 1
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
    pub fn need_for_refinement(&self, options: &Options) -> Option<&'static str> {
        if options.formulation == Formulation::FirstOrder {
            None
        } else if self.false_energy.is_some() || (options.is_mixed() && self.has_thin_cells) {
            Some("rounding would show in them alone")
        } else if options.is_mixed() && self.spaces.conditions.has_free {
            Some("the system has a zero block on the free edges")
        } else {
            (options.is_mixed() && !self.spaces.material.is_taut())
                .then_some("a plate's system has a zero block")
        }
    }

    /// Whether this preconditioner and its system store no large matrix on the finest level.
    pub fn is_matrix_free(&self, described: &Preconditioner) -> bool {
        let is_cycle_lean = described.recipe.is_some_and(|recipe| match described.norm {
            None | Some(Norm::Schur) => recipe.is_matrix_free() && self.excess_stiffness == 0.0,
            Some(norm) => norm == Norm::Lifted && self.is_laplacian(),
        });
        is_cycle_lean
            && described.own.is_empty()
            && matches!(described.mass, None | Some(Mass::Lines(_)))
            && is_mixed_cellwise(self.spaces)
            && !is_thin_beyond(self.spaces, STRAY_SHARE)
    }

    /// The lifted norm where it is robust, if its cycle is the cheaper one or the caller inverts it.
    pub fn norm(&self, options: &Options, is_inverted: bool) -> (Norm, &'static str) {
        let (is_direct, is_lagrange) =
            (options.chosen_solver() == Solver::Direct, self.spaces.model.is_lagrange());
        let is_standard = !is_inverted && matches!(options.blocks, None | Some(Blocks::Amg));
        match (options.norm.filter(|_| !is_direct), options.recipe) {
            (Some(named), _) => (named, "named"),
            _ if is_lagrange => (Norm::Lifted, "the lagrange space has no hybrid form"),
            _ if !is_direct && ignores_seminorm(options) => (Norm::Lifted, "the baseline ignores it"),
            _ if self.spaces.conditions.has_free => (Norm::Schur, "free edges need it"),
            (_, Some(Preset::Linear | Preset::Ridges)) => (Norm::Lifted, "the recipe is made for it"),
            (_, Some(_)) => (Norm::Schur, "the recipe is made for the hybrid matrix"),
            _ if is_direct || options.blocks == Some(Blocks::Qr) => {
                (Norm::Schur, "the factors are the hybrid matrix's")
            }
            _ if self.spaces.material.has_jumps() && !is_inverted => {
                (Norm::Schur, "it does not feel the jumps of the coefficients")
            }
            _ if is_standard && !self.is_linear_membrane() => {
                (Norm::Schur, "the standard preconditioner has it")
            }
            _ if self.is_laplacian() => (
                Norm::Lifted,
                "it is the fastest, and eps is too far below every cell's thickness for the norm to matter",
            ),
            _ if self.has_thin_cells => (Norm::Schur, "the others need far more iterations on thin cells"),
            _ if self.false_energy > Some(TOLERATED) => {
                (Norm::Schur, "rounding spoils the others on cells as small as these")
            }
            _ => (Norm::Lifted, "its matrix is sparse, and it suits well-shaped cells"),
        }
    }

    /// For the given norm, or else for the hybrid form.
    pub fn recipe(&self, norm: Option<Norm>, blocks: Blocks) -> (Recipe, &'static str) {
        let (is_planar, is_stored) =
            (self.spaces.mesh.dim() == 2, norm.is_some_and(|norm| norm != Norm::Schur));
        let far_below = "eps is far below every cell's thickness, where a linear coarse space does";
        let (mut recipe, reason) = match () {
            () if self.is_linear_membrane() && blocks == Blocks::Amg => {
                (Recipe::CHEBYSHEV_MEMBRANE, far_below)
            }
            () if self.is_laplacian() && (is_stored || blocks != Blocks::Amg) => {
                (Recipe::MEMBRANE, far_below)
            }
            () if blocks == Blocks::Constants => {
                (Recipe { near_null_degree: 0, ..Recipe::LINEAR }, "the baseline has P1 and constants")
            }
            () if !is_stored => {
                return (Recipe::STANDARD.in_spaces(self.spaces), "it suits every eps and every mesh");
            }
            () if self.has_thin_cells => (Recipe::LINES, "a stored norm on thin cells"),
            () if !is_planar => (Recipe::SOLID, "a stored norm beyond 2D"),
            () if self.spaces.reference.element.m > 1 => (Recipe::RIDGES, "a stored norm with m > 1"),
            () => (Recipe::LINEAR, "the cubic would not coarsen Crouzeix–Raviart triangles"),
        };
        // With smaller blocks, the count on a stored norm grows with the degree.
        if is_stored && self.spaces.reference.element.m > 1 {
            (recipe.relaxation, recipe.cycle.fine_passes) =
                (Recipe::RIDGES.relaxation, Recipe::RIDGES.cycle.fine_passes);
        }
        (recipe, reason)
    }

    /// A factorization of the hybrid matrix, or else of a stored norm, that does better than `usual`.
    pub fn factorization(&self, usual: Blocks, is_hybrid: bool) -> Result<Option<(Blocks, &'static str)>> {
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

/// Whether the second block is a baseline in which H has no part.
pub fn ignores_seminorm(options: &Options) -> bool {
    matches!(options.blocks, Some(Blocks::None | Blocks::Poisson))
}
