//! Approximate inverses of the mass matrix.

use super::plan::Plan;
use super::{Blocks, Norm};
use crate::error::Result;
use crate::linalg::{
    Chebyshev, Factorization, Floor, Identity, Operator, PatchInverses, Preconditioned, UnitDiagonal,
};
use crate::mesh::Islands;
use crate::method::{FaceMass, Numbering, Spaces, star_patches};

/// The relative error of the polynomial that stands for M⁻¹.
pub const MASS_ACCURACY: f64 = 0.15;
/// The same where a step costs little beside the hybrid cycle.
const CLOSE_ACCURACY: f64 = 0.05;

/// What polynomials in M need, for every ε.
pub struct MassSetup {
    /// On thin cells, the inverses around each vertex or line of vertices, which make M well conditioned.
    patches: Option<PatchInverses>,
    /// An interval that holds the spectrum of M, after the patches if there are any.
    bounds: [f64; 2],
}

impl MassSetup {
    pub fn new(spaces: &Spaces, mass: &FaceMass) -> Result<Self> {
        let FaceMass::Factored(gram) = mass else {
            return Ok(Self {
                patches: None,
                bounds: Chebyshev::spectral_bounds(mass, &Identity(mass.dim())),
            });
        };
        let mesh = &spaces.mesh;
        let groups = mesh.vertex_groups(&spaces.quality.shapes, Islands::Apart);
        let patches = PatchInverses::new(
            gram,
            &star_patches(mesh, &Numbering::new(mesh, mesh.face_count(), 1, 0), &groups),
        )?;
        Ok(Self { bounds: Chebyshev::spectral_bounds(mass, &patches), patches: Some(patches) })
    }

    /// M⁻¹ to the given relative error.
    pub fn polynomial<'a>(&'a self, mass: &'a FaceMass, accuracy: f64) -> Chebyshev<'a> {
        match (mass, &self.patches) {
            (_, Some(patches)) => Chebyshev::new(Preconditioned::new(mass, patches), self.bounds, accuracy),
            (FaceMass::Stored { matrix, copies }, None) => {
                Chebyshev::new(UnitDiagonal::new(matrix.repeated(*copies)), self.bounds, accuracy)
            }
            (FaceMass::Factored(_), None) => unreachable!("a factored mass matrix has patches"),
        }
    }

    /// What the plan's [`Blocks`] stand for.
    pub fn inverse<'a>(&'a self, mass: &'a FaceMass, plan: &Plan) -> Result<Box<dyn Operator + 'a>> {
        Ok(match (plan.blocks, mass) {
            // The basis makes M's diagonal the identity.
            (Blocks::None | Blocks::Jacobi, _) => Box::new(Identity(mass.dim())),
            (Blocks::Exact, FaceMass::Factored(gram)) => Box::new(PatchInverses::whole(gram)?),
            (Blocks::Exact, FaceMass::Stored { .. }) => {
                Box::new(Factorization::new(mass.dim(), mass.triplets())?)
            }
            (_, FaceMass::Stored { .. }) if plan.norm == Norm::Schur => {
                Box::new(self.polynomial(mass, CLOSE_ACCURACY))
            }
            _ => Box::new(self.polynomial(mass, MASS_ACCURACY)),
        })
    }
}

/// How a solve with M tells that it has reached rounding.
pub fn floor_of(mass: &FaceMass) -> Floor {
    match mass {
        FaceMass::Stored { .. } => Floor::Either,
        FaceMass::Factored(_) => Floor::Observed,
    }
}
