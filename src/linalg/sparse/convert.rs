//! Conversions from and to the sparse matrices of other crates.

use nalgebra_sparse::{CooMatrix, CscMatrix, CsrMatrix};
use sprs::{CsMatI, SpIndex, TriMat};

use super::SparseMatrix;
use crate::error::{Error, Result, ensure};
use crate::linalg::Layout;

impl SparseMatrix {
    /// A matrix from `(row, column, value)` entries in any order. Repeated entries add up.
    ///
    /// # Errors
    /// If an entry is not finite or lies outside the matrix, or a size exceeds 32 bits.
    pub fn from_triplets(
        nrows: usize,
        ncols: usize,
        triplets: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        let fits = nrows.max(ncols) < u32::MAX as usize;
        ensure!(fits, TooLarge, "a {nrows} × {ncols} matrix exceeds 32-bit indices");
        let mut coordinates = CooMatrix::new(nrows, ncols);
        for (row, column, value) in triplets {
            let inside = row < nrows && column < ncols;
            ensure!(inside, Invalid, "entry ({row}, {column}) lies outside a {nrows} × {ncols} matrix");
            ensure!(value.is_finite(), Invalid, "matrix entry ({row}, {column}) is {value}");
            coordinates.push(row, column, value);
        }
        let csr = CsrMatrix::from(&coordinates);
        let (rows, columns) = (Layout::uniform(nrows, 1), Layout::uniform(ncols, 1));
        Ok(Self::build(
            &rows,
            &columns,
            || (),
            |(), row, columns, values| {
                let row = csr.row(row);
                columns.extend(row.col_indices().iter().map(|&column| column as u32));
                values.extend(row.values());
            },
        ))
    }
}

impl<I: SpIndex, P: SpIndex> TryFrom<&CsMatI<f64, I, P>> for SparseMatrix {
    type Error = Error;

    fn try_from(matrix: &CsMatI<f64, I, P>) -> Result<Self> {
        let triplets = matrix.iter().map(|(&value, (row, column))| (row.index(), column.index(), value));
        Self::from_triplets(matrix.rows(), matrix.cols(), triplets)
    }
}

macro_rules! from_nalgebra {
    ($($format:ident),+) => {$(
        impl TryFrom<&$format<f64>> for SparseMatrix {
            type Error = Error;

            fn try_from(matrix: &$format<f64>) -> Result<Self> {
                let triplets = matrix.triplet_iter().map(|(row, column, &value)| (row, column, value));
                Self::from_triplets(matrix.nrows(), matrix.ncols(), triplets)
            }
        }
    )+};
}
from_nalgebra!(CooMatrix, CsrMatrix, CscMatrix);

impl From<&SparseMatrix> for sprs::CsMat<f64> {
    fn from(matrix: &SparseMatrix) -> Self {
        let mut coordinates = TriMat::new((matrix.nrows(), matrix.ncols()));
        matrix.triplets().for_each(|(row, column, value)| coordinates.add_triplet(row, column, value));
        coordinates.to_csr()
    }
}

impl From<&SparseMatrix> for CsrMatrix<f64> {
    fn from(matrix: &SparseMatrix) -> Self {
        let mut coordinates = CooMatrix::new(matrix.nrows(), matrix.ncols());
        matrix.triplets().for_each(|(row, column, value)| coordinates.push(row, column, value));
        Self::from(&coordinates)
    }
}
