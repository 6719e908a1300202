//! Interval arithmetic: bounds on a formula over a box, which no narrow peak can slip through.
//!
//! Rounding is not directed, since the bounds only guide a search.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::expression::{Binary, FUNCTIONS};

#[derive(Clone, Copy, Debug)]
pub struct Range {
    pub low: f64,
    pub high: f64,
}

impl Range {
    const EVERYTHING: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    /// The smallest range that holds those of the values that are numbers.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
        values.into_iter().for_each(|value| (low, high) = (low.min(value), high.max(value)));
        if low <= high { Self { low, high } } else { Self::EVERYTHING }
    }

    /// The largest size of any value in it.
    pub fn size(self) -> f64 {
        self.high.max(-self.low)
    }

    pub fn contains(self, x: f64) -> bool {
        self.low <= x && x <= self.high
    }

    /// The range of a function that is monotonic, or undefined, between the given points.
    fn image(self, turns: &[f64], function: impl Fn(f64) -> f64) -> Self {
        let inner = turns.iter().copied().filter(|&x| self.contains(x));
        Self::of([self.low, self.high].into_iter().chain(inner).map(function))
    }

    /// The first point from `low` on that is `phase` plus a multiple of `period`.
    fn next(self, phase: f64, period: f64) -> f64 {
        phase + ((self.low - phase) / period).ceil() * period
    }

    pub fn square(self) -> Self {
        self.image(&[0.0], |x| x * x)
    }

    pub fn call(self, function: usize) -> Self {
        let function = &FUNCTIONS[function];
        let wave = |crest: f64| match self.high - self.low < TAU {
            true => self.image(&[self.next(crest, TAU), self.next(crest + PI, TAU)], function.apply),
            false => Self::of([-1.0, 1.0]),
        };
        match function.names[0] {
            "sin" => wave(FRAC_PI_2),
            "cos" => wave(0.0),
            "tan" if self.contains(self.next(FRAC_PI_2, PI)) => Self::EVERYTHING,
            // Every other function turns, or ends its domain, at one of these.
            _ => self.image(&[-1.0, 0.0, 1.0], function.apply),
        }
    }

    pub fn binary(self, operation: Binary, other: Self) -> Self {
        let ends = |a: f64| [other.low, other.high].map(|b| operation.apply(a, b));
        match operation {
            Binary::Divide if other.contains(0.0) => Self::EVERYTHING,
            Binary::Atan2 if self.contains(0.0) && other.low <= 0.0 => Self::of([-PI, PI]),
            Binary::Power if self.contains(0.0) && other.low < 0.0 => Self::EVERYTHING,
            Binary::Equal if self.low <= other.high && other.low <= self.high => {
                Self::of([1.0, f64::from(self.low == other.high && self.high == other.low)])
            }
            Binary::Power | Binary::Where if self.contains(0.0) => {
                Self::of([self.low, 0.0, self.high].into_iter().flat_map(ends))
            }
            _ => Self::of([self.low, self.high].into_iter().flat_map(ends)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::vector::random;

    #[test]
    fn ranges_hold_every_value() {
        let holds = |range: Range, x: f64| !x.is_finite() || range.low - 1e-9 <= x && x <= range.high + 1e-9;
        for draw in random(6000, 1).chunks_exact(6) {
            let [a, b] = [0, 2].map(|first| Range::of([4.0 * draw[first], 4.0 * draw[first + 1]]));
            let [x, y] = [(a, draw[4]), (b, draw[5])].map(|(r, t)| r.low + t.abs() * (r.high - r.low));
            for (index, function) in FUNCTIONS.iter().enumerate() {
                assert!(holds(a.call(index), (function.apply)(x)), "{:?} on {a:?}", function.names);
            }
            use Binary::*;
            for operation in
                [Add, Subtract, Multiply, Divide, Power, Atan2, Min, Max, Less, AtMost, Equal, Where]
            {
                assert!(
                    holds(a.binary(operation, b), operation.apply(x, y)),
                    "{operation:?} on {a:?}, {b:?}"
                );
            }
            let whole = y.round();
            assert!(holds(a.square(), x * x) && holds(a.binary(Power, Range::of([whole])), x.powf(whole)));
        }
    }
}
