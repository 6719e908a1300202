//! The cells that a line segment crosses.

use super::simplex::{describe_point, difference, dot, norm, padded};
use super::{Mesh, Point};
use crate::error::{Result, ensure};
use crate::parallel;
use crate::sort;

/// A barycentric coordinate this small is zero, and a piece over which none changes by more is a point.
const SLACK: f64 = 1e-9;

pub struct Segment {
    ends: [Point; 2],
}

/// The part of a segment that lies in one cell.
pub struct Piece {
    pub cell: usize,
    /// Where it starts and ends, from 0 at the segment's start to 1 at its end.
    pub span: [f64; 2],
    /// Whether the segment is outside the mesh just before it.
    pub follows_gap: bool,
}

impl Segment {
    pub fn new(dim: usize, from: &[f64], to: &[f64]) -> Result<Self> {
        for end in [from, to] {
            let fits = end.len() == dim && end.iter().all(|x| x.abs() < 1e100);
            ensure!(fits, Invalid, "the profile's end {end:?} needs {dim} finite coordinates");
        }
        let segment = Self { ends: [from, to].map(padded) };
        ensure!(segment.length() > 0.0, Invalid, "the profile's two ends are the same point");
        Ok(segment)
    }

    pub fn length(&self) -> f64 {
        norm(difference(self.ends[1], self.ends[0]))
    }

    /// Both ends are exact.
    pub fn at(&self, share: f64) -> Point {
        let ([from, to], step) = (self.ends, difference(self.ends[1], self.ends[0]));
        let (base, share) = if share <= 0.5 { (from, share) } else { (to, share - 1.0) };
        std::array::from_fn(|axis| base[axis] + share * step[axis])
    }

    /// The pieces in order, without overlaps. Along a face, the first of its cells has the piece.
    pub fn pieces(&self, mesh: &Mesh) -> Result<Vec<Piece>> {
        let in_cell = |cell| Some((self.span_in(mesh, cell)?, cell));
        let mut spans: Vec<_> = parallel::filter_map(mesh.cell_count(), in_cell);
        spans.sort_by_cached_key(|span| sort::rising(span.0[0]));
        let mut pieces: Vec<Piece> = Vec::new();
        for ([start, end], cell) in spans {
            let covered = pieces.last().map_or(f64::NEG_INFINITY, |last| last.span[1]);
            let rounding = 1e-6 * (end - start) + 16.0 * f64::EPSILON;
            if end > covered + rounding {
                pieces.push(Piece {
                    cell,
                    span: [start.max(covered), end],
                    follows_gap: start > covered + rounding,
                });
            }
        }
        let [from, to] = self.ends.map(|end| describe_point(&end, mesh.dim()));
        ensure!(!pieces.is_empty(), Invalid, "the segment from {from} to {to} misses the mesh");
        Ok(pieces)
    }

    /// Each barycentric coordinate is linear along the segment, and must not be negative.
    fn span_in(&self, mesh: &Mesh, cell: usize) -> Option<[f64; 2]> {
        let simplex = mesh.simplex(cell);
        let [at_start, at_end] = self.ends.map(|end| simplex.barycentric(end));
        let reach: Point = std::array::from_fn(|axis| {
            self.ends[0][axis].abs() + self.ends[1][axis].abs() + simplex.vertices[0][axis].abs()
        });
        let (mut span, mut steepest) = ([0.0_f64, 1.0], 0.0_f64);
        for corner in 0..=mesh.dim() {
            let (from, to) = (at_start[corner], at_end[corner]);
            let rounding = SLACK + 4.0 * f64::EPSILON * dot(simplex.gradients[corner].map(f64::abs), reach);
            if from.abs().max(to.abs()) <= rounding {
                continue;
            } else if from < 0.0 && to < 0.0 {
                return None;
            } else if from < 0.0 {
                span[0] = span[0].max(from / (from - to));
            } else if to < 0.0 {
                span[1] = span[1].min(from / (from - to));
            }
            steepest = steepest.max((to - from).abs());
        }
        let length = span[1] - span[0];
        (length > 4.0 * f64::EPSILON && (length * steepest > SLACK || length == 1.0)).then_some(span)
    }
}
