//! Setup: from a matrix to its levels.

use std::borrow::Cow;

use super::aggregation::{Aggregates, Geometry, mutual, strong_couplings};
use super::cycle::Workspace;
use super::prolongation::{NearNull, tentative};
use super::smoother::{GaussSeidel, Smoother};
use super::{Coarsening, LevelSize, Parameters, SparsePatches, Summary, energy};
use crate::error::{Error, Result, ensure};
use crate::linalg::{Cholesky, Lists, Pattern, Scratch, SparseMatrix, Transposed};

/// A level with this many unknowns or fewer is solved directly.
pub(super) const DIRECT_UNKNOWNS: usize = 300;
const MOST_LEVELS: usize = 25;
const MOST_NEAR_NULL_VECTORS: usize = 64;

/// The share of its diagonal that outweighs the rounding in a stored matrix.
///
/// A coarse space may hold functions of no energy at all, since its basis need not be independent. Rounding
/// would give some of them a negative one, and the cycle would then diverge. So each coarse matrix is raised by
/// this share, is at least PᵀAP, and keeps the cycle positive definite.
pub const ROUNDING_MARGIN: f64 = 8.0 * f64::EPSILON;

/// What the caller knows beyond the matrix.
pub struct Hints {
    /// The prolongator from the first coarse space. If there is one, aggregation starts on that space,
    /// and `near_null` and `geometry` describe it.
    pub prolongator: Option<SparseMatrix>,
    pub near_null: NearNull,
    pub geometry: Option<Geometry>,
}

/// A multigrid hierarchy. As an [`Operator`](crate::linalg::Operator) it applies one cycle, which is a
/// fixed, symmetric and positive definite approximation of the matrix's inverse.
pub struct Multigrid<'a> {
    pub(super) levels: Vec<Level<'a>>,
    pub(super) scratch: Scratch<Vec<Workspace>>,
}

pub(super) struct Level<'a> {
    pub matrix: Cow<'a, SparseMatrix>,
    pub solver: LevelSolver,
}

pub(super) enum LevelSolver {
    Direct(Cholesky),
    /// Smoothing around a coarse correction. A matrix with nothing to aggregate has no transfer.
    Iterative {
        smoother: Box<dyn Smoother>,
        passes: usize,
        transfer: Option<Box<Transfer>>,
    },
}

pub(super) struct Transfer {
    pub prolongator: SparseMatrix,
    pub restrictor: Transposed,
    /// How often the next level is visited: 2 makes a W-cycle.
    pub visits: usize,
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
        // Several vectors mean an operator of higher order.
        let parameters = if count == 1 { Parameters::SECOND_ORDER } else { Parameters::FOURTH_ORDER };
        Self::build(matrix, &parameters, Hints { prolongator: None, near_null, geometry: None }, None)
    }

    /// `fine_smoother` may build the finest level's smoother, in place of the one that the others get.
    pub(crate) fn build(
        matrix: &'a SparseMatrix,
        parameters: &Parameters,
        mut hints: Hints,
        fine_smoother: Option<&dyn Fn() -> Result<Box<dyn Smoother>>>,
    ) -> Result<Self> {
        let (mut stages, mut next) = (Vec::new(), Some(Cow::Borrowed(matrix)));
        while let Some(matrix) = next.take() {
            let is_given = hints.prolongator.is_some();
            let groups = hints.geometry.as_ref().map_or_else(Lists::new, |geometry| geometry.groups.clone());
            let prolongator = match hints.prolongator.take() {
                _ if matrix.nrows() <= DIRECT_UNKNOWNS || stages.len() + 1 == MOST_LEVELS => None,
                None => aggregate(&matrix, parameters, &mut hints)?,
                given => given,
            };
            let transfer = prolongator.map(|prolongator| {
                let restrictor = prolongator.transpose();
                let coarse = coarse_matrix(&restrictor, &matrix, &prolongator);
                // Unless the level shrinks enough, second visits would make the cycle's cost grow too fast.
                let visits = match coarse.nrows() {
                    ..=DIRECT_UNKNOWNS => 1,
                    _ if is_given => parameters.first_visits,
                    rows if 5 * rows <= 2 * matrix.nrows() => 2,
                    _ => 1,
                };
                next = Some(Cow::Owned(coarse));
                Box::new(Transfer {
                    restrictor: Transposed::new(&prolongator, || restrictor),
                    prolongator,
                    visits,
                })
            });
            stages.push((matrix, groups, transfer));
        }

        // The smoothers come last, and take the memory that coarsening has freed.
        let mut levels = Vec::new();
        for (matrix, groups, transfer) in stages {
            let solver = if matrix.nrows() <= DIRECT_UNKNOWNS {
                let nodes: Vec<u32> = (0..matrix.row_layout().nodes() as u32).collect();
                LevelSolver::Direct(Cholesky::of_matrix(&matrix, &Pattern::of_matrix(&matrix, &nodes)?)?)
            } else {
                let smoother = match fine_smoother.filter(|_| levels.is_empty()) {
                    Some(build) => build()?,
                    None => Box::new((
                        GaussSeidel::over_nodes_outside(&matrix, &groups)?,
                        SparsePatches::new(&matrix, &groups)?,
                    )),
                };
                let passes =
                    if levels.is_empty() { parameters.fine_passes } else { parameters.coarse_passes };
                LevelSolver::Iterative { smoother, passes, transfer }
            };
            levels.push(Level { matrix, solver });
        }
        Ok(Self { levels, scratch: Scratch::new() })
    }

    /// The size of each level, which prints as a table.
    pub fn summary(&self) -> Summary {
        let size = |level: &Level| LevelSize { unknowns: level.matrix.nrows(), entries: level.matrix.nnz() };
        Summary::new(self.levels.iter().map(size).collect())
    }
}

/// PᵀAP, raised by the [`ROUNDING_MARGIN`].
fn coarse_matrix(
    restrictor: &SparseMatrix,
    matrix: &SparseMatrix,
    prolongator: &SparseMatrix,
) -> SparseMatrix {
    let mut coarse = restrictor.triple_product(matrix, prolongator);
    let mut margins = restrictor.weighted_row_squares(&matrix.diagonal());
    margins.iter_mut().for_each(|margin| *margin *= ROUNDING_MARGIN);
    coarse.raise_diagonal(&margins);
    coarse
}

/// The prolongator of one aggregation step, if it coarsens. Moves the hints on to the coarse level.
fn aggregate(
    matrix: &SparseMatrix,
    parameters: &Parameters,
    hints: &mut Hints,
) -> Result<Option<SparseMatrix>> {
    // An unknown with a zero diagonal stands for a zero column of the prolongator above.
    let (layout, diagonal) = (matrix.row_layout(), matrix.diagonal());
    let active: Vec<bool> =
        (0..layout.nodes()).map(|node| layout.range(node).any(|i| diagonal[i] > 0.0)).collect();
    // Aggregates grow in the first graph, and their functions spread in the second.
    let (joining, spreading) = match (&hints.geometry, parameters.coarsening) {
        (Some(geometry), Coarsening::Isotropic) => (geometry.near_neighbours(), geometry.neighbours.clone()),
        (Some(geometry), Coarsening::AlongLines) => {
            // A function spreads to what its own nodes find near: from a large aggregate into the small ones beside
            // it, and not from all those into the large one, which would couple them to each other.
            let near = geometry.near_neighbours();
            (geometry.lengthened(&mutual(&near)), near.transpose())
        }
        (None, _) => {
            let strong = strong_couplings(matrix);
            (strong.clone(), strong)
        }
    };
    let aggregates = Aggregates::new(&joining, &active);
    if aggregates.members.len() == 0 {
        return Ok(None);
    }
    // The smoother that bends them must be local: one that solves for whole lines wipes them out.
    hints.near_null.relax(matrix, &GaussSeidel::over_nodes(matrix)?);
    let supports = aggregates.within(&spreading, parameters.rings);
    let (mut prolongator, near_null) = tentative(layout, &diagonal, &aggregates, &hints.near_null, &supports);
    energy::minimize(matrix, &mut prolongator, &near_null, parameters.energy_steps)?;
    hints.near_null = near_null;
    hints.geometry = hints.geometry.as_ref().map(|geometry| geometry.coarsen(&aggregates));
    Ok(Some(prolongator))
}

fn check_symmetric_with_positive_diagonal(matrix: &SparseMatrix) -> Result<()> {
    let (layout, diagonal) = (matrix.row_layout(), matrix.diagonal());
    if diagonal.iter().any(|&entry| entry <= 0.0) {
        return Err(Error::NotPositiveDefinite("matrix"));
    }
    for (i, j, value) in matrix.triplets() {
        let node = layout.node_at(j).0;
        let mirrored =
            matrix.row(node).block(i..i + 1).map_or(0.0, |column| column[j - layout.range(node).start]);
        let agree = (value - mirrored).abs() <= 1e-8 * diagonal[i].sqrt() * diagonal[j].sqrt();
        ensure!(
            agree,
            Invalid,
            "the matrix is not symmetric: ({i}, {j}) is {value} and ({j}, {i}) is {mirrored}"
        );
    }
    Ok(())
}
