//! Algebraic multigrid by aggregation, with prolongators of least energy.
//!
//! It knows nothing of finite elements, and works alone on any symmetric positive definite matrix:
//!
//! ```
//! use bilap::amg::Multigrid;
//! use bilap::linalg::{Krylov, SparseMatrix};
//!
//! let n = 5000;
//! let mut laplacian = sprs::TriMat::new((n, n));
//! for i in 0..n {
//!     laplacian.add_triplet(i, i, 2.0);
//!     if i > 0 {
//!         laplacian.add_triplet(i, i - 1, -1.0);
//!         laplacian.add_triplet(i - 1, i, -1.0);
//!     }
//! }
//! let a = SparseMatrix::try_from(&laplacian.to_csr::<usize>())?;
//! let multigrid = Multigrid::new(&a)?;
//! let mut x = vec![0.0; n];
//! let statistics = Krylov::cg().solve(&a, &multigrid, &vec![1.0; n], &mut x)?;
//! assert!(statistics.converged && statistics.iterations < 15);
//! println!("{}", multigrid.summary());
//! # Ok::<(), bilap::Error>(())
//! ```

mod aggregation;
mod cycle;
mod energy;
mod hierarchy;
mod level;
mod multigrid;
mod parameters;
mod prolongation;
mod shared_level;
mod smoother;
mod summary;

pub use crate::linalg::schedule::Direction;
pub use multigrid::Multigrid;
pub use parameters::{Coarsening, Parameters};
pub use smoother::Smoother;
pub use summary::{LevelSize, Summary};

pub(crate) use aggregation::{Aggregates, Geometry};
pub(crate) use energy::Descent;
pub(crate) use hierarchy::{Hints, ROUNDING_MARGIN, Smoothers, galerkin};
pub(crate) use level::{LevelMatrix, Relaxation, Sweep};
pub(crate) use prolongation::{NearNull, jacobi_smoothed};
pub(crate) use shared_level::SharedLevel;
