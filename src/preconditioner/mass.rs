//! Approximate inverses of the mass matrix.

use super::description::Polynomial;
use super::lumped::LumpedInverse;
use super::multigrid::star_patches;
use super::polynomial::{Patched, PatchedPolynomial};
use crate::error::{Error, Result};
use crate::linalg::{Boxed, Chebyshev, Factorization, Identity, Lists, Operator, Patches, Steps};
use crate::method::cellwise::with_dimension;
use crate::method::{FaceMass, LeadingMass, Mixed, Numbering, Spaces};

/// The kinds of [`Mass`](super::Mass) that are a Chebyshev iteration.
#[derive(Clone, Copy, PartialEq)]
pub enum MassSplitting {
    Lines,
    Diagonal,
    Patches,
    Lumped,
}

/// What polynomials in M need, for every ε.
pub enum MassSetup {
    Rounded(Box<Patched>),
    /// A preconditioner in double precision, and an interval that holds the spectrum of M after it.
    Exact(Boxed<'static>, [f64; 2]),
}

impl MassSetup {
    pub fn new(spaces: &Spaces, matrices: &Mixed, splitting: MassSplitting) -> Result<Self> {
        let (mass, dim) = (LeadingMass(matrices, spaces.sigma.face_len()), spaces.mesh.dim());
        let inner: Boxed = match splitting {
            MassSplitting::Lines => {
                return matrices
                    .with_face_mass(|mass| Patched::of_mass(spaces, mass))
                    .map(|it| Self::Rounded(Box::new(it)));
            }
            MassSplitting::Lumped => {
                let mass = matrices
                    .cellwise
                    .as_deref()
                    .ok_or_else(|| Error::Invalid("M cannot be lumped here".into()))?;
                let inverse = with_dimension!(dim, D, N => LumpedInverse::new::<D, N>(spaces, mass)?);
                return Ok(Self::Exact(Box::new(inverse), [1.0, dim as f64 + 2.0]));
            }
            MassSplitting::Diagonal => Box::new(Identity(mass.dim())),
            MassSplitting::Patches => {
                let faces = Numbering::new(&spaces.mesh, spaces.mesh.face_count(), 1, 0);
                let patches = star_patches(spaces, &faces, &spaces.vertex_groups().lines);
                Box::new(matrices.with_face_mass(|mass| mass_on_patches(mass, &patches))?)
            }
        };
        let bounds = Chebyshev::bounds(&mass, &*inner);
        Ok(Self::Exact(inner, bounds))
    }

    pub fn steps(&self, length: Polynomial) -> Steps {
        let bounds = match self {
            Self::Rounded(patched) => patched.bounds,
            Self::Exact(_, bounds) => *bounds,
        };
        match length {
            Polynomial::Steps(count) => Steps::Inverting { bounds, count },
            Polynomial::Percent(error) => Steps::for_accuracy(bounds, error / 100.0),
        }
    }

    /// The polynomial that stands for M⁻¹ on the face unknowns, for the matrices that this was set up with.
    pub fn polynomial<'a>(&'a self, matrices: &'a Mixed, length: Polynomial) -> Boxed<'a> {
        match self {
            Self::Rounded(patched) => Box::new(PatchedPolynomial(patched, self.steps(length))),
            Self::Exact(inner, _) => {
                Box::new(Chebyshev::new(LeadingMass(matrices, inner.dim()), &**inner, self.steps(length)))
            }
        }
    }
}

/// The sum of M's inverses on patches of faces.
pub fn mass_on_patches(mass: &FaceMass, patches: &Lists) -> Result<Patches> {
    let (matrix, row_groups) = mass.one_group();
    Patches::exact(matrix, row_groups, patches)
}

pub fn exact_inverse(spaces: &Spaces, mass: &FaceMass) -> Result<Boxed<'static>> {
    if let FaceMass::Factored(gram) = mass {
        return Ok(Box::new(Patches::whole(gram, gram.components)?));
    }
    let mut places = spaces.sigma.places(&spaces.mesh.dissection());
    places.truncate(mass.dim());
    Ok(Box::new(Factorization::new(places, mass.triplets())?))
}
