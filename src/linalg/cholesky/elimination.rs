//! The factor from the matrix itself, by Cholesky's elimination.

use multiversion::multiversion;

use super::substitution::divide_by_transpose;
use super::{Cholesky, Pattern};
use crate::error::{Error, Result};
use crate::linalg::kernel::with_constant_size;
use crate::linalg::vector::serial_dot;
use crate::linalg::{Lists, SparseMatrix, dense};

impl Cholesky {
    /// Factorizes a positive semidefinite matrix, cut to the pattern's nodes.
    pub fn of_matrix(matrix: &SparseMatrix, pattern: &Pattern) -> Result<Self> {
        let (layout, count) = (matrix.row_layout(), pattern.nodes.len());
        let mut factor = Self::zeros(pattern, layout);
        let rows_above = Lists::group(count, || {
            (0..count).flat_map(|place| pattern.later.of(place).map(move |other| (other, place)))
        });
        // Where each unknown stands in the block row being formed, and how much of each earlier row is used up.
        let (mut positions, mut used) = (vec![0; factor.len()], vec![0; count]);
        let (mut row, mut diagonal, mut multipliers) = (Vec::new(), Vec::new(), Vec::new());
        for (place, &node) in pattern.nodes.iter().enumerate() {
            let size = factor.unknowns(place).len();
            let columns = factor.unknowns(place).chain(factor.columns(place).iter().map(|&c| c as usize));
            columns.enumerate().for_each(|(position, column)| positions[column] = position * size);

            row.clear();
            row.resize(factor.value_range(place).len(), 0.0);
            for (other, block) in matrix.row(node as usize).node_blocks(layout) {
                if let Some(other) = pattern.place_of(other).filter(|&other| other >= place) {
                    row[positions[factor.unknowns(other).start]..][..block.len()].copy_from_slice(block);
                }
            }
            diagonal.clear();
            diagonal.extend((0..size).map(|i| row[i * size + i]));

            for above in rows_above.of(place) {
                let (height, columns) = (factor.unknowns(above).len(), &factor.columns(above)[used[above]..]);
                let values = &factor.values[factor.value_range(above)][height * (height + used[above])..];
                multipliers.clear();
                (0..height).for_each(|k| multipliers.extend((0..size).map(|i| -values[i * height + k])));
                add_row_above(&multipliers, height, columns, values, &positions, &mut row);
                used[above] += size;
            }
            divide_by_pivot(&mut row, &diagonal)?;
            let range = factor.value_range(place);
            factor.values[range].copy_from_slice(&row);
        }
        Ok(factor)
    }
}

/// Adds `multipliers` times an earlier block row, of so many rows, to `row`.
#[multiversion(targets("x86_64+avx2+fma"))]
fn add_row_above(
    multipliers: &[f64],
    height: usize,
    columns: &[u32],
    values: &[f64],
    positions: &[usize],
    row: &mut [f64],
) {
    #[inline(always)]
    fn add(shape: [usize; 2], factors: [&[f64]; 2], columns: &[u32], positions: &[usize], row: &mut [f64]) {
        let ([size, height], [multipliers, values]) = (shape, factors);
        let multipliers = &multipliers[..size * height];
        for (&column, values) in columns.iter().zip(values.chunks_exact(height)) {
            dense::add_product(multipliers, values, &mut row[positions[column as usize]..][..size]);
        }
    }
    let (size, factors) = (multipliers.len() / height, [multipliers, values]);
    with_constant_size!(if size == height { size } else { 0 },
        R => add([R, R], factors, columns, positions, row),
        _ => add([size, height], factors, columns, positions, row));
}

/// Turns a block row of the Schur complement into that of the factor. `original` is the matrix's diagonal.
fn divide_by_pivot(row: &mut [f64], original: &[f64]) -> Result<()> {
    let size = original.len();
    let (block, beside) = row.split_at_mut(size * size);
    for (j, original) in original.iter().enumerate() {
        let (done, column) = block.split_at_mut(j * size);
        for i in 0..j {
            column[i] = (column[i] - serial_dot(&done[i * size..][..i], &column[..i])) * done[i * size + i];
        }
        let pivot = column[j] - serial_dot(&column[..j], &column[..j]);
        if pivot < dense::NEGATIVE_PIVOT * original.abs() {
            return Err(Error::NotPositiveDefinite("matrix"));
        }
        column[j] = if pivot > f64::EPSILON * original.abs() { pivot.sqrt().recip() } else { 0.0 };
    }
    beside
        .chunks_exact_mut(size)
        .for_each(|column| divide_by_transpose::<_, 1>(block, column.as_chunks_mut().0));
    Ok(())
}
