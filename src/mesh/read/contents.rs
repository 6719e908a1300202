//! What a file holds, in any format, and the way from that to a mesh.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::join::join_loose_cells;
use super::marks::Marks;
use crate::error::{Error, Result, ensure};
use crate::mesh::labels::Labels;
use crate::mesh::{AXES, Locator, Mesh, Plane, Provenance, Region, describe_point, padded};

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    PointOrLine,
    Simplex { dim: usize },
    Other { dim: usize, name: &'static str },
}

pub const TRIANGLE: Shape = Shape::Simplex { dim: 2 };
pub const TETRAHEDRON: Shape = Shape::Simplex { dim: 3 };
pub const QUADRILATERAL: Shape = Shape::Other { dim: 2, name: "quadrilateral" };
pub const HEXAHEDRON: Shape = Shape::Other { dim: 3, name: "hexahedron" };
pub const PRISM: Shape = Shape::Other { dim: 3, name: "prism" };
pub const PYRAMID: Shape = Shape::Other { dim: 3, name: "pyramid" };

pub const HIGH_ORDER: &str = "the mesh has cells of second or higher order; only their corners are used";

/// The cells of one dimension that a file holds.
#[derive(Default)]
struct Cells {
    /// The corners of the simplices, as places in [`Contents::points`].
    corners: Vec<usize>,
    labels: Vec<u64>,
    /// For each number of a region, the places of its simplices.
    regions: BTreeMap<i64, Vec<u32>>,
    has_high_order: bool,
    /// The corners of the simplices that the file marks as copies from another piece of the mesh.
    ghost_corners: Vec<usize>,
    /// The first cell that is not a simplex.
    other: Option<(u64, &'static str)>,
}

#[derive(Default)]
pub struct Contents {
    pub points: Vec<[f64; 3]>,
    /// The file's own numbers for the points. Without any, they count from 0.
    pub point_labels: Vec<u64>,
    /// The cells of dimension 2 and of dimension 3.
    cells: [Cells; 2],
    /// The parts of the boundary, by places in `points`.
    pub marks: Marks,
    pub warnings: Vec<String>,
}

impl Contents {
    /// For a format that numbers the points, and each kind of cell, from 1 in the order that it lists them.
    pub fn counted_from_one() -> Self {
        Self { points: vec![[0.0; 3]], ..Self::default() }
    }

    /// Records a cell. A simplex's corners come first in `nodes`. Its points may be added later.
    pub fn add_cell(&mut self, shape: Shape, label: u64, nodes: &[usize]) -> Result<()> {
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

    /// Records a cell that the file marks as a copy from another piece of the mesh.
    pub fn add_ghost(&mut self, shape: Shape, nodes: &[usize]) {
        if let Shape::Simplex { dim } = shape {
            self.cells[dim - 2].ghost_corners.extend(nodes.get(..=dim).unwrap_or_default());
        }
    }

    /// Puts the last cell, which has this shape, into a region.
    pub fn add_to_region(&mut self, shape: Shape, number: i64) {
        if let Shape::Simplex { dim } = shape {
            let cells = &mut self.cells[dim - 2];
            cells.regions.entry(number).or_default().push(cells.labels.len() as u32 - 1);
        }
    }

    /// The highest dimension of any cell, and at least 2. Cells of a lower one only mark boundaries.
    pub fn dim(&self) -> usize {
        let [_, solids] = &self.cells;
        if solids.labels.is_empty() && solids.other.is_none() { 2 } else { 3 }
    }

    pub fn into_mesh(mut self) -> Result<Mesh> {
        let dim = self.dim();
        let mut cells = std::mem::take(&mut self.cells[dim - 2]);
        let mut labels = Labels { of_vertices: self.point_labels, of_cells: Vec::new() };
        cells.check(dim, self.points.len())?;
        if let Some(point) = self.points.iter().position(|point| !point.iter().all(|x| x.is_finite())) {
            let node = labels.vertices([point]);
            return Err(Error::Mesh(format!("node {node} has a coordinate that is not finite")));
        }

        let plane =
            Plane::normal_to(if dim == 2 { flat_axis(&self.points, &cells.corners, &labels)? } else { 2 });
        let coordinates: Vec<f64> =
            self.points.iter().flat_map(|point| (0..dim).map(|place| point[plane.axis_of(place)])).collect();
        if join_loose_cells(dim, &coordinates, &mut cells.corners) {
            self.marks.lose("the file's parts were lost, since each of its cells has points of its own");
            self.warnings
                .push("each cell in the file has points of its own; equal points were joined".to_owned());
        }
        if cells.has_high_order {
            self.warnings.push(HIGH_ORDER.to_owned());
        }

        // Gmsh 2.2 lists a cell once for each physical group that it is in.
        let (mut seen, mut corners, mut places) = (FxHashMap::default(), Vec::new(), Vec::new());
        for (cell, &label) in cells.corners.chunks_exact(dim + 1).zip(&cells.labels) {
            let mut key: [_; 4] = std::array::from_fn(|place| cell.get(place).copied().unwrap_or(usize::MAX));
            key.sort_unstable();
            let unused = labels.of_cells.len() as u32;
            places.push(*seen.entry(key).or_insert(unused));
            if places.last() == Some(&unused) {
                corners.extend(cell);
                labels.of_cells.push(label);
            }
        }
        let region = |(number, listed): (i64, Vec<u32>)| {
            let mut cells: Vec<u32> = listed.into_iter().map(|place| places[place as usize]).collect();
            cells.sort_unstable();
            cells.dedup();
            Region { name: self.marks.name((dim, number)), number, cells }
        };
        let regions: Vec<Region> = cells.regions.into_iter().map(region).collect();
        let marks = self.marks.of_faces(dim);
        let why_no_parts = marks.as_ref().err().map(|&cause| cause.to_owned());
        let mut mesh =
            Mesh::from_labelled(dim, &coordinates, &corners, &labels, marks.unwrap_or_default(), &regions)?;
        check_whole(&mesh, &coordinates, &cells.ghost_corners)?;
        self.warnings.dedup();
        mesh.provenance = Provenance { plane, why_no_parts, warnings: self.warnings, ..mesh.provenance };
        Ok(mesh)
    }
}

/// Refuses one piece of a larger mesh. It has ghost cells whose originals are not in the file.
fn check_whole(mesh: &Mesh, coordinates: &[f64], ghost_corners: &[usize]) -> Result<()> {
    let (dim, locator) = (mesh.dim(), Locator::default());
    for corners in ghost_corners.chunks_exact(dim + 1) {
        let mean = |axis| {
            corners.iter().map(|corner| coordinates[corner * dim + axis]).sum::<f64>() / (dim + 1) as f64
        };
        let centre: Vec<f64> = (0..dim).map(mean).collect();
        ensure!(
            !locator.cells_at(mesh, &centre)?.is_empty(),
            Mesh,
            "the file is one piece of a larger mesh: it has only a ghost cell at {}; save all pieces in one file, as \
             ParaView does after the filter Merge Blocks",
            describe_point(&padded(&centre), dim)
        );
    }
    Ok(())
}

impl Cells {
    /// Checks that there are simplices and nothing else, and that their points exist.
    fn check(&self, dim: usize, point_count: usize) -> Result<()> {
        if let Some((label, name)) = self.other {
            let simplices = ["triangles", "tetrahedra"][dim - 2];
            let mix =
                if self.labels.is_empty() { String::new() } else { format!(" in a mix with {simplices}") };
            return Err(Error::Mesh(format!(
                "cell {label} is a {name}{mix}; every cell must be a triangle or a tetrahedron"
            )));
        }
        ensure!(
            !self.labels.is_empty(),
            Mesh,
            "the file has no triangles or tetrahedra, at most a boundary; in Gmsh, mesh the surface or volume and \
             put it in a physical group"
        );
        for (place, &node) in self.corners.iter().enumerate() {
            let label = self.labels[place / (dim + 1)];
            ensure!(node < point_count, Mesh, "cell {label} uses node {node}, which is missing");
        }
        Ok(())
    }
}

/// The axis along which all the triangles have one coordinate, but for single precision's rounding.
fn flat_axis(points: &[[f64; 3]], corners: &[usize], labels: &Labels) -> Result<usize> {
    let ends = [0, 1, 2].map(|axis| {
        let order = |a: &usize, b: &usize| points[*a][axis].total_cmp(&points[*b][axis]);
        [corners.iter().copied().min_by(order), corners.iter().copied().max_by(order)]
            .map(Option::unwrap_or_default)
    });
    let extent = |axis: usize| points[ends[axis][1]][axis] - points[ends[axis][0]][axis];
    let axis = [1, 0].into_iter().fold(2, |best, axis| if extent(axis) < extent(best) { axis } else { best });
    let ([low, high], width) = (ends[axis], extent(0).max(extent(1)).max(extent(2)));
    let rounding = 2.0 * f64::from(f32::EPSILON) * points[low][axis].abs();
    ensure!(
        extent(axis) <= 1e-6 * width + rounding.min(1e-3 * width),
        Mesh,
        "the triangles form a curved or tilted surface, not a flat domain in a coordinate plane: node {} has {name} = {} \
         and node {} has {name} = {}; for a solid, mesh its volume",
        labels.vertices([low]),
        points[low][axis],
        labels.vertices([high]),
        points[high][axis],
        name = AXES[axis]
    );
    Ok(axis)
}
