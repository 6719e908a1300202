//! Kernels for small dense matrices, stored by columns in plain slices.

use multiversion::multiversion;

use super::kernel::{Arithmetic, arithmetic, with_constant_size};
use super::vector::{add_scaled, serial_dot};

/// A pivot this small beside the terms that it sums marks a dependent unknown.
const DEPENDENT_PIVOT: f64 = 1e-11;
/// A pivot this negative beside its diagonal entry cannot be rounding.
pub const NEGATIVE_PIVOT: f64 = -1e-2;
/// The most unknowns in a node or a dense patch, whose work vectors live on the stack.
pub const LARGEST_NODE: usize = 256;

/// Overwrites the symmetric `n × n` matrix A with the upper triangular X for which XᵀAX = I, so
/// that A⁻¹ = XXᵀ. Returns false if A is indefinite.
///
/// A may be singular: an unknown that depends on earlier ones gets a zero column. No column that is kept can then
/// be so long that rounding spoils it, and a smoother that uses the inverse always converges.
#[must_use]
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn invert_cholesky_factor(a: &mut [f64], n: usize) -> bool {
    let mut semidefinite = true;
    for j in 0..n {
        let (done, rest) = a.split_at_mut(j * n);
        let column = &mut rest[..n];
        let diagonal = column[j];
        // Gram–Schmidt in the A inner product: the components of e_j along the finished columns …
        for i in (0..j).rev() {
            column[i] = serial_dot(&done[i * n..=i * n + i], &column[..=i]);
        }
        let pivot = diagonal - serial_dot(&column[..j], &column[..j]);
        // … are taken out of it.
        for i in 0..j {
            let weight = -std::mem::take(&mut column[i]);
            add_scaled(weight, &done[i * n..=i * n + i], &mut column[..=i]);
        }
        // The pivot is the energy of what is left. Until the end, the last row keeps A's diagonal.
        let terms = diagonal.abs() + (0..j).map(|i| column[i] * column[i] * done[i * n + n - 1]).sum::<f64>();
        semidefinite &= pivot >= NEGATIVE_PIVOT * diagonal.abs() - DEPENDENT_PIVOT * terms;
        let scale = if pivot > DEPENDENT_PIVOT * terms { 1.0 / pivot.sqrt() } else { 0.0 };
        column[..j].iter_mut().for_each(|entry| *entry *= scale);
        column[n - 1] = diagonal.abs();
        column[j] = scale;
    }
    (0..n).for_each(|j| a[j * n..][j + 1..n].fill(0.0));
    semidefinite
}

/// Overwrites a symmetric positive semidefinite matrix with its inverse on the independent unknowns.
/// Returns false if it is indefinite.
#[must_use]
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn invert_symmetric(a: &mut [f64], n: usize) -> bool {
    let semidefinite = invert_cholesky_factor(a, n);
    for j in 0..n {
        let (column, later) = a[j * n..].split_at_mut(n);
        let own = column[j];
        column[..=j].iter_mut().for_each(|entry| *entry *= own);
        for other in later.chunks_exact(n) {
            add_scaled(other[j], &other[..=j], &mut column[..=j]);
        }
    }
    mirror_upper(a, n);
    semidefinite
}

/// Copies the upper triangle of an `n × n` matrix to the lower one.
#[inline(always)]
fn mirror_upper(a: &mut [f64], n: usize) {
    for j in 0..n {
        for i in 0..j {
            a[i * n + j] = a[j * n + i];
        }
    }
}

/// Overwrites `transposed` with Aᵀ, for A with `rows` rows.
pub fn transpose_into(a: &[f64], rows: usize, transposed: &mut Vec<f64>) {
    transposed.resize(a.len(), 0.0);
    let columns = a.len().checked_div(rows).unwrap_or(0);
    for i in 0..rows {
        for (j, entry) in transposed[i * columns..][..columns].iter_mut().enumerate() {
            *entry = a[j * rows + i];
        }
    }
}

/// `y += A x`, for A with `y.len()` rows.
#[inline(always)]
pub fn add_product(a: &[f64], x: &[f64], y: &mut [f64]) {
    /// Does rows `first..first + N` with their sums held in registers.
    #[inline(always)]
    fn strip<const N: usize>(a: &[f64], x: &[f64], y: &mut [f64], first: usize) -> usize {
        let rows = y.len();
        let mut sums = [0.0; N];
        for (j, x) in x.iter().enumerate() {
            let column = &a[j * rows + first..][..N];
            for i in 0..N {
                sums[i] += column[i] * x;
            }
        }
        add_scaled(1.0, &sums, &mut y[first..first + N]);
        first + N
    }
    let mut first = 0;
    while first < y.len() {
        first = match y.len() - first {
            1 => strip::<1>(a, x, y, first),
            2 => strip::<2>(a, x, y, first),
            3 => strip::<3>(a, x, y, first),
            4..6 => strip::<4>(a, x, y, first),
            6..8 => strip::<6>(a, x, y, first),
            8..12 => strip::<8>(a, x, y, first),
            12..16 => strip::<12>(a, x, y, first),
            _ => strip::<16>(a, x, y, first),
        };
    }
}

/// `y += Aᵀx`, for A with `x.len()` rows.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn add_transposed_product(a: &[f64], x: &[f64], y: &mut [f64]) {
    #[inline(always)]
    fn add(a: &[f64], x: &[f64], y: &mut [f64]) {
        for (y, column) in y.iter_mut().zip(a.chunks_exact(x.len())) {
            *y += serial_dot(column, x);
        }
    }
    with_constant_size!(x.len(), [1, 3, 4, 6, 10], R => add(a, &x[..R], y), _ => add(a, x, y));
}

/// The columns of a tile of sums that stay in registers. It has eight rows.
const TILE: usize = 4;

/// `C += A B`, for A and C with `rows` rows and B with `inner` rows.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn add_matrix_product(a: &[f64], b: &[f64], c: &mut [f64], rows: usize, inner: usize) {
    if rows == 0 || inner == 0 {
        return;
    }
    with_constant_size!(rows, [1, 2, 3, 4, 5, 6],
    R => for (b, c) in b.chunks_exact(inner).zip(c.as_chunks_mut::<R>().0) {
        *c = arithmetic!().add_columns(*c, a.as_chunks().0, b);
    },
    _ => for (b, c) in b.chunks(TILE * inner).zip(c.chunks_mut(TILE * rows)) {
        add_tiles(arithmetic!(), a, b, c, [rows, inner], rows);
    });
}

/// Overwrites the zeros in the `n × n` matrix C with AᵀA, given Aᵀ and A. Only half of it is computed.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn set_to_gram(transposed: &[f64], a: &[f64], c: &mut [f64], n: usize) {
    let inner = a.len() / n;
    for (index, (a, c)) in a.chunks(TILE * inner).zip(c.chunks_mut(TILE * n)).enumerate() {
        add_tiles(arithmetic!(), transposed, a, c, [n, inner], n.min(TILE * (index + 1)));
    }
    mirror_upper(c, n);
}

/// `C += A B` for up to [`TILE`] columns, in at least the first `needed` rows.
#[inline(always)]
fn add_tiles(
    arithmetic: Arithmetic,
    a: &[f64],
    b: &[f64],
    c: &mut [f64],
    [rows, inner]: [usize; 2],
    needed: usize,
) {
    if c.len() < TILE * rows || rows < 8 {
        for (b, c) in b.chunks_exact(inner).zip(c.chunks_exact_mut(rows)) {
            add_product(a, b, c);
        }
        return;
    }
    // The last tile overlaps the one before, and adds only its new rows.
    let b: [&[f64]; TILE] = std::array::from_fn(|j| &b[j * inner..][..inner]);
    for done in (0..needed).step_by(8) {
        let (first, mut sums) = (done.min(rows - 8), [[0.0; 8]; TILE]);
        for k in 0..inner {
            let column = &a[k * rows + first..][..8].as_chunks().0[0];
            for (sums, b) in sums.iter_mut().zip(b) {
                *sums = arithmetic.add_column(*sums, column, b[k]);
            }
        }
        for (sums, c) in sums.iter().zip(c.chunks_exact_mut(rows)) {
            add_scaled(1.0, &sums[done - first..], &mut c[done..]);
        }
    }
}

/// Makes the columns, each of length `rows`, orthonormal by repeated Gram–Schmidt. A column that
/// depends on earlier ones becomes zero.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn orthonormalize(columns: &mut [f64], rows: usize) {
    const DEPENDENT_LENGTH: f64 = 1e-10;
    for j in 0..columns.len().checked_div(rows).unwrap_or(0) {
        let (done, rest) = columns.split_at_mut(j * rows);
        let column = &mut rest[..rows];
        let original = serial_dot(column, column).sqrt();
        for _pass in 0..2 {
            for other in done.chunks_exact(rows) {
                add_scaled(-serial_dot(other, column), other, column);
            }
        }
        let length = serial_dot(column, column).sqrt();
        let scale = if length > DEPENDENT_LENGTH * original { 1.0 / length } else { 0.0 };
        column.iter_mut().for_each(|entry| *entry *= scale);
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::*;
    use crate::linalg::vector::random;

    fn gram(n: usize, rank: usize) -> DMatrix<f64> {
        let factor = DMatrix::from_vec(n, rank, random(n * rank, 1));
        &factor * factor.transpose()
    }

    #[test]
    fn inverts_definite_and_singular_matrices() {
        for (n, rank) in [(1, 1), (5, 9), (23, 40), (7, 4)] {
            let (a, mut inverse) = (gram(n, rank), gram(n, rank));
            assert!(invert_symmetric(inverse.as_mut_slice(), n));
            assert!((&a * &inverse * &a - &a).norm() < 1e-9 * a.norm());
        }
    }

    #[test]
    fn a_small_pivot_does_not_let_rounding_pass_for_the_next_one() {
        for seed in 0..200 {
            // The second row is nearly the first, and the fourth depends on the three before it.
            let mut factor = DMatrix::from_vec(4, 3, random(12, seed));
            factor.set_row(1, &(factor.row(0) + 1e-3 * factor.row(1)));
            let a = &factor * factor.transpose();
            let mut inverse = a.clone();
            assert!(invert_symmetric(inverse.as_mut_slice(), 4));
            assert!(
                (factor.transpose() * inverse * factor - DMatrix::identity(3, 3)).amax() < 1e-4,
                "{seed}"
            );
        }
    }

    #[test]
    fn detects_an_indefinite_matrix() {
        assert!(!invert_symmetric(&mut [1.0, 2.0, 2.0, 1.0], 2));
    }

    #[test]
    fn multiplies_every_shape() {
        for rows in 1..40 {
            let a = DMatrix::from_vec(rows, 3, random(rows * 3, 2));
            let (b, mut c) = (DMatrix::from_vec(3, 6, random(18, 3)), DMatrix::zeros(rows, 6));
            add_matrix_product(a.as_slice(), b.as_slice(), c.as_mut_slice(), rows, 3);
            assert!((c - a * b).norm() < 1e-13);
        }
    }
}
