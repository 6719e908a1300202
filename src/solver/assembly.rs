//! What serves every ε and every load, assembled when it is first needed.

use std::sync::Arc;

use super::choose::{Plan, factors_mass};
use super::iteration::{Kept, Monitor};
use super::memory::check_size;
use super::options::Options;
use crate::amg::ROUNDING_MARGIN;
use crate::error::{Error, Result};
use crate::lazy::Lazy;
use crate::linalg::{Lists, SparseMatrix};
use crate::method::{self, Hybrid, Mixed, Spaces};
use crate::preconditioner::{MassSetup, Norm};

pub struct Assembly {
    pub spaces: Arc<Spaces>,
    matrices: Kept<Mixed>,
    paper_seminorm: Kept<SparseMatrix>,
    /// Without patches, and with them.
    mass_setup: [Kept<MassSetup>; 2],
    refined: Lazy<Box<Refined>>,
}

/// The same element and model on the mesh refined once.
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
            let Spaces { mesh, reference, model, .. } = &*self.spaces;
            let (fine, parents) = mesh.clone().refined_with_parents()?;
            let children = Lists::group(mesh.cell_count(), || parents.iter().copied().zip(0..));
            Ok(Box::new(Refined {
                assembly: Self::new(Spaces::new(fine, reference.element, model)?),
                children,
            }))
        };
        self.refined.try_get(refine).map(|refined| &**refined)
    }

    /// M, B and C.
    pub fn matrices(&self, monitor: &Monitor) -> Result<&Mixed> {
        monitor.share(&self.matrices, || {
            let model = &self.spaces.model;
            Options::default().for_model(model).check_model(model)?;
            check_size(&self.spaces, &Options::default())?;
            Mixed::assemble(&self.spaces, factors_mass(&self.spaces))
        })
    }

    pub fn mass_setup(&self, matrices: &Mixed, has_patches: bool, monitor: &Monitor) -> Result<&MassSetup> {
        let set_up = || MassSetup::new(&self.spaces, &matrices.face_mass, has_patches);
        monitor.share(&self.mass_setup[usize::from(has_patches)], set_up)
    }

    /// The hybrid form, [raised above rounding](raise_above_rounding).
    pub fn hybrid(&self, eps: f64, plan: &Plan) -> Arc<Hybrid<'_>> {
        let mut hybrid = Hybrid::assemble(&self.spaces, eps);
        raise_above_rounding(Arc::make_mut(&mut hybrid.matrix), plan);
        Arc::new(hybrid)
    }

    /// C + ε²H.
    pub fn norm_matrix(
        &self,
        matrices: &Mixed,
        eps: f64,
        norm: Norm,
        monitor: &Monitor,
    ) -> Result<SparseMatrix> {
        let mut matrix = match norm {
            // One sparse product costs little more than a copy would, so this one is not worth its memory.
            Norm::Lifted => matrices.lifted_seminorm(),
            Norm::Paper => {
                monitor.share(&self.paper_seminorm, || Ok(method::paper_seminorm(&self.spaces)))?.duplicate()
            }
            Norm::Schur => {
                let refusal =
                    "the schur norm is dense, and has no matrix; use lifted or paper, or the hybrid matrix";
                return Err(Error::Invalid(refusal.to_owned()));
            }
        };
        matrix.combine(eps * eps, 1.0, &matrices.c);
        Ok(matrix)
    }
}

/// Keeps a matrix positive definite, if the plan fears that rounding might not.
pub fn raise_above_rounding(matrix: &mut SparseMatrix, plan: &Plan) {
    if plan.false_energy.is_some() {
        let margins: Vec<f64> = matrix.diagonal().iter().map(|entry| ROUNDING_MARGIN * entry).collect();
        matrix.raise_diagonal(&margins);
    }
}
