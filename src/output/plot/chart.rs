//! Line charts.

use std::collections::HashMap;

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use serde::Serialize;

use super::axis::{Axis, Scale, Tick};
use super::backend::{Area, Drawn, size_of, units};
use super::brush::{Brush, Style};
use super::frame::{BOTTOM_MARGIN, Frame, side_margin};
use super::lettering;
use super::page::{Entry, Panel};
use super::slopes;
use crate::output::label::Label;
use crate::sort;

/// A longer curve has a marker on only some of its points.
const MOST_MARKERS: usize = 16;

/// What one axis of a chart shows.
#[derive(Clone, Debug, Serialize)]
pub struct Variable {
    pub label: Label,
    pub scale: Scale,
    /// If there are any, they stand in for round numbers.
    pub ticks: Vec<Tick>,
}

impl Variable {
    pub fn new(label: Label, scale: Scale) -> Self {
        Self { label, scale, ticks: Vec::new() }
    }
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Series {
    pub label: Label,
    /// The line breaks at a point that the axes cannot show.
    pub points: Vec<[f64; 2]>,
    /// The points of runs that did not converge.
    pub failures: Vec<[f64; 2]>,
    /// Bars, each with its place across and its two ends.
    pub spreads: Vec<[f64; 3]>,
    /// Marks that stand beside points, and that the chart's notes explain.
    pub tags: Vec<([f64; 2], String)>,
    #[serde(skip)]
    pub style: Style,
    /// From [`Chart::paint`].
    pub brush: Brush,
}

#[derive(Clone, Debug, Serialize)]
pub struct Chart {
    pub title: Label,
    /// The horizontal and the vertical axis.
    pub variables: [Variable; 2],
    pub series: Vec<Series>,
    pub notes: Vec<Label>,
    /// Whether to show the slopes at which the curves end. Both axes must be logarithmic.
    pub shows_slopes: bool,
}

impl Chart {
    /// None if no point can be shown.
    pub fn new(title: Label, variables: [Variable; 2], series: Vec<Series>) -> Option<Self> {
        let mut chart = Self { title, variables, series: Vec::new(), notes: Vec::new(), shows_slopes: false };
        for mut series in series {
            series.failures.retain(|point| chart.can_show(point));
            series.tags.retain(|tag| chart.can_show(&tag.0));
            let is_shown = series.points.iter().chain(&series.failures).any(|point| chart.can_show(point));
            chart.series.extend(is_shown.then_some(series));
        }
        (!chart.series.is_empty()).then_some(chart)
    }

    fn can_show(&self, point: &[f64; 2]) -> bool {
        (0..2).all(|axis| {
            point[axis].is_finite() && (self.variables[axis].scale != Scale::Log || point[axis] > 0.0)
        })
    }

    /// Gives the curves of one name one brush in all the charts.
    pub fn paint<'c>(charts: impl IntoIterator<Item = &'c mut Self>) {
        let (mut charts, mut numbers): (Vec<&mut Self>, _) = (charts.into_iter().collect(), HashMap::new());
        // A curve is known by its name, and by how many curves before it in its chart have that name too.
        let mut number_curves = |chart: &&mut Self| -> Vec<usize> {
            let mut namesakes = HashMap::new();
            let number = |series: &Series| {
                let before =
                    *namesakes.entry(series.label.clone()).and_modify(|count| *count += 1).or_insert(0);
                let next = numbers.len();
                *numbers.entry((series.label.clone(), before)).or_insert(next)
            };
            chart.series.iter().map(number).collect()
        };
        let of_charts: Vec<Vec<usize>> = charts.iter().map(&mut number_curves).collect();
        let most = of_charts.iter().map(Vec::len).max().unwrap_or(0);
        for (chart, own) in charts.iter_mut().zip(of_charts) {
            for (series, number) in chart.series.iter_mut().zip(own) {
                series.brush = Brush::new(number, numbers.len(), most, series.style);
            }
        }
    }

    fn axis(&self, axis: usize) -> Axis {
        let bars = self
            .series
            .iter()
            .flat_map(|series| &series.spreads)
            .flat_map(|&[x, low, high]| [[x, low], [x, high]]);
        let points =
            self.series.iter().flat_map(|series| series.points.iter().chain(&series.failures).copied());
        let values = points.chain(bars).filter(|point| self.can_show(point)).map(|point| point[axis]);
        let needs_room =
            axis == 1 && (self.shows_slopes || self.series.iter().any(|series| !series.tags.is_empty()));
        let mut around =
            Axis::around(self.variables[axis].scale, values, if needs_room { 0.1 } else { 0.05 });
        around.ticks.clone_from(&self.variables[axis].ticks);
        around
    }

    /// Points that crowd above each other share one text, which has their tags from the top down.
    fn draw_tags(&self, inside: &Area, place: impl Fn([f64; 2]) -> [f64; 2]) -> Drawn {
        const RISE: f64 = 7.5;
        let mut tags: Vec<_> =
            self.series.iter().flat_map(|series| &series.tags).map(|tag| (place(tag.0), &*tag.1)).collect();
        tags.sort_by_cached_key(|&([x, y], _)| (sort::rising(x), sort::rising(y)));
        tags.chunk_by(|(a, _), (b, _)| a[0] == b[0] && b[1] - a[1] < 2.0 * RISE).try_for_each(|crowd| {
            let (mut texts, [x, y]): (Vec<&str>, _) = (crowd.iter().map(|tag| tag.1).collect(), crowd[0].0);
            texts.dedup();
            lettering::write(inside, &Label::words(texts.join(",")), [x, y - RISE], HPos::Center, 5.0 * RISE)
        })
    }
}

impl Panel for Chart {
    fn words(&self) -> (&Label, &[Label]) {
        (&self.title, &self.notes)
    }

    fn legend(&self) -> Vec<Entry> {
        let cross = self
            .series
            .iter()
            .any(|series| !series.failures.is_empty())
            .then(|| (Label::words("not converged"), None));
        self.series.iter().map(|series| (series.label.clone(), Some(series.brush))).chain(cross).collect()
    }

    fn sizes(&self) -> [[f64; 2]; 2] {
        [[side_margin(&self.axis(1), 60.0) + 90.0, 60.0 + BOTTOM_MARGIN], [282.0, 165.0 + BOTTOM_MARGIN]]
    }

    fn draw(&self, area: &Area) -> Drawn {
        let (axes, labels) =
            ([0, 1].map(|axis| self.axis(axis)), self.variables.each_ref().map(|it| &it.label));
        let margin = side_margin(&axes[1], size_of(area)[1] - BOTTOM_MARGIN);
        let frame = Frame { axes, labels, side: LabelAreaPosition::Left, has_grid: true };
        let mut plot = frame.draw(&area.margin(0, 0, 0, units(8.0)), margin, |_| Ok(()))?;
        let inside = plot.plotting_area().strip_coord_spec();
        let ([width, height], [across, up]) = (size_of(&inside), &frame.axes);
        let place = |[x, y]: [f64; 2]| [width * across.fraction(x), height * (1.0 - up.fraction(y))];
        let mut trails = Vec::new();
        for Series { points, failures, spreads, brush, .. } in &self.series {
            let pieces = || points.split(|point| !self.can_show(point)).filter(|piece| !piece.is_empty());
            plot.draw_series(pieces().map(|piece| brush.line(piece.iter().map(|&[x, y]| (x, y)).collect())))?;
            let bar =
                |&[x, low, high]: &[f64; 3]| ErrorBar::new_vertical(x, low, low, high, brush.pen(0.5), 0);
            plot.draw_series(spreads.iter().map(bar))?;
            let marked = pieces().flatten().rev().step_by(points.len().div_ceil(MOST_MARKERS).max(1));
            plot.draw_series(marked.map(|&[x, y]| brush.marker((x, y))))?;
            plot.draw_series(failures.iter().map(|&[x, y]| brush.cross((x, y))))?;
            trails.extend(
                pieces().chain(failures.chunks(1)).map(|piece| piece.iter().copied().map(place).collect()),
            );
        }
        if self.shows_slopes {
            slopes::draw(&inside, height / up.span() / (width / across.span()), &trails)?;
        }
        self.draw_tags(&inside, place)
    }
}
