//! The parts of a preconditioner that the caller supplies.

use std::sync::Arc;

use super::description::{OwnPart, Recipe};
use crate::amg::Smoother;
use crate::error::{Result, ensure};
use crate::linalg::{Operator, SparseMatrix};
use crate::method::{Hybrid, Spaces};

type SmootherMaker<'a> = dyn Fn(usize, &SparseMatrix) -> Option<Box<dyn Smoother>> + Send + Sync + 'a;

#[derive(Clone, Default)]
pub struct Own<'a> {
    pub mass_inverse: Option<&'a dyn Operator>,
    pub norm_inverse: Option<&'a dyn Operator>,
    pub hybrid_inverse: Option<&'a dyn Operator>,
    pub recipe: Option<Recipe>,
    pub smoothers: Option<Arc<SmootherMaker<'a>>>,
}

impl Own<'_> {
    /// The parts that run the caller's code, of which nothing is known.
    pub fn parts(&self) -> Vec<OwnPart> {
        let parts = [
            self.mass_inverse.map(|_| OwnPart::MassInverse),
            self.norm_inverse.map(|_| OwnPart::NormInverse),
            self.hybrid_inverse.map(|_| OwnPart::HybridInverse),
            self.smoothers.as_ref().map(|_| OwnPart::Smoothers),
        ];
        parts.into_iter().flatten().collect()
    }

    pub fn check_sizes(&self, spaces: &Spaces) -> Result<()> {
        for (name, inverse, size) in [
            ("mass matrix", self.mass_inverse, spaces.sigma.len()),
            ("norm", self.norm_inverse, spaces.u.len()),
            ("hybrid matrix", self.hybrid_inverse, Hybrid::numbering(spaces).len()),
        ] {
            let Some(inverse) = inverse else { continue };
            let given = inverse.dim();
            ensure!(inverse.is_square(), Invalid, "the inverse of the {name} is not square");
            ensure!(given == size, Invalid, "the inverse of the {name} has size {given}, not {size}");
        }
        Ok(())
    }
}
