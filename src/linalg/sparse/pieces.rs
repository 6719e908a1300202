//! Parts of a matrix.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::SparseMatrix;
use crate::error::{Error, Result};
use crate::linalg::{Layout, dense};

impl SparseMatrix {
    /// A copy with only the wanted blocks, which are known by their row node and their column node.
    pub(crate) fn some_blocks(&self, is_wanted: &(dyn Fn(usize, usize) -> bool + Sync)) -> Self {
        let fill = |(): &mut (), node: usize, columns: &mut Vec<u32>, values: &mut Vec<f64>| {
            for (other, block) in
                self.row(node).node_blocks(&self.column_layout).filter(|it| is_wanted(node, it.0))
            {
                columns.extend(self.column_layout.range(other).map(|column| column as u32));
                values.extend(block);
            }
        };
        Self::build_in(self.storage, &self.row_layout, &self.column_layout, || (), fill)
    }

    /// The rows and the columns of some nodes of one size, of which there is at least one.
    pub(crate) fn square_on(&self, nodes: Range<usize>) -> Self {
        let first = self.row_layout.range(nodes.start);
        let layout = Layout::uniform(nodes.len(), first.len());
        Self::build(
            &layout,
            &layout,
            || (),
            |(), node, columns, values| {
                for (column, entries) in self.row(nodes.start + node).entries() {
                    if let Some(column) = column.checked_sub(first.start).filter(|&it| it < layout.len()) {
                        columns.push(column as u32);
                        values.extend(entries);
                    }
                }
            },
        )
    }

    /// The block Jacobi preconditioner on the listed nodes alone, which have one `size`. It is zero on those
    /// not wanted.
    pub(crate) fn inverses_on(
        &self,
        nodes: &[usize],
        size: usize,
        is_wanted: impl Fn(usize) -> bool + Sync,
    ) -> Result<Self> {
        let (layout, is_indefinite) = (Layout::uniform(nodes.len(), size), AtomicBool::new(false));
        let fill = |(): &mut (), place: usize, columns: &mut Vec<u32>, values: &mut Vec<f64>| {
            let node = nodes[place];
            if let Some(block) =
                self.row(node).node_block(self.row_layout.range(node)).filter(|_| is_wanted(node))
            {
                columns.extend(layout.range(place).map(|column| column as u32));
                values.extend(block);
                is_indefinite.fetch_or(!dense::invert_symmetric(values, size), Relaxed);
            }
        };
        let inverses = Self::build_in(self.storage, &layout, &layout, || (), fill);
        if is_indefinite.into_inner() { Err(Error::NotPositiveDefinite("matrix")) } else { Ok(inverses) }
    }

    /// Overwrites the values of all other nodes with those that are given in turn, in plain storage.
    pub(crate) fn set_rows_outside(&mut self, kept: Range<usize>, mut given: &[f64]) {
        for node in (0..kept.start).chain(kept.end..self.row_layout.nodes()) {
            let (panel, place) = self.row_layout.locate(node);
            let values = self.panels[panel].row_mut(place).1;
            values.copy_from_slice(given.split_off(..values.len()).unwrap_or_default());
        }
    }
}
