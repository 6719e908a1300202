//! A backend for plotters that collects SVG. plotters counts in whole [units]; all other lengths are in points.

use std::convert::Infallible;

use plotters::coord::Shift;
use plotters::element::{Drawable, PointCollection};
use plotters::prelude::*;
use plotters_backend::{BackendCoord, BackendStyle, BackendTextStyle, DrawingErrorKind};

use super::text::Text;
use crate::output::label::Label;

/// Journals ask for no thinner line. One that should be is drawn paler instead.
const THINNEST: f64 = 0.25;

pub type Area = DrawingArea<Figure, Shift>;
pub type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<Infallible>>;
type Done<T = ()> = Result<T, DrawingErrorKind<Infallible>>;

pub fn units(points: f64) -> i32 {
    (100.0 * points).round() as i32
}

pub fn size_of(area: &Area) -> [f64; 2] {
    <[u32; 2]>::from(area.dim_in_pixel()).map(|side| f64::from(side) / 100.0)
}

#[derive(Default)]
pub struct Figure {
    /// As it is printed.
    pub(super) size: [f64; 2],
    /// It is laid out so many times larger than that.
    pub(super) zoom: f64,
    /// Elements, later ones on top. Each is its start, and then its end, which has its style.
    pub(super) shapes: Vec<[String; 2]>,
    pub(super) texts: Vec<Text>,
}

impl Figure {
    fn printed(&self, units: impl Into<f64>) -> f64 {
        (units.into() / self.zoom).round() / 100.0
    }

    fn points(&self, points: impl IntoIterator<Item = BackendCoord>) -> String {
        let pairs = points.into_iter().map(|(x, y)| format!("{},{}", self.printed(x), self.printed(y)));
        pairs.collect::<Vec<_>>().join(" ")
    }

    fn add(&mut self, start: String, style: &impl BackendStyle, is_filled: bool) -> Done {
        let ((red, green, blue), width) = (style.color().rgb, self.printed(style.stroke_width()));
        let colour = format!("#{red:02x}{green:02x}{blue:02x}");
        let end = match width {
            _ if is_filled => format!(r#"" fill="{colour}"/>"#),
            ..THINNEST => format!(
                r#"" stroke="{colour}" stroke-width="{THINNEST}" stroke-opacity="{}"/>"#,
                width / THINNEST
            ),
            _ => format!(r#"" stroke="{colour}" stroke-width="{width}"/>"#),
        };
        // Lines of one style make one path.
        match (self.shapes.last_mut().filter(|last| last[1] == end), start.strip_prefix(r#"<path d=""#)) {
            _ if style.color().alpha == 0.0 => {}
            (Some([last, _]), Some(more)) if last.starts_with("<path") => *last += more,
            _ => self.shapes.push([start, end]),
        }
        Ok(())
    }
}

impl DrawingBackend for Figure {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        self.size.map(|side| units(self.zoom * side) as u32).into()
    }

    fn ensure_prepared(&mut self) -> Done {
        Ok(())
    }

    fn present(&mut self) -> Done {
        Ok(())
    }

    fn draw_pixel(&mut self, at: BackendCoord, colour: plotters_backend::BackendColor) -> Done {
        self.draw_circle(at, 1, &colour, true)
    }

    fn draw_line<S: BackendStyle>(&mut self, from: BackendCoord, to: BackendCoord, style: &S) -> Done {
        self.draw_path([from, to], style)
    }

    fn draw_rect<S: BackendStyle>(
        &mut self,
        a: BackendCoord,
        b: BackendCoord,
        style: &S,
        fill: bool,
    ) -> Done {
        let corners = [a, (b.0, a.1), b, (a.0, b.1), a];
        if fill { self.fill_polygon(corners, style) } else { self.draw_path(corners, style) }
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        path: I,
        style: &S,
    ) -> Done {
        self.add(format!(r#"<path d="M{}"#, self.points(path)), style, false)
    }

    fn fill_polygon<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(
        &mut self,
        path: I,
        style: &S,
    ) -> Done {
        self.add(format!(r#"<polygon points="{}"#, self.points(path)), style, true)
    }

    fn draw_circle<S: BackendStyle>(&mut self, at: BackendCoord, radius: u32, style: &S, fill: bool) -> Done {
        let [x, y, radius] = [at.0, at.1, radius as i32].map(|length| self.printed(length));
        if radius == 0.0 {
            return Ok(());
        }
        self.add(format!(r#"<circle cx="{x}" cy="{y}" r="{radius}"#), style, fill)
    }

    /// The text is a [label's markup](Label::markup).
    fn draw_text<S: BackendTextStyle>(&mut self, text: &str, style: &S, (x, y): BackendCoord) -> Done {
        let (at, size) = ([x, y].map(|length| self.printed(length)), self.printed(style.size()));
        self.texts.extend((!text.is_empty()).then(|| Text::new(Label::of_markup(text), size, at, style)));
        Ok(())
    }

    /// plotters asks only to set a colour bar's numbers flush right. Without widths, they stay beside their ticks.
    fn estimate_text_size<S: BackendTextStyle>(&self, _: &str, style: &S) -> Done<(u32, u32)> {
        Ok((1, style.size() as u32))
    }
}

/// A PNG that is stretched from its top left corner to the opposite one.
pub struct Image<'a>(pub [(f64, f64); 2], pub &'a [u8]);

impl<'a> PointCollection<'a, (f64, f64)> for &'a Image<'_> {
    type Point = (f64, f64);
    type IntoIter = [(f64, f64); 2];

    fn point_iter(self) -> Self::IntoIter {
        self.0
    }
}

impl Drawable<Figure> for Image<'_> {
    fn draw<I: Iterator<Item = BackendCoord>>(&self, corners: I, figure: &mut Figure, _: (u32, u32)) -> Done {
        let [(x, y), (right, bottom)] = corners.collect::<Vec<_>>()[..] else { unreachable!("it has two") };
        let [x, y, width, height] = [x, y, right - x, bottom - y].map(|length| figure.printed(length));
        let data = base64::Engine::encode(&base64::prelude::BASE64_STANDARD, self.1);
        figure.shapes.push([
            format!(
                r#"<image x="{x}" y="{y}" width="{width}" height="{height}" preserveAspectRatio="none" "#
            ),
            format!(r#"image-rendering="optimizeSpeed" xlink:href="data:image/png;base64,{data}"/>"#),
        ]);
        Ok(())
    }
}
