//! Conversions from and to the sparse matrices of other crates.

use std::collections::BTreeMap;

use nalgebra_sparse::{CooMatrix, CscMatrix, CsrMatrix};
use sprs::{CsMatI, SpIndex, TriMat};

use super::SparseMatrix;
use crate::error::{Error, Result, ensure};
use crate::linalg::Layout;
use crate::machine;

impl SparseMatrix {
    /// A matrix from `(row, column, value)` entries in any order. Repeated entries add up.
    ///
    /// # Errors
    /// If an entry is not finite or lies outside the matrix, a size exceeds 32 bits, or it does not fit in memory.
    pub fn from_triplets(
        nrows: usize,
        ncols: usize,
        triplets: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        let fits = nrows.max(ncols) < u32::MAX as usize;
        ensure!(fits, TooLarge, "a {nrows} × {ncols} matrix exceeds 32-bit indices");
        // For the list of entries to double. Sorting and compressing it takes twice as much.
        let ensure_room = |entries: usize| match entries {
            ..65_536 => Ok(()),
            _ => machine::ensure_more_memory("the matrix", 48.0 * entries as f64),
        };
        let mut coordinates = CooMatrix::new(nrows, ncols);
        for (row, column, value) in triplets {
            let inside = row < nrows && column < ncols;
            ensure!(inside, Invalid, "entry ({row}, {column}) lies outside a {nrows} × {ncols} matrix");
            ensure!(value.is_finite(), Invalid, "matrix entry ({row}, {column}) is {value}");
            coordinates.push(row, column, value);
            if coordinates.nnz().is_power_of_two() {
                ensure_room(coordinates.nnz())?;
            }
        }
        ensure_room(2 * coordinates.nnz())?;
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

    /// This square matrix in blocks, each of which couples the `size` unknowns of one node to those of another.
    /// A [multigrid](crate::amg::Multigrid) then relaxes and aggregates whole nodes, as a system such as elasticity needs.
    ///
    /// # Errors
    /// Unless the matrix is square, and `size` is from 1 to 64 and divides its rows.
    pub fn in_blocks(&self, size: usize) -> Result<Self> {
        let n = self.nrows();
        let fits = (1..=64).contains(&size) && n == self.ncols() && n.is_multiple_of(size);
        ensure!(
            fits,
            Invalid,
            "a {n} × {} matrix cannot have square blocks of size {size}, which is at most 64",
            self.ncols()
        );
        let (csr, layout) = (CsrMatrix::from(self), Layout::uniform(n / size, size));
        let fill = |(): &mut (), node: usize, columns: &mut Vec<u32>, values: &mut Vec<f64>| {
            let mut blocks = BTreeMap::new();
            for (place, row) in layout.range(node).map(|row| csr.row(row)).enumerate() {
                for (&column, &value) in row.col_indices().iter().zip(row.values()) {
                    let block = blocks.entry(column / size).or_insert_with(|| vec![0.0; size * size]);
                    block[column % size * size + place] = value;
                }
            }
            for (other, block) in blocks {
                columns.extend(layout.range(other).map(|column| column as u32));
                values.extend(block);
            }
        };
        Ok(Self::build(&layout, &layout, || (), fill))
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
