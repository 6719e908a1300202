//! Small triangles that show the round slopes nearest to those of a chart's curves, on logarithmic axes.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::backend::{Area, Drawn, size_of, units};
use super::lettering;
use crate::output::label::Label;
use crate::sort;

type Position = [f64; 2];

const MOST_TRIANGLES: usize = 3;
/// The distance that a triangle keeps from any curve.
const CLEARANCE: f64 = 4.5;

struct Triangle {
    slope: f64,
    /// The end of the level leg, the right angle, and the end of the upright leg.
    corners: [Position; 3],
}

/// Draws a triangle beside a curve of each slope, where there is room. `unit` is the rise over the run for the slope 1.
pub fn draw(frame: &Area, unit: f64, curves: &[Vec<Position>]) -> Drawn {
    let size = size_of(frame);
    let mut taken: Vec<Position> = curves.iter().flat_map(|curve| trail(curve)).collect();
    let slope_of = |curve: &Vec<Position>| {
        let [from, to] = *curve.last_chunk()?;
        round((from[1] - to[1]) / (to[0] - from[0]) / unit)
    };
    let mut slopes: Vec<f64> = curves.iter().filter_map(slope_of).collect();
    slopes.sort_by_cached_key(|slope| sort::falling(slope.abs()));
    slopes.dedup();

    for slope in slopes.into_iter().take(MOST_TRIANGLES) {
        let run = (0.15 * size[0]).min(0.2 * size[1] / (slope * unit).abs());
        let own = || curves.iter().filter(|curve| slope_of(curve) == Some(slope));
        let mut candidates = (2..12).flat_map(|step| {
            let middles =
                own().flat_map(|curve| curve.windows(2).rev()).map(|ends| between(ends[0], ends[1], 0.5));
            middles.flat_map(move |[x, y]| {
                [1.0, -1.0]
                    .map(|side| Triangle::new(slope, unit, [x, y + side * 3.5 * f64::from(step)], run, side))
            })
        });
        if let Some(triangle) = candidates.find(|triangle| triangle.is_clear(size, &taken)) {
            triangle.draw(frame)?;
            taken.extend(triangle.footprint());
        }
    }
    Ok(())
}

/// The nearest whole number, unless a half is very near. A level curve has none.
fn round(slope: f64) -> Option<f64> {
    let half = slope.floor() + 0.5;
    let rounded = if (slope - half).abs() < 0.06 { half } else { slope.round() };
    (rounded.is_finite() && rounded != 0.0).then_some(rounded)
}

fn between(from: Position, to: Position, share: f64) -> Position {
    [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))
}

fn distance(a: Position, b: Position) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// Points close together along a line.
fn trail(line: &[Position]) -> Vec<Position> {
    let along = |ends: &[Position]| {
        let (from, to) = (ends[0], ends[1]);
        let steps = (distance(from, to) / 2.0) as usize + 1;
        (0..steps).map(move |step| between(from, to, step as f64 / steps as f64))
    };
    line.windows(2).flat_map(along).chain(line.last().copied()).collect()
}

impl Triangle {
    /// Its long side has the given middle. `side` is 1 if the rest lies below that, and −1 if above.
    fn new(slope: f64, unit: f64, [x, y]: Position, run: f64, side: f64) -> Self {
        let rise = slope * unit * run;
        let (left, right) = ([x - run / 2.0, y + rise / 2.0], [x + run / 2.0, y - rise / 2.0]);
        let (level, upright) = if side * rise > 0.0 { (left, right) } else { (right, left) };
        Self { slope, corners: [level, [upright[0], level[1]], upright] }
    }

    /// Beside the level leg and the upright one.
    fn label_positions(&self) -> [Position; 2] {
        let [level, corner, upright] = self.corners;
        let ([x, _], [_, y]) = (between(level, corner, 0.5), between(corner, upright, 0.5));
        let half_width = if self.slope.fract() == 0.0 { 5.0 } else { 9.0 };
        [
            [x, corner[1] + 6.0 * (corner[1] - upright[1]).signum()],
            [corner[0] + half_width * (corner[0] - level[0]).signum(), y],
        ]
    }

    fn outline(&self) -> [Position; 4] {
        [0, 1, 2, 0].map(|corner| self.corners[corner])
    }

    fn footprint(&self) -> Vec<Position> {
        let around = |[x, y]: Position| {
            [[x - 2.0, y - 2.0], [x + 2.0, y - 2.0], [x - 2.0, y + 2.0], [x + 2.0, y + 2.0]]
        };
        trail(&self.outline())
            .into_iter()
            .chain(self.label_positions().into_iter().flat_map(around))
            .collect()
    }

    fn is_clear(&self, size: [f64; 2], taken: &[Position]) -> bool {
        let is_inside = |point: Position| (0..2).all(|axis| (2.5..size[axis] - 2.5).contains(&point[axis]));
        let is_free = |point: Position| taken.iter().all(|&other| distance(point, other) >= CLEARANCE);
        self.footprint().into_iter().all(|point| is_inside(point) && is_free(point))
    }

    fn draw(&self, frame: &Area) -> Drawn {
        frame.draw(&PathElement::new(
            self.outline().map(|[x, y]| (units(x), units(y))),
            BLACK.stroke_width(50),
        ))?;
        let mut numbers = [1.0, self.slope.abs()].map(Label::words).into_iter().zip(self.label_positions());
        numbers.try_for_each(|(number, at)| lettering::write(frame, &number, at, HPos::Center, f64::MAX))
    }
}
