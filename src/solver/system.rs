//! One ε and one set of options: from a load to its solution.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use super::assembly::Assembly;
use super::choose::{Plan, choose};
use super::forms::{FirstOrderForm, Form, HybridForm, MixedForm, Outcome, Recovered};
use super::iteration::{Job, Kept, LinearSolver, Monitor, Stage};
use super::memory::{check_lean_size, check_size};
use super::options::{Formulation, Options, Solver, check_eps};
use super::refusals;
use super::report::{Findings, Premises, Report, Solved, verdict};
use super::settling::{Purpose, settle};
use super::solution::Solution;
use crate::amg::{Multigrid, Smoother};
use crate::error::{Error, Result, ensure};
use crate::linalg::{Operator, SparseMatrix};
use crate::method::{Forcing, Property, Testing, WeakFunction, check_coefficients};
use crate::preconditioner::{Own, Preconditioner, Recipe};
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
    /// Its weight [θ](Options::theta) is 1 unless you name one. That of bilap's own block is ¼ or ½, which saves MINRES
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

    fn solve_monitored(&self, problem: &Problem, monitor: &Monitor) -> Result<Solution> {
        let (spaces, Plan { eps, options, tolerance, .. }) = (&self.assembly.spaces, &self.plan);
        let began = Some(Instant::now());
        let data = &*self.data(problem)?;
        let (premises, forcing) = (Premises::check(spaces, data, *eps)?, &self.forcing(data, monitor)?);
        let job = self.job(forcing, monitor, *tolerance);
        let may_go_on = data.exact.is_some() || options.double_mesh || options.estimate;
        let solved = self.run(&job, None, may_go_on || !self.is_for_one_solve)?;
        let mut findings = Findings::measure(&job, data, solved)?;

        let mut finer = None;
        if options.double_mesh && !findings.has_failed() {
            monitor.enter(Stage::SolvingRefined)?;
            let refined = self.assembly.refined()?;
            let solved = on_refined_mesh(monitor, |monitor| {
                // The caller's own parts do not fit there.
                let options = options.double_mesh(false).spectrum(false).estimate(false);
                let system = System::new(&refined.assembly, *eps, &options, Own::default())?;
                let forcing = system.forcing(data, monitor)?;
                let (system, forcing) = finer.insert((system, forcing));
                system.run(&system.job(forcing, monitor, system.plan.tolerance), None, true)
            })?;
            findings.compare(spaces, *eps, refined, solved)?;
        }

        if !findings.has_failed() && options.chosen_solver() != Solver::Direct {
            findings = settle(&job, findings, |from, tolerance, purpose| {
                monitor.time_as(Stage::Recovering);
                let own = match purpose {
                    Purpose::Improve => monitor.for_further_steps(),
                    Purpose::Check => Monitor::ahead_of_solves(Stage::Recovering),
                };
                let solved = self.run(&self.job(forcing, &own, tolerance), Some(&from.solved), true)?;
                let mut further = Findings::measure(&job, data, solved)?;
                if let (Some((system, forcing)), Some((start, _)), false) =
                    (&finer, &from.finer, further.has_failed())
                {
                    let solve =
                        |own: &Monitor| system.run(&system.job(forcing, own, tolerance), Some(start), true);
                    further.compare(
                        spaces,
                        *eps,
                        self.assembly.refined()?,
                        on_refined_mesh(monitor, solve)?,
                    )?;
                }
                Ok(further)
            })?;
        }

        let report = Report::of(&job, &findings, problem, data, premises)?;
        let Outcome { recovered: Recovered { u, fields, .. }, unknowns, .. } = findings.solved.outcome;
        let fixed = forcing.boundary.fixed_values(spaces);
        let weak_function = u.map(|values| WeakFunction { spaces: spaces.clone(), values, fixed });
        Ok(Solution { spaces: spaces.clone(), fields, weak_function, unknowns, report, began })
    }

    pub(super) fn job<'j, 'w>(
        &'j self,
        forcing: &'j Forcing,
        monitor: &'j Monitor<'w>,
        tolerance: f64,
    ) -> Job<'j, 'a, 'w> {
        Job { spaces: &self.assembly.spaces, forcing, plan: &self.plan, monitor, tolerance }
    }

    fn data(&self, problem: &Problem) -> Result<Arc<Data>> {
        self.assembly.spaces.data(problem, self.plan.eps)
    }

    fn forcing(&self, data: &Data, monitor: &Monitor) -> Result<Forcing> {
        monitor.enter(Stage::Assembling)?;
        let Plan { eps, options, .. } = &self.plan;
        let testing =
            if options.formulation == Formulation::FirstOrder { Testing::Projected } else { Testing::Usual };
        Forcing::checked(&self.assembly.spaces, data, *eps, testing, options.adapt)
    }

    /// Solves from zero, or goes on from an earlier result. A preconditioner that is not kept is freed before the
    /// fields are recovered.
    pub(super) fn run(&self, job: &Job, start: Option<&Solved>, keeps_solver: bool) -> Result<Solved> {
        let outcome = self.outcome(job, start, keeps_solver).map_err(|error| verdict::explain(job, error))?;
        Ok(Solved::judge(job, outcome))
    }

    fn outcome(&self, job: &Job, start: Option<&Solved>, keeps_solver: bool) -> Result<Outcome> {
        let monitor = job.monitor;
        let (form, for_this_solve) = (self.form(monitor)?, Kept::default());
        let solver = self.set_up(if keeps_solver { &self.solver } else { &for_this_solve }, form, monitor)?;

        monitor.enter(Stage::Solving)?;
        let right = form.right_hand_side(job.forcing);
        let mut x = start.map_or_else(|| vec![0.0; right.len()], |start| start.outcome.unknowns.clone());
        let mut progress = form.solve(job, solver, &right, &mut x)?;
        if keeps_solver && let Some(error) = solver.error_of_direct_solve(&right, &x) {
            progress.rounding_error = error;
        }
        let (built, spectrum) = (solver.preconditioner(), solver.spectrum.clone());
        let multigrid = built.and_then(|built| Some(built.multigrid.as_ref()?.summary()));
        let mass_steps = built.and_then(|built| built.mass_steps);
        drop(for_this_solve);

        let recovered = form.recover(job, &right, &mut x, &mut progress)?;
        Ok(Outcome { recovered, unknowns: x, progress, multigrid, mass_steps, spectrum })
    }

    fn form(&self, monitor: &Monitor) -> Result<&dyn Form<'a>> {
        let (assembly, plan) = (self.assembly, &self.plan);
        let assemble = || -> Result<Box<dyn Form<'a>>> {
            Ok(match plan.options.formulation {
                Formulation::Mixed | Formulation::WeakGalerkin => {
                    Box::new(MixedForm::assemble(assembly, plan.eps, monitor)?)
                }
                Formulation::Hybrid => Box::new(HybridForm::assemble(assembly, plan)),
                Formulation::FirstOrder => Box::new(FirstOrderForm::assemble(&assembly.spaces, plan.eps)?),
            })
        };
        Ok(&**monitor.share(&self.form, assemble)?)
    }

    fn set_up<'k>(
        &self,
        kept: &'k Kept<LinearSolver<'a>>,
        form: &dyn Form<'a>,
        monitor: &Monitor,
    ) -> Result<&'k LinearSolver<'a>> {
        monitor.enter(Stage::SettingUp)?;
        monitor.share(kept, || form.linear_solver(&self.plan, monitor))
    }

    pub(super) fn kept_solver(&self) -> Result<&LinearSolver<'a>> {
        let monitor = &Monitor::ahead_of_solves(Stage::Assembling);
        self.set_up(&self.solver, self.form(monitor)?, monitor)
    }
}

/// Runs a solve that is all one stage to the caller. Only a stop is an error; any other is the cause of a failure.
fn on_refined_mesh(
    outer: &Monitor,
    solve: impl FnOnce(&Monitor) -> Result<Solved>,
) -> Result<Result<Solved, String>> {
    let solved = solve(&Monitor::new(|_| outer.announce(Stage::SolvingRefined)));
    if outer.is_stopped() { Err(Error::Stopped) } else { Ok(solved.map_err(|cause| cause.to_string())) }
}
