//! The ridges of the free faces: their vertices in 2D, and their edges in 3D.
//!
//! u has unknowns on each, unless the face beyond it is clamped or supported.

use crate::linalg::Lists;
use crate::mesh::{Mesh, face_key};
use crate::method::model::Conditions;

/// A ridge as one of its faces sees it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct RidgeSide {
    pub face: usize,
    /// The place, among the face's vertices, of the one that the ridge lacks.
    pub place: usize,
}

/// The ridges that have unknowns. They are in the order of their vertices, on which all shares of a mesh agree.
#[derive(Debug)]
pub struct Ridges {
    /// For each, its one or two free faces, as `face · d + place`.
    sides: Lists,
    /// For each cell, those of its free faces. It is empty if there are none at all.
    of_cells: Lists,
    dim: usize,
}

impl RidgeSide {
    pub fn vertices(self, mesh: &Mesh) -> impl Iterator<Item = usize> + Clone + '_ {
        mesh.face_vertices(self.face).enumerate().filter(move |at| at.0 != self.place).map(|at| at.1)
    }

    pub fn cell(self, mesh: &Mesh) -> usize {
        mesh.first_side(self.face).cell
    }
}

impl Ridges {
    pub fn of(mesh: &Mesh, conditions: &Conditions) -> Self {
        let (dim, mut found) = (mesh.dim(), Vec::new());
        for face in conditions.free.clone() {
            for (place, left_out) in mesh.face_vertices(face).enumerate() {
                let (side, other) = (RidgeSide { face, place }, mesh.ridge(face, left_out).faces[1]);
                // Where the domain touches itself, several ridges have the same vertices.
                let wedge = side.cell(mesh).min(mesh.first_side(other).cell);
                let has_unknowns = other < conditions.sliding.end;
                found.extend(has_unknowns.then(|| ((face_key(side.vertices(mesh)), wedge), side)));
            }
        }
        found.sort_unstable();
        let ridges = || found.chunk_by(|a, b| a.0 == b.0);
        let sides =
            ridges().map(|sides| sides.iter().map(|(_, it)| (it.face * dim + it.place) as u32)).collect();
        let in_cells = ridges()
            .enumerate()
            .flat_map(|(ridge, sides)| sides.iter().map(move |it| (it.1.cell(mesh), ridge)));
        let mut in_cells: Vec<(usize, usize)> = in_cells.collect();
        in_cells.dedup();
        let cells = if found.is_empty() { 0 } else { mesh.cell_count() };
        Self { sides, of_cells: Lists::group(cells, || in_cells.iter().copied()), dim }
    }

    pub fn count(&self) -> usize {
        self.sides.len()
    }

    pub fn of_cell(&self, cell: usize) -> &[u32] {
        if self.of_cells.is_empty() { &[] } else { &self.of_cells[cell] }
    }

    pub fn most_in_a_cell(&self) -> usize {
        self.of_cells.iter().map(<[u32]>::len).max().unwrap_or(0)
    }

    pub fn sides(&self, ridge: usize) -> impl Iterator<Item = RidgeSide> + '_ {
        self.sides.of(ridge).map(|side| RidgeSide { face: side / self.dim, place: side % self.dim })
    }

    pub fn first_side(&self, ridge: usize) -> RidgeSide {
        self.sides(ridge).next().expect("a ridge has a free face")
    }

    /// The place among its cell's ridges of the one that a face sees there, if that has unknowns.
    pub fn place_in_cell(&self, mesh: &Mesh, side: RidgeSide) -> Option<usize> {
        self.of_cell(side.cell(mesh))
            .iter()
            .position(|&ridge| self.sides(ridge as usize).any(|it| it == side))
    }

    pub fn is_own(&self, mesh: &Mesh, ridge: usize) -> bool {
        self.first_side(ridge).vertices(mesh).take(1).all(|vertex| mesh.owns_vertex(vertex))
    }
}
