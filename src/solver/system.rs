//! One ε and one set of options: from a load to its solution.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::assembly::Assembly;
use super::custom::Custom;
use super::double_mesh;
use super::findings;
use super::first_order::FirstOrderForm;
use super::form::{Form, Outcome, Recovered};
use super::hybrid::HybridForm;
use super::job::{Job, LinearSolver};
use super::memory::check_size;
use super::mixed::MixedForm;
use super::monitor::{Kept, Monitor, Stage};
use super::options::{Formulation, Options, check_eps};
use super::plan::Plan;
use super::recipe::Recipe;
use super::solution::Solution;
use super::verdict;
use crate::amg::Smoother;
use crate::error::{Error, Result};
use crate::linalg::{Operator, SparseMatrix};
use crate::method::{Fields, Forcing, WeakFunction};
use crate::problem::{Data, Problem};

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
    /// None for a single solve, which frees its preconditioner before it recovers the fields.
    solver: Option<Kept<LinearSolver<'a>>>,
}

impl<'a> System<'a> {
    pub(super) fn new(
        assembly: &'a Assembly,
        eps: f64,
        options: &Options,
        custom: Custom<'a>,
    ) -> Result<Self> {
        let model = &assembly.spaces.model;
        let options = &options.for_model(model);
        check_eps(eps)?;
        model.check_eps(eps)?;
        options.check_model(model)?;
        check_size(&assembly.spaces, options)?;
        let plan = Plan::new(&assembly.spaces, eps, options, custom)?;
        Ok(Self { assembly, plan, form: Kept::default(), solver: Some(Kept::default()) })
    }

    pub(super) fn for_one_solve(self) -> Self {
        Self { solver: None, ..self }
    }

    fn with(self, change: impl FnOnce(&mut Custom<'a>)) -> Result<Self> {
        let mut custom = self.plan.custom;
        change(&mut custom);
        Self::new(self.assembly, self.plan.eps, &self.plan.options, custom)
    }

    /// Makes `inverse` the preconditioner's first block. It approximates the inverse of [M](crate::Matrices::m).
    pub fn with_mass_inverse(self, inverse: &'a dyn Operator) -> Result<Self> {
        self.with(|custom| custom.mass_inverse = Some(inverse))
    }

    /// Makes `inverse` the preconditioner's second block. It approximates the inverse of the
    /// [ε-norm](crate::Discretization::norm_matrix), and the spectrum measures it against the options' norm.
    ///
    /// bilap multiplies its own second block by ¼, ½ or 1, which saves MINRES iterations; `docs/solver.md` says
    /// when. Yours may gain from that too.
    pub fn with_norm_inverse(self, inverse: &'a dyn Operator) -> Result<Self> {
        self.with(|custom| custom.norm_inverse = Some(inverse))
    }

    /// Puts `inverse` in the place of the [hybrid matrix](crate::HybridSystem::matrix)'s multigrid: in the hybrid
    /// formulation, or in the mixed one under [`Norm::Schur`](crate::Norm::Schur).
    pub fn with_hybrid_inverse(self, inverse: &'a dyn Operator) -> Result<Self> {
        self.with(|custom| custom.hybrid_inverse = Some(inverse))
    }

    /// The multigrid's recipe: the one that bilap has chosen, unless you have given one.
    pub fn recipe(&self) -> Recipe {
        self.plan.recipe
    }

    /// Builds the multigrid by this recipe, even where bilap would take a factorization instead.
    pub fn with_recipe(self, recipe: Recipe) -> Result<Self> {
        self.with(|custom| custom.recipe = Some(recipe))
    }

    /// Gives the multigrid your smoothers.
    ///
    /// `smoothers` gets the number and the matrix of each level that is smoothed, from 0 for the finest. Where it
    /// returns `None`, the level keeps the recipe's.
    pub fn with_smoothers(
        self,
        smoothers: impl Fn(usize, &SparseMatrix) -> Option<Box<dyn Smoother>> + Send + Sync + 'a,
    ) -> Result<Self> {
        self.with(|custom| custom.smoothers = Some(Arc::new(smoothers)))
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
        watch: impl FnMut(Stage) -> ControlFlow<()>,
    ) -> Result<Solution> {
        self.solve_monitored(problem, &Monitor::new(watch))
    }

    fn solve_monitored(&self, problem: &Problem, monitor: &Monitor) -> Result<Solution> {
        let (spaces, plan) = (&self.assembly.spaces, &self.plan);
        let data = problem.data(spaces.mesh.dim(), plan.eps, spaces.model.plate)?;
        let forcing = &self.forcing(data, monitor)?;
        let job = Job { spaces, forcing, plan, monitor };
        let outcome = self.run(&job).map_err(|error| verdict::explain(&job, error))?;
        let mut report = findings::report(&job, &outcome, problem, data)?;
        let (Recovered { u, fields, .. }, fixed) = (outcome.recovered, forcing.boundary.fixed_values(spaces));
        if plan.options.double_mesh && report.converged {
            monitor.enter(Stage::SolvingRefined)?;
            let refined = self.assembly.refined()?;
            let finer = self.solve_refined(&refined.assembly, data, monitor);
            double_mesh::add_estimates(&mut report, spaces, &fields, refined, finer)?;
        }
        let weak_function = u.map(|values| WeakFunction { spaces: spaces.clone(), values, fixed });
        Ok(Solution { spaces: spaces.clone(), fields, weak_function, report })
    }

    fn forcing(&self, data: &Data, monitor: &Monitor) -> Result<Forcing> {
        monitor.enter(Stage::Assembling)?;
        match self.plan.options.formulation {
            Formulation::FirstOrder => Forcing::projected(&self.assembly.spaces, data, self.plan.eps),
            _ => Forcing::new(&self.assembly.spaces, data, self.plan.eps),
        }
    }

    /// The fields on the refined mesh, which the caller's own parts do not fit. A solve that fails is an error here.
    fn solve_refined(&self, assembly: &Assembly, data: &Data, outer: &Monitor) -> Result<Fields> {
        let options = self.plan.options.double_mesh(false).spectrum(false);
        let system = System::new(assembly, self.plan.eps, &options, Custom::default())?.for_one_solve();
        let monitor = &Monitor::new(|_| outer.announce(Stage::SolvingRefined));
        let (spaces, forcing) = (&assembly.spaces, &system.forcing(data, monitor)?);
        let job = Job { spaces, forcing, plan: &system.plan, monitor };
        let outcome = system.run(&job).map_err(|error| verdict::explain(&job, error))?;
        let [_, hessian_norm] = outcome.recovered.fields.norms(spaces);
        match verdict::failure(&job, &outcome, hessian_norm) {
            None => Ok(outcome.recovered.fields),
            Some(_) if monitor.is_stopped() => Err(Error::Stopped),
            Some(failure) => Err(Error::Numerical(failure)),
        }
    }

    pub(super) fn run(&self, job: &Job) -> Result<Outcome> {
        let monitor = job.monitor;
        let form = monitor.share(&self.form, || self.assemble(monitor))?;

        monitor.enter(Stage::SettingUp)?;
        let (for_this_solve, set_up) = (Kept::default(), || form.linear_solver(&self.plan, monitor));
        let solver = monitor.share(self.solver.as_ref().unwrap_or(&for_this_solve), set_up)?;

        monitor.enter(Stage::Solving)?;
        let right = form.right_hand_side(job.forcing);
        let mut x = vec![0.0; right.len()];
        let mut progress = form.solve(job, solver, &right, &mut x)?;
        let (preconditioner, spectrum) = (solver.facts.clone(), solver.spectrum.clone());
        drop(for_this_solve);

        let recovered = form.recover(job, &right, &mut x, &mut progress)?;
        Ok(Outcome { recovered, system_size: x.len(), progress, preconditioner, spectrum })
    }

    fn assemble(&self, monitor: &Monitor) -> Result<Box<dyn Form<'a> + 'a>> {
        let (assembly, plan) = (self.assembly, &self.plan);
        Ok(match plan.options.formulation {
            Formulation::Mixed | Formulation::WeakGalerkin => {
                Box::new(MixedForm::assemble(assembly, plan.eps, monitor)?)
            }
            Formulation::Hybrid => Box::new(HybridForm::assemble(&assembly.spaces, plan)),
            Formulation::FirstOrder => Box::new(FirstOrderForm::assemble(&assembly.spaces, plan.eps)?),
        })
    }
}
