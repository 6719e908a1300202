//! Approximate inverses of the mass matrix.

use super::description::Polynomial;
use super::lumped::{self, Lumped, LumpedMass};
use super::multigrid::star_patches;
use crate::error::{Error, Result};
use crate::linalg::{
    Boxed, Chebyshev, Factorization, Identity, Lists, Operator, PatchInverses, Preconditioned, Rounded,
    UnitDiagonal,
};
use crate::method::cellwise::with_dimension;
use crate::method::{FaceMass, Mixed, Numbering, Spaces};

/// What a Chebyshev iteration for M is preconditioned by.
#[derive(Clone, Copy, PartialEq)]
pub enum MassSplitting {
    Diagonal,
    Patches,
    Lumped,
}

impl MassSplitting {
    /// The one for solves with M alone.
    pub fn usual_for(matrices: &Mixed) -> Self {
        match (&matrices.cellwise, matrices.is_factored) {
            (Some(_), _) => Self::Lumped,
            (None, true) => Self::Patches,
            (None, false) => Self::Diagonal,
        }
    }
}

/// What polynomials in M need, for every ε.
pub struct MassSetup {
    inner: Inner,
    /// An interval that holds the spectrum of M, after that.
    bounds: [f64; 2],
}

enum Inner {
    /// M's diagonal is the identity, so a step is one pass over this copy of a stored M.
    LeanCopy(Rounded),
    /// M's diagonal, which is the identity, for a factored M.
    Diagonal(Identity),
    Patches(PatchInverses),
    Lumped(Box<dyn Lumped>),
}

impl MassSetup {
    pub fn new(spaces: &Spaces, matrices: &Mixed, splitting: MassSplitting) -> Result<Self> {
        if let MassSplitting::Lumped = splitting {
            let mass =
                matrices.cellwise.as_ref().ok_or_else(|| Error::Invalid("M cannot be lumped here".into()))?;
            let lumped: Box<dyn Lumped> = with_dimension!(spaces.mesh.dim(), D, N => Box::new(LumpedMass::<D>::new::<N>(spaces, mass)?));
            return Ok(Self { inner: Inner::Lumped(lumped), bounds: lumped::bounds(spaces.mesh.dim()) });
        }
        let patches = || {
            let faces = Numbering::new(&spaces.mesh, spaces.mesh.face_count(), 1, 0);
            star_patches(spaces, &faces, &spaces.vertex_groups().lines)
        };
        let mass = &matrices.stored().face_mass;
        let inner = match (mass, matches!(splitting, MassSplitting::Patches)) {
            (FaceMass::Factored(_), false) => Inner::Diagonal(Identity(mass.dim())),
            (FaceMass::Stored { matrix, row_groups }, false) => {
                Inner::LeanCopy(Rounded::new(matrix.repeated(*row_groups)))
            }
            (_, true) => Inner::Patches(mass_on_patches(mass, &patches())?),
        };
        let bounds = match &inner {
            Inner::Patches(patches) => Chebyshev::spectral_bounds(mass, patches),
            _ => Chebyshev::spectral_bounds(mass, &Identity(mass.dim())),
        };
        Ok(Self { inner, bounds })
    }

    pub fn steps(&self, length: Polynomial) -> usize {
        match length {
            Polynomial::Steps(steps) => steps,
            Polynomial::Percent(error) => Chebyshev::steps_for(self.bounds, error / 100.0),
        }
    }

    /// The polynomial that stands for M⁻¹ on the face unknowns, for the matrices that this was set up with.
    pub fn polynomial<'a>(&'a self, matrices: &'a Mixed, length: Polynomial) -> Boxed<'a> {
        let (bounds, steps) = (self.bounds, self.steps(length));
        let inner: &dyn Operator = match &self.inner {
            Inner::Lumped(lumped) => return lumped.polynomial(steps),
            Inner::LeanCopy(copy) => return Box::new(Chebyshev::new(UnitDiagonal(copy), bounds, steps)),
            Inner::Diagonal(identity) => identity,
            Inner::Patches(patches) => patches,
        };
        Box::new(Chebyshev::new(Preconditioned::new(&matrices.stored().face_mass, inner), bounds, steps))
    }
}

/// The sum of M's inverses on patches of faces.
pub fn mass_on_patches(mass: &FaceMass, patches: &Lists) -> Result<PatchInverses> {
    match mass {
        FaceMass::Factored(gram) => PatchInverses::of_gram(gram, patches),
        FaceMass::Stored { matrix, row_groups } => PatchInverses::of_matrix(matrix, *row_groups, patches),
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
