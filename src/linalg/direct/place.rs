//! Where an unknown stands in a nested dissection.

use std::cmp::Reverse;

/// A node of a binary tree. The root is 1, and the children of p are 2p and 2p + 1.
///
/// The root holds the separator of the whole domain, its children those of the two halves, and so on. Unknowns are
/// eliminated from the leaves up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place(u64);

impl Place {
    pub const ROOT: Self = Self(1);

    /// One of the 2^`levels` places that lie so many levels below this one.
    pub fn below(self, levels: u32, index: usize) -> Self {
        Self((self.0 << levels) + index as u64)
    }

    /// The lowest place that has both at or below it.
    pub fn above_both(self, other: Self) -> Self {
        let depth = self.0.ilog2().min(other.0.ilog2());
        let [a, b] = [self, other].map(|place| place.0 >> (place.0.ilog2() - depth));
        Self(a >> (u64::BITS - (a ^ b).leading_zeros()))
    }

    /// For two coupled unknowns: if they lie in two branches, moves the one on the left up into their separator.
    pub(super) fn separate(places: &mut [Self], a: usize, b: usize) {
        let above = places[a].above_both(places[b]);
        if above != places[a] && above != places[b] {
            let left = above.below(1, 0);
            places[if left.above_both(places[a]) == left { a } else { b }] = above;
        }
    }

    /// The unknowns, with each place right after its branches, and each one's position in that order.
    pub(super) fn elimination_order(places: &[Self]) -> [Vec<usize>; 2] {
        // The right end of what lies below a place, on the deepest level that there can be.
        let key =
            |Self(place): Self| ((u128::from(place) + 1) << (u64::BITS - place.ilog2()), Reverse(place));
        let (mut order, mut positions): (Vec<usize>, _) =
            ((0..places.len()).collect(), vec![0; places.len()]);
        order.sort_by_key(|&unknown| key(places[unknown]));
        order.iter().enumerate().for_each(|(position, &unknown)| positions[unknown] = position);
        [order, positions]
    }
}
