//! Block Gauss–Seidel, over single nodes or over overlapping patches of nodes.

use std::ops::Range;

use multiversion::multiversion;

use super::inverses::Inverses;
use super::schedule::{Direction, Schedule};
use crate::error::Result;
use crate::linalg::kernel::{
    Arithmetic, SharedVector, any_row_product, arithmetic, row_product, with_constant_size,
};
use crate::linalg::{Lists, Operator, SparseMatrix, dense, vector};
use crate::parallel;

const PATCHES_PER_BATCH: usize = 32;
/// Larger patches are split.
const LARGEST_PATCH: usize = dense::LARGEST_NODE;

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

pub struct GaussSeidel {
    batches: Batches,
    /// The inverses of each batch's patches.
    inverses: Vec<Inverses>,
    schedule: Schedule,
}

enum Batches {
    /// Runs of single nodes, each within one panel.
    Nodes(Vec<Range<usize>>),
    /// Patches, [`PATCHES_PER_BATCH`] at a time.
    Patches(Lists),
}

impl GaussSeidel {
    /// Relaxes one node at a time.
    pub fn over_nodes(matrix: &SparseMatrix) -> Result<Self> {
        Self::over_nodes_outside(matrix, &Lists::new())
    }

    /// Leaves out the nodes of `patches`, which another smoother relaxes.
    pub fn over_nodes_outside(matrix: &SparseMatrix, patches: &Lists) -> Result<Self> {
        let layout = matrix.row_layout();
        let (is_covered, mut runs) = (patches.members(layout.nodes()), Vec::new());
        for nodes in (0..layout.panels()).map(|panel| layout.panel_nodes(panel)) {
            let mut first = nodes.start;
            for alike in is_covered[nodes].chunk_by(|a, b| a == b) {
                if !alike[0] {
                    runs.push(first..first + alike.len());
                }
                first += alike.len();
            }
        }
        let inverses =
            Inverses::of_batches(matrix, runs.len(), |run| runs[run].clone().map(|node| [node as u32]))?;
        let schedule = Schedule::new(matrix, runs.len(), |run| runs[run].clone());
        Ok(Self { batches: Batches::Nodes(runs), inverses, schedule })
    }

    /// Relaxes the nodes of each patch together.
    pub fn over_patches(matrix: &SparseMatrix, patches: &Lists) -> Result<Self> {
        let size = |&node: &u32| matrix.row_layout().range(node as usize).len();
        let pieces = patches.iter().filter(|patch| !patch.is_empty()).flat_map(|patch| {
            let fits = patch.iter().map(size).sum::<usize>() <= LARGEST_PATCH;
            patch.chunks(if fits {
                patch.len()
            } else {
                LARGEST_PATCH / patch.iter().map(size).fold(1, usize::max)
            })
        });
        let patches: Lists = pieces.map(|piece| piece.iter().copied()).collect();
        let batches = patches.len().div_ceil(PATCHES_PER_BATCH);
        let of_batch = |batch| batch_range(&patches, batch).map(|patch| &patches[patch]);
        let inverses = Inverses::of_batches(matrix, batches, of_batch)?;
        let schedule =
            Schedule::new(matrix, batches, |batch| of_batch(batch).flatten().map(|&node| node as usize));
        Ok(Self { batches: Batches::Patches(patches), inverses, schedule })
    }
}

impl Smoother for GaussSeidel {
    fn sweep(&self, matrix: &SparseMatrix, b: &[f64], x: &mut [f64], direction: Direction, passes: usize) {
        let x = SharedVector::new(x);
        self.schedule.run(direction, passes, |batch, direction| {
            let (sweep, inverses) = (Sweep { matrix, b, x, direction }, &self.inverses[batch]);
            match &self.batches {
                Batches::Patches(patches) => relax_patches(sweep, patches, batch, inverses),
                Batches::Nodes(runs) => with_constant_size!(matrix.row(runs[batch].start).size,
                    R => relax_nodes::<R>(sweep, &runs[batch], inverses),
                    _ => relax_large_nodes(sweep, &runs[batch], inverses)),
            }
        });
    }

    fn multiply_adds(&self, matrix: &SparseMatrix, passes: usize) -> usize {
        let of_patch = |nodes: &[u32]| {
            matrix.size_of(nodes).pow(2)
                + nodes.iter().map(|&node| matrix.row(node as usize).values.len()).sum::<usize>()
        };
        let of_run = |run: &Range<usize>| run.clone().map(|node| of_patch(&[node as u32])).sum::<usize>();
        passes
            * match &self.batches {
                Batches::Nodes(runs) => {
                    parallel::map(runs.len(), |at| of_run(&runs[at])).iter().sum::<usize>()
                }
                Batches::Patches(patches) => patches.iter().map(of_patch).sum(),
            }
    }
}

/// One smoother and then another.
pub struct InTurn<A, B>(pub A, pub B);

impl<A: Smoother, B: Smoother> Smoother for InTurn<A, B> {
    fn sweep(&self, matrix: &SparseMatrix, b: &[f64], x: &mut [f64], direction: Direction, passes: usize) {
        let both: [&dyn Smoother; 2] = [&self.0, &self.1];
        for index in direction.along(0..2) {
            both[index].sweep(matrix, b, x, direction, passes);
        }
    }

    fn multiply_adds(&self, matrix: &SparseMatrix, passes: usize) -> usize {
        self.0.multiply_adds(matrix, passes) + self.1.multiply_adds(matrix, passes)
    }
}

/// One pass, however many are asked for. It suits patches beside another smoother, which solve for so much that a
/// second pass gains little.
pub struct Once<S>(pub S);

impl<S: Smoother> Smoother for Once<S> {
    fn sweep(&self, matrix: &SparseMatrix, b: &[f64], x: &mut [f64], direction: Direction, _passes: usize) {
        self.0.sweep(matrix, b, x, direction, 1);
    }

    fn multiply_adds(&self, matrix: &SparseMatrix, _passes: usize) -> usize {
        self.0.multiply_adds(matrix, 1)
    }
}

/// A forward and a backward sweep from zero, as a preconditioner.
pub struct SymmetricSweep<'a> {
    pub matrix: &'a SparseMatrix,
    pub smoother: Box<dyn Smoother>,
}

impl Operator for SymmetricSweep<'_> {
    fn dim(&self) -> usize {
        self.matrix.nrows()
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) {
        vector::clear(x);
        for direction in [Direction::Forward, Direction::Backward] {
            self.smoother.sweep(self.matrix, b, x, direction, 1);
        }
    }
}

fn batch_range(patches: &Lists, batch: usize) -> Range<usize> {
    batch * PATCHES_PER_BATCH..patches.len().min((batch + 1) * PATCHES_PER_BATCH)
}

#[derive(Clone, Copy)]
struct Sweep<'a> {
    matrix: &'a SparseMatrix,
    b: &'a [f64],
    x: SharedVector<'a>,
    direction: Direction,
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn relax_nodes<const R: usize>(sweep: Sweep, nodes: &Range<usize>, inverses: &Inverses) {
    let Sweep { matrix, b, x, direction } = sweep;
    let (panel, start) = matrix.row_layout().locate(nodes.start);
    let (panel, is_forward) = (matrix.panel(panel), direction == Direction::Forward);
    for place in direction.along(start..start + nodes.len()) {
        panel.prefetch_operand::<R, _>(place, is_forward, x.atomics(), 1);
        let first = panel.first_row + place * R;
        let mut residual = row_product::<R>(arithmetic!(), panel.streamed_row(place, is_forward), x);
        residual.iter_mut().zip(&b[first..first + R]).for_each(|(entry, b)| *entry = b - *entry);
        let inverse = inverses.of(place - start, R).as_chunks().0;
        x.add(first, &arithmetic!().add_columns([0.0; R], inverse, &residual));
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn relax_large_nodes(sweep: Sweep, nodes: &Range<usize>, inverses: &Inverses) {
    let mut work = [[0.0; LARGEST_PATCH]; 2];
    for node in sweep.direction.along(nodes.clone()) {
        relax(arithmetic!(), sweep, &[node as u32], inverses, node - nodes.start, &mut work);
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn relax_patches(sweep: Sweep, patches: &Lists, batch: usize, inverses: &Inverses) {
    let mut work = [[0.0; LARGEST_PATCH]; 2];
    for patch in sweep.direction.along(batch_range(patches, batch)) {
        relax(arithmetic!(), sweep, &patches[patch], inverses, patch % PATCHES_PER_BATCH, &mut work);
    }
}

/// Solves for the unknowns of `nodes`, with all others held fixed.
#[inline(always)]
fn relax(
    arithmetic: Arithmetic,
    sweep: Sweep,
    nodes: &[u32],
    inverses: &Inverses,
    index: usize,
    [residual, change]: &mut [[f64; LARGEST_PATCH]; 2],
) {
    let Sweep { matrix, b, x, .. } = sweep;
    let mut n = 0;
    for &node in nodes {
        let size = matrix.row_layout().range(node as usize).len();
        node_residual(arithmetic, matrix, node as usize, b, x, &mut residual[n..n + size]);
        n += size;
    }
    change[..n].fill(0.0);
    dense::add_product(inverses.of(index, n), &residual[..n], &mut change[..n]);
    let mut done = 0;
    for &node in nodes {
        let rows = matrix.row_layout().range(node as usize);
        x.add(rows.start, &change[done..done + rows.len()]);
        done += rows.len();
    }
}

/// Overwrites `residual` with one node's rows of b − A x.
#[inline(always)]
pub(super) fn node_residual(
    arithmetic: Arithmetic,
    matrix: &SparseMatrix,
    node: usize,
    b: &[f64],
    x: SharedVector,
    residual: &mut [f64],
) {
    any_row_product(arithmetic, matrix.row(node), x, residual);
    for (residual, b) in residual.iter_mut().zip(&b[matrix.row_layout().range(node)]) {
        *residual = b - *residual;
    }
}
