//! The ε-norm on V_h, in the form that the preconditioner is built from.

use std::sync::Arc;

use super::energy::{HybridEnergy, Inverse};
use super::plan::Plan;
use super::schur::SchurInverse;
use crate::error::Result;
use crate::linalg::SparseMatrix;
use crate::method::{FineSpace, Spaces};

pub enum EpsNorm<'a> {
    /// C + ε²H.
    Stored(Arc<SparseMatrix>),
    /// The hybrid form, whose Schur complement is the norm.
    Schur(HybridEnergy<'a>),
}

impl<'a> EpsNorm<'a> {
    pub fn inverse(&self, spaces: &Spaces, plan: &Plan<'a>) -> Result<Inverse<'a>> {
        match self {
            Self::Stored(matrix) => Inverse::of_stored(spaces, FineSpace::Virtual, matrix, plan),
            Self::Schur(hybrid) => {
                let Inverse { operator, facts } = hybrid.inverse(plan)?;
                Ok(Inverse { operator: Box::new(SchurInverse::new(hybrid.form.clone(), operator)), facts })
            }
        }
    }
}
