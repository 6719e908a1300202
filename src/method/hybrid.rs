//! The fully weak Galerkin form ε²(∇²_w u, ∇²_w v) + (∇_w u, ∇_w v) = ⟨⟨f, v⟩⟩, condensed to the faces.
//!
//! Each interior face holds u_b and then ε·u_g. That scaling keeps the block of u_g from fading as ε → 0.

use super::spaces::Numbering;
use super::{Fields, Spaces};
use crate::element::matrix::{Matrix, column, inner, interleave, inverse, product, reshape};
use crate::element::{Local, WeakHessian};
use crate::linalg::{Assembler, SparseMatrix};

pub struct Hybrid<'a> {
    spaces: &'a Spaces,
    /// Never zero; see [`Spaces::nonzero_eps`].
    pub eps: f64,
    pub faces: Numbering,
    /// Where each local unknown of u, and each of u_g, stands among the local face and cell unknowns.
    u_places: Vec<usize>,
    gradient_places: Vec<usize>,
}

impl<'a> Hybrid<'a> {
    pub fn new(spaces: &'a Spaces, eps: f64) -> Self {
        let Spaces { mesh, u, sigma, .. } = spaces;
        let faces = Numbering::new(mesh, u.faces, u.per_face + sigma.per_face, 0);
        let (width, on_faces) = (faces.per_face, faces.local_len(mesh));
        let places = |first: usize, count: usize| {
            (0..=mesh.dim()).flat_map(move |face| (0..count).map(move |i| face * width + first + i))
        };
        Self {
            spaces,
            eps: spaces.nonzero_eps(eps),
            u_places: places(0, u.per_face).chain(on_faces..on_faces + u.per_cell).collect(),
            gradient_places: places(u.per_face, sigma.per_face).collect(),
            faces,
        }
    }

    /// The given columns of the local matrix's part that u sees, in the rows of faces and cell.
    fn u_columns(&self, local: &Local, hessian: &WeakHessian, first: usize) -> Matrix {
        let (eps, copies, volume) = (self.eps, self.spaces.reference.copies, local.simplex.volume);
        let curvatures = hessian.of_gradients(local.basis_gradients());
        let count = self.u_places.len() - first;
        let chosen = curvatures.columns(first * copies, count * copies).into_owned();
        let slopes = interleave(&inner(&hessian.of_faces, &chosen), copies);
        let height = curvatures.nrows() * copies;
        let bending = inner(&reshape(curvatures, height), &reshape(chosen, height));
        let tension = inner(&local.weak_gradient, &local.weak_gradient.columns(first, count).into_owned());

        let mut columns = Matrix::zeros(self.u_places.len() + self.gradient_places.len(), count);
        for (j, mut column) in columns.column_iter_mut().enumerate() {
            for (i, &place) in self.u_places.iter().enumerate() {
                column[place] = volume * (eps * eps * bending[(i, j)] + tension[(i, j)]);
            }
            for (i, &place) in self.gradient_places.iter().enumerate() {
                column[place] = volume * eps * slopes[(i, j)];
            }
        }
        columns
    }

    /// The local matrix, over the face unknowns and then the cell's.
    fn local_matrix(&self, local: &Local) -> Matrix {
        let (hessian, copies) = (local.weak_hessian(), self.spaces.reference.copies);
        let columns = self.u_columns(local, &hessian, 0);
        let mut matrix = Matrix::zeros(columns.nrows(), columns.nrows());
        for (j, &place) in self.u_places.iter().enumerate() {
            for i in 0..columns.nrows() {
                (matrix[(i, place)], matrix[(place, i)]) = (columns[(i, j)], columns[(i, j)]);
            }
        }
        let face_part = inner(&hessian.of_faces, &hessian.of_faces);
        for (j, column_places) in self.gradient_places.chunks_exact(copies).enumerate() {
            for (i, row_places) in self.gradient_places.chunks_exact(copies).enumerate() {
                for (&row, &column) in row_places.iter().zip(column_places) {
                    matrix[(row, column)] = local.simplex.volume * face_part[(i, j)];
                }
            }
        }
        matrix
    }

    /// From the local matrix's cell columns [A_f0; A_00], the pair A_f0 and A_00⁻¹.
    fn split(&self, cell_columns: &Matrix) -> (Matrix, Matrix) {
        let (faces, own) = (self.faces.local_len(&self.spaces.mesh), self.spaces.u.per_cell);
        (cell_columns.rows(0, faces).into_owned(), inverse(cell_columns.rows(faces, own).into_owned()))
    }

    fn cell_load(&self, load: &[f64], cell: usize) -> Matrix {
        let u = &self.spaces.u;
        column(&load[u.face_len() + cell * u.per_cell..][..u.per_cell])
    }

    /// The condensed matrix and right-hand side, for a load vector on V_h.
    pub fn assemble(&self, load: &[f64]) -> (SparseMatrix, Vec<f64>) {
        let (Spaces { mesh, u, .. }, faces) = (self.spaces, &self.faces);
        let (mut matrix, n) = (faces.pattern(mesh, faces), faces.local_len(mesh));
        let sum = Assembler::new(&mut matrix);
        let local_loads = self.spaces.map_cells(n, |cell, local_load| {
            let mut local = self.local_matrix(&self.spaces.local(cell));
            if u.per_cell > 0 {
                let (coupling, own_inverse) = self.split(&local.columns(n, u.per_cell).into_owned());
                let elimination = product(&coupling, &-own_inverse);
                local = product(&elimination, &coupling.transpose()) + local.view((0, 0), (n, n));
                local_load.copy_from_slice(product(&elimination, &self.cell_load(load, cell)).as_slice());
            }
            let nodes: Vec<_> = faces.nodes(mesh, cell).collect();
            sum.add(&nodes, &nodes, local.as_slice(), n);
        });
        let mut right = faces.sum(mesh, &local_loads, n);
        for (right, load) in right.chunks_exact_mut(faces.per_face).zip(load.chunks_exact(u.per_face)) {
            right.iter_mut().zip(load).for_each(|(right, load)| *right += load);
        }
        (matrix, right)
    }

    /// From the face solution: (u_b, u_0) as a vector of V_h, and the fields with ε⁻²σ = ∇²_w u.
    pub fn recover(&self, solution: &[f64], load: &[f64]) -> (Vec<f64>, Fields) {
        let Spaces { mesh, u, reference, .. } = self.spaces;
        let fields = Fields::new(self.spaces, |cell, local| {
            let (mut values, hessian) = (self.faces.gather(mesh, cell, solution), local.weak_hessian());
            if u.per_cell > 0 {
                let cell_columns = self.u_columns(local, &hessian, self.u_places.len() - u.per_cell);
                let (coupling, own_inverse) = self.split(&cell_columns);
                let own = product(&own_inverse, &(self.cell_load(load, cell) - inner(&coupling, &values)));
                values = column(&[values.as_slice(), own.as_slice()].concat());
            }
            let unknowns = values.select_rows(&self.u_places);
            let face_gradients = values.select_rows(&self.gradient_places) / self.eps;
            let gradient = local.gradient_of(&unknowns);
            let hessian = hessian.evaluate(gradient.as_slice(), face_gradients.as_slice());
            [reference.moments(&unknowns), gradient, hessian]
        });
        let on_faces = solution.chunks_exact(self.faces.per_face).flat_map(|face| &face[..u.per_face]);
        let in_cells = (0..mesh.cell_count()).flat_map(|cell| &fields.moments(cell)[..u.per_cell]);
        (on_faces.chain(in_cells).copied().collect(), fields)
    }
}
