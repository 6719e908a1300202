//! bilap replaces only a file that it wrote for the same purpose. It knows such a file by its contents.
//!
//! Figures, tables and meshes carry a signature. VTU and CSV files have no room for one, and are known by their
//! first lines. So are the figures and tables of the releases up to 8d09fc7, which signed nothing.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use super::file;
use crate::error::{Error, Result};

/// The words that every signature has.
const SIGNED: &str = " wrote this file";
/// The number of bytes at the start of a file that tell what it is.
const HEAD: u64 = 4096;
const PDF_START: &[u8] = b"%PDF-1.4\n%\x80\x80\x80\x80\n";
/// The chunk of a PNG that says 300 dpi, with its checksum.
const PNG_RESOLUTION: &[u8] = b"pHYs\0\0\x2e\x23\0\0\x2e\x23\x01\x78\xa5\x3f\x76";

/// What a file holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Fields,
    Mesh,
    Profile,
    Figure,
    Results,
    Tables,
}

/// A file that is to be written.
pub struct Target {
    path: PathBuf,
    kind: Kind,
    /// The command and the name that its signature has, if it is one of a [`Folder`]'s.
    place: Option<(&'static str, String)>,
    /// Whether a file of the right form is ours without a signature.
    takes_unsigned: bool,
}

impl Target {
    /// A file that the user has named.
    pub fn new(path: &Path, kind: Kind) -> Self {
        Self { path: path.to_owned(), kind, place: None, takes_unsigned: kind != Kind::Mesh }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The sentence that the file is to carry. A copy under another name is the user's, so a folder's files have theirs in it.
    pub fn signature(&self) -> String {
        match &self.place {
            Some((command, name)) => format!("bilap {command}{SIGNED} as {name}, and may replace it."),
            None => format!("bilap{SIGNED}, and may replace it."),
        }
    }

    /// Fails if writing would destroy a file that bilap did not write for this purpose.
    pub fn check(&self) -> Result<()> {
        let holds_data = fs::metadata(&self.path).is_ok_and(|it| it.is_file() && it.len() > 0);
        // Another shard may remove the file meanwhile.
        if holds_data && !file::is_stream(&self.path) && !self.is_ours() && self.path.exists() {
            return Err(foreign(&self.path));
        }
        Ok(())
    }

    pub fn write_with(&self, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        self.check()?;
        file::write_with(&self.path, contents)
    }

    pub fn write(&self, contents: impl AsRef<[u8]>) -> Result<()> {
        self.write_with(|writer| writer.write_all(contents.as_ref()))
    }

    fn is_ours(&self) -> bool {
        let Ok(bytes) = telling_bytes(&self.path) else { return false };
        let has = |text: &str| memchr::memmem::find(&bytes, text.as_bytes()).is_some();
        let starts = |text: &str| bytes.starts_with(text.as_bytes());
        if has(SIGNED) {
            let has_form = match self.kind {
                // A document that includes one of our figures has its signature too.
                Kind::Figure => {
                    bytes.starts_with(PDF_START) || starts("<svg width=") || bytes.starts_with(b"\x89PNG")
                }
                // Gmsh keeps the comment when it saves the mesh again, but moves it.
                Kind::Mesh => starts("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Comments\n"),
                Kind::Tables => starts("% bilap") || starts("<!-- bilap"),
                Kind::Fields | Kind::Profile | Kind::Results => false,
            };
            return has_form && has(&self.signature());
        }
        let has_form = match self.kind {
            Kind::Fields => {
                has(
                    "header_type=\"UInt64\">\n<UnstructuredGrid>\n<FieldData>\n<DataArray type=\"Float64\" Name=\"eps\"",
                ) || has("header_type=\"UInt64\">\n<PUnstructuredGrid GhostLevel=\"0\">\n<PPoints>\n")
            }
            Kind::Mesh => false,
            Kind::Profile => starts("distance,") && has(",follows_gap,format"),
            Kind::Results => {
                starts("mesh,refine,perturb,element,eps,problem,formulation,solver,norm,blocks,tol,")
            }
            Kind::Figure if bytes.starts_with(PDF_START) => !has("/Creator") && !has("/Producer"),
            Kind::Figure if bytes.starts_with(b"\x89PNG") => self.is_unsigned_png(&bytes),
            Kind::Figure => {
                starts("<svg width=") && (has("xlink\">\n<defs>") || has("xlink\">\n<rect width=\"100%\""))
            }
            Kind::Tables => {
                starts("% Needs \\usepackage{booktabs,")
                    || starts("### ") && has("\n| --")
                    || starts("\\begin{table}[htbp]\n\\centering\n\\caption{")
                        && has("\\setlength{\\tabcolsep}{4pt}")
            }
        };
        self.takes_unsigned && has_form
    }

    /// An unsigned PNG of ours has RGB pixels and nothing else but its resolution. The first release's folders lack even that.
    fn is_unsigned_png(&self, bytes: &[u8]) -> bool {
        /// The places of the colour type, and of the name of the chunk after the header.
        const PLACES: [usize; 2] = [25, 37];
        let rest = bytes.get(PLACES[1]..).unwrap_or_default();
        let pixels = match rest.strip_prefix(PNG_RESOLUTION) {
            Some(after) => after.get(size_of::<u32>()..),
            None => self.place.as_ref().map(|_| rest),
        };
        bytes.get(PLACES[0]) == Some(&2) && pixels.is_some_and(|chunk| chunk.starts_with(b"IDAT"))
    }
}

/// The start of a file, or all of a PDF that may be ours, whose signature can stand anywhere.
fn telling_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let (mut file, mut bytes) = (File::open(path)?, Vec::new());
    Read::by_ref(&mut file).take(HEAD).read_to_end(&mut bytes)?;
    if bytes.starts_with(PDF_START) {
        file.read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

/// The refusal to replace a file.
pub fn foreign(path: &Path) -> Error {
    Error::Invalid(format!(
        "{} would be overwritten, and bilap did not write it for this purpose; move or remove it, or write elsewhere",
        path.display()
    ))
}

/// Checks the path of the option `vtu`, `save_mesh`, `plot`, `profile_plot` or `profile_csv`, and returns the file that
/// would be replaced. The Python package needs it too.
///
/// # Errors
/// If the file cannot be written, or is not bilap's to replace.
pub fn check_output(option: &str, path: &Path) -> Result<Option<PathBuf>> {
    let kind = match option {
        "vtu" => Kind::Fields,
        "save_mesh" => Kind::Mesh,
        "profile_csv" => Kind::Profile,
        _ => Kind::Figure,
    };
    let replaced = file::check_writable(path)?;
    Target::new(path, kind).check().map(|()| replaced)
}

/// A folder in which a command chooses the names of its files.
#[derive(Clone)]
pub struct Folder {
    pub path: PathBuf,
    /// `study` or `reproduce`.
    pub command: &'static str,
    /// Whether that command of a release up to 8d09fc7 has written here.
    pub has_unsigned_files: bool,
}

impl Folder {
    /// A figure or some tables, by their path from the folder.
    pub fn target(&self, name: &str) -> Target {
        let kind = if name.ends_with(".tex") || name.ends_with(".md") { Kind::Tables } else { Kind::Figure };
        let place = Some((self.command, name.to_owned()));
        Target { path: self.path.join(name), kind, place, takes_unsigned: self.has_unsigned_files }
    }

    /// Removes the command's own files whose paths start with `prefix`, unless they are `current`. An unsigned one must have
    /// a name that the command `used` to give.
    pub fn remove_stale(
        &self,
        prefix: &str,
        current: impl Fn(&str) -> bool,
        used: impl Fn(&str) -> bool,
    ) -> Result<()> {
        let folder = self.path.join(prefix);
        for entry in fs::read_dir(&folder).map_err(Error::io(&folder))? {
            let entry = entry.map_err(Error::io(&folder))?;
            let name = format!("{prefix}{}", entry.file_name().display());
            let target =
                Target { takes_unsigned: self.has_unsigned_files && used(&name), ..self.target(&name) };
            if !current(&name) && entry.file_type().is_ok_and(|it| it.is_file()) && target.is_ours() {
                file::remove(target.path())?;
            }
        }
        Ok(())
    }
}
