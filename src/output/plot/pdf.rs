//! A figure as a PDF of one page, with the glyphs that it uses embedded as TrueType subsets.

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use pdf_writer::types::{CidFontType, FontFlags, LineCapStyle, LineJoinStyle, SystemInfo, UnicodeCmap};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref, Str};
use subsetter::GlyphRemapper;

use super::colour::Colour;
use super::figure::{Figure, Mark, Position, Raster, Text};
use super::font::Font;
use super::png::drawing_failed;
use crate::error::Result;

const IDENTITY: SystemInfo =
    SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

/// The glyphs of a font that the page shows, numbered anew.
struct Subset {
    font: Font,
    numbers: GlyphRemapper,
    /// What each new number stands for, so that the text can be searched and copied.
    symbols: Vec<(u16, char)>,
}

struct Document {
    pdf: Pdf,
    next: Ref,
    page: Content,
    subsets: [Subset; 2],
    images: Vec<(String, Ref)>,
}

pub fn encode(figure: &Figure) -> Result<Vec<u8>> {
    let subsets = Font::ALL.map(|font| Subset { font, numbers: GlyphRemapper::new(), symbols: Vec::new() });
    let mut document =
        Document { pdf: Pdf::new(), next: Ref::new(1), page: Content::new(), subsets, images: Vec::new() };
    let [width, height] = figure.size.map(|side| side as f32);
    // PDF's y points up.
    document.page.transform([1.0, 0.0, 0.0, -1.0, 0.0, height]);
    document.page.set_line_cap(LineCapStyle::RoundCap).set_line_join(LineJoinStyle::RoundJoin);
    figure.marks.iter().try_for_each(|mark| document.draw(mark))?;
    document.finish(Rect::new(0.0, 0.0, width, height))
}

fn compress(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).map_err(drawing_failed)
}

fn shares(colour: Colour) -> [f32; 3] {
    colour.map(|channel| f32::from(channel) / 255.0)
}

impl Document {
    fn draw(&mut self, mark: &Mark) -> Result<()> {
        match mark {
            Mark::Stroke(paths, pen) => {
                let [red, green, blue] = shares(pen.colour);
                self.page.set_stroke_rgb(red, green, blue).set_line_width(pen.width as f32);
                self.page.set_dash_pattern((pen.dash > 0.0).then_some(pen.dash as f32), 0.0);
                paths.iter().for_each(|path| self.trace(path));
                self.page.stroke();
            }
            Mark::Fill(corners, colour) => {
                let [red, green, blue] = shares(*colour);
                self.page.set_fill_rgb(red, green, blue);
                self.trace(corners);
                self.page.fill_nonzero();
            }
            Mark::Text(text) => self.show(text),
            Mark::Raster(raster) => self.paste(raster)?,
        }
        Ok(())
    }

    fn trace(&mut self, points: &[Position]) {
        for (index, point) in points.iter().enumerate() {
            let [x, y] = point.map(|length| ((100.0 * length).round() / 100.0) as f32);
            if index == 0 {
                self.page.move_to(x, y)
            } else {
                self.page.line_to(x, y)
            };
        }
    }

    fn show(&mut self, text: &Text) {
        self.page.set_fill_gray(0.0).begin_text();
        for run in &text.line.runs {
            let (subset, mut bytes) = (&mut self.subsets[run.font as usize], Vec::new());
            for glyph in &run.glyphs {
                let is_new = subset.numbers.get(glyph.id).is_none();
                let number = subset.numbers.remap(glyph.id);
                subset.symbols.extend(is_new.then_some((number, glyph.symbol)));
                bytes.extend(number.to_be_bytes());
            }
            self.page.set_font(Name(run.font.name().as_bytes()), 1.0);
            self.page.set_text_matrix(text.placement(run).map(|entry| entry as f32)).show(Str(&bytes));
        }
        self.page.end_text();
    }

    fn paste(&mut self, raster: &Raster) -> Result<()> {
        let (name, id) = (format!("Image{}", self.images.len()), self.next.bump());
        let samples = compress(raster.colours.as_flattened())?;
        let mut image = self.pdf.image_xobject(id, &samples);
        image.width(raster.width as i32).height(raster.height() as i32).bits_per_component(8);
        image.color_space().device_rgb();
        image.filter(Filter::FlateDecode);
        image.finish();
        let [[left, top], [across, down]] =
            [raster.corner, raster.size].map(|pair| pair.map(|length| length as f32));
        self.page.save_state().transform([across, 0.0, 0.0, -down, left, top + down]);
        self.page.x_object(Name(name.as_bytes())).restore_state();
        self.images.push((name, id));
        Ok(())
    }

    fn finish(self, media_box: Rect) -> Result<Vec<u8>> {
        let Self { mut pdf, mut next, page: content, subsets, images } = self;
        let mut fonts = Vec::new();
        for subset in subsets.iter().filter(|subset| !subset.symbols.is_empty()) {
            fonts.push((subset.font.name(), subset.embed(&mut pdf, &mut next)?));
        }
        let [catalog, tree, page, contents] = std::array::from_fn(|_| next.bump());
        // The version that every pdfTeX includes without a warning.
        pdf.set_version(1, 4);
        pdf.catalog(catalog).pages(tree);
        pdf.pages(tree).kids([page]).count(1);
        pdf.stream(contents, &compress(&content.finish())?).filter(Filter::FlateDecode);
        let mut page = pdf.page(page);
        page.parent(tree).media_box(media_box).contents(contents);
        let mut resources = page.resources();
        resources.fonts().pairs(fonts.iter().map(|(name, id)| (Name(name.as_bytes()), *id)));
        resources.x_objects().pairs(images.iter().map(|(name, id)| (Name(name.as_bytes()), *id)));
        resources.finish();
        page.finish();
        Ok(pdf.finish())
    }
}

impl Subset {
    /// Writes the font's objects, and gives the one that a page names.
    fn embed(&self, pdf: &mut Pdf, next: &mut Ref) -> Result<Ref> {
        let [font, glyphs, descriptor, program, to_unicode] = std::array::from_fn(|_| next.bump());
        let name = format!("{}+{}", self.tag(), self.font.name());
        let (name, face) = (Name(name.as_bytes()), self.font.face());
        let thousandths = |units: i16| (1e3 * f64::from(units) * self.font.unit()) as f32;

        pdf.type0_font(font)
            .base_font(name)
            .encoding_predefined(Name(b"Identity-H"))
            .descendant_font(glyphs)
            .to_unicode(to_unicode);
        pdf.cid_font(glyphs)
            .subtype(CidFontType::Type2)
            .base_font(name)
            .system_info(IDENTITY)
            .font_descriptor(descriptor)
            .cid_to_gid_map_predefined(Name(b"Identity"))
            .widths()
            .consecutive(
                0,
                self.numbers.remapped_gids().map(|glyph| (1e3 * self.font.advance(glyph)) as f32),
            );
        let mut flags = FontFlags::SERIF | FontFlags::SYMBOLIC;
        flags.set(FontFlags::ITALIC, self.font == Font::Italic);
        let ttf_parser::Rect { x_min, y_min, x_max, y_max } = face.global_bounding_box();
        pdf.font_descriptor(descriptor)
            .name(name)
            .flags(flags)
            .bbox(Rect::new(thousandths(x_min), thousandths(y_min), thousandths(x_max), thousandths(y_max)))
            .italic_angle(face.italic_angle())
            .ascent(thousandths(face.ascender()))
            .descent(thousandths(face.descender()))
            .cap_height(thousandths(face.capital_height().unwrap_or(face.ascender())))
            .stem_v(80.0)
            .font_file2(program);

        let data = subsetter::subset(self.font.data(), 0, &self.numbers).map_err(drawing_failed)?;
        pdf.stream(program, &compress(&data)?)
            .filter(Filter::FlateDecode)
            .pair(Name(b"Length1"), data.len() as i32);
        let mut map = UnicodeCmap::new(Name(b"Custom"), IDENTITY);
        self.symbols.iter().for_each(|&(number, symbol)| map.pair(number, symbol));
        pdf.cmap(to_unicode, &map.finish());
        Ok(font)
    }

    /// Six capitals that tell this subset from those of other figures in one document.
    fn tag(&self) -> String {
        let mix = |hash: u64, glyph: u16| {
            (hash ^ u64::from(glyph)).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29)
        };
        let hash = self.numbers.remapped_gids().fold(1, mix);
        (0..6).map(|place| char::from(b'A' + (hash / 26_u64.pow(place) % 26) as u8)).collect()
    }
}
