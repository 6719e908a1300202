//! Four numbers that go through the same arithmetic, in one vector register.
//!
//! A kernel is generic over an instruction set, and is entered through [`vectorized!`]. All that it calls
//! must be inlined into it, closures too. The macros [`each!`], [`unrolled!`], [`sum!`] and [`dot!`] see to
//! that.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod portable;

use std::ops::{Add, AddAssign, Mul, Sub, SubAssign};

pub use portable::Portable;

pub const LANES: usize = 4;

/// Four numbers as they are stored.
pub type Quad = [f64; LANES];

/// An instruction set. A value of the type is the proof that the processor has it.
pub trait Isa: Copy {
    fn add(self, a: Quad, b: Quad) -> Quad;
    fn sub(self, a: Quad, b: Quad) -> Quad;
    fn mul(self, a: Quad, b: Quad) -> Quad;
    fn mul_add(self, a: Quad, b: Quad, c: Quad) -> Quad;
    fn transpose(self, rows: [Quad; LANES]) -> [Quad; LANES];

    #[inline(always)]
    fn lanes<T: Operand>(self, values: T) -> Lanes<Self> {
        Lanes(self, values.quad())
    }
}

/// Evaluates `$body` with `$isa` as the best instruction set of this processor.
macro_rules! vectorized {
    ($isa:ident => $body:expr) => {
        match $crate::linalg::lanes::best() {
            #[cfg(target_arch = "x86_64")]
            Some($isa) => $isa.vectorize($crate::linalg::lanes::once(
                #[inline(always)]
                || {
                    // This aligns the stack, so that no spilled register straddles two cache lines.
                    std::hint::black_box(&$crate::linalg::lanes::Isa::lanes($isa, 0.0));
                    $body
                },
            )),
            _ => {
                let $isa = $crate::linalg::lanes::Portable;
                $body
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
#[inline]
pub fn best() -> Option<pulp::x86::V3> {
    pulp::x86::V3::try_new()
}

#[cfg(not(target_arch = "x86_64"))]
pub fn best() -> Option<Portable> {
    None
}

/// Makes a closure a mere `FnOnce`. Any other would be called through a shim, which is not inlined.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn once<R, F: FnOnce() -> R>(closure: F) -> F {
    closure
}

/// The array of `$entry` for each index.
macro_rules! each {
    ($index:pat => $entry:expr) => {
        $crate::linalg::lanes::array(
            #[inline(always)]
            |$index: usize| $entry,
        )
    };
}

/// The sum of `$term` for the indices below `$count`, which is at least 1.
macro_rules! sum {
    ($index:ident in $count:expr => $term:expr) => {{
        let $index = 0;
        let mut total = $term;
        for $index in 1..$count {
            total += $term;
        }
        total
    }};
}

/// An unrolled sum of products of a [`Real`] and a factor. Each product is fused with its addition.
macro_rules! dot {
    ($index:ident in $count:expr => $real:expr, $factor:expr) => {{
        let $index = 0;
        let mut total = $real * $factor;
        for $index in 1..$count {
            total = $crate::linalg::lanes::Times::times_plus($real, $factor, total);
        }
        total
    }};
}

/// A loop over the indices below `$count`, which is at most 4, with its body written out for each. As a loop,
/// a long body would keep its arrays out of registers.
macro_rules! unrolled {
    ($index:ident in $count:expr => $body:expr) => {
        $crate::linalg::lanes::for_each::<{ $count }>(
            #[inline(always)]
            |$index: usize| $body,
        )
    };
}
pub(crate) use {dot, each, sum, unrolled, vectorized};

#[inline(always)]
pub fn for_each<const N: usize>(mut body: impl FnMut(usize)) {
    const { assert!(2 <= N && N <= 4) };
    body(0);
    body(1);
    if const { N > 2 } {
        body(2);
    }
    if const { N > 3 } {
        body(3);
    }
}

#[inline(always)]
pub fn array<T: Copy, const N: usize>(mut entry: impl FnMut(usize) -> T) -> [T; N] {
    let (mut entries, mut index) = ([entry(0); N], 1);
    while index < N {
        entries[index] = entry(index);
        index += 1;
    }
    entries
}

#[derive(Clone, Copy)]
#[repr(align(32))]
pub struct Lanes<I>(I, pub Quad);

/// What can stand beside [`Lanes`] in arithmetic. A single number stands in every lane.
pub trait Operand: Copy {
    fn quad(self) -> Quad;
}

impl Operand for f64 {
    #[inline(always)]
    fn quad(self) -> Quad {
        [self; LANES]
    }
}

impl Operand for Quad {
    #[inline(always)]
    fn quad(self) -> Quad {
        self
    }
}

impl<I: Isa> Operand for Lanes<I> {
    #[inline(always)]
    fn quad(self) -> Quad {
        self.1
    }
}

pub trait Times<F>: Mul<F, Output = Self> + Sized {
    /// `self · factor + term`.
    fn times_plus(self, factor: F, term: Self) -> Self;
}

/// A number, or [`Lanes`] of them.
pub trait Real:
    Copy + Add<Output = Self> + Sub<Output = Self> + AddAssign + SubAssign + Times<f64> + Times<Self>
{
    /// The zero of this value's type.
    fn zero(self) -> Self;
}

impl Times<f64> for f64 {
    #[inline(always)]
    fn times_plus(self, factor: f64, term: f64) -> f64 {
        self * factor + term
    }
}

impl Real for f64 {
    #[inline(always)]
    fn zero(self) -> f64 {
        0.0
    }
}

impl<I: Isa, F: Operand> Times<F> for Lanes<I> {
    #[inline(always)]
    fn times_plus(self, factor: F, term: Self) -> Self {
        Self(self.0, self.0.mul_add(self.1, factor.quad(), term.1))
    }
}

impl<I: Isa> Real for Lanes<I> {
    #[inline(always)]
    fn zero(self) -> Self {
        self.0.lanes(0.0)
    }
}

macro_rules! operator {
    ($trait:ident::$method:ident $(, $assigning_trait:ident::$assigning:ident)?) => {
        impl<I: Isa, T: Operand> $trait<T> for Lanes<I> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: T) -> Self {
                Self(self.0, self.0.$method(self.1, other.quad()))
            }
        }

        $(impl<I: Isa> $assigning_trait for Lanes<I> {
            #[inline(always)]
            fn $assigning(&mut self, other: Self) {
                *self = self.$method(other);
            }
        })?
    };
}
operator!(Add::add, AddAssign::add_assign);
operator!(Sub::sub, SubAssign::sub_assign);
operator!(Mul::mul);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_gives_the_same_on_whole_numbers() {
        #[inline(always)]
        fn work(isa: impl Isa) -> [Quad; LANES] {
            let rows: [_; LANES] =
                each!(row => isa.lanes::<Quad>(each!(lane => (row * row + 3 * lane) as f64)));
            let mixed = dot!(row in LANES => rows[row] - 2.0, rows[3 - row] + 1.0);
            isa.transpose([mixed.1, rows[1].1, rows[2].1, rows[3].1])
        }
        assert_eq!(work(Portable)[0], [-20.0 - 5.0 + 4.0 + 7.0, 1.0, 4.0, 9.0]);
        assert_eq!(work(Portable), vectorized!(isa => work(isa)));
    }
}
