//! The fully weak Galerkin form ε²(∇²_w u, ∇²_w v) + (∇_w u, ∇_w v) = ⟨⟨f, v⟩⟩, condensed to the faces.
//!
//! Each face that is not clamped holds u_b and then ε·u_g. That scaling keeps the block of u_g from fading as ε → 0.
//! The ridges of free faces [hold ε·u_e](super::hybrid_boundary).

use std::ops::Range;
use std::slice::{ChunksExact, ChunksExactMut};
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::assemble::assemble_rows;
use super::cellwise::{self, HybridCells, HybridProduct, with_dimension};
use super::hybrid_boundary::{FaceMap, ridge_places};
use super::hybrid_factor::LocalFactor;
use super::hybrid_local::{condense, condense_free, whole_elimination};
use crate::element::matrix::{Matrix, Qr, column, gram, inner, product, symmetric_parts};
use crate::error::Result;
use crate::lazy::Lazy;
use crate::linalg::kernel::ask_ahead;
use crate::linalg::vector::{add_scaled, serial_dot};
use crate::linalg::{BySlabs, Gram, Layout, Operator, PANEL_NODES, Slab, SparseMatrix, dense};
use crate::method::data::{CellValues, Forcing};
use crate::parallel::{self, ParallelLoop};

use crate::method::post::{CellParts, Fields};
use crate::method::space::{Numbering, Spaces};

const FACES_PER_TASK: usize = 2048;
/// A slab of the matrix has at least this many entries …
const SLAB_ENTRIES: f64 = 2e6;
/// … and this many times the faces in a cross-section of the mesh, since the cells between two slabs are computed twice.
const SLAB_SECTIONS: f64 = 8.0;
const MOST_SLABS: usize = 16;

pub struct Hybrid {
    pub spaces: Arc<Spaces>,
    /// Never zero; see [`Spaces::nonzero_eps`].
    pub eps: f64,
    pub faces: Numbering,
    /// The products with the condensed matrix, where they need no stored one.
    pub cellwise: Option<Arc<dyn HybridProduct>>,
    matrix: Lazy<Arc<SparseMatrix>>,
    /// The share by which a stored diagonal is raised.
    margin: f64,
    /// For each kind of cell, −R⁻¹Y and then R⁻¹. The assembly of the matrix leaves them here.
    eliminations: Vec<OnceLock<Matrix>>,
    /// For each cell that has ridges and unknowns of its own, its [`whole_elimination`].
    at_ridges: Vec<(usize, Matrix)>,
}

/// Copies the first so many entries of each face. A single one is not worth a call to `memcpy`.
fn copy_leading(count: usize, from: ChunksExact<f64>, to: ChunksExactMut<f64>) {
    match count {
        1 => to.zip(from).for_each(|(to, from)| to[0] = from[0]),
        _ => to.zip(from).for_each(|(to, from)| to[..count].copy_from_slice(&from[..count])),
    }
}

impl Hybrid {
    /// A positive `margin` keeps a stored matrix definite where rounding might not.
    pub fn assemble(spaces: &Arc<Spaces>, eps: f64, margin: f64) -> Self {
        let (faces, eps) = (Self::numbering(spaces), spaces.nonzero_eps(eps));
        let cellwise = cellwise::covers(spaces).then(|| -> Arc<dyn HybridProduct> {
            with_dimension!(spaces.mesh.dim(), D, N => Arc::new(HybridCells::<D, N>::new(spaces, &faces, eps)))
        });
        let eliminations =
            vec![OnceLock::new(); if spaces.u.per_cell > 0 { spaces.kinds.count() } else { 0 }];
        let has_both = |&cell: &usize| spaces.u.per_cell > 0 && !spaces.ridges.of_cell(cell).is_empty();
        let cells: Vec<usize> = (0..spaces.mesh.cell_count()).filter(has_both).collect();
        let at_ridges =
            parallel::map(cells.len(), |at| (cells[at], whole_elimination(spaces, cells[at], eps)));
        Self {
            spaces: spaces.clone(),
            eps,
            faces,
            cellwise,
            matrix: Lazy::default(),
            margin,
            eliminations,
            at_ridges,
        }
    }

    /// The condensed matrix, which is assembled and kept when it is first asked for.
    pub fn matrix(&self) -> &Arc<SparseMatrix> {
        self.matrix.get(|| Arc::new(self.rows(0..self.faces.layout.nodes())))
    }

    /// The condensed matrix's rows on some nodes, with the margin on their diagonal.
    fn rows(&self, nodes: Range<usize>) -> SparseMatrix {
        let (Self { spaces, faces, eps, .. }, first) = (self, nodes.start);
        let mut rows = match &self.cellwise {
            Some(cellwise) => cellwise.rows(spaces, faces, nodes),
            None => assemble_rows(spaces, faces, nodes, |cell| {
                let [factor, elimination] = condense_free(spaces, cell, *eps);
                self.eliminations
                    .get(spaces.kinds.of_cell(cell))
                    .map(|kept| kept.get_or_init(|| elimination));
                gram(&factor)
            }),
        };
        rows.raise_diagonal_by(first, self.margin);
        rows
    }

    /// The unknowns of the condensed system.
    pub fn numbering(spaces: &Spaces) -> Numbering {
        let (mesh, width) = (&spaces.mesh, spaces.u.per_face + spaces.sigma.per_face);
        Numbering::new(mesh, spaces.conditions.supported.end, width, 0).with_ridges(
            mesh,
            &spaces.ridges,
            width,
        )
    }

    /// The condensed matrix in factored form.
    pub fn factored(&self) -> Gram {
        let (mesh, reference) = (&self.spaces.mesh, &self.spaces.reference);
        let rows = LocalFactor::height(reference, self.spaces.material.has_foundation());
        let width = self.faces.local_len(mesh) + self.spaces.ridges.most_in_a_cell() * self.faces.per_ridge;
        let has_dummies = self.spaces.conditions.is_loose;
        let height = if has_dummies { width } else { width.min(rows - reference.sizes.u_cell) };
        let factor = self.faces.cell_rows(mesh, height, |cell| {
            let [factor, _] = condense_free(&self.spaces, cell, self.eps);
            if factor.nrows() > height { Qr::new(factor).r() } else { factor }.resize_vertically(height, 0.0)
        });
        Gram::new(factor, 1)
    }

    /// A cell's −R⁻¹Y and R⁻¹.
    fn elimination(&self, cell: usize) -> (&[f64], &[f64]) {
        let Self { spaces, faces, eps, .. } = self;
        let compute = || {
            let [_, elimination] = condense_free(spaces, cell, *eps);
            elimination
        };
        let both = self.eliminations[spaces.kinds.of_cell(cell)].get_or_init(compute);
        both.as_slice().split_at(spaces.u.per_cell * faces.local_len(&spaces.mesh))
    }

    /// Asks for the elimination of a cell that a loop will reach a little after this one. Each lies in memory of its own, which the
    /// processor cannot guess.
    fn prefetch_after(&self, cell: usize) {
        const CELLS_AHEAD: usize = 6;
        if let Some(later) = self.eliminations.get(cell + CELLS_AHEAD).and_then(OnceLock::get) {
            ask_ahead(later.as_slice(), 0, true);
        }
    }

    /// Overwrites `right` with the condensed right-hand side, for a load vector on V_h.
    pub fn condense_load(&self, load: &[f64], right: &mut [f64]) {
        let (Spaces { mesh, u, .. }, width) = (&*self.spaces, self.faces.per_face);
        self.condense_on_ridges(load, right);
        parallel::chunks(&mut right[..self.faces.face_len()], FACES_PER_TASK * width, &|task, piece| {
            let first = task * FACES_PER_TASK;
            piece.fill(0.0);
            let on_faces = load[..u.face_len()].get(first * u.per_face..).unwrap_or_default();
            copy_leading(u.per_face, on_faces.chunks_exact(u.per_face), piece.chunks_exact_mut(width));
            let faces = first..first + piece.len() / width;
            // Each cell is read once, for all its faces in the piece.
            for (face, side) in faces
                .clone()
                .take_while(|_| u.per_cell > 0)
                .flat_map(|face| mesh.sides(face).map(move |side| (face, side)))
            {
                let own_faces =
                    || mesh.cell_faces(side.cell).enumerate().filter(|(_, face)| faces.contains(face));
                if own_faces().all(|(_, other)| other >= face) {
                    self.prefetch_after(side.cell);
                    let (columns, cell_load) =
                        (self.elimination(side.cell).0, &load[u.layout.range(u.faces + side.cell)]);
                    for (local, other) in own_faces() {
                        let block = &columns[local * width * u.per_cell..];
                        dense::add_transposed_product(
                            block,
                            cell_load,
                            &mut piece[(other - first) * width..][..width],
                        );
                    }
                }
            }
        });
    }

    fn condense_on_ridges(&self, load: &[f64], right: &mut [f64]) {
        let (Self { spaces, faces, .. }, u) = (self, &self.spaces.u);
        right[faces.face_len()..].fill(0.0);
        self.ridge_pairs().for_each(|(own, in_u)| right[own] = load[in_u] / self.eps);
        for (cell, elimination) in &self.at_ridges {
            let loads = product(elimination, &column(&load[u.layout.range(u.faces + cell)]));
            for (node, first) in faces.on_ridges(&spaces.mesh, *cell) {
                add_scaled(1.0, &loads.as_slice()[first..], &mut right[faces.layout.range(node)]);
            }
        }
    }

    /// For each unknown on a ridge, its index here and in V_h.
    fn ridge_pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        let (places, width) = (ridge_places(&self.spaces), self.faces.per_face);
        let own = move |node: usize| places.clone().map(move |place| node * width + place);
        self.faces.ridge_nodes().flat_map(own).zip(self.spaces.u.before_ridges()..)
    }

    /// The face unknowns that have the u_b and the u_e of a vector of V_h, and no u_g.
    pub fn without_gradients(&self, u: &[f64]) -> Vec<f64> {
        let (space, mut x) = (&self.spaces.u, vec![0.0; self.faces.len()]);
        copy_leading(
            space.per_face,
            u[..space.face_len()].chunks_exact(space.per_face),
            x.chunks_exact_mut(self.faces.per_face),
        );
        self.ridge_pairs().for_each(|(own, in_u)| x[own] = self.eps * u[in_u]);
        x
    }

    /// Overwrites the u_e in a vector of V_h with those of a face solution.
    pub fn copy_ridges(&self, solution: &[f64], u: &mut [f64]) {
        self.ridge_pairs().for_each(|(own, in_u)| u[in_u] = solution[own] / self.eps);
    }

    /// Overwrites `u` with (u_b, u₀, u_e) as a vector of V_h, given the face solution for that load.
    pub fn recover_u(&self, solution: &[f64], load: &[f64], u: &mut [f64]) {
        let (Spaces { mesh, u: space, .. }, width) = (&*self.spaces, self.faces.per_face);
        self.copy_ridges(solution, u);
        let (on_faces, in_cells) = u[..space.before_ridges()].split_at_mut(space.face_len());
        parallel::chunks(on_faces, FACES_PER_TASK * space.per_face, &|task, to| {
            let from = &solution[task * FACES_PER_TASK * width..];
            copy_leading(space.per_face, from.chunks_exact(width), to.chunks_exact_mut(space.per_face));
        });
        in_cells.par_chunks_exact_mut(space.per_cell.max(1)).with_min_len(256).enumerate().par_for_each(
            |(cell, own)| {
                self.prefetch_after(cell);
                let ((of_faces, of_load), size) = (self.elimination(cell), own.len());
                let cell_load = &load[space.layout.range(space.faces + cell)];
                own.fill(0.0);
                of_load
                    .chunks_exact(size)
                    .for_each(|column| add_scaled(serial_dot(column, cell_load), column, own));
                for (face, first) in self.faces.nodes(mesh, cell) {
                    dense::add_product(&of_faces[first * size..], &solution[face * width..][..width], own);
                }
            },
        );
        for (cell, elimination) in &self.at_ridges {
            let mut on_ridges = self.faces.gather_all(mesh, *cell, solution);
            on_ridges.rows_mut(0, self.faces.local_len(mesh)).fill(0.0);
            add_scaled(
                1.0,
                inner(elimination, &on_ridges).as_slice(),
                &mut u[space.layout.range(space.faces + cell)],
            );
        }
    }

    /// Adds R⁻¹w to the u₀ in a vector of V_h. That adds |w|² to the energy of what [`recover_u`](Self::recover_u) gives
    /// for no load.
    pub fn add_in_cells(&self, w: &[f64], u: &mut [f64]) {
        let (space, size) = (&self.spaces.u, self.spaces.u.per_cell.max(1));
        let cells = u[space.face_len()..].par_chunks_exact_mut(size).zip(w.par_chunks_exact(size));
        cells
            .with_min_len(256)
            .enumerate()
            .par_for_each(|(cell, (own, w))| dense::add_product(self.elimination(cell).1, w, own));
    }

    /// The transpose of [`add_in_cells`](Self::add_in_cells). It overwrites `w`.
    pub fn loads_in_cells(&self, load: &[f64], w: &mut [f64]) {
        let (space, size) = (&self.spaces.u, self.spaces.u.per_cell.max(1));
        let cells = load[space.face_len()..].par_chunks_exact(size).zip(w.par_chunks_exact_mut(size));
        cells.with_min_len(256).enumerate().par_for_each(|(cell, (own, w))| {
            w.iter_mut()
                .zip(self.elimination(cell).1.chunks_exact(size))
                .for_each(|(w, column)| *w = serial_dot(column, own));
        });
    }

    /// The condensed right-hand side, with the boundary data.
    pub fn right_hand_side(&self, forcing: &Forcing) -> Vec<f64> {
        let (spaces, mut right) = (&*self.spaces, vec![0.0; self.faces.len()]);
        self.condense_load(&forcing.load, &mut right);
        for (&cell, values) in &forcing.boundary.0 {
            let ([factor, _], fixed) = (condense(spaces, cell, self.eps), self.fixed_unknowns(values));
            let loads =
                self.on_faces(&values.shear, &values.bending) - inner(&factor, &product(&factor, &fixed));
            self.faces.add(&spaces.mesh, cell, &FaceMap::of(spaces, cell, self.eps).loads(loads), &mut right);
        }
        right
    }

    fn fixed_unknowns(&self, values: &CellValues) -> Matrix {
        self.on_faces(&values.u, &values.face_gradients)
    }

    /// For each of a cell's faces, its part of `scalars` and then ε times its part of `vectors`.
    fn on_faces(&self, scalars: &Matrix, vectors: &Matrix) -> Matrix {
        let (Spaces { u, sigma, .. }, scaled) = (&*self.spaces, vectors * self.eps);
        let faces = scalars.as_slice().chunks(u.per_face).zip(scaled.as_slice().chunks(sigma.per_face));
        column(&faces.flat_map(|(scalars, vectors)| [scalars, vectors].concat()).collect::<Vec<_>>())
    }

    /// As [`recover_u`](Self::recover_u), with the boundary data.
    pub fn u_with_data(&self, solution: &[f64], forcing: &Forcing) -> Vec<f64> {
        let (space, mut u) = (&self.spaces.u, vec![0.0; self.spaces.u.len()]);
        self.recover_u(solution, &forcing.load, &mut u);
        for (&cell, values) in forcing.boundary.0.iter().filter(|_| space.per_cell > 0) {
            let ([_, elimination], fixed) =
                (condense(&self.spaces, cell, self.eps), self.fixed_unknowns(values));
            let response = elimination.columns(0, fixed.len()) * fixed;
            add_scaled(1.0, response.as_slice(), &mut u[space.layout.range(space.faces + cell)]);
        }
        u
    }

    /// From the face solution: u as a vector of V_h, and the fields with the moment of ∇²_w u for ε⁻²σ.
    pub fn recover(&self, solution: &[f64], forcing: &Forcing) -> (Vec<f64>, Fields) {
        let (spaces, boundary, u) = (&*self.spaces, &forcing.boundary, self.u_with_data(solution, forcing));
        let Spaces { mesh, u: space, reference, model, .. } = spaces;
        if let Some(cellwise) = self.cellwise.as_ref().filter(|_| boundary.is_empty()) {
            let fields = cellwise.fields(spaces, &u, solution);
            return (u, fields);
        }

        let face_gradients = |cell: usize| -> Vec<f64> {
            let mut on_faces =
                FaceMap::of(spaces, cell, self.eps).expand(self.faces.gather_all(mesh, cell, solution));
            if let Some(values) = boundary.of(cell) {
                on_faces += self.fixed_unknowns(values);
            }
            let scaled = on_faces
                .as_slice()
                .chunks_exact(self.faces.per_face)
                .flat_map(|face| &face[space.per_face..]);
            scaled.map(|scaled| scaled / self.eps).collect()
        };
        let fields = Fields::new(spaces, |local, cells, store| {
            let weak_hessian = spaces.weak_hessian(cells[0], local);
            for &cell in cells {
                let unknowns = boundary.gather_u(spaces, cell, &u);
                let gradient = local.gradient_of(&unknowns);
                let mut hessian = weak_hessian.evaluate(gradient.as_slice(), &face_gradients(cell));
                if model.is_symmetric() {
                    hessian = symmetric_parts(&column(hessian.as_slice()), mesh.dim());
                }
                store(cell, CellParts { moments: reference.moments(&unknowns), gradient, hessian });
            }
        });
        (u, fields)
    }
}

impl BySlabs for Hybrid {
    fn layout(&self) -> &Layout {
        &self.faces.layout
    }

    fn whole(&self) -> &SparseMatrix {
        self.matrix()
    }

    fn unstored_product(&self) -> Option<&dyn Operator> {
        self.cellwise.as_deref().map(|product| product as _)
    }

    fn for_each_slab(&self, visit: &mut dyn FnMut(Slab) -> Result<()>) -> Result<()> {
        if let Some(rows) = self.matrix.if_known() {
            return visit(Slab { first: 0, rows });
        }
        let (count, dim) = (self.faces.layout.nodes(), self.spaces.mesh.dim() as f64);
        let entries_per_node = (2.0 * dim + 1.0) * self.faces.per_face.pow(2) as f64;
        let least =
            (SLAB_ENTRIES / entries_per_node).max(SLAB_SECTIONS * (count as f64).powf(1.0 - 1.0 / dim));
        let slabs = (count / least.ceil() as usize).clamp(1, MOST_SLABS);
        let step = count.div_ceil(slabs).max(1).next_multiple_of(PANEL_NODES);
        (0..count.max(1))
            .step_by(step)
            .try_for_each(|first| visit(Slab { first, rows: &self.rows(first..count.min(first + step)) }))
    }
}
