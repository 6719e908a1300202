//! The basis of each node in which a matrix's diagonal block is the identity.
//!
//! The basis is the columns of an upper triangular T with TᵀA_ii T = I. It is packed: column j has j + 1 entries.

use multiversion::multiversion;

use crate::linalg::dense;
use crate::linalg::kernel::{SharedVector, with_constant_size};

/// Evaluates `$body` with `$size` as a constant, if it is the size of a common node.
macro_rules! with_node_size {
    ($size:ident => $body:expr) => {
        with_constant_size!($size, [1, 2, 3, 4, 5, 6, 8, 10, 11], R => { let $size = R; $body }, _ => $body)
    };
}
pub(super) use with_node_size;

pub fn packed_len(size: usize) -> usize {
    size * (size + 1) / 2
}

/// Appends the basis for a diagonal `block`, which it overwrites. The first `held` unknowns get zero rows and columns, and so does
/// an unknown that depends on earlier ones. Returns false if the block is indefinite.
pub fn push_basis(block: &mut [f64], size: usize, held: usize, bases: &mut Vec<f64>) -> bool {
    for (j, column) in block.chunks_exact_mut(size).enumerate() {
        column[..if j < held { size } else { held }].fill(0.0);
    }
    let is_semidefinite = dense::invert_cholesky_factor(block, size);
    (0..size).for_each(|j| bases.extend(&block[j * size..=j * size + j]));
    is_semidefinite
}

/// Entry j of Tᵀv, for a v whose entries lie `stride` apart.
#[inline(always)]
fn component(basis: &[f64], j: usize, v: &[f64], stride: usize) -> f64 {
    let (column, mut sum) = (&basis[packed_len(j)..][..=j], 0.0);
    for i in 0..=j {
        sum += column[i] * v[i * stride];
    }
    sum
}

/// Overwrites `result` with (TᵀA)ᵀ, for a block A that has `size` rows.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn into_basis_transposed(size: usize, basis: &[f64], block: &[f64], result: &mut Vec<f64>) {
    let columns = block.len() / size;
    result.resize(block.len(), 0.0);
    with_node_size!(size => for (place, column) in block.chunks_exact(size).enumerate() {
        let basis = &basis[..packed_len(size)];
        for j in 0..size {
            result[j * columns + place] = component(basis, j, column, 1);
        }
    });
}

/// The shape of a panel's nodes.
#[derive(Clone, Copy)]
pub struct Shape {
    /// The unknowns of a node.
    pub size: usize,
    /// The places that they take in an iteration's vectors. Each component has its own there.
    pub width: usize,
    /// The number of vectors, which are interleaved in b and x.
    pub components: usize,
}

/// Sets `loads` to `scale · Tᵀb` for consecutive nodes.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn loads_in_basis(shape: Shape, bases: &[f64], scale: f64, b: &[f64], loads: &mut [f32]) {
    let Shape { size, width, components } = shape;
    with_node_size!(size => with_constant_size!(components, [1],
        C => set_loads(Shape { size, width, components: C }, bases, scale, b, loads),
        _ => set_loads(Shape { size, ..shape }, bases, scale, b, loads)));
}

#[inline(always)]
fn set_loads(
    Shape { size, width, components }: Shape,
    bases: &[f64],
    scale: f64,
    b: &[f64],
    loads: &mut [f32],
) {
    let nodes = bases.chunks_exact(packed_len(size)).zip(b.chunks_exact(size * components));
    for ((basis, b), loads) in nodes.zip(loads.chunks_exact_mut(width * components)) {
        for part in 0..components {
            for (j, load) in loads[part * width..][..size].iter_mut().enumerate() {
                *load = (scale * component(basis, j, &b[part..], components)) as f32;
            }
        }
    }
}

/// Sets the entries of `x` from `first` on to `scale · T c`, for consecutive nodes with the coefficients c.
#[multiversion(targets("x86_64+avx2+fma"))]
pub fn combine(shape: Shape, bases: &[f64], scale: f64, coefficients: &[f32], x: SharedVector, first: usize) {
    let Shape { size, width, components } = shape;
    with_node_size!(size => {
        let nodes = bases.chunks_exact(packed_len(size)).zip(coefficients.chunks_exact(width * components));
        for (place, (basis, coefficients)) in nodes.enumerate() {
            for part in 0..components {
                let coefficients = &coefficients[part * width..][..size];
                for i in 0..size {
                    let mut sum = 0.0;
                    for j in i..size {
                        sum += basis[packed_len(j) + i] * f64::from(coefficients[j]);
                    }
                    x.set((first + place * size + i) * components + part, &[scale * sum]);
                }
            }
        }
    });
}
