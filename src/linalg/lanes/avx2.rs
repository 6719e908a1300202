//! Lanes in the registers of AVX2.

// pulp's own cast has checks that make a build with debug assertions ten times as slow.
use zerocopy::transmute;

use super::{Isa, LANES, Quad};

impl Isa for pulp::x86::V3 {
    #[inline(always)]
    fn add(self, a: Quad, b: Quad) -> Quad {
        transmute!(self.avx._mm256_add_pd(transmute!(a), transmute!(b)))
    }

    #[inline(always)]
    fn sub(self, a: Quad, b: Quad) -> Quad {
        transmute!(self.avx._mm256_sub_pd(transmute!(a), transmute!(b)))
    }

    #[inline(always)]
    fn mul(self, a: Quad, b: Quad) -> Quad {
        transmute!(self.avx._mm256_mul_pd(transmute!(a), transmute!(b)))
    }

    #[inline(always)]
    fn mul_add(self, a: Quad, b: Quad, c: Quad) -> Quad {
        transmute!(self.fma._mm256_fmadd_pd(transmute!(a), transmute!(b), transmute!(c)))
    }

    #[inline(always)]
    fn transpose(self, [a, b, c, d]: [Quad; LANES]) -> [Quad; LANES] {
        const LOW_HALVES: i32 = 0x20;
        const HIGH_HALVES: i32 = 0x31;
        let (avx, a, b, c, d) = (self.avx, transmute!(a), transmute!(b), transmute!(c), transmute!(d));
        let low =
            [avx._mm256_permute2f128_pd::<LOW_HALVES>(a, c), avx._mm256_permute2f128_pd::<LOW_HALVES>(b, d)];
        let high = [
            avx._mm256_permute2f128_pd::<HIGH_HALVES>(a, c),
            avx._mm256_permute2f128_pd::<HIGH_HALVES>(b, d),
        ];
        [
            transmute!(avx._mm256_unpacklo_pd(low[0], low[1])),
            transmute!(avx._mm256_unpackhi_pd(low[0], low[1])),
            transmute!(avx._mm256_unpacklo_pd(high[0], high[1])),
            transmute!(avx._mm256_unpackhi_pd(high[0], high[1])),
        ]
    }
}
