//! A figure as PNG, drawn by `tiny-skia`.

use tiny_skia::{
    Color, FillRule, LineCap, LineJoin, Paint, Path, PathBuilder, Pixmap, PremultipliedColorU8, Stroke,
    StrokeDash, Transform,
};

use super::colour::{BLACK, Colour};
use super::figure::{Figure, Mark, Position, Raster, Text};
use super::font::Step;
use crate::error::{Error, Result};

const PIXELS_PER_POINT: f64 = 300.0 / 72.0;
/// A larger figure gets a lower resolution.
const MOST_PIXELS: f64 = 3e7;

pub fn drawing_failed(cause: impl std::fmt::Display) -> Error {
    Error::Invalid(format!("the plot could not be drawn: {cause}"))
}

pub fn encode(figure: &Figure) -> Result<Vec<u8>> {
    let scale = PIXELS_PER_POINT.min((MOST_PIXELS / (figure.size[0] * figure.size[1])).sqrt());
    let [width, height] = figure.size.map(|side| (side * scale).round() as u32);
    let mut pixmap = Pixmap::new(width, height).ok_or_else(|| drawing_failed("it is empty"))?;
    pixmap.fill(Color::WHITE);
    let to_pixels = Transform::from_scale(scale as f32, scale as f32);
    for mark in &figure.marks {
        match mark {
            Mark::Stroke(paths, pen) => {
                let stroke = Stroke {
                    width: pen.width as f32,
                    line_cap: LineCap::Round,
                    line_join: LineJoin::Round,
                    dash: StrokeDash::new(vec![pen.dash as f32; 2], 0.0),
                    ..Stroke::default()
                };
                for path in paths.iter().filter_map(|points| polyline(points)) {
                    pixmap.stroke_path(&path, &paint(pen.colour), &stroke, to_pixels, None);
                }
            }
            Mark::Fill(corners, colour) => {
                if let Some(path) = polyline(corners) {
                    pixmap.fill_path(&path, &paint(*colour), FillRule::Winding, to_pixels, None);
                }
            }
            Mark::Text(text) => draw_text(&mut pixmap, text, to_pixels),
            Mark::Raster(raster) => draw_raster(&mut pixmap, raster, scale),
        }
    }
    let colours: Vec<Colour> =
        pixmap.pixels().iter().map(|pixel| [pixel.red(), pixel.green(), pixel.blue()]).collect();
    encode_colours(width as usize, &colours, Some(scale))
}

fn paint([red, green, blue]: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, u8::MAX);
    paint
}

fn polyline(points: &[Position]) -> Option<Path> {
    let (mut path, ([x, y], rest)) = (PathBuilder::new(), points.split_first()?);
    path.move_to(*x as f32, *y as f32);
    rest.iter().for_each(|&[x, y]| path.line_to(x as f32, y as f32));
    path.finish()
}

fn draw_text(pixmap: &mut Pixmap, text: &Text, to_pixels: Transform) {
    for run in &text.line.runs {
        let ([a, b, c, d, e, f], unit) =
            (text.placement(run).map(|entry| entry as f32), run.font.unit() as f32);
        let placement = to_pixels.pre_concat(Transform::from_row(a, b, c, d, e, f));
        for glyph in &run.glyphs {
            let mut path = PathBuilder::new();
            for step in run.font.outline(glyph.id) {
                match step {
                    Step::Move([x, y]) => path.move_to(x, y),
                    Step::Line([x, y]) => path.line_to(x, y),
                    Step::Quadratic([control_x, control_y], [x, y]) => {
                        path.quad_to(control_x, control_y, x, y)
                    }
                    Step::Close => path.close(),
                }
            }
            if let Some(path) = path.finish() {
                let transform = placement.pre_translate(glyph.x as f32, 0.0).pre_scale(unit, unit);
                pixmap.fill_path(&path, &paint(BLACK), FillRule::Winding, transform, None);
            }
        }
    }
}

/// Each pixel takes the nearest colour. The first and the last row and column are always among them.
fn draw_raster(pixmap: &mut Pixmap, raster: &Raster, scale: f64) {
    let [[left, top], [across, down]] =
        [raster.corner, raster.size].map(|pair| pair.map(|length| (length * scale).round() as usize));
    let nearest = |pixel: usize, pixels: usize, colours: usize| {
        (pixel * (colours - 1) + pixels / 2) / (pixels - 1).max(1)
    };
    let width = pixmap.width() as usize;
    for (row, pixels) in pixmap.pixels_mut().chunks_exact_mut(width).skip(top).take(down).enumerate() {
        let first = nearest(row, down, raster.height()).min(raster.height() - 1) * raster.width;
        for (column, pixel) in pixels.iter_mut().skip(left).take(across).enumerate() {
            let [red, green, blue] =
                raster.colours[first + nearest(column, across, raster.width).min(raster.width - 1)];
            *pixel = PremultipliedColorU8::from_rgba(red, green, blue, u8::MAX).unwrap_or(*pixel);
        }
    }
}

/// With its resolution, the image has its size when it is included in a document.
pub fn encode_colours(width: usize, colours: &[Colour], pixels_per_point: Option<f64>) -> Result<Vec<u8>> {
    const POINTS_PER_METRE: f64 = 72.0 / 0.0254;
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, (colours.len() / width) as u32);
    encoder.set_color(png::ColorType::Rgb);
    let per_metre = pixels_per_point.map(|pixels| (pixels * POINTS_PER_METRE).round() as u32);
    encoder.set_pixel_dims(per_metre.map(|xppu| png::PixelDimensions {
        xppu,
        yppu: xppu,
        unit: png::Unit::Meter,
    }));
    let mut writer = encoder.write_header().map_err(drawing_failed)?;
    writer.write_image_data(colours.as_flattened()).and_then(|()| writer.finish()).map_err(drawing_failed)?;
    Ok(bytes)
}
