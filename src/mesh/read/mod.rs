//! Mesh files. Each format's reader fills a [`Contents`], which knows what makes a usable mesh.

mod cursor;
mod gmsh;
mod vtu;
mod vtu_arrays;
mod xml;

use std::collections::HashSet;
use std::path::Path;

use super::Mesh;
use super::labels::Labels;
use crate::error::{Error, Result, ensure};
use crate::{machine, text};

impl Mesh {
    /// Reads triangles or tetrahedra from a Gmsh file (2.2 or 4.1, text or binary) or a VTU file.
    ///
    /// # Errors
    /// If the file cannot be read, is malformed, or holds no usable mesh.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let size = path.metadata().map_err(Error::io(path))?.len();
        machine::ensure_memory(&format!("reading {}", path.display()), 4.0 * size as f64)?;
        Self::from_bytes(&std::fs::read(path).map_err(Error::io(path))?).map_err(|error| match error {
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
        let bytes = text::normalize(bytes);
        let contents = match bytes.trim_ascii_start() {
            [b'$', ..] => gmsh::read(&bytes)?,
            xml @ [b'<', ..] => vtu::read(xml)?,
            [] => return Err(Error::Mesh("the file is empty".to_owned())),
            other => {
                let start = text::excerpt(other);
                return Err(Error::Mesh(format!(
                    "this is neither a Gmsh nor a VTU file: it starts with `{start}`"
                )));
            }
        };
        contents.into_mesh()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    PointOrLine,
    Simplex { dim: usize },
    Other { dim: usize, name: &'static str },
}

const TRIANGLE: Shape = Shape::Simplex { dim: 2 };
const TETRAHEDRON: Shape = Shape::Simplex { dim: 3 };
const QUADRILATERAL: Shape = Shape::Other { dim: 2, name: "quadrilateral" };
const HEXAHEDRON: Shape = Shape::Other { dim: 3, name: "hexahedron" };
const PRISM: Shape = Shape::Other { dim: 3, name: "prism" };
const PYRAMID: Shape = Shape::Other { dim: 3, name: "pyramid" };

/// The cells of one dimension that a file holds.
#[derive(Default)]
struct Cells {
    /// The corners of the simplices, as places in [`Contents::points`].
    corners: Vec<usize>,
    labels: Vec<u64>,
    has_high_order: bool,
    /// The first cell that is not a simplex.
    other: Option<(u64, &'static str)>,
}

#[derive(Default)]
struct Contents {
    points: Vec<[f64; 3]>,
    point_labels: Vec<u64>,
    /// Those of dimension 2 and of dimension 3.
    cells: [Cells; 2],
}

impl Contents {
    /// Records a cell. A simplex's corners come first in `nodes`.
    fn add_cell(&mut self, shape: Shape, label: u64, nodes: &[usize]) -> Result<()> {
        match shape {
            Shape::PointOrLine => {}
            Shape::Other { dim, name } => _ = self.cells[dim - 2].other.get_or_insert((label, name)),
            Shape::Simplex { dim } => {
                ensure!(nodes.len() > dim, Mesh, "cell {label} has only {} nodes", nodes.len());
                let cells = &mut self.cells[dim - 2];
                cells.corners.extend(&nodes[..=dim]);
                cells.labels.push(label);
                cells.has_high_order |= nodes.len() > dim + 1;
            }
        }
        Ok(())
    }

    /// Keeps the cells of the highest dimension: the others only mark boundaries.
    fn into_mesh(self) -> Result<Mesh> {
        let [surface, volume] = self.cells;
        let (dim, cells) =
            if volume.labels.is_empty() && volume.other.is_none() { (2, surface) } else { (3, volume) };
        if let Some((label, name)) = cells.other {
            let simplices = ["triangles", "tetrahedra"][dim - 2];
            let mix =
                if cells.labels.is_empty() { String::new() } else { format!(" in a mix with {simplices}") };
            return Err(Error::Mesh(format!(
                "cell {label} is a {name}{mix}; every cell must be a triangle or a tetrahedron"
            )));
        }
        ensure!(
            !cells.labels.is_empty(),
            Mesh,
            "the file has no triangles or tetrahedra, at most a boundary; in Gmsh, mesh the surface or volume and \
             put it in a physical group"
        );
        let mut labels = Labels { of_vertices: self.point_labels, of_cells: Vec::new() };
        if let Some(point) = self.points.iter().position(|point| !point.iter().all(|x| x.is_finite())) {
            return Err(Error::Mesh(format!(
                "node {} has a coordinate that is not finite",
                labels.vertices([point])
            )));
        }
        if dim == 2 {
            check_flat(&self.points, &cells.corners, &labels)?;
        }

        // Gmsh 2.2 lists a cell once for each physical group that it is in.
        let (mut seen, mut corners) = (HashSet::new(), Vec::new());
        for (cell, &label) in cells.corners.chunks_exact(dim + 1).zip(&cells.labels) {
            let mut key: [_; 4] = std::array::from_fn(|place| cell.get(place).copied().unwrap_or(usize::MAX));
            key.sort_unstable();
            if seen.insert(key) {
                corners.extend(cell);
                labels.of_cells.push(label);
            }
        }
        let coordinates: Vec<f64> = self.points.iter().flat_map(|point| &point[..dim]).copied().collect();
        let mut mesh = Mesh::from_labelled(dim, &coordinates, &corners, &labels)?;
        if cells.has_high_order {
            mesh.warnings
                .push("the mesh has cells of second or higher order; only their corners are used".to_owned());
        }
        Ok(mesh)
    }
}

/// Checks that the triangles lie in one plane of constant z.
fn check_flat(points: &[[f64; 3]], corners: &[usize], labels: &Labels) -> Result<()> {
    let [x, y, z] = points[corners[0]];
    let width = corners
        .iter()
        .map(|&corner| (points[corner][0] - x).hypot(points[corner][1] - y))
        .fold(0.0, f64::max);
    let tolerance = 1e-8 * width + 8.0 * f64::EPSILON * z.abs();
    match corners.iter().find(|&&corner| (points[corner][2] - z).abs() > tolerance) {
        None => Ok(()),
        Some(&corner) => Err(Error::Mesh(format!(
            "the triangles form a curved or tilted surface, not a flat domain in the xy plane: node {} has z = {z} and \
             node {} has z = {}; for a solid, mesh its volume",
            labels.vertices([corners[0]]),
            labels.vertices([corner]),
            points[corner][2]
        ))),
    }
}
