//! A picture as a list of marks. Lengths are in points of 1/72 inch, from the top left corner.

use super::colour::Colour;
use super::font::{Line, Run};
use crate::output::label::Label;

pub const FONT_SIZE: f64 = 8.5;
pub const LINE_HEIGHT: f64 = 11.5;
/// The blank border of a figure.
pub const PADDING: f64 = 4.0;

pub type Position = [f64; 2];

#[derive(Clone, Copy, PartialEq)]
pub enum Align {
    Left,
    Centre,
    Right,
    /// Centred, and turned to read upwards.
    Upright,
}

/// Ends and corners are round.
#[derive(Clone, Copy)]
pub struct Pen {
    pub colour: Colour,
    pub width: f64,
    /// The length of the dashes and of the gaps; zero for a solid line.
    pub dash: f64,
}

impl Pen {
    pub const fn solid(colour: Colour, width: f64) -> Self {
        Self { colour, width, dash: 0.0 }
    }
}

pub enum Mark {
    Stroke(Vec<Vec<Position>>, Pen),
    Fill(Vec<Position>, Colour),
    Text(Text),
    Raster(Raster),
}

pub struct Text {
    pub line: Line,
    pub size: f64,
    /// The point that the text is aligned to, at the height of the middle of its digits.
    pub anchor: Position,
    pub align: Align,
}

impl Text {
    /// The map (x, y) ↦ (a x + c y + e, b x + d y + f) from a run's own ems to the figure, as `[a, b, c, d, e, f]`.
    pub fn placement(&self, run: &Run) -> [f64; 6] {
        const MIDDLE_OF_DIGITS: f64 = 0.36;
        let before = match self.align {
            Align::Left => 0.0,
            Align::Centre | Align::Upright => 0.5,
            Align::Right => 1.0,
        };
        let along = self.size * (run.start[0] - before * self.line.width);
        let (up, em, [x, y]) =
            (self.size * (run.start[1] - MIDDLE_OF_DIGITS), self.size * run.size, self.anchor);
        match self.align {
            Align::Upright => [0.0, -em, -em, 0.0, x - up, y - along],
            _ => [em, 0.0, 0.0, -em, x + along, y - up],
        }
    }
}

/// Colours in rows of `width`, stretched over a rectangle.
pub struct Raster {
    pub corner: Position,
    pub size: Position,
    pub width: usize,
    pub colours: Vec<Colour>,
}

impl Raster {
    pub fn height(&self) -> usize {
        self.colours.len() / self.width
    }
}

/// Later marks cover earlier ones, on white.
#[derive(Default)]
pub struct Figure {
    pub(super) size: Position,
    /// The height at which it lines up with its neighbours in a row.
    pub(super) body_top: f64,
    pub(super) marks: Vec<Mark>,
}

pub fn text_width(label: &Label) -> f64 {
    FONT_SIZE * Line::of(label).width
}

/// The lines of a text that is broken between words to fit a width.
pub fn wrapped(text: &Label, room: f64) -> Vec<Label> {
    let mut lines = Vec::<Label>::new();
    for word in text.split_at_spaces().iter().map(|word| word.shortened(44)) {
        match lines.last_mut().map(|line| (line.clone() + " " + word.clone(), line)) {
            Some((longer, line)) if text_width(&longer) <= room => *line = longer,
            _ => lines.push(word),
        }
    }
    lines
}

impl Figure {
    /// A figure that so far holds a title, wrapped to its width. Its height is for the caller to set.
    pub(super) fn titled(title: &Label, width: f64) -> Self {
        const MOST_LINES: usize = 4;
        let room = width - 2.0 * PADDING;
        let mut lines = wrapped(title, room);
        if lines.len() > MOST_LINES {
            lines.truncate(MOST_LINES);
            lines[MOST_LINES - 1] = lines[MOST_LINES - 1].clone() + " …";
        }
        let body_top = PADDING + 3.0 + LINE_HEIGHT * lines.len() as f64;
        let mut figure = Self { size: [width, body_top], body_top, marks: Vec::new() };
        for (index, line) in lines.iter().enumerate() {
            let middle = PADDING + LINE_HEIGHT * (index as f64 + 0.5);
            figure.text_within(line, [width / 2.0, middle], Align::Centre, room);
        }
        figure
    }

    /// The figures in rows of `columns`.
    pub fn grid(figures: Vec<Self>, columns: usize) -> Self {
        let width = figures.iter().map(|figure| figure.size[0]).fold(0.0, f64::max);
        let mut grid = Self { size: [width * columns.min(figures.len()) as f64, 0.0], ..Self::default() };
        let mut figures = figures.into_iter().peekable();
        while figures.peek().is_some() {
            let row: Vec<Self> = figures.by_ref().take(columns).collect();
            let body_top = grid.size[1] + row.iter().map(|figure| figure.body_top).fold(0.0, f64::max);
            for (column, mut figure) in row.into_iter().enumerate() {
                let top = body_top - figure.body_top;
                figure.transform(1.0, [width * column as f64, top]);
                grid.size[1] = grid.size[1].max(top + figure.size[1]);
                grid.marks.extend(figure.marks);
            }
        }
        grid
    }

    /// Scales all marks, and then moves them.
    pub(super) fn transform(&mut self, scale: f64, offset: Position) {
        let map = |point: &mut Position| *point = [0, 1].map(|axis| scale * point[axis] + offset[axis]);
        for mark in &mut self.marks {
            match mark {
                Mark::Stroke(paths, pen) => {
                    paths.iter_mut().flatten().for_each(map);
                    (pen.width, pen.dash) = (scale * pen.width, scale * pen.dash);
                }
                Mark::Fill(corners, _) => corners.iter_mut().for_each(map),
                Mark::Text(text) => {
                    map(&mut text.anchor);
                    text.size *= scale;
                }
                Mark::Raster(raster) => {
                    map(&mut raster.corner);
                    raster.size = raster.size.map(|side| scale * side);
                }
            }
        }
    }

    pub(super) fn line(&mut self, points: Vec<Position>, pen: Pen) {
        self.lines(vec![points], pen);
    }

    pub(super) fn lines(&mut self, mut paths: Vec<Vec<Position>>, pen: Pen) {
        paths.retain(|path| path.len() > 1);
        if !paths.is_empty() {
            self.marks.push(Mark::Stroke(paths, pen));
        }
    }

    pub(super) fn text(&mut self, label: &Label, anchor: Position, align: Align) {
        self.text_within(label, anchor, align, f64::INFINITY);
    }

    /// In a smaller size, if it would be longer than `room`.
    pub(super) fn text_within(&mut self, label: &Label, anchor: Position, align: Align, room: f64) {
        if !label.is_empty() {
            let line = Line::of(label);
            self.marks.push(Mark::Text(Text { size: FONT_SIZE.min(room / line.width), line, anchor, align }));
        }
    }
}
