//! What a hierarchy holds on each level.

use std::ops::Deref;
use std::sync::Arc;

use super::summary::LevelSize;
use crate::linalg::{SparseMatrix, Transposed};

/// A level with this many unknowns or fewer is solved directly.
pub const DIRECT_UNKNOWNS: usize = 300;

pub struct Level<'a> {
    pub smoothing: Box<dyn Smoothing + 'a>,
    pub passes: usize,
    /// The coarsest level has none.
    pub transfer: Option<Transfer>,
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

/// A level's matrix with its smoother.
pub trait Smoothing: Send + Sync {
    fn matrix(&self) -> &SparseMatrix;

    fn size(&self) -> LevelSize {
        LevelSize::of(self.matrix())
    }

    /// The work vectors for a start from x = 0.
    fn vectors(&self) -> Sweeps {
        Sweeps { residual: vec![0.0; self.matrix().nrows()], later: Vec::new() }
    }

    /// Improves an `x` that is zero, or is as the backward sweep has left it.
    fn forwards(&self, passes: usize, b: &[f64], x: &mut [f64], sweeps: &mut Sweeps);

    /// Sets the residual, after the forward sweep.
    fn find_residual(&self, b: &[f64], x: &[f64], sweeps: &mut Sweeps) {
        self.matrix().residual(b, x, &mut sweeps.residual);
    }

    /// The adjoint of the forward sweep, for any `x`.
    fn backwards(&self, passes: usize, b: &[f64], x: &mut [f64], sweeps: &mut Sweeps);

    /// The multiply-adds of both sweeps, and those of the residual.
    fn multiply_adds(&self, passes: usize) -> [usize; 2];
}

/// The vectors that a level's sweeps hand on to each other.
pub struct Sweeps {
    pub residual: Vec<f64>,
    /// Lᵀx, where only [a triangle L](super::triangle) is stored. Empty otherwise.
    pub later: Vec<f64>,
}

pub struct Transfer {
    pub prolongator: SparseMatrix,
    pub restrictor: Transposed,
    /// How often the next level is visited: 2 makes a W-cycle.
    pub visits: usize,
}

/// A finest level that is known by what it does, with its prolongator P.
pub trait MatrixFreeLevel: Send + Sync {
    /// The size of the level's matrix, if it were stored.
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

    /// The multiply-adds that the level's part of a cycle would take with stored matrices.
    fn multiply_adds(&self) -> usize;

    /// Its matrix and P, assembled when they are first asked for.
    fn stored(&self) -> [&SparseMatrix; 2];
}
