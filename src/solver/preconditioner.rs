//! The approximate inverses that each choice of [`Blocks`] stands for.

use super::report::timed;
use super::saddle_point::BlockDiagonal;
use super::{Blocks, Discretization, recipe};
use crate::amg::Summary;
use crate::error::Result;
use crate::linalg::{Chebyshev, Diagonal, Factorization, Identity, Operator, SparseMatrix};
use crate::method::{Spaces, Target};

/// The relative error of the polynomial that stands for M⁻¹.
pub const MASS_ACCURACY: f64 = 0.15;

/// An approximate inverse, with its hierarchy if it is multigrid.
pub type Inverse<P> = (P, Option<Summary>);

/// The ε that the preconditioner is built for.
pub fn preconditioner_eps(blocks: Blocks, eps: f64) -> f64 {
    if blocks == Blocks::Poisson { 0.0 } else { eps }
}

/// For the ε-norm or the hybrid matrix.
pub fn for_energy<'a>(
    spaces: &Spaces,
    target: Target,
    matrix: &'a SparseMatrix,
    eps: f64,
    blocks: Blocks,
) -> Result<Inverse<Box<dyn Operator + 'a>>> {
    Ok(match blocks {
        Blocks::None => (Box::new(Identity(matrix.nrows())), None),
        Blocks::Jacobi => (Box::new(Diagonal::jacobi(matrix.diagonal())), None),
        Blocks::Exact => (Box::new(Factorization::new(matrix.nrows(), matrix.triplets())?), None),
        Blocks::Amg | Blocks::Poisson | Blocks::Constants => {
            let multigrid = recipe::multigrid(spaces, target, matrix, eps, blocks)?;
            let summary = multigrid.summary();
            (Box::new(multigrid), Some(summary))
        }
    })
}

/// For the mixed system, given its ε-norm.
pub fn for_saddle_point<'a>(
    discretization: &'a Discretization,
    norm_matrix: &'a SparseMatrix,
    eps: f64,
    blocks: Blocks,
    seconds: &mut f64,
) -> Result<Inverse<BlockDiagonal<'a>>> {
    let (spaces, mixed) = (&*discretization.spaces, discretization.blocks(&mut 0.0)?);
    let target = Target { numbering: &spaces.u, gradient_scale: None };
    let (norm, summary) = timed(seconds, || for_energy(spaces, target, norm_matrix, eps, blocks))?;
    let n = spaces.sigma.face_len();
    let faces: Box<dyn Operator> = match blocks {
        // The basis makes M's diagonal the identity.
        Blocks::None | Blocks::Jacobi => Box::new(Identity(n)),
        Blocks::Exact => Box::new(timed(seconds, || {
            Factorization::new(n, mixed.mass_triplets().filter(|entry| entry.0 < n))
        })?),
        _ => {
            let bounds = discretization.mass_bounds(seconds)?;
            Box::new(timed(seconds, || Chebyshev::new(mixed.face_mass(), bounds, MASS_ACCURACY)))
        }
    };
    Ok((BlockDiagonal { faces, bubbles: spaces.sigma.len() - n, norm }, summary))
}
