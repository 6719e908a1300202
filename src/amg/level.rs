//! What a hierarchy holds on each level.

use std::ops::Deref;
use std::sync::Arc;

use super::smoother::Smoother;
use crate::linalg::{Cholesky, SparseMatrix, Transposed};

/// A level with this many unknowns or fewer is solved directly.
pub const DIRECT_UNKNOWNS: usize = 300;

pub struct Level<'a> {
    pub matrix: LevelMatrix<'a>,
    pub solver: LevelSolver,
}

/// A hierarchy that shares its finest matrix can be kept beside it.
pub enum LevelMatrix<'a> {
    Borrowed(&'a SparseMatrix),
    Shared(Arc<SparseMatrix>),
}

impl Deref for LevelMatrix<'_> {
    type Target = SparseMatrix;

    fn deref(&self) -> &SparseMatrix {
        match self {
            Self::Borrowed(matrix) => matrix,
            Self::Shared(matrix) => matrix,
        }
    }
}

pub enum LevelSolver {
    Direct(Cholesky),
    /// Smoothing around a coarse correction. A matrix with nothing to aggregate has no transfer.
    Iterative {
        smoother: Box<dyn Smoother>,
        passes: usize,
        transfer: Option<Box<Transfer>>,
    },
}

pub struct Transfer {
    pub prolongator: SparseMatrix,
    pub restrictor: Transposed,
    /// How often the next level is visited: 2 makes a W-cycle.
    pub visits: usize,
}
