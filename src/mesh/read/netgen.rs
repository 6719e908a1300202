//! Netgen's text format `.vol`.
//!
//! A section is a line with its name, a count, and a line for each record. Segments in 2D and surface elements in 3D
//! have the number of a boundary condition, which `bcnames` may name. Cells have that of a region, for `materials`.

use super::contents::{
    Contents, HEXAHEDRON, HIGH_ORDER, PRISM, PYRAMID, QUADRILATERAL, Shape, TETRAHEDRON, TRIANGLE,
};
use super::cursor::Cursor;
use super::marks::Marks;
use crate::error::Result;

/// How the records of a section of cells look.
struct Records {
    /// How many numbers come before the count of nodes. A surface element's second is its condition, or in
    /// 2D its region. A solid's first is its region.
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
    let (mut is_whole, mut dim) = (false, 3);
    while let Some(word) = cursor.word() {
        match word {
            b"surfaceelements" | b"surfaceelementsgi" | b"surfaceelementsuv" => {
                read_cells(&mut cursor, &SURFACE, &mut contents)?;
            }
            b"volumeelements" => read_cells(&mut cursor, &VOLUME, &mut contents)?,
            b"dimension" if cursor.peek() == Some(b"2") => dim = 2,
            b"edgesegments" | b"edgesegmentsgi" | b"edgesegmentsgi2" | b"edgesegmentsgi3" => {
                contents.marks.try_to(|marks| read_segments(cursor.clone(), word.ends_with(b"3"), marks));
            }
            b"bcnames" => contents.marks.try_to(|marks| read_names(cursor.clone(), dim - 1, marks)),
            b"materials" => contents.marks.try_to(|marks| read_names(cursor.clone(), dim, marks)),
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
        let leading = (0..records.leading).map(|_| cursor.parse("the number of a surface or a material"));
        let leading: Vec<i64> = leading.collect::<Result<_>>()?;
        let count = cursor.parse("a number of nodes")?;
        let Some(&(shape, _)) = records.shapes.iter().find(|(_, counts)| counts.contains(&count)) else {
            return Err(cursor.error(format_args!(
                "cell {label}, with {count} nodes, is not a triangle or a tetrahedron"
            )));
        };
        let nodes = cursor.nodes_from_one(count)?;
        contents.add_cell(shape, label, &nodes)?;
        contents.add_to_region(shape, leading[usize::from(shape == TRIANGLE)]);
        if shape == TRIANGLE {
            contents.marks.add(leading[1], &nodes[..3]);
        }
        // The nodes' places on the geometry may follow.
        cursor.skip_line();
    }
    cursor.expect_keyword()
}

/// A segment starts with its condition, a zero and its nodes. In `edgesegmentsgi3`, it has its nodes, four numbers
/// for its place on the geometry, and its condition counted from 0.
fn read_segments(mut cursor: Cursor, is_third_kind: bool, marks: &mut Marks) -> Result<()> {
    for _ in 0..cursor.count("segments")? {
        if is_third_kind {
            let nodes = cursor.nodes_from_one(2)?;
            cursor.point(2).and_then(|_| cursor.point(2))?;
            marks.add(i64::from(cursor.parse::<i32>("a condition")?) + 1, &nodes);
        } else {
            let (condition, _): (i64, i64) = (cursor.parse("a condition")?, cursor.parse("a zero")?);
            marks.add(condition, &cursor.nodes_from_one(2)?);
        }
        cursor.skip_line();
    }
    cursor.expect_keyword()
}

fn read_names(mut cursor: Cursor, dim: usize, marks: &mut Marks) -> Result<()> {
    for _ in 0..cursor.count("names")? {
        marks.read_name((dim, cursor.parse("a condition")?), &mut cursor);
    }
    Ok(())
}
