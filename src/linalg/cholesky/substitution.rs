//! Forward and backward substitution, for `N` vectors at once.

use multiversion::multiversion;

use super::Cholesky;
use crate::linalg::kernel::{Value, with_constant_size};

/// Runs `$work` on the entries `$own` of a node, in registers if the node has a common size.
///
/// One vector belongs to the hybrid form or a coarse level. Several belong to M, whose nodes are one row of σ on a face.
macro_rules! on_node {
    ($N:ident, $own:ident => $work:expr) => {
        if $N == 1 {
            with_constant_size!($own.len(), [1, 3, 4, 5, 6, 8, 10, 11],
                R => in_registers::<R, $N>($own, #[inline(always)] |$own| $work), _ => $work)
        } else if $N < 4 {
            with_constant_size!($own.len(), [1, 2, 3, 4, 6],
                R => in_registers::<R, $N>($own, #[inline(always)] |$own| $work), _ => $work)
        } else {
            $work
        }
    };
}

/// Overwrites `x` with U⁻¹U⁻ᵀx.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn solve<T: Value, const N: usize>(factor: &Cholesky<T>, x: &mut [[f64; N]]) {
    for place in 0..factor.nodes.len() {
        let step = Step::new(factor, place);
        let (own, later) = x[step.first..].split_at_mut(step.size);
        on_node!(N, own => step.forward(own, later));
    }
    for place in (0..factor.nodes.len()).rev() {
        let step = Step::new(factor, place);
        let (own, later) = x[step.first..].split_at_mut(step.size);
        on_node!(N, own => step.backward(own, later));
    }
}

/// Runs `work` on a copy whose size the compiler knows.
#[inline(always)]
fn in_registers<const R: usize, const N: usize>(own: &mut [[f64; N]], work: impl FnOnce(&mut [[f64; N]])) {
    let mut copy: [[f64; N]; R] = std::array::from_fn(|i| own[i]);
    work(&mut copy);
    own.copy_from_slice(&copy);
}

/// One block row. Its methods get the node's `own` entries of x and all `later` ones.
struct Step<'a, T> {
    first: usize,
    size: usize,
    columns: &'a [u32],
    values: &'a [T],
}

impl<'a, T: Value> Step<'a, T> {
    #[inline(always)]
    fn new(factor: &'a Cholesky<T>, place: usize) -> Self {
        let (unknowns, values) = (factor.unknowns(place), &factor.values[factor.value_range(place)]);
        Self { first: unknowns.start, size: unknowns.len(), columns: factor.columns(place), values }
    }

    #[inline(always)]
    fn forward<const N: usize>(&self, own: &mut [[f64; N]], later: &mut [[f64; N]]) {
        let (size, end) = (own.len(), self.first + own.len());
        let (diagonal, beside) = self.values.split_at(size * size);
        divide_by_transpose(diagonal, own);
        for (&column, values) in self.columns.iter().zip(beside.chunks_exact(size)) {
            let mut entry = later[column as usize - end];
            (0..size).for_each(|i| subtract(values[i], own[i], &mut entry));
            later[column as usize - end] = entry;
        }
    }

    #[inline(always)]
    fn backward<const N: usize>(&self, own: &mut [[f64; N]], later: &[[f64; N]]) {
        let (size, end) = (own.len(), self.first + own.len());
        let (diagonal, beside) = self.values.split_at(size * size);
        // The last columns come first, since the nearest ones have only just been solved for.
        for (&column, values) in self.columns.iter().zip(beside.chunks_exact(size)).rev() {
            let known = later[column as usize - end];
            (0..size).for_each(|i| subtract(values[i], known, &mut own[i]));
        }
        for j in (0..size).rev() {
            own[j] = own[j].map(|entry| entry * diagonal[j * size + j].into());
            (0..j).for_each(|i| subtract(diagonal[j * size + i], own[j], &mut own[i]));
        }
    }
}

/// Overwrites `x` with R⁻ᵀx, for a diagonal block R.
#[inline(always)]
pub fn divide_by_transpose<T: Value, const N: usize>(diagonal: &[T], x: &mut [[f64; N]]) {
    let size = x.len();
    for j in 0..size {
        x[j] = x[j].map(|entry| entry * diagonal[j * size + j].into());
        (j + 1..size).for_each(|i| subtract(diagonal[i * size + j], x[j], &mut x[i]));
    }
}

#[inline(always)]
fn subtract<const N: usize>(factor: impl Value, x: [f64; N], from: &mut [f64; N]) {
    (0..N).for_each(|n| from[n] -= factor.into() * x[n]);
}
