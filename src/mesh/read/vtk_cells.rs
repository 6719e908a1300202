//! Cells as both of VTK's formats describe them.

use super::contents::{Contents, HEXAHEDRON, PRISM, PYRAMID, QUADRILATERAL, Shape, TETRAHEDRON, TRIANGLE};
use crate::error::{Error, Result, ensure};

/// The arrays that mark ghosts. The first has bits. In the others, from VTK before 6.3 and from VisIt, any cell with a
/// value above zero is a copy.
pub const GHOST_ARRAYS: [&str; 3] = ["vtkGhostType", "vtkGhostLevels", "avtGhostZones"];
pub const STRIP: usize = 6;
pub const POLYGON: usize = 7;

// The bits of the ghost array, from vtkDataSetAttributes.
const DUPLICATE: usize = 1;
const REFINED_CELL: usize = 8;
const HIDDEN_CELL: usize = 32;
const HIDDEN_POINT: usize = 2;

#[derive(Default)]
pub struct VtkCells {
    pub types: Vec<usize>,
    /// Where each cell's nodes end in `connectivity`.
    pub ends: Vec<usize>,
    pub connectivity: Vec<usize>,
    /// The ghost arrays, which are empty if the file has none.
    cell_ghosts: Vec<usize>,
    point_ghosts: Vec<usize>,
}

impl VtkCells {
    pub fn new(types: Vec<usize>, ends: Vec<usize>, connectivity: Vec<usize>) -> Self {
        Self { types, ends, connectivity, ..Self::default() }
    }

    /// Takes in one of the [`GHOST_ARRAYS`], of the cells or of the points.
    pub fn add_ghosts(&mut self, name: &str, is_of_cells: bool, values: Vec<usize>) {
        let ghosts = if is_of_cells { &mut self.cell_ghosts } else { &mut self.point_ghosts };
        ghosts.resize(values.len(), 0);
        for (ghost, value) in ghosts.iter_mut().zip(values) {
            *ghost |= if name == GHOST_ARRAYS[0] { value } else { value.min(DUPLICATE) };
        }
    }

    /// Adds the cells that VTK would show. `places` has the place in `contents` of each node.
    pub fn add_to(&self, contents: &mut Contents, places: &[usize], first_label: usize) -> Result<()> {
        contents.marks.lose("bilap reads no parts from VTK files");
        let (mut start, has) =
            (0, |ghosts: &[usize], index, bits| ghosts.get(index).is_some_and(|g: &usize| g & bits != 0));
        for (cell, (&code, &end)) in self.types.iter().zip(&self.ends).enumerate() {
            let label = (first_label + cell) as u64;
            let nodes = self.connectivity.get(start..end);
            let nodes =
                nodes.ok_or_else(|| Error::Mesh(format!("the offsets do not ascend at cell {label}")))?;
            start = end;
            if has(&self.cell_ghosts, cell, REFINED_CELL | HIDDEN_CELL)
                || nodes.iter().any(|&node| has(&self.point_ghosts, node, HIDDEN_POINT))
            {
                continue;
            }
            for &node in nodes {
                ensure!(node < places.len(), Mesh, "cell {label} uses node {node}, which is missing");
            }
            let nodes: Vec<usize> = nodes.iter().map(|&node| places[node]).collect();
            let mut add = |shape, nodes: &[usize]| {
                if has(&self.cell_ghosts, cell, DUPLICATE) {
                    contents.add_ghost(shape, nodes);
                    return Ok(());
                }
                contents.add_cell(shape, label, nodes)
            };
            if code == STRIP && nodes.len() > 3 {
                // A strip turns a corner by repeating a node.
                for triangle in nodes.windows(3).filter(|t| t[0] != t[1] && t[1] != t[2] && t[0] != t[2]) {
                    add(TRIANGLE, triangle)?;
                }
            } else {
                add(shape(code, nodes.len(), label)?, &nodes)?;
            }
        }
        Ok(())
    }
}

fn shape(code: usize, nodes: usize, label: u64) -> Result<Shape> {
    Ok(match (code, nodes) {
        (1, 1) | (0 | 2..=4 | 21 | 35 | 68 | 75, _) => Shape::PointOrLine,
        (5 | STRIP | POLYGON, 3) | (22 | 34 | 69 | 76, _) => TRIANGLE,
        (10, 4) | (24 | 71 | 78, _) => TETRAHEDRON,
        (POLYGON, 4) | (8 | 9 | 23 | 28 | 70, _) => QUADRILATERAL,
        (POLYGON, _) => Shape::Other { dim: 2, name: "polygon" },
        (11 | 12 | 25 | 29 | 72, _) => HEXAHEDRON,
        (13 | 26 | 73, _) => PRISM,
        (14 | 27, _) => PYRAMID,
        _ => {
            let cell = format!("cell {label}, of VTK type {code} with {nodes} nodes,");
            return Err(Error::Mesh(format!("{cell} is not a triangle or a tetrahedron")));
        }
    })
}
