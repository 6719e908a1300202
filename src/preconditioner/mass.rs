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
    General(Boxed<'static>),
}

impl MassSetup {
    pub fn new(spaces: &Spaces, mass: &FaceMass, has_patches: bool) -> Result<Self> {
        let patches = || {
            let faces = Numbering::new(&spaces.mesh, spaces.mesh.face_count(), 1, 0);
            star_patches(&spaces.mesh, &faces, &spaces.vertex_groups().lines)
        };
        let inner: Boxed = match mass {
            _ if !has_patches => Box::new(Identity(mass.dim())),
            FaceMass::Factored(gram) => Box::new(PatchInverses::of_gram(gram, &patches())?),
            FaceMass::Stored { matrix, row_groups } => {
                Box::new(PatchInverses::of_matrix(matrix, *row_groups, &patches())?)
            }
        };
        let bounds = Chebyshev::spectral_bounds(mass, &*inner);
        let splitting = match mass {
            FaceMass::Stored { matrix, row_groups } if !has_patches => {
                Splitting::LeanCopy(Rounded::new(matrix.repeated(*row_groups)))
            }
            _ => Splitting::General(inner),
        };
        Ok(Self { splitting, bounds })
    }

    /// The polynomial that stands for M⁻¹.
    pub fn polynomial<'a>(&'a self, mass: &'a FaceMass, length: Polynomial) -> Chebyshev<'a> {
        let steps = match length {
            Polynomial::Steps(steps) => steps,
            Polynomial::Percent(error) => Chebyshev::steps_for(self.bounds, error / 100.0),
        };
        match &self.splitting {
            Splitting::LeanCopy(copy) => Chebyshev::new(UnitDiagonal(copy), self.bounds, steps),
            Splitting::General(inner) => {
                Chebyshev::new(Preconditioned::new(mass, &**inner), self.bounds, steps)
            }
        }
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
