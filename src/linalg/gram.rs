//! A matrix that is kept as its factor.

use super::{Layout, Lists, Operator, SparseMatrix, Transposed, vector};

/// The matrix FᵀF ⊗ I, applied as F and then Fᵀ.
///
/// Rounding in a stored FᵀF gives every vector a false energy, 1e-16 of what its entries would have one by
/// one, which swamps the softest vectors once the condition number nears 1e16. In factored form that share is
/// 1e-32.
pub struct Gram {
    pub factor: SparseMatrix,
    pub components: usize,
    /// For each column node, the row nodes that have a block there.
    pub(super) sources: Lists,
    transposed: Transposed,
}

impl Gram {
    pub fn new(factor: SparseMatrix, components: usize) -> Self {
        Self { sources: factor.rows_of_columns(), transposed: Transposed::new(&factor), factor, components }
    }

    /// The nodes of one component.
    pub fn layout(&self) -> &Layout {
        self.factor.column_layout()
    }

    /// One component, multiplied out.
    pub fn expanded(&self) -> SparseMatrix {
        self.factor.transpose().product(&self.factor)
    }
}

impl Operator for Gram {
    fn dim(&self) -> usize {
        self.factor.ncols() * self.components
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        vector::clear(y);
        self.transposed.add_gram_product(&self.factor, self.components, x, y);
    }
}
