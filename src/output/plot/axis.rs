//! An axis: its range and its ticks.

use super::figure::{LINE_HEIGHT, text_width};
use crate::output::label::Label;
use crate::output::notation::with_power_of_ten;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scale {
    Linear,
    /// Linear, from zero.
    Count,
    Log,
}

#[derive(Clone, Debug)]
pub struct Axis {
    scale: Scale,
    /// The ends, as logarithms on a log axis.
    ends: [f64; 2],
    /// If there are any, these stand in for round numbers.
    pub own_ticks: Vec<Tick>,
}

/// A minor tick has an empty label.
#[derive(Clone, Debug)]
pub struct Tick {
    pub value: f64,
    pub label: Label,
}

/// The length of an axis on the figure.
#[derive(Clone, Copy)]
pub enum Room {
    Across(f64),
    Up(f64),
}

impl Scale {
    pub fn can_show(self, value: f64) -> bool {
        value.is_finite() && (self != Self::Log || value > 0.0)
    }
}

impl Axis {
    /// An axis that holds the values, with `margin` of their span to spare at each end.
    pub fn around(scale: Scale, values: impl Iterator<Item = f64>, margin: f64) -> Self {
        let is_log = scale == Scale::Log;
        let places = values
            .filter(|&value| scale.can_show(value))
            .map(|value| if is_log { value.log10() } else { value });
        let [low, high] = places
            .map(|place| [place; 2])
            .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
            .unwrap_or([0.0, 1.0]);
        let spare = match high - low {
            span if is_log => (margin * span).max((0.5 - span) / 2.0),
            _ if scale == Scale::Count => {
                return Self {
                    scale,
                    ends: [0.0, (1.0 + 2.0 * margin) * high.max(5.0)],
                    own_ticks: Vec::new(),
                };
            }
            span if span > 1e-13 * high.abs() => margin * span,
            _ if high == 0.0 => 1.0,
            _ => 0.1 * high.abs(),
        };
        Self { scale, ends: [low - spare, high + spare], own_ticks: Vec::new() }
    }

    /// Where a value lies, from 0 at the start to 1 at the end.
    pub fn fraction(&self, value: f64) -> f64 {
        (if self.scale == Scale::Log { value.log10() } else { value } - self.ends[0]) / self.span()
    }

    pub fn span(&self) -> f64 {
        self.ends[1] - self.ends[0]
    }

    /// As many ticks as their labels leave room for.
    pub fn ticks(&self, room: Room) -> Vec<Tick> {
        let inside = |mut ticks: Vec<Tick>| {
            ticks.retain(|tick| (-1e-6..=1.0 + 1e-6).contains(&self.fraction(tick.value)));
            ticks
        };
        let candidates: Vec<Vec<Tick>> = match self.scale {
            _ if !self.own_ticks.is_empty() => vec![self.own_ticks.clone()],
            Scale::Log => self.log_ticks().map(inside).collect(),
            Scale::Linear | Scale::Count => self.linear_ticks().map(inside).collect(),
        };
        let labels = |ticks: &[Tick]| ticks.iter().filter(|tick| !tick.label.is_empty()).count();
        let thinned =
            candidates.iter().map(|ticks| (labels(ticks), self.without_overlaps(ticks.clone(), room)));
        let mut usable =
            thinned.enumerate().filter(|(place, (count, _))| *place == 0 || *count >= 2).peekable();
        let densest = usable.peek().map(|(_, (_, ticks))| ticks.clone()).unwrap_or_default();
        usable.find(|(_, (count, ticks))| labels(ticks) == *count).map_or(densest, |(_, (_, ticks))| ticks)
    }

    /// Drops each label that would touch the one before it.
    fn without_overlaps(&self, mut ticks: Vec<Tick>, room: Room) -> Vec<Tick> {
        ticks.sort_by(|a, b| a.value.total_cmp(&b.value));
        let mut free_from = f64::MIN;
        for tick in ticks.iter_mut().filter(|tick| !tick.label.is_empty()) {
            let (length, extent) = match room {
                Room::Across(length) => (length, text_width(&tick.label) + 6.0),
                Room::Up(length) => (length, LINE_HEIGHT + 2.0),
            };
            let middle = length * self.fraction(tick.value);
            if middle - extent / 2.0 < free_from {
                tick.label = Label::default();
            } else {
                free_from = middle + extent / 2.0;
            }
        }
        ticks
    }

    /// Ticks at multiples of 1, 2 or 5 times a power of ten, from the densest choice to the sparsest.
    fn linear_ticks(&self) -> impl Iterator<Item = Vec<Tick>> {
        let ([low, high], span) = (self.ends, self.span());
        let size = low.abs().max(high.abs());
        let least = if self.scale == Scale::Count { (span / 7.0).max(1.0) } else { span / 7.0 };
        let first_place = least.log10().floor() as i32;
        let steps = (first_place..first_place + 3)
            .flat_map(|place| [1.0, 2.0, 5.0].map(|digit| (digit * 10_f64.powi(place), place)));
        steps.filter(move |&(step, _)| (least..=span).contains(&step)).map(move |(step, place)| {
            let digits = |value: f64| match value {
                0.0 => "0".to_owned(),
                _ if (2e-3..1e5).contains(&size) || size > 300.0 * span => {
                    format!("{value:.*}", (-place).max(0) as usize)
                }
                _ => format!(
                    "{value:.*e}",
                    ((value.abs().log10() + 1e-9).floor() as i32 - place).max(0) as usize
                ),
            };
            let values = (0..9).map(|index| ((low / step - 1e-6).ceil() + f64::from(index)) * step);
            values.map(|value| Tick { value, label: number(&digits(value)) }).collect()
        })
    }

    /// The same on a log axis: some multiples in each decade, each decade, and then every so many.
    fn log_ticks(&self) -> impl Iterator<Item = Vec<Tick>> {
        let ([low, high], span) = (self.ends, self.span());
        let within_decades: [(f64, &[i32]); 2] = [(0.9, &[1, 2, 3, 5, 7]), (2.0, &[1, 2, 5])];
        let dense =
            within_decades.into_iter().filter(move |&(most, _)| span < most).map(|(_, digits)| (digits, 1));
        let first_stride = (span / 11.5).ceil() as i32;
        let sparse = (first_stride..=5 * first_stride).map(|stride| (&[1][..], stride));
        dense.chain(sparse).map(move |(labelled, stride)| {
            let is_plain = labelled.len() > 1 && low >= -3.0 && high < 5.0;
            let mut ticks = Vec::new();
            for exponent in low.floor() as i32..=high.ceil() as i32 {
                for digit in 1..=if span < 6.0 { 9 } else { 1 } {
                    let value = f64::from(digit) * 10_f64.powi(exponent);
                    let label = match exponent {
                        _ if !labelled.contains(&digit) || exponent % stride != 0 => Label::default(),
                        _ if is_plain || (0..=1).contains(&exponent) => {
                            number(&format!("{value:.*}", (-exponent).max(0) as usize))
                        }
                        _ => number(&format!("{digit}e{exponent}")),
                    };
                    ticks.push(Tick { value, label });
                }
            }
            ticks
        })
    }
}

pub fn number(digits: &str) -> Label {
    Label::math(with_power_of_ten(digits).replace(" × ", "×"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: Scale, ends: [f64; 2], room: f64) -> String {
        let ticks = Axis::around(scale, ends.into_iter(), 0.0).ticks(Room::Across(room));
        let labelled = ticks.iter().filter(|tick| !tick.label.is_empty());
        labelled.map(|tick| tick.label.plain()).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_numbers_that_fit() {
        assert_eq!(labels(Scale::Log, [1.8, 40.0], 200.0), "2 5 10 20");
        assert_eq!(labels(Scale::Log, [0.04, 0.6], 200.0), "0.05 0.1 0.2 0.5");
        assert_eq!(labels(Scale::Log, [1e-6, 9e-6], 400.0), "10⁻⁶ 2×10⁻⁶ 5×10⁻⁶");
        assert_eq!(labels(Scale::Log, [1e-10, 1.0], 200.0), "10⁻¹⁰ 10⁻⁸ 10⁻⁶ 10⁻⁴ 10⁻² 1");
        assert_eq!(labels(Scale::Linear, [0.0, 1.0], 200.0), "0 0.2 0.4 0.6 0.8 1.0");
        assert_eq!(labels(Scale::Linear, [0.0, 1.0], 60.0), "0 0.5 1.0");
        assert_eq!(labels(Scale::Linear, [0.0, 4e-4], 100.0), "0 2×10⁻⁴ 4×10⁻⁴");
        assert_eq!(labels(Scale::Linear, [0.9999, 1.0], 150.0), "0.99990 0.99995 1.00000");
        assert_eq!(labels(Scale::Count, [2.0, 3.0], 200.0), "0 1 2 3 4 5");
    }
}
