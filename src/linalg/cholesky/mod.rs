//! Sparse triangular factors UᵀU of a matrix cut to a patch of nodes.
//!
//! A smoother holds thousands of these and applies each in every sweep, so they are lean, work on whole nodes
//! and allocate nothing in a solve. A line of nodes costs what its length does.

mod elimination;
mod frontal_qr;
mod pattern;
mod substitution;

use std::ops::Range;

use super::kernel::Value;
use super::vector::serial_dot;
use super::{Layout, scaled_inverse_norm};
pub use pattern::Pattern;

/// One node's rows of U. As in a [`SparseMatrix`](super::SparseMatrix), they share their columns and are
/// stored column by column.
#[derive(Clone, Copy, Default)]
struct BlockRow {
    /// The first of the node's unknowns, in the patch's numbering.
    first: u32,
    first_column: usize,
    first_value: usize,
}

/// An upper triangular U for which UᵀU is the patch's matrix.
///
/// Each block row starts with its triangular diagonal block, whose diagonal holds reciprocals. An unknown
/// that depends on earlier ones has zero there, and is left out of every solve.
pub struct Cholesky<T = f64> {
    /// The patch's nodes in ascending order, each with its place in the order of elimination. That order numbers
    /// the patch's unknowns.
    nodes: Vec<(u32, u32)>,
    /// A row for each node, and one that marks the ends.
    rows: Vec<BlockRow>,
    /// The columns to the right of the diagonal blocks.
    columns: Vec<u32>,
    values: Vec<T>,
}

impl Cholesky {
    fn zeros(pattern: &Pattern, layout: &Layout) -> Self {
        let mut rows = vec![BlockRow::default(); pattern.nodes.len() + 1];
        for (place, &node) in pattern.nodes.iter().enumerate() {
            rows[place + 1].first = rows[place].first + layout.range(node as usize).len() as u32;
        }
        let mut columns = Vec::new();
        for place in 0..pattern.nodes.len() {
            pattern
                .later
                .of(place)
                .for_each(|other| columns.extend(rows[other].first..rows[other + 1].first));
            let size = (rows[place + 1].first - rows[place].first) as usize;
            rows[place + 1].first_column = columns.len();
            rows[place + 1].first_value =
                rows[place].first_value + size * (size + columns.len() - rows[place].first_column);
        }
        columns.shrink_to_fit();
        let values = vec![0.0; rows[pattern.nodes.len()].first_value];
        Self { nodes: pattern.places.clone(), rows, columns, values }
    }

    /// The factor in single precision, if that changes no vector's energy by more than a few percent.
    ///
    /// Rounding U changes UᵀU by about a rounding unit times the root of its condition number.
    pub fn rounded(&self) -> Option<Cholesky<f32>> {
        const LARGEST_CONDITION: f64 = 1e11;
        let mut diagonal = vec![0.0; self.len()];
        for place in 0..self.nodes.len() {
            let own = self.unknowns(place);
            let columns = own.clone().chain(self.columns(place).iter().map(|&column| column as usize));
            for (j, (column, values)) in
                columns.zip(self.values[self.value_range(place)].chunks_exact(own.len())).enumerate()
            {
                diagonal[column] += match values.get(j) {
                    None => serial_dot(values, values),
                    Some(0.0) => 0.0,
                    Some(reciprocal) => serial_dot(&values[..j], &values[..j]) + reciprocal.powi(-2),
                };
            }
        }
        let is_in_range = diagonal.iter().all(|&entry| entry == 0.0 || (1e-50..1e50).contains(&entry));
        let condition = scaled_inverse_norm(&diagonal, |b, x| {
            x.copy_from_slice(b);
            self.solve(x);
        });
        (is_in_range && condition < LARGEST_CONDITION).then(|| Cholesky {
            nodes: self.nodes.clone(),
            rows: self.rows.clone(),
            columns: self.columns.clone(),
            values: self.values.iter().map(|&value| value as f32).collect(),
        })
    }
}

impl<T: Value> Cholesky<T> {
    /// The patch's nodes, each with its unknowns in the patch's numbering.
    #[inline(always)]
    pub fn nodes(&self) -> impl Iterator<Item = (usize, Range<usize>)> + '_ {
        self.nodes.iter().map(|&(node, place)| (node as usize, self.unknowns(place as usize)))
    }

    /// The number of unknowns.
    pub fn len(&self) -> usize {
        self.rows[self.nodes.len()].first as usize
    }

    #[inline(always)]
    fn unknowns(&self, place: usize) -> Range<usize> {
        self.rows[place].first as usize..self.rows[place + 1].first as usize
    }

    #[inline(always)]
    fn columns(&self, place: usize) -> &[u32] {
        &self.columns[self.rows[place].first_column..self.rows[place + 1].first_column]
    }

    #[inline(always)]
    fn value_range(&self, place: usize) -> Range<usize> {
        self.rows[place].first_value..self.rows[place + 1].first_value
    }

    /// Overwrites `x`, in the patch's numbering, with (UᵀU)⁻¹x.
    pub fn solve(&self, x: &mut [f64]) {
        self.solve_several::<1>(x.as_chunks_mut().0);
    }

    /// Solves for `N` interleaved vectors at once.
    pub fn solve_several<const N: usize>(&self, x: &mut [[f64; N]]) {
        substitution::solve(self, x);
    }
}

#[cfg(test)]
mod tests;
