//! From a recipe to its hierarchy.

use super::embedding::FineSpace;
use super::nodes::CoarseNodes;
use crate::amg::{Geometry, Hints, LevelMatrix, Multigrid, NearNull, Smoothers, jacobi_smoothed};
use crate::error::Result;
use crate::linalg::SparseMatrix;
use crate::method::Spaces;
use crate::preconditioner::description::Recipe;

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
        let mesh = &spaces.mesh;
        let nodes = match fine {
            FineSpace::Virtual => CoarseNodes::of_vertices(spaces),
            FineSpace::Hybrid { eps, .. } => CoarseNodes::for_material(spaces, eps),
        };
        let mut prolongator = self.coarse_space.embedding(spaces, fine, &nodes);
        for _ in 0..self.jacobi_steps {
            prolongator = jacobi_smoothed(matrix.whole(), &prolongator)?;
        }
        let near_null =
            NearNull { vectors: self.coarse_space.polynomials(spaces, &nodes, self.near_null_degree) };
        let geometry = Geometry {
            points: (0..nodes.count()).flat_map(|node| mesh.vertex(nodes.vertex(node))).copied().collect(),
            firm: nodes.firm_neighbours(),
            neighbours: nodes.neighbours,
            dim: mesh.dim(),
            groups: spaces.vertex_groups().tied.clone(),
        };
        let finest = self.relaxation.on(spaces, fine);
        let hints =
            Hints { prolongator: Some(prolongator), factor, near_null, geometry: Some(geometry), finest };
        Multigrid::build(matrix, &self.cycle, hints, smoothers)
    }

    /// Whether its setup can read the hybrid matrix slab by slab, and its cycle do without it.
    pub(crate) fn is_matrix_free(&self) -> bool {
        self.relaxation.is_polynomial() && self.jacobi_steps == 0
    }
}
