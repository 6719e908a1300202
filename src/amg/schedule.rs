//! An order for a Gauss–Seidel sweep that many threads can follow.
//!
//! The sweep is cut into long chunks, and the chunks are coloured so that none reads what another of its
//! colour writes. A colour's chunks then run at once, with the very result that one thread would get. The
//! backward sweep reverses everything, so it is the exact adjoint of the forward one.

use std::ops::Range;

use crate::linalg::SparseMatrix;
use crate::parallel;

/// A chunk should fit in cache, and outweigh the cost of handing it to a thread.
const ENTRIES_PER_CHUNK: usize = 1 << 16;
const MOST_CHUNKS: usize = 256;

/// Which of a [`Smoother`](super::Smoother)'s two sweeps to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// The sweep before the coarse correction.
    Forward,
    /// The adjoint of the forward direction, for after the coarse correction.
    Backward,
}

impl Direction {
    fn reversed(self) -> Self {
        if self == Self::Forward { Self::Backward } else { Self::Forward }
    }

    /// The indices of `range`, in this direction.
    #[inline(always)]
    pub(crate) fn along(self, range: Range<usize>) -> impl Iterator<Item = usize> {
        let mirror = (range.start + range.end).wrapping_sub(1);
        range.map(move |index| if self == Self::Forward { index } else { mirror - index })
    }
}

/// A set of unknowns, recorded in granules of 32.
struct Footprint(Vec<u64>);

impl Footprint {
    fn new(unknowns: usize) -> Self {
        Self(vec![0; unknowns / (32 * 64) + 1])
    }

    fn insert(&mut self, unknown: usize) {
        self.0[unknown / (32 * 64)] |= 1 << (unknown / 32 % 64);
    }

    fn meets(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).any(|(a, b)| a & b != 0)
    }
}

/// Ranges of pieces of work, given the entries that each piece reads.
pub fn chunks_by_cost(costs: &[usize]) -> Vec<Range<usize>> {
    let enough = ENTRIES_PER_CHUNK.max(costs.iter().sum::<usize>() / MOST_CHUNKS);
    let (mut chunks, mut first, mut gathered) = (Vec::new(), 0, 0);
    for (piece, cost) in costs.iter().enumerate() {
        gathered += cost;
        if gathered >= enough || piece + 1 == costs.len() {
            chunks.push(first..piece + 1);
            (first, gathered) = (piece + 1, 0);
        }
    }
    chunks
}

pub struct Schedule {
    /// For each colour, its chunks as ranges of batches.
    colours: Vec<Vec<Range<usize>>>,
}

impl Schedule {
    /// Schedules `batches` pieces of work, each of which relaxes the given nodes of `matrix`.
    pub fn new<I: Iterator<Item = usize>>(
        matrix: &SparseMatrix,
        batches: usize,
        nodes_of: impl Fn(usize) -> I + Sync,
    ) -> Self {
        let count = (matrix.nnz() / ENTRIES_PER_CHUNK).clamp(1, MOST_CHUNKS).min(batches);
        let chunk = |index: usize| index * batches / count..(index + 1) * batches / count;
        Self::colour(matrix, &(0..count).map(chunk).collect::<Vec<_>>(), nodes_of, false)
    }

    /// As [`new`](Self::new), for pieces that read different numbers of entries.
    pub fn by_cost<I: Iterator<Item = usize>>(
        matrix: &SparseMatrix,
        costs: &[usize],
        nodes_of: impl Fn(usize) -> I + Sync,
    ) -> Self {
        Self::colour(matrix, &chunks_by_cost(costs), nodes_of, false)
    }

    /// For batches of consecutive nodes, each of which also writes to the unknowns that it reads.
    pub fn for_scattering(matrix: &SparseMatrix, batches: &[Range<usize>]) -> Self {
        let chunks: Vec<_> = (0..batches.len()).map(|batch| batch..batch + 1).collect();
        Self::colour(matrix, &chunks, |batch| batches[batch].clone(), true)
    }

    fn colour<I: Iterator<Item = usize>>(
        matrix: &SparseMatrix,
        chunks: &[Range<usize>],
        nodes_of: impl Fn(usize) -> I + Sync,
        scatters: bool,
    ) -> Self {
        let (count, chunk) = (chunks.len(), |index: usize| chunks[index].clone());
        let footprints = |index: usize| {
            let (mut writes, mut reads) = (Footprint::new(matrix.nrows()), Footprint::new(matrix.nrows()));
            for node in chunk(index).flat_map(&nodes_of) {
                matrix.row_layout().range(node).for_each(|row| writes.insert(row));
                matrix.row(node).columns.iter().for_each(|&column| reads.insert(column as usize));
            }
            (writes, reads)
        };
        let footprints: Vec<_> = parallel::map(count, footprints);
        let clash = |a: usize, b: usize| {
            let ((a_writes, a_reads), (b_writes, b_reads)) = (&footprints[a], &footprints[b]);
            let share_reads = scatters && a_reads.meets(b_reads);
            share_reads || a_writes.meets(b_reads) || b_writes.meets(a_reads) || a_writes.meets(b_writes)
        };
        let mut colours: Vec<Vec<usize>> = Vec::new();
        for index in 0..count {
            match colours.iter_mut().find(|colour| colour.iter().all(|&other| !clash(index, other))) {
                Some(colour) => colour.push(index),
                None => colours.push(vec![index]),
            }
        }
        Self { colours: colours.into_iter().map(|colour| colour.into_iter().map(chunk).collect()).collect() }
    }

    /// The batches, as one thread would take them in a forward pass.
    pub fn order(&self) -> impl Iterator<Item = usize> {
        self.colours.iter().flatten().cloned().flatten()
    }

    /// Runs `work` on every batch, `passes` times.
    ///
    /// A chunk gets all its passes, in alternating directions, while it is still in cache. The matrix then
    /// comes from memory once, however many there are.
    pub fn run(&self, direction: Direction, passes: usize, work: impl Fn(usize, Direction) + Sync) {
        let run_chunk = |chunk: &Range<usize>| {
            for pass in direction.along(0..passes) {
                let way = if pass % 2 == 0 { direction } else { direction.reversed() };
                way.along(chunk.clone()).for_each(|batch| work(batch, way));
            }
        };
        for colour in direction.along(0..self.colours.len()) {
            parallel::tasks(self.colours[colour].len(), &|chunk| run_chunk(&self.colours[colour][chunk]));
        }
    }
}
