//! Conforming meshes of simplices in two to four dimensions.

mod axes;
mod bisection;
mod builtin;
mod check;
mod corners;
mod cut;
mod dissection;
mod distance;
mod domain;
mod faces;
mod groups;
mod joints;
mod labels;
mod layers;
mod locator;
mod ordering;
mod partition;
mod parts;
mod perturb;
mod read;
mod refine;
mod regions;
mod ridges;
mod segment;
mod shape;
mod share;
mod simplex;
mod source;
mod stored;
mod twins;

use crate::error::{Result, ensure};
use crate::linalg::Lists;
use crate::machine;
pub(crate) use axes::{AXES, Axes, Plane};
pub(crate) use bisection::Bisection;
pub(crate) use builtin::kuhn_cells;
pub(crate) use corners::{Corners, Weights};
pub(crate) use cut::Crossing;
pub(crate) use dissection::Dissection;
pub(crate) use domain::Domain;
use faces::Faces;
pub(crate) use faces::Side;
pub(crate) use groups::VertexGroups;
use labels::Labels;
use layers::Beneath;
pub use layers::Layers;
pub(crate) use layers::{Depth, Layering, MOST_ROWS, Origin, check_layer_count, check_layer_width};
pub(crate) use locator::Locator;
pub(crate) use partition::Partition;
use parts::Marked;
pub(crate) use parts::{Part, face_key};
pub(crate) use perturb::check_perturbation;
pub(crate) use regions::Region;
pub(crate) use ridges::Ridge;
pub(crate) use segment::{Piece, Segment};
pub(crate) use shape::Shape;
pub use share::Rank;
pub(crate) use share::Share;
pub(crate) use simplex::{MAX_DIM, Point, Simplex, describe_point, difference, dot, factorial, norm, padded};
pub(crate) use source::MeshSource;

/// A conforming mesh of triangles, tetrahedra or 4-simplices.
///
/// Each cell lists its vertices in ascending order, so that neighbours agree on each face's basis. A mesh that
/// `serde` has stored comes back with the same numbers and parts.
#[derive(Clone, Debug)]
pub struct Mesh {
    dim: usize,
    coordinates: Vec<f64>,
    cells: Vec<u32>,
    faces: Faces,
    /// The numbers by which the user knows the cells, if they gave them.
    cell_labels: Vec<u64>,
    /// Each cell's place in the list that [`new`](Self::new) was given, if the mesh comes from there.
    given_places: Vec<u32>,
    parts: Vec<Part>,
    regions: Vec<Region>,
    provenance: Provenance,
    /// If it is one rank's share of a larger mesh.
    share: Option<Box<Share>>,
    /// If it has layers.
    beneath: Option<Box<Beneath>>,
}

/// What was learnt of a mesh when it was given. Every mesh that is made from it inherits this.
#[derive(Clone, Debug, Default)]
struct Provenance {
    plane: Plane,
    /// Why the mesh has no named parts, if its file may have had some.
    why_no_parts: Option<String>,
    /// A place where cells touch without being joined, in words.
    slit: Option<String>,
    warnings: Vec<String>,
}

/// The legs of a right-angled simplex with the mean volume of so many cells.
fn mean_size(dim: usize, volume: f64, cells: f64) -> f64 {
    let size = (factorial(dim) * volume / cells).powf(1.0 / dim as f64);
    // The sum's rounding is noise, and would print as such.
    format!("{size:.9e}").parse().unwrap_or(size)
}

impl Mesh {
    /// A mesh from `dim` coordinates a vertex and `dim + 1` vertex numbers a cell, in either orientation.
    ///
    /// Unused vertices are dropped, and vertices and cells are renumbered for locality.
    ///
    /// # Errors
    /// If a coordinate is not finite, a vertex is missing, a cell has no volume, or cells overlap.
    pub fn new(dim: usize, coordinates: &[f64], cells: &[usize]) -> Result<Self> {
        Self::with_parts(dim, coordinates, cells, &[])
    }

    /// As [`new`](Self::new), with names for parts of the boundary. A part lists `dim` vertex numbers for each face.
    ///
    /// # Errors
    /// Also if a part's list is not made of whole faces.
    pub fn with_parts(
        dim: usize,
        coordinates: &[f64],
        cells: &[usize],
        parts: &[(&str, &[usize])],
    ) -> Result<Self> {
        let mut marks = Vec::new();
        for &(name, vertices) in parts {
            ensure!(vertices.len().is_multiple_of(dim), Mesh, "each face of `{name}` needs {dim} vertices");
            let part = Part { name: Some(name.to_owned()), ..Part::default() };
            marks.push(Marked { part, vertices: vertices.to_vec() });
        }
        let (mesh, places) = Self::in_new_order(dim, coordinates, cells, &Labels::default(), marks, &[])?;
        Ok(Self { given_places: places.into_iter().map(|place| place as u32).collect(), ..mesh })
    }

    /// Its points, cells and named parts, for a digest.
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let mut bytes: Vec<u8> = self.coordinates.iter().flat_map(|x| x.to_le_bytes()).collect();
        bytes.extend(self.cells.iter().flat_map(|vertex| vertex.to_le_bytes()));
        for part in &self.parts {
            bytes.extend(part.describe().bytes());
            bytes.extend(part.faces.iter().flat_map(|&face| (face as u64).to_le_bytes()));
        }
        bytes
    }

    fn from_labelled(
        dim: usize,
        coordinates: &[f64],
        cells: &[usize],
        labels: &Labels,
        marks: Vec<Marked>,
        regions: &[Region],
    ) -> Result<Self> {
        Self::in_new_order(dim, coordinates, cells, labels, marks, regions).map(|(mesh, _)| mesh)
    }

    /// With each cell's old place.
    fn in_new_order(
        dim: usize,
        coordinates: &[f64],
        cells: &[usize],
        labels: &Labels,
        marks: Vec<Marked>,
        regions: &[Region],
    ) -> Result<(Self, Vec<usize>)> {
        check::arrays(dim, coordinates, cells, labels)?;
        let cells: Vec<u32> = cells.iter().map(|&vertex| vertex as u32).collect();
        let ordered = ordering::for_locality(dim, coordinates, &cells);
        let labels = labels.reordered(&ordered.old_vertices, &ordered.old_cells);
        let mut mesh = Self::connect(dim, ordered.coordinates, ordered.cells, &labels)?;
        check::geometry(&mesh, &labels)?;
        mesh.provenance.slit = joints::find_slit(&mesh, &labels)?;
        mesh.find_parts(marks, &ordered.old_vertices);
        let regions =
            regions::inherited(regions, mesh.cell_count(), mesh.cell_count(), |cell| ordered.old_cells[cell]);
        Ok((Self { cell_labels: labels.of_cells, regions, ..mesh }, ordered.old_cells))
    }

    /// Finds the faces of cells whose vertices are in ascending order.
    fn connect(dim: usize, coordinates: Vec<f64>, cells: Vec<u32>, labels: &Labels) -> Result<Self> {
        let faces = Faces::find(dim, coordinates.len() / dim, &cells, labels)?;
        Ok(Self {
            dim,
            coordinates,
            cells,
            faces,
            cell_labels: Vec::new(),
            given_places: Vec::new(),
            parts: Vec::new(),
            regions: Vec::new(),
            provenance: Provenance::default(),
            share: None,
            beneath: None,
        })
    }

    /// The dimension of the domain.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// The number of vertices.
    pub fn vertex_count(&self) -> usize {
        self.coordinates.len() / self.dim
    }

    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.cells.len() / (self.dim + 1)
    }

    /// The number of faces, those on the boundary included.
    pub fn face_count(&self) -> usize {
        self.faces.count()
    }

    /// The number of faces between two cells. They are numbered first.
    pub fn interior_face_count(&self) -> usize {
        self.faces.interior
    }

    /// The coordinates of a vertex. Panics if there is no such vertex.
    pub fn vertex(&self, vertex: usize) -> &[f64] {
        &self.coordinates[vertex * self.dim..][..self.dim]
    }

    /// The vertices of a cell, in ascending order. Panics if there is no such cell.
    pub fn cell_vertices(&self, cell: usize) -> impl Iterator<Item = usize> + Clone + '_ {
        self.cells[cell * (self.dim + 1)..][..=self.dim].iter().map(|&vertex| vertex as usize)
    }

    /// The faces of a cell, each opposite the vertex in the same place. Panics if there is no such cell.
    pub fn cell_faces(&self, cell: usize) -> impl Iterator<Item = usize> + Clone + '_ {
        self.faces.of_cells[cell * (self.dim + 1)..][..=self.dim].iter().map(|&face| face as usize)
    }

    /// The vertices of a face, in ascending order. Panics if there is no such face.
    pub fn face_vertices(&self, face: usize) -> impl Iterator<Item = usize> + Clone + '_ {
        let Side { cell, local } = self.faces.first_side(face);
        self.cell_vertices(cell)
            .enumerate()
            .filter(move |&(place, _)| place != local)
            .map(|(_, vertex)| vertex)
    }

    /// A cell's place in the list that [`new`](Self::new) or [`with_parts`](Self::with_parts) was given. On any other
    /// mesh it is the cell's own number. An [array of values](crate::Coefficient) is in this order.
    pub fn given_place(&self, cell: usize) -> usize {
        self.given_places.get(cell).map_or(cell, |&place| place as usize)
    }

    /// What is odd about the mesh without being wrong, such as cells of second order.
    pub fn warnings(&self) -> &[String] {
        &self.provenance.warnings
    }

    /// A place where cells touch without being joined, in words, if there is one. Such a mesh is solved on only with
    /// [`Model::slits`](crate::Model::slits).
    pub fn slit(&self) -> Option<&str> {
        self.provenance.slit.as_deref()
    }

    /// The mean cell size (d! |Ω| / cells)^(1/d), which is 1/N on the built-in meshes.
    pub fn mean_size(&self) -> f64 {
        self.mean_size_in(self.volume(&self.shapes()))
    }

    /// The volume of the whole domain, even if this mesh is one rank's share.
    pub(crate) fn volume(&self, shapes: &[Shape]) -> f64 {
        self.share().map_or_else(|| shapes.iter().map(|shape| shape.volume).sum(), |share| share.whole.volume)
    }

    pub(crate) fn mean_size_in(&self, volume: f64) -> f64 {
        let cells = self.share().map_or(self.cell_count() as f64, |share| share.whole.cells);
        mean_size(self.dim, volume, cells)
    }

    /// The one or two cells of a face. The face's normal points out of the first.
    pub(crate) fn sides(&self, face: usize) -> impl Iterator<Item = Side> + Clone + '_ {
        self.faces.sides(face)
    }

    pub(crate) fn first_side(&self, face: usize) -> Side {
        self.faces.first_side(face)
    }

    pub(crate) fn point(&self, vertex: usize) -> Point {
        simplex::padded(self.vertex(vertex))
    }

    pub(crate) fn simplex(&self, cell: usize) -> Simplex {
        Simplex::new(self.dim, self.cell_vertices(cell).map(|vertex| self.point(vertex)))
    }

    /// The lowest and the highest corner of the whole domain's bounding box.
    pub(crate) fn bounds(&self) -> [Point; 2] {
        self.share().map_or_else(|| self.bounds_of(0..self.vertex_count()), |share| share.whole.bounds)
    }

    pub(crate) fn bounds_of(&self, vertices: impl Iterator<Item = usize> + Clone) -> [Point; 2] {
        let extreme = |pick: fn(f64, f64) -> f64| {
            let points = vertices.clone().map(|vertex| self.point(vertex));
            points.reduce(|a, b| std::array::from_fn(|axis| pick(a[axis], b[axis]))).unwrap_or_default()
        };
        [extreme(f64::min), extreme(f64::max)]
    }

    /// The length of the bounding box's diagonal.
    pub(crate) fn diameter(&self) -> f64 {
        let [low, high] = self.bounds();
        norm(difference(high, low))
    }

    /// The length of the diagonal of the bounding box of some vertices.
    pub(crate) fn extent(&self, vertices: impl Iterator<Item = usize> + Clone) -> f64 {
        let [low, high] = self.bounds_of(vertices);
        norm(difference(high, low))
    }

    pub(crate) fn boundary_faces(&self) -> std::ops::Range<usize> {
        self.interior_face_count()..self.face_count() - self.share().map_or(0, |share| share.cut_faces)
    }

    pub(crate) fn is_boundary_vertex(&self) -> Vec<bool> {
        self.is_vertex_of(self.boundary_faces())
    }

    /// For each vertex, whether one of these faces has it.
    pub(crate) fn is_vertex_of(&self, faces: impl Iterator<Item = usize>) -> Vec<bool> {
        let mut flags = vec![false; self.vertex_count()];
        faces.flat_map(|face| self.face_vertices(face)).for_each(|vertex| flags[vertex] = true);
        flags
    }

    /// The point of a face with the given barycentric coordinates. A coordinate that its vertices share is exact.
    pub(crate) fn face_point(&self, face: usize, weights: &[f64]) -> Point {
        let corners: Vec<Point> = self.face_vertices(face).map(|vertex| self.point(vertex)).collect();
        std::array::from_fn(|axis| {
            let steps = corners
                .iter()
                .zip(weights)
                .map(|(corner, weight)| weight * (corner[axis] - corners[0][axis]));
            corners[0][axis] + steps.sum::<f64>()
        })
    }

    pub(crate) fn cell_centre(&self, cell: usize) -> Point {
        let sum = |axis| self.cell_vertices(cell).map(|vertex| self.point(vertex)[axis]).sum::<f64>();
        std::array::from_fn(|axis| sum(axis) / (self.dim + 1) as f64)
    }

    /// For each cell, a cell that stands for all those that faces join it to, in the whole mesh.
    pub(crate) fn pieces(&self) -> Vec<u32> {
        if let Some(share) = self.share() {
            return share.components.clone();
        }
        let mut joined = Partition::new(self.cell_count(), usize::MAX);
        for face in 0..self.interior_face_count() {
            self.sides(face).for_each(|side| joined.join(self.first_side(face).cell, side.cell));
        }
        (0..self.cell_count()).map(|cell| joined.root(cell) as u32).collect()
    }

    pub(crate) fn face_centre(&self, face: usize) -> Point {
        self.face_point(face, &[1.0 / self.dim as f64; MAX_DIM])
    }

    /// The unit normal that points out of the face's first cell.
    pub(crate) fn face_normal(&self, face: usize) -> Point {
        let Side { cell, local } = self.first_side(face);
        self.simplex(cell).unit_normal(local)
    }

    pub(crate) fn cells_around_vertices(&self) -> Lists {
        ordering::cells_around_vertices(self.dim, self.vertex_count(), &self.cells)
    }

    /// For each vertex, itself and those that share an edge with it.
    pub(crate) fn vertex_graph(&self) -> Lists {
        ordering::vertex_graph(self.dim, self.vertex_count(), &self.cells)
    }
}

/// Refuses a mesh that could not be stored or indexed.
fn ensure_fits(cells: f64, dim: usize) -> Result<()> {
    const BYTES_PER_CELL_VERTEX: f64 = 50.0;
    let corners = cells * (dim + 1) as f64;
    machine::ensure_memory(&format!("a mesh of {cells:.3e} cells"), corners * BYTES_PER_CELL_VERTEX)?;
    ensure!(corners < f64::from(u32::MAX), TooLarge, "a mesh of {cells:.3e} cells exceeds 32-bit indices");
    Ok(())
}

#[cfg(test)]
mod growth_tests;
#[cfg(test)]
mod tests;
