//! Spaces of the form "all polynomials of a degree, plus x or x⊗x times those of the next degree down".

use super::matrix::{Matrix, product};
use super::polynomials::{Polynomials, count_below};
use super::quadrature::Quadrature;
use crate::linalg::dense;
use crate::mesh::Simplex;

/// Vector fields (rank 1) P_n + x H_n, or tensor fields (rank 2) P_n + (x⊗x) H_{n−1}, with or without the
/// second term.
///
/// It lies within the *ambient* space of all fields of its highest degree. The second term is kept as its
/// part orthogonal to P_n, which only the top degree's coefficients see.
#[derive(Clone, Debug)]
pub struct Space {
    rank: usize,
    components: usize,
    /// The scalar polynomials of degree n or less.
    complete: usize,
    /// The scalar polynomials of the ambient space.
    pub ambient: usize,
    /// The top coefficients of the second term's fields on the reference simplex.
    extra: Matrix,
}

impl Space {
    pub fn new(dim: usize, rank: usize, degree: usize, has_extra: bool) -> Self {
        let (components, complete) = (dim.pow(rank as u32), count_below(dim, degree + 1));
        if !has_extra {
            return Self { rank, components, complete, ambient: complete, extra: Matrix::zeros(0, 0) };
        }
        let (basis, rule) = (Polynomials::new(dim, degree + 1), Quadrature::new(dim, 2 * degree + 2));
        let (values, top) = (rule.values(&basis, basis.len()), basis.len() - complete);
        let factors = count_below(dim, degree + 1 - rank)..count_below(dim, degree + 2 - rank);
        let extra = Matrix::from_fn(components * top, factors.len(), |row, factor| {
            let (component, a) = (row / top, complete + row % top);
            let integrand = |(point, lambda): (usize, &Vec<f64>)| {
                let position =
                    lambda[1 + component % dim] * if rank == 2 { lambda[1 + component / dim] } else { 1.0 };
                rule.weights[point] * position * values[(point, factors.start + factor)] * values[(point, a)]
            };
            rule.points.iter().enumerate().map(integrand).sum()
        });
        Self { rank, components, complete, ambient: basis.len(), extra }
    }

    pub fn len(&self) -> usize {
        self.components * self.complete + self.extra.ncols()
    }

    /// The number of ambient coefficients of a field.
    pub fn ambient_len(&self) -> usize {
        self.components * self.ambient
    }

    /// An orthonormal basis on the given cell.
    pub fn basis(&self, simplex: &Simplex) -> Basis<'_> {
        let mut extra = Matrix::zeros(self.extra.nrows(), self.extra.ncols());
        if !extra.is_empty() {
            // x − x₀ is the Jacobian times the reference position.
            let (dim, top) = (simplex.dim, self.ambient - self.complete);
            let jacobian = Matrix::from_fn(dim, dim, |axis, edge| simplex.edge(0, edge + 1)[axis]);
            let map = if self.rank == 2 { jacobian.kronecker(&jacobian) } else { jacobian }.transpose();
            let fields = self.extra.as_slice().chunks_exact(top * self.components);
            for (from, to) in fields.zip(extra.as_mut_slice().chunks_exact_mut(top * self.components)) {
                dense::add_matrix_product(from, map.as_slice(), to, top, self.components);
            }
            dense::orthonormalize(extra.as_mut_slice(), top * self.components);
        }
        Basis { space: self, extra }
    }
}

/// An orthonormal basis of a [`Space`] on one cell: the complete polynomials, then the extra fields.
pub struct Basis<'a> {
    space: &'a Space,
    extra: Matrix,
}

impl Basis<'_> {
    /// The L² projection of ambient fields, one a column, in this basis.
    pub fn project(&self, fields: Matrix) -> Matrix {
        let &Space { complete, ambient, .. } = self.space;
        if self.extra.is_empty() {
            return fields;
        }
        let (mut projected, mut top) = (Vec::with_capacity(self.space.len() * fields.ncols()), Vec::new());
        for field in fields.as_slice().chunks_exact(fields.nrows()) {
            top.clear();
            for component in field.chunks_exact(ambient) {
                projected.extend(&component[..complete]);
                top.extend(&component[complete..]);
            }
            let extras = self.extra.as_slice().chunks_exact(top.len());
            projected.extend(extras.map(|extra| crate::linalg::vector::serial_dot(extra, &top)));
        }
        Matrix::from_vec(self.space.len(), fields.ncols(), projected)
    }

    /// The ambient coefficients of fields given in this basis, one a column.
    pub fn expand(&self, fields: Matrix) -> Matrix {
        let &Space { components, complete, ambient, .. } = self.space;
        if self.extra.is_empty() {
            return fields;
        }
        let tops = product(&self.extra, &fields.rows(components * complete, self.extra.ncols()).into_owned());
        let mut expanded = Vec::with_capacity(components * ambient * fields.ncols());
        for (field, top) in
            fields.as_slice().chunks_exact(fields.nrows()).zip(tops.as_slice().chunks_exact(tops.nrows()))
        {
            for (low, top) in field.chunks_exact(complete).zip(top.chunks_exact(ambient - complete)) {
                expanded.extend(low);
                expanded.extend(top);
            }
        }
        Matrix::from_vec(components * ambient, fields.ncols(), expanded)
    }
}
