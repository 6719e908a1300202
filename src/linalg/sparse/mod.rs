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
mod convert;
pub mod kernel;
mod multiply;
mod rounded;
mod transposed;

use std::ops::Range;

use rayon::prelude::*;

use super::{Layout, dense};
use crate::error::{Error, Result};
pub use assembler::Assembler;
use multiply::Repeated;
pub use rounded::Rounded;
pub use transposed::{ColumnSums, Transposed};

/// A sparse matrix in block CSR form, with 32-bit column indices.
///
/// It converts from and to the CSR matrices of `sprs` and `nalgebra-sparse`.
#[derive(Clone, Debug)]
pub struct SparseMatrix {
    row_layout: Layout,
    column_layout: Layout,
    panels: Vec<Panel>,
    entries: usize,
}

/// The rows of up to a few hundred nodes of one size.
#[derive(Clone, Debug)]
pub(crate) struct Panel<T = f64> {
    pub first_row: usize,
    /// The number of rows in each node.
    pub size: usize,
    /// Where each node's columns start, and where the last one's end.
    starts: Vec<u32>,
    /// Ascending within a node, and made of whole nodes of the column layout.
    columns: Vec<u32>,
    values: Vec<T>,
}

/// The rows of one node.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a, T = f64> {
    pub size: usize,
    pub columns: &'a [u32],
    pub values: &'a [T],
}

impl<T> Panel<T> {
    #[inline(always)]
    fn span(&self, place: usize) -> Range<usize> {
        self.starts[place] as usize..self.starts[place + 1] as usize
    }

    #[inline(always)]
    pub fn row(&self, place: usize) -> Row<'_, T> {
        let Range { start, end } = self.span(place);
        let values = &self.values[start * self.size..end * self.size];
        Row { size: self.size, columns: &self.columns[start..end], values }
    }

    fn row_mut(&mut self, place: usize) -> (&[u32], &mut [T]) {
        let Range { start, end } = self.span(place);
        (&self.columns[start..end], &mut self.values[start * self.size..end * self.size])
    }

    pub fn nodes(&self) -> usize {
        self.starts.len() - 1
    }
}

impl<'a, T> Row<'a, T> {
    /// Each column index with its `size` values.
    #[inline(always)]
    pub fn entries(self) -> impl Iterator<Item = (usize, &'a [T])> {
        self.columns.iter().map(|&column| column as usize).zip(self.values.chunks_exact(self.size))
    }

    /// Each node of `layout` that the row couples to, with its dense block.
    #[inline(always)]
    pub fn node_blocks(self, layout: &'a Layout) -> impl Iterator<Item = (usize, &'a [T])> {
        let mut place = 0;
        std::iter::from_fn(move || {
            let (node, width) = layout.node_at(*self.columns.get(place)? as usize);
            place += width;
            Some((node, &self.values[(place - width) * self.size..place * self.size]))
        })
    }

    /// The block in the given columns, which are those of one node, if it is stored.
    #[inline]
    pub fn node_block(self, columns: Range<usize>) -> Option<&'a [T]> {
        let place = self.columns.binary_search(&(columns.start as u32)).ok()?;
        Some(&self.values[place * self.size..(place + columns.len()) * self.size])
    }
}

/// Tasks large enough that each can afford a workspace as long as a vector.
fn panels_per_task(layout: &Layout) -> usize {
    layout.panels().div_ceil(4 * rayon::current_num_threads()).max(1)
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
        // A panel is gathered in buffers that the task reuses, and then copied to memory of its exact size.
        type Buffers = (Vec<u32>, Vec<f64>);
        let build_panel = |(workspace, of_panel, of_node): &mut (W, Buffers, Buffers), panel: usize| {
            let ((columns, values), nodes) = (of_panel, row_layout.panel_nodes(panel));
            let rows = row_layout.range(nodes.start);
            let mut starts = Vec::with_capacity(nodes.len() + 1);
            starts.push(0);
            columns.clear();
            values.clear();
            for node in nodes {
                fill(workspace, node, &mut of_node.0, &mut of_node.1);
                columns.append(&mut of_node.0);
                values.append(&mut of_node.1);
                values.resize(columns.len() * rows.len(), 0.0);
                starts.push(columns.len() as u32);
            }
            Panel {
                first_row: rows.start,
                size: rows.len(),
                starts,
                columns: columns.clone(),
                values: values.clone(),
            }
        };
        let panels: Vec<Panel> = (0..row_layout.panels())
            .into_par_iter()
            .with_min_len(panels_per_task(row_layout))
            .map_init(|| (workspace(), Buffers::default(), Buffers::default()), build_panel)
            .collect();
        let entries = panels.iter().map(|panel| panel.values.len()).sum();
        Self { row_layout: row_layout.clone(), column_layout: column_layout.clone(), panels, entries }
    }

    /// A matrix of zeros. `couplings` pushes the column nodes of a row node, in any order.
    pub(crate) fn zeros(
        row_layout: &Layout,
        column_layout: &Layout,
        couplings: impl Fn(usize, &mut Vec<usize>) + Sync,
    ) -> Self {
        Self::build(row_layout, column_layout, Vec::new, |nodes, node, columns, _| {
            couplings(node, nodes);
            nodes.sort_unstable();
            nodes.dedup();
            nodes.drain(..).for_each(|node| columns.extend(column_layout.range(node).map(|i| i as u32)));
        })
    }

    /// Calls `change(workspace, node, columns, values)` on every node's rows, in parallel.
    pub(crate) fn update_rows<W>(
        &mut self,
        workspace: impl Fn() -> W + Sync + Send,
        change: impl Fn(&mut W, usize, &[u32], &mut [f64]) + Sync,
    ) {
        let layout = &self.row_layout;
        let panels = self.panels.par_iter_mut().enumerate().with_min_len(panels_per_task(layout));
        panels.for_each_init(workspace, |workspace, (index, panel)| {
            for (place, node) in layout.panel_nodes(index).enumerate() {
                let (columns, values) = panel.row_mut(place);
                change(workspace, node, columns, values);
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

    /// The size of the values and indices, all of which a product reads once.
    pub fn bytes(&self) -> usize {
        let indices: usize = self.panels.iter().map(|panel| panel.starts.len() + panel.columns.len()).sum();
        self.entries * size_of::<f64>() + indices * size_of::<u32>()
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

    /// The number of rows that the given nodes have together.
    #[inline(always)]
    pub(crate) fn size_of(&self, nodes: &[u32]) -> usize {
        nodes.iter().map(|&node| self.row_layout.range(node as usize).len()).sum()
    }

    /// Writes the rows and columns of the given nodes into a dense matrix of zeros.
    pub(crate) fn copy_submatrix(&self, nodes: &[u32], dense: &mut [f64]) {
        let (n, mut first_row) = (self.size_of(nodes), 0);
        for &node in nodes {
            let (row, mut first_column) = (self.row(node as usize), 0);
            for columns in nodes.iter().map(|&other| self.row_layout.range(other as usize)) {
                let block = row.node_block(columns.clone()).unwrap_or_default();
                for (offset, values) in block.chunks_exact(row.size).enumerate() {
                    dense[(first_column + offset) * n + first_row..][..row.size].copy_from_slice(values);
                }
                first_column += columns.len();
            }
            first_row += row.size;
        }
    }

    /// The entries (i, i).
    pub fn diagonal(&self) -> Vec<f64> {
        if self.row_layout != self.column_layout {
            let mut diagonal = vec![0.0; self.nrows().min(self.ncols())];
            self.triplets().filter(|(i, j, _)| i == j).for_each(|(i, _, value)| diagonal[i] = value);
            return diagonal;
        }
        let of_node = |node| {
            let rows = self.row_layout.range(node);
            let block = self.row(node).node_block(rows.clone());
            (0..rows.len()).map(move |i| block.map_or(0.0, |block| block[i * rows.len() + i]))
        };
        let of_panel = |panel| self.row_layout.panel_nodes(panel).flat_map(of_node).collect();
        (0..self.row_layout.panels()).into_par_iter().map(of_panel).collect::<Vec<Vec<f64>>>().concat()
    }

    /// The diagonal blocks, each changed by `invert`: one of the routines of [`dense`].
    pub(crate) fn map_node_diagonal(
        &self,
        invert: impl Fn(&mut [f64], usize) -> bool + Sync,
    ) -> Result<Self> {
        let definite = std::sync::atomic::AtomicBool::new(true);
        let layout = &self.row_layout;
        let blocks = Self::build(
            layout,
            layout,
            || (),
            |(), node, columns, values| {
                let rows = layout.range(node);
                columns.extend(rows.clone().map(|row| row as u32));
                if let Some(block) = self.row(node).node_block(rows.clone()) {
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
