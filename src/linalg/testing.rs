//! Dense views and model matrices for tests.

use nalgebra::{DMatrix, DVector};

use super::{Operator, SparseMatrix};

pub fn dense_matrix(matrix: &SparseMatrix) -> DMatrix<f64> {
    let mut dense = DMatrix::zeros(matrix.nrows(), matrix.ncols());
    matrix.triplets().for_each(|(row, column, value)| dense[(row, column)] = value);
    dense
}

pub fn dense_operator(operator: &dyn Operator) -> DMatrix<f64> {
    let n = operator.dim();
    let mut dense = DMatrix::zeros(n, n);
    for (j, column) in dense.as_mut_slice().chunks_exact_mut(n).enumerate() {
        operator.apply(DVector::from_fn(n, |i, _| f64::from(i == j)).as_slice(), column);
    }
    dense
}

/// The matrix with `diagonal` on its diagonal and −1 beside it.
pub fn tridiagonal(n: usize, diagonal: f64) -> SparseMatrix {
    let beside = (1..n).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]);
    SparseMatrix::from_triplets(n, n, (0..n).map(|i| (i, i, diagonal)).chain(beside)).unwrap()
}
