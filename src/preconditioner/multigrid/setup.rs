//! From a recipe to its hierarchy.

use super::embedding::FineSpace;
use super::patches::{ridge_patches, star_centres, star_patches};
use crate::amg::{
    GaussSeidel, Geometry, Hints, InTurn, LevelMatrix, Multigrid, NearNull, Once, Smoother, Smoothers,
    SparsePatches, jacobi_smoothed,
};
use crate::error::Result;
use crate::linalg::SparseMatrix;
use crate::method::Spaces;
use crate::preconditioner::description::{CoarseSpace, Recipe, Relaxation};

/// Above this aspect ratio a cell is too distorted for single faces to smooth well.
const DISTORTED_RATIO: f64 = 3.0;

impl Recipe {
    /// Where `smoothers` gives none, a level has this recipe's. The matrix may come with its [factor](Hints::factor).
    pub(crate) fn build<'a>(
        &self,
        spaces: &Spaces,
        fine: FineSpace,
        matrix: LevelMatrix<'a>,
        factor: Option<SparseMatrix>,
        smoothers: Smoothers,
    ) -> Result<Multigrid<'a>> {
        let (mesh, neighbours) = (&spaces.mesh, spaces.mesh.vertex_graph());
        let lengths = CoarseSpace::lengths(spaces, &neighbours);
        let mut prolongator = self.coarse_space.embedding(spaces, fine, &lengths);
        for _ in 0..self.jacobi_steps {
            prolongator = jacobi_smoothed(&matrix, &prolongator)?;
        }
        let points = (0..mesh.vertex_count()).flat_map(|vertex| mesh.vertex(vertex)).copied().collect();
        let groups = spaces.vertex_groups().tied.clone();
        let hints = Hints {
            prolongator: Some(prolongator),
            factor,
            near_null: NearNull {
                vectors: self.coarse_space.polynomials(spaces, &lengths, self.near_null_degree),
            },
            geometry: Some(Geometry { neighbours, points, dim: mesh.dim(), groups }),
        };
        Multigrid::build(matrix, &self.cycle, hints, &|level, matrix| match smoothers(level, matrix)? {
            None if level == 0 => self.relaxation.smoother(spaces, fine, matrix).map(Some),
            other => Ok(other),
        })
    }
}

impl Relaxation {
    /// The finest level's smoother.
    pub(crate) fn smoother(
        self,
        spaces: &Spaces,
        fine: FineSpace,
        matrix: &SparseMatrix,
    ) -> Result<Box<dyn Smoother>> {
        // The aspect ratios above which a cell's ridges, and its vertices, get patches.
        let (ridge_ratio, star_ratio) = match self {
            Self::Faces => (DISTORTED_RATIO, f64::INFINITY),
            Self::Ridges => (0.0, f64::INFINITY),
            Self::Stars { above_ratio } => (f64::INFINITY, above_ratio),
        };
        let centres = star_centres(spaces, star_ratio);
        let stars = star_patches(&spaces.mesh, fine.numbering(spaces), &centres);
        let on_stars = SparsePatches::new(matrix, &stars)?;
        if star_ratio == 0.0 {
            return Ok(Box::new(on_stars));
        }
        let has_ridges = |cell: usize| spaces.quality.shapes[cell].aspect_ratio() > ridge_ratio;
        let ridges = ridge_patches(&spaces.mesh, fine.numbering(spaces), has_ridges, &centres);
        let patches = InTurn(GaussSeidel::over_patches(matrix, &ridges)?, Once(on_stars));
        Ok(match self {
            Self::Ridges => Box::new(patches),
            _ => Box::new(InTurn(GaussSeidel::over_nodes_outside(matrix, &stars)?, patches)),
        })
    }
}
