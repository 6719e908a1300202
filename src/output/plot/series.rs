//! One curve of a chart, and how it is told from the others.

use std::f64::consts::TAU;

use super::colour::{self, BLACK, Colour};
use super::figure::{Figure, Mark, Pen, Position};
use crate::output::label::Label;

/// A longer curve has a marker on only some of its points.
const MOST_MARKERS: usize = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Style {
    #[default]
    Marked,
    Solid,
    /// Black and dashed, for what the others are compared with.
    Reference,
}

#[derive(Clone, Debug, Default)]
pub struct Series {
    pub label: Label,
    /// The line breaks at a point that the axes cannot show.
    pub points: Vec<[f64; 2]>,
    /// The points of runs that did not converge.
    pub failures: Vec<[f64; 2]>,
    /// Marks that stand beside points, and that the chart's notes explain.
    pub tags: Vec<([f64; 2], String)>,
    pub style: Style,
}

impl Series {
    pub const GAP: [f64; 2] = [f64::NAN; 2];

    pub fn new(label: Label) -> Self {
        Self { label, ..Self::default() }
    }

    /// The line does not pass through a run that did not converge.
    pub fn push(&mut self, point: [f64; 2], is_converged: bool) {
        self.points.push(if is_converged { point } else { Self::GAP });
        self.failures.extend((!is_converged).then_some(point));
    }
}

/// How one of a chart's curves is drawn.
pub struct Brush {
    index: usize,
    style: Style,
    colour: Colour,
    /// Later curves are finer, so that one which coincides with an earlier one does not hide it.
    weight: f64,
}

impl Brush {
    pub fn new(index: usize, count: usize, style: Style) -> Self {
        let colour = if style == Style::Reference { BLACK } else { colour::of_series(index, count) };
        Self { index, style, colour, weight: 1.2 - 0.5 * index as f64 / count.max(2) as f64 }
    }

    pub fn line(&self, figure: &mut Figure, pieces: Vec<Vec<Position>>) {
        let dash = if self.style == Style::Reference { 2.5 } else { 0.0 };
        figure.lines(pieces, Pen { colour: self.colour, width: self.weight, dash });
    }

    /// Regular polygons, whose shape tells curves apart without their colour.
    pub fn markers(&self, figure: &mut Figure, points: &[Position]) {
        // The number of corners, the turn of the first one, and the radius.
        const SHAPES: [(u32, f64, f64); 5] =
            [(16, 0.0, 2.1), (4, 0.5, 2.6), (3, 0.0, 3.0), (4, 0.0, 2.8), (3, 0.5, 3.0)];
        if self.style != Style::Marked {
            return;
        }
        let (corners, turn, radius) = SHAPES[self.index % SHAPES.len()];
        for [x, y] in points.iter().rev().step_by(points.len().div_ceil(MOST_MARKERS).max(1)) {
            let angles = (0..corners).map(|corner| TAU * (f64::from(corner) + turn) / f64::from(corners));
            let reach = self.weight * radius;
            let corners = angles.map(|angle| [x + reach * angle.sin(), y - reach * angle.cos()]);
            figure.marks.push(Mark::Fill(corners.collect(), self.colour));
        }
    }

    pub fn failure(&self, figure: &mut Figure, at: Position) {
        cross(figure, at, self.colour, self.weight);
    }
}

/// The marker of a run that did not converge.
pub fn cross(figure: &mut Figure, [x, y]: Position, colour: Colour, weight: f64) {
    let arm = 2.8 * weight;
    let strokes = [-arm, arm].map(|rise| vec![[x - arm, y - rise], [x + arm, y + rise]]);
    figure.lines(strokes.into(), Pen::solid(colour, 1.2 * weight));
}
