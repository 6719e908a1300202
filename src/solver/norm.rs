//! The ε-norm on V_h, in the form that the preconditioner is built from.

use super::energy::{HybridEnergy, Inverse};
use super::plan::Plan;
use super::schur::SchurInverse;
use crate::error::Result;
use crate::linalg::SparseMatrix;
use crate::method::{Spaces, Target};

pub enum EpsNorm<'a> {
    /// C + ε²H.
    Stored(SparseMatrix),
    /// The hybrid form, whose Schur complement is the norm.
    Schur(Box<HybridEnergy<'a>>),
}

impl EpsNorm<'_> {
    pub fn inverse(&self, spaces: &Spaces, plan: &Plan) -> Result<Inverse<'_>> {
        match self {
            Self::Stored(matrix) => Inverse::of_stored(
                spaces,
                Target { numbering: &spaces.u, gradient_scale: None },
                matrix,
                plan,
            ),
            Self::Schur(hybrid) => {
                let Inverse { operator, facts } = hybrid.inverse(plan)?;
                Ok(Inverse { operator: Box::new(SchurInverse::new(&hybrid.form, operator)), facts })
            }
        }
    }
}
