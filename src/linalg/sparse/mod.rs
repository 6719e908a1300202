//! Compressed sparse rows, in blocks.
//!
//! The rows of one node (see [`Layout`]) share a list of column indices, and their values are stored
//! column by column. With nodes of size one this is plain CSR; with larger ones the indices cost little
//! and the kernels keep a node's sums in registers.
//!
//! ```text
//! columns   4       5       9             one node of three rows
//! values    a b c   d e f   g h i         (a d g) is its first row
//! ```

mod algebra;
mod assembler;
mod builder;
mod convert;
pub mod kernel;
mod multiply;
mod panel;
mod pieces;
mod slabs;

mod transposed;

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::{Layout, dense};
use crate::error::{Error, Result};
use crate::parallel::{self, ParallelLoop};
pub use assembler::Assembler;

pub use panel::{Panel, Row, Storage};
pub use slabs::{BySlabs, Slab, Stack};
pub use transposed::Transposed;

/// A sparse matrix in block CSR form, with 32-bit column indices.
///
/// It converts from and to the CSR matrices of `sprs` and `nalgebra-sparse`.
#[derive(Clone, Debug)]
pub struct SparseMatrix {
    row_layout: Layout,
    column_layout: Layout,
    panels: Vec<Panel>,
    entries: usize,
    storage: Storage,
}

/// Tasks large enough that each can afford a workspace as long as a vector.
fn panels_per_task(layout: &Layout) -> usize {
    layout.panels().div_ceil(4 * rayon::current_num_threads()).max(1)
}

/// The panels that `task` makes of each range of their indices.
fn in_tasks<P: Send>(layout: &Layout, task: &(dyn Fn(Range<usize>) -> Vec<P> + Sync)) -> Vec<P> {
    let (count, step) = (layout.panels(), panels_per_task(layout));
    let of_task = |index: usize| task(index * step..count.min((index + 1) * step));
    parallel::map(count.div_ceil(step), of_task).into_iter().flatten().collect()
}

/// Runs `task` on ranges of panels, each with the index of its first one.
fn in_tasks_mut(layout: &Layout, panels: &mut [Panel], task: &(dyn Fn(usize, &mut [Panel]) + Sync)) {
    let step = panels_per_task(layout);
    panels.par_chunks_mut(step).enumerate().par_for_each(|(index, panels)| task(index * step, panels));
}

impl SparseMatrix {
    /// Builds a matrix node by node, in parallel. `fill` gets a workspace, a node and two empty
    /// vectors for that node's columns and values. Values that it leaves out at the end are zero.
    pub(crate) fn build<W>(
        row_layout: &Layout,
        column_layout: &Layout,
        workspace: impl Fn() -> W + Sync,
        fill: impl Fn(&mut W, usize, &mut Vec<u32>, &mut Vec<f64>) + Sync,
    ) -> Self {
        Self::build_in(Storage::Plain, row_layout, column_layout, workspace, fill)
    }

    /// As [`build`](Self::build), in the given storage.
    pub(crate) fn build_in<W>(
        storage: Storage,
        row_layout: &Layout,
        column_layout: &Layout,
        workspace: impl Fn() -> W + Sync,
        fill: impl Fn(&mut W, usize, &mut Vec<u32>, &mut Vec<f64>) + Sync,
    ) -> Self {
        let panels = in_tasks(row_layout, &|indices| {
            let mut workspace = workspace();
            let mut fill =
                |node, columns: &mut _, values: &mut _| fill(&mut workspace, node, columns, values);
            let mut panels = builder::panels([row_layout, column_layout], indices, storage, &mut fill);
            panels.iter_mut().for_each(Panel::complete);
            panels
        });
        Self::of_panels(storage, row_layout, column_layout, panels)
    }

    fn of_panels(storage: Storage, row_layout: &Layout, column_layout: &Layout, panels: Vec<Panel>) -> Self {
        let entries = panels.iter().map(Panel::entries).sum();
        Self {
            row_layout: row_layout.clone(),
            column_layout: column_layout.clone(),
            panels,
            entries,
            storage,
        }
    }

    /// Calls `change(workspace, node, columns, values)` on every node's rows, in parallel.
    pub(crate) fn update_rows<W>(
        &mut self,
        workspace: impl Fn() -> W + Sync + Send,
        change: impl Fn(&mut W, usize, &[u32], &mut [f64]) + Sync,
    ) {
        let layout = &self.row_layout;
        if self.storage == Storage::Shared {
            // Rows that were equal need not stay so.
            *self = Self::build_in(
                self.storage,
                layout,
                &self.column_layout,
                workspace,
                |workspace, node, columns, values| {
                    let row = self.row(node);
                    columns.extend(row.columns);
                    values.extend(row.values);
                    change(workspace, node, columns, values);
                },
            );
            return;
        }
        in_tasks_mut(layout, &mut self.panels, &|first_panel, panels| {
            let mut workspace = workspace();
            for (panel, index) in panels.iter_mut().zip(first_panel..) {
                let first = layout.panel_nodes(index).start;
                panel.update(|place, columns, values| change(&mut workspace, first + place, columns, values));
            }
        });
    }

    /// The number of rows.
    pub fn nrows(&self) -> usize {
        self.row_layout.len()
    }

    /// The number of columns.
    pub fn ncols(&self) -> usize {
        self.column_layout.len()
    }

    /// The number of stored values, counting the zeros inside blocks.
    pub fn nnz(&self) -> usize {
        self.entries
    }

    /// The size of the values and indices, all of which a product reads once. Equal rows may share their values.
    pub fn bytes(&self) -> usize {
        let sharing = self.panels.chunk_by(|a, b| Arc::ptr_eq(&a.values, &b.values));
        let values: usize = sharing.map(|panels| size_of_val(&*panels[0].values)).sum();
        values + self.panels.iter().map(Panel::index_bytes).sum::<usize>()
    }

    /// The stored `(row, column, value)` entries, by ascending row and then column.
    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        (0..self.row_layout.nodes()).flat_map(move |node| {
            self.row_layout.range(node).enumerate().flat_map(move |(local, row)| {
                self.row(node).entries().map(move |(column, values)| (row, column, values[local]))
            })
        })
    }

    pub(crate) fn row_layout(&self) -> &Layout {
        &self.row_layout
    }

    pub(crate) fn column_layout(&self) -> &Layout {
        &self.column_layout
    }

    pub(crate) fn panel(&self, index: usize) -> &Panel {
        &self.panels[index]
    }

    #[inline(always)]
    pub(crate) fn row(&self, node: usize) -> Row<'_> {
        let (panel, place) = self.row_layout.locate(node);
        self.panels[panel].row(place)
    }

    /// As [`row`](Self::row), for a pass that takes the nodes in about their order.
    #[inline(always)]
    pub(crate) fn streamed_row(&self, node: usize) -> Row<'_> {
        let (panel, place) = self.row_layout.locate(node);
        self.panels[panel].streamed_row(place, true)
    }

    /// The entries (i, i).
    pub fn diagonal(&self) -> Vec<f64> {
        if self.row_layout != self.column_layout {
            let mut diagonal = vec![0.0; self.nrows().min(self.ncols())];
            self.triplets().filter(|(i, j, _)| i == j).for_each(|(i, _, value)| diagonal[i] = value);
            return diagonal;
        }
        Slab { first: 0, rows: self }.diagonal()
    }

    /// The diagonal blocks, each changed by `invert`: one of the routines of [`dense`].
    pub(crate) fn map_node_diagonal(
        &self,
        invert: impl Fn(&mut [f64], usize) -> bool + Sync,
    ) -> Result<Self> {
        let definite = std::sync::atomic::AtomicBool::new(true);
        let layout = &self.row_layout;
        let blocks = Self::build_in(
            self.storage,
            layout,
            layout,
            || (),
            |(), node, columns, values| {
                let rows = layout.range(node);
                columns.extend(rows.clone().map(|row| row as u32));
                if let Some(block) = self.streamed_row(node).node_block(rows.clone()) {
                    values.extend(block);
                    if !invert(values, rows.len()) {
                        definite.store(false, std::sync::atomic::Ordering::Relaxed);
                    }
                }
            },
        );
        if definite.into_inner() { Ok(blocks) } else { Err(Error::NotPositiveDefinite("matrix")) }
    }

    /// The block Jacobi preconditioner.
    pub(crate) fn node_jacobi(&self) -> Result<Self> {
        self.map_node_diagonal(dense::invert_symmetric)
    }
}

#[cfg(test)]
mod tests;
