//! VTK's legacy format `.vtk`, up to version 5.1, for unstructured grids and polygonal data.
//!
//! Each array has a line of its own that starts with a keyword. Its numbers follow as text, or as big-endian bytes.
//! Lines that start otherwise belong to arrays that do not matter here.

use super::contents::Contents;
use super::cursor::Cursor;
use super::vtk_cells::{GHOST_ARRAY, POLYGON, STRIP, VtkCells};
use super::vtk_number::{NumberType, indices};
use crate::error::{Result, ensure};

const SIGNATURE: &[u8] = b"# vtk DataFile";
/// The lists of polygonal data, with the type of their cells.
const POLYGONAL: [(&str, usize); 4] =
    [("VERTICES", 2), ("LINES", 4), ("POLYGONS", POLYGON), ("TRIANGLE_STRIPS", STRIP)];

pub fn is_at_start_of(bytes: &[u8]) -> bool {
    bytes.get(..SIGNATURE.len()).is_some_and(|start| start.eq_ignore_ascii_case(SIGNATURE))
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    is_binary: bool,
    contents: Contents,
    cells: VtkCells,
}

pub fn read(bytes: &[u8]) -> Result<Contents> {
    let mut reader = Reader {
        cursor: Cursor::new(bytes),
        is_binary: false,
        contents: Contents::default(),
        cells: VtkCells::default(),
    };
    reader.header()?;
    let first_attributes = reader.geometry()?;
    reader.attributes(first_attributes)?;

    let Reader { mut contents, cells, .. } = reader;
    let (listed, typed) = (cells.ends.len(), cells.types.len());
    ensure!(
        listed == typed,
        Mesh,
        "the file is truncated or damaged: it has {listed} cells and {typed} cell types"
    );
    let places: Vec<usize> = (0..contents.points.len()).collect();
    cells.add_to(&mut contents, &places, 0)?;
    contents.warnings.extend(cells.lone_piece_warning());
    Ok(contents)
}

impl Reader<'_> {
    /// The next word in capitals.
    fn keyword(&mut self) -> Option<String> {
        self.cursor.word().map(|word| String::from_utf8_lossy(&word[..word.len().min(40)]).to_uppercase())
    }

    fn one_of(&mut self, choices: &[&str]) -> Result<String> {
        let expected = choices.join(" or ");
        match self.keyword() {
            Some(word) if choices.contains(&word.as_str()) => Ok(word),
            Some(word) => Err(self.cursor.unexpected(&expected, word.as_bytes())),
            None => Err(self.cursor.truncated(&expected)),
        }
    }

    fn header(&mut self) -> Result<()> {
        // The version, and a title that may be empty.
        self.cursor.word();
        self.cursor.skip_line();
        self.cursor.skip_line();
        self.is_binary = self.one_of(&["ASCII", "BINARY"])? == "BINARY";
        self.one_of(&["DATASET"])?;
        self.one_of(&["UNSTRUCTURED_GRID", "POLYDATA"]).map(drop)
    }

    /// Reads the points and cells, up to the keyword that starts their attributes, and returns that.
    fn geometry(&mut self) -> Result<Option<String>> {
        while let Some(keyword) = self.keyword() {
            match keyword.as_str() {
                "CELL_DATA" | "POINT_DATA" => return Ok(Some(keyword)),
                "POINTS" => {
                    let (count, kind) = (self.cursor.count("points")?, self.number_type()?);
                    self.contents.points = self.numbers(3 * count, kind)?.as_chunks().0.to_vec();
                }
                "CELLS" => self.cell_list()?,
                "CELL_TYPES" => {
                    let count = self.cursor.count("cell types")?;
                    self.cells.types = self.indices(count, NumberType::INT)?;
                }
                _ => match POLYGONAL.iter().find(|list| list.0 == keyword) {
                    Some(&(_, code)) => {
                        self.cell_list()?;
                        self.cells.types.resize(self.cells.ends.len(), code);
                    }
                    None => self.cursor.skip_line(),
                },
            }
        }
        Ok(None)
    }

    /// From version 5 there are two arrays. Before, each cell's nodes follow their count.
    fn cell_list(&mut self) -> Result<()> {
        let (count, size) = (self.cursor.count("cells")?, self.cursor.count("nodes of cells")?);
        let (first, known) = (self.cells.connectivity.len(), self.cells.ends.len());
        if self.cursor.peek().is_some_and(|word| word.eq_ignore_ascii_case(b"OFFSETS")) {
            let offsets = self.named_indices("OFFSETS", count)?;
            let nodes = self.named_indices("CONNECTIVITY", size)?;
            if offsets.first().is_some_and(|&start| start != 0)
                || offsets.last().unwrap_or(&0) != &nodes.len()
            {
                return Err(self.cursor.error(format_args!("the offsets do not run from 0 to {size}")));
            }
            self.cells.ends.extend(offsets.iter().skip(1).map(|end| end.saturating_add(first)));
            self.cells.connectivity.extend(nodes);
            return Ok(());
        }
        let list = self.indices(size, NumberType::INT)?;
        let mut rest = &list[..];
        while let Some((nodes, later)) =
            rest.split_first().and_then(|(&length, rest)| rest.split_at_checked(length))
        {
            self.cells.connectivity.extend(nodes);
            self.cells.ends.push(self.cells.connectivity.len());
            rest = later;
        }
        if !rest.is_empty() || (self.cells.ends.len() - known) as u64 != count {
            return Err(self
                .cursor
                .error(format_args!("the list of {size} numbers does not make {count} cells")));
        }
        Ok(())
    }

    /// Finds the ghost arrays, which may be in a `FIELD` or be `SCALARS`.
    fn attributes(&mut self, mut next: Option<String>) -> Result<()> {
        let mut is_of_cells = false;
        while let Some(keyword) = next {
            let count = if is_of_cells { self.cells.ends.len() } else { self.contents.points.len() } as u64;
            let kind = match keyword.as_str() {
                "CELL_DATA" | "POINT_DATA" => {
                    is_of_cells = keyword == "CELL_DATA";
                    None
                }
                "SCALARS" if self.cursor.peek() == Some(GHOST_ARRAY.as_bytes()) => {
                    self.cursor.word();
                    let kind = self.number_type()?;
                    self.cursor.skip_line();
                    self.one_of(&["LOOKUP_TABLE"])?;
                    self.cursor.word();
                    Some(kind)
                }
                _ if keyword.eq_ignore_ascii_case(GHOST_ARRAY) => {
                    if self.cursor.count("components")?.checked_mul(self.cursor.count("values")?)
                        != Some(count)
                    {
                        return Err(self
                            .cursor
                            .error(format_args!("{GHOST_ARRAY} should have {count} values")));
                    }
                    Some(self.number_type()?)
                }
                _ => None,
            };
            match kind {
                Some(kind) if is_of_cells => self.cells.cell_ghosts = self.indices(count, kind)?,
                Some(kind) => self.cells.point_ghosts = self.indices(count, kind)?,
                None => self.cursor.skip_line(),
            }
            next = self.keyword();
        }
        Ok(())
    }

    fn number_type(&mut self) -> Result<NumberType> {
        let name = self.keyword().unwrap_or_default();
        NumberType::named(&name).ok_or_else(|| self.cursor.unexpected("a type of number", name.as_bytes()))
    }

    fn numbers(&mut self, count: u64, kind: NumberType) -> Result<Vec<f64>> {
        let numbers = if self.is_binary {
            self.cursor.skip_line();
            kind.decode(self.cursor.bytes(count as usize * kind.width, "the end of an array")?, true)
        } else {
            (0..count).map(|_| self.cursor.parse("a number")).collect::<Result<_>>()?
        };
        self.cursor.expect_keyword()?;
        Ok(numbers)
    }

    fn indices(&mut self, count: u64, kind: NumberType) -> Result<Vec<usize>> {
        indices(self.numbers(count, kind)?).map_err(|value| {
            self.cursor.error(format_args!("the array that ends here holds {value}, which is not an index"))
        })
    }

    fn named_indices(&mut self, name: &str, count: u64) -> Result<Vec<usize>> {
        // Metadata may stand between two arrays.
        while self.keyword().ok_or_else(|| self.cursor.truncated(name))? != name {
            self.cursor.skip_line();
        }
        let kind = self.number_type()?;
        self.indices(count, kind)
    }
}
