//! An axis for plotters, with as many ticks as their labels leave room for.

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

use super::text::{self, LINE_HEIGHT};
use crate::output::label::Label;
use crate::output::notation::with_power_of_ten;
use crate::sort;

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
pub enum Scale {
    Linear,
    /// Linear, from zero.
    Count,
    Log,
}

/// A value and its label, which is empty for a minor tick.
pub type Tick = (f64, Label);

#[derive(Clone, Debug)]
pub struct Axis {
    is_log: bool,
    pub range: [f64; 2],
    /// If none are given, they are at round numbers.
    pub ticks: Vec<Tick>,
}

impl Axis {
    /// An axis that holds the values, with `margin` of their span to spare at each end.
    pub fn around(scale: Scale, values: impl Iterator<Item = f64>, margin: f64) -> Self {
        let axis = Self { is_log: scale == Scale::Log, range: [0.0, 1.0], ticks: Vec::new() };
        let places = values.map(|value| [axis.place(value); 2]).filter(|place| place[0].is_finite());
        let [low, high] = places.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).unwrap_or(axis.range);
        let widened = |spare: f64| [low - spare, high + spare];
        let range = match (scale, high - low) {
            (Scale::Log, span) => {
                widened((margin * span).max((0.5 - span) / 2.0)).map(|end| 10_f64.powf(end))
            }
            (Scale::Count, _) => [0.0, (1.0 + 2.0 * margin) * high.max(5.0)],
            (_, span) if span > 1e-13 * high.abs() => widened(margin * span),
            _ => widened(if high == 0.0 { 1.0 } else { 0.1 * high.abs() }),
        };
        Self { range: range.map(|end| end.clamp(if axis.is_log { 1e-307 } else { -8e307 }, 8e307)), ..axis }
    }

    fn place(&self, value: f64) -> f64 {
        if self.is_log { value.log10() } else { value }
    }

    /// In decades on a logarithmic axis.
    pub fn span(&self) -> f64 {
        self.place(self.range[1]) - self.place(self.range[0])
    }

    /// Where a value lies, from 0 at the start to 1 at the end.
    pub fn fraction(&self, value: f64) -> f64 {
        (self.place(value) - self.place(self.range[0])) / self.span()
    }

    /// With the densest ticks that fit this length. Failing that, each label that touches the one before is dropped.
    pub fn fitted(&self, length: f64, is_level: bool) -> Self {
        let labels = |ticks: &[Tick]| ticks.iter().filter(|tick| !tick.1.is_empty()).count();
        let thin = |mut ticks: Vec<Tick>| {
            ticks.retain(|tick| (-1e-6..=1.0 + 1e-6).contains(&self.fraction(tick.0)));
            ticks.sort_by_cached_key(|tick| sort::rising(tick.0));
            let (wanted, mut free_from) = (labels(&ticks), f64::MIN);
            for (value, label) in ticks.iter_mut().filter(|tick| !tick.1.is_empty()) {
                let half = if is_level { text::width(label) + 6.0 } else { LINE_HEIGHT + 3.0 } / 2.0;
                match length * self.fraction(*value) {
                    middle if middle - half < free_from => *label = Label::default(),
                    middle => free_from = middle + half,
                }
            }
            (wanted >= 2 && labels(&ticks) == wanted, ticks)
        };
        let choices: Vec<_> = match self.is_log {
            _ if !self.ticks.is_empty() => vec![thin(self.ticks.clone())],
            true => self.log_ticks().map(thin).collect(),
            false => (2..=7).rev().map(|most| thin(self.linear_ticks(most))).collect(),
        };
        Self { ticks: choices.iter().find(|choice| choice.0).unwrap_or(&choices[0]).1.clone(), ..*self }
    }

    /// With its major ticks alone, or its minor ones.
    pub fn only(&self, major: bool) -> Self {
        Self {
            ticks: self.ticks.iter().filter(|tick| tick.1.is_empty() != major).cloned().collect(),
            ..*self
        }
    }

    fn linear_ticks(&self, most: usize) -> Vec<Tick> {
        let ([low, high], unit) = (self.range, 10_f64.powf(self.span().log10().floor()));
        let values = RangedCoordf64::from(low / unit - 1e-6..high / unit + 1e-6).key_points(most);
        let (step, size) = (values.get(1).map_or(1.0, |next| next - values[0]), low.abs().max(high.abs()));
        let decimals = |beside: f64| (beside.log10() + 1e-6).floor() - ((step * unit).log10() + 0.01).floor();
        let digits = |value: f64| match value.abs() {
            near if near < 0.01 * step * unit => "0".to_owned(),
            _ if (2e-3..1e5).contains(&size) || size > 300.0 * self.span() => {
                format!("{value:.*}", decimals(1.0) as usize)
            }
            size => format!("{value:.*e}", decimals(size) as usize),
        };
        values.iter().map(|value| (value * unit, number(&digits(value * unit)))).collect()
    }

    /// From the densest choice to the sparsest: some multiples in each decade, each decade, and then every so many.
    fn log_ticks(&self) -> impl Iterator<Item = Vec<Tick>> {
        let ([low, high], span) = (self.range.map(f64::log10), self.span());
        let within_decades: [(f64, &[i32]); 2] = [(0.9, &[1, 2, 3, 5, 7]), (2.0, &[1, 2, 5])];
        let dense =
            within_decades.into_iter().filter(move |choice| span < choice.0).map(|choice| (choice.1, 1));
        let stride = (span / 11.5).ceil() as i32;
        dense.chain((stride..=5 * stride).map(|stride| (&[1][..], stride))).map(move |(labelled, stride)| {
            let tick = |digit: i32, exponent: i32| {
                let value = f64::from(digit) * 10_f64.powi(exponent);
                let is_plain =
                    (labelled.len() > 1 && low >= -3.0 && high < 5.0) || (0..=1).contains(&exponent);
                let digits = if is_plain {
                    format!("{value:.*}", (-exponent).max(0) as usize)
                } else {
                    format!("{digit}e{exponent}")
                };
                (
                    value,
                    if labelled.contains(&digit) && exponent % stride == 0 {
                        number(&digits)
                    } else {
                        Label::default()
                    },
                )
            };
            let decade =
                |exponent| (1..=if span < 6.0 { 9 } else { 1 }).map(move |digit| tick(digit, exponent));
            (low.floor() as i32..=high.ceil() as i32).flat_map(decade).collect()
        })
    }
}

fn number(digits: &str) -> Label {
    Label::math(with_power_of_ten(digits).replace(" × ", "×"))
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, &value: &f64, limits: (i32, i32)) -> i32 {
        RangedCoordf64::from(0.0..1.0).map(&self.fraction(value).clamp(0.0, 1.0), limits)
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.ticks.iter().map(|tick| tick.0).collect()
    }

    fn range(&self) -> std::ops::Range<f64> {
        self.range[0]..self.range[1]
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        self.ticks.iter().filter(|tick| tick.0 == *value).take(1).map(|tick| tick.1.markup()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_numbers_that_fit() {
        for (scale, ends, length, expected) in [
            (Scale::Log, [1.8, 40.0], 200.0, "2 5 10 20"),
            (Scale::Log, [0.04, 0.6], 200.0, "0.05 0.1 0.2 0.5"),
            (Scale::Log, [1e-6, 9e-6], 400.0, "10⁻⁶ 2×10⁻⁶ 5×10⁻⁶"),
            (Scale::Log, [1e-10, 1.0], 200.0, "10⁻¹⁰ 10⁻⁸ 10⁻⁶ 10⁻⁴ 10⁻² 1"),
            (Scale::Linear, [0.0, 1.0], 200.0, "0 0.2 0.4 0.6 0.8 1.0"),
            (Scale::Linear, [0.0, 1.0], 60.0, "0 0.5 1.0"),
            (Scale::Linear, [-4e-20, 0.0], 100.0, "−4×10⁻²⁰ −2×10⁻²⁰ 0"),
            (Scale::Linear, [0.9999, 1.0], 150.0, "0.99990 0.99995 1.00000"),
            (Scale::Count, [2.0, 3.0], 200.0, "0 1 2 3 4 5"),
        ] {
            let ticks = Axis::around(scale, ends.into_iter(), 0.0).fitted(length, true).only(true).ticks;
            assert_eq!(ticks.iter().map(|tick| tick.1.plain()).collect::<Vec<_>>().join(" "), expected);
        }
    }
}
