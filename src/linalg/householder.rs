//! Householder's QR factorization of small dense matrices, stored by columns.
//!
//! On a thin cell the local matrices have the cell's aspect ratio as their condition number. Forming AᵀA
//! would square it, and reflections do not.

use multiversion::multiversion;

use super::vector::{add_scaled, serial_dot};

/// A column's first entry counts as positive down to minus this share of the column's length. Symmetry often makes that
/// entry zero, and its rounding must not choose the reflector: ranks that hold one cell must find the same Q for it.
const NOISE: f64 = 1e-6;

/// Overwrites the first `count` columns of A with R and the reflectors of A = QR, and the others with Qᵀ times
/// themselves. `keep` gets each reflector's scale τ: the reflector is I − τvvᵀ, where v is 1 on the diagonal
/// and stands in A below it.
///
/// Zeros at the foot of a column cost nothing, so a staircase is cheap.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn triangularize(a: &mut [f64], rows: usize, count: usize, mut keep: impl FnMut(f64)) {
    for j in 0..count.min(rows) {
        let (column, later) = a[j * rows..].split_at_mut(rows);
        let Some(last) = (j + 1..rows).rfind(|&i| column[i] != 0.0) else {
            keep(0.0);
            continue;
        };
        let (head, tail) = (column[j], &mut column[j + 1..=last]);
        let length = (head * head + serial_dot(tail, tail)).sqrt();
        let diagonal = if head > -NOISE * length { -length } else { length };
        let (scale, shrink) = ((diagonal - head) / diagonal, 1.0 / (head - diagonal));
        tail.iter_mut().for_each(|entry| *entry *= shrink);
        for other in later.chunks_exact_mut(rows) {
            reflect(scale, tail, &mut other[j..=last]);
        }
        column[j] = diagonal;
        keep(scale);
    }
}

/// Multiplies the columns of `x` by Q if `is_reversed`, and else by Qᵀ, given what [`triangularize`] left.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn reflect_all(factors: &[f64], scales: &[f64], is_reversed: bool, x: &mut [f64]) {
    for step in 0..scales.len() {
        let (j, rows) =
            (if is_reversed { scales.len() - 1 - step } else { step }, factors.len() / scales.len());
        let tail = &factors[j * rows..][j + 1..rows];
        x.chunks_exact_mut(rows).for_each(|x| reflect(scales[j], tail, &mut x[j..]));
    }
}

/// `x = (I − scale · vvᵀ) x` for v = (1, tail).
#[inline(always)]
fn reflect(scale: f64, tail: &[f64], x: &mut [f64]) {
    let (head, rest) = x.split_at_mut(1);
    let component = scale * (head[0] + serial_dot(tail, rest));
    head[0] -= component;
    add_scaled(-component, tail, rest);
}
