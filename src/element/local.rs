//! The weak gradient and the weak Hessian on one cell.
//!
//! Results are coefficients in bases that are orthonormal in the mean: an integral over the cell is |T|
//! times a dot product.

use super::law::{Law, Root};
use super::matrix::{Matrix, column, for_each_row, product, reshape, separate};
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
///
/// Under a [`Law`], its coefficients are those whose squares sum to the bending energy, and they
/// [expand](Self::expand) to the moment.
pub struct WeakHessian<'a> {
    local: &'a Local<'a>,
    basis: Basis<'a>,
    root: Root,
    /// The groups of the tensor's rows that do not couple. Poisson's ratio ties them all into one.
    pub row_groups: usize,
    /// K, for one component of p, in ambient coefficients.
    of_component: Matrix,
    /// N, for one row group. Its transpose takes the moments of τn on each face.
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

    /// The coefficients of each local basis function's [reconstruction](Reference::reconstruct).
    pub fn reconstructed_basis(&self) -> Matrix {
        self.reference.reconstruct(&self.simplex, &self.basis_moments(), &self.basis_gradients())
    }

    /// The coefficients of each local basis function in the reconstruction that [a density or a foundation weighs](Reference::reconstruct_stably).
    pub fn weighed_basis(&self) -> Matrix {
        self.reference.reconstruct_stably(&self.simplex, &self.basis_moments(), &self.basis_gradients())
    }

    fn basis_moments(&self) -> Matrix {
        let n = self.reference.local_unknowns();
        self.reference.moments(&Matrix::identity(n, n))
    }

    pub fn weak_hessian(&self, law: Law) -> WeakHessian<'_> {
        let Reference { dim, sizes, stress_space, row_groups, gradient_space, .. } = self.reference;
        // ⟨v_g, τn⟩ is a sum over the rows of τ, each of which meets one component of v_g.
        let per_component = sizes.sigma_face / dim;
        let one_row =
            self.reference.weak_derivative_of_faces(&self.simplex, stress_space.ambient, per_component);
        let one_group = if row_groups == dim { one_row } else { for_each_row(&one_row, *dim) };
        let basis = stress_space.basis(&self.simplex);
        let of_component = self.reference.weak_derivative_of_cell(
            &self.simplex,
            stress_space.ambient,
            gradient_space.ambient,
        );
        let root = law.root(self.reference, &basis);
        let (of_faces, row_groups) = match root {
            Root::Scalar(_) => (basis.project(one_group), *row_groups),
            Root::Tied(_) => (for_each_row(&basis.project(one_group), *row_groups), 1),
        };
        WeakHessian { local: self, of_component, of_faces: root.times(of_faces), basis, root, row_groups }
    }
}

impl WeakHessian<'_> {
    /// K p for ambient gradient fields p, one a column. Each gives a column for every row group.
    pub fn of_gradients(&self, fields: Matrix) -> Matrix {
        let rows = product(&self.of_component, &reshape(fields, self.of_component.ncols()));
        self.root.times(self.basis.project(reshape(rows, self.local.reference.stress_space.ambient_len())))
    }

    /// K, on the basis of the weak gradients, in the form of [`of_gradients`](Self::of_gradients).
    pub fn of_gradient_basis(&self) -> Matrix {
        let size = self.local.reference.gradient_space.len();
        self.of_gradients(self.local.gradient_basis.expand(Matrix::identity(size, size)))
    }

    /// K G: from the local unknowns of u to the coefficients of one row group after another.
    pub fn of_u(&self) -> Matrix {
        let height = self.row_groups * self.of_faces.nrows();
        reshape(self.of_gradients(self.local.basis_gradients()), height)
    }

    /// N: from v_g on each face to the same coefficients.
    pub fn of_face_gradients(&self) -> Matrix {
        for_each_row(&self.of_faces, self.row_groups)
    }

    /// The moment of ∇²_w v in ambient coefficients, row by row, from p = G v and the coefficients of v_g on each face.
    pub fn evaluate(&self, gradient: &[f64], face_gradients: &[f64]) -> Matrix {
        let from_faces = product(&self.of_faces, &separate(face_gradients, self.row_groups));
        self.expand(self.of_gradients(column(gradient)) + from_faces)
    }

    /// The ambient coefficients, row by row, of the tensor that has these in its row groups.
    pub fn expand(&self, coefficients: Matrix) -> Matrix {
        self.basis.expand(self.root.transposed_times(coefficients, self.local.reference.stress_space.len()))
    }
}
