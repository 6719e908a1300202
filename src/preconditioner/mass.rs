//! Approximate inverses of the mass matrix.

use super::description::Polynomial;
use super::multigrid::star_patches;
use crate::error::Result;
use crate::linalg::{
    Boxed, Chebyshev, Factorization, Identity, Operator, PatchInverses, Preconditioned, Rounded, UnitDiagonal,
};
use crate::method::{FaceMass, Numbering, Spaces};

/// What polynomials in M need, for every ε.
pub struct MassSetup {
    splitting: Splitting,
    /// An interval that holds the spectrum of M, after the patches if there are any.
    bounds: [f64; 2],
}

enum Splitting {
    /// M's diagonal is the identity, so a step is one pass over this copy of a stored M.
    LeanCopy(Rounded),
    /// The same diagonal, for a factored M.
    Diagonal(Identity),
    Patches(PatchInverses),
}

impl MassSetup {
    pub fn new(spaces: &Spaces, mass: &FaceMass, has_patches: bool) -> Result<Self> {
        let patches = || {
            let faces = Numbering::new(&spaces.mesh, spaces.mesh.face_count(), 1, 0);
            star_patches(&spaces.mesh, &faces, &spaces.vertex_groups().lines)
        };
        let splitting = match (mass, has_patches) {
            (FaceMass::Factored(_), false) => Splitting::Diagonal(Identity(mass.dim())),
            (FaceMass::Factored(gram), true) => Splitting::Patches(PatchInverses::of_gram(gram, &patches())?),
            (FaceMass::Stored { matrix, row_groups }, false) => {
                Splitting::LeanCopy(Rounded::new(matrix.repeated(*row_groups)))
            }
            (FaceMass::Stored { matrix, row_groups }, true) => {
                Splitting::Patches(PatchInverses::of_matrix(matrix, *row_groups, &patches())?)
            }
        };
        let bounds = match &splitting {
            Splitting::Patches(patches) => Chebyshev::spectral_bounds(mass, patches),
            _ => Chebyshev::spectral_bounds(mass, &Identity(mass.dim())),
        };
        Ok(Self { splitting, bounds })
    }

    /// The polynomial that stands for M⁻¹.
    pub fn polynomial<'a>(&'a self, mass: &'a FaceMass, length: Polynomial) -> Chebyshev<'a> {
        let steps = match length {
            Polynomial::Steps(steps) => steps,
            Polynomial::Percent(error) => Chebyshev::steps_for(self.bounds, error / 100.0),
        };
        let inner: &dyn Operator = match &self.splitting {
            Splitting::LeanCopy(copy) => return Chebyshev::new(UnitDiagonal(copy), self.bounds, steps),
            Splitting::Diagonal(identity) => identity,
            Splitting::Patches(patches) => patches,
        };
        Chebyshev::new(Preconditioned::new(mass, inner), self.bounds, steps)
    }
}

pub fn exact_inverse(spaces: &Spaces, mass: &FaceMass) -> Result<Boxed<'static>> {
    if let FaceMass::Factored(gram) = mass {
        return Ok(Box::new(PatchInverses::of_gram(gram, &PatchInverses::whole(gram.layout()))?));
    }
    let mut places = spaces.sigma.places(&spaces.mesh.dissection());
    places.truncate(mass.dim());
    Ok(Box::new(Factorization::new(places, mass.triplets())?))
}
