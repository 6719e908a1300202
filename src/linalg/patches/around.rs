//! Mending an approximate inverse where it is poor, by Gauss–Seidel on a few patches.

use super::{NodeRows, Patches};
use crate::error::Result;
use crate::linalg::kernel::SharedVector;
use crate::linalg::{Direction, Lists, Scratch, Slab, SparseMatrix, dense, vector};
use crate::parallel;

/// A forward sweep before an inner solve, and a backward sweep after it.
///
/// The whole is symmetric and positive definite if the inner solve is. It keeps the exact rows that it needs, so the inner
/// solve may work on rounded ones.
pub struct SweepsAround {
    rows: Box<dyn NodeRows>,
    patches: Patches,
    /// The nodes whose residual the patches change.
    touched: Vec<usize>,
    work: Scratch<[Vec<f64>; 2]>,
}

impl SweepsAround {
    /// A slab with only the blocks that the sweeps need: those in the rows and the columns of nodes that are covered by a patch.
    pub fn needed_rows(slab: Slab, is_covered: &[bool]) -> SparseMatrix {
        slab.rows.some_blocks(&|place, other| is_covered[slab.first + place] || is_covered[other])
    }

    /// `rows` must hold the rows and the columns of the patches' nodes. The sweeps act on `components` interleaved vectors.
    pub fn new(rows: impl NodeRows + 'static, components: usize, patches: &Lists) -> Result<Self> {
        let touched = parallel::filter_map(rows.node_layout().nodes(), |node| {
            let mut entries = 0;
            rows.for_columns(node, &mut |_, values| entries += values);
            (entries > 0).then_some(node)
        });
        let patches = Patches::rounded(&rows, components, patches)?;
        Ok(Self { rows: Box::new(rows), patches, touched, work: Scratch::new() })
    }

    /// Overwrites `x`. So must `inner`, for the right-hand side that it gets. Without sweeps, that is all.
    pub fn solve(sweeps: Option<&Self>, b: &[f64], x: &mut [f64], inner: &mut dyn FnMut(&[f64], &mut [f64])) {
        let Some(this @ Self { rows, patches, work, .. }) = sweeps else { return inner(b, x) };

        work.with(
            || [(); 2].map(|()| vec![0.0; b.len()]),
            |[first, rest]| {
                // `first` is zero between calls.
                patches.sweep(&**rows, b, first, Direction::Forward, 1);
                let first = SharedVector::new(first);
                vector::scale_into(1.0, b, rest);
                let changed = SharedVector::new(rest);
                this.for_touched(&|node, own| {
                    rows.subtract_products(node, first, patches.components, own);
                    changed.add(patches.entries(node).start, own);
                });
                inner(rest, x);
                let sum = SharedVector::new(x);
                this.for_touched(&|node, own| {
                    first.take(patches.entries(node).start, own);
                    sum.add(patches.entries(node).start, own);
                });
                patches.sweep(&**rows, b, x, Direction::Backward, 1);
            },
        );
    }

    /// Runs `work` on each touched node, with as many zeros as the node has unknowns.
    fn for_touched(&self, work: &(dyn Fn(usize, &mut [f64]) + Sync)) {
        const NODES_PER_TASK: usize = 1024;
        parallel::tasks(self.touched.len().div_ceil(NODES_PER_TASK), &|task| {
            let mut room = [0.0; dense::LARGEST_NODE];
            for &node in self.touched[task * NODES_PER_TASK..].iter().take(NODES_PER_TASK) {
                let own = &mut room[..self.patches.entries(node).len()];
                own.fill(0.0);
                work(node, own);
            }
        });
    }

    /// The multiply-adds of both sweeps, and about those of the residual between them.
    pub fn multiply_adds(&self) -> usize {
        5 * self.patches.multiply_adds / 2
    }
}
