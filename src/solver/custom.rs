//! The parts of a preconditioner that the caller supplies.

use std::sync::Arc;

use super::recipe::Recipe;
use crate::amg::Smoother;
use crate::linalg::{Operator, SparseMatrix};

type SmootherMaker<'a> = dyn Fn(usize, &SparseMatrix) -> Option<Box<dyn Smoother>> + Send + Sync + 'a;

#[derive(Clone, Default)]
pub struct Custom<'a> {
    pub mass_inverse: Option<&'a dyn Operator>,
    pub norm_inverse: Option<&'a dyn Operator>,
    pub hybrid_inverse: Option<&'a dyn Operator>,
    pub recipe: Option<Recipe>,
    pub smoothers: Option<Arc<SmootherMaker<'a>>>,
}

impl Custom<'_> {
    /// Whether the caller's operator stands where the multigrid would.
    pub fn replaces_multigrid(&self) -> bool {
        self.norm_inverse.is_some() || self.hybrid_inverse.is_some()
    }

    pub fn changes_multigrid(&self) -> bool {
        self.recipe.is_some() || self.smoothers.is_some()
    }

    /// Whether the preconditioner runs the caller's code, so that nothing is known of it.
    pub fn has_code(&self) -> bool {
        self.mass_inverse.is_some() || self.replaces_multigrid() || self.smoothers.is_some()
    }

    /// What was supplied, in words.
    pub fn describe(&self) -> impl Iterator<Item = String> {
        let parts = [
            ("inverse of the mass matrix", self.mass_inverse.is_some()),
            ("inverse of the norm", self.norm_inverse.is_some()),
            ("inverse of the hybrid matrix", self.hybrid_inverse.is_some()),
            ("smoothers", self.smoothers.is_some()),
        ];
        parts
            .into_iter()
            .filter(|(_, is_given)| *is_given)
            .map(|(part, _)| format!("{part}: given by the caller"))
    }
}
