//! A field over a window of the domain, with a colour bar.

use super::axis::{Axis, Room, Scale};
use super::colour::{self, Colour, WHITE};
use super::figure::{Align, Figure, LINE_HEIGHT, Mark, PADDING, Pen, Position, Raster};
use super::frame::{BOTTOM_MARGIN, Frame, RULE, TICK_ROOM, side_margin, tick_length};
use super::look::Look;
use super::pixels::Pixels;
use super::window::{AXES, Corner, Window};
use crate::error::{Result, ensure};
use crate::mesh::Mesh;
use crate::output::field::Field;
use crate::output::label::Label;
use crate::output::notation;
use crate::solver::Solution;

/// The length of the picture's longer side, on the figure and in pixels.
const USUAL_SIDE: f64 = 190.0;
const SMALLEST_SIDE: f64 = 60.0;
const PIXELS: f64 = 800.0;
/// The frame stands off the window by this share, so that it does not cover a boundary layer.
const STAND_OFF: f64 = 0.02;
const BAR_GAP: f64 = 8.0;
const BAR_WIDTH: f64 = 8.0;
/// The edges of more cells than this would fill the picture.
const MOST_CELLS_DRAWN: usize = 150_000;

pub struct HeatMap {
    pub field: Field,
    /// That of the colours. A logarithmic one shows the field's size.
    pub scale: Scale,
    pub window: Window,
    pub shows_mesh: bool,
}

/// All of a heat map that does not depend on the figure's size.
struct Picture {
    width: usize,
    colours: Vec<Colour>,
    bar: Axis,
    bar_label: Label,
    /// The outline of each cell, if they are drawn.
    cells: Vec<Vec<Corner>>,
}

impl HeatMap {
    pub fn check(&self, mesh: &Mesh) -> Result<()> {
        ensure!(
            !self.shows_mesh || self.window.sections(mesh).nth(MOST_CELLS_DRAWN).is_none(),
            Invalid,
            "the mesh cannot be drawn with more than {MOST_CELLS_DRAWN} cells in view; zoom in"
        );
        Ok(())
    }

    /// The picture's sides over its longer one. A very thin window is stretched until it can be seen.
    fn shares(&self) -> [f64; 2] {
        let [low, high] = self.window.bounds;
        let extents = self.window.axes.map(|axis| high[axis] - low[axis]);
        let shares = extents.map(|extent| extent / extents[0].max(extents[1]));
        if shares[0].min(shares[1]) < 0.1 { [1.0, 0.8] } else { shares.map(|share| share.max(0.4)) }
    }

    pub fn figure(&self, solution: &Solution, title: &Label, look: &Look) -> Figure {
        let (mesh, counts) = (solution.mesh(), self.shares().map(|share| (share * PIXELS).round() as usize));
        let pixels = Pixels::sample(solution, self.field, &self.window, counts, self.scale == Scale::Log);
        let (bar, colours) = pixels.colours();
        let picture = Picture {
            width: counts[0],
            colours,
            bar,
            bar_label: self.field.symbol(self.scale == Scale::Log),
            cells: if self.shows_mesh { self.window.sections(mesh).collect() } else { Vec::new() },
        };
        let plane = self.window.fixed_axes(mesh.dim()).map(|axis| {
            Label::math(format!("{} = {}", AXES[axis], notation::coordinate(self.window.bounds[0][axis])))
        });
        let title = Label::list([title.clone()].into_iter().chain(plane));
        look.fit(&title, |title, size| self.draw(&picture, title, size))
    }

    fn draw(&self, picture: &Picture, title: &Label, size: Option<Position>) -> Figure {
        let (Window { axes: [across, up], bounds: [low, high] }, shares) = (&self.window, self.shares());
        let axes = [*across, *up]
            .map(|axis| Axis::around(Scale::Linear, [low[axis], high[axis]].into_iter(), STAND_OFF));
        // The margins are widest with the most ticks.
        let tallest = size.map_or(USUAL_SIDE * shares[1], |size| size[1]);
        let (left, right) =
            (side_margin(&axes[1], tallest), BAR_GAP + BAR_WIDTH + side_margin(&picture.bar, tallest));
        let width = size.map_or(left + USUAL_SIDE * shares[0] + right, |size| size[0]);
        let mut figure = Figure::titled(title, width);
        let around = [left + right, figure.body_top + BOTTOM_MARGIN + PADDING];
        let longest = |size: Position| {
            (0..2).map(|axis| (size[axis] - around[axis]) / shares[axis]).fold(f64::MAX, f64::min)
        };
        let sides = shares.map(|share| share * size.map_or(USUAL_SIDE, longest).max(SMALLEST_SIDE));
        figure.size = [width.max(around[0] + sides[0]), around[1] + sides[1]];
        let corner = [left + (figure.size[0] - around[0] - sides[0]) / 2.0, figure.body_top];
        let frame = Frame { corner, size: sides, axes };

        figure.marks.push(Mark::Raster(Raster {
            corner: frame.place([low[*across], high[*up]]),
            size: sides.map(|side| side / (1.0 + 2.0 * STAND_OFF)),
            width: picture.width,
            colours: picture.colours.clone(),
        }));
        let outline = |corners: &Vec<Corner>| {
            let closed = corners.iter().chain(corners.first());
            closed.map(|corner| frame.place([corner.point[*across], corner.point[*up]])).collect()
        };
        let fineness = (sides[0] * sides[1] / picture.cells.len().max(1) as f64).sqrt();
        figure.lines(
            picture.cells.iter().map(outline).collect(),
            Pen::solid(WHITE, (0.05 * fineness).clamp(0.05, 0.3)),
        );
        frame.draw(&mut figure, [&Label::math(AXES[*across]), &Label::math(AXES[*up])], false);
        colour_bar(&mut figure, &frame, picture);
        figure
    }
}

fn colour_bar(figure: &mut Figure, frame: &Frame, Picture { bar, bar_label, .. }: &Picture) {
    let ([right, top], height) = (frame.at([1.0, 1.0]), frame.size[1]);
    let colours = (0..256).rev().map(|step| colour::ramp(f64::from(step) / 255.0)).collect();
    figure.marks.push(Mark::Raster(Raster {
        corner: [right + BAR_GAP, top],
        size: [BAR_WIDTH, height],
        width: 1,
        colours,
    }));
    let edge = right + BAR_GAP + BAR_WIDTH;
    for tick in bar.ticks(Room::Up(height)) {
        let y = frame.at([1.0, bar.fraction(tick.value)])[1];
        figure.line(vec![[edge, y], [edge + tick_length(&tick), y]], RULE);
        figure.text(&tick.label, [edge + TICK_ROOM, y], Align::Left);
    }
    let beside = [edge + side_margin(bar, height) - PADDING - LINE_HEIGHT / 2.0, top + height / 2.0];
    figure.text_within(bar_label, beside, Align::Upright, frame.room_beside());
}
