//! From a description to an operator.

use std::sync::Arc;

use super::description::{Blocks, Mass, Norm, Preconditioner};
use super::mass::{MassSetup, exact_inverse};
use super::multigrid::FineSpace;
use super::own::Own;
use super::schur::SchurInverse;
use crate::amg::{LevelMatrix, Multigrid, Smoothers};
use crate::error::Result;
use crate::linalg::{
    Boxed, Diagonal, Factorization, Identity, Operator, Patches, Pointer, SparseMatrix, vector,
};
use crate::method::{Hybrid, Mixed, Spaces};

/// The positive definite matrix that the second block inverts.
pub enum Energy<'a> {
    /// C + ε²H on V_h.
    Stored(Arc<SparseMatrix>),
    /// The hybrid form, for its own sake or for its Schur complement.
    Hybrid {
        form: Arc<Hybrid>,
        /// Whether rounding shows in its stored matrix.
        is_spoilt: bool,
    },
    /// None: the caller has given the whole block.
    Inverted(&'a dyn Operator),
}

/// ```text
/// [ mass           ]   for M on the face unknowns of Σ_h, or on all if it is the caller's
/// [        I       ]   for M on the rest, which are orthonormal bubbles
/// [         θ norm ]   for C + ε²H
/// ```
///
/// For the hybrid form it is the last block alone.
pub struct BlockDiagonal<'a> {
    pub mass: Boxed<'a>,
    bubbles: usize,
    pub norm: Boxed<'a>,
    theta: f64,
    /// The hierarchy within `norm`.
    pub multigrid: Option<Arc<Multigrid<'static>>>,
    /// The steps of the Chebyshev iteration that is `mass`.
    pub mass_steps: Option<usize>,
}

/// Builds what is described. The mixed form gives its M, with the setup that the described polynomial needs.
pub fn build<'a>(
    described: &Preconditioner,
    own: &Own<'a>,
    spaces: &Spaces,
    energy: Energy<'a>,
    mass: Option<(&'a Mixed, &'a MassSetup)>,
) -> Result<BlockDiagonal<'a>> {
    let mut multigrid = None;
    let mut keep = |built: Multigrid<'static>| -> Boxed<'a> {
        Box::new(Pointer(multigrid.insert(Arc::new(built)).clone()))
    };
    let given: Smoothers = own.smoothers.as_deref().map(|make| make as _);
    let without_multigrid = |fine: FineSpace, matrix: &SparseMatrix| -> Result<Boxed<'a>> {
        Ok(match described.blocks {
            Some(Blocks::Exact) => Box::new(Factorization::new(fine.places(spaces), matrix.triplets())?),
            Some(Blocks::Cholesky) => Box::new(Patches::whole(matrix, 1)?),
            Some(Blocks::Jacobi) => Box::new(Diagonal::jacobi(matrix.diagonal())),
            _ => Box::new(Identity(matrix.nrows())),
        })
    };
    let norm: Boxed = match (energy, described.recipe) {
        (Energy::Inverted(given), _) => Box::new(Pointer(given)),
        (Energy::Stored(matrix), None) => without_multigrid(FineSpace::Virtual, &matrix)?,
        (Energy::Stored(matrix), Some(recipe)) => {
            keep(recipe.build(spaces, FineSpace::Virtual, LevelMatrix::Shared(matrix), None, given)?)
        }
        (Energy::Hybrid { form: hybrid, is_spoilt }, recipe) => {
            let on_faces: Boxed = match (own.hybrid_inverse, described.blocks, recipe) {
                (Some(given), ..) => Box::new(Pointer(given)),
                (_, Some(Blocks::Qr), _) => Box::new(Patches::whole(&hybrid.factored(), 1)?),
                (.., Some(recipe)) => {
                    // If rounding has spoilt the stored matrix, the first coarse one comes from its factor.
                    let (matrix, factor) =
                        (LevelMatrix::Shared(hybrid.clone()), is_spoilt.then(|| hybrid.factored().factor));
                    keep(recipe.build(spaces, FineSpace::of_hybrid(&hybrid), matrix, factor, given)?)
                }
                (.., None) => without_multigrid(FineSpace::of_hybrid(&hybrid), hybrid.matrix())?,
            };
            match described.norm {
                Some(Norm::Schur) => Box::new(SchurInverse::new(hybrid, on_faces)),
                _ => on_faces,
            }
        }
    };

    let mut mass_steps = None;
    let inverse: Boxed = match (mass, described.mass) {
        (None, _) => Box::new(Identity(0)),
        _ if let Some(given) = own.mass_inverse => Box::new(Pointer(given)),
        (Some((mass, _)), Some(Mass::Exact)) => exact_inverse(spaces, &mass.stored().face_mass)?,
        (
            Some((mass, setup)),
            Some(
                Mass::Lines(length) | Mass::Chebyshev(length) | Mass::Patches(length) | Mass::Lumped(length),
            ),
        ) => {
            mass_steps = Some(setup.steps(length).count());
            setup.polynomial(mass, length)
        }
        (Some(_), _) => Box::new(Identity(spaces.sigma.face_len())),
    };
    let bubbles = mass.map_or(0, |_| spaces.sigma.len() - inverse.dim());
    let theta = described.theta.unwrap_or(1.0);
    Ok(BlockDiagonal { mass: inverse, bubbles, norm, theta, multigrid, mass_steps })
}

impl Operator for BlockDiagonal<'_> {
    fn dim(&self) -> usize {
        self.mass.dim() + self.bubbles + self.norm.dim()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        let (mass, sigma) = (self.mass.dim(), self.mass.dim() + self.bubbles);
        self.mass.apply(&x[..mass], &mut y[..mass]);
        vector::scale_into(1.0, &x[mass..sigma], &mut y[mass..sigma]);
        self.norm.apply(&x[sigma..], &mut y[sigma..]);
        if self.theta != 1.0 {
            vector::update(&mut y[sigma..], [], |y, []| *y *= self.theta);
        }
    }
}
