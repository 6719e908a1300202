//! What a smoother is, and Gauss–Seidel over nodes or over patches.

use multiversion::multiversion;

use crate::error::Result;
use crate::linalg::kernel::{SharedVector, arithmetic, large_row_product, row_product, with_constant_size};
use crate::linalg::{Direction, Patches, Schedule, SparseMatrix, dense};

/// What a multigrid level asks of its smoother.
///
/// For the cycle to be symmetric and positive definite, the backward sweep must be the forward one's adjoint, and
/// both must reduce the error's energy. A coarse matrix may have rows of zeros, whose unknowns are to be left alone.
pub trait Smoother: Send + Sync {
    /// Improves `x` as a solution of `matrix · x = b`, relaxing each unknown `passes` times.
    fn sweep(&self, matrix: &SparseMatrix, b: &[f64], x: &mut [f64], direction: Direction, passes: usize);

    /// The multiply-adds of such a sweep, for the [cycle complexity](super::Summary::cycle_complexity). The default is
    /// one product with the matrix for each pass.
    fn multiply_adds(&self, matrix: &SparseMatrix, passes: usize) -> usize {
        passes * matrix.nnz()
    }
}

impl Smoother for Patches {
    fn sweep(&self, matrix: &SparseMatrix, b: &[f64], x: &mut [f64], direction: Direction, passes: usize) {
        self.sweep(matrix, b, x, direction, passes);
    }

    fn multiply_adds(&self, _: &SparseMatrix, passes: usize) -> usize {
        passes * self.multiply_adds
    }
}

/// Relaxes one node at a time.
pub struct GaussSeidel {
    /// The inverses of the diagonal blocks.
    inverses: SparseMatrix,
    /// The order of the matrix's panels.
    schedule: Schedule,
}

impl GaussSeidel {
    pub fn new(matrix: &SparseMatrix) -> Result<Self> {
        let layout = matrix.row_layout();
        let rows = |panel| layout.panel_nodes(panel).map(|node| (layout.range(node), matrix.row(node)));
        let costs: Vec<usize> =
            (0..layout.panels()).map(|panel| rows(panel).map(|(_, row)| row.values.len()).sum()).collect();
        let schedule = Schedule::new(layout.len(), &costs, &|panel, writes, reads| {
            for (own, row) in rows(panel) {
                writes.extend(own);
                reads.extend(row.columns.iter().map(|&column| column as usize));
            }
        });
        Ok(Self { inverses: matrix.node_jacobi()?, schedule })
    }
}

impl Smoother for GaussSeidel {
    fn sweep(&self, matrix: &SparseMatrix, b: &[f64], x: &mut [f64], direction: Direction, passes: usize) {
        let x = SharedVector::new(x);
        self.schedule.run(direction, passes, &|panel, direction| {
            let sweep = PanelSweep { matrix, inverses: &self.inverses, panel, b, x, direction };
            with_constant_size!(matrix.panel(panel).size, R => relax::<R>(sweep), _ => relax_large_nodes(sweep));
        });
    }

    fn multiply_adds(&self, matrix: &SparseMatrix, passes: usize) -> usize {
        passes * (matrix.nnz() + self.inverses.nnz())
    }
}

#[derive(Clone, Copy)]
struct PanelSweep<'a> {
    matrix: &'a SparseMatrix,
    inverses: &'a SparseMatrix,
    panel: usize,
    b: &'a [f64],
    x: SharedVector<'a>,
    direction: Direction,
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn relax<const R: usize>(sweep: PanelSweep) {
    let PanelSweep { matrix, inverses, panel, b, x, direction } = sweep;
    let ([rows, inverses], is_forward) =
        ([matrix.panel(panel), inverses.panel(panel)], direction == Direction::Forward);
    for place in direction.along(0..rows.nodes()) {
        rows.prefetch_operand::<R, _>(place, is_forward, x.atomics(), 1);
        let first = rows.first_row + place * R;
        let mut residual = row_product::<R>(arithmetic!(), rows.streamed_row(place, is_forward), x);
        residual.iter_mut().zip(&b[first..first + R]).for_each(|(entry, b)| *entry = b - *entry);
        x.add(
            first,
            &arithmetic!().add_columns([0.0; R], inverses.row(place).values.as_chunks().0, &residual),
        );
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn relax_large_nodes(sweep: PanelSweep) {
    let PanelSweep { matrix, inverses, panel, b, x, direction } = sweep;
    let (rows, mut room) = (matrix.panel(panel), [[0.0; dense::LARGEST_NODE]; 2]);
    let [residual, change] = room.each_mut().map(|room| &mut room[..rows.size]);
    for place in direction.along(0..rows.nodes()) {
        let first = rows.first_row + place * rows.size;
        large_row_product(rows.row(place), x, residual);
        residual.iter_mut().zip(&b[first..]).for_each(|(entry, b)| *entry = b - *entry);
        change.fill(0.0);
        dense::add_product(inverses.panel(panel).row(place).values, residual, change);
        x.add(first, change);
    }
}
