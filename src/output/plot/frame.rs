//! A rectangle with an axis along its bottom and one along its side.

use plotters::prelude::*;

use super::axis::Axis;
use super::backend::{Area, Drawn, Figure, size_of, units};
use super::lettering;
use super::text::{self, LINE_HEIGHT};
use crate::output::label::Label;

const TICK: f64 = 2.5;
/// The room that the ticks and the label below a frame take.
pub const BOTTOM_MARGIN: f64 = 2.0 * (TICK + LINE_HEIGHT) + 2.0;
const RULE: ShapeStyle = ShapeStyle { color: RGBAColor(0, 0, 0, 1.0), filled: false, stroke_width: 50 };

pub type Plot = ChartContext<'static, Figure, Cartesian2d<Axis, Axis>>;

pub struct Frame<'a> {
    pub axes: [Axis; 2],
    pub labels: [&'a Label; 2],
    /// Where the upright axis stands.
    pub side: LabelAreaPosition,
    pub has_grid: bool,
}

/// The room that an upright axis of this height needs beside it.
pub fn side_margin(axis: &Axis, height: f64) -> f64 {
    let ticks = axis.fitted(height, false).ticks;
    2.0 * TICK + ticks.iter().map(|tick| text::width(&tick.1)).fold(0.0, f64::max) + 3.0 + LINE_HEIGHT
}

impl Frame<'_> {
    /// Fills the area, of which `margin` is beside the frame. What `under` draws lies beneath the rules.
    pub fn draw(&self, area: &Area, margin: f64, under: impl FnOnce(&mut Plot) -> Drawn) -> Drawn<Plot> {
        let [width, height] = [size_of(area)[0] - margin, size_of(area)[1] - BOTTOM_MARGIN];
        let axes = [self.axes[0].fitted(width, true), self.axes[1].fitted(height, false)];
        let build = |major| {
            let mut builder = ChartBuilder::on(area);
            builder.x_label_area_size(units(BOTTOM_MARGIN)).set_label_area_size(self.side, units(margin));
            builder.build_cartesian_2d(axes[0].only(major), axes[1].only(major))
        };
        // plotters has ticks of one length, so the minor ones get a pass of their own.
        let (mut minor, mut plot) = (build(false)?, build(true)?);
        under(&mut plot)?;
        let mut mesh = minor.configure_mesh();
        mesh.disable_mesh().axis_style(RULE).set_all_tick_mark_size(units(0.6 * TICK)).draw()?;
        let share = (width / text::width(self.labels[0])).min((height + 8.0) / text::width(self.labels[1]));
        plot.configure_mesh()
            .bold_line_style(RGBAColor(228, 228, 228, self.has_grid.into()).stroke_width(40))
            .light_line_style(TRANSPARENT)
            .axis_style(RULE)
            .set_all_tick_mark_size(units(TICK))
            .label_style(lettering::font(1.0))
            .axis_desc_style(lettering::font(share))
            .x_desc(self.labels[0].markup())
            .y_desc(self.labels[1].markup())
            .draw()?;
        let ([left, right], [bottom, top]) = (axes[0].range, axes[1].range);
        plot.plotting_area().draw(&Rectangle::new([(left, top), (right, bottom)], RULE))?;
        Ok(plot)
    }
}
