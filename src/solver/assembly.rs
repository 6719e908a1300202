//! What serves every ε and every load, assembled when it is first needed.

use std::sync::Arc;

use super::choose::{Plan, factors_mass, is_mixed_cellwise};
use super::iteration::{Kept, Monitor};
use super::memory::{check_lean_size, check_size};
use super::options::Options;
use crate::amg::ROUNDING_MARGIN;
use crate::error::{Error, Result};
use crate::lazy::Lazy;
use crate::linalg::{Lists, SparseMatrix};
use crate::method::{self, Hybrid, Mixed, Spaces};
use crate::preconditioner::{MassSetup, MassSplitting, Norm};

pub struct Assembly {
    pub spaces: Arc<Spaces>,
    matrices: Kept<Mixed>,
    paper_seminorm: Kept<SparseMatrix>,
    /// A setup for each splitting.
    mass_setup: [Kept<MassSetup>; 4],
    refined: Lazy<Box<Refined>>,
}

/// The assembly of one element and model on the mesh refined once.
pub struct Refined {
    pub assembly: Assembly,
    /// For each coarse cell, the fine cells in it.
    pub children: Lists,
}

impl Assembly {
    pub fn new(spaces: impl Into<Arc<Spaces>>) -> Self {
        let (matrices, paper_seminorm, mass_setup, refined) = Default::default();
        Self { spaces: spaces.into(), matrices, paper_seminorm, mass_setup, refined }
    }

    pub fn refined(&self) -> Result<&Refined> {
        let refine = || {
            let mesh = &self.spaces.mesh;
            let (fine, parents) = mesh.clone().refined_with_parents()?;
            let children = Lists::group(mesh.cell_count(), || parents.iter().copied().zip(0..));
            Ok(Box::new(Refined { assembly: Self::new(self.spaces.on(fine)?), children }))
        };
        self.refined.try_get(refine).map(|refined| &**refined)
    }

    /// M, B and C.
    pub fn matrices(&self, monitor: &Monitor) -> Result<&Mixed> {
        monitor.share(&self.matrices, || {
            let model = &self.spaces.model;
            Options::default().for_model(model).check_model(model)?;
            let is_cellwise = is_mixed_cellwise(&self.spaces);
            let check = if is_cellwise { check_lean_size } else { check_size };
            check(&self.spaces, &Options::default())?;
            Mixed::assemble(&self.spaces, is_cellwise, factors_mass(&self.spaces))
        })
    }

    pub fn mass_setup(
        &self,
        matrices: &Mixed,
        splitting: MassSplitting,
        monitor: &Monitor,
    ) -> Result<&MassSetup> {
        monitor
            .share(&self.mass_setup[splitting as usize], || MassSetup::new(&self.spaces, matrices, splitting))
    }

    pub fn hybrid(&self, eps: f64, plan: &Plan) -> Arc<Hybrid> {
        Arc::new(Hybrid::assemble(&self.spaces, eps, rounding_margin(plan)))
    }

    /// C + ε²H, but for [negligible couplings](Mixed::lifted_norm).
    pub fn norm_matrix(
        &self,
        matrices: &Mixed,
        eps: f64,
        norm: Norm,
        negligible: f64,
        monitor: &Monitor,
    ) -> Result<SparseMatrix> {
        match norm {
            // One sparse product costs little more than a copy would, so this one is not worth its memory.
            Norm::Lifted => Ok(matrices.lifted_norm(eps, negligible)),
            Norm::Paper => {
                let seminorm =
                    monitor.share(&self.paper_seminorm, || Ok(method::paper_seminorm(&self.spaces)))?;
                let mut matrix = seminorm.duplicate();
                matrix.combine(eps * eps, 1.0, &matrices.stored().c);
                Ok(matrix)
            }
            Norm::Schur => {
                let refusal =
                    "the schur norm is dense, and has no matrix; use lifted or paper, or the hybrid matrix";
                Err(Error::Invalid(refusal.to_owned()))
            }
        }
    }
}

/// The share of its diagonal that keeps a stored matrix positive definite, if the plan fears that rounding might not.
pub fn rounding_margin(plan: &Plan) -> f64 {
    if plan.false_energy.is_some() { ROUNDING_MARGIN } else { 0.0 }
}
