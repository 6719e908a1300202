//! From a body to its modes.

use std::ops::{Add, ControlFlow};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::pencil::{BesideIdentity, Counted, Weight};
use super::{Modes, stiffness};
use crate::error::{Result, ensure};
use crate::linalg::{Eigenvectors, Identity, Lobpcg, Operator, Pencil, Statistics, vector};
use crate::machine;
use crate::method::{
    Forcing, Norms, Property, Spaces, WeakFunction, check_coefficients, compression, inertia,
};
use crate::preconditioner::{Blocks, Own};
use crate::problem::Problem;
use crate::solver::assembly::Assembly;
use crate::solver::choose::Plan;
use crate::solver::forms::{Form, HybridForm, Outcome, Recovered};
use crate::solver::iteration::{Job, LinearSolver, Method, Monitor, Progress, Stage};
use crate::solver::options::{Formulation, Options, Solver};
use crate::solver::report::{Findings, Premises, Report, Solved, unresolved_dilution, verdict};
use crate::solver::rounding::SPOILT;
use crate::solver::solution::Solution;
use crate::solver::system::System;
use crate::sort;

/// What all modes of one search share.
struct Search<'a, 'p, 'w> {
    /// The body as it was given. The `form` is of its [stiffness](stiffness).
    spaces: &'a Arc<Spaces>,
    options: &'a Options,
    plan: &'a Plan<'p>,
    form: &'a HybridForm<'p>,
    solver: &'a LinearSolver<'p>,
    weight: &'a Weight<'a>,
    monitor: &'a Monitor<'w>,
}

/// The options must have been [checked](Options::check).
pub fn find(
    spaces: &Arc<Spaces>,
    eps: f64,
    options: &Options,
    watch: impl FnMut(Stage) -> ControlFlow<()>,
) -> Result<Modes> {
    let monitor = &Monitor::new(watch);
    monitor.enter(Stage::Assembling)?;
    check_coefficients(spaces, eps, if options.buckling { &Property::STATIC } else { &Property::ALL }, None)?;
    let assembly = Assembly::new(if options.buckling {
        stiffness::unstretched(spaces)?
    } else {
        stiffness::shifted(spaces, eps)?
    });
    let of_cycle = Options {
        formulation: Formulation::Hybrid,
        solver: None,
        blocks: options.blocks.or(Some(Blocks::Amg)),
        tolerance: Some(options.chosen_tolerance()),
        count: None,
        buckling: false,
        ..*options
    };
    let plan = &System::plan(&assembly, eps, &of_cycle, Own::default(), true)?;
    let form = &HybridForm::assemble(&assembly, plan);
    let weight =
        &Weight::new(&form.hybrid, if options.buckling { compression(spaces) } else { inertia(spaces) });

    monitor.enter(Stage::SettingUp)?;
    let nothing = &Forcing::of_vector(Vec::new());
    let explain = |error| {
        verdict::explain(&Job { spaces, forcing: nothing, plan, monitor, tolerance: plan.tolerance }, error)
    };
    let (mut solver, cycles) =
        (form.linear_solver(plan, monitor).map_err(explain)?, Arc::new(AtomicUsize::new(0)));
    if let Method::Krylov { preconditioner, .. } = &mut solver.method {
        let cycle = std::mem::replace(&mut preconditioner.norm, Box::new(Identity(0)));
        preconditioner.norm = Box::new(Counted(cycle, cycles.clone()));
    }
    let search = Search { spaces, options, plan, form, solver: &solver, weight, monitor };
    let Eigenvectors { vectors, residuals, statistics } = search.iterate().map_err(explain)?;
    let shape = |(vector, residual)| search.shape(vector, Statistics { residual, ..statistics.clone() });
    let shapes = vectors.into_iter().zip(residuals).map(shape).collect::<Result<_>>().map_err(explain)?;
    Ok(search.conclude(shapes, cycles.load(Ordering::Relaxed)))
}

impl Search<'_, '_, '_> {
    fn iterate(&self) -> Result<Eigenvectors> {
        let Self { options, solver, weight, monitor, .. } = self;
        let (count, most) = (options.chosen_count(), self.spaces.u.before_ridges());
        let too_few = |found| {
            format!("{count} modes are asked for, and this mesh and element have {found}; refine the mesh")
        };
        ensure!(count <= most, Invalid, "{}", too_few(format!("at most {most}")));
        let method =
            Lobpcg { count, tolerance: options.chosen_tolerance(), max_iterations: options.max_iterations };
        let (stiffness, preconditioner) = (
            BesideIdentity(&*solver.matrix, weight.in_cells()),
            BesideIdentity(solver.inverse(), weight.in_cells()),
        );
        let bytes = 6 * method.block_size() * (solver.matrix.dim() + weight.in_cells()) * size_of::<f64>();
        machine::ensure_more_memory(&format!("the search for {count} modes"), bytes as f64)?;

        monitor.enter(Stage::Solving)?;
        let pencil = Pencil { stiffness: &stiffness, mass: *weight, preconditioner: &preconditioner };
        let found = method.solve(&pencil, std::iter::empty(), |iteration, residual| {
            monitor.announce(Stage::Iterating { iteration, residual })
        })?;
        ensure!(
            found.vectors.len() == count,
            Invalid,
            "{}",
            too_few(format!("only {} that double precision can tell", found.vectors.len()))
        );
        Ok(found)
    }

    /// A mode solves the static problem whose load is Λ times its weight. As such, it gets its σ and its verdict.
    fn shape(&self, mut x: Vec<f64>, statistics: Statistics) -> Result<Solution> {
        let &Self { spaces, plan, form, solver, weight, monitor, .. } = self;
        let (hybrid, mut vectors) = (&*form.hybrid, weight.vectors());
        weight.evaluate(&x, &mut vectors);
        let [u, mut load] = vectors;
        let means = u[..spaces.u.before_ridges()].iter().copied();
        let (square, peak) =
            (vector::dot(&u, &load), means.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(1.0));
        let scale = square.sqrt().recip().copysign(peak);
        x.truncate(hybrid.faces.len());
        vector::update(&mut x, [], |entry, []| *entry *= scale);
        vector::update(&mut load, [], |entry, []| *entry *= scale / square);

        let (forcing, mut progress) = (&Forcing::of_vector(load), Progress::of(statistics));
        let job = &Job { spaces: &hybrid.spaces, forcing, plan, monitor, tolerance: plan.tolerance };
        let right = hybrid.right_hand_side(forcing);
        // Where bending is below the tolerance, u_g is noise, and zero is the better start.
        if hybrid.spaces.bending_length(plan.eps) < plan.tolerance * spaces.quality.smallest_height {
            x = hybrid.without_gradients(&hybrid.u_with_data(&x, forcing));
        }
        job.correct_for_sigma(solver, &right, &mut x, &mut progress, |x| {
            job.bending_share(&hybrid.recover(x, forcing).1)
        })?;
        let recovered = form.recover(job, &right, &mut x, &mut progress)?;
        let multigrid = solver.preconditioner().and_then(|built| Some(built.multigrid.as_ref()?.summary()));
        self.report(
            job,
            Outcome { recovered, unknowns: x, progress, multigrid, mass_steps: None, spectrum: None },
        )
    }

    /// The eigenvalue is the Rayleigh quotient of the fields, whose energies are sums of squares.
    fn report(&self, job: &Job, outcome: Outcome) -> Result<Solution> {
        let (spaces, eps, problem) = (self.spaces, self.plan.eps, Problem::load("0")?);
        let findings = Findings {
            solved: Solved::judge(job, outcome),
            errors: None,
            estimate: None,
            finer: None,
            too_sharp: None,
            warnings: Vec::new(),
        };
        let report =
            Report::of(job, &findings, &problem, &*spaces.data(&problem, eps)?, Premises::default())?;
        let Outcome { recovered: Recovered { u, fields, .. }, unknowns, .. } = findings.solved.outcome;
        let (values, mut load) = (u.unwrap_or_default(), vec![0.0; spaces.u.len()]);
        self.weight.matrix.apply(&values, &mut load);
        let norms =
            if self.options.buckling { findings.solved.norms } else { Norms::of(spaces, &fields, eps) };
        let eigenvalue = norms.energy().powi(2) / vector::dot(&values, &load);
        let report = Report {
            model: spaces.model.clone(),
            solver: Solver::Lobpcg,

            eigenvalues: vec![eigenvalue],
            dilution: vec![
                Some((norms.energy() / norms.bending).powi(2))
                    .filter(|it| it.is_finite() && !report.hessian_norm.is_nan()),
            ],
            ..report
        };
        let weak_function = Some(WeakFunction { spaces: spaces.clone(), values, fixed: Vec::new() });
        Ok(Solution { spaces: spaces.clone(), fields, weak_function, unknowns, report, began: None })
    }

    fn conclude(&self, mut shapes: Vec<Solution>, cycles: usize) -> Modes {
        let Self { spaces, options, plan, monitor, .. } = self;
        shapes.sort_by_cached_key(|shape| sort::rising(shape.report.eigenvalues[0]));
        let rigid = if options.buckling { 0 } else { spaces.restraints.motions(spaces.mesh.dim()) };
        let (kind, seconds) = (if options.buckling { "buckling mode" } else { "mode" }, monitor.seconds());
        let warning = unresolved_dilution(spaces, plan.eps).filter(|_| !options.buckling);
        for (index, Solution { report, .. }) in shapes.iter_mut().enumerate() {
            (report.problem, report.seconds) = (format!("{kind} {}", index + 1), seconds);
            report.warnings.extend(warning.clone());
            // So far the compliance is the shifted eigenvalue. What a rigid motion has beside the shift is
            // the iteration's error.
            if index < rigid && report.eigenvalues[0] < SPOILT * report.compliance {
                (report.eigenvalues, report.dilution) = (vec![0.0], vec![None]);
            }
            report.compliance = report.eigenvalues[0];
        }

        let reports = || shapes.iter().map(Solution::report);
        let (first, further): (_, usize) =
            (&shapes[0].report, reports().map(|report| report.sigma_iterations).sum());
        let report = Report {
            problem: options.describe_modes(),
            eigenvalues: reports().map(|report| report.eigenvalues[0]).collect(),
            dilution: reports().map(|report| report.dilution[0]).collect(),
            cycles: Some(if first.multigrid.is_some() { cycles } else { 0 }),
            further_iterations: reports().filter_map(|report| report.further_iterations).reduce(Add::add),
            sigma_iterations: further,
            total_iterations: first.iterations + further,
            converged: reports().all(|report| report.converged),
            limited_by_rounding: reports().any(|report| report.limited_by_rounding),
            failure: reports().find_map(|report| report.failure.clone()),
            residual: reports().map(|report| report.residual).fold(0.0, f64::max),
            work_per_digit: None,
            ..first.clone()
        };
        Modes { report, shapes }
    }
}
