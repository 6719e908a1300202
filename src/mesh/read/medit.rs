//! Medit's text format `.mesh`, which libMeshb defines.
//!
//! A keyword is followed by a count and so many records, each of which ends in a reference number. Those of edges and
//! triangles number the parts of the boundary, and those of cells the regions.

use super::contents::{Contents, HEXAHEDRON, PRISM, PYRAMID, QUADRILATERAL, Shape, TETRAHEDRON, TRIANGLE};
use super::cursor::Cursor;
use crate::error::Result;
use crate::text;

/// Keywords of cells, with their numbers of nodes.
const CELLS: [(&str, Shape, usize); 16] = [
    ("Triangles", TRIANGLE, 3),
    ("TrianglesP2", TRIANGLE, 6),
    ("TrianglesP3", TRIANGLE, 10),
    ("TrianglesP4", TRIANGLE, 15),
    ("Tetrahedra", TETRAHEDRON, 4),
    ("TetrahedraP2", TETRAHEDRON, 10),
    ("TetrahedraP3", TETRAHEDRON, 20),
    ("TetrahedraP4", TETRAHEDRON, 35),
    ("Quadrilaterals", QUADRILATERAL, 4),
    ("QuadrilateralsQ2", QUADRILATERAL, 9),
    ("Hexahedra", HEXAHEDRON, 8),
    ("Hexaedra", HEXAHEDRON, 8),
    ("HexahedraQ2", HEXAHEDRON, 27),
    ("Prisms", PRISM, 6),
    ("Pentahedra", PRISM, 6),
    ("Pyramids", PYRAMID, 5),
];
const EDGES: [(&str, usize); 4] = [("edges", 2), ("edgesp2", 3), ("edgesp3", 4), ("edgesp4", 5)];
/// A keyword that starts so, and is not listed above, holds cells that must not be passed over.
const OTHER_CELLS: [&str; 9] =
    ["trianglesp", "tetrahedrap", "tetrae", "tetrahedro", "quadr", "hexa", "prism", "pyramid", "poly"];

pub fn read(bytes: &[u8]) -> Result<Contents> {
    let (mut cursor, mut contents, mut dim) =
        (Cursor::with_comments(bytes), Contents::counted_from_one(), None);
    // The numbers and strings of every other keyword pass by as unknown words.
    while let Some(word) = cursor.word() {
        let keyword = String::from_utf8_lossy(word).to_lowercase();
        if let Some(&(_, shape, nodes)) = CELLS.iter().find(|cells| cells.0.eq_ignore_ascii_case(&keyword)) {
            for label in 1..=cursor.count("cells")? {
                let (nodes, reference) = record(&mut cursor, nodes)?;
                contents.add_cell(shape, label, &nodes)?;
                contents.add_to_region(shape, reference);
                if shape == TRIANGLE {
                    contents.marks.add(reference, &nodes[..3]);
                }
            }
            cursor.expect_keyword()?;
        } else if let Some(&(_, nodes)) = EDGES.iter().find(|edges| edges.0 == keyword) {
            let mut ahead = cursor.clone();
            contents.marks.try_to(|marks| {
                for _ in 0..ahead.count("edges")? {
                    let (nodes, reference) = record(&mut ahead, nodes)?;
                    marks.add(reference, &nodes[..2]);
                }
                ahead.expect_keyword()
            });
        } else if keyword == "vertices" {
            let dim =
                dim.take().ok_or_else(|| cursor.error("`Vertices` must come once, after `Dimension`"))?;
            for _ in 0..cursor.count("vertices")? {
                contents.points.push(cursor.point(dim)?);
                cursor.parse::<f64>("a reference number")?;
            }
            cursor.expect_keyword()?;
        } else if keyword == "dimension" {
            dim = Some(cursor.parse("the dimension")?);
            if !matches!(dim, Some(2 | 3)) {
                return Err(cursor.error("the dimension must be 2 or 3"));
            }
        } else if keyword == "end" {
            break;
        } else if OTHER_CELLS.iter().any(|start| keyword.starts_with(start)) && !keyword.ends_with("ordering")
        {
            return Err(
                cursor.error(format_args!("cells of the kind `{}` are not supported", text::excerpt(word)))
            );
        }
    }
    Ok(contents)
}

/// Reads the given number of nodes, and a reference number. Some programs write that as a real.
fn record(cursor: &mut Cursor, nodes: usize) -> Result<(Vec<usize>, i64)> {
    Ok((cursor.nodes_from_one(nodes)?, cursor.parse::<f64>("a reference number")? as i64))
}
