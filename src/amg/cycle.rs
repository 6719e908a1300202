//! One multigrid cycle.

use super::level::{DIRECT_UNKNOWNS, Level, LevelSolver};
use super::schedule::Direction::{Backward, Forward};
use crate::linalg::{Cholesky, SparseMatrix, vector};

/// The vectors that pass between a level and the next.
pub struct Workspace {
    residual: Vec<f64>,
    coarse_b: Vec<f64>,
    coarse_x: Vec<f64>,
}

impl Workspace {
    pub fn between(levels: &[Level]) -> Vec<Self> {
        let zeros = |level: usize| vec![0.0; levels[level].matrix.nrows()];
        (1..levels.len())
            .map(|coarse| Self {
                residual: zeros(coarse - 1),
                coarse_b: zeros(coarse),
                coarse_x: zeros(coarse),
            })
            .collect()
    }
}

/// Improves `x` on the first of `levels`.
pub fn cycle(levels: &[Level], work: &mut [Workspace], b: &[f64], x: &mut [f64]) {
    let Level { matrix, solver } = &levels[0];
    let (smoother, passes, transfer) = match solver {
        LevelSolver::Iterative { smoother, passes, transfer } => (smoother, *passes, transfer),
        LevelSolver::Direct(factor) => return solve_directly(matrix, factor, b, x),
    };
    smoother.sweep(matrix, b, x, Forward, passes);
    if let (Some(transfer), [Workspace { residual, coarse_b, coarse_x }, deeper @ ..]) = (transfer, work) {
        matrix.residual(b, x, residual);
        transfer.restrictor.apply(&transfer.prolongator, 1.0, residual, coarse_b);
        vector::clear(coarse_x);
        for _ in 0..transfer.visits {
            cycle(&levels[1..], deeper, coarse_b, coarse_x);
        }
        transfer.prolongator.add_product(1.0, coarse_x, x);
    }
    smoother.sweep(matrix, b, x, Backward, passes);
}

fn solve_directly(matrix: &SparseMatrix, factor: &Cholesky, b: &[f64], x: &mut [f64]) {
    let (layout, mut reordered) = (matrix.row_layout(), [0.0; DIRECT_UNKNOWNS]);
    factor.nodes().for_each(|(node, unknowns)| reordered[unknowns].copy_from_slice(&b[layout.range(node)]));
    factor.solve(&mut reordered);
    factor.nodes().for_each(|(node, unknowns)| x[layout.range(node)].copy_from_slice(&reordered[unknowns]));
}

/// Those of one [`cycle`].
pub fn multiply_adds(levels: &[Level]) -> usize {
    let Level { matrix, solver } = &levels[0];
    match solver {
        LevelSolver::Direct(factor) => factor.multiply_adds(),
        LevelSolver::Iterative { smoother, passes, transfer } => {
            let correction = transfer.as_ref().map_or(0, |transfer| {
                matrix.nnz() + 2 * transfer.prolongator.nnz() + transfer.visits * multiply_adds(&levels[1..])
            });
            2 * smoother.multiply_adds(matrix, *passes) + correction
        }
    }
}
