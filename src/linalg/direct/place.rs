//! Where an unknown stands in a nested dissection.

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
}
