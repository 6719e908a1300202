//! Element matrices. They are `nalgebra`'s, multiplied by kernels that suit a dozen rows.

use nalgebra::Dyn;

use crate::linalg::dense;

pub type Matrix = nalgebra::DMatrix<f64>;

/// `a · b`.
pub fn product(a: &Matrix, b: &Matrix) -> Matrix {
    debug_assert_eq!(a.ncols(), b.nrows());
    let mut c = vec![0.0; a.nrows() * b.ncols()];
    dense::add_matrix_product(a.as_slice(), b.as_slice(), &mut c, a.nrows(), a.ncols());
    Matrix::from_vec(a.nrows(), b.ncols(), c)
}

/// `aᵀ · b`: the inner products of the columns.
pub fn inner(a: &Matrix, b: &Matrix) -> Matrix {
    product(&a.transpose(), b)
}

/// The inverse of a symmetric positive definite matrix.
pub fn inverse(mut a: Matrix) -> Matrix {
    let n = a.nrows();
    let definite = dense::invert_symmetric(a.as_mut_slice(), n);
    debug_assert!(definite);
    a
}

/// The same entries in memory, read as columns of length `rows`.
pub fn reshape(a: Matrix, rows: usize) -> Matrix {
    let columns = a.len() / rows;
    a.reshape_generic(Dyn(rows), Dyn(columns))
}

pub fn column(entries: &[f64]) -> Matrix {
    Matrix::from_column_slice(entries.len(), 1, entries)
}

/// Merges each `copies` consecutive columns into one, taking their entries in turn.
pub fn interleave(a: &Matrix, copies: usize) -> Matrix {
    let mut merged = Vec::with_capacity(a.len());
    for group in a.as_slice().chunks_exact((a.nrows() * copies).max(1)) {
        (0..a.nrows()).for_each(|row| merged.extend(group[row..].iter().step_by(a.nrows())));
    }
    Matrix::from_vec(a.nrows() * copies, a.ncols() / copies, merged)
}

/// Undoes [`interleave`] for one column.
pub fn separate(entries: &[f64], copies: usize) -> Matrix {
    Matrix::from_row_slice(entries.len() / copies, copies, entries)
}
