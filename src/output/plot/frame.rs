//! A rectangle on a figure, with an axis along its bottom and one along its left side.

use super::axis::{Axis, Room, Tick};
use super::colour::{BLACK, LIGHT_GREY};
use super::figure::{Align, Figure, LINE_HEIGHT, PADDING, Pen, Position, text_width};
use crate::output::label::Label;

pub const RULE: Pen = Pen::solid(BLACK, 0.5);
const GRID: Pen = Pen::solid(LIGHT_GREY, 0.4);
/// From a frame to the labels of its ticks.
pub const TICK_ROOM: f64 = 5.0;
/// The room that the ticks and the label below a frame take.
pub const BOTTOM_MARGIN: f64 = TICK_ROOM + 2.0 * LINE_HEIGHT + 2.0;

pub struct Frame {
    pub corner: Position,
    pub size: Position,
    pub axes: [Axis; 2],
}

pub fn tick_length(tick: &Tick) -> f64 {
    if tick.label.is_empty() { 1.5 } else { 3.0 }
}

/// The room that an upright axis of this height needs beside it, up to the edge of the figure.
pub fn side_margin(axis: &Axis, height: f64) -> f64 {
    let widest = axis.ticks(Room::Up(height)).iter().map(|tick| text_width(&tick.label)).fold(0.0, f64::max);
    TICK_ROOM + widest + 3.0 + LINE_HEIGHT + PADDING
}

impl Frame {
    /// The position at the given fractions of the two axes.
    pub fn at(&self, [across, up]: [f64; 2]) -> Position {
        [self.corner[0] + across * self.size[0], self.corner[1] + (1.0 - up) * self.size[1]]
    }

    pub fn place(&self, point: [f64; 2]) -> Position {
        self.at([0, 1].map(|axis| self.axes[axis].fraction(point[axis])))
    }

    /// The longest that a label beside the frame may be, if it is to stay on the figure.
    pub fn room_beside(&self) -> f64 {
        self.size[1] + 2.0 * (self.corner[1] - 1.0).min(BOTTOM_MARGIN)
    }

    pub fn draw(&self, figure: &mut Figure, labels: [&Label; 2], has_grid: bool) {
        let (mut grid, mut rules) = (Vec::new(), Vec::new());
        for tick in self.axes[0].ticks(Room::Across(self.size[0])) {
            let [x, y] = self.at([self.axes[0].fraction(tick.value), 0.0]);
            grid.extend((!tick.label.is_empty()).then(|| vec![[x, y], [x, y - self.size[1]]]));
            rules.push(vec![[x, y], [x, y + tick_length(&tick)]]);
            // A label at the very end is nudged onto the figure.
            let middle = x.min(figure.size[0] - 1.0 - text_width(&tick.label) / 2.0);
            figure.text(&tick.label, [middle, y + TICK_ROOM + LINE_HEIGHT / 2.0], Align::Centre);
        }
        for tick in self.axes[1].ticks(Room::Up(self.size[1])) {
            let [x, y] = self.at([0.0, self.axes[1].fraction(tick.value)]);
            grid.extend((!tick.label.is_empty()).then(|| vec![[x, y], [x + self.size[0], y]]));
            rules.push(vec![[x, y], [x - tick_length(&tick), y]]);
            figure.text(&tick.label, [x - TICK_ROOM, y], Align::Right);
        }
        if has_grid {
            figure.lines(grid, GRID);
        }
        rules.push(
            [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.0, 0.0]].map(|corner| self.at(corner)).into(),
        );
        figure.lines(rules, RULE);

        let ([middle, bottom], [left, centre]) = (self.at([0.5, 0.0]), self.at([0.0, 0.5]));
        let below = [middle, bottom + BOTTOM_MARGIN - LINE_HEIGHT / 2.0];
        figure.text_within(labels[0], below, Align::Centre, self.size[0] + 2.0 * PADDING);
        let beside = [left - side_margin(&self.axes[1], self.size[1]) + PADDING + LINE_HEIGHT / 2.0, centre];
        figure.text_within(labels[1], beside, Align::Upright, self.room_beside());
    }
}
