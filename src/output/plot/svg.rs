//! A figure as SVG. It holds the outlines of its glyphs, and over them the text itself, unseen, to be searched.

use std::collections::BTreeSet;

use base64::Engine;

use super::colour::Colour;
use super::figure::{Align, Figure, Mark, Position, Raster, Text};
use super::font::{Font, Step};
use super::png::encode_colours;
use crate::error::Result;

pub fn encode(figure: &Figure) -> Result<String> {
    let (mut body, mut glyphs) = (String::new(), BTreeSet::new());
    for mark in &figure.marks {
        body += &match mark {
            Mark::Stroke(paths, pen) => {
                let dashes = if pen.dash > 0.0 {
                    format!(" stroke-dasharray=\"{}\"", short(pen.dash))
                } else {
                    String::new()
                };
                let data: String = paths.iter().map(|path| format!("M{}", points(path))).collect();
                let (colour, width) = (hex(pen.colour), short(pen.width));
                format!(
                    "<path d=\"{data}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\"{dashes}/>\n"
                )
            }
            Mark::Fill(corners, colour) => {
                format!("<polygon points=\"{}\" fill=\"{}\"/>\n", points(corners), hex(*colour))
            }
            Mark::Text(text) => text_element(text, &mut glyphs),
            Mark::Raster(raster) => image(raster)?,
        };
    }
    let outlines: String = glyphs.into_iter().map(|(font, glyph)| outline(font, glyph)).collect();
    let [width, height] = figure.size.map(short);
    Ok(format!(
        "<svg width=\"{width}pt\" height=\"{height}pt\" viewBox=\"0 0 {width} {height}\" stroke-linecap=\"round\" \
         stroke-linejoin=\"round\" font-family=\"serif\" xmlns=\"http://www.w3.org/2000/svg\" \
         xmlns:xlink=\"http://www.w3.org/1999/xlink\">\n\
         <defs>\n{outlines}</defs>\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{body}</svg>\n"
    ))
}

/// To a hundredth.
fn short(value: f64) -> f64 {
    (100.0 * value).round() / 100.0 + 0.0
}

fn points(points: &[Position]) -> String {
    points.iter().map(|&[x, y]| format!("{},{}", short(x), short(y))).collect::<Vec<_>>().join(" ")
}

fn hex([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn glyph_name(font: Font, glyph: u16) -> String {
    format!("{}{glyph}", if font == Font::Italic { 'i' } else { 'g' })
}

fn outline(font: Font, glyph: u16) -> String {
    let step = |step: Step| match step {
        Step::Move([x, y]) => format!("M{x} {y}"),
        Step::Line([x, y]) => format!("L{x} {y}"),
        Step::Quadratic([control_x, control_y], [x, y]) => format!("Q{control_x} {control_y} {x} {y}"),
        Step::Close => "Z".to_owned(),
    };
    let data: String = font.outline(glyph).into_iter().map(step).collect();
    format!("<path id=\"{}\" d=\"{data}\"/>\n", glyph_name(font, glyph))
}

fn text_element(text: &Text, used: &mut BTreeSet<(Font, u16)>) -> String {
    let mut element = String::new();
    for run in &text.line.runs {
        let ([linear @ .., e, f], unit) = (text.placement(run), run.font.unit());
        let [a, b, c, d] = linear.map(|entry| (1e6 * entry * unit).round() / 1e6);
        element += &format!("<g transform=\"matrix({a} {b} {c} {d} {} {})\">", short(e), short(f));
        for glyph in run.glyphs.iter().filter(|glyph| !glyph.symbol.is_whitespace()) {
            used.insert((run.font, glyph.id));
            let (name, x) = (glyph_name(run.font, glyph.id), (glyph.x / unit).round());
            element += &format!("<use xlink:href=\"#{name}\" x=\"{x}\"/>");
        }
        element += "</g>";
    }
    let [x, y] = text.anchor.map(short);
    let alignment = match text.align {
        Align::Left => String::new(),
        Align::Centre => " text-anchor=\"middle\"".to_owned(),
        Align::Right => " text-anchor=\"end\"".to_owned(),
        Align::Upright => format!(" text-anchor=\"middle\" transform=\"rotate(-90 {x} {y})\""),
    };
    let (size, plain) =
        (short(text.size), text.line.plain.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;"));
    format!(
        "{element}\n<text x=\"{x}\" y=\"{y}\" dy=\".36em\" font-size=\"{size}\" opacity=\"0\"{alignment}>{plain}</text>\n"
    )
}

fn image(Raster { corner, size, width, colours }: &Raster) -> Result<String> {
    let [[x, y], [across, down]] = [corner, size].map(|pair| pair.map(short));
    let data = base64::engine::general_purpose::STANDARD.encode(encode_colours(*width, colours, None)?);
    Ok(format!(
        "<image x=\"{x}\" y=\"{y}\" width=\"{across}\" height=\"{down}\" preserveAspectRatio=\"none\" \
         xlink:href=\"data:image/png;base64,{data}\"/>\n"
    ))
}
