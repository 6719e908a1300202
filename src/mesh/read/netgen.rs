//! Netgen's text format `.vol`.
//!
//! A section is a line with its name, a count, and a line for each record.

use super::contents::{
    Contents, HEXAHEDRON, HIGH_ORDER, PRISM, PYRAMID, QUADRILATERAL, Shape, TETRAHEDRON, TRIANGLE,
};
use super::cursor::Cursor;
use crate::error::Result;

/// How the records of a section of cells look.
struct Records {
    /// The numbers of surfaces, conditions and materials that come before the count of nodes.
    leading: usize,
    /// For each shape, the counts of nodes that mean it.
    shapes: &'static [(Shape, &'static [usize])],
}

const SURFACE: Records = Records { leading: 4, shapes: &[(TRIANGLE, &[3, 6]), (QUADRILATERAL, &[4, 8])] };
const VOLUME: Records = Records {
    leading: 1,
    shapes: &[(TETRAHEDRON, &[4, 10]), (PYRAMID, &[5, 13]), (PRISM, &[6, 12, 15]), (HEXAHEDRON, &[8, 20])],
};

pub fn read(bytes: &[u8]) -> Result<Contents> {
    let (mut cursor, mut contents) = (Cursor::with_comments(bytes), Contents::counted_from_one());
    let mut is_whole = false;
    while let Some(word) = cursor.word() {
        match word {
            b"surfaceelements" | b"surfaceelementsgi" | b"surfaceelementsuv" => {
                read_cells(&mut cursor, &SURFACE, &mut contents)?;
            }
            b"volumeelements" => read_cells(&mut cursor, &VOLUME, &mut contents)?,
            b"points" => {
                for _ in 0..cursor.count("points")? {
                    contents.points.push(cursor.point(3)?);
                }
                // Old files end here, but not in the middle of a line.
                is_whole = !cursor.is_at_end();
                cursor.expect_keyword()?;
            }
            b"curvedelements" => contents.warnings.push(HIGH_ORDER.to_owned()),
            b"endmesh" => break,
            _ => cursor.skip_line(),
        }
    }
    if is_whole { Ok(contents) } else { Err(cursor.truncated("the end of the section `points`")) }
}

fn read_cells(cursor: &mut Cursor, records: &Records, contents: &mut Contents) -> Result<()> {
    for label in 1..=cursor.count("cells")? {
        for _ in 0..records.leading {
            cursor.parse::<i64>("the number of a surface or a material")?;
        }
        let count = cursor.parse("a number of nodes")?;
        let Some(&(shape, _)) = records.shapes.iter().find(|(_, counts)| counts.contains(&count)) else {
            return Err(cursor.error(format_args!(
                "cell {label}, with {count} nodes, is not a triangle or a tetrahedron"
            )));
        };
        contents.add_cell(shape, label, &cursor.nodes_from_one(count)?)?;
        // The nodes' places on the geometry may follow.
        cursor.skip_line();
    }
    cursor.expect_keyword()
}
