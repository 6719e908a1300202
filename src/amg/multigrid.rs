//! A hierarchy as a preconditioner.

use super::cycle::{Workspace, cycle, multiply_adds};
use super::hierarchy::{self, Hints, Smoothers};
use super::level::{Level, LevelMatrix, Relaxation, Sweep};
use super::parameters::Parameters;
use super::prolongation::NearNull;
use super::smoother::Smoother;
use super::summary::Summary;
use crate::error::{Error, Result, ensure};
use crate::linalg::{Lists, Operator, Scratch, SparseMatrix, vector};

const MOST_NEAR_NULL_VECTORS: usize = 64;

/// A multigrid hierarchy. As an [`Operator`] it applies one cycle, which is a fixed, symmetric and positive
/// definite approximation of the matrix's inverse.
pub struct Multigrid<'a> {
    levels: Vec<Level<'a>>,
    scratch: Scratch<Vec<Workspace>>,
}

impl<'a> Multigrid<'a> {
    /// Sets up multigrid for a symmetric positive definite matrix whose near-null vector is the constant.
    ///
    /// # Errors
    /// As for [`with_near_null`](Self::with_near_null).
    pub fn new(matrix: &'a SparseMatrix) -> Result<Self> {
        Self::with_near_null(matrix, &[vec![1.0; matrix.nrows()]])
    }

    /// Sets up multigrid with coarse spaces that hold the given vectors: those that the matrix nearly
    /// annihilates, such as 1, x and y for a plate.
    ///
    /// # Errors
    /// [`Error::NotPositiveDefinite`] if setup finds that the matrix is not, and [`Error::Invalid`] if it
    /// is not symmetric or a vector does not fit it.
    pub fn with_near_null(matrix: &'a SparseMatrix, vectors: &[Vec<f64>]) -> Result<Self> {
        // Several vectors mean an operator of higher order.
        let parameters = if vectors.len() == 1 { Parameters::SECOND_ORDER } else { Parameters::FOURTH_ORDER };
        Self::with_parameters(matrix, vectors, &parameters, |_, _| None)
    }

    /// As [`with_near_null`](Self::with_near_null), with your own parameters and smoothers.
    ///
    /// `smoothers` gets the number and the matrix of each level that is smoothed, from 0 for the finest. Where it
    /// returns `None`, the level has Gauss–Seidel.
    ///
    /// # Errors
    /// Also if a parameter is out of its range.
    pub fn with_parameters(
        matrix: &'a SparseMatrix,
        vectors: &[Vec<f64>],
        parameters: &Parameters,
        smoothers: impl Fn(usize, &SparseMatrix) -> Option<Box<dyn Smoother>>,
    ) -> Result<Self> {
        parameters.check()?;
        let (n, count) = (matrix.nrows(), vectors.len());
        ensure!(n == matrix.ncols(), Invalid, "the matrix is {n} × {}, not square", matrix.ncols());
        let allowed = (1..=MOST_NEAR_NULL_VECTORS).contains(&count);
        ensure!(allowed, Invalid, "give 1 to {MOST_NEAR_NULL_VECTORS} near-null vectors, not {count}");
        for (index, vector) in vectors.iter().enumerate() {
            let fits = vector.len() == n && vector.iter().all(|entry| entry.is_finite());
            ensure!(fits, Invalid, "near-null vector {index} must have {n} finite entries");
        }
        check_symmetric_with_positive_diagonal(matrix)?;
        let near_null = NearNull { vectors: vectors.to_vec() };
        let finest = Relaxation { sweep: Sweep::Nodes, patches: Lists::new() };
        let hints = Hints { prolongator: None, factor: None, near_null, geometry: None, finest };
        Self::build(LevelMatrix::Borrowed(matrix), parameters, hints, Some(&smoothers))
    }

    pub(crate) fn build(
        matrix: LevelMatrix<'a>,
        parameters: &Parameters,
        hints: Hints,
        smoothers: Smoothers,
    ) -> Result<Self> {
        Ok(Self { levels: hierarchy::build(matrix, parameters, hints, smoothers)?, scratch: Scratch::new() })
    }

    /// The size of each level, which prints as a table.
    pub fn summary(&self) -> Summary {
        Summary::new(self.levels.iter().map(|level| level.size).collect(), Some(multiply_adds(&self.levels)))
    }

    /// Each level's matrix A, finest first, and the prolongator P from the next level if there is one. That level's
    /// matrix is PᵀAP, with its diagonal raised by a few rounding units.
    ///
    /// A call assembles the finest matrix if the cycle has had no need of it.
    pub fn levels(&self) -> impl Iterator<Item = (&SparseMatrix, Option<&SparseMatrix>)> {
        self.levels.iter().map(|Level { matrix, transfer, .. }| {
            (matrix.whole(), transfer.as_ref().map(|transfer| &transfer.prolongator.matrix))
        })
    }

    /// Improves `x` by the finest level's smoothing, as a cycle would without its coarse correction. If the matrix is so
    /// small that it is solved directly, `x` becomes the solution.
    ///
    /// # Panics
    /// Unless `b` and `x` have the matrix's size.
    pub fn smooth(&self, b: &[f64], x: &mut [f64]) {
        assert_eq!([b.len(), x.len()], [self.dim(); 2]);
        let [residual, change] = &mut [(); 2].map(|()| vec![0.0; b.len()]);
        self.levels[0].residual(b, x, residual);
        self.cycle_on(1, residual, change);
        vector::update(x, [change], |x, [change]| *x += change);
    }

    /// One cycle on the first so many levels.
    fn cycle_on(&self, count: usize, b: &[f64], x: &mut [f64]) {
        let workspaces = || self.levels.iter().map(Workspace::of).collect();
        self.scratch.with(workspaces, |work| cycle(&self.levels[..count], work, b, x));
    }
}

impl Operator for Multigrid<'_> {
    fn dim(&self) -> usize {
        self.levels[0].size.unknowns
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) {
        self.cycle_on(self.levels.len(), b, x);
    }
}

fn check_symmetric_with_positive_diagonal(matrix: &SparseMatrix) -> Result<()> {
    let (layout, diagonal) = (matrix.row_layout(), matrix.diagonal());
    if diagonal.iter().any(|&entry| entry <= 0.0) {
        return Err(Error::NotPositiveDefinite("matrix"));
    }
    for (i, j, value) in matrix.triplets() {
        let node = layout.node_at(j).0;
        let mirrored =
            matrix.row(node).node_block(i..i + 1).map_or(0.0, |column| column[j - layout.range(node).start]);
        let agree = (value - mirrored).abs() <= 1e-8 * diagonal[i].sqrt() * diagonal[j].sqrt();
        ensure!(
            agree,
            Invalid,
            "the matrix is not symmetric: ({i}, {j}) is {value} and ({j}, {i}) is {mirrored}"
        );
    }
    Ok(())
}
