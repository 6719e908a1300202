//! Block Gauss–Seidel, over single nodes or over overlapping patches of nodes.

use std::ops::Range;

use multiversion::multiversion;
use rayon::prelude::*;

use super::schedule::{Direction, Schedule};
use crate::error::{Error, Result};
use crate::linalg::kernel::{Shared, any_row_product, row_product, with_constant_size};
use crate::linalg::{Lists, Operator, SparseMatrix, dense, vector};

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
}

pub struct GaussSeidel {
    batches: Batches,
    /// For each batch, the dense inverses of its diagonal blocks one after another.
    inverses: Vec<Vec<f64>>,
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
        let (mut is_covered, mut runs) = (vec![false; layout.nodes()], Vec::new());
        patches.iter().flatten().for_each(|&node| is_covered[node as usize] = true);
        for nodes in (0..layout.panels()).map(|panel| layout.panel_nodes(panel)) {
            let mut first = nodes.start;
            for alike in is_covered[nodes].chunk_by(|a, b| a == b) {
                if !alike[0] {
                    runs.push(first..first + alike.len());
                }
                first += alike.len();
            }
        }
        let invert_run = |run: &Range<usize>| inverses(matrix, run.clone().map(|node| [node as u32]));
        let inverses = runs.par_iter().map(invert_run).collect::<Result<_>>()?;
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
        let inverses = (0..batches)
            .into_par_iter()
            .map(|batch| inverses(matrix, of_batch(batch)))
            .collect::<Result<_>>()?;
        let schedule =
            Schedule::new(matrix, batches, |batch| of_batch(batch).flatten().map(|&node| node as usize));
        Ok(Self { batches: Batches::Patches(patches), inverses, schedule })
    }
}

impl Smoother for GaussSeidel {
    fn sweep(&self, matrix: &SparseMatrix, b: &[f64], x: &mut [f64], direction: Direction, passes: usize) {
        let x = Shared::new(x);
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

/// The inverses of the matrix cut to each patch.
fn inverses<P: AsRef<[u32]>>(
    matrix: &SparseMatrix,
    patches: impl Iterator<Item = P> + Clone,
) -> Result<Vec<f64>> {
    let size = |patch: &P| matrix.size_of(patch.as_ref());
    let mut inverses = vec![0.0; patches.clone().map(|patch| size(&patch).pow(2)).sum()];
    let mut rest = &mut inverses[..];
    for patch in patches {
        let n = size(&patch);
        let (block, later) = rest.split_at_mut(n * n);
        matrix.copy_submatrix(patch.as_ref(), block);
        if !dense::invert_symmetric(block, n) {
            return Err(Error::NotPositiveDefinite("matrix"));
        }
        rest = later;
    }
    Ok(inverses)
}

#[derive(Clone, Copy)]
struct Sweep<'a> {
    matrix: &'a SparseMatrix,
    b: &'a [f64],
    x: Shared<'a>,
    direction: Direction,
}

#[multiversion(targets("x86_64+avx2"))]
fn relax_nodes<const R: usize>(sweep: Sweep, nodes: &Range<usize>, inverses: &[f64]) {
    let Sweep { matrix, b, x, direction } = sweep;
    let (panel, start) = matrix.row_layout().locate(nodes.start);
    let (panel, inverses) = (matrix.panel(panel), inverses.as_chunks::<R>().0.as_chunks::<R>().0);
    for place in direction.along(start..start + nodes.len()) {
        let first = panel.first_row + place * R;
        let product = row_product::<R>(panel.row(place), |column| x.get(column));
        let mut change = [0.0; R];
        for ((inverse, b), product) in inverses[place - start].iter().zip(&b[first..first + R]).zip(product) {
            (0..R).for_each(|i| change[i] += inverse[i] * (b - product));
        }
        x.add(first, &change);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn relax_large_nodes(sweep: Sweep, nodes: &Range<usize>, inverses: &[f64]) {
    let size = sweep.matrix.row(nodes.start).size;
    let mut work = [[0.0; LARGEST_PATCH]; 2];
    for node in sweep.direction.along(nodes.clone()) {
        relax(
            sweep,
            &[node as u32],
            &inverses[(node - nodes.start) * size * size..][..size * size],
            &mut work,
        );
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn relax_patches(sweep: Sweep, patches: &Lists, batch: usize, mut inverses: &[f64]) {
    let mut work = [[0.0; LARGEST_PATCH]; 2];
    for patch in sweep.direction.along(batch_range(patches, batch)) {
        let entries = sweep.matrix.size_of(&patches[patch]).pow(2);
        let inverse = match sweep.direction {
            Direction::Forward => inverses.split_off(..entries),
            Direction::Backward => inverses.split_off(inverses.len() - entries..),
        };
        relax(sweep, &patches[patch], inverse.expect("each patch has an inverse"), &mut work);
    }
}

/// Solves for the unknowns of `nodes`, with all others held fixed.
#[inline(always)]
fn relax(sweep: Sweep, nodes: &[u32], inverse: &[f64], [residual, change]: &mut [[f64; LARGEST_PATCH]; 2]) {
    let Sweep { matrix, b, x, .. } = sweep;
    let mut n = 0;
    for &node in nodes {
        let size = matrix.row_layout().range(node as usize).len();
        node_residual(matrix, node as usize, b, x, &mut residual[n..n + size]);
        n += size;
    }
    change[..n].fill(0.0);
    dense::add_product(inverse, &residual[..n], &mut change[..n]);
    let mut done = 0;
    for &node in nodes {
        let rows = matrix.row_layout().range(node as usize);
        x.add(rows.start, &change[done..done + rows.len()]);
        done += rows.len();
    }
}

/// Overwrites `residual` with one node's rows of b − A x.
#[inline(always)]
pub(super) fn node_residual(matrix: &SparseMatrix, node: usize, b: &[f64], x: Shared, residual: &mut [f64]) {
    any_row_product(matrix.row(node), |column| x.get(column), residual);
    for (residual, b) in residual.iter_mut().zip(&b[matrix.row_layout().range(node)]) {
        *residual = b - *residual;
    }
}
