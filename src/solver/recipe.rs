//! What the discretization tells the multigrid: a smoother, a first coarse space, and geometry.
//!
//! The choices are those that gave the shortest solves; `docs/solver.md` has the reasons.

use rayon::prelude::*;

use super::Blocks;
use crate::amg::{GaussSeidel, Geometry, Multigrid, NearNull, Recipe, Smoother, jacobi_smoothed};
use crate::error::Result;
use crate::linalg::SparseMatrix;
use crate::mesh::Simplex;
use crate::method::{CoarseSpace, Spaces, Target, ridge_patches};

/// Up to this ratio of ε to the thinnest cell's height, the operator is treated as a Laplacian.
const SECOND_ORDER_RATIO: f64 = 0.1;
/// Up to this ratio it is a Laplacian on all but the first aggregates, whose functions need be less smooth.
const TRANSITION_RATIO: f64 = 10.0;
/// A cell is thin if its diameter exceeds this multiple of its smallest height. Kuhn cells have √(2d).
const THIN_RATIO: f64 = 3.0;

pub fn multigrid<'a>(
    spaces: &Spaces,
    target: Target,
    matrix: &'a SparseMatrix,
    eps: f64,
    blocks: Blocks,
) -> Result<Multigrid<'a>> {
    let mesh = &spaces.mesh;
    let shape = |simplex: Simplex| [simplex.smallest_height(), simplex.diameter(None)];
    let shapes: Vec<[f64; 2]> =
        (0..mesh.cell_count()).into_par_iter().map(|cell| shape(mesh.simplex(cell))).collect();
    let is_within = |ratio: f64| shapes.iter().all(|[height, _]| eps <= ratio * height);
    let is_second_order = is_within(SECOND_ORDER_RATIO);
    let is_hybrid = target.gradient_scale.is_some();
    let is_scalar = !is_hybrid && spaces.reference.element.m == 1;

    // On triangles, Crouzeix–Raviart has no more unknowns than the cubic, which would not coarsen it.
    let is_planar_scalar = is_scalar && mesh.dim() == 2;
    let takes_linears = is_second_order || blocks == Blocks::Constants || is_planar_scalar;
    let space = if takes_linears { CoarseSpace::Linear } else { CoarseSpace::Hermite };
    let neighbours = mesh.vertex_graph();
    let lengths = CoarseSpace::lengths(spaces, &neighbours);
    let mut prolongator = space.embedding(spaces, target, &lengths);
    if takes_linears && !is_second_order {
        prolongator = jacobi_smoothed(matrix, &prolongator)?;
    }
    let mut vectors = space.linear_functions(spaces, &lengths);
    if is_second_order || blocks == Blocks::Constants {
        vectors.truncate(1);
    }

    let over_patches = |is_chosen: &(dyn Fn(usize) -> bool + Sync)| {
        GaussSeidel::over_patches(matrix, &ridge_patches(mesh, target.numbering, is_chosen))
    };
    let relaxes_nodes = is_hybrid || is_scalar;
    let smoother: Box<dyn Smoother> = if relaxes_nodes {
        let is_thin = |cell: usize| shapes[cell][1] > THIN_RATIO * shapes[cell][0];
        Box::new((GaussSeidel::over_nodes(matrix)?, over_patches(&is_thin)?))
    } else {
        Box::new(over_patches(&|_| true)?)
    };

    // Beyond 2D an aggregate holds some thirty vertices, which leaves the smoother and the prolongator more to do.
    let has_large_aggregates = mesh.dim() > 2 && !is_second_order;
    let (rings, energy_steps) = match is_second_order {
        true => (1, 2),
        false if is_within(TRANSITION_RATIO) && !has_large_aggregates => (2, 4),
        false => (2, 6),
    };
    let points = (0..mesh.vertex_count()).flat_map(|vertex| mesh.vertex(vertex)).copied().collect();
    let recipe = Recipe {
        smoother: Some(smoother),
        prolongator: Some(prolongator),
        near_null: NearNull { vectors },
        geometry: Some(Geometry { neighbours, points, dim: mesh.dim() }),
        rings,
        energy_steps,
        passes: [if relaxes_nodes { 2 } else { 1 }, if has_large_aggregates { 4 } else { 2 }],
        starts_as_w_cycle: !is_planar_scalar,
    };
    Multigrid::build(matrix, recipe)
}
