//! Where a space's unknowns are, and the way between local and global vectors and matrices.
//!
//! Every vector has its face nodes first and then, if it has any, its cell nodes and its ridge nodes.

use std::iter::repeat_n;
use std::sync::Arc;

use super::ridges::Ridges;
use crate::element::matrix::Matrix;
use crate::linalg::{Layout, Place, SparseMatrix};
use crate::mesh::{Dissection, Mesh, Side};
use crate::parallel;

/// A space with unknowns on the first so many faces and in every cell.
#[derive(Clone, Debug)]
pub struct Numbering {
    pub layout: Layout,
    pub faces: usize,
    pub per_face: usize,
    pub per_cell: usize,
    pub per_ridge: usize,
    ridges: Option<Arc<Ridges>>,
}

/// What a node's unknowns belong to.
#[derive(Clone, Copy)]
pub enum Site {
    Face(usize),
    Cell(usize),
    Ridge(usize),
}

impl Numbering {
    pub fn new(mesh: &Mesh, faces: usize, per_face: usize, per_cell: usize) -> Self {
        Self {
            layout: Layout::new(&[(faces, per_face), (mesh.cell_count(), per_cell)]),
            faces,
            per_face,
            per_cell,
            per_ridge: 0,
            ridges: None,
        }
    }

    /// With so many unknowns on each of these too.
    pub fn with_ridges(self, mesh: &Mesh, ridges: &Arc<Ridges>, per_ridge: usize) -> Self {
        if ridges.count() == 0 {
            return self;
        }
        let layout = match self.per_cell == 0 && per_ridge == self.per_face {
            true => Layout::uniform(self.faces + ridges.count(), per_ridge),
            false => Layout::new(&[
                (self.faces, self.per_face),
                (mesh.cell_count(), self.per_cell),
                (ridges.count(), per_ridge),
            ]),
        };
        Self { layout, per_ridge, ridges: Some(ridges.clone()), ..self }
    }

    pub fn ridge_nodes(&self) -> std::ops::Range<usize> {
        self.layout.nodes() - self.ridges.as_ref().map_or(0, |ridges| ridges.count())..self.layout.nodes()
    }

    /// The number of unknowns on faces and in cells.
    pub fn before_ridges(&self) -> usize {
        self.len() - self.ridge_nodes().len() * self.per_ridge
    }

    pub fn site(&self, node: usize) -> Site {
        match node.checked_sub(self.faces) {
            None => Site::Face(node),
            Some(cell) => node.checked_sub(self.ridge_nodes().start).map_or(Site::Cell(cell), Site::Ridge),
        }
    }

    /// Calls `visit` with each cell that has a node, and the local index there of the node's first unknown.
    pub fn for_cells_of(&self, mesh: &Mesh, node: usize, mut visit: impl FnMut(usize, usize)) {
        match self.site(node) {
            Site::Face(face) => {
                mesh.sides(face).for_each(|side| visit(side.cell, side.local * self.per_face))
            }
            Site::Cell(cell) => visit(cell, (mesh.dim() + 1) * self.per_face),
            Site::Ridge(ridge) => {
                let mut cells: Vec<usize> =
                    self.ridges.iter().flat_map(|all| all.sides(ridge)).map(|side| side.cell(mesh)).collect();
                cells.dedup();
                for cell in cells {
                    self.on_ridges(mesh, cell)
                        .filter(|at| at.0 == node)
                        .for_each(|(_, first)| visit(cell, first));
                }
            }
        }
    }

    pub fn len(&self) -> usize {
        self.layout.len()
    }

    /// The number of unknowns on faces.
    pub fn face_len(&self) -> usize {
        self.faces * self.per_face
    }

    /// The number of local unknowns: those of each face in turn, then the cell's own.
    pub fn local_len(&self, mesh: &Mesh) -> usize {
        (mesh.dim() + 1) * self.per_face + self.per_cell
    }

    /// A cell's nodes but for its ridges, each with the local index of its first unknown.
    pub fn nodes<'a>(&'a self, mesh: &'a Mesh, cell: usize) -> impl Iterator<Item = (usize, usize)> + 'a {
        let faces = mesh.cell_faces(cell).enumerate().filter(|&(_, face)| face < self.faces);
        let own = (self.per_cell > 0).then_some((self.faces + cell, (mesh.dim() + 1) * self.per_face));
        faces.map(|(local, face)| (face, local * self.per_face)).chain(own)
    }

    /// The node of each of a cell's ridges, with its first local unknown. Those come after all other local unknowns.
    pub fn on_ridges<'a>(&'a self, mesh: &'a Mesh, cell: usize) -> impl Iterator<Item = (usize, usize)> + 'a {
        let own = self.ridges.as_ref().map_or(&[][..], |ridges| ridges.of_cell(cell)).iter().enumerate();
        own.map(|(place, &ridge)| {
            (self.ridge_nodes().start + ridge as usize, self.local_len(mesh) + place * self.per_ridge)
        })
    }

    pub fn all_nodes<'a>(&'a self, mesh: &'a Mesh, cell: usize) -> impl Iterator<Item = (usize, usize)> + 'a {
        self.nodes(mesh, cell).chain(self.on_ridges(mesh, cell))
    }

    /// As [`indices`](Self::indices), with the ridges.
    pub fn all_indices<'a>(
        &'a self,
        mesh: &'a Mesh,
        cell: usize,
    ) -> impl Iterator<Item = (usize, usize)> + 'a {
        self.all_nodes(mesh, cell).flat_map(|(node, first)| self.layout.range(node).zip(first..))
    }

    /// As [`gather`](Self::gather), with the ridges.
    pub fn gather_all(&self, mesh: &Mesh, cell: usize, vector: &[f64]) -> Matrix {
        let mut local =
            Matrix::zeros(self.local_len(mesh) + self.on_ridges(mesh, cell).count() * self.per_ridge, 1);
        self.all_indices(mesh, cell).for_each(|(global, index)| local[index] = vector[global]);
        local
    }

    /// A cell's unknowns but for its ridges', as pairs of a global and a local index.
    pub fn indices<'a>(&'a self, mesh: &'a Mesh, cell: usize) -> impl Iterator<Item = (usize, usize)> + 'a {
        self.nodes(mesh, cell).flat_map(|(node, first)| self.layout.range(node).zip(first..))
    }

    /// A cell's part of a global vector, as a column. Faces without unknowns give zeros.
    pub fn gather(&self, mesh: &Mesh, cell: usize, vector: &[f64]) -> Matrix {
        let mut local = Matrix::zeros(self.local_len(mesh), 1);
        self.indices(mesh, cell).for_each(|(global, index)| local[index] = vector[global]);
        local
    }

    /// Adds a cell's local vector, with or without its ridges, to a global one.
    pub fn add(&self, mesh: &Mesh, cell: usize, local: &Matrix, vector: &mut [f64]) {
        self.all_indices(mesh, cell)
            .filter(|at| at.1 < local.len())
            .for_each(|(global, index)| vector[global] += local[index]);
    }

    /// Sums local vectors into a global one. Each is the start of a stretch of `stride` entries.
    pub fn sum(&self, mesh: &Mesh, locals: &[f64], stride: usize) -> Vec<f64> {
        let mut global = vec![0.0; self.len()];
        let (on_faces, in_cells) = global[..self.before_ridges()].split_at_mut(self.face_len());
        parallel::chunks(on_faces, self.per_face, &|face, sums| {
            for Side { cell, local } in mesh.sides(face) {
                sums.iter_mut()
                    .zip(&locals[cell * stride + local * self.per_face..])
                    .for_each(|(sum, term)| *sum += term);
            }
        });
        for (own, local) in in_cells.chunks_exact_mut(self.per_cell.max(1)).zip(locals.chunks_exact(stride)) {
            own.copy_from_slice(&local[(mesh.dim() + 1) * self.per_face..][..self.per_cell]);
        }
        global
    }

    /// The place of each unknown in a nested dissection.
    pub fn places(&self, dissection: &Dissection) -> Vec<Place> {
        let faces = dissection.faces[..self.faces].iter().flat_map(|&place| repeat_n(place, self.per_face));
        let cells = dissection.cells.iter().flat_map(|&place| repeat_n(place, self.per_cell));
        let beside_ridges =
            self.ridges.iter().flat_map(|all| (0..all.count()).map(|ridge| all.first_side(ridge).face));
        faces
            .chain(cells)
            .chain(beside_ridges.flat_map(|face| repeat_n(dissection.faces[face], self.per_ridge)))
            .collect()
    }

    /// The matrix that stacks each cell's `local` one, of `height` rows, over the unknowns of this space.
    pub fn cell_rows(
        &self,
        mesh: &Mesh,
        height: usize,
        local: impl Fn(usize) -> Matrix + Sync,
    ) -> SparseMatrix {
        let rows = Layout::uniform(mesh.cell_count(), height);
        SparseMatrix::build(&rows, &self.layout, Vec::new, |indices, cell, columns, values| {
            let local = local(cell);
            indices.extend(self.all_indices(mesh, cell));
            indices.sort_unstable();
            for (global, index) in indices.drain(..) {
                columns.push(global as u32);
                values.extend(local.column(index).as_slice());
            }
        })
    }
}
