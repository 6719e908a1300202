//! Line charts, with the legend beside the frame so that it hides nothing.

use super::axis::{Axis, Frame, Scale};
use super::colour::{self, Colour, GREY};
use super::figure::{Align, Figure, Position, shorten};

const FRAME: Position = [400.0, 290.0];
const LEGEND_LINE: f64 = 20.0;

#[derive(Clone, Debug)]
pub struct Series {
    pub label: String,
    pub points: Vec<[f64; 2]>,
}

#[derive(Clone, Debug)]
pub struct Chart {
    pub title: String,
    /// The label and the scale of the horizontal and of the vertical axis.
    pub axes: [(String, Scale); 2],
    pub series: Vec<Series>,
    /// Slopes to show as dashed lines, on logarithmic axes.
    pub slopes: Vec<i32>,
}

impl Chart {
    /// The chart's picture, unless no point can be shown.
    pub fn figure(mut self) -> Option<Figure> {
        let scales = [0, 1].map(|axis| self.axes[axis].1);
        for series in &mut self.series {
            series.label = shorten(&series.label, 60);
            series.points.retain(|point| (0..2).all(|axis| scales[axis].can_show(point[axis])));
        }
        self.series.retain(|series| !series.points.is_empty());
        self.series.first()?;
        let guides = self.guides();
        let points = || self.series.iter().chain(&guides).flat_map(|series| &series.points);
        let axes = [0, 1].map(|axis| Axis::around(scales[axis], points().map(|point| point[axis]), 0.05));

        let (left, entries) = (Frame::left_margin(&axes[1]), self.series.len() + guides.len());
        let legend_width = self
            .series
            .iter()
            .chain(&guides)
            .map(|series| Figure::text_width(&series.label))
            .fold(0.0, f64::max);
        let width = left + FRAME[0] + legend_width + 64.0;
        let (mut figure, top) =
            Figure::titled(&self.title, [width, (FRAME[1] + 56.0).max(LEGEND_LINE * entries as f64)]);
        let frame = Frame { corner: [left, top], size: FRAME, axes };
        frame.draw(&mut figure, [&self.axes[0].0, &self.axes[1].0], true);

        for (index, series) in self.series.iter().chain(&guides).enumerate() {
            let points: Vec<Position> = series.points.iter().map(|&point| frame.place(point)).collect();
            let (x, y) = (left + FRAME[0] + 14.0, top + LEGEND_LINE * (index as f64 + 0.5));
            figure.text(&series.label, [x + 36.0, y], Align::Left);
            if let Some(guide) = index.checked_sub(self.series.len()) {
                let dash = 8.0 / (guide + 1) as f64;
                dashed(&mut figure, [points[0], points[1]], dash);
                dashed(&mut figure, [[x, y], [x + 28.0, y]], dash);
                continue;
            }
            let colour = colour::of_series(index, self.series.len());
            // Later curves are finer, so that one which coincides with an earlier one does not hide it.
            let size = 1.3 - 0.55 * index as f64 / self.series.len().max(2) as f64;
            figure.line(vec![[x, y], [x + 28.0, y]], colour, 2.0 * size);
            figure.line(points.clone(), colour, 2.0 * size);
            let marked = points.iter().rev().step_by(points.len().div_ceil(14));
            marked.chain([&[x + 14.0, y]]).for_each(|&point| marker(&mut figure, point, index, colour, size));
        }
        Some(figure)
    }

    /// A line of each slope, a little below all the points.
    fn guides(&self) -> Vec<Series> {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let ends =
            [f64::min, f64::max].map(|pick| points().map(|point| point[0]).reduce(pick).unwrap_or(1.0));
        let guide = |&slope: &i32| {
            let factor =
                points().map(|[x, y]| y / (x / ends[0]).powi(slope)).fold(f64::INFINITY, f64::min) / 2.0;
            let points = ends.map(|x| [x, factor * (x / ends[0]).powi(slope)]).to_vec();
            Series { label: format!("slope {slope}").replace('-', "−"), points }
        };
        self.slopes.iter().filter(|_| ends[0] < ends[1]).map(guide).collect()
    }
}

fn dashed(figure: &mut Figure, [from, to]: [Position; 2], dash: f64) {
    let pieces = ((to[0] - from[0]).hypot(to[1] - from[1]) / dash) as usize | 1;
    let at =
        |piece: usize| [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * piece as f64 / pieces as f64);
    (0..pieces).step_by(2).for_each(|piece| figure.line(vec![at(piece), at(piece + 1)], GREY, 1.5));
}

/// A regular polygon whose shape tells series apart without their colour.
fn marker(figure: &mut Figure, [x, y]: Position, series: usize, colour: Colour, size: f64) {
    // The number of corners, the turn of the first one, and the radius.
    const SHAPES: [(u32, f64, f64); 5] =
        [(16, 0.0, 4.0), (4, 0.5, 5.0), (3, 0.0, 5.6), (4, 0.0, 5.2), (3, 0.5, 5.6)];
    let (corners, turn, radius) = SHAPES[series % SHAPES.len()];
    let angles =
        (0..corners).map(|corner| std::f64::consts::TAU * (f64::from(corner) + turn) / f64::from(corners));
    figure.polygon(
        angles.map(|angle| [x + size * radius * angle.sin(), y - size * radius * angle.cos()]).collect(),
        colour,
    );
}
