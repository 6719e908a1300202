//! Products with a matrix's transpose, without storing it.

use multiversion::multiversion;
use rayon::prelude::*;

use super::kernel::with_constant_size;
use super::{Panel, Row, SparseMatrix, Storage};
use crate::linalg::vector::{add_scaled, serial_dot};
use crate::linalg::{Lists, Scratch};
use crate::parallel::{self, ParallelLoop};

/// Sums terms into a matrix's columns, from many threads and in a fixed order.
///
/// Each row node first writes a term for each of its columns. Each column node then gathers its own.
pub struct ColumnSums {
    /// The most columns that a panel stores. Each panel has that much room for its terms.
    stride: usize,
    /// For each column node, where its terms start.
    starts: Lists,
    terms: Scratch<Vec<f64>>,
}

impl ColumnSums {
    pub fn new(matrix: &SparseMatrix) -> Self {
        let stride = matrix.panels.iter().map(|panel| panel.columns.len()).fold(1, usize::max);
        let layout = &matrix.column_layout;
        let blocks_of = |index: usize| {
            let (columns, mut place) = (&matrix.panels[index].columns, 0);
            std::iter::from_fn(move || {
                let (node, width) = layout.node_at(*columns.get(place)? as usize);
                place += width;
                Some((node, index * stride + place - width))
            })
        };
        let starts = Lists::group(layout.nodes(), || (0..matrix.panels.len()).flat_map(blocks_of));
        Self { stride, starts, terms: Scratch::new() }
    }

    /// Overwrites `y` with the sums. `fill` gives a panel's terms: `components` for each column that it stores.
    pub fn sum(
        &self,
        matrix: &SparseMatrix,
        components: usize,
        y: &mut [f64],
        fill: &(dyn Fn(&Panel, &mut [f64]) + Sync),
    ) {
        const TASK: usize = 1 << 13;
        self.terms.with(
            || vec![0.0; matrix.panels.len() * self.stride * components],
            |terms| {
                let panels =
                    matrix.panels.par_iter().zip(terms.par_chunks_exact_mut(self.stride * components));
                panels
                    .with_min_len(TASK.div_ceil(self.stride))
                    .par_for_each(|(panel, terms)| fill(panel, terms));
                let mut rest = y;
                for (nodes, size) in matrix.column_layout.runs() {
                    let (width, per_task) = (size * components, TASK.div_ceil(size));
                    let y = rest.split_off_mut(..nodes.len() * width).expect("y has the matrix's columns");
                    parallel::chunks(y, per_task * width, &|task, y| {
                        let first = nodes.start + task * per_task;
                        with_constant_size!(width, [1, 2, 3, 4, 6],
                            W => self.gather(first, W, components, terms, y),
                            _ => self.gather(first, width, components, terms, y));
                    });
                }
            },
        );
    }

    #[inline(always)]
    fn gather(&self, first_node: usize, width: usize, components: usize, terms: &[f64], y: &mut [f64]) {
        for (node, y) in (first_node..).zip(y.chunks_exact_mut(width)) {
            y.fill(0.0);
            for start in self.starts.of(node) {
                add_scaled(1.0, &terms[start * components..][..width], y);
            }
        }
    }
}

/// The means to multiply by a matrix's transpose.
pub enum Transposed {
    /// For rows of one or two unknowns, whose terms would be as many as the entries, and for shared rows.
    Stored(SparseMatrix),
    Summed(ColumnSums),
}

impl Transposed {
    /// `stored` gives the transpose, if it is worth keeping.
    pub fn new(matrix: &SparseMatrix, stored: impl FnOnce() -> SparseMatrix) -> Self {
        let has_large_nodes = matrix.row_layout.runs().next().is_some_and(|(_, size)| size > 2);
        // The terms have 32-bit indices.
        if has_large_nodes && matrix.storage == Storage::Plain && matrix.nnz() < u32::MAX as usize {
            Self::Summed(ColumnSums::new(matrix))
        } else {
            Self::Stored(stored())
        }
    }

    /// `y = factor · matrixᵀ x`, for the matrix that this was made from.
    pub fn apply(&self, matrix: &SparseMatrix, factor: f64, x: &[f64], y: &mut [f64]) {
        match self {
            Self::Stored(transpose) => transpose.repeated(1).add_product(factor, x, y, |_, y| y.fill(0.0)),
            Self::Summed(sums) => {
                sums.sum(matrix, 1, y, &|panel, terms| panel_terms(panel, factor, x, terms))
            }
        }
    }
}

impl Panel {
    /// Each node's rows with its part of `terms`, which has `components` entries for each stored column.
    #[inline(always)]
    pub(crate) fn rows_with<'a>(
        &'a self,
        components: usize,
        mut terms: &'a mut [f64],
    ) -> impl Iterator<Item = (Row<'a>, &'a mut [f64])> {
        (0..self.nodes()).map(move |place| {
            let row = self.streamed_row(place, true);
            (row, terms.split_off_mut(..row.columns.len() * components).unwrap_or_default())
        })
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn panel_terms(panel: &Panel, factor: f64, x: &[f64], terms: &mut [f64]) {
    #[inline(always)]
    fn of_size(size: usize, panel: &Panel, factor: f64, x: &[f64], terms: &mut [f64]) {
        for ((row, terms), x) in panel.rows_with(1, terms).zip(x[panel.first_row..].chunks_exact(size)) {
            for (term, values) in terms.iter_mut().zip(row.values.chunks_exact(size)) {
                *term = factor * serial_dot(values, x);
            }
        }
    }
    with_constant_size!(panel.size, R => of_size(R, panel, factor, x, terms), _ => of_size(panel.size, panel, factor, x, terms));
}
