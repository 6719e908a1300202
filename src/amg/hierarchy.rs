//! Setup: from a matrix to its levels.

use std::borrow::Cow;

use super::aggregation::{Aggregates, Geometry, strong_couplings};
use super::cycle::Workspace;
use super::prolongation::{NearNull, tentative};
use super::smoother::{GaussSeidel, Smoother};
use super::{LevelSize, Summary, energy};
use crate::error::{Error, Result, ensure};
use crate::linalg::{Scratch, SparseMatrix, dense};

/// A level with this many unknowns or fewer is solved directly.
const DIRECT_UNKNOWNS: usize = 300;
const MOST_LEVELS: usize = 25;
const MOST_NEAR_NULL_VECTORS: usize = 64;

/// What the caller knows beyond the matrix.
pub struct Recipe {
    /// The finest level's smoother.
    pub smoother: Option<Box<dyn Smoother>>,
    /// The prolongator from the first coarse space. If there is one, aggregation starts on that space,
    /// and `near_null` and `geometry` describe it.
    pub prolongator: Option<SparseMatrix>,
    pub near_null: NearNull,
    pub geometry: Option<Geometry>,
    /// How many rings of neighbours a coarse basis function may spread beyond its aggregate.
    pub rings: usize,
    /// CG steps on the energy of each aggregation prolongator.
    pub energy_steps: usize,
    /// Smoothing passes before and after the coarse correction: on the finest level, and on the others.
    pub passes: [usize; 2],
    /// Whether the given coarse space is visited twice, as aggregation levels are.
    pub starts_as_w_cycle: bool,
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
    /// The dense inverse.
    Direct(Vec<f64>),
    /// Smoothing around a coarse correction. A matrix with nothing to aggregate has no transfer.
    Iterative { smoother: Box<dyn Smoother>, passes: usize, transfer: Option<Box<Transfer>> },
}

pub(super) struct Transfer {
    pub prolongator: SparseMatrix,
    pub restrictor: SparseMatrix,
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
        // Several vectors mean an operator of higher order, whose basis functions must be smoother.
        let (rings, energy_steps) = if count == 1 { (1, 4) } else { (2, 6) };
        let recipe = Recipe {
            smoother: None,
            prolongator: None,
            near_null,
            geometry: None,
            rings,
            energy_steps,
            passes: [2, 2],
            starts_as_w_cycle: true,
        };
        Self::build(matrix, recipe)
    }

    pub(crate) fn build(matrix: &'a SparseMatrix, mut recipe: Recipe) -> Result<Self> {
        let (mut levels, mut next) = (Vec::new(), Some(Cow::Borrowed(matrix)));
        while let Some(matrix) = next.take() {
            if matrix.nrows() <= DIRECT_UNKNOWNS {
                levels.push(Level { solver: LevelSolver::Direct(dense_inverse(&matrix)?), matrix });
                break;
            }
            let smoother = match recipe.smoother.take() {
                Some(given) => given,
                None => Box::new(GaussSeidel::over_nodes(&matrix)?),
            };
            let is_given = recipe.prolongator.is_some();
            let prolongator = match recipe.prolongator.take() {
                None if levels.len() + 1 < MOST_LEVELS => aggregate(&matrix, &*smoother, &mut recipe)?,
                given => given,
            };
            let transfer = prolongator.map(|prolongator| {
                let restrictor = prolongator.transpose();
                let coarse = restrictor.triple_product(&matrix, &prolongator);
                // Unless the level shrinks enough, second visits would make the cycle's cost grow too fast.
                let is_affordable = if is_given {
                    recipe.starts_as_w_cycle
                } else {
                    5 * coarse.nrows() <= 2 * matrix.nrows()
                };
                let visits = if is_affordable && coarse.nrows() > DIRECT_UNKNOWNS { 2 } else { 1 };
                next = Some(Cow::Owned(coarse));
                Box::new(Transfer { prolongator, restrictor, visits })
            });
            let passes = recipe.passes[levels.len().min(1)];
            levels.push(Level { matrix, solver: LevelSolver::Iterative { smoother, passes, transfer } });
        }
        Ok(Self { levels, scratch: Scratch::new() })
    }

    /// The size of each level, which prints as a table.
    pub fn summary(&self) -> Summary {
        let size = |level: &Level| LevelSize { unknowns: level.matrix.nrows(), entries: level.matrix.nnz() };
        Summary::new(self.levels.iter().map(size).collect())
    }
}

/// The prolongator of one aggregation step, if it coarsens. Moves the recipe on to the coarse level.
fn aggregate(
    matrix: &SparseMatrix,
    smoother: &dyn Smoother,
    recipe: &mut Recipe,
) -> Result<Option<SparseMatrix>> {
    // An unknown with a zero diagonal stands for a zero column of the prolongator above.
    let (layout, diagonal) = (matrix.row_layout(), matrix.diagonal());
    let active: Vec<bool> =
        (0..layout.nodes()).map(|node| layout.range(node).any(|i| diagonal[i] > 0.0)).collect();
    let graph = recipe.geometry.as_ref().map_or_else(|| strong_couplings(matrix), Geometry::near_neighbours);
    let aggregates = Aggregates::new(&graph, &active);
    if aggregates.members.len() == 0 {
        return Ok(None);
    }
    recipe.near_null.relax(matrix, smoother);
    let room = aggregates
        .within(recipe.geometry.as_ref().map_or(&graph, |geometry| &geometry.neighbours), recipe.rings);
    let (mut prolongator, near_null) = tentative(layout, &aggregates, &recipe.near_null, &room);
    energy::minimize(matrix, &mut prolongator, &near_null, recipe.energy_steps)?;
    recipe.near_null = near_null;
    recipe.geometry = recipe.geometry.as_ref().map(|geometry| geometry.coarsen(&aggregates));
    Ok(Some(prolongator))
}

fn dense_inverse(matrix: &SparseMatrix) -> Result<Vec<f64>> {
    let nodes: Vec<u32> = (0..matrix.row_layout().nodes() as u32).collect();
    let mut inverse = vec![0.0; matrix.nrows().pow(2)];
    matrix.copy_submatrix(&nodes, &mut inverse);
    let definite = dense::invert_symmetric(&mut inverse, matrix.nrows());
    if definite { Ok(inverse) } else { Err(Error::NotPositiveDefinite("matrix")) }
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
