//! One ε and one set of options, with the parts that the caller supplies.

mod solving;

use std::ops::ControlFlow;
use std::sync::Arc;

use super::assembly::Assembly;
use super::choose::{Plan, choose};
use super::forms::Form;
use super::iteration::{Kept, LinearSolver, Monitor, Stage};
use super::memory::{check_lean_size, check_size};
use super::options::{Options, check_eps};
use super::refusals;
use super::solution::Solution;
use crate::amg::{Multigrid, Smoother};
use crate::error::{Result, ensure};
use crate::linalg::{Operator, SparseMatrix};
use crate::method::{Property, check_coefficients};
use crate::preconditioner::{Own, Preconditioner, Recipe};
use crate::problem::Problem;

/// A [`Discretization`](crate::Discretization)'s linear system for one ε, from
/// [`Discretization::system`](crate::Discretization::system).
///
/// The first solve builds the preconditioner or the factorization, and later ones reuse it. The `with_` methods
/// put parts of your own into it. Each fails if the options leave no place for that part, or if its size is wrong.
///
/// An operator that you give must be symmetric, positive definite and the same in every call. It is applied as it
/// is, and [`Options::blocks`] still decides any block that you leave.
pub struct System<'a> {
    assembly: &'a Assembly,
    plan: Plan<'a>,
    form: Kept<Box<dyn Form<'a> + 'a>>,
    solver: Kept<LinearSolver<'a>>,
    /// A single solve keeps its preconditioner only while it may have to go on.
    is_for_one_solve: bool,
}

impl<'a> System<'a> {
    pub(super) fn new(assembly: &'a Assembly, eps: f64, options: &Options, own: Own<'a>) -> Result<Self> {
        let plan = Self::plan(assembly, eps, options, own, false)?;
        Ok(Self { assembly, plan, form: Kept::default(), solver: Kept::default(), is_for_one_solve: false })
    }

    /// Makes the choices, and every check that needs no load.
    pub(super) fn plan(
        assembly: &Assembly,
        eps: f64,
        options: &Options,
        own: Own<'a>,
        is_for_modes: bool,
    ) -> Result<Plan<'a>> {
        let model = &assembly.spaces.model;
        let options = &options.for_model(model);
        ensure!(
            !options.is_for_modes(),
            Invalid,
            "count and buckling are for modes, and a solve takes neither"
        );
        check_eps(eps)?;
        options.repeats.map(Options::check_repeats).transpose()?;
        model.check_eps(eps)?;
        assembly.spaces.material.check_eps(eps)?;
        if !is_for_modes {
            check_coefficients(&assembly.spaces, eps, &Property::STATIC, options.adapt)?;
        }
        assembly.spaces.restraints.check(&assembly.spaces.mesh)?;
        options.check_model(model)?;
        check_lean_size(&assembly.spaces, options)?;
        let plan = choose(&assembly.spaces, eps, options, own, is_for_modes)?;
        if !plan.is_matrix_free {
            check_size(&assembly.spaces, options)?;
        }
        refusals::check(&assembly.spaces, &plan).map(|()| plan)
    }

    pub(super) fn for_one_solve(self) -> Self {
        Self { is_for_one_solve: true, ..self }
    }

    fn with(self, change: impl FnOnce(&mut Own<'a>)) -> Result<Self> {
        let mut own = self.plan.own;
        change(&mut own);
        Self::new(self.assembly, self.plan.eps, &self.plan.options, own)
    }

    /// Makes `inverse` the preconditioner's first block. It approximates the inverse of [M](crate::Matrices::m).
    pub fn with_mass_inverse(self, inverse: &'a dyn Operator) -> Result<Self> {
        self.with(|own| own.mass_inverse = Some(inverse))
    }

    /// Makes `inverse` the preconditioner's second block. It approximates the inverse of the
    /// [ε-norm](crate::Discretization::norm_matrix), and the spectrum measures it against the options' norm.
    ///
    /// Its weight [θ](Options::theta) is 1 unless you name one. That of bilap's own block is from ⅛ to ½, which saves MINRES
    /// iterations.
    pub fn with_norm_inverse(self, inverse: &'a dyn Operator) -> Result<Self> {
        self.with(|own| own.norm_inverse = Some(inverse))
    }

    /// Puts `inverse` in the place of the [hybrid matrix](crate::HybridSystem::matrix)'s multigrid: in the hybrid
    /// formulation, or in the mixed one under [`Norm::Schur`](crate::Norm::Schur).
    pub fn with_hybrid_inverse(self, inverse: &'a dyn Operator) -> Result<Self> {
        self.with(|own| own.hybrid_inverse = Some(inverse))
    }

    /// The multigrid's recipe: the one that bilap has chosen, unless you have given one.
    pub fn recipe(&self) -> Recipe {
        self.plan.recipe
    }

    /// Builds the multigrid by this recipe, even where bilap would take a factorization instead. Unlike
    /// [`Options::recipe`], it leaves the norm and the mass block as they are.
    pub fn with_recipe(self, recipe: Recipe) -> Result<Self> {
        self.with(|own| own.recipe = Some(recipe))
    }

    /// Gives the multigrid your smoothers.
    ///
    /// `smoothers` gets the number and the matrix of each level that is smoothed, from 0 for the finest. Where it
    /// returns `None`, the level keeps the recipe's.
    pub fn with_smoothers(
        self,
        smoothers: impl Fn(usize, &SparseMatrix) -> Option<Box<dyn Smoother>> + Send + Sync + 'a,
    ) -> Result<Self> {
        self.with(|own| own.smoothers = Some(Arc::new(smoothers)))
    }

    /// The description of the preconditioner that a solve will run.
    pub fn preconditioner(&self) -> &Preconditioner {
        &self.plan.preconditioner
    }

    /// The system's matrix, and the very preconditioner that a solve applies to it, which is built now if need be. For
    /// a direct solve, that is the inverse by the factors.
    ///
    /// # Errors
    /// If it does not fit in memory, or rounding stops its setup.
    pub fn operators(&self) -> Result<[&dyn Operator; 2]> {
        self.kept_solver().map(|solver| [&*solver.matrix, solver.inverse()])
    }

    /// The hierarchy within that preconditioner, if it has one. Under [`Norm::Schur`](crate::Norm::Schur), its finest
    /// level is the hybrid matrix.
    ///
    /// # Errors
    /// As for the [`operators`](Self::operators).
    pub fn multigrid(&self) -> Result<Option<&Multigrid<'static>>> {
        Ok(self.kept_solver()?.preconditioner().and_then(|built| built.multigrid.as_deref()))
    }

    /// The right-hand side for that matrix, with any boundary data.
    ///
    /// # Errors
    /// If the problem is not for this dimension, or its data is not finite.
    pub fn right_hand_side(&self, problem: &Problem) -> Result<Vec<f64>> {
        let monitor = &Monitor::ahead_of_solves(Stage::Assembling);
        let forcing = self.forcing(&*self.data(problem)?, monitor)?;
        Ok(self.form(monitor)?.right_hand_side(&forcing))
    }

    /// As [`Discretization::solve`](crate::Discretization::solve). The time of the setup counts in every report.
    ///
    /// # Errors
    /// Also [`Error::NotPositiveDefinite`](crate::Error::NotPositiveDefinite) if your preconditioner proves not to be.
    pub fn solve(&self, problem: &Problem) -> Result<Solution> {
        self.solve_watched(problem, |_| ControlFlow::Continue(()))
    }

    /// As [`solve`](Self::solve), with a callback as for
    /// [`Discretization::solve_watched`](crate::Discretization::solve_watched).
    pub fn solve_watched(
        &self,
        problem: &Problem,
        mut watch: impl FnMut(Stage) -> ControlFlow<()>,
    ) -> Result<Solution> {
        let Plan { eps, options, own, .. } = &self.plan;
        match options.repeats {
            None | Some(1) => self.solve_monitored(problem, &Monitor::new(watch)),
            // Each of these solves shares nothing with another.
            Some(repeats) => Solution::repeated(repeats, || {
                let assembly = Assembly::new(self.assembly.spaces.clone());
                let system = System::new(&assembly, *eps, options, own.clone())?.for_one_solve();
                system.solve_monitored(problem, &Monitor::new(&mut watch))
            }),
        }
    }
}
