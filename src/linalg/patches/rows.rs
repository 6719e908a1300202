//! What a solver on patches needs of a matrix, whether that is stored or kept as its factor.

use multiversion::multiversion;

use crate::error::Result;
use crate::linalg::kernel::{Component, SharedVector, any_row_product, arithmetic};
use crate::linalg::vector::serial_dot;
use crate::linalg::{Cholesky, Gram, Layout, Pattern, SparseMatrix, dense};

/// A symmetric positive semidefinite matrix A. The rows of nodes that no patch touches may be missing.
pub trait NodeRows: Send + Sync {
    fn node_layout(&self) -> &Layout;

    /// Calls `visit` with stored column indices that together are those of a node's rows, and with the number of values
    /// that they have.
    fn for_columns(&self, node: usize, visit: &mut dyn FnMut(&[u32], usize));

    /// The pattern of the factor on a patch, whose nodes ascend.
    fn pattern(&self, patch: &[u32]) -> Result<Pattern>;

    fn factorize(&self, pattern: &Pattern) -> Result<Cholesky>;

    /// Subtracts a node's entries of A x from `residual`, which has the node's entries of all components.
    fn subtract_product(&self, node: usize, x: Component<SharedVector>, residual: &mut [f64]);

    /// Subtracts a node's entries of A x from `residual` for each x of the `components` vectors that `all` interleaves.
    fn subtract_products(&self, node: usize, all: SharedVector, components: usize, residual: &mut [f64]) {
        (0..components).for_each(|component| {
            self.subtract_product(node, Component { all, component, components }, residual)
        });
    }
}

impl NodeRows for SparseMatrix {
    fn node_layout(&self) -> &Layout {
        self.row_layout()
    }

    fn for_columns(&self, node: usize, visit: &mut dyn FnMut(&[u32], usize)) {
        visit(self.row(node).columns, self.row(node).values.len());
    }

    fn pattern(&self, patch: &[u32]) -> Result<Pattern> {
        Pattern::of_matrix(self, patch)
    }

    fn factorize(&self, pattern: &Pattern) -> Result<Cholesky> {
        Cholesky::of_matrix(self, pattern)
    }

    fn subtract_product(&self, node: usize, x: Component<SharedVector>, residual: &mut [f64]) {
        with_image(self, node, x, &mut |image| {
            residual[x.component..]
                .iter_mut()
                .step_by(x.components)
                .zip(image)
                .for_each(|(entry, image)| *entry -= image)
        });
    }
}

/// One component of the matrix.
impl NodeRows for Gram {
    fn node_layout(&self) -> &Layout {
        self.layout()
    }

    fn for_columns(&self, node: usize, visit: &mut dyn FnMut(&[u32], usize)) {
        self.sources.of(node).for_each(|source| self.factor.for_columns(source, visit));
    }

    fn pattern(&self, patch: &[u32]) -> Result<Pattern> {
        Pattern::of_gram(self, patch)
    }

    fn factorize(&self, pattern: &Pattern) -> Result<Cholesky> {
        Ok(Cholesky::of_gram(self, pattern))
    }

    fn subtract_product(&self, node: usize, x: Component<SharedVector>, residual: &mut [f64]) {
        for source in self.sources.of(node) {
            let block = self.factor.row(source).node_block(self.layout().range(node)).unwrap_or_default();
            with_image(&self.factor, source, x, &mut |image| {
                for (entry, column) in residual[x.component..]
                    .iter_mut()
                    .step_by(x.components)
                    .zip(block.chunks_exact(image.len()))
                {
                    *entry -= serial_dot(column, image);
                }
            });
        }
    }
}

/// Hands the product of a node's rows with `x` to `take`.
#[multiversion(targets("x86_64+avx2+fma"))]
fn with_image(matrix: &SparseMatrix, node: usize, x: Component<SharedVector>, take: &mut dyn FnMut(&[f64])) {
    const SMALL_NODE: usize = 16;
    let (row, mut small, mut large) = (matrix.row(node), [0.0; SMALL_NODE], None);
    let image = match small.get_mut(..row.size) {
        Some(image) => image,
        None => &mut large.insert([0.0; dense::LARGEST_NODE])[..row.size],
    };
    any_row_product(arithmetic!(), row, x, image);
    take(image);
}
