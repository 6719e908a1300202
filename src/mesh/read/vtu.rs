//! VTK's XML format for unstructured grids.

use std::collections::HashMap;

use roxmltree::{Document, Node};

use memchr::memmem;

use super::contents::Contents;
use super::vtk_cells::{GHOST_ARRAYS, VtkCells};
use super::vtk_number;
use super::vtu_arrays::Encoding;
use super::xml::{check_nesting, child, error_at, whole_attribute};
use crate::error::{Error, Result, ensure};
use crate::machine;

pub fn read(bytes: &[u8]) -> Result<Contents> {
    let (xml, appended) = split_appended(bytes)?;
    check_nesting(&xml)?;
    let document = Document::parse(&xml)
        .map_err(|cause| Error::Mesh(format!("the XML is truncated or malformed: {cause}")))?;
    let root = document.root_element();
    let is_grid = root.has_tag_name("VTKFile") && root.attribute("type") == Some("UnstructuredGrid");
    ensure!(is_grid, Mesh, "the XML is not a VTK unstructured grid; save the mesh as .vtu");
    let encoding = Encoding::of(root, appended)?;

    let pieces: Vec<Node> =
        child(root, "UnstructuredGrid")?.children().filter(|n| n.has_tag_name("Piece")).collect();
    let (mut contents, mut known_points, mut first_label) = (Contents::default(), HashMap::new(), 0);
    for (index, &piece) in pieces.iter().enumerate() {
        let (point_count, cell_count) = (count(piece, "NumberOfPoints")?, count(piece, "NumberOfCells")?);
        if cell_count == 0 {
            continue;
        }
        // Pieces repeat the points that they share, and are joined there.
        let mut places = Vec::new();
        for point in read_points(piece, &encoding, point_count)? {
            let (own, key) = ((index, contents.points.len()), point.map(|x| (x + 0.0).to_bits()));
            let (first_piece, place) = *known_points.entry(key).or_insert(own);
            places.push(if first_piece < index { place } else { own.1 });
            contents.points.push(point);
        }
        let cells = read_cells(piece, &encoding, point_count, cell_count)?;
        cells.add_to(&mut contents, &places, first_label)?;

        first_label += cell_count;
    }
    Ok(contents)
}

/// Separates the XML from the appended data, which may be raw bytes.
fn split_appended(bytes: &[u8]) -> Result<(String, &[u8])> {
    let Some(start) = memmem::find(bytes, b"<AppendedData") else {
        return Ok((String::from_utf8_lossy(bytes).into_owned(), &[]));
    };
    let truncated = || Error::Mesh("the file is truncated in its appended data".to_owned());
    let underscore = start + memmem::find(&bytes[start..], b"_").ok_or_else(truncated)?;
    let data = &bytes[underscore + 1..];
    let end = data.windows(14).rposition(|window| window == b"</AppendedData").ok_or_else(truncated)?;
    Ok((String::from_utf8_lossy(&[&bytes[..underscore], &data[end..]].concat()).into_owned(), &data[..end]))
}

fn count(piece: Node, name: &str) -> Result<usize> {
    const BYTES_EACH: f64 = 120.0;
    let count = whole_attribute(piece, name)?;
    machine::ensure_memory(&format!("a piece with {name} = {count}"), BYTES_EACH * count as f64)?;
    Ok(count)
}

fn read_points(piece: Node, encoding: &Encoding, count: usize) -> Result<Vec<[f64; 3]>> {
    let array = child(child(piece, "Points")?, "DataArray")?;
    let width = whole_attribute(array, "NumberOfComponents")?;
    if !(2..=3).contains(&width) {
        return Err(error_at(array, format_args!("a point has {width} components, not 3")));
    }
    let values = encoding.numbers(array, width * count)?;
    Ok(values
        .chunks_exact(width)
        .map(|point| [point[0], point[1], point.get(2).copied().unwrap_or(0.0)])
        .collect())
}

fn read_cells(piece: Node, encoding: &Encoding, point_count: usize, cell_count: usize) -> Result<VtkCells> {
    // The array of this name in a section, if there is one.
    let indices = |section: &str, name: &str, count: usize| {
        let array =
            child(piece, section).ok()?.children().find(|node| node.attribute("Name") == Some(name))?;
        let refuse = |value| error_at(array, format_args!("`{name}` holds {value}, which is not an index"));
        Some(encoding.numbers(array, count).and_then(|values| vtk_number::indices(values).map_err(refuse)))
    };
    let cells = child(piece, "Cells")?;
    let required = |name: &str, count: usize| {
        indices("Cells", name, count)
            .ok_or_else(|| error_at(cells, format_args!("<Cells> has no array `{name}`")))?
    };
    let (types, ends) = (required("types", cell_count)?, required("offsets", cell_count)?);
    let connectivity = required("connectivity", ends.last().copied().unwrap_or(0))?;
    let mut cells = VtkCells::new(types, ends, connectivity);
    for (section, count) in [("CellData", cell_count), ("PointData", point_count)] {
        for name in GHOST_ARRAYS {
            if let Some(values) = indices(section, name, count) {
                cells.add_ghosts(name, section == "CellData", values?);
            }
        }
    }
    Ok(cells)
}
