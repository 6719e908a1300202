//! Where a space's unknowns are, and the way between local and global vectors and matrices.
//!
//! Every vector has its face nodes first and then, if it has any, its cell nodes.

use std::iter::repeat_n;

use rayon::prelude::*;

use crate::element::matrix::Matrix;
use crate::linalg::{Assembler, Layout, Place, SparseMatrix};
use crate::mesh::{Dissection, Mesh, Side};

/// A space with unknowns on the first so many faces and in every cell.
#[derive(Clone, Debug)]
pub struct Numbering {
    pub layout: Layout,
    pub faces: usize,
    pub per_face: usize,
    pub per_cell: usize,
}

impl Numbering {
    pub fn new(mesh: &Mesh, faces: usize, per_face: usize, per_cell: usize) -> Self {
        Self {
            layout: Layout::new(&[(faces, per_face), (mesh.cell_count(), per_cell)]),
            faces,
            per_face,
            per_cell,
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

    /// A cell's nodes, each with the local index of its first unknown.
    pub fn nodes<'a>(&'a self, mesh: &'a Mesh, cell: usize) -> impl Iterator<Item = (usize, usize)> + 'a {
        let faces = mesh.cell_faces(cell).enumerate().filter(|&(_, face)| face < self.faces);
        let own = (self.per_cell > 0).then_some((self.faces + cell, (mesh.dim() + 1) * self.per_face));
        faces.map(|(local, face)| (face, local * self.per_face)).chain(own)
    }

    /// A cell's unknowns, as pairs of a global and a local index.
    pub fn indices<'a>(&'a self, mesh: &'a Mesh, cell: usize) -> impl Iterator<Item = (usize, usize)> + 'a {
        self.nodes(mesh, cell).flat_map(|(node, first)| self.layout.range(node).zip(first..))
    }

    /// A cell's part of a global vector, as a column. Faces without unknowns give zeros.
    pub fn gather(&self, mesh: &Mesh, cell: usize, vector: &[f64]) -> Matrix {
        let mut local = Matrix::zeros(self.local_len(mesh), 1);
        self.indices(mesh, cell).for_each(|(global, index)| local[index] = vector[global]);
        local
    }

    /// Adds a cell's local vector to a global one.
    pub fn add(&self, mesh: &Mesh, cell: usize, local: &Matrix, vector: &mut [f64]) {
        self.indices(mesh, cell).for_each(|(global, index)| vector[global] += local[index]);
    }

    /// Sums local vectors into a global one. Each is the start of a stretch of `stride` entries.
    pub fn sum(&self, mesh: &Mesh, locals: &[f64], stride: usize) -> Vec<f64> {
        let mut global = vec![0.0; self.len()];
        let (on_faces, in_cells) = global.split_at_mut(self.face_len());
        on_faces.par_chunks_exact_mut(self.per_face).enumerate().for_each(|(face, sums)| {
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
        faces.chain(dissection.cells.iter().flat_map(|&place| repeat_n(place, self.per_cell))).collect()
    }

    /// For a matrix that couples the nodes of this space and of `columns` that share a cell.
    pub fn assembler<'a>(&'a self, mesh: &Mesh, columns: &'a Self) -> Assembler<'a> {
        Assembler::new(&self.layout, &columns.layout, &|node, list| {
            let mut add = |cell| list.extend(columns.nodes(mesh, cell).map(|(node, _)| node));
            if node < self.faces {
                mesh.sides(node).for_each(|side| add(side.cell));
            } else {
                add(node - self.faces);
            }
        })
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
            indices.extend(self.indices(mesh, cell));
            indices.sort_unstable();
            for (global, index) in indices.drain(..) {
                columns.push(global as u32);
                values.extend(local.column(index).as_slice());
            }
        })
    }
}
