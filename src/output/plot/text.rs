//! Setting labels in the built-in font, DejaVu Serif Condensed.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use plotters::style::text_anchor::Pos;
use plotters_backend::BackendTextStyle;
use ttf_parser::{Face, GlyphId, OutlineBuilder};

use crate::output::label::{Label, Level};

pub const FONT_SIZE: f64 = 8.5;
/// As plotters sets a legend.
pub const LINE_HEIGHT: f64 = 1.25 * FONT_SIZE;
/// The upright font and the italic one.
pub const FONTS: [fn() -> &'static [u8]; 2] =
    [dejavu::serif_condensed::regular, dejavu::serif_condensed::italic];
const UNITS_PER_EM: f64 = 2048.0;

static FACES: LazyLock<[Face; 2]> =
    LazyLock::new(|| FONTS.map(|font| Face::parse(font(), 0).expect("a built-in font parses")));

/// Characters of one font and size. Lengths are in ems, but each glyph's place is in its font's units.
struct Run {
    font: usize,
    size: f64,
    start: [f64; 2],
    glyphs: Vec<(char, GlyphId, u32)>,
}

/// A label's runs, and its width.
fn set(label: &Label) -> (Vec<Run>, f64) {
    let (mut runs, mut width) = (Vec::<Run>::new(), 0.0);
    for span in label.spans() {
        let (font, mut x) = (usize::from(span.is_italic), 0);
        let (size, rise) = [(1.0, 0.0), (0.72, 0.42), (0.72, -0.2)][span.level as usize];
        // A slanted letter needs room before an upright one.
        width += 0.05
            * f64::from(runs.last().is_some_and(|last| last.font > font) && span.level != Level::Lowered);
        let find = |symbol| Some((symbol, FACES[font].glyph_index(symbol)?));
        let glyphs =
            span.text.chars().filter_map(|symbol| find(symbol).or(find('\u{FFFD}'))).map(|(symbol, id)| {
                let next = x + u32::from(FACES[font].glyph_hor_advance(id).unwrap_or(0));
                (symbol, id, std::mem::replace(&mut x, next))
            });
        runs.push(Run { font, size, start: [width, rise], glyphs: glyphs.collect() });
        width += size * f64::from(x) / UNITS_PER_EM;
    }
    (runs, width)
}

pub fn width(label: &Label) -> f64 {
    FONT_SIZE * set(label).1
}

pub struct Text {
    label: Label,
    size: f64,
    /// The point that it is aligned to, at the height of the middle of its digits.
    anchor: [f64; 2],
    /// 0, 1 or 2, if that is its start, middle or end.
    side: usize,
    is_upright: bool,
}

impl Text {
    /// Any turned text reads upwards.
    pub fn new(label: Label, size: f64, [x, y]: [f64; 2], style: &impl BackendTextStyle) -> Self {
        let Pos { h_pos, v_pos } = style.anchor();
        let (down, (right, below)) =
            ([0.4, 0.0, -0.7][v_pos as usize] * size, style.transform().transform(0, 1));
        let anchor = [x + down * f64::from(right), y + down * f64::from(below)];
        Self { label, size, anchor, side: [0, 2, 1][h_pos as usize], is_upright: right != 0 }
    }

    /// With `outlines`, the glyphs are shapes that it defines, and the text lies unseen over them, to be searched.
    pub fn svg(&self, mut outlines: Option<&mut BTreeMap<String, String>>) -> String {
        let escape = |text: String| html_escape::encode_text(&text).into_owned();
        let (Self { size, anchor: [x, y], side, .. }, (runs, width)) = (self, set(&self.label));
        let turn = if self.is_upright { format!("rotate(-90 {x:.2} {y:.2})") } else { String::new() };
        let mut svg = String::new();
        for Run { font, size: share, start: [along, up], glyphs } in runs {
            let [x, y] = [x + size * (along - width * *side as f64 / 2.0), y + size * (0.36 - up)];
            let (place, em) = (format!("{turn} translate({x:.2} {y:.2})"), size * share);
            let Some(outlines) = &mut outlines else {
                let (slant, text) =
                    (["normal", "italic"][font], escape(glyphs.iter().map(|glyph| glyph.0).collect()));
                svg += &format!(
                    r#"<text transform="{place}" font-size="{em}" font-style="{slant}">{text}</text>"#
                );
                continue;
            };
            svg += &format!(r#"<g transform="{} scale({1:.6} -{1:.6})">"#, place.trim(), em / UNITS_PER_EM);
            for (_, id, x) in glyphs.into_iter().filter(|glyph| glyph.0 != ' ') {
                let name = format!("{}{}", ["g", "i"][font], id.0);
                svg += &format!(r##"<use xlink:href="#{name}" x="{x}"/>"##);
                outlines.entry(name).or_insert_with(|| Outline::of(font, id));
            }
            svg += "</g>";
        }
        let (side, plain) = (["start", "middle", "end"][*side], escape(self.label.plain()));
        let place = format!(r#"x="{x:.2}" y="{y:.2}" dy=".36em" text-anchor="{side}" transform="{turn}""#);
        svg.extend(
            outlines.map(|_| format!(r#"<text {place} font-size="{size}" opacity="0">{plain}</text>"#)),
        );
        svg.replace(r#" transform="""#, "") + "\n"
    }
}

/// A glyph as an SVG path.
struct Outline(String);

impl Outline {
    fn of(font: usize, glyph: GlyphId) -> String {
        let mut outline = Self(String::new());
        FACES[font].outline_glyph(glyph, &mut outline);
        outline.0
    }
}

impl OutlineBuilder for Outline {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0 += &format!("M{x} {y}");
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0 += &format!("L{x} {y}");
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.0 += &format!("Q{x1} {y1} {x} {y}");
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.0 += &format!("C{x1} {y1} {x2} {y2} {x} {y}");
    }

    fn close(&mut self) {
        self.0 += "Z";
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::method::Measure;
    use crate::output::notation;

    #[test]
    fn the_font_has_every_symbol_of_the_measures() {
        let lacks = |label: Label| {
            set(&label).0.iter().flat_map(|run| &run.glyphs).any(|glyph| glyph.0 == '\u{FFFD}')
        };
        assert!(!lacks(Label::list(Measure::ALL.map(notation::measure))) && lacks(Label::words("網")));
    }
}
