//! The four-field mixed finite element method for the first-order system.
//!
//! With s = σ/ε it reads
//!
//! ```text
//! (s, τ)                  + ε(div τ, p)                = 0         τ in Σ_h
//!                         − (ψ, p)      − (div ψ, u)   = 0         ψ in the H(div) space of φ
//! ε(div s, q) − (φ, q)    − (p, q)                     = 0         q in the broken space of p
//!             − (div φ, v)                             = −(f, v)   v in P_{m−2}
//! ```
//!
//! The bases are scaled so that no entry carries a unit of length, and the residual weighs all rows alike.

use crate::element::matrix::{Matrix, inner, interleave, product, separate};
use crate::element::{DivConforming, Law, Local, WeakHessian};
use crate::error::Result;
use crate::linalg::{Place, SparseMatrix};
use crate::method::post::{CellParts, Fields};
use crate::method::space::{Numbering, Spaces};
use crate::parallel;

/// The fields, in the order of the unknowns.
const S: usize = 0;
const PHI: usize = 1;
const P: usize = 2;
const U: usize = 3;

pub struct FirstOrder<'a> {
    spaces: &'a Spaces,
    numberings: [Numbering; 4],
    /// The unit of length.
    length: f64,
    eps: f64,
}

impl<'a> FirstOrder<'a> {
    /// The element must have m ≥ 2.
    pub fn new(spaces: &'a Spaces, eps: f64) -> Self {
        let Spaces { mesh, reference, sigma, u, .. } = spaces;
        let vectors = reference.gradient_space.len();
        let flux =
            Numbering::new(mesh, mesh.face_count(), u.per_face, vectors - (mesh.dim() + 1) * u.per_face);
        let broken = |size| Numbering::new(mesh, 0, 0, size);
        Self {
            spaces,
            numberings: [sigma.clone(), flux, broken(vectors), broken(u.per_cell)],
            length: spaces.quality.mean_size,
            eps: spaces.nonzero_eps(eps),
        }
    }

    fn offset(&self, field: usize) -> usize {
        self.numberings[..field].iter().map(Numbering::len).sum()
    }

    pub fn len(&self) -> usize {
        self.offset(self.numberings.len())
    }

    /// The conforming basis functions for the given face moments, as columns in an L²-orthonormal basis.
    fn conforming(&self, cell: usize, local: &Local, moments: Matrix) -> Matrix {
        let simplex = &local.simplex;
        let mut weights = self.spaces.signs(cell);
        for (face, weight) in weights.iter_mut().enumerate() {
            *weight *= (simplex.volume * simplex.diameter(Some(face)) / simplex.face_area(face)).sqrt();
        }
        let size = moments.nrows();
        DivConforming::new(moments, &weights).combine(Matrix::identity(size, size))
    }

    /// The local bases of one row group of Σ, and of the flux.
    fn bases(&self, cell: usize, local: &Local, hessian: &WeakHessian) -> [Matrix; 2] {
        let on_faces = local.weak_gradient.ncols() - self.spaces.u.per_cell;
        let moments = [hessian.of_faces.clone(), local.weak_gradient.columns(0, on_faces).into_owned()];
        moments.map(|moments| self.conforming(cell, local, moments))
    }

    /// The terms of the system on a cell, each after the fields of its rows and columns. Those off the diagonal
    /// stand for their transposes too.
    fn local_form(&self, cell: usize) -> [(usize, usize, Matrix); 5] {
        let (local, groups) = (self.spaces.local(cell), self.spaces.reference.row_groups);
        let hessian = local.weak_hessian(Law::IDENTITY);
        let [tau, psi] = self.bases(cell, &local, &hessian);
        let (identity, own) = (|size| Matrix::identity(size, size), self.spaces.u.per_cell);
        let cell_gradient = local.weak_gradient.columns(local.weak_gradient.ncols() - own, own).into_owned();
        [
            (S, S, inner(&tau, &tau).kronecker(&identity(groups))), // (s, τ)
            (S, P, interleave(&inner(&tau, &hessian.of_gradient_basis()), groups) * -self.eps), // ε(div τ, p)
            (PHI, P, -psi.transpose()),                             // −(ψ, p)
            (PHI, U, inner(&psi, &cell_gradient) * self.length),    // −(div ψ, u)
            (P, P, -identity(psi.nrows())),                         // −(p, q)
        ]
    }

    /// A cell's terms as entries of the whole matrix.
    fn cell_entries(&self, cell: usize) -> Vec<(usize, usize, f64)> {
        let unknowns = |field: usize| {
            let offset = self.offset(field);
            self.numberings[field]
                .indices(&self.spaces.mesh, cell)
                .map(move |(global, local)| (offset + global, local))
        };
        let mut entries = Vec::new();
        for (row_field, column_field, term) in self.local_form(cell) {
            // Orthogonal functions give entries that are zero but for rounding, and would only cause fill.
            let negligible = 1e-14 * term.amax();
            for (column, j) in unknowns(column_field) {
                for (row, i) in unknowns(row_field).filter(|&(_, i)| term[(i, j)].abs() > negligible) {
                    entries.push((row, column, term[(i, j)]));
                    if row_field != column_field {
                        entries.push((column, row, term[(i, j)]));
                    }
                }
            }
        }
        entries
    }

    /// The factor from the scaled unknowns of u on a cell to its moments.
    fn u_scale(&self, cell: usize) -> f64 {
        self.length / self.spaces.mesh.simplex(cell).volume.sqrt()
    }

    pub fn matrix(&self) -> Result<SparseMatrix> {
        let entries = parallel::map(self.spaces.mesh.cell_count(), |cell| self.cell_entries(cell));
        SparseMatrix::from_triplets(self.len(), self.len(), entries.into_iter().flatten())
    }

    /// For a projected load vector on V_h.
    pub fn right_hand_side(&self, load: &[f64]) -> Vec<f64> {
        let (u, mut right) = (&self.spaces.u, vec![0.0; self.offset(U)]);
        for (cell, load) in load[u.face_len()..].chunks_exact(u.per_cell).enumerate() {
            right.extend(load.iter().map(|load| -load * self.u_scale(cell)));
        }
        right
    }

    /// The unknowns' places in a nested dissection in which LDLᵀ meets none of the zeros on the diagonal.
    ///
    /// Eliminating p leaves a definite matrix in (s, φ), whose faces may then come in any order. A cell's u
    /// is a multiplier, and must wait for the last of the cell's faces.
    pub fn places(&self) -> Vec<Place> {
        let (mesh, dissection) = (&self.spaces.mesh, self.spaces.mesh.dissection());
        let mut places = [S, PHI].map(|field| self.numberings[field].places(&dissection)).concat();
        places.extend(self.numberings[P].places(&dissection).into_iter().map(|place| place.below(1, 0)));
        for cell in 0..mesh.cell_count() {
            let last = mesh
                .cell_faces(cell)
                .map(|face| dissection.faces[face])
                .fold(dissection.cells[cell], Place::above_both);
            places.resize(places.len() + self.spaces.u.per_cell, last);
        }
        places
    }

    pub fn fields(&self, solution: &[f64]) -> Fields {
        let spaces = self.spaces;
        let gather = |field: usize, cell| {
            self.numberings[field].gather(&spaces.mesh, cell, &solution[self.offset(field)..])
        };
        let fields = Fields::new(spaces, |local, cells, store| {
            let (weak_hessian, root) = (local.weak_hessian(Law::IDENTITY), local.simplex.volume.sqrt());
            let [stresses, _] = self.bases(cells[0], local, &weak_hessian);
            for &cell in cells {
                let stress =
                    product(&stresses, &separate(gather(S, cell).as_slice(), spaces.reference.row_groups));
                let gradient = local.gradient_basis.expand(gather(P, cell) / root);
                let hessian = weak_hessian.expand(stress / (root * self.eps));
                store(cell, CellParts { moments: gather(U, cell) * self.u_scale(cell), gradient, hessian });
            }
        });
        fields.with_flux(spaces.map_cells(spaces.reference.gradient_space.ambient_len(), |cell, flux| {
            let local = spaces.local(cell);
            let [_, fluxes] = self.bases(cell, &local, &local.weak_hessian(Law::IDENTITY));
            let coefficients = product(&fluxes, &gather(PHI, cell)) / local.simplex.volume.sqrt();
            flux.copy_from_slice(local.gradient_basis.expand(coefficients).as_slice());
        }))
    }
}
