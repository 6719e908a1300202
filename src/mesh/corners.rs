//! The faces, edges and vertices of a cell, as sets of its corners.

use super::simplex::MAX_DIM;

/// Barycentric coordinates, padded with zeros.
pub type Weights = [f64; MAX_DIM + 1];

/// Some of a cell's vertices, by their places in it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Corners(u8);

impl Corners {
    pub fn all(dim: usize) -> Self {
        Self::such_that(dim, |_| true)
    }

    pub fn such_that(dim: usize, holds: impl Fn(usize) -> bool) -> Self {
        Self((0..=dim).filter(|&corner| holds(corner)).map(|corner| 1 << corner).sum())
    }

    /// The cell's faces, edges and vertices. Each comes before those that it contains.
    pub fn parts_of(dim: usize) -> impl Iterator<Item = Self> {
        (1..Self::all(dim).0).rev().map(Self)
    }

    pub fn count(self) -> usize {
        self.0.count_ones() as usize
    }

    pub fn contains(self, corner: usize) -> bool {
        self.0 >> corner & 1 == 1
    }

    pub fn is_within(self, other: Self) -> bool {
        self.0 & !other.0 == 0
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// A point between these corners that the zeros of a symmetric function are unlikely to meet.
    pub fn uneven_centre(self) -> Weights {
        const UNEVEN: Weights = [1.0, 1.7, 2.3, 1.3, 2.9];
        let weights: Weights =
            std::array::from_fn(|corner| UNEVEN[corner] * f64::from(self.contains(corner)));
        weights.map(|weight| weight / weights.iter().sum::<f64>())
    }
}
