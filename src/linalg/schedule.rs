//! An order in which many threads can work on one vector.
//!
//! The work is cut into long chunks, and the chunks are coloured so that none reads or writes what another of its
//! colour writes. A colour's chunks then run at once, with the very result that one thread would get. The
//! backward direction reverses everything, so a backward sweep is the exact adjoint of a forward one.

use std::ops::Range;

use crate::parallel;

/// A chunk should fit in cache, and outweigh the cost of handing it to a thread.
const ENTRIES_PER_CHUNK: usize = 1 << 16;
const MOST_CHUNKS: usize = 256;

/// Which of a [`Smoother`](crate::amg::Smoother)'s two sweeps to run.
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
pub struct Footprint(Vec<u64>);

impl Footprint {
    fn new(unknowns: usize) -> Self {
        Self(vec![0; unknowns / (32 * 64) + 1])
    }

    pub fn extend(&mut self, unknowns: impl IntoIterator<Item = usize>) {
        for unknown in unknowns {
            self.0[unknown / (32 * 64)] |= 1 << (unknown / 32 % 64);
        }
    }

    fn meets(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).any(|(a, b)| a & b != 0)
    }
}

/// Ranges of pieces of work, given the entries that each piece reads.
fn chunks_by_cost(costs: &[usize]) -> Vec<Range<usize>> {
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
    /// For each colour, its chunks as ranges of pieces.
    colours: Vec<Vec<Range<usize>>>,
}

impl Schedule {
    /// Schedules pieces of work on a vector of so many `unknowns`. `costs` has the number of matrix entries that each
    /// piece reads. `touch` adds to two sets what a piece writes, and what it reads.
    pub fn new(
        unknowns: usize,
        costs: &[usize],
        touch: &(dyn Fn(usize, &mut Footprint, &mut Footprint) + Sync),
    ) -> Self {
        let chunks = chunks_by_cost(costs);
        let (count, chunk) = (chunks.len(), |index: usize| chunks[index].clone());
        let footprints = parallel::map(count, |index| {
            let (mut writes, mut reads) = (Footprint::new(unknowns), Footprint::new(unknowns));
            chunk(index).for_each(|piece| touch(piece, &mut writes, &mut reads));
            (writes, reads)
        });
        let clash = |a: usize, b: usize| {
            let ((a_writes, a_reads), (b_writes, b_reads)) = (&footprints[a], &footprints[b]);
            a_writes.meets(b_reads) || b_writes.meets(a_reads) || a_writes.meets(b_writes)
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

    /// Runs `work` on every piece, `passes` times.
    ///
    /// A chunk gets all its passes, in alternating directions, while it is still in cache. The matrix then
    /// comes from memory once, however many there are.
    pub fn run(&self, direction: Direction, passes: usize, work: &(dyn Fn(usize, Direction) + Sync)) {
        let run_chunk = |chunk: &Range<usize>| {
            for pass in direction.along(0..passes) {
                let way = if pass % 2 == 0 { direction } else { direction.reversed() };
                way.along(chunk.clone()).for_each(|piece| work(piece, way));
            }
        };
        for colour in direction.along(0..self.colours.len()) {
            parallel::tasks(self.colours[colour].len(), &|chunk| run_chunk(&self.colours[colour][chunk]));
        }
    }
}
