//! A picture as a list of marks, and its drawing as SVG or PNG.

use std::path::Path;
use std::sync::Once;

use base64::Engine;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::colour::{self, Colour};
use crate::error::{Error, Result, ensure};
use crate::output::file;

const FONT: &str = "DejaVu Sans, sans-serif";
const FONT_SIZE: f64 = 15.5;
const LINE_HEIGHT: f64 = 19.0;
/// `plotters` draws at whole coordinates and without smoothing, so it works at this multiple of the size.
const OVERSAMPLING: f64 = 4.0;

/// Pixels from the top left corner.
pub type Position = [f64; 2];

#[derive(Clone, Copy, PartialEq)]
pub enum Align {
    Left,
    Centre,
    Right,
    /// Centred, and turned to read upwards.
    Upright,
}

enum Mark {
    Line(Colour, f64),
    Polygon(Colour),
    Text(String, Align),
}

/// Colours in rows of `width`, stretched over a rectangle beneath the marks.
pub struct Raster {
    pub corner: Position,
    pub size: Position,
    pub width: usize,
    pub colours: Vec<Colour>,
}

pub struct Figure {
    size: Position,
    marks: Vec<(Mark, Vec<Position>)>,
    rasters: Vec<Raster>,
}

fn font(scale: f64) -> FontDesc<'static> {
    static REGISTER: Once = Once::new();
    REGISTER
        .call_once(|| _ = plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular()));
    (FONT, FONT_SIZE * scale).into_font()
}

fn is_svg(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"))
}

pub fn check_extension(path: &Path) -> Result<()> {
    let is_png = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png"));
    ensure!(
        is_png || is_svg(path) || file::is_stream(path),
        Invalid,
        "the plot {} must end in .png or .svg",
        path.display()
    );
    Ok(())
}

fn drawing_failed(cause: impl std::fmt::Display) -> Error {
    Error::Invalid(format!("the plot could not be drawn: {cause}"))
}

impl Figure {
    /// A figure with a title, wrapped to fit, above a body of the given size. Also gives the body's top.
    pub fn titled(title: &str, [width, height]: Position) -> (Self, f64) {
        let mut lines: Vec<String> = Vec::new();
        for word in title.split_whitespace().map(|word| shorten(word, 44)) {
            match lines.last_mut() {
                Some(line) if Self::text_width(&format!("{line} {word}")) < width - 24.0 => {
                    *line += &format!(" {word}")
                }
                _ => lines.push(word),
            }
        }
        lines.truncate(4);
        let top = 18.0 + LINE_HEIGHT * lines.len() as f64;
        let mut figure =
            Self { size: [width.ceil(), (top + height).ceil()], marks: Vec::new(), rasters: Vec::new() };
        for (index, line) in lines.iter().enumerate() {
            figure.text(line, [width / 2.0, 18.0 + LINE_HEIGHT * index as f64], Align::Centre);
        }
        (figure, top)
    }

    /// The figures in rows of `columns`.
    pub fn grid(figures: Vec<Self>, columns: usize) -> Self {
        let cell = [0, 1].map(|axis| figures.iter().map(|figure| figure.size[axis]).fold(1.0, f64::max));
        let size =
            [cell[0] * columns.min(figures.len()) as f64, cell[1] * figures.len().div_ceil(columns) as f64];
        let mut grid = Self { size, marks: Vec::new(), rasters: Vec::new() };
        for (index, figure) in figures.into_iter().enumerate() {
            let offset =
                [cell[0] * (index % columns) as f64, cell[1] * (index / columns + 1) as f64 - figure.size[1]];
            let shift = |[x, y]: Position| [x + offset[0], y + offset[1]];
            grid.marks.extend(
                figure
                    .marks
                    .into_iter()
                    .map(|(mark, points)| (mark, points.into_iter().map(shift).collect())),
            );
            grid.rasters.extend(
                figure.rasters.into_iter().map(|raster| Raster { corner: shift(raster.corner), ..raster }),
            );
        }
        grid
    }

    pub fn text_width(text: &str) -> f64 {
        font(OVERSAMPLING).box_size(text).map_or(0.0, |(width, _)| f64::from(width) / OVERSAMPLING)
    }

    pub fn line(&mut self, points: Vec<Position>, colour: Colour, width: f64) {
        self.marks.push((Mark::Line(colour, width), points));
    }

    pub fn polygon(&mut self, corners: Vec<Position>, colour: Colour) {
        self.marks.push((Mark::Polygon(colour), corners));
    }

    /// Text whose middle is at the height of `position`.
    pub fn text(&mut self, text: &str, position: Position, align: Align) {
        if !text.is_empty() {
            let is_unprintable =
                |symbol: char| symbol.is_control() || matches!(symbol, '\u{FFFE}' | '\u{FFFF}');
            self.marks.push((Mark::Text(text.replace(is_unprintable, " "), align), vec![position]));
        }
    }

    pub fn raster(&mut self, raster: Raster) {
        self.rasters.push(raster);
    }

    /// Writes SVG or PNG, by the path's extension. A stream without one gets PNG.
    pub fn save(&self, path: &Path) -> Result<()> {
        check_extension(path)?;
        file::write(path, if is_svg(path) { self.svg()?.into_bytes() } else { self.png()? })
    }

    /// Writes `name.svg` and `name.png`.
    pub fn save_both(&self, folder: &Path, name: &str) -> Result<()> {
        ["svg", "png"].iter().try_for_each(|extension| self.save(&folder.join(format!("{name}.{extension}"))))
    }

    fn oversampled_size(&self) -> (u32, u32) {
        ((self.size[0] * OVERSAMPLING) as u32, (self.size[1] * OVERSAMPLING) as u32)
    }

    /// `text_drop` lowers text, which the bitmap backend sets higher than SVG viewers do.
    fn draw_marks<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>, text_drop: i32) -> Result<()> {
        for (mark, points) in &self.marks {
            let points: Vec<(i32, i32)> =
                points.iter().map(|point| point.map(|x| (x * OVERSAMPLING).round() as i32).into()).collect();
            let drawn = match *mark {
                // Segment by segment, since a sharp corner of a wide path would be drawn as a spike.
                Mark::Line([r, g, b], width) => points.windows(2).try_for_each(|segment| {
                    area.draw(&PathElement::new(
                        segment,
                        RGBColor(r, g, b).stroke_width((width * OVERSAMPLING) as u32),
                    ))
                }),
                Mark::Polygon([r, g, b]) => area.draw(&Polygon::new(points, RGBColor(r, g, b).filled())),
                Mark::Text(ref text, align) => {
                    let (across, turn) = match align {
                        Align::Left => (HPos::Left, FontTransform::None),
                        Align::Centre => (HPos::Center, FontTransform::None),
                        Align::Right => (HPos::Right, FontTransform::None),
                        Align::Upright => (HPos::Center, FontTransform::Rotate270),
                    };
                    area.draw_text(
                        text,
                        &font(OVERSAMPLING).transform(turn).color(&BLACK).pos(Pos::new(across, VPos::Center)),
                        (points[0].0, points[0].1 + text_drop),
                    )
                }
            };
            drawn.map_err(drawing_failed)?;
        }
        area.present().map_err(drawing_failed)
    }

    fn svg(&self) -> Result<String> {
        let (mut drawn, (inner_width, inner_height)) = (String::new(), self.oversampled_size());
        self.draw_marks(
            &SVGBackend::with_string(&mut drawn, (inner_width, inner_height)).into_drawing_area(),
            0,
        )?;
        let [width, height] = self.size;
        let mut svg = format!(
            "<svg width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {inner_width} {inner_height}\" \
             xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\">\n\
             <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n"
        );
        for Raster { corner, size, width, colours } in &self.rasters {
            let [x, y, across, down] =
                [corner[0], corner[1], size[0], size[1]].map(|x| (x * OVERSAMPLING).round());
            svg += &format!(
                "<image x=\"{x}\" y=\"{y}\" width=\"{across}\" height=\"{down}\" preserveAspectRatio=\"none\" \
                 xlink:href=\"data:image/png;base64,{}\"/>\n",
                base64::engine::general_purpose::STANDARD.encode(encode_png(*width, colours)?)
            );
        }
        // The marks follow the opening tag that plotters wrote.
        Ok(svg + drawn.split_once('>').map_or("", |(_, marks)| marks.trim_start()))
    }

    /// At twice the figure's size, each pixel the mean of four drawn ones.
    fn png(&self) -> Result<Vec<u8>> {
        let size = self.oversampled_size();
        let (width, height) = (size.0 as usize, size.1 as usize);
        let mut pixels = vec![colour::WHITE; width * height];
        for raster in &self.rasters {
            let [[left, top], [across, down]] =
                [raster.corner, raster.size].map(|pair| pair.map(|x| (x * OVERSAMPLING).round() as usize));
            for (row, column) in (0..down).flat_map(|row| (0..across).map(move |column| (row, column))) {
                let source_row = row * (raster.colours.len() / raster.width) / down;
                pixels[(top + row) * width + left + column] =
                    raster.colours[source_row * raster.width + column * raster.width / across];
            }
        }
        self.draw_marks(&BitMapBackend::with_buffer(pixels.as_flattened_mut(), size).into_drawing_area(), 7)?;
        let mean = |index: usize| -> Colour {
            let first = index / (width / 2) * 2 * width + index % (width / 2) * 2;
            let four = [first, first + 1, first + width, first + width + 1].map(|pixel| pixels[pixel]);
            std::array::from_fn(|channel| {
                (four.iter().map(|pixel| u16::from(pixel[channel])).sum::<u16>() / 4) as u8
            })
        };
        encode_png(width / 2, &(0..pixels.len() / 4).map(mean).collect::<Vec<_>>())
    }
}

/// At most so many characters, with an ellipsis for the rest.
pub fn shorten(text: &str, most: usize) -> String {
    if text.chars().count() <= most {
        text.to_owned()
    } else {
        text.chars().take(most - 1).chain(['…']).collect()
    }
}

fn encode_png(width: usize, colours: &[Colour]) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width as u32, (colours.len() / width) as u32);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header().map_err(drawing_failed)?;
    writer.write_image_data(colours.as_flattened()).and_then(|()| writer.finish()).map_err(drawing_failed)?;
    Ok(bytes)
}
