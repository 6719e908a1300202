//! Writing a figure as SVG, or from that as PDF by krilla and as PNG by resvg.

use std::collections::BTreeMap;
use std::path::Path;

use krilla::configure::{ConfigurationBuilder, PdfVersion};
use krilla::metadata::Metadata;
use krilla::page::PageSettings;
use krilla::{Document, SerializeSettings};
use krilla_svg::SurfaceExt;
use resvg::{tiny_skia, usvg};

use super::backend::Figure;
use super::text::FONTS;
use crate::error::{Error, Result, ensure};
use crate::output::file;
use crate::output::ownership::{Folder, Kind, Target};

const EXTENSIONS: [&str; 3] = ["pdf", "svg", "png"];
pub const PIXELS_PER_POINT: f64 = 300.0 / 72.0;
/// A larger picture gets a lower resolution.
pub const MOST_PIXELS: f64 = 3e7;

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

pub fn check_extension(path: &Path) -> Result<()> {
    let is_known = EXTENSIONS.iter().any(|extension| has_extension(path, extension)) || file::is_stream(path);
    ensure!(is_known, Invalid, "the plot {} must end in .pdf, .png or .svg", path.display());
    Ok(())
}

/// `name.pdf`, `name.svg` and `name.png`.
pub fn file_names(name: &str) -> [String; 3] {
    EXTENSIONS.map(|extension| format!("{name}.{extension}"))
}

pub fn failed(cause: impl std::fmt::Debug) -> Error {
    Error::Invalid(format!("the plot could not be drawn: {cause:?}"))
}

impl Figure {
    /// A stream without an extension gets PNG.
    pub fn save(&self, path: &Path) -> Result<()> {
        check_extension(path)?;
        self.write(&Target::new(path, Kind::Figure))
    }

    pub fn write(&self, target: &Target) -> Result<()> {
        let signature = target.signature();
        match target.path() {
            path if has_extension(path, "svg") => target.write(self.svg(Some(BTreeMap::new()), &signature)),
            path if has_extension(path, "pdf") => target.write(self.pdf(signature)?),
            _ => target.write(self.png(signature)?),
        }
    }

    /// Writes each of the [`file_names`] for a name.
    pub fn save_in_every_format(&self, folder: &Folder, name: &str) -> Result<()> {
        file_names(name).iter().try_for_each(|name| self.write(&folder.target(name)))
    }

    /// With a list for the glyphs' outlines, it needs no font.
    fn svg(&self, mut outlines: Option<BTreeMap<String, String>>, signature: &str) -> String {
        let texts: String = self.texts.iter().map(|text| text.svg(outlines.as_mut())).collect();
        let glyphs =
            outlines.iter().flatten().map(|(name, path)| format!("<path id=\"{name}\" d=\"{path}\"/>\n"));
        let shapes: String = self.shapes.iter().map(|shape| shape.concat() + "\n").collect();
        let ([width, height], glyphs) =
            (self.size.map(|side| (100.0 * side).round() / 100.0), glyphs.collect::<String>());
        format!(
            r#"<svg width="{width}pt" height="{height}pt" viewBox="0 0 {width} {height}" xml:space="preserve"
 xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink">
<metadata>{signature}</metadata>
<defs>{glyphs}</defs><rect width="100%" height="100%" fill="white"/>
<g fill="none" stroke-linecap="round" stroke-linejoin="round">{shapes}</g>
<g font-family="DejaVu Serif, serif" font-stretch="condensed" style="font-kerning:none">{texts}</g></svg>
"#
        )
    }

    fn tree(&self) -> Result<usvg::Tree> {
        let mut options = usvg::Options { dpi: 72.0, ..Default::default() };
        FONTS.iter().for_each(|font| options.fontdb_mut().load_font_data(font().to_vec()));
        usvg::Tree::from_str(&self.svg(None, ""), &options).map_err(failed)
    }

    fn pdf(&self, signature: String) -> Result<Vec<u8>> {
        // The version that every pdfTeX includes without a warning.
        let configuration =
            ConfigurationBuilder::new().with_version(PdfVersion::Pdf14).finish().map_err(failed)?;
        let settings = SerializeSettings {
            configuration,
            pretty: true,
            xmp_metadata: false,
            enable_tagging: false,
            ..Default::default()
        };
        let (tree, mut document) = (self.tree()?, Document::new_with(settings));
        let size = krilla::geom::Size::from_wh(tree.size().width(), tree.size().height())
            .ok_or_else(|| failed(self.size))?;
        document.set_metadata(Metadata::new().creator(signature));
        document.start_page_with(PageSettings::new(size)).surface().draw_svg(&tree, size, Default::default());
        document.finish().map_err(failed)
    }

    fn png(&self, signature: String) -> Result<Vec<u8>> {
        let scale = PIXELS_PER_POINT.min((MOST_PIXELS / (self.size[0] * self.size[1])).sqrt());
        let counts = self.size.map(|side| (side * scale).round() as usize);
        let mut pixmap =
            tiny_skia::Pixmap::new(counts[0] as u32, counts[1] as u32).ok_or_else(|| failed(self.size))?;
        pixmap.fill(tiny_skia::Color::WHITE);
        resvg::render(
            &self.tree()?,
            usvg::Transform::from_scale(scale as f32, scale as f32),
            &mut pixmap.as_mut(),
        );
        encode_png(
            counts,
            pixmap.pixels().iter().map(|pixel| [pixel.red(), pixel.green(), pixel.blue()]),
            scale,
            Some(signature),
        )
    }
}

/// With its resolution, the image has its size when it is included in a document.
pub fn encode_png(
    counts: [usize; 2],
    colours: impl Iterator<Item = [u8; 3]>,
    pixels_per_point: f64,
    signature: Option<String>,
) -> Result<Vec<u8>> {
    let (mut bytes, per_metre) = (Vec::new(), (pixels_per_point * 72.0 / 0.0254).round() as u32);
    let mut encoder = png::Encoder::new(&mut bytes, counts[0] as u32, counts[1] as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_pixel_dims(Some(png::PixelDimensions {
        xppu: per_metre,
        yppu: per_metre,
        unit: png::Unit::Meter,
    }));
    signature.map(|text| encoder.add_text_chunk("Comment".to_owned(), text)).transpose().map_err(failed)?;
    let mut writer = encoder.write_header().map_err(failed)?;
    writer
        .write_image_data(colours.collect::<Vec<_>>().as_flattened())
        .and_then(|()| writer.finish())
        .map_err(failed)?;
    Ok(bytes)
}
