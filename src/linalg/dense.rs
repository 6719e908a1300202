//! Kernels for small dense matrices, stored by columns in plain slices.

use multiversion::multiversion;

use super::vector::{add_scaled, serial_dot};

/// A pivot this small beside its diagonal entry marks a dependent unknown.
const DEPENDENT_PIVOT: f64 = 1e-11;
/// A pivot this negative beside its diagonal entry cannot be rounding.
const NEGATIVE_PIVOT: f64 = -1e-2;

/// Overwrites the symmetric `n × n` matrix A with the upper triangular X for which XᵀAX = I, so
/// that A⁻¹ = XXᵀ. Returns false if A is indefinite.
///
/// A may be singular: an unknown that depends on earlier ones gets a zero column.
#[must_use]
#[multiversion(targets("x86_64+avx2"))]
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
        semidefinite &= pivot >= NEGATIVE_PIVOT * diagonal.abs();
        let scale = if pivot > DEPENDENT_PIVOT * diagonal.abs() { 1.0 / pivot.sqrt() } else { 0.0 };
        // … are taken out of it.
        for i in 0..j {
            let weight = -scale * std::mem::take(&mut column[i]);
            add_scaled(weight, &done[i * n..=i * n + i], &mut column[..=i]);
        }
        column[j] = scale;
        column[j + 1..].fill(0.0);
    }
    semidefinite
}

/// Overwrites a symmetric positive semidefinite matrix with its inverse on the independent unknowns.
/// Returns false if it is indefinite.
#[must_use]
#[multiversion(targets("x86_64+avx2"))]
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
            (0..N).for_each(|i| sums[i] += column[i] * x);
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

/// `C += A B`, for A and C with `rows` rows and B with `inner` rows.
#[multiversion(targets("x86_64+avx2"))]
pub fn add_matrix_product(a: &[f64], b: &[f64], c: &mut [f64], rows: usize, inner: usize) {
    const TILE: usize = 4;
    if rows == 0 || inner == 0 {
        return;
    }
    for (b, c) in b.chunks(TILE * inner).zip(c.chunks_mut(TILE * rows)) {
        if c.len() < TILE * rows || rows < 8 {
            b.chunks_exact(inner).zip(c.chunks_exact_mut(rows)).for_each(|(b, c)| add_product(a, b, c));
            continue;
        }
        // Tiles of 8 × 4 sums stay in registers. The last one overlaps the one before, and adds only its new rows.
        let b: [&[f64]; TILE] = std::array::from_fn(|j| &b[j * inner..][..inner]);
        for done in (0..rows).step_by(8) {
            let (first, mut sums) = (done.min(rows - 8), [[0.0; 8]; TILE]);
            for k in 0..inner {
                let column = &a[k * rows + first..][..8];
                (0..TILE).for_each(|j| (0..8).for_each(|i| sums[j][i] += column[i] * b[j][k]));
            }
            for (sums, c) in sums.iter().zip(c.chunks_exact_mut(rows)) {
                add_scaled(1.0, &sums[done - first..], &mut c[done..]);
            }
        }
    }
}

/// Makes the columns, each of length `rows`, orthonormal by repeated Gram–Schmidt. A column that
/// depends on earlier ones becomes zero.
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
