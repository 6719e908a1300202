//! Approximate inverses of the mass matrix.

use super::options::{Blocks, Norm};
use super::plan::Plan;
use crate::error::Result;
use crate::linalg::{
    Boxed, Chebyshev, Factorization, Floor, Identity, Operator, PatchInverses, Preconditioned, Rounded,
    UnitDiagonal,
};
use crate::method::{FaceMass, Numbering, Spaces, star_patches};

/// The relative error of the polynomial that stands for M⁻¹.
pub const MASS_ACCURACY: f64 = 0.15;
/// The same where a step costs little beside the hybrid cycle.
const CLOSE_ACCURACY: f64 = 0.05;

/// What polynomials in M need, for every ε.
pub struct MassSetup {
    kind: Kind,
    /// An interval that holds the spectrum of M, after the patches if there are any.
    bounds: [f64; 2],
}

enum Kind {
    /// A stored M is well conditioned as it is.
    LeanCopy(Rounded),
    /// A factored M becomes so by the inverses around each vertex or line of vertices.
    Patches(PatchInverses),
}

impl MassSetup {
    pub fn new(spaces: &Spaces, mass: &FaceMass) -> Result<Self> {
        Ok(match mass {
            FaceMass::Stored { matrix, row_groups } => Self {
                bounds: Chebyshev::spectral_bounds(mass, &Identity(mass.dim())),
                kind: Kind::LeanCopy(Rounded::new(matrix.repeated(*row_groups))),
            },
            FaceMass::Factored(gram) => {
                let faces = Numbering::new(&spaces.mesh, spaces.mesh.face_count(), 1, 0);
                let patches =
                    PatchInverses::new(gram, &star_patches(&spaces.mesh, &faces, &spaces.quality.lines))?;
                Self { bounds: Chebyshev::spectral_bounds(mass, &patches), kind: Kind::Patches(patches) }
            }
        })
    }

    /// M⁻¹ to the given relative error.
    pub fn polynomial<'a>(&'a self, mass: &'a FaceMass, accuracy: f64) -> Chebyshev<'a> {
        match &self.kind {
            Kind::LeanCopy(copy) => Chebyshev::new(UnitDiagonal(copy), self.bounds, accuracy),
            Kind::Patches(patches) => {
                Chebyshev::new(Preconditioned::new(mass, patches), self.bounds, accuracy)
            }
        }
    }

    /// What the plan's [`Blocks`] stand for.
    pub fn inverse<'a>(&'a self, spaces: &Spaces, mass: &'a FaceMass, plan: &Plan) -> Result<Boxed<'a>> {
        Ok(match (plan.blocks, mass) {
            // The basis makes M's diagonal the identity.
            (Blocks::None | Blocks::Jacobi, _) => Box::new(Identity(mass.dim())),
            (Blocks::Exact, FaceMass::Factored(gram)) => Box::new(PatchInverses::whole(gram)?),
            (Blocks::Exact, FaceMass::Stored { .. }) => {
                let mut places = spaces.sigma.places(&spaces.mesh.dissection());
                places.truncate(mass.dim());
                Box::new(Factorization::new(places, mass.triplets())?)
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
