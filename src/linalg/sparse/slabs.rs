//! A matrix that is read one range of rows after another, and so need never be stored whole.

use std::ops::Range;

use super::{Panel, Row, SparseMatrix, Storage};
use crate::error::Result;
use crate::linalg::{Layout, Operator};
use crate::parallel;

/// The rows of some consecutive nodes of a square matrix. They fill whole panels.
#[derive(Clone, Copy)]
pub struct Slab<'a> {
    /// The matrix's number of the slab's first node.
    pub first: usize,
    pub rows: &'a SparseMatrix,
}

/// A symmetric matrix that may be assembled slab by slab.
pub trait BySlabs: Send + Sync {
    fn layout(&self) -> &Layout;

    /// The whole matrix. It is assembled and kept if it has not been yet.
    fn whole(&self) -> &SparseMatrix;

    /// The product with the matrix, if formulas give it without stored entries.
    fn unstored_product(&self) -> Option<&dyn Operator> {
        None
    }

    /// Shows each slab to `visit`, in order.
    fn for_each_slab(&self, visit: &mut dyn FnMut(Slab) -> Result<()>) -> Result<()> {
        visit(Slab { first: 0, rows: self.whole() })
    }
}

impl BySlabs for SparseMatrix {
    fn layout(&self) -> &Layout {
        &self.row_layout
    }

    fn whole(&self) -> &SparseMatrix {
        self
    }
}

impl<'a> Slab<'a> {
    /// The layout of the whole matrix.
    pub fn layout(self) -> &'a Layout {
        &self.rows.column_layout
    }

    /// The matrix's numbers of the slab's panels.
    pub fn panels(self) -> Range<usize> {
        let first = if self.first == 0 { 0 } else { self.layout().locate(self.first).0 };
        first..first + self.rows.panels.len()
    }

    pub fn row(self, node: usize) -> Row<'a> {
        self.rows.streamed_row(node - self.first)
    }

    /// A node's diagonal block, if it is stored.
    pub fn diagonal_block(self, node: usize) -> Option<&'a [f64]> {
        self.rows.row(node - self.first).node_block(self.layout().range(node))
    }

    /// The slab's part of the matrix's diagonal.
    pub fn diagonal(self) -> Vec<f64> {
        parallel::concat(self.rows.row_layout.nodes(), &|places| {
            let mut diagonal = Vec::new();
            for node in places.map(|place| self.first + place) {
                let (block, size) = (self.diagonal_block(node), self.layout().range(node).len());
                diagonal.extend((0..size).map(|i| block.map_or(0.0, |block| block[i * size + i])));
            }
            diagonal
        })
    }
}

/// Joins matrices that each have a row for each of a slab's.
#[derive(Default)]
pub struct Stack {
    panels: Vec<Panel>,
    rows: usize,
    shape: Option<(Storage, Layout)>,
}

impl Stack {
    pub fn push(&mut self, next: SparseMatrix) {
        let (first, height) = (self.rows, next.nrows());
        self.panels.extend(
            next.panels.into_iter().map(|panel| Panel { first_row: first + panel.first_row, ..panel }),
        );
        (self.rows, self.shape) = (first + height, Some((next.storage, next.column_layout)));
    }

    /// The joined matrix, unless nothing has been pushed.
    pub fn finish(self, row_layout: &Layout) -> Option<SparseMatrix> {
        let (storage, columns) = self.shape?;
        Some(SparseMatrix::of_panels(storage, row_layout, &columns, self.panels))
    }
}
