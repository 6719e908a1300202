//! Refusing options that do not go together, or with the element or the model.

use super::{Formulation, Options, Solver};
use crate::element::Element;
use crate::error::{Error, Result, ensure};
use crate::method::{Model, Property};
use crate::options::name_of;
use crate::preconditioner::{Blocks, Mass, Norm};

impl Options {
    /// Checks that the model is offered with these options, which are [for it](Self::for_model).
    pub(crate) fn check_model(&self, model: &Model) -> Result<()> {
        let has_factors =
            self.chosen_solver() == Solver::Direct || self.blocks.is_some_and(Blocks::is_factorization);
        let refusal = match self.formulation {
            _ if self.is_for_modes() && model.is_variant() => {
                "modes are offered with full stress and the virtual space"
            }
            Formulation::Mixed | Formulation::WeakGalerkin | Formulation::FirstOrder
                if model.is_symmetric() =>
            {
                "symmetric stress is offered with --formulation hybrid only"
            }
            Formulation::Hybrid | Formulation::FirstOrder if model.is_lagrange() => {
                "the lagrange space is offered with --formulation mixed or weak-galerkin only"
            }
            Formulation::FirstOrder if model.plate || !model.boundary.is_all_clamped() => {
                "the first-order formulation is for the clamped problem with its Laplacian; plates and other boundary \
                 conditions are offered with mixed, weak-galerkin and hybrid"
            }
            _ if model.is_variant() && (!has_factors || self.spectrum) => {
                "symmetric stress and the lagrange space have no multigrid and no spectrum; they are offered with \
                 --solver direct, or with --blocks exact"
            }
            _ if model.is_lagrange()
                && (self.norm == Some(Norm::Schur) || self.blocks == Some(Blocks::Qr)) =>
            {
                "the lagrange space is offered with --norm lifted or paper only, and without --blocks qr"
            }
            _ if model.is_lagrange() && (self.estimate || self.adapt.is_some()) => {
                "the estimate and adaptivity are offered with the virtual space; the lagrange space has no jumps to show \
                 its error"
            }
            _ if model.plate && self.blocks == Some(Blocks::Poisson) => {
                "a plate has no Laplacian for --blocks poisson; it is offered with all other blocks"
            }
            _ => return self.check_material(model),
        };
        Err(Error::Invalid(refusal.to_owned()))
    }

    /// Checks that the model's free edges and coefficients are offered with these options.
    pub(crate) fn check_material(&self, model: &Model) -> Result<()> {
        let (has_free, norm) = (model.boundary.names_free(), self.norm.filter(|_| self.is_mixed()));
        let refusal = match () {
            () if self.formulation == Formulation::FirstOrder && !model.has_usual_material() => {
                "Poisson's ratio and coefficients are offered with --formulation mixed, weak-galerkin and hybrid"
            }
            () if has_free && norm.is_some_and(|norm| norm != Norm::Schur) => {
                "free edges are offered with --norm schur only; the others may vanish on the edges' own unknowns"
            }
            () if norm == Some(Norm::Paper) && model.constant(Property::Rigidity) != Some(1.0) => {
                "--norm paper has no place for a rigidity; use lifted or schur"
            }
            () if self.blocks == Some(Blocks::Poisson)
                && (has_free || model.constant(Property::Tension).is_none_or(|it| it == 0.0)) =>
            {
                "--blocks poisson needs a constant tension and no free edge; all other blocks are offered"
            }
            () => return Ok(()),
        };
        Err(Error::Invalid(refusal.to_owned()))
    }

    pub(crate) fn check_dimension(&self, dim: usize) -> Result<()> {
        for (flag, is_given) in [("--double-mesh", self.double_mesh), ("--adapt", self.adapt.is_some())] {
            ensure!(
                !is_given || dim <= 3,
                Invalid,
                "{flag} needs a mesh that can be refined, and only 2D and 3D meshes can"
            );
        }
        Ok(())
    }

    fn check_for_modes(&self) -> Result<()> {
        if !self.is_for_modes() {
            ensure!(
                self.solver != Some(Solver::Lobpcg),
                Invalid,
                "lobpcg finds modes; give it to `bilap modes`, or with a count"
            );
            return Ok(());
        }
        let solver = format!("solver {}", name_of(&self.chosen_solver()));
        let others = [
            ("formulation first-order", self.formulation == Formulation::FirstOrder),
            (&solver, self.chosen_solver() != Solver::Lobpcg),
            ("norm", self.norm.is_some()),
            ("mass", self.mass.is_some()),
            ("theta", self.theta.is_some()),
            ("spectrum", self.spectrum),
            ("double-mesh", self.double_mesh),
            ("repeats", self.repeats > Some(1)),
            ("estimate", self.estimate),
            ("adapt", self.adapt.is_some()),
        ];
        match others.into_iter().find(|(_, is_given)| *is_given) {
            Some((flag, _)) => Err(Error::Invalid(format!(
                "--{flag} is not offered for modes, which LOBPCG finds in the hybrid form"
            ))),
            None => check_count(self.chosen_count()).map(drop),
        }
    }

    /// Checks that the options make sense together and with the element.
    pub(crate) fn check(&self, element: Element) -> Result<()> {
        check_tolerance(self.chosen_tolerance())?;
        self.adapt.map(check_adapt).transpose()?;
        self.theta.map(check_theta).transpose()?;
        self.mass.map(Mass::check).transpose()?;
        self.check_for_modes()?;
        let names_mixed_blocks = self.mass.is_some() || self.theta.is_some();
        let refusal = match (self.formulation, self.chosen_solver()) {
            (Formulation::FirstOrder, _) if element.m < 2 => {
                format!(
                    "the first-order formulation needs m >= 2, and element {element} has m = 1; try 1,1,2"
                )
            }
            (Formulation::FirstOrder, Solver::Minres | Solver::Cg) => {
                "the first-order formulation has only the direct solver".to_owned()
            }
            (Formulation::Mixed | Formulation::WeakGalerkin, Solver::Cg) => {
                "CG needs a positive definite system; use minres, or the hybrid formulation".to_owned()
            }
            (_, Solver::Direct) if self.spectrum => {
                "the direct solver has no preconditioned spectrum".to_owned()
            }
            (_, Solver::Direct) if names_mixed_blocks || self.names_recipe() => {
                "the direct solver has no preconditioner for --recipe, --amg, --mass or --theta to change"
                    .to_owned()
            }
            (Formulation::Hybrid, _) if names_mixed_blocks => {
                "the hybrid formulation has one block, and so no --mass and no --theta".to_owned()
            }
            _ if let Some(blocks) =
                self.blocks.filter(|blocks| self.names_recipe() && !blocks.has_multigrid()) =>
            {
                format!("--recipe and --amg need a multigrid, and --blocks {} has none", name_of(&blocks))
            }
            (Formulation::Mixed | Formulation::WeakGalerkin, Solver::Minres)
                if self.blocks == Some(Blocks::Qr) && self.norm.is_some_and(|norm| norm != Norm::Schur) =>
            {
                "--blocks qr factorizes the hybrid matrix, and so needs --norm schur".to_owned()
            }
            _ => return Ok(()),
        };
        Err(Error::Invalid(refusal))
    }
}

pub(super) fn check_tolerance(tolerance: f64) -> Result<()> {
    ensure!(
        (0.0..1.0).contains(&tolerance),
        Invalid,
        "the tolerance must be at least 0 and below 1, but is {tolerance}"
    );
    Ok(())
}

pub(super) fn check_adapt(tolerance: f64) -> Result<()> {
    ensure!(
        tolerance > 0.0 && tolerance < 1.0,
        Invalid,
        "adaptivity's tolerance is a share of the solution, above 0 and below 1, but is {tolerance}"
    );
    Ok(())
}

/// Under a larger weight, the residual would hide the first equation.
pub(super) fn check_theta(theta: f64) -> Result<()> {
    ensure!((1e-8..=1e4).contains(&theta), Invalid, "theta must be from 1e-8 to 1e4, but is {theta}");
    Ok(())
}

pub(crate) fn check_eps(eps: f64) -> Result<()> {
    ensure!((0.0..=1e30).contains(&eps), Invalid, "eps must be a number from 0 to 1e30, but is {eps:?}");
    Ok(())
}

pub(super) fn check_count(count: usize) -> Result<usize> {
    ensure!((1..=500).contains(&count), Invalid, "the count of modes must be from 1 to 500, but is {count}");
    Ok(count)
}
