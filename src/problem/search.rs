//! Searching a cell for what a formula does between any given points.
//!
//! Each search halves the cell's bounding box again and again, and drops the pieces that the formula's
//! [interval bounds](super::range) rule out.

use std::cmp::Ordering;
use std::collections::binary_heap::{BinaryHeap, PeekMut};

use super::program::{Program, Registers};
use super::range::Range;
use crate::mesh::{Point, Simplex, difference, norm};

/// How many boxes a search halves before it gives up. That follows one path down to rounding, in any dimension.
const MOST_HALVINGS: usize = 250;
/// A point lies in the cell down to this barycentric coordinate.
const SLACK: f64 = -1e-9;
/// Around a singularity, no box is halved below this share of the cell's size. Nearer to it, the terms of a formula
/// such as the Laplacian of cos r cancel, and leave only rounding.
const SMALLEST_BOX: f64 = 1e-3;

/// The lowest and the highest corner.
type Bounds = [Point; 2];

/// A formula's first output on one cell.
pub struct CellSearch<'a> {
    pub program: &'a Program,
    pub eps: f64,
    pub simplex: Simplex,
}

/// Where a formula exceeds what is expected of it.
pub struct Excess {
    /// A point inside the cell that proves it, and the formula's value there.
    pub point: Point,
    pub value: f64,
    /// The integral of the excess over the cell: an upper bound, or beside a singularity an estimate.
    pub amount: f64,
}

/// A box in a queue, in which the highest rank comes first.
struct Queued {
    rank: [f64; 2],
    bounds: Bounds,
}

impl CellSearch<'_> {
    /// Whether the formula has finite bounds on the cell.
    pub fn is_bounded(&self) -> bool {
        self.range(self.whole()).size().is_finite()
    }

    /// Seeks values with a positive `excess`, which gives the most that any value in a range has. A point counts only if
    /// its barycentric coordinates are at least `margin`.
    pub fn exceeding(&self, margin: f64, excess: impl Fn(Range) -> f64) -> Option<Excess> {
        let at = |bounds| {
            let (point, value) = (centre(bounds), self.value(centre(bounds)));
            let is_valid = value.is_finite() && self.depth(point) > margin + SLACK;
            (point, value, if is_valid { excess(Range::of([value])).max(0.0) } else { 0.0 })
        };
        if !self.is_bounded() {
            let samples: Vec<_> =
                self.pieces(&excess).into_iter().map(|piece| (at(piece), self.volume(piece))).collect();
            let amount = samples.iter().map(|((.., excess), volume)| excess * volume).sum();
            let ((point, value, _), _) = samples.into_iter().max_by(|a, b| a.0.2.total_cmp(&b.0.2))?;
            return (amount > 0.0).then_some(Excess { point, value, amount });
        }

        // The highest bound leads to a value that is at least half of the highest.
        let queued = |bounds| Queued { rank: [excess(self.range(bounds)), -size(bounds)], bounds };
        let (mut queue, mut best) = (BinaryHeap::from([queued(self.whole())]), at(self.whole()));
        for _ in 0..MOST_HALVINGS {
            let Some(Queued { bounds, .. }) = queue.pop().filter(|next| next.rank[0] > 2.0 * best.2) else {
                break;
            };
            best = std::cmp::max_by(at(bounds), best, |a, b| a.2.total_cmp(&b.2));
            queue.extend(self.halves(bounds).map(queued));
        }
        let (point, value, highest) = best;
        (highest > 0.0).then(|| {
            let most = |range| excess(range).clamp(0.0, 2.0 * highest);
            let of_pieces: f64 =
                self.pieces(&most).into_iter().map(|it| most(self.range(it)) * self.volume(it)).sum();
            Excess { point, value, amount: of_pieces.min(2.0 * highest * self.simplex.volume) }
        })
    }

    /// Boxes that cover the cell, and are small where the bound on the integral of `excess` was large.
    fn pieces(&self, excess: &impl Fn(Range) -> f64) -> Vec<Bounds> {
        let smallest = if self.is_bounded() { 0.0 } else { SMALLEST_BOX * size(self.whole()) };
        let queued = |bounds| {
            let most = if size(bounds) < smallest { 0.0 } else { excess(self.range(bounds)).max(0.0) };
            Queued { rank: [most * self.volume(bounds), size(bounds)], bounds }
        };
        let mut queue = BinaryHeap::from([queued(self.whole())]);
        for _ in 0..2 * MOST_HALVINGS {
            let Some(next) = queue.peek_mut().filter(|next| next.rank[0] > 0.0).map(PeekMut::pop) else {
                break;
            };
            queue.extend(self.halves(next.bounds).map(queued));
        }
        queue.into_iter().map(|piece| piece.bounds).collect()
    }

    /// A point of the cell at which the formula vanishes but for rounding, and which lies deep inside if it can.
    pub fn zero(&self) -> Option<Point> {
        let queued = |bounds| Queued { rank: [-size(bounds), self.depth(centre(bounds))], bounds };
        let (mut queue, scale) = (BinaryHeap::from([queued(self.whole())]), self.whole().map(norm));
        for _ in 0..2 * MOST_HALVINGS {
            let Queued { bounds, .. } = queue.pop()?;
            if size(bounds) < 8.0 * f64::EPSILON * scale[0].max(scale[1]) {
                return Some(centre(bounds));
            }
            queue.extend(self.halves(bounds).filter(|&half| self.range(half).contains(0.0)).map(queued));
        }
        None
    }

    fn whole(&self) -> Bounds {
        let corners = || self.simplex.vertices[..=self.simplex.dim].iter();
        [(f64::min as fn(f64, f64) -> f64), f64::max].map(|pick| {
            std::array::from_fn(|axis| corners().map(|corner| corner[axis]).reduce(pick).unwrap_or_default())
        })
    }

    fn range(&self, bounds: Bounds) -> Range {
        self.program.range(bounds, self.eps)
    }

    fn volume(&self, [low, high]: Bounds) -> f64 {
        difference(high, low)[..self.simplex.dim].iter().product()
    }

    fn value(&self, point: Point) -> f64 {
        self.program.evaluate(&[point], self.eps, &mut Registers::default())[0]
    }

    /// The least barycentric coordinate.
    fn depth(&self, point: Point) -> f64 {
        self.simplex.barycentric(point)[..=self.simplex.dim].iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// The halves of a box across its longest side, but for one that lies beyond a face of the cell.
    fn halves(&self, [low, high]: Bounds) -> impl Iterator<Item = Bounds> {
        let (dim, sides) = (self.simplex.dim, difference(high, low));
        let axis = (0..dim).max_by(|&a, &b| sides[a].total_cmp(&sides[b])).unwrap_or_default();
        let (mut below, mut above, middle) = ([low, high], [low, high], low[axis].midpoint(high[axis]));
        (below[1][axis], above[0][axis]) = (middle, middle);
        [below, above].into_iter().filter(move |&half| {
            let (weights, sides) = (self.simplex.barycentric(centre(half)), difference(half[1], half[0]));
            (0..=dim).all(|corner| {
                let slope = self.simplex.gradients[corner];
                let rise: f64 = (0..dim).map(|axis| (slope[axis] * sides[axis]).abs() / 2.0).sum();
                weights[corner] + rise > SLACK
            })
        })
    }
}

fn centre([low, high]: Bounds) -> Point {
    std::array::from_fn(|axis| low[axis].midpoint(high[axis]))
}

fn size([low, high]: Bounds) -> f64 {
    norm(difference(high, low))
}

impl Ord for Queued {
    fn cmp(&self, other: &Self) -> Ordering {
        self.rank[0].total_cmp(&other.rank[0]).then(self.rank[1].total_cmp(&other.rank[1]))
    }
}

impl PartialOrd for Queued {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Queued {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Queued {}
