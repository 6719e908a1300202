//! Ranges of powers of ten, written `1..1e-10`, or `1..1e-4/3` for three values a decade.

use super::key::read_whole;
use crate::error::{Result, ensure};

const MOST_STEPS: usize = 100;

/// The values of a range, as they would be typed. Any other text is its own one value.
pub fn expand_range(text: &str) -> Result<Vec<String>> {
    let Some((first, rest)) = text.split_once("..") else { return Ok(vec![text.to_owned()]) };
    let (last, steps) = rest.split_once('/').unwrap_or((rest, "1"));
    let steps =
        read_whole(steps.trim()).ok().filter(|steps| (1..=MOST_STEPS).contains(steps)).unwrap_or(0) as i32;
    let [from, to] =
        [first, last].map(|end| end.trim().parse().map_or(f64::NAN, f64::log10) * f64::from(steps));
    ensure!(
        steps > 0 && from.is_finite() && to.is_finite() && !last.starts_with('.'),
        Invalid,
        "`{text}` is not a range such as 1..1e-10 or 1..1e-4/3, with positive ends and 1 to {MOST_STEPS} values a decade"
    );
    // Thirteen digits are the same on every machine, so a study resumes on any.
    let value = |step: i32| {
        format!(
            "{:.12}e{}",
            10_f64.powf(f64::from(step.rem_euclid(steps)) / f64::from(steps)),
            step.div_euclid(steps)
        )
    };
    let mut values: Vec<String> =
        ((from.min(to) - 1e-9).ceil() as i32..=(from.max(to) + 1e-9).floor() as i32).map(value).collect();
    ensure!(!values.is_empty(), Invalid, "no power of ten lies in the range `{text}`");
    if from > to {
        values.reverse();
    }
    Ok(values)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_has_the_powers_between_its_ends() {
        let values =
            |text| expand_range(text).unwrap().iter().map(|one| one.parse().unwrap()).collect::<Vec<f64>>();
        assert_eq!(values("1..1e-3"), [1.0, 0.1, 0.01, 1e-3]);
        assert_eq!(values("5e-8 .. 2e-6"), [1e-7, 1e-6]);
        let thirds = values("1..1e-4/3");
        assert!(thirds.len() == 13 && thirds[6] == 0.01);
        assert!(thirds.windows(2).all(|pair| ((pair[0] / pair[1]).powi(3) - 10.0).abs() < 1e-10));
        for bad in [
            "1..0",
            "1..",
            "..1",
            "1...1e-3",
            "-1..1",
            "1..inf",
            "1..0.1/0",
            "1..0.1/2.5",
            "2..3",
            "1..0.1..0.01",
        ] {
            assert!(expand_range(bad).is_err(), "{bad}");
        }
    }
}
