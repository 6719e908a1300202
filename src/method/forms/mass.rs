//! The mass matrix of Σ_h on its face unknowns.

use crate::element::matrix::{Matrix, Qr};
use crate::error::Result;
use crate::linalg::{Gram, NodeRows, Operator, SparseMatrix, dense};
use crate::method::space::{Numbering, Spaces};

/// One matrix, repeated for each row group of the tensor. Its condition number is the square of the cells'
/// aspect ratio, so on thin cells it is kept in factored form.
pub enum FaceMass {
    Stored { matrix: SparseMatrix, row_groups: usize },
    Factored(Gram),
}

impl FaceMass {
    /// The matrix of one row group, and the number of groups.
    pub fn one_group(&self) -> (&dyn NodeRows, usize) {
        match self {
            Self::Stored { matrix, row_groups } => (matrix, *row_groups),
            Self::Factored(gram) => (gram, gram.components),
        }
    }

    /// For each face, the combinations of its basis functions that are orthonormal, as a block's columns.
    pub(super) fn orthonormal_combinations(
        &self,
        spaces: &Spaces,
        faces: &Numbering,
    ) -> Result<SparseMatrix> {
        let factor = match self {
            Self::Stored { matrix, .. } => return matrix.map_node_diagonal(dense::invert_cholesky_factor),
            Self::Factored(gram) => &gram.factor,
        };
        let (layout, size, height) = (&faces.layout, faces.per_face, faces.local_len(&spaces.mesh));
        let fill = |(): &mut (), face: usize, columns: &mut Vec<u32>, values: &mut Vec<f64>| {
            let mut functions = Matrix::zeros(2 * height, size);
            for (index, side) in spaces.mesh.sides(face).enumerate() {
                let block = factor.row(side.cell).node_block(layout.range(face)).unwrap_or_default();
                functions.rows_mut(index * height, height).copy_from_slice(block);
            }
            columns.extend(layout.range(face).map(|column| column as u32));
            values.extend(Qr::new(functions).divide(Matrix::identity(size, size)).as_slice());
        };
        Ok(SparseMatrix::build(layout, layout, || (), fill))
    }

    /// Moves to the basis whose functions are the combinations in the block diagonal `change`.
    pub(super) fn change_basis(&mut self, change: &SparseMatrix) {
        match self {
            Self::Stored { matrix, .. } => {
                matrix.combine_rows(change, 1);
                matrix.combine_columns(change);
            }
            Self::Factored(gram) => gram.factor.combine_columns(change),
        }
    }

    /// The entries, in no particular order.
    pub fn triplets(&self) -> Box<dyn Iterator<Item = (usize, usize, f64)> + '_> {
        let (one_group, groups): (Box<dyn Iterator<Item = _>>, _) = match self {
            Self::Stored { matrix, row_groups } => (Box::new(matrix.triplets()), *row_groups),
            Self::Factored(gram) => {
                (Box::new(gram.expanded().triplets().collect::<Vec<_>>().into_iter()), gram.components)
            }
        };
        let repeat = move |(i, j, value)| {
            (0..groups).map(move |group| (i * groups + group, j * groups + group, value))
        };
        Box::new(one_group.flat_map(repeat))
    }
}

impl Operator for FaceMass {
    fn dim(&self) -> usize {
        match self {
            Self::Stored { matrix, row_groups } => matrix.nrows() * row_groups,
            Self::Factored(gram) => gram.dim(),
        }
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        match self {
            Self::Stored { matrix, row_groups } => matrix.repeated(*row_groups).apply(x, y),
            Self::Factored(gram) => gram.apply(x, y),
        }
    }
}
