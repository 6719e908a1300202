//! The dense LDLᵀ of a front, whose lower triangle is held in strips of columns.
//!
//! ```text
//! ┌──┐
//! │  ├──┐
//! │  │  ├──┐         the first strips become the factor,
//! │  │  │  ├──┐      and the others the update for the parent
//! └──┴──┴──┴──┘
//! ```

use std::ops::Range;

use nalgebra::{DMatrixView, DMatrixViewMut, Dyn};
use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::linalg::vector::{add_scaled, serial_dot};

/// Wide enough for a matrix product to run near the processor's peak.
pub const WIDTH: usize = 192;
/// So many columns are eliminated one by one.
const NARROW: usize = 8;

/// Some columns of a front, from the diagonal of the first one down. Once it is factorized, the diagonal holds D and
/// what is below it L.
pub struct Strip {
    columns: Range<usize>,
    height: usize,
    values: Vec<f64>,
}

impl Strip {
    /// The strips for the given columns of a front with so many rows.
    pub fn zeros(columns: Range<usize>, rows: usize) -> impl Iterator<Item = Self> {
        columns.clone().step_by(WIDTH).map(move |first| {
            let (columns, height) = (first..columns.end.min(first + WIDTH), rows - first);
            Self { values: vec![0.0; columns.len() * height], columns, height }
        })
    }

    /// Each column's index, with its entries from the diagonal down.
    pub fn lower(&self) -> impl DoubleEndedIterator<Item = (usize, &[f64])> {
        let columns = self.values.chunks_exact(self.height).enumerate();
        columns.map(|(j, column)| (self.columns.start + j, &column[j..]))
    }

    /// Overwrites the front's part of a vector with D⁻¹L⁻¹ times it, for the L and D of this strip.
    pub fn substitute_forward(&self, x: &mut [f64]) {
        for (j, column) in self.lower() {
            add_scaled(-x[j], &column[1..], &mut x[j + 1..]);
            x[j] /= column[0];
        }
    }

    /// The same with L⁻ᵀ.
    pub fn substitute_backward(&self, x: &mut [f64]) {
        self.lower().rev().for_each(|(j, column)| x[j] -= serial_dot(&column[1..], &x[j + 1..]));
    }
}

/// One column of a front, from its diagonal down.
pub fn column_mut(strips: &mut [Strip], column: usize) -> &mut [f64] {
    let strip = &mut strips[strips.partition_point(|strip| strip.columns.end <= column)];
    let j = column - strip.columns.start;
    &mut strip.values[j * strip.height..][j..strip.height]
}

/// Factorizes the first `count` strips, and leaves their Schur complement in the others.
pub fn eliminate(strips: &mut [Strip], count: usize) -> Result<()> {
    for index in 0..count {
        let [pivot, later @ ..] = &mut strips[index..] else { unreachable!("there are `count` strips") };
        factorize(&mut pivot.values, pivot.height, 0)?;
        let update = |strip: &mut Strip| {
            let first_row = strip.columns.start - pivot.columns.start;
            subtract(&pivot.values, pivot.height, [0, first_row], &mut strip.values, strip.height);
        };
        match later {
            [only] => update(only),
            _ => later.par_iter_mut().with_max_len(1).for_each(update),
        }
    }
    Ok(())
}

/// Factorizes columns of the given height, the first of which has its diagonal in row `first`.
fn factorize(columns: &mut [f64], height: usize, first: usize) -> Result<()> {
    let width = columns.len() / height;
    if width > NARROW {
        let half = (width / 2).next_multiple_of(NARROW);
        let (left, right) = columns.split_at_mut(half * height);
        factorize(left, height, first)?;
        subtract(left, height, [first, first + half], right, height);
        return factorize(right, height, first + half);
    }
    for j in 0..width {
        let (column, later) = columns[j * height..].split_at_mut(height);
        let pivot = column[first + j];
        if pivot == 0.0 || !pivot.is_finite() {
            return Err(Error::Rounding("a pivot of the sparse factorization is zero".to_owned()));
        }
        for (other, row) in later.chunks_exact_mut(height).zip(first + j + 1..) {
            add_scaled(-column[row] / pivot, &column[row..], &mut other[row..]);
        }
        column[first + j + 1..].iter_mut().for_each(|entry| *entry /= pivot);
    }
    Ok(())
}

/// `target −= L D Lᵀ`, for factorized columns whose diagonal starts in row `diagonal`. The target's columns are those
/// from `first_row` on, and only its rows from there down are changed.
fn subtract(
    factor: &[f64],
    height: usize,
    [diagonal, first_row]: [usize; 2],
    target: &mut [f64],
    target_height: usize,
) {
    let (rows, inner, columns) = (height - first_row, factor.len() / height, target.len() / target_height);
    let mut scaled = Vec::with_capacity(columns * inner);
    for (j, column) in factor.chunks_exact(height).enumerate() {
        scaled.extend(column[first_row..][..columns].iter().map(|entry| entry * column[diagonal + j]));
    }
    let view = DMatrixView::<f64, Dyn, Dyn>::from_slice_with_strides;
    DMatrixViewMut::from_slice_with_strides_mut(
        &mut target[target_height - rows..],
        rows,
        columns,
        1,
        target_height,
    )
    .gemm(
        -1.0,
        &view(&factor[first_row..], rows, inner, 1, height),
        &view(&scaled, inner, columns, columns, 1),
        1.0,
    );
}
