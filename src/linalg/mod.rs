//! Sparse matrices and Krylov solvers. Nothing here knows of finite elements.
//!
//! Every parallel loop splits its work in a way that does not depend on the number of threads, so
//! results are the same to the last bit on any thread count.

mod chebyshev;
mod cholesky;
pub(crate) mod dense;
mod direct;
mod distinct;
mod eigen;
mod gram;
pub(crate) mod householder;
mod krylov;
mod lanczos;
pub(crate) mod lanes;
mod layout;
mod lists;
mod operator;
mod patches;
mod rounded;
pub(crate) mod schedule;
mod sparse;
mod tridiagonal;
pub(crate) mod vector;

pub use krylov::{Krylov, Statistics};
pub use operator::{Identity, Operator};
pub use sparse::SparseMatrix;

pub(crate) use chebyshev::{Chebyshev, Step, Steps, spectral_bounds};
pub(crate) use cholesky::{Cholesky, Pattern};
pub(crate) use direct::{Factorization, Place};
pub(crate) use distinct::Distinct;
pub(crate) use eigen::{Eigenvectors, Lobpcg, Pencil};
pub(crate) use gram::Gram;
pub(crate) use krylov::Floor;
pub(crate) use lanczos::{Lanczos, scaled_inverse_norm};
pub(crate) use layout::Layout;
pub(crate) use layout::PANEL_NODES;
pub(crate) use lists::Lists;
pub(crate) use operator::{Boxed, Diagonal, Pointer, Scratch, Sum, write_residual};
pub(crate) use patches::{NodeRows, Patches, SweepsAround};
pub(crate) use rounded::{Iteration, Precision, Rounded, Rounding};
pub(crate) use schedule::{Direction, Schedule};
pub(crate) use sparse::{Assembler, BySlabs, Slab, Stack, Storage, Transposed, kernel};
pub(crate) use tridiagonal::Tridiagonal;

#[cfg(test)]
pub(crate) mod testing;
