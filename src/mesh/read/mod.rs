//! Mesh files. Each format's reader fills a [`Contents`](contents::Contents), which knows what makes a usable mesh.

mod contents;
mod cursor;
mod foreign;
mod gmsh;
mod gmsh_groups;
mod gmsh_partitions;
mod join;
mod marks;
mod medit;
mod netgen;
mod vtk_arrays;
mod vtk_cells;
mod vtk_legacy;
mod vtk_number;
mod vtu;
mod vtu_arrays;
mod xml;

use std::io::Read;
use std::path::Path;

use flate2::read::MultiGzDecoder;

use super::Mesh;
use crate::error::{Error, Result, ensure};
use crate::{machine, text};
use cursor::Cursor;

/// Reading takes about this multiple of a file's size in memory.
const MEMORY_PER_BYTE: f64 = 4.0;

impl Mesh {
    /// Reads triangles or tetrahedra from a Gmsh, VTU, legacy VTK, Medit or Netgen file, which may be gzipped.
    ///
    /// # Errors
    /// If the file cannot be read, is malformed, or holds no usable mesh.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let size = path.metadata().map_err(Error::io(path))?.len();
        machine::ensure_memory(&format!("reading {}", path.display()), MEMORY_PER_BYTE * size as f64)?;
        decode(&std::fs::read(path).map_err(Error::io(path))?, path).map_err(|error| match error {
            Error::Mesh(message) => Error::Mesh(format!("{}: {message}", path.display())),
            Error::TooLarge(message) => Error::TooLarge(format!("{}: {message}", path.display())),
            other => other,
        })
    }

    /// As [`read`](Self::read), from the contents of a file. The contents tell the format.
    ///
    /// # Errors
    /// If they are malformed, or hold no usable mesh.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        decode(bytes, Path::new("FILE"))
    }
}

/// The `path` serves only to advise on a format that is not read.
fn decode(bytes: &[u8], path: &Path) -> Result<Mesh> {
    let unzipped = bytes.starts_with(b"\x1F\x8B").then(|| gunzip(bytes)).transpose()?;
    let bytes = text::normalize(unzipped.as_deref().unwrap_or(bytes));
    let start = bytes.trim_ascii_start();
    ensure!(!start.is_empty(), Mesh, "the file is empty");
    let contents = match Cursor::with_comments(start).word().unwrap_or_default() {
        _ if vtk_legacy::is_at_start_of(start) => vtk_legacy::read(&bytes)?,
        [b'$', ..] => gmsh::read(&bytes)?,
        [b'<', ..] if !foreign::is_xml_of_another_kind(start) => vtu::read(start)?,
        b"MeshVersionFormatted" | b"Dimension" => medit::read(&bytes)?,
        b"mesh3d" => netgen::read(&bytes)?,
        _ => return Err(foreign::refusal(start, path)),
    };
    contents.into_mesh()
}

fn gunzip(bytes: &[u8]) -> Result<Vec<u8>> {
    const STEP: u64 = 1 << 24;
    let damaged = |cause| Error::Mesh(format!("the gzip data is truncated or damaged: {cause}"));
    let (mut decoder, mut plain) = (MultiGzDecoder::new(bytes), Vec::new());
    while decoder.by_ref().take(STEP).read_to_end(&mut plain).map_err(damaged)? > 0 {
        machine::ensure_memory("the unzipped file", MEMORY_PER_BYTE * plain.len() as f64)?;
    }
    Ok(plain)
}
