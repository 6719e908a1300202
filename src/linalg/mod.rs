//! Sparse matrices and Krylov solvers. Nothing here knows of finite elements.
//!
//! Every parallel loop splits its work in a way that does not depend on the number of threads, so
//! results are the same to the last bit on any thread count.

mod chebyshev;
pub(crate) mod dense;
mod direct;
mod krylov;
mod lanczos;
mod layout;
mod lists;
mod operator;
mod sparse;
pub(crate) mod vector;

pub use krylov::{Krylov, Statistics};
pub use operator::{Identity, Operator};
pub use sparse::SparseMatrix;

pub(crate) use chebyshev::Chebyshev;
pub(crate) use direct::Factorization;
pub(crate) use lanczos::Lanczos;
pub(crate) use layout::Layout;
pub(crate) use lists::Lists;
pub(crate) use operator::{Diagonal, Scratch};
pub(crate) use sparse::{Assembler, Repeated, Rounded, kernel};

#[cfg(test)]
pub(crate) mod testing;
