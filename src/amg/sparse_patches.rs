//! Block Gauss–Seidel over patches of any size, such as whole lines of thin cells.

use multiversion::multiversion;

use super::schedule::{Direction, Schedule};
use super::smoother::{Smoother, node_residual};
use crate::error::{Error, Result};
use crate::linalg::kernel::{SharedVector, Value, arithmetic};
use crate::linalg::{Cholesky, Lists, Pattern, Scratch, SparseMatrix};
use crate::machine;
use crate::parallel;

/// Relaxes the nodes of each patch together, through a sparse factorization.
pub struct SparsePatches {
    factors: Vec<Factor>,
    schedule: Schedule,
    work: Scratch<Vec<f64>>,
}

/// Most patches are conditioned well enough for half the bytes.
enum Factor {
    Single(Cholesky<f32>),
    Double(Cholesky),
}

impl SparsePatches {
    /// Each patch lists its nodes in ascending order.
    pub fn new(matrix: &SparseMatrix, patches: &Lists) -> Result<Self> {
        let analyse = |patch| {
            let pattern = Pattern::of_matrix(matrix, &patches[patch])?;
            Ok((pattern.cost(matrix.row_layout()).values as usize, &patches[patch], pattern))
        };
        let mut plans: Vec<_> = parallel::try_map::<_, Error>(patches.len(), analyse)?;
        let values: usize = plans.iter().map(|plan| plan.0).sum();
        machine::ensure_more_memory("the smoother for the thin cells", (9 * values) as f64)?;

        // The largest patches go first, where they can share a colour and so run side by side.
        plans.sort_by_cached_key(|plan| usize::from(plan.0 < values / 32));
        let costs: Vec<usize> = plans.iter().map(|plan| plan.0).collect();
        let schedule =
            Schedule::by_cost(matrix, &costs, |patch| plans[patch].1.iter().map(|&node| node as usize));
        let factorize = |patch: usize| {
            let factor = Cholesky::of_matrix(matrix, &plans[patch].2)?;
            Ok(factor.rounded().map_or(Factor::Double(factor), Factor::Single))
        };
        let factors = parallel::try_map::<_, Error>(plans.len(), factorize)?;
        Ok(Self { factors, schedule, work: Scratch::new() })
    }
}

impl Smoother for SparsePatches {
    fn sweep(&self, matrix: &SparseMatrix, b: &[f64], x: &mut [f64], direction: Direction, passes: usize) {
        let x = SharedVector::new(x);
        self.schedule.run(direction, passes, |patch, _| {
            self.work.with(Vec::new, |change| match &self.factors[patch] {
                Factor::Single(factor) => relax(matrix, factor, b, x, change),
                Factor::Double(factor) => relax(matrix, factor, b, x, change),
            });
        });
    }

    fn multiply_adds(&self, matrix: &SparseMatrix, passes: usize) -> usize {
        fn of_patch<T: Value>(matrix: &SparseMatrix, factor: &Cholesky<T>) -> usize {
            factor.multiply_adds()
                + factor.nodes().map(|(node, _)| matrix.row(node).values.len()).sum::<usize>()
        }
        let each = self.factors.iter().map(|factor| match factor {
            Factor::Single(factor) => of_patch(matrix, factor),
            Factor::Double(factor) => of_patch(matrix, factor),
        });
        passes * each.sum::<usize>()
    }
}

/// Solves for the unknowns of a patch, with all others held fixed.
#[multiversion(targets("x86_64+avx2+fma"))]
fn relax<T: Value>(
    matrix: &SparseMatrix,
    factor: &Cholesky<T>,
    b: &[f64],
    x: SharedVector,
    change: &mut Vec<f64>,
) {
    let layout = matrix.row_layout();
    change.resize(factor.len(), 0.0);
    for (node, unknowns) in factor.nodes() {
        node_residual(arithmetic!(), matrix, node, b, x, &mut change[unknowns]);
    }
    factor.solve(change);
    factor.nodes().for_each(|(node, unknowns)| x.add(layout.range(node).start, &change[unknowns]));
}
