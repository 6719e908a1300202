//! What the discretization tells the multigrid: a smoother, a first coarse space, and geometry.
//!
//! The presets are those that gave the shortest solves; `docs/solver.md` has the reasons.

use super::options::Blocks;
use crate::amg::{
    Coarsening, GaussSeidel, Geometry, Hints, InTurn, LevelMatrix, Multigrid, NearNull, Parameters, Smoother,
    Smoothers, SparsePatches, jacobi_smoothed,
};
use crate::error::{Result, ensure};
use crate::linalg::SparseMatrix;
use crate::method::{CoarseSpace, FineSpace, Spaces, ridge_patches, star_patches};

/// Up to this ratio of ε to a length, the operator is a Laplacian on that scale.
pub const SECOND_ORDER_RATIO: f64 = 0.1;
/// Up to this ratio of ε to the cells' height, it is one on all but the first aggregates.
const TRANSITION_RATIO: f64 = 10.0;
/// Above this aspect ratio a cell is too distorted for single faces to smooth well.
const DISTORTED_RATIO: f64 = 3.0;

/// A multigrid for the hybrid matrix or a stored ε-norm. Start from a preset or from
/// [`System::recipe`](crate::System::recipe), and change its fields.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Recipe {
    /// What the report calls it.
    pub name: &'static str,
    /// What the finest level relaxes together.
    pub relaxation: Relaxation,
    /// The first coarse space.
    pub coarse_space: CoarseSpace,
    /// The damped Jacobi steps on its basis functions: 0 to 4.
    pub jacobi_steps: usize,
    /// The near-null vectors are the polynomials up to this degree: 0 to 2.
    pub near_null_degree: usize,
    /// The sweeps and the aggregation levels.
    pub cycle: Parameters,
}

/// The blocks of Gauss–Seidel. Where thin cells tie vertices into a group, all that touches it is one more.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Relaxation {
    /// Each face, and then all around each ridge of a distorted cell.
    Faces,
    /// All around each ridge: a vertex in 2D, an edge in 3D.
    Ridges,
    /// Each face, and then all that touches each vertex of some cells.
    Stars {
        /// The aspect ratio above which a cell is among them; 0 for all.
        above_ratio: f64,
    },
}

impl Recipe {
    /// For a fourth-order operator, where ε is well above the cells' size.
    pub const PLATE: Self = Self {
        name: "plate",
        relaxation: Relaxation::Faces,
        coarse_space: CoarseSpace::Hermite,
        jacobi_steps: 0,
        near_null_degree: 2,
        cycle: Parameters { first_visits: 1, rings: 1, energy_steps: 3, ..Parameters::FOURTH_ORDER },
    };

    /// For ε near the cells' size, where coarse functions need be less smooth.
    pub const TRANSITION: Self = Self {
        name: "transition",
        cycle: Parameters { energy_steps: 2, ..Self::PLATE.cycle },
        ..Self::PLATE
    };

    /// For a fourth-order operator beyond 2D. An aggregate holds some thirty vertices there, which leaves the
    /// smoother more to do, and its ten quadratics cost more than they save.
    pub const SOLID: Self = Self {
        name: "solid",
        near_null_degree: 1,
        cycle: Parameters { coarse_passes: 4, ..Parameters::FOURTH_ORDER },
        ..Self::PLATE
    };

    /// For a Laplacian in all but name.
    pub const MEMBRANE: Self = Self {
        name: "membrane",
        coarse_space: CoarseSpace::Linear,
        near_null_degree: 0,
        cycle: Parameters { energy_steps: 2, ..Parameters::SECOND_ORDER },
        ..Self::PLATE
    };

    /// The strongest cycle for well-shaped cells. The Schur norm takes it, since MINRES pays twice for a weak one.
    pub const STARS: Self = Self {
        name: "stars",
        relaxation: Relaxation::Stars { above_ratio: 0.0 },
        cycle: Parameters::FOURTH_ORDER,
        ..Self::PLATE
    };

    /// For a fourth-order operator on thin cells.
    pub const LINES: Self = Self {
        name: "lines",
        relaxation: Relaxation::Stars { above_ratio: 2.6 },
        cycle: Parameters { coarsening: Coarsening::AlongLines, ..Self::STARS.cycle },
        ..Self::STARS
    };

    /// For thin cells on which the operator is of fourth order along the lines only, as in a resolved layer. The
    /// smoother then leaves the coarse levels a Laplacian.
    pub const LAYERS: Self = Self {
        name: "layers",
        near_null_degree: 1,
        cycle: Parameters {
            coarse_passes: 1,
            first_visits: 1,
            rings: 1,
            energy_steps: 3,
            ..Self::LINES.cycle
        },
        ..Self::LINES
    };

    pub(super) fn check(&self) -> Result<()> {
        let Self { jacobi_steps, near_null_degree, .. } = *self;
        ensure!(jacobi_steps <= 4, Invalid, "jacobi_steps must be from 0 to 4, but is {jacobi_steps}");
        ensure!(
            near_null_degree <= 2,
            Invalid,
            "near_null_degree must be from 0 to 2, but is {near_null_degree}"
        );
        if let Relaxation::Stars { above_ratio } = self.relaxation {
            ensure!(
                above_ratio >= 0.0,
                Invalid,
                "above_ratio must be a number from 0 up, but is {above_ratio}"
            );
        }
        self.cycle.check()
    }

    /// The preset for the hybrid matrix on this mesh, with the reason for it.
    pub(super) fn for_hybrid(spaces: &Spaces, eps: f64) -> (Self, &'static str) {
        let (quality, eps) = (&spaces.quality, spaces.bending_length(eps));
        if eps <= SECOND_ORDER_RATIO * quality.smallest_height {
            (Self::MEMBRANE, "eps is far below every cell's thickness")
        } else if quality.has_thin_cells && eps <= SECOND_ORDER_RATIO * quality.smallest_spacing {
            (Self::LAYERS, "there are thin cells, and eps is far below their length but not their thickness")
        } else if quality.has_thin_cells {
            (Self::LINES, "there are thin cells, and eps is not far below their length")
        } else if spaces.mesh.dim() > 2 {
            (Self::SOLID, "the cells are well shaped, and eps is not far below their size")
        } else if eps <= TRANSITION_RATIO * quality.smallest_height {
            (Self::TRANSITION, "the cells are well shaped, and eps is near their size")
        } else {
            (Self::PLATE, "the cells are well shaped, and eps is far above the smallest one's size")
        }
    }

    /// The same for the hybrid matrix behind the Schur norm.
    pub(super) fn for_schur_norm(spaces: &Spaces, eps: f64) -> (Self, &'static str) {
        match Self::for_hybrid(spaces, eps) {
            (Self::PLATE | Self::TRANSITION | Self::SOLID, reason) => (Self::STARS, reason),
            other => other,
        }
    }

    /// The same for C + ε²H on V_h.
    pub(super) fn for_stored_norm(spaces: &Spaces, eps: f64) -> (Self, &'static str) {
        let (mut recipe, reason) = Self::for_hybrid(spaces, eps);
        if spaces.reference.element.m > 1 {
            // Smaller blocks make the count grow with the degree.
            (recipe.relaxation, recipe.cycle.fine_passes) = (Relaxation::Ridges, 1);
            // Beside that smoother and M, a second visit costs little.
            if [Self::PLATE.name, Self::TRANSITION.name].contains(&recipe.name) {
                recipe.cycle.first_visits = 2;
            }
        } else if spaces.mesh.dim() == 2 {
            // On triangles, Crouzeix–Raviart has no more unknowns than the cubic, which would not coarsen it.
            recipe = recipe.through_linears();
            recipe.cycle.first_visits = 1;
        }
        (recipe, reason)
    }

    /// This recipe as the given baseline has it.
    pub(super) fn for_blocks(self, blocks: Blocks) -> Self {
        if blocks == Blocks::Constants {
            Self { near_null_degree: 0, ..self.through_linears() }
        } else {
            self
        }
    }

    /// With P1 in place of the cubic. A Jacobi step takes the worst of its kinks out.
    fn through_linears(mut self) -> Self {
        if self.coarse_space == CoarseSpace::Linear {
            return self;
        }
        if self.near_null_degree == 2 && self.cycle.rings == 1 {
            // Without the quadratics, coarse functions need a second ring, and the steps to fill it.
            (self.cycle.rings, self.cycle.energy_steps) = (2, 2 * self.cycle.energy_steps);
        }
        let near_null_degree = self.near_null_degree.min(1);
        Self { coarse_space: CoarseSpace::Linear, jacobi_steps: 1, near_null_degree, ..self }
    }

    /// Where `smoothers` gives none, a level has this recipe's.
    pub(super) fn build<'a>(
        &self,
        spaces: &Spaces,
        fine: FineSpace,
        matrix: LevelMatrix<'a>,
        smoothers: Smoothers,
    ) -> Result<Multigrid<'a>> {
        let (mesh, neighbours) = (&spaces.mesh, spaces.mesh.vertex_graph());
        let lengths = CoarseSpace::lengths(spaces, &neighbours);
        let mut prolongator = self.coarse_space.embedding(spaces, fine, &lengths);
        for _ in 0..self.jacobi_steps {
            prolongator = jacobi_smoothed(&matrix, &prolongator)?;
        }
        let points = (0..mesh.vertex_count()).flat_map(|vertex| mesh.vertex(vertex)).copied().collect();
        let hints = Hints {
            prolongator: Some(prolongator),
            near_null: NearNull {
                vectors: self.coarse_space.polynomials(spaces, &lengths, self.near_null_degree),
            },
            geometry: Some(Geometry {
                neighbours,
                points,
                dim: mesh.dim(),
                groups: spaces.quality.groups.clone(),
            }),
        };
        Multigrid::build(matrix, &self.cycle, hints, &|level, matrix| match smoothers(level, matrix)? {
            None if level == 0 => self.smoother(spaces, fine, matrix).map(Some),
            other => Ok(other),
        })
    }

    /// The finest level's smoother.
    pub(super) fn smoother(
        &self,
        spaces: &Spaces,
        fine: FineSpace,
        matrix: &SparseMatrix,
    ) -> Result<Box<dyn Smoother>> {
        let (mesh, quality) = (&spaces.mesh, &spaces.quality);
        // The aspect ratios above which a cell's ridges, and its vertices, get patches.
        let (ridge_ratio, star_ratio) = match self.relaxation {
            Relaxation::Faces => (DISTORTED_RATIO, f64::INFINITY),
            Relaxation::Ridges => (0.0, f64::INFINITY),
            Relaxation::Stars { above_ratio } => (f64::INFINITY, above_ratio),
        };
        let centres = quality.groups_and_vertices(mesh, star_ratio);
        let stars = star_patches(mesh, fine.numbering(spaces), &centres);
        let has_ridges = |cell: usize| quality.shapes[cell].aspect_ratio() > ridge_ratio;
        let ridges = ridge_patches(mesh, fine.numbering(spaces), has_ridges, &centres);
        let patches =
            InTurn(GaussSeidel::over_patches(matrix, &ridges)?, SparsePatches::new(matrix, &stars)?);
        Ok(match self.relaxation {
            Relaxation::Ridges => Box::new(patches),
            _ => Box::new(InTurn(GaussSeidel::over_nodes_outside(matrix, &stars)?, patches)),
        })
    }
}
