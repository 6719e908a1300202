//! Where the unknowns of Σ_h and V_h are.
//!
//! Every vector has its face nodes first and then, if it has any, its cell nodes. V_h has no unknowns on
//! boundary faces; Σ_h has.

use rayon::prelude::*;

use super::Quality;
use crate::element::matrix::Matrix;
use crate::element::{Element, Local, Reference};
use crate::error::Result;
use crate::linalg::{Assembler, Layout, SparseMatrix};
use crate::mesh::{Locator, MAX_DIM, Mesh, Side};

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

    /// A matrix of zeros that couples the nodes of this space and of `columns` that share a cell.
    pub fn pattern(&self, mesh: &Mesh, columns: &Self) -> SparseMatrix {
        SparseMatrix::zeros(&self.layout, &columns.layout, |node, list| {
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

/// Sums the cells' local matrices, from many threads, into one that has the [pattern](Numbering::pattern) for them.
pub struct CellSum<'a> {
    assembler: Assembler<'a>,
    mesh: &'a Mesh,
    rows: &'a Numbering,
    columns: &'a Numbering,
}

impl<'a> CellSum<'a> {
    pub fn new(
        matrix: &'a mut SparseMatrix,
        mesh: &'a Mesh,
        rows: &'a Numbering,
        columns: &'a Numbering,
    ) -> Self {
        Self { assembler: Assembler::new(matrix), mesh, rows, columns }
    }

    pub fn add(&self, cell: usize, local: &Matrix) {
        let [rows, columns] =
            [self.rows, self.columns].map(|space| space.nodes(self.mesh, cell).collect::<Vec<_>>());
        self.assembler.add(&rows, &columns, local.as_slice(), local.nrows());
    }
}

/// A mesh with an element on it.
pub struct Spaces {
    pub mesh: Mesh,
    pub reference: Reference,
    pub sigma: Numbering,
    pub u: Numbering,
    pub quality: Quality,
    pub locator: Locator,
}

impl Spaces {
    pub fn new(mesh: Mesh, element: Element) -> Self {
        let reference = Reference::new(mesh.dim(), element);
        let sizes = reference.sizes;
        let sigma = Numbering::new(&mesh, mesh.face_count(), sizes.sigma_face, sizes.sigma_cell);
        let u = Numbering::new(&mesh, mesh.interior_face_count(), sizes.u_face, sizes.u_cell);
        Self { quality: Quality::of(&mesh), locator: Locator::default(), mesh, reference, sigma, u }
    }

    /// What is odd about the mesh, or about this element on it.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let consequence = if self.u.len() == 0 {
            "there is nothing to solve for, and u is zero"
        } else {
            "each is clamped on its own"
        };
        let apart = (self.mesh.interior_face_count() == 0)
            .then(|| format!("no two cells share a face, so {consequence}"));
        self.mesh.warnings().iter().cloned().chain(apart)
    }

    pub fn local(&self, cell: usize) -> Local<'_> {
        Local::new(&self.reference, self.mesh.simplex(cell))
    }

    /// For each face of a cell, +1 if the face's normal points out of the cell and −1 if it points in.
    pub fn signs(&self, cell: usize) -> Vec<f64> {
        let mut signs = Vec::with_capacity(MAX_DIM + 1);
        signs.extend(
            self.mesh
                .cell_faces(cell)
                .map(|face| if self.mesh.first_side(face).cell == cell { 1.0 } else { -1.0 }),
        );
        signs
    }

    /// ε, or for ε = 0 a value whose effect is far below rounding. Unknowns that are scaled by it then still
    /// give the limit of ε⁻²σ.
    pub fn nonzero_eps(&self, eps: f64) -> f64 {
        eps.max(1e-30 * self.quality.diameter)
    }

    /// The degree of the quadrature for loads and errors.
    pub fn data_degree(&self) -> usize {
        2 * self.reference.element.k + 8
    }

    pub fn for_each_cell(&self, work: impl Fn(usize) + Sync + Send) {
        (0..self.mesh.cell_count()).into_par_iter().for_each(work);
    }

    /// `width` values for each cell, computed in parallel.
    pub fn map_cells(&self, width: usize, fill: impl Fn(usize, &mut [f64]) + Sync) -> Vec<f64> {
        let mut values = vec![0.0; width * self.mesh.cell_count()];
        if width == 0 {
            self.for_each_cell(|cell| fill(cell, &mut []));
        } else {
            values.par_chunks_exact_mut(width).enumerate().for_each(|(cell, values)| fill(cell, values));
        }
        values
    }

    /// As [`map_cells`](Self::map_cells), with a workspace, and with a note from each cell. It fails as the first
    /// cell that fails does.
    pub fn try_map_cells<W: Default, N: Clone + Default + Send>(
        &self,
        width: usize,
        fill: impl Fn(&mut W, usize, &mut [f64]) -> Result<N> + Sync,
    ) -> Result<(Vec<f64>, Vec<N>)> {
        let count = self.mesh.cell_count();
        let (mut values, mut notes) = (vec![0.0; width * count], vec![N::default(); count]);
        let cells = values.par_chunks_exact_mut(width).zip(&mut notes).enumerate();
        let results = cells.map_init(W::default, |workspace, (cell, (values, note))| {
            fill(workspace, cell, values).map(|own| *note = own)
        });
        results.find_map_first(Result::err).map_or(Ok((values, notes)), Err)
    }
}
