//! Axes: their ranges, their ticks, and the frame that two of them make.

use super::colour::{BLACK, LIGHT_GREY};
use super::figure::{Align, Figure, Position};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scale {
    Linear,
    /// Linear, from zero.
    Count,
    Log,
}

#[derive(Clone, Copy, Debug)]
pub struct Axis {
    is_log: bool,
    /// The ends, as logarithms on a log axis.
    ends: [f64; 2],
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
                return Self { is_log, ends: [0.0, (1.0 + 2.0 * margin) * high.max(5.0)] };
            }
            span if span > 1e-13 * high.abs() => margin * span,
            _ if high == 0.0 => 1.0,
            _ => 0.1 * high.abs(),
        };
        Self { is_log, ends: [low - spare, high + spare] }
    }

    /// Where a value lies, from 0 at the start to 1 at the end.
    pub fn fraction(&self, value: f64) -> f64 {
        (if self.is_log { value.log10() } else { value } - self.ends[0]) / self.span()
    }

    pub fn span(&self) -> f64 {
        self.ends[1] - self.ends[0]
    }

    /// Each tick's fraction and label. Minor ticks have an empty one.
    pub fn ticks(&self) -> Vec<(f64, String)> {
        let ticks = if self.is_log { self.log_ticks() } else { self.linear_ticks() };
        let placed = ticks.into_iter().map(|(value, label)| (self.fraction(value), label.replace('-', "−")));
        placed.filter(|(fraction, _)| (-1e-6..=1.0 + 1e-6).contains(fraction)).collect()
    }

    fn linear_ticks(&self) -> Vec<(f64, String)> {
        let ([low, high], least) = (self.ends, self.span() / 6.5);
        let size = low.abs().max(high.abs());
        // Far from the origin, labels are long and fewer fit.
        let least = if size > 300.0 * self.span() { 2.2 * least } else { least };
        let power = 10_f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .map(|m| m * power)
            .into_iter()
            .find(|&step| step >= least)
            .unwrap_or(10.0 * power);
        let place = (step.log10() + 1e-9).floor();
        let label = |value: f64| match value {
            0.0 => "0".to_owned(),
            _ if (1e-2..1e5).contains(&size) || size > 300.0 * self.span() => {
                format!("{value:.*}", (-place).max(0.0) as usize)
            }
            _ => format!("{value:.*e}", ((value.abs().log10() + 1e-9).floor() - place) as usize),
        };
        (0..9)
            .map(|index| ((low / step - 1e-6).ceil() + f64::from(index)) * step)
            .map(|value| (value, label(value)))
            .collect()
    }

    fn log_ticks(&self) -> Vec<(f64, String)> {
        let (span, mut ticks) = (self.span(), Vec::new());
        let stride = (span / 7.0).ceil() as i32;
        for exponent in self.ends[0].floor() as i32..=self.ends[1].ceil() as i32 {
            for multiple in 1..=if span < 6.0 { 9 } else { 1 } {
                let label = match multiple {
                    1 if exponent % stride == 0 => power_of_ten(exponent),
                    2 | 5 if span < 1.6 && (0..=1).contains(&exponent) => {
                        (multiple * 10_i32.pow(exponent as u32)).to_string()
                    }
                    2 | 5 if span < 1.6 => format!("{multiple}·{}", power_of_ten(exponent)),
                    _ => String::new(),
                };
                ticks.push((f64::from(multiple) * 10_f64.powi(exponent), label));
            }
        }
        ticks
    }
}

fn power_of_ten(exponent: i32) -> String {
    let raise = |digit: char| {
        digit.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻')
    };
    match exponent {
        0 => "1".to_owned(),
        1 => "10".to_owned(),
        _ => "10".chars().chain(exponent.to_string().chars().map(raise)).collect(),
    }
}

/// A rectangle on a figure, with an axis along its bottom and its left side.
pub struct Frame {
    pub corner: Position,
    pub size: Position,
    pub axes: [Axis; 2],
}

impl Frame {
    /// The room that an axis needs to the left of its frame.
    pub fn left_margin(axis: &Axis) -> f64 {
        40.0 + axis.ticks().iter().map(|(_, label)| Figure::text_width(label)).fold(0.0, f64::max)
    }

    /// The position at the given fractions of the two axes.
    pub fn at(&self, [across, up]: [f64; 2]) -> Position {
        [self.corner[0] + across * self.size[0], self.corner[1] + (1.0 - up) * self.size[1]]
    }

    pub fn place(&self, point: [f64; 2]) -> Position {
        self.at([0, 1].map(|axis| self.axes[axis].fraction(point[axis])))
    }

    pub fn draw(&self, figure: &mut Figure, labels: [&str; 2], has_grid: bool) {
        let length = |label: &str| if label.is_empty() { 3.0 } else { 6.0 };
        for (fraction, label) in self.axes[0].ticks() {
            let [x, y] = self.at([fraction, 0.0]);
            if has_grid && !label.is_empty() {
                figure.line(vec![[x, y], self.at([fraction, 1.0])], LIGHT_GREY, 1.0);
            }
            figure.line(vec![[x, y], [x, y + length(&label)]], BLACK, 1.0);
            figure.text(&label, [x, y + 17.0], Align::Centre);
        }
        for (fraction, label) in self.axes[1].ticks() {
            let [x, y] = self.at([0.0, fraction]);
            if has_grid && !label.is_empty() {
                figure.line(vec![[x, y], self.at([1.0, fraction])], LIGHT_GREY, 1.0);
            }
            figure.line(vec![[x, y], [x - length(&label), y]], BLACK, 1.0);
            figure.text(&label, [x - 9.0, y], Align::Right);
        }
        let corners =
            [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.0, 0.0]].map(|corner| self.at(corner));
        corners.windows(2).for_each(|side| figure.line(side.to_vec(), BLACK, 1.0));
        let ([middle, bottom], [left, centre]) = (self.at([0.5, 0.0]), self.at([0.0, 0.5]));
        figure.text(labels[0], [middle, bottom + 39.0], Align::Centre);
        figure.text(labels[1], [left - Self::left_margin(&self.axes[1]) + 16.0, centre], Align::Upright);
    }
}
