//! A hierarchy as a preconditioner.

use super::cycle::{Workspace, cycles, multiply_adds};
use super::hierarchy::{self, Hints, Smoothers};
use super::level::{DIRECT_UNKNOWNS, Level, LevelMatrix, MatrixFreeLevel};
use super::parameters::Parameters;
use super::prolongation::NearNull;
use super::smoother::Smoother;
use super::summary::Summary;
use crate::error::{Error, Result, ensure};
use crate::linalg::{Operator, Scratch, SparseMatrix};

const MOST_NEAR_NULL_VECTORS: usize = 64;

/// A multigrid hierarchy. As an [`Operator`] it applies one cycle, which is a fixed, symmetric and positive
/// definite approximation of the matrix's inverse.
pub struct Multigrid<'a> {
    /// A level above the stored ones.
    top: Option<Top>,
    levels: Vec<Level<'a>>,
    scratch: Scratch<Vec<Workspace>>,
}

struct Top {
    level: Box<dyn MatrixFreeLevel>,
    /// The number of visits to the first stored level.
    visits: usize,
    coarse_vectors: Scratch<[Vec<f64>; 2]>,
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
        let hints = Hints { prolongator: None, factor: None, near_null, geometry: None };
        Self::build(LevelMatrix::Borrowed(matrix), parameters, hints, &|level, matrix| {
            Ok(smoothers(level, matrix))
        })
    }

    pub(crate) fn build(
        matrix: LevelMatrix<'a>,
        parameters: &Parameters,
        hints: Hints,
        smoothers: Smoothers,
    ) -> Result<Self> {
        let levels = hierarchy::build(matrix, 0, parameters, hints, smoothers)?;
        Ok(Self { top: None, levels, scratch: Scratch::new() })
    }

    /// The hierarchy of a level that has no stored matrix, given its PᵀAP and the hints for that.
    pub(crate) fn below(
        level: Box<dyn MatrixFreeLevel>,
        coarse: SparseMatrix,
        parameters: &Parameters,
        hints: Hints,
        smoothers: Smoothers,
    ) -> Result<Self> {
        let visits = if coarse.nrows() <= DIRECT_UNKNOWNS { 1 } else { parameters.first_visits };
        let levels = hierarchy::build(LevelMatrix::Shared(coarse.into()), 1, parameters, hints, smoothers)?;
        Ok(Self {
            top: Some(Top { level, visits, coarse_vectors: Scratch::new() }),
            levels,
            scratch: Scratch::new(),
        })
    }

    /// The size of each level, which prints as a table.
    pub fn summary(&self) -> Summary {
        let size = |level: &Level| level.smoothing.size();
        let (top, below) = (self.top.as_ref(), multiply_adds(&self.levels));
        Summary::new(
            top.map(|top| top.level.size()).into_iter().chain(self.levels.iter().map(size)).collect(),
            Some(top.map_or(below, |top| top.level.multiply_adds() + top.visits * below)),
        )
    }

    /// Each level's matrix A, finest first, and the prolongator P from the next level if there is one. That level's
    /// matrix is PᵀAP, with its diagonal raised by a few rounding units.
    ///
    /// This assembles those that the cycle has no need of, or stores only half of.
    pub fn levels(&self) -> impl Iterator<Item = (&SparseMatrix, Option<&SparseMatrix>)> {
        let top = self
            .top
            .iter()
            .map(|top| top.level.stored())
            .map(|[matrix, from_next]| (matrix, Some(from_next)));
        top.chain(self.levels.iter().map(|Level { smoothing, transfer, .. }| {
            (smoothing.matrix(), transfer.as_ref().map(|transfer| &transfer.prolongator))
        }))
    }

    /// Improves `x` by a forward and a backward sweep of the finest level's smoother. If the matrix is so
    /// small that it is solved directly, `x` becomes the solution.
    ///
    /// # Panics
    /// Unless `b` and `x` have the matrix's size.
    pub fn smooth(&self, b: &[f64], x: &mut [f64]) {
        assert_eq!([b.len(), x.len()], [self.dim(); 2]);
        if let Some(top) = &self.top {
            return top.level.smooth(b, x);
        }
        self.with_workspaces(|work| {
            let (smoothing, sweeps) = (&self.levels[0].smoothing, &mut work[0].sweeps);
            smoothing.forwards(1, b, x, sweeps);
            smoothing.backwards(1, b, x, sweeps);
        });
    }

    fn with_workspaces(&self, work: impl FnOnce(&mut Vec<Workspace>)) {
        self.scratch.with(|| Workspace::of_each(&self.levels), work);
    }
}

impl Operator for Multigrid<'_> {
    fn dim(&self) -> usize {
        self.top.as_ref().map_or_else(|| self.levels[0].smoothing.size(), |top| top.level.size()).unknowns
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) {
        let solve = |visits: usize, b: &[f64], x: &mut [f64]| {
            self.with_workspaces(|work| cycles(&self.levels, work, visits, b, x));
        };
        let Some(Top { level, visits, coarse_vectors }) = &self.top else { return solve(1, b, x) };
        coarse_vectors.with(
            || [(); 2].map(|()| vec![0.0; self.levels[0].smoothing.size().unknowns]),
            |[coarse_b, coarse_x]| level.cycle(b, x, [coarse_b, coarse_x], &mut |b, x| solve(*visits, b, x)),
        );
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
