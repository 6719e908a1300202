//! Line charts, with the legend below the frame so that it hides nothing.

use super::axis::{Axis, Scale, Tick};
use super::colour::BLACK;
use super::figure::{Align, Figure, LINE_HEIGHT, PADDING, Position, text_width, wrapped};
use super::frame::{BOTTOM_MARGIN, Frame, side_margin};
use super::look::Look;
use super::series::{self, Brush, Series};
use super::slopes;
use crate::output::label::Label;

const USUAL_WIDTH: f64 = 290.0;
const USUAL_FRAME_HEIGHT: f64 = 165.0;
const SMALLEST_FRAME: Position = [80.0, 60.0];
/// The length of a curve's sample in the legend.
const SAMPLE: f64 = 16.0;

/// What one axis of a chart shows.
#[derive(Clone, Debug)]
pub struct Variable {
    label: Label,
    scale: Scale,
    ticks: Vec<Tick>,
}

impl Variable {
    pub fn new(label: Label, scale: Scale) -> Self {
        Self { label, scale, ticks: Vec::new() }
    }

    /// With ticks at these values only.
    pub fn ticks_at(self, ticks: impl Iterator<Item = (f64, Label)>) -> Self {
        Self { ticks: ticks.map(|(value, label)| Tick { value, label }).collect(), ..self }
    }
}

#[derive(Clone, Debug)]
pub struct Chart {
    pub title: Label,
    /// The horizontal and the vertical axis.
    pub variables: [Variable; 2],
    pub series: Vec<Series>,
    /// Lines below the legend.
    pub notes: Vec<Label>,
    /// Whether to show the slopes at which the curves end. Both axes must be logarithmic.
    pub shows_slopes: bool,
}

impl Chart {
    pub fn new(title: Label, variables: [Variable; 2], series: Vec<Series>) -> Self {
        Self { title, variables, series, notes: Vec::new(), shows_slopes: false }
    }

    fn can_show(&self, point: &[f64; 2]) -> bool {
        (0..2).all(|axis| self.variables[axis].scale.can_show(point[axis]))
    }

    fn shown<'a>(&self, series: &'a Series) -> impl Iterator<Item = &'a [f64; 2]> {
        series.points.iter().chain(&series.failures).filter(|point| self.can_show(point))
    }

    /// The chart's picture, unless no point can be shown.
    pub fn figure(&self, look: &Look) -> Option<Figure> {
        let curves: Vec<&Series> =
            self.series.iter().filter(|series| self.shown(series).next().is_some()).collect();
        curves.first()?;
        let axes = [0, 1].map(|axis| {
            let Variable { scale, ticks, .. } = &self.variables[axis];
            let values = curves.iter().flat_map(|series| self.shown(series)).map(|point| point[axis]);
            let needs_room = self.shows_slopes || curves.iter().any(|series| !series.tags.is_empty());
            let mut range = Axis::around(*scale, values, if needs_room && axis == 1 { 0.1 } else { 0.05 });
            range.own_ticks.clone_from(ticks);
            range
        });
        Some(look.fit(&self.title, |title, size| self.draw(&curves, axes.clone(), title, size)))
    }

    fn draw(&self, curves: &[&Series], axes: [Axis; 2], title: &Label, size: Option<Position>) -> Figure {
        let width = size.map_or(USUAL_WIDTH, |size| size[0]);
        let mut figure = Figure::titled(title, width);
        let has_failures =
            curves.iter().flat_map(|series| &series.failures).any(|point| self.can_show(point));
        let legend = Legend::new(curves, has_failures, width);
        let room = width - 2.0 * PADDING;
        let notes: Vec<Label> = self.notes.iter().flat_map(|note| wrapped(note, room)).collect();
        let around =
            figure.body_top + BOTTOM_MARGIN + legend.height() + LINE_HEIGHT * notes.len() as f64 + PADDING;
        let height = size.map_or(USUAL_FRAME_HEIGHT, |size| size[1] - around).max(SMALLEST_FRAME[1]);
        let (left, right) = (side_margin(&axes[1], height), PADDING + 4.0);
        let across = (width - left - right).max(SMALLEST_FRAME[0]);
        figure.size = [left + across + right, around + height];
        let frame = Frame { corner: [left, figure.body_top], size: [across, height], axes };
        frame.draw(&mut figure, [&self.variables[0].label, &self.variables[1].label], true);

        let mut all_pieces = Vec::new();
        for (index, series) in curves.iter().enumerate() {
            let brush = Brush::new(index, curves.len(), series.style);
            let place = |points: &[[f64; 2]]| points.iter().map(|&point| frame.place(point)).collect();
            let pieces: Vec<Vec<Position>> =
                series.points.split(|point| !self.can_show(point)).map(place).collect();
            brush.line(&mut figure, pieces.clone());
            brush.markers(&mut figure, &pieces.concat());
            for &point in series.failures.iter().filter(|point| self.can_show(point)) {
                brush.failure(&mut figure, frame.place(point));
                all_pieces.push(vec![frame.place(point)]);
            }
            all_pieces.extend(pieces);
        }
        if self.shows_slopes {
            slopes::draw(&mut figure, &frame, &all_pieces);
        }
        self.draw_tags(&mut figure, &frame);
        legend.draw(&mut figure, frame.at([0.5, 0.0]));
        for (index, line) in notes.iter().rev().enumerate() {
            let middle = figure.size[1] - PADDING - LINE_HEIGHT * (index as f64 + 0.5);
            figure.text_within(line, [PADDING, middle], Align::Left, room);
        }
        figure
    }

    /// Points that crowd above each other share one text, which has their tags from the top down.
    fn draw_tags(&self, figure: &mut Figure, frame: &Frame) {
        const RISE: f64 = 7.5;
        let shown = self.series.iter().flat_map(|series| &series.tags).filter(|tag| self.can_show(&tag.0));
        let mut tags: Vec<(Position, &str)> =
            shown.map(|(point, tag)| (frame.place(*point), &**tag)).collect();
        tags.sort_by(|(a, _), (b, _)| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        for crowd in tags.chunk_by(|(a, _), (b, _)| a[0] == b[0] && b[1] - a[1] < 2.0 * RISE) {
            let (mut texts, [x, y]): (Vec<&str>, _) = (crowd.iter().map(|tag| tag.1).collect(), crowd[0].0);
            texts.dedup();
            figure.text_within(&Label::words(texts.join(",")), [x, y - RISE], Align::Centre, 5.0 * RISE);
        }
    }
}

/// Entries in rows. The one without a brush explains the marker of a run that did not converge.
struct Legend {
    entries: Vec<(Label, Option<Brush>)>,
    columns: usize,
    column_width: f64,
}

impl Legend {
    fn new(curves: &[&Series], has_failures: bool, figure_width: f64) -> Self {
        let entry = |(index, series): (usize, &&Series)| {
            (series.label.shortened(70), Some(Brush::new(index, curves.len(), series.style)))
        };
        let mut entries: Vec<_> =
            curves.iter().enumerate().map(entry).filter(|entry| !entry.0.is_empty()).collect();
        entries.extend(has_failures.then(|| (Label::words("not converged"), None)));
        let room = figure_width - 2.0 * PADDING;
        let widest = entries.iter().map(|entry| text_width(&entry.0)).fold(0.0, f64::max);
        let column_width = (SAMPLE + 3.0 + widest + 7.0).min(room);
        let rows = entries.len().div_ceil((room / column_width) as usize).max(1);
        Self { columns: entries.len().div_ceil(rows).max(1), entries, column_width }
    }

    fn height(&self) -> f64 {
        LINE_HEIGHT * self.entries.len().div_ceil(self.columns) as f64 + 2.0
    }

    /// Below the frame whose lower side has this middle.
    fn draw(&self, figure: &mut Figure, [middle, bottom]: Position) {
        let width = self.column_width * self.columns as f64;
        let left = (middle - width / 2.0).min(figure.size[0] - PADDING - width).max(PADDING);
        for (index, (label, brush)) in self.entries.iter().enumerate() {
            let x = left + self.column_width * (index % self.columns) as f64;
            let y = bottom + BOTTOM_MARGIN + 2.0 + LINE_HEIGHT * ((index / self.columns) as f64 + 0.5);
            match brush {
                Some(brush) => {
                    brush.line(figure, vec![vec![[x, y], [x + SAMPLE, y]]]);
                    brush.markers(figure, &[[x + SAMPLE / 2.0, y]]);
                }
                None => series::cross(figure, [x + SAMPLE / 2.0, y], BLACK, 0.9),
            }
            figure.text_within(label, [x + SAMPLE + 3.0, y], Align::Left, self.column_width - SAMPLE - 3.0);
        }
    }
}
