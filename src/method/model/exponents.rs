//! The singular exponent α of a plate's corner: near it, u behaves as r^α (Williams, 1951; Blum and Rannacher, 1980).
//!
//! The energy's error then falls as h^(α−1), and that of u and the compliance as h^(2α−2), whatever the degree.

use std::f64::consts::PI;

use super::boundary::Condition::{self, Clamped, Sliding, Supported};

/// The least α in (1, 2), for the angle ω between two faces. Without one, the moments are bounded.
///
/// An angle within `slack` of one at which α is 1 counts as that one, where the function is a polynomial.
pub fn singular_exponent(conditions: [Condition; 2], omega: f64, slack: f64) -> Option<f64> {
    // With a = nπ/ω, the functions are r^a and r^(2−a), times sin aθ or cos aθ.
    let waves = |first: f64| {
        let numbers = (0..4).map(move |n| (first + f64::from(n)) * PI / omega);
        numbers.flat_map(|a| [a, 2.0 - a]).filter(|&alpha| alpha > 1.0 + slack / omega).reduce(f64::min)
    };
    // With a clamped face, λ = α − 1 solves sin 2λω = ±λ sin 2ω.
    let root = |sign: f64| {
        const STEPS: u32 = 2000;
        let is_above = |lambda: f64| (2.0 * lambda * omega).sin() > sign * lambda * (2.0 * omega).sin();
        let mut samples = (1..STEPS).map(|step| f64::from(step) / f64::from(STEPS));
        samples.find(|&lambda| !is_above(lambda + 0.5 / f64::from(STEPS))).map(|lambda| 1.0 + lambda)
    };
    let alpha = match conditions {
        [Supported, Supported] | [Sliding, Sliding] => waves(1.0),
        [Supported, Sliding] | [Sliding, Supported] => waves(0.5),
        [Clamped, Supported] | [Supported, Clamped] => root(1.0),
        [Clamped, Sliding] | [Sliding, Clamped] => root(-1.0),
        // By symmetry, half of it slides.
        [Clamped, Clamped] => singular_exponent([Clamped, Sliding], omega / 2.0, slack),
    };
    alpha.filter(|&alpha| alpha < 2.0 - 2.0 * slack / omega)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_exponents_are_the_classical_ones() {
        for (conditions, degrees, expected) in [
            ([Clamped, Clamped], 270.0, Some(1.5445)),
            ([Clamped, Clamped], 360.0, Some(1.5)),
            ([Clamped, Clamped], 170.0, None),
            ([Supported, Supported], 90.0, None),
            ([Supported, Supported], 144.0, Some(1.25)),
            ([Supported, Supported], 180.0, None),
            ([Supported, Supported], 270.0, Some(4.0 / 3.0)),
            ([Sliding, Sliding], 120.0, Some(1.5)),
            ([Supported, Sliding], 45.0, None),
            ([Supported, Sliding], 60.0, Some(1.5)),
            ([Supported, Sliding], 90.0, None),
            ([Supported, Sliding], 180.0, Some(1.5)),
            ([Clamped, Supported], 128.0, None),
            ([Clamped, Supported], 180.0, Some(1.5)),
            ([Clamped, Supported], 270.0, Some(4.0 / 3.0)),
            ([Clamped, Sliding], 90.0, None),
            ([Clamped, Sliding], 360.0, Some(1.25)),
        ] {
            let found = singular_exponent(conditions, f64::to_radians(degrees), 1e-4);
            let agree = found.zip(expected).map_or(found == expected, |(a, b)| (a - b).abs() < 1e-3);
            assert!(agree, "{conditions:?} at {degrees}: {found:?}");
        }
    }
}
