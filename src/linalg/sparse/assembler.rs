//! Adding local matrices into a sparse matrix from many threads.

use std::sync::{Mutex, PoisonError};

use super::kernel::with_constant_size;
use super::{Panel, SparseMatrix, Storage, builder, in_tasks};
use crate::linalg::{Layout, vector::add_scaled};

/// A matrix with a lock on each panel. A panel gets its zeros at its first term, and so is in cache for the rest.
///
/// The order of additions varies from run to run. The sums do not, as long as no entry gets more than
/// two terms, as is the case when cells add to the unknowns of their faces.
pub struct Assembler {
    row_layout: Layout,
    column_layout: Layout,
    panels: Vec<Mutex<Panel>>,
}

impl Assembler {
    /// `couplings` pushes the column nodes of a row node, in any order.
    pub fn new(
        row_layout: Layout,
        column_layout: Layout,
        couplings: &(dyn Fn(usize, &mut Vec<usize>) + Sync),
    ) -> Self {
        let panels = in_tasks(&row_layout, &|indices| {
            let mut nodes = Vec::new();
            builder::panels(
                [&row_layout, &column_layout],
                indices,
                Storage::Plain,
                &mut |node, columns, _| {
                    couplings(node, &mut nodes);
                    nodes.sort_unstable();
                    nodes.dedup();
                    nodes
                        .drain(..)
                        .for_each(|node| columns.extend(column_layout.range(node).map(|i| i as u32)));
                },
            )
        });
        Self { row_layout, column_layout, panels: panels.into_iter().map(Mutex::new).collect() }
    }

    pub fn finish(self) -> SparseMatrix {
        let unlocked =
            self.panels.into_iter().map(|panel| panel.into_inner().unwrap_or_else(PoisonError::into_inner));
        let mut panels: Vec<Panel> = unlocked.collect();
        panels.iter_mut().for_each(Panel::complete);
        SparseMatrix::of_panels(Storage::Plain, &self.row_layout, &self.column_layout, panels)
    }

    /// Adds a dense matrix, stored by columns of length `height`. Rows and columns are given as
    /// `(node, first local index)`; local indices that no node claims are left out.
    pub fn add(&self, rows: &[(usize, usize)], columns: &[(usize, usize)], local: &[f64], height: usize) {
        for &(row_node, first_row) in rows {
            let (panel, place) = self.row_layout.locate(row_node);
            let mut panel = self.panels[panel].lock().unwrap_or_else(PoisonError::into_inner);
            panel.complete();
            let size = panel.size;
            let (stored, values) = panel.row_mut(place);
            for &(column_node, first_column) in columns {
                let range = self.column_layout.range(column_node);
                let start = stored.binary_search(&(range.start as u32)).expect("the pattern has the block");
                let block = &mut values[start * size..(start + range.len()) * size];
                let terms = &local[first_column * height + first_row..];
                with_constant_size!(size, R => add_block(R, terms, height, block), _ => add_block(size, terms, height, block));
            }
        }
    }
}

/// Adds the first `size` rows of `terms`, whose columns have length `height`.
#[inline(always)]
fn add_block(size: usize, terms: &[f64], height: usize, block: &mut [f64]) {
    for (column, target) in block.chunks_exact_mut(size).enumerate() {
        add_scaled(1.0, &terms[column * height..][..size], target);
    }
}
