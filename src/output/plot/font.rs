//! Setting a label in the built-in font, DejaVu Serif Condensed. Lengths are in ems, and y points up.

use std::sync::LazyLock;

use ttf_parser::{Face, GlyphId, OutlineBuilder};

use crate::output::label::{Label, Level};

const SCRIPT_SIZE: f64 = 0.72;
/// The room that a slanted letter needs before an upright one.
const ITALIC_CORRECTION: f64 = 0.05;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Font {
    Upright,
    Italic,
}

pub enum Step {
    Move([f32; 2]),
    Line([f32; 2]),
    /// A control point and an end.
    Quadratic([f32; 2], [f32; 2]),
    Close,
}

impl Font {
    pub const ALL: [Self; 2] = [Self::Upright, Self::Italic];

    pub fn name(self) -> &'static str {
        ["DejaVuSerifCondensed", "DejaVuSerifCondensed-Italic"][self as usize]
    }

    pub fn data(self) -> &'static [u8] {
        [dejavu::serif_condensed::regular(), dejavu::serif_condensed::italic()][self as usize]
    }

    pub fn face(self) -> &'static Face<'static> {
        static FACES: LazyLock<[Face; 2]> = LazyLock::new(|| {
            Font::ALL.map(|font| Face::parse(font.data(), 0).expect("a built-in font parses"))
        });
        &FACES[self as usize]
    }

    /// The size of the unit that outlines are in.
    pub fn unit(self) -> f64 {
        1.0 / f64::from(self.face().units_per_em())
    }

    pub fn advance(self, glyph: u16) -> f64 {
        f64::from(self.face().glyph_hor_advance(GlyphId(glyph)).unwrap_or(0)) * self.unit()
    }

    pub fn outline(self, glyph: u16) -> Vec<Step> {
        let mut outline = Outline(Vec::new());
        self.face().outline_glyph(GlyphId(glyph), &mut outline);
        outline.0
    }
}

struct Outline(Vec<Step>);

impl OutlineBuilder for Outline {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0.push(Step::Move([x, y]));
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0.push(Step::Line([x, y]));
    }

    fn quad_to(&mut self, control_x: f32, control_y: f32, x: f32, y: f32) {
        self.0.push(Step::Quadratic([control_x, control_y], [x, y]));
    }

    /// TrueType outlines have no cubics.
    fn curve_to(&mut self, _: f32, _: f32, _: f32, _: f32, x: f32, y: f32) {
        self.line_to(x, y);
    }

    fn close(&mut self) {
        self.0.push(Step::Close);
    }
}

pub struct Glyph {
    pub id: u16,
    pub symbol: char,
    /// From the start of its run, in the run's own ems.
    pub x: f64,
}

/// Glyphs of one font and size, side by side.
pub struct Run {
    pub font: Font,
    pub size: f64,
    pub start: [f64; 2],
    pub glyphs: Vec<Glyph>,
}

/// A label on one line.
pub struct Line {
    pub runs: Vec<Run>,
    pub width: f64,
    pub plain: String,
}

impl Line {
    pub fn of(label: &Label) -> Self {
        let (mut runs, mut width) = (Vec::<Run>::new(), 0.0);
        for span in label.spans() {
            let font = if span.is_italic { Font::Italic } else { Font::Upright };
            let (size, rise) = match span.level {
                Level::Base => (1.0, 0.0),
                Level::Raised => (SCRIPT_SIZE, 0.42),
                Level::Lowered => (SCRIPT_SIZE, -0.2),
            };
            if runs.last().is_some_and(|last| last.font > font) && span.level != Level::Lowered {
                width += ITALIC_CORRECTION;
            }
            let (mut glyphs, mut x) = (Vec::new(), 0.0);
            for symbol in span.text.chars() {
                let find = |symbol| font.face().glyph_index(symbol).map(|id| (id.0, symbol));
                let (id, symbol) =
                    find(symbol).or_else(|| find(char::REPLACEMENT_CHARACTER)).unwrap_or((0, '?'));
                glyphs.push(Glyph { id, symbol, x });
                x += font.advance(id);
            }
            runs.push(Run { font, size, start: [width, rise], glyphs });
            width += size * x;
        }
        Self { runs, width, plain: label.plain() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::method::Measure;
    use crate::output::notation;

    #[test]
    fn the_font_has_every_symbol_of_the_measures() {
        let line = Line::of(&Label::list(Measure::ALL.map(notation::measure)));
        let mut glyphs = line.runs.iter().flat_map(|run| &run.glyphs);
        assert!(glyphs.all(|glyph| glyph.id != 0 && glyph.symbol != char::REPLACEMENT_CHARACTER));
        assert_eq!(Line::of(&Label::words("網")).runs[0].glyphs[0].symbol, char::REPLACEMENT_CHARACTER);
    }
}
