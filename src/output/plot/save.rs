//! Writing a figure in the format that its file's name asks for.

use std::path::Path;

use super::figure::Figure;
use super::{pdf, png, svg};
use crate::error::{Result, ensure};
use crate::output::file;

const EXTENSIONS: [&str; 3] = ["pdf", "svg", "png"];

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

pub fn check_extension(path: &Path) -> Result<()> {
    ensure!(
        EXTENSIONS.iter().any(|extension| has_extension(path, extension)) || file::is_stream(path),
        Invalid,
        "the plot {} must end in .pdf, .png or .svg",
        path.display()
    );
    Ok(())
}

impl Figure {
    /// A stream without an extension gets PNG.
    pub fn save(&self, path: &Path) -> Result<()> {
        check_extension(path)?;
        let bytes = match path {
            _ if has_extension(path, "pdf") => pdf::encode(self)?,
            _ if has_extension(path, "svg") => svg::encode(self)?.into_bytes(),
            _ => png::encode(self)?,
        };
        file::write(path, bytes)
    }

    /// Writes `name.pdf`, `name.svg` and `name.png`.
    pub fn save_in_every_format(&self, folder: &Path, name: &str) -> Result<()> {
        EXTENSIONS.iter().try_for_each(|extension| self.save(&folder.join(format!("{name}.{extension}"))))
    }
}
