//! One multigrid cycle.

use super::hierarchy::DIRECT_UNKNOWNS;
use super::hierarchy::{Level, LevelSolver, Multigrid};
use super::schedule::Direction::{Backward, Forward};
use crate::linalg::{Cholesky, Operator, SparseMatrix, vector};

/// The vectors that pass between a level and the next.
pub(super) struct Workspace {
    residual: Vec<f64>,
    coarse_b: Vec<f64>,
    coarse_x: Vec<f64>,
}

impl Operator for Multigrid<'_> {
    fn dim(&self) -> usize {
        self.levels[0].matrix.nrows()
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) {
        let allocate = |pair: &[Level]| {
            let zeros = |level: usize| vec![0.0; pair[level].matrix.nrows()];
            Workspace { residual: zeros(0), coarse_b: zeros(1), coarse_x: zeros(1) }
        };
        vector::clear(x);
        self.scratch
            .with(|| self.levels.windows(2).map(allocate).collect(), |work| cycle(&self.levels, work, b, x));
    }
}

impl Multigrid<'_> {
    /// Improves `x` by a forward and a backward sweep of the finest level's smoother. If the matrix is so
    /// small that it is solved directly, `x` becomes the solution.
    ///
    /// # Panics
    /// Unless `b` and `x` have the matrix's size.
    pub fn smooth(&self, b: &[f64], x: &mut [f64]) {
        assert_eq!([b.len(), x.len()], [self.dim(); 2]);
        match &self.levels[0] {
            Level { matrix, solver: LevelSolver::Iterative { smoother, .. } } => {
                [Forward, Backward]
                    .into_iter()
                    .for_each(|direction| smoother.sweep(matrix, b, x, direction, 1));
            }
            Level { solver: LevelSolver::Direct(_), .. } => self.apply(b, x),
        }
    }
}

/// Improves `x` on the first of `levels`.
fn cycle(levels: &[Level], work: &mut [Workspace], b: &[f64], x: &mut [f64]) {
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
