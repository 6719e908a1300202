//! Lanes without special instructions.

use super::{Isa, LANES, Quad, each};

/// Plain arithmetic, for any processor.
#[derive(Clone, Copy)]
pub struct Portable;

impl Isa for Portable {
    #[inline]
    fn add(self, a: Quad, b: Quad) -> Quad {
        [a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]]
    }

    #[inline]
    fn sub(self, a: Quad, b: Quad) -> Quad {
        [a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]]
    }

    #[inline]
    fn mul(self, a: Quad, b: Quad) -> Quad {
        [a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]]
    }

    #[inline]
    fn mul_add(self, a: Quad, b: Quad, c: Quad) -> Quad {
        self.add(self.mul(a, b), c)
    }

    #[inline]
    fn transpose(self, [a, b, c, d]: [Quad; LANES]) -> [Quad; LANES] {
        each!(lane => [a[lane], b[lane], c[lane], d[lane]])
    }
}
