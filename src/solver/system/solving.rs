//! The steps of one solve: from the load to the linear system, and from its solution to the report.

use std::sync::Arc;
use std::time::Instant;

use super::System;
use crate::error::{Error, Result};
use crate::method::{Forcing, Testing, WeakFunction};
use crate::preconditioner::Own;
use crate::problem::{Data, Problem};
use crate::solver::choose::Plan;
use crate::solver::forms::{FirstOrderForm, Form, HybridForm, MixedForm, Outcome, Recovered};
use crate::solver::iteration::{Job, Kept, LinearSolver, Monitor, Stage};
use crate::solver::options::{Formulation, Solver};
use crate::solver::report::{Findings, Premises, Report, Solved, verdict};
use crate::solver::settling::{Purpose, settle};
use crate::solver::solution::Solution;

impl<'a> System<'a> {
    pub(super) fn solve_monitored(&self, problem: &Problem, monitor: &Monitor) -> Result<Solution> {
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

    pub(in crate::solver) fn job<'j, 'w>(
        &'j self,
        forcing: &'j Forcing,
        monitor: &'j Monitor<'w>,
        tolerance: f64,
    ) -> Job<'j, 'a, 'w> {
        Job { spaces: &self.assembly.spaces, forcing, plan: &self.plan, monitor, tolerance }
    }

    pub(super) fn data(&self, problem: &Problem) -> Result<Arc<Data>> {
        self.assembly.spaces.data(problem, self.plan.eps)
    }

    pub(super) fn forcing(&self, data: &Data, monitor: &Monitor) -> Result<Forcing> {
        monitor.enter(Stage::Assembling)?;
        let Plan { eps, options, .. } = &self.plan;
        let testing =
            if options.formulation == Formulation::FirstOrder { Testing::Projected } else { Testing::Usual };
        Forcing::checked(&self.assembly.spaces, data, *eps, testing, options.adapt)
    }

    /// Solves from zero, or goes on from an earlier result. A preconditioner that is not kept is freed before the
    /// fields are recovered.
    pub(in crate::solver) fn run(
        &self,
        job: &Job,
        start: Option<&Solved>,
        keeps_solver: bool,
    ) -> Result<Solved> {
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

    pub(super) fn form(&self, monitor: &Monitor) -> Result<&dyn Form<'a>> {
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

    pub(in crate::solver) fn kept_solver(&self) -> Result<&LinearSolver<'a>> {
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
