//! Setup: from a matrix to its levels.

use std::borrow::Cow;
use std::sync::Arc;

use super::aggregation::{Aggregates, Geometry, mutual, strong_couplings};
use super::energy;
use super::level::{ForGalerkin, Level, LevelMatrix, Rectangular, Relaxation, Sweep, Transfer};
use super::parameters::{Coarsening, Parameters};
use super::prolongation::{NearNull, tentative};
use super::smoother::{GaussSeidel, Smoother};
use crate::error::Result;
use crate::linalg::{Lists, SparseMatrix};

const MOST_LEVELS: usize = 25;
/// A level with this many unknowns or fewer is solved directly.
const DIRECT_UNKNOWNS: usize = 300;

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
    /// An F with A = FᵀF, to take that space's matrix from. Rounding gives smooth functions a false energy in the
    /// stored A, which the Galerkin product would hand on to every level.
    pub factor: Option<SparseMatrix>,
    pub near_null: NearNull,
    pub geometry: Option<Geometry>,
    /// How the finest level is smoothed. If that is by a polynomial, so are the others. Otherwise they get Gauss–Seidel.
    pub finest: Relaxation,
}

/// From a level's number and matrix, the caller's smoother for it, if there is one.
pub type Smoothers<'a> = Option<&'a dyn Fn(usize, &SparseMatrix) -> Option<Box<dyn Smoother>>>;

/// The levels from `matrix` down.
pub fn build<'a>(
    matrix: LevelMatrix<'a>,
    parameters: &Parameters,
    hints: Hints,
    smoothers: Smoothers,
) -> Result<Vec<Level<'a>>> {
    let Hints { prolongator: mut given, mut factor, mut near_null, mut geometry, finest } = hints;
    let is_polynomial = matches!(finest.sweep, Sweep::Polynomial(_));
    let (mut levels, mut next) = (Vec::new(), Some((matrix, finest)));
    while let Some((matrix, usual)) = next.take() {
        let (number, unknowns, is_given) = (levels.len(), matrix.layout().len(), given.is_some());
        // A given coarse space is always used, so that a small matrix gets the same method as a large one.
        let is_direct = !is_given && unknowns <= DIRECT_UNKNOWNS;
        let alone = |sweep| Relaxation { sweep, patches: Lists::new() };
        let relaxation = match smoothers.filter(|_| !is_direct).and_then(|make| make(number, matrix.whole()))
        {
            Some(smoother) => alone(Sweep::Given(smoother)),
            None if is_direct => alone(Sweep::Factorized),
            None => usual,
        };
        let prolongator = match given.take() {
            None if !is_direct && number + 1 < MOST_LEVELS => {
                aggregate(matrix.whole(), parameters, &mut near_null, &mut geometry)?
            }
            given => given,
        };
        let passes = if number == 0 { parameters.fine_passes } else { parameters.coarse_passes };
        let (mut level, parts) =
            Level::new(matrix, relaxation, passes, prolongator.as_ref().filter(|_| is_given))?;

        if let Some(prolongator) = prolongator {
            let ForGalerkin { diagonal, image } = parts;
            let coarse = raised_product(&prolongator, &diagonal, factor.take(), |restrictor| match &image {
                Some(image) => restrictor.product(image),
                None => restrictor.triple_product(level.matrix.whole(), &prolongator),
            });
            // Unless the level shrinks enough, second visits would make the cycle's cost grow too fast.
            let visits = match coarse.nrows() {
                ..=DIRECT_UNKNOWNS => 1,
                _ if is_given => parameters.first_visits,
                rows if 5 * rows <= 2 * unknowns => parameters.coarse_visits,
                _ => 1,
            };
            let image = image.filter(|_| level.matrix.unstored_product().is_none());
            let (prolongator, image) = (Rectangular::new(prolongator), image.map(Rectangular::new));
            level.transfer = Some(Transfer { prolongator, image, visits });
            let sweep = if is_polynomial { Sweep::Polynomial(None) } else { Sweep::Nodes };
            let patches = geometry.as_ref().map_or_else(Lists::new, |geometry| geometry.groups.clone());
            next = Some((LevelMatrix::Shared(Arc::new(coarse)), Relaxation { sweep, patches }));
        }
        levels.push(level);
    }
    Ok(levels)
}

/// PᵀAP, [raised above rounding](ROUNDING_MARGIN). A may come with its [factor](Hints::factor).
pub fn galerkin(
    matrix: &SparseMatrix,
    factor: Option<SparseMatrix>,
    prolongator: &SparseMatrix,
) -> SparseMatrix {
    raised_product(prolongator, &matrix.diagonal(), factor, |restrictor| {
        restrictor.triple_product(matrix, prolongator)
    })
}

/// As [`galerkin`], given A's diagonal and the way from Pᵀ to PᵀAP.
fn raised_product(
    prolongator: &SparseMatrix,
    diagonal: &[f64],
    factor: Option<SparseMatrix>,
    product: impl FnOnce(&SparseMatrix) -> SparseMatrix,
) -> SparseMatrix {
    let (mut coarse, mut margins) = match factor.map(|factor| factor.product(prolongator)) {
        Some(factor) => {
            let coarse = factor.transpose().product(&factor);
            let diagonal = coarse.diagonal();
            (coarse, diagonal)
        }
        None => {
            let restrictor = prolongator.transpose();
            (product(&restrictor), restrictor.weighted_row_squares(diagonal))
        }
    };
    margins.iter_mut().for_each(|margin| *margin *= ROUNDING_MARGIN);
    coarse.raise_diagonal(&margins);
    coarse
}

/// The graph in which aggregates grow [along lines](Coarsening::AlongLines), and the one in which their
/// functions spread.
///
/// A function spreads to what its own nodes find near: from a large aggregate into the small ones beside it,
/// and not from all those into the large one, which would couple them to each other.
pub(super) fn graphs_along_lines(geometry: &Geometry) -> [Lists; 2] {
    let near = geometry.near_neighbours();
    [geometry.lengthened(&mutual(&near)), near.transpose()]
}

/// Whether each node has some energy. An unknown with a zero diagonal stands for a zero column of the
/// prolongator above.
pub(super) fn active_nodes(matrix: &SparseMatrix, diagonal: &[f64]) -> Vec<bool> {
    let layout = matrix.row_layout();
    (0..layout.nodes()).map(|node| layout.range(node).any(|i| diagonal[i] > 0.0)).collect()
}

/// The prolongator of one aggregation step, if it coarsens. Moves the vectors and the geometry on to the coarse level.
fn aggregate(
    matrix: &SparseMatrix,
    parameters: &Parameters,
    near_null: &mut NearNull,
    geometry: &mut Option<Geometry>,
) -> Result<Option<SparseMatrix>> {
    // The smoother that bends the vectors must be local: one that solves for whole lines wipes them out.
    near_null.relax(matrix, &GaussSeidel::new(matrix)?);
    let diagonal = &matrix.diagonal();
    let (layout, active) = (matrix.row_layout(), active_nodes(matrix, diagonal));
    // The graph in which aggregates grow, and the one in which their functions spread.
    let (joining, spreading) = match (&*geometry, parameters.coarsening) {
        (Some(geometry), Coarsening::Isotropic) => {
            geometry.within_parts(geometry.near_neighbours(), Cow::Borrowed(&geometry.neighbours))
        }
        (Some(geometry), Coarsening::AlongLines) => {
            let [joining, spreading] = graphs_along_lines(geometry);
            geometry.within_parts(joining, Cow::Owned(spreading))
        }
        (None, _) => {
            let strong = strong_couplings(matrix);
            (strong.clone(), Cow::Owned(strong))
        }
    };
    let aggregates = Aggregates::new(&joining, &active);
    if aggregates.members.is_empty() {
        return Ok(None);
    }
    let supports = aggregates.within(&spreading, parameters.rings);
    let (tentative, coarse) = tentative(layout, diagonal, &aggregates, near_null, &supports);
    let prolongator = energy::minimize(matrix, tentative, &coarse, parameters.energy_steps)?;
    (*near_null, *geometry) = (coarse, geometry.as_ref().map(|geometry| geometry.coarsen(&aggregates)));
    Ok(Some(prolongator))
}
