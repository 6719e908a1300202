//! Sums, products and transposes of sparse matrices.

use std::sync::Arc;

use multiversion::multiversion;
use rayon::prelude::*;

use super::kernel::{arithmetic, with_constant_size};
use super::{Panel, Row, SparseMatrix, Storage};
use crate::linalg::layout::PANEL_NODES;
use crate::linalg::{Lists, dense, vector};
use crate::parallel::{self, ParallelLoop};

/// Marks a column that is not in the row being formed.
const ABSENT: u32 = u32::MAX;

impl SparseMatrix {
    /// For each column node, the row nodes that have a block there.
    pub(crate) fn rows_of_columns(&self) -> Lists {
        let (rows, columns) = (&self.row_layout, &self.column_layout);
        Lists::group(columns.nodes(), || {
            (0..rows.nodes())
                .flat_map(|node| self.row(node).node_blocks(columns).map(move |(to, _)| (to, node)))
        })
    }

    pub(crate) fn transpose(&self) -> Self {
        let (rows, columns, sources) = (&self.row_layout, &self.column_layout, self.rows_of_columns());
        Self::build_in(self.storage, columns, rows, Vec::new, |transposed, node, new_columns, values| {
            for source in sources.of(node) {
                let row = self.row(source);
                let block = row.node_block(columns.range(node)).unwrap_or_default();
                new_columns.extend(rows.range(source).map(|index| index as u32));
                dense::transpose_into(block, row.size, transposed);
                values.extend(&*transposed);
            }
        })
    }

    /// `self · right`.
    pub(crate) fn product(&self, right: &Self) -> Self {
        let workspace = || vec![ABSENT; right.ncols()];
        Self::build_in(
            storage_of(&[self, right]),
            &self.row_layout,
            &right.column_layout,
            workspace,
            |places, node, columns, values| {
                form_row_product(self.row(node), right, places, columns, values);
            },
        )
    }

    /// `self · middle · right`. The first product, which is larger than all three, is never stored.
    pub(crate) fn triple_product(&self, middle: &Self, right: &Self) -> Self {
        let workspace = || (vec![ABSENT; middle.ncols().max(right.ncols())], Vec::new(), Vec::new());
        Self::build_in(
            storage_of(&[self, middle, right]),
            &self.row_layout,
            &right.column_layout,
            workspace,
            |(places, inner_columns, inner_values), node, columns, values| {
                let row = self.row(node);
                form_row_product(row, middle, places, inner_columns, inner_values);
                form_row_product(
                    Row {
                        size: row.size,
                        has_square_blocks: false,
                        columns: inner_columns,
                        values: inner_values,
                    },
                    right,
                    places,
                    columns,
                    values,
                );
            },
        )
    }

    /// Overwrites the stored entries with those of `left · right`, dropping the product's others.
    pub(crate) fn set_to_product(&mut self, left: &Self, right: &Self) {
        self.update_rows(
            || vec![ABSENT; right.ncols()],
            |places, node, columns, values| {
                values.fill(0.0);
                add_row_product(left.row(node), right, places, columns, values);
            },
        );
    }

    /// `self = factors · self`, for block diagonal `factors`.
    pub(crate) fn scale_rows(&mut self, factors: &Self) {
        self.update_rows(Vec::new, |original, node, _, values| {
            let block = factors.row(node);
            if let [factor] = block.values {
                values.iter_mut().for_each(|value| *value *= factor);
                return;
            }
            original.clear();
            original.extend_from_slice(values);
            values.fill(0.0);
            dense::add_matrix_product(block.values, original, values, block.size, block.size);
        });
    }

    /// `self = (change ⊗ I)ᵀ · self` on the first nodes, for a block diagonal `change` and so many `components`.
    pub(crate) fn combine_rows(&mut self, change: &Self, components: usize) {
        self.update_rows(Vec::new, |original, node, _, values| {
            if node < change.row_layout.nodes() {
                let block = change.row(node);
                values
                    .chunks_exact_mut(components * block.size)
                    .for_each(|column| multiply_by(block, column, original));
            }
        });
    }

    /// `self = self · change`, for a block diagonal `change`.
    pub(crate) fn combine_columns(&mut self, change: &Self) {
        self.update_rows(Vec::new, |original, _, mut columns, mut values| {
            let height = values.len() / columns.len().max(1);
            while let Some(&column) = columns.first() {
                let block = change.row(change.row_layout.node_at(column as usize).0);
                multiply_by(block, values.split_off_mut(..height * block.size).unwrap_or_default(), original);
                columns = &columns[block.size..];
            }
        });
    }

    /// `self = own · self + factor · other`, where every entry of `other` is stored in `self` too.
    pub(crate) fn combine(&mut self, own: f64, factor: f64, other: &Self) {
        if self.entries == other.entries && [self.storage, other.storage] == [Storage::Plain; 2] {
            self.panels.par_iter_mut().zip(&other.panels).par_for_each(|(to, from)| {
                for (to, from) in Arc::make_mut(&mut to.values).iter_mut().zip(&*from.values) {
                    *to = own * *to + factor * from;
                }
            });
            return;
        }
        self.update_rows(
            || (),
            |(), node, columns, values| {
                values.iter_mut().for_each(|value| *value *= own);
                let row = other.row(node);
                // Both lists of columns ascend.
                let mut place = 0;
                for (column, added) in row.entries() {
                    while columns[place] as usize != column {
                        place += 1;
                    }
                    vector::add_scaled(factor, added, &mut values[place * row.size..]);
                }
            },
        );
    }

    /// Adds `amounts` to the diagonal, where that is stored.
    pub(crate) fn raise_diagonal(&mut self, amounts: &[f64]) {
        self.change_diagonal(0, &|index, entry| entry + amounts[index]);
    }

    /// Adds a share of the diagonal to it. These are the rows of a square matrix from its node `first` on.
    pub(crate) fn raise_diagonal_by(&mut self, first: usize, share: f64) {
        if share != 0.0 {
            self.change_diagonal(first, &|_, entry| entry + share * entry);
        }
    }

    fn change_diagonal(&mut self, first: usize, changed: &(dyn Fn(usize, f64) -> f64 + Sync)) {
        let layout = self.column_layout.clone();
        self.update_rows(
            || (),
            |(), place, columns, values| {
                let rows = layout.range(first + place);
                if let Ok(start) = columns.binary_search(&(rows.start as u32)) {
                    for (i, index) in rows.clone().enumerate() {
                        let entry = &mut values[(start + i) * rows.len() + i];
                        *entry = changed(index, *entry);
                    }
                }
            },
        );
    }

    /// The diagonal of `self · diag(weights) · selfᵀ`.
    pub(crate) fn weighted_row_squares(&self, weights: &[f64]) -> Vec<f64> {
        let of_panel = |panel: &Panel| {
            let mut sums = vec![0.0; panel.nodes() * panel.size];
            for (place, sums) in sums.chunks_exact_mut(panel.size).enumerate() {
                for (column, values) in panel.row(place).entries() {
                    sums.iter_mut()
                        .zip(values)
                        .for_each(|(sum, value)| *sum += weights[column] * value * value);
                }
            }
            sums
        };
        parallel::map(self.panels.len(), |at| of_panel(&self.panels[at])).concat()
    }

    /// The sum of the products of corresponding entries of two plain matrices with one pattern.
    pub(crate) fn inner_product(&self, other: &Self) -> f64 {
        parallel::map(self.panels.len(), |at| {
            vector::serial_dot(&self.panels[at].values, &other.panels[at].values)
        })
        .iter()
        .sum()
    }

    /// A copy, made in parallel. Its values are copied only when they change.
    pub(crate) fn duplicate(&self) -> Self {
        Self {
            row_layout: self.row_layout.clone(),
            column_layout: self.column_layout.clone(),
            panels: parallel::map(self.panels.len(), |at| self.panels[at].clone()),
            ..*self
        }
    }
}

/// A product has equal rows only if all its factors have.
fn storage_of(factors: &[&SparseMatrix]) -> Storage {
    if factors.iter().all(|factor| factor.storage == Storage::Shared) {
        Storage::Shared
    } else {
        Storage::Plain
    }
}

/// Multiplies the dense matrix in `values` from the right by a diagonal block.
fn multiply_by(block: Row, values: &mut [f64], original: &mut Vec<f64>) {
    original.clear();
    original.extend_from_slice(values);
    values.fill(0.0);
    dense::add_matrix_product(original, block.values, values, values.len() / block.size, block.size);
}

/// Overwrites `columns` and `values` with `row · right`.
fn form_row_product(
    row: Row,
    right: &SparseMatrix,
    places: &mut [u32],
    columns: &mut Vec<u32>,
    values: &mut Vec<f64>,
) {
    // Whole nodes come and go together, so where all have one size their first columns stand for them.
    let width = right.column_layout.uniform_size().unwrap_or(1);
    columns.clear();
    for (inner, _) in row.node_blocks(&right.row_layout) {
        for &column in right.row(inner).prefetched().columns.iter().step_by(width) {
            if places[column as usize] == ABSENT {
                places[column as usize] = 0;
                columns.push(column);
            }
        }
    }
    columns.sort_unstable();
    if width > 1 {
        widen(columns, width);
    }
    values.clear();
    values.resize(columns.len() * row.size, 0.0);
    add_row_product(row, right, places, columns, values);
}

/// Replaces each index with the `width` consecutive ones that start at it.
fn widen(indices: &mut Vec<u32>, width: usize) {
    let count = indices.len();
    indices.resize(count * width, 0);
    // From the end, so that nothing is overwritten before it is read.
    for place in (0..count).rev() {
        let first = indices[place];
        for offset in 0..width {
            indices[place * width + offset] = first + offset as u32;
        }
    }
}

/// Adds the given columns of `row · right` to `values`. Leaves `places` all [`ABSENT`].
fn add_row_product(row: Row, right: &SparseMatrix, places: &mut [u32], columns: &[u32], values: &mut [f64]) {
    columns.iter().enumerate().for_each(|(place, &column)| places[column as usize] = place as u32);
    // The block shapes that multigrid spends its setup on get kernels of their own.
    match (row.size, right.row_layout.uniform_size(), right.column_layout.uniform_size()) {
        (1, Some(1), Some(1)) => add_node_blocks::<1, 1, 1>(row, right, places, values),
        (1, Some(1), Some(3)) => add_node_blocks::<1, 1, 3>(row, right, places, values),
        (3, Some(1), Some(1)) => add_node_blocks::<3, 1, 1>(row, right, places, values),
        (5, Some(5), Some(3)) => add_node_blocks::<5, 5, 3>(row, right, places, values),
        (3, Some(5), Some(3)) => add_node_blocks::<3, 5, 3>(row, right, places, values),
        (3, Some(1), Some(3)) => add_node_blocks::<3, 1, 3>(row, right, places, values),
        (3, Some(3), Some(3)) => add_node_blocks::<3, 3, 3>(row, right, places, values),
        (3, Some(3), Some(6)) => add_node_blocks::<3, 3, 6>(row, right, places, values),
        (4, Some(4), Some(4)) => add_node_blocks::<4, 4, 4>(row, right, places, values),
        (4, Some(4), Some(10)) => add_node_blocks::<4, 4, 10>(row, right, places, values),
        (6, Some(3), Some(3)) => add_node_blocks::<6, 3, 3>(row, right, places, values),
        (6, Some(3), Some(6)) => add_node_blocks::<6, 3, 6>(row, right, places, values),
        (6, Some(6), Some(6)) => add_node_blocks::<6, 6, 6>(row, right, places, values),
        (10, Some(10), Some(4)) => add_node_blocks::<10, 10, 4>(row, right, places, values),
        (4, Some(10), Some(4)) => add_node_blocks::<4, 10, 4>(row, right, places, values),
        (10, Some(4), Some(4)) => add_node_blocks::<10, 4, 4>(row, right, places, values),
        (10, Some(4), Some(10)) => add_node_blocks::<10, 4, 10>(row, right, places, values),
        (10, Some(10), Some(10)) => add_node_blocks::<10, 10, 10>(row, right, places, values),
        (size, ..) => with_constant_size!(size,
            R => add_short_columns::<R>(row, right, places, values),
            _ => add_columns(row, right, places, values)),
    }
    columns.iter().for_each(|&column| places[column as usize] = ABSENT);
}

/// For R × S blocks in `row` and S × W blocks in `right`.
#[multiversion(targets("x86_64+avx2+fma"))]
fn add_node_blocks<const R: usize, const S: usize, const W: usize>(
    row: Row,
    right: &SparseMatrix,
    places: &[u32],
    values: &mut [f64],
) {
    let (targets, blocks) = (values.as_chunks_mut::<R>().0, row.values.as_chunks::<R>().0.as_chunks::<S>().0);
    for (inner, block) in row.columns.as_chunks::<S>().0.iter().zip(blocks) {
        let node = inner[0] as usize / S;
        let inner = right.panels[node / PANEL_NODES].row(node % PANEL_NODES);
        for (columns, factors) in
            inner.columns.as_chunks::<W>().0.iter().zip(inner.values.as_chunks::<S>().0.as_chunks::<W>().0)
        {
            // An absent column's place is out of range.
            let place = places[columns[0] as usize] as usize;
            let Some(target) = targets.get_mut(place..).and_then(<[_]>::first_chunk_mut::<W>) else {
                continue;
            };
            for (sums, factors) in target.iter_mut().zip(factors) {
                *sums = arithmetic!().add_columns(*sums, block, factors);
            }
        }
    }
}

/// For blocks of R rows and any width.
#[multiversion(targets("x86_64+avx2+fma"))]
fn add_short_columns<const R: usize>(row: Row, right: &SparseMatrix, places: &[u32], values: &mut [f64]) {
    let targets = values.as_chunks_mut::<R>().0;
    for (inner, block) in row.node_blocks(&right.row_layout) {
        for (column, factors) in right.row(inner).entries() {
            if let Some(sums) = targets.get_mut(places[column] as usize) {
                *sums = arithmetic!().add_columns(*sums, block.as_chunks().0, factors);
            }
        }
    }
}

/// For blocks of any shape.
#[multiversion(targets("x86_64+avx2+fma"))]
fn add_columns(row: Row, right: &SparseMatrix, places: &[u32], values: &mut [f64]) {
    for (inner, block) in row.node_blocks(&right.row_layout) {
        for (column, factors) in right.row(inner).entries() {
            if places[column] != ABSENT {
                dense::add_product(
                    block,
                    factors,
                    &mut values[places[column] as usize * row.size..][..row.size],
                );
            }
        }
    }
}
