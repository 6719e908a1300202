//! VTK's legacy format `.vtk`, up to version 5.1, for unstructured grids and polygonal data.
//!
//! Each array has a line of its own that starts with a keyword, or within a `FIELD` with any name. Lines that start
//! otherwise belong to arrays that do not matter here.

use super::contents::Contents;
use super::cursor::Cursor;
use super::vtk_arrays::Arrays;
use super::vtk_cells::{GHOST_ARRAYS, POLYGON, STRIP, VtkCells};
use super::vtk_number::NumberType;
use crate::error::{Result, ensure};

const SIGNATURE: &[u8] = b"# vtk DataFile";
/// The lists of polygonal data, with the type of their cells.
const POLYGONAL: [(&str, usize); 4] =
    [("VERTICES", 2), ("LINES", 4), ("POLYGONS", POLYGON), ("TRIANGLE_STRIPS", STRIP)];

pub fn is_at_start_of(bytes: &[u8]) -> bool {
    bytes.get(..SIGNATURE.len()).is_some_and(|start| start.eq_ignore_ascii_case(SIGNATURE))
}

fn ghost_array(name: &[u8]) -> Option<&'static str> {
    GHOST_ARRAYS.into_iter().find(|known| name.eq_ignore_ascii_case(known.as_bytes()))
}

struct Reader<'a> {
    arrays: Arrays<'a>,
    contents: Contents,
    cells: VtkCells,
}

pub fn read(bytes: &[u8]) -> Result<Contents> {
    let mut reader = Reader {
        arrays: Arrays { cursor: Cursor::new(bytes), is_binary: false },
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

    Ok(contents)
}

impl Reader<'_> {
    fn header(&mut self) -> Result<()> {
        // The version, and a title that may be empty.
        self.arrays.cursor.word();
        self.arrays.cursor.skip_line();
        self.arrays.cursor.skip_line();
        self.arrays.is_binary = self.arrays.one_of(&["ASCII", "BINARY"])? == "BINARY";
        self.arrays.one_of(&["DATASET"])?;
        self.arrays.one_of(&["UNSTRUCTURED_GRID", "POLYDATA"]).map(drop)
    }

    /// Reads the points and cells, up to the keyword that starts their attributes, and returns that.
    fn geometry(&mut self) -> Result<Option<String>> {
        while let Some(keyword) = self.arrays.keyword() {
            match keyword.as_str() {
                "CELL_DATA" | "POINT_DATA" => return Ok(Some(keyword)),
                "POINTS" => {
                    let (count, kind) = (self.arrays.cursor.count("points")?, self.arrays.number_type()?);
                    self.contents.points = self.arrays.numbers(3 * count, kind)?.as_chunks().0.to_vec();
                    self.arrays.skip_metadata(3);
                }
                "FIELD" => self.field(None)?,
                "CELLS" => self.cell_list()?,
                "CELL_TYPES" => {
                    let count = self.arrays.cursor.count("cell types")?;
                    self.cells.types = self.arrays.indices(count, NumberType::INT)?;
                }
                _ => match POLYGONAL.iter().find(|list| list.0 == keyword) {
                    Some(&(_, code)) => {
                        self.cell_list()?;
                        self.cells.types.resize(self.cells.ends.len(), code);
                    }
                    None => self.arrays.cursor.skip_line(),
                },
            }
        }
        Ok(None)
    }

    /// From version 5 there are two arrays. Before, each cell's nodes follow their count.
    fn cell_list(&mut self) -> Result<()> {
        let (count, size) = (self.arrays.cursor.count("cells")?, self.arrays.cursor.count("nodes of cells")?);
        let (first, known) = (self.cells.connectivity.len(), self.cells.ends.len());
        if self.arrays.cursor.peek().is_some_and(|word| word.eq_ignore_ascii_case(b"OFFSETS")) {
            let offsets = self.named_indices("OFFSETS", count)?;
            let nodes = self.named_indices("CONNECTIVITY", size)?;
            if offsets.first().is_some_and(|&start| start != 0)
                || offsets.last().unwrap_or(&0) != &nodes.len()
            {
                return Err(self
                    .arrays
                    .cursor
                    .error(format_args!("the offsets do not run from 0 to {size}")));
            }
            self.cells.ends.extend(offsets.iter().skip(1).map(|end| end.saturating_add(first)));
            self.cells.connectivity.extend(nodes);
            return Ok(());
        }
        let list = self.arrays.indices(size, NumberType::INT)?;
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
                .arrays
                .cursor
                .error(format_args!("the list of {size} numbers does not make {count} cells")));
        }
        Ok(())
    }

    /// Finds the ghost arrays, which may be in a `FIELD`, or be `SCALARS` or `COLOR_SCALARS`.
    fn attributes(&mut self, mut next: Option<String>) -> Result<()> {
        let mut is_of_cells = false;
        while let Some(keyword) = next {
            let count = if is_of_cells { self.cells.ends.len() } else { self.contents.points.len() } as u64;
            match (keyword.as_str(), self.arrays.cursor.peek().and_then(ghost_array)) {
                ("CELL_DATA" | "POINT_DATA", _) => is_of_cells = keyword == "CELL_DATA",
                ("FIELD", _) => self.field(Some((is_of_cells, count)))?,
                ("SCALARS", Some(name)) => {
                    self.arrays.cursor.word();
                    let kind = self.arrays.number_type()?;
                    self.arrays.cursor.skip_line();
                    self.arrays.one_of(&["LOOKUP_TABLE"])?;
                    self.arrays.cursor.word();
                    self.cells.add_ghosts(name, is_of_cells, self.arrays.indices(count, kind)?);
                }
                ("COLOR_SCALARS", Some(name)) => {
                    self.arrays.cursor.word();
                    self.arrays.one_of(&["1"])?;
                    self.cells.add_ghosts(name, is_of_cells, self.arrays.colours(count)?);
                }
                _ => self.arrays.cursor.skip_line(),
            }
            next = self.arrays.keyword();
        }
        Ok(())
    }

    /// Passes over each array by its size, since its name means nothing. If they belong to so many cells or points,
    /// ghost arrays are read.
    fn field(&mut self, owners: Option<(bool, u64)>) -> Result<()> {
        self.arrays.cursor.word();
        let Ok(arrays) = self.arrays.cursor.count("arrays") else { return Ok(()) };
        for _ in 0..arrays {
            let start = self.arrays.clone();
            let Some(name) = self.arrays.cursor.word() else { break };
            if let Some((name, (is_of_cells, count))) = ghost_array(name).zip(owners) {
                if self.arrays.cursor.count("components")?.checked_mul(self.arrays.cursor.count("values")?)
                    != Some(count)
                {
                    return Err(self.arrays.cursor.error(format_args!("{name} should have {count} values")));
                }
                let kind = self.arrays.number_type()?;
                self.cells.add_ghosts(name, is_of_cells, self.arrays.indices(count, kind)?);
                self.arrays.skip_metadata(1);
            } else if name != b"NULL_ARRAY"
                && let Err(fault) = self.arrays.skip_field_array()
            {
                // The mesh is still good, unless the fault hides a ghost array.
                self.arrays = start;
                let hides_ghosts = GHOST_ARRAYS.iter().any(|name| self.arrays.cursor.has_ahead(name));
                return if hides_ghosts && owners.is_some() { Err(fault) } else { Ok(()) };
            }
        }
        Ok(())
    }

    fn named_indices(&mut self, name: &str, count: u64) -> Result<Vec<usize>> {
        // Metadata may stand between two arrays.
        while self.arrays.keyword().ok_or_else(|| self.arrays.cursor.truncated(name))? != name {
            self.arrays.cursor.skip_line();
        }
        let kind = self.arrays.number_type()?;
        self.arrays.indices(count, kind)
    }
}
