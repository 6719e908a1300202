//! The weak gradient and the weak Hessian on one cell.
//!
//! Results are coefficients in bases that are orthonormal in the mean: an integral over the cell is |T|
//! times a dot product.

use super::matrix::{Matrix, column, product, reshape, separate};
use super::reference::Reference;
use super::space::Basis;
use crate::mesh::Simplex;

pub struct Local<'a> {
    pub reference: &'a Reference,
    pub simplex: Simplex,
    pub gradient_basis: Basis<'a>,
    /// G = Q^div ∇, from the local unknowns to `gradient_basis`:
    /// (G v, q) = −(v₀, div q) + ⟨v_b, q·n⟩ for all q in V_{k−1,m−1}(T).
    pub weak_gradient: Matrix,
}

/// ∇²_w v = K p + N v_g, for p = G v: (∇²_w v, τ) = −(p, div τ) + ⟨v_g, τn⟩ for all τ in Σ(T).
pub struct WeakHessian<'a> {
    local: &'a Local<'a>,
    basis: Basis<'a>,
    /// N, for one copy of the stress space. Its transpose takes the moments of τn on each face.
    pub of_faces: Matrix,
}

impl<'a> Local<'a> {
    pub fn new(reference: &'a Reference, simplex: Simplex) -> Self {
        let (sizes, space) = (reference.sizes, &reference.gradient_space);
        let faces = reference.weak_derivative_of_faces(&simplex, space.ambient, sizes.u_face);
        let cell = reference.weak_derivative_of_cell(&simplex, space.ambient, sizes.u_cell);
        let both = [faces.as_slice(), cell.as_slice()].concat();
        let gradient_basis = space.basis(&simplex);
        let weak_gradient =
            gradient_basis.project(Matrix::from_vec(faces.nrows(), reference.local_unknowns(), both));
        Self { reference, simplex, gradient_basis, weak_gradient }
    }

    /// G of the given local unknowns, in ambient coefficients.
    pub fn gradient_of(&self, unknowns: &Matrix) -> Matrix {
        self.gradient_basis.expand(product(&self.weak_gradient, unknowns))
    }

    /// G of each local basis function, in ambient coefficients.
    pub fn basis_gradients(&self) -> Matrix {
        self.gradient_basis.expand(self.weak_gradient.clone())
    }

    pub fn weak_hessian(&self) -> WeakHessian<'_> {
        let Reference { dim, sizes, stress_space, copies, .. } = self.reference;
        let basis = stress_space.basis(&self.simplex);
        let mut faces = self.reference.weak_derivative_of_faces(
            &self.simplex,
            stress_space.ambient,
            sizes.sigma_face / dim,
        );
        if *copies == 1 {
            let (one_row, height) = (faces, dim * stress_space.ambient);
            faces = Matrix::zeros(dim * height, dim * one_row.ncols());
            for (index, column) in one_row.as_slice().chunks_exact(height).enumerate() {
                for row in 0..*dim {
                    faces.as_mut_slice()[((index * dim + row) * dim + row) * height..][..height]
                        .copy_from_slice(column);
                }
            }
        }
        WeakHessian { local: self, of_faces: basis.project(faces), basis }
    }
}

impl WeakHessian<'_> {
    /// K p for ambient gradient fields p, one a column. Each gives a column for every copy of the space.
    pub fn of_gradients(&self, fields: Matrix) -> Matrix {
        let Local { reference, simplex, .. } = self.local;
        let (inputs, space) = (reference.gradient_space.ambient, &reference.stress_space);
        let rows = product(
            &reference.weak_derivative_of_cell(simplex, space.ambient, inputs),
            &reshape(fields, inputs),
        );
        self.basis.project(reshape(rows, space.ambient_len()))
    }

    /// ∇²_w v in ambient coefficients, row by row, from p = G v and the coefficients of v_g on each face.
    pub fn evaluate(&self, gradient: &[f64], face_gradients: &[f64]) -> Matrix {
        let from_faces = product(&self.of_faces, &separate(face_gradients, self.local.reference.copies));
        self.expand(self.of_gradients(column(gradient)) + from_faces)
    }

    /// The ambient coefficients, row by row, of the tensor that has these in the copies of the space.
    pub fn expand(&self, coefficients: Matrix) -> Matrix {
        self.basis.expand(coefficients)
    }
}
