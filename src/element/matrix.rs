//! Element matrices. They are `nalgebra`'s, multiplied by kernels that suit a dozen rows.

use nalgebra::Dyn;

use crate::linalg::vector::{add_scaled, serial_dot};
use crate::linalg::{dense, householder};

pub type Matrix = nalgebra::DMatrix<f64>;

/// `a · b`.
pub fn product(a: &Matrix, b: &Matrix) -> Matrix {
    assert_eq!(a.ncols(), b.nrows());
    let mut c = vec![0.0; a.nrows() * b.ncols()];
    dense::add_matrix_product(a.as_slice(), b.as_slice(), &mut c, a.nrows(), a.ncols());
    Matrix::from_vec(a.nrows(), b.ncols(), c)
}

/// `aᵀ · b`: the inner products of the columns.
pub fn inner(a: &Matrix, b: &Matrix) -> Matrix {
    product(&a.transpose(), b)
}

/// `aᵀ · a`.
pub fn gram(a: &Matrix) -> Matrix {
    let mut products = vec![0.0; a.ncols() * a.ncols()];
    dense::set_to_gram(a.transpose().as_slice(), a.as_slice(), &mut products, a.ncols());
    Matrix::from_vec(a.ncols(), a.ncols(), products)
}

/// A matrix's entries in memory, read as columns of length `rows`.
pub fn reshape(a: Matrix, rows: usize) -> Matrix {
    let columns = a.len() / rows;
    a.reshape_generic(Dyn(rows), Dyn(columns))
}

pub fn column(entries: &[f64]) -> Matrix {
    Matrix::from_column_slice(entries.len(), 1, entries)
}

/// Merges each `count` consecutive columns into one, taking their entries in turn.
pub fn interleave(a: &Matrix, count: usize) -> Matrix {
    let mut merged = Vec::with_capacity(a.len());
    for group in a.as_slice().chunks_exact((a.nrows() * count).max(1)) {
        (0..a.nrows()).for_each(|row| merged.extend(group[row..].iter().step_by(a.nrows())));
    }
    Matrix::from_vec(a.nrows() * count, a.ncols() / count, merged)
}

/// Undoes [`interleave`] for one column.
pub fn separate(entries: &[f64], count: usize) -> Matrix {
    Matrix::from_row_slice(entries.len() / count, count, entries)
}

/// From a map into one row of a tensor, the map into `rows` of them. Each column becomes `rows` consecutive ones,
/// with its entries in the first row's place, then in the second's, and so on.
pub fn for_each_row(a: &Matrix, rows: usize) -> Matrix {
    let mut spread = Matrix::zeros(rows * a.nrows(), rows * a.ncols());
    for (index, column) in spread.as_mut_slice().chunks_exact_mut(rows * a.nrows()).enumerate() {
        let (source, row) = (index / rows, index % rows);
        column[row * a.nrows()..][..a.nrows()].copy_from_slice(a.column(source).as_slice());
    }
    spread
}

/// The symmetric parts of tensors, one a column, whose entries follow each other by rows.
pub fn symmetric_parts(tensors: &Matrix, dim: usize) -> Matrix {
    let size = tensors.nrows() / (dim * dim);
    Matrix::from_fn(tensors.nrows(), tensors.ncols(), |row, tensor| {
        let (i, j) = (row / size / dim, row / size % dim);
        tensors[(row, tensor)].midpoint(tensors[((j * dim + i) * size + row % size, tensor)])
    })
}

/// The matrices side by side.
pub fn beside(left: &Matrix, right: &Matrix) -> Matrix {
    Matrix::from_vec(left.nrows(), left.ncols() + right.ncols(), [left.as_slice(), right.as_slice()].concat())
}

/// A = Q [R; 0] for a matrix of independent columns, with Q orthogonal and R upper triangular.
pub struct Qr {
    /// R, and below it Q's reflectors.
    factors: Matrix,
    scales: Vec<f64>,
}

impl Qr {
    pub fn new(mut a: Matrix) -> Self {
        let ((rows, columns), mut scales) = (a.shape(), Vec::with_capacity(a.ncols()));
        householder::triangularize(a.as_mut_slice(), rows, columns, |scale| scales.push(scale));
        Self { factors: a, scales }
    }

    pub fn rank(&self) -> usize {
        self.factors.ncols()
    }

    pub fn r(&self) -> Matrix {
        self.factors.rows(0, self.rank()).upper_triangle()
    }

    /// `Q · x`.
    pub fn q_times(&self, mut x: Matrix) -> Matrix {
        householder::reflect_all(self.factors.as_slice(), &self.scales, true, x.as_mut_slice());
        x
    }

    /// `Qᵀ · x`. Its first rows are the part of x in A's range, and the others are the rest.
    pub fn q_transposed_times(&self, mut x: Matrix) -> Matrix {
        householder::reflect_all(self.factors.as_slice(), &self.scales, false, x.as_mut_slice());
        x
    }

    /// Multiplies the first rows of `x` by R⁻¹.
    pub fn divide(&self, mut x: Matrix) -> Matrix {
        let (height, r) = (x.nrows().max(1), self.factors.as_slice());
        for j in (0..self.rank()).rev() {
            let (above, reciprocal) = (&r[j * self.factors.nrows()..][..j], self.factors[(j, j)].recip());
            for x in x.as_mut_slice().chunks_exact_mut(height) {
                x[j] *= reciprocal;
                add_scaled(-x[j], above, x);
            }
        }
        x
    }

    /// Multiplies the first rows of `x` by R⁻ᵀ.
    pub fn divide_by_transpose(&self, mut x: Matrix) -> Matrix {
        let (height, r) = (x.nrows().max(1), self.factors.as_slice());
        for j in 0..self.rank() {
            let (above, reciprocal) = (&r[j * self.factors.nrows()..][..j], self.factors[(j, j)].recip());
            for x in x.as_mut_slice().chunks_exact_mut(height) {
                x[j] = (x[j] - serial_dot(above, &x[..j])) * reciprocal;
            }
        }
        x
    }

    /// The x that brings A x nearest to each column of `b`.
    pub fn least_squares(&self, b: Matrix) -> Matrix {
        self.divide(self.q_transposed_times(b)).rows(0, self.rank()).into_owned()
    }
}
