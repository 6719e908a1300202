//! What a hierarchy holds on each level.

use std::ops::Deref;
use std::sync::Arc;

use super::smoother::Smoother;
use super::summary::LevelSize;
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

/// A finest level that is known by what it does, with its prolongator P.
pub trait MatrixFreeLevel: Send + Sync {
    /// That of its matrix, if it were stored.
    fn size(&self) -> LevelSize;

    /// Overwrites `x` with a cycle from zero. `solve` gets the two coarse vectors, as right-hand side and as solution.
    fn cycle(
        &self,
        b: &[f64],
        x: &mut [f64],
        coarse: [&mut [f64]; 2],
        solve: &mut dyn FnMut(&[f64], &mut [f64]),
    );

    /// Improves `x` by one pass forwards and one backwards.
    fn smooth(&self, b: &[f64], x: &mut [f64]);

    /// Those that its part of a cycle would take with stored matrices.
    fn multiply_adds(&self) -> usize;

    /// Its matrix and P, assembled when they are first asked for.
    fn stored(&self) -> [&SparseMatrix; 2];
}
