//! A field over a window of the domain, with a colour bar.

use plotters::prelude::*;

use super::axis::{Axis, Scale};
use super::backend::{Area, Drawn, Image, size_of, units};
use super::frame::{BOTTOM_MARGIN, Frame, Plot, side_margin};
use super::look::Look;
use super::page::{Entry, Panel};
use super::save::{MOST_PIXELS, PIXELS_PER_POINT, encode_png};
use crate::error::Result;
use crate::output::label::Label;
use crate::output::section::Grid;

/// The least length of the picture's longer side, and the usual one.
const SIDES: [f64; 2] = [60.0, 190.0];
/// The frame stands off the window by this share, so that it does not cover a boundary layer.
const STAND_OFF: f64 = 0.02;
const BAR_WIDTH: f64 = 8.0;

pub struct HeatMap {
    grid: Grid,
    /// The picture's sides over its longer one.
    shares: [f64; 2],
    axes: [Axis; 3],
    /// The field and the bar.
    images: [Vec<u8>; 2],
}

impl HeatMap {
    /// `sample` gets the pixels that 300 dpi need across and up. A very thin window is stretched until it can be seen.
    pub fn new(extents: [f64; 2], look: &Look, sample: impl FnOnce([usize; 2]) -> Grid) -> Result<Self> {
        let shares = extents.map(|extent| extent / extents[0].max(extents[1]));
        let shares =
            if shares[0].min(shares[1]) < 0.1 { [1.0, 0.8] } else { shares.map(|share| share.max(0.4)) };
        let side = look.size.map_or(SIDES[1], |size| (size.0[0] / shares[0]).min(size.0[1] / shares[1]));
        let pixels = |length: f64| (length * PIXELS_PER_POINT.min(MOST_PIXELS.sqrt() / side)).ceil() as usize;
        let grid = sample(shares.map(|share| pixels(share * side)));
        let [across, up] = grid.bounds.map(|ends| Axis::around(Scale::Linear, ends.into_iter(), STAND_OFF));
        let bar =
            Axis::around(if grid.is_log { Scale::Log } else { Scale::Linear }, grid.range.into_iter(), 0.0);
        let colour = |share: f64| {
            if share.is_nan() { [255; 3] } else { ViridisRGB::get_color(share.clamp(0.0, 1.0)).rgb().into() }
        };
        let field = encode_png(
            grid.counts,
            grid.values.iter().map(|&value| colour(bar.fraction(value))),
            PIXELS_PER_POINT,
            None,
        )?;
        let [width, height] = [pixels(BAR_WIDTH), grid.counts[1]];
        let ramp =
            (0..width * height).map(|pixel| colour(1.0 - ((pixel / width) as f64 + 0.5) / height as f64));
        let images = [field, encode_png([width, height], ramp, PIXELS_PER_POINT, None)?];
        Ok(Self { grid: Grid { values: Vec::new(), ..grid }, shares, axes: [across, up, bar], images })
    }

    /// The room on the left of the frame and on its right, which is widest with the most ticks.
    fn margins(&self) -> [f64; 2] {
        [side_margin(&self.axes[1], f64::MAX), 2.0 * BAR_WIDTH + side_margin(&self.axes[2], f64::MAX)]
    }

    fn draw_field(&self, plot: &mut Plot, sides: [f64; 2]) -> Drawn {
        let Grid { bounds: [[left, right], [bottom, top]], cells, .. } = &self.grid;
        plot.plotting_area().draw(&Image([(*left, *top), (*right, *bottom)], &self.images[0]))?;
        let fineness = (sides[0] * sides[1] / cells.len() as f64).sqrt();
        let pen = WHITE.stroke_width(units((0.05 * fineness).clamp(0.05, 0.3)) as u32);
        let outline = |corners: &Vec<[f64; 2]>| {
            corners.iter().chain(corners.first()).map(|&[x, y]| (x, y)).collect::<Vec<_>>()
        };
        plot.draw_series(cells.iter().map(|corners| PathElement::new(outline(corners), pen))).map(drop)
    }
}

impl Panel for HeatMap {
    fn words(&self) -> (&Label, &[Label]) {
        (&self.grid.title, &[])
    }

    fn legend(&self) -> Vec<Entry> {
        Vec::new()
    }

    fn sizes(&self) -> [[f64; 2]; 2] {
        SIDES.map(|side| {
            [
                self.margins().iter().sum::<f64>() + side * self.shares[0],
                BOTTOM_MARGIN + side * self.shares[1],
            ]
        })
    }

    fn draw(&self, area: &Area) -> Drawn {
        let ([left, right], [width, height], [across, up, bar]) =
            (self.margins(), size_of(area), self.axes.clone());
        let side = ((width - left - right) / self.shares[0]).min((height - BOTTOM_MARGIN) / self.shares[1]);
        let (sides, [x, y, symbol]) = (self.shares.map(|share| share * side), &self.grid.labels);
        let (spare, below) =
            (units((width - left - right - sides[0]) / 2.0), units(height - BOTTOM_MARGIN - sides[1]));
        let (picture, beside) =
            area.margin(0, below, spare, spare).split_horizontally(units(left + sides[0]));
        let [up_margin, bar_margin] = [&up, &bar].map(|axis| side_margin(axis, sides[1]));
        let frame =
            Frame { axes: [across, up], labels: [x, y], side: LabelAreaPosition::Left, has_grid: false };
        frame.draw(&picture.margin(0, 0, units(left - up_margin), 0), up_margin, |plot| {
            self.draw_field(plot, sides)
        })?;

        let image = Image([(0.0, bar.range[1]), (1.0, bar.range[0])], &self.images[1]);
        let mut level = Axis::around(Scale::Linear, [0.0, 1.0].into_iter(), 0.0);
        // Its one tick lies off the axis.
        level.ticks.push((2.0, Label::default()));
        let frame = Frame {
            axes: [level, bar],
            labels: [&Label::default(), symbol],
            side: LabelAreaPosition::Right,
            has_grid: false,
        };
        let beside = beside.margin(0, 0, units(BAR_WIDTH), units(right - 2.0 * BAR_WIDTH - bar_margin));
        frame.draw(&beside, bar_margin, |plot| plot.plotting_area().draw(&image)).map(drop)
    }
}
