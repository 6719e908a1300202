//! Adding local matrices into a sparse matrix from many threads.

use std::sync::{Mutex, PoisonError};

use super::{Panel, SparseMatrix};
use crate::linalg::{Layout, vector::add_scaled};

/// A matrix with a lock on each panel.
///
/// The order of additions varies from run to run. The sums do not, as long as no entry gets more than
/// two terms, as is the case when cells add to the unknowns of their faces.
pub struct Assembler<'a> {
    row_layout: &'a Layout,
    column_layout: &'a Layout,
    panels: Vec<Mutex<&'a mut Panel>>,
}

impl<'a> Assembler<'a> {
    pub fn new(matrix: &'a mut SparseMatrix) -> Self {
        let SparseMatrix { row_layout, column_layout, panels, .. } = matrix;
        Self { row_layout, column_layout, panels: panels.iter_mut().map(Mutex::new).collect() }
    }

    /// Adds a dense matrix, stored by columns of length `height`. Rows and columns are given as
    /// `(node, first local index)`; local indices that no node claims are left out.
    pub fn add(&self, rows: &[(usize, usize)], columns: &[(usize, usize)], local: &[f64], height: usize) {
        for &(row_node, first_row) in rows {
            let (panel, place) = self.row_layout.locate(row_node);
            let mut panel = self.panels[panel].lock().unwrap_or_else(PoisonError::into_inner);
            let size = panel.size;
            let (stored, values) = panel.row_mut(place);
            for &(column_node, first_column) in columns {
                let range = self.column_layout.range(column_node);
                let start = stored.binary_search(&(range.start as u32)).expect("the pattern has the block");
                let block = &mut values[start * size..(start + range.len()) * size];
                for (offset, target) in block.chunks_exact_mut(size).enumerate() {
                    add_scaled(1.0, &local[(first_column + offset) * height + first_row..][..size], target);
                }
            }
        }
    }
}
