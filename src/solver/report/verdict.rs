//! Whether a solve can be believed, and if not, why and what to do.

use crate::error::Error;
use crate::preconditioner::{Blocks, Norm, Preset};
use crate::solver::forms::Outcome;
use crate::solver::iteration::Job;
use crate::solver::options::{Formulation, Solver};
use crate::solver::rounding::{SPOILT, SPOILT_BY_NOISE, hessian_noise, stiffest_cell, thinnest_cell};

const COARSEN: &str = "make it thicker or larger, or merge its vertices";
const UNSOUND: &str =
    "check that your preconditioner is symmetric, positive definite and the same in every call";

/// The cause of a failure and a remedy, if the solve has failed.
pub fn failure(job: &Job, outcome: &Outcome, hessian_norm: f64) -> Option<String> {
    let Outcome { progress, recovered, .. } = outcome;
    let (main, allowed) = (&progress.main, SPOILT.max(job.plan.options.chosen_tolerance()));
    if job.monitor.is_stopped() {
        return Some(format!(
            "stopped by the caller after {} iterations",
            main.iterations + progress.further.total()
        ));
    }
    if let Some((noise, cell)) = recovered.u.as_ref().and_then(|u| hessian_noise(job.spaces, u))
        && noise > SPOILT_BY_NOISE * hessian_norm
    {
        let what = format!("the last bit of u changes sigma by {:.0e} of its size", noise / hessian_norm);
        return Some(rounding_failure(job, &what, cell, COARSEN));
    }
    if let Some(iterations) =
        progress.cut_short.filter(|_| job.plan.options.chosen_solver() != Solver::Direct)
    {
        let remedy = match handicaps(job) {
            _ if job.plan.runs_own_code() => "give a stronger preconditioner, or raise max_iterations",
            Some(flags) => {
                &format!("leave out {flags} to get a robust preconditioner, or raise --max-iterations")
            }
            None if job.plan.is_for_modes => "raise --max-iterations or --tol, or use --blocks exact",
            None => "raise --max-iterations or --tol, or use --solver direct",
        };
        let what = if main.converged { "the solve for sigma" } else { "the solve" };
        return Some(format!("{what} did not converge in {iterations} iterations; {remedy}"));
    }
    // The bound holds but for the number of unknowns that share a row, under a root.
    if main.converged && progress.least_error > allowed.max(100.0 * job.tolerance) {
        let flags = handicaps(job).filter(|_| !job.plan.runs_own_code());
        let remedy = flags.map_or(UNSOUND.to_owned(), |flags| format!("leave out {flags}"));
        return Some(format!(
            "the preconditioner hides part of the residual, and the solution is off by about {:.0e} or more; {remedy}",
            progress.least_error
        ));
    }
    if !main.converged && job.plan.runs_own_code() && job.plan.false_energy.is_none() {
        return Some(format!("the residual stalled at {:.1e}; {UNSOUND}", main.residual));
    }
    if !main.converged || main.residual * (1.0 + job.plan.excess_stiffness).sqrt() > allowed {
        return Some(breakdown(job, &format!("the residual stalled at {:.1e}", main.residual)));
    }
    let is_sigma_spoilt = progress.sigma_floor > allowed || !progress.sigma_converged;
    is_sigma_spoilt.then(|| {
        let cell =
            if job.plan.has_thin_cells { thinnest_cell(job.spaces) } else { stiffest_cell(job.spaces) };
        let other = if job.plan.options.formulation == Formulation::Hybrid { "mixed" } else { "hybrid" };
        rounding_failure(
            job,
            "sigma cannot be found to four digits",
            cell,
            &format!("try --formulation {other}, or {COARSEN}"),
        )
    })
}

/// Blames rounding for a matrix that is singular, or indefinite where it must not be: in exact arithmetic none
/// of ours is.
pub fn explain(job: &Job, error: Error) -> Error {
    match error {
        Error::NotPositiveDefinite("preconditioner") if job.plan.runs_own_code() => error,
        Error::Numerical(cause) if job.plan.runs_own_code() => {
            Error::Numerical(format!("{cause}, or {UNSOUND}"))
        }
        Error::NotPositiveDefinite(_) | Error::Rounding(_) => {
            Error::Rounding(breakdown(job, &error.to_string()))
        }
        other => other,
    }
}

/// For a solve that rounding has stopped, as `what` describes.
fn breakdown(job: &Job, what: &str) -> String {
    let remedy = match (job.plan.options.formulation, job.plan.options.chosen_solver()) {
        (Formulation::FirstOrder, _) => "use --formulation mixed or hybrid".to_owned(),
        (_, Solver::Direct) => format!("try the iterative solver, or {COARSEN}"),
        _ if job.plan.runs_own_code() || job.plan.own.recipe.is_some() => {
            "use bilap's own preconditioner".to_owned()
        }
        _ if let Some(flags) = handicaps(job) => format!("leave out {flags}"),
        _ if job.plan.excess_stiffness > 0.0 => format!("try --blocks qr, or {COARSEN}"),
        _ if job.plan.is_for_modes => format!("try --blocks qr, or {COARSEN}"),
        _ => format!("try --solver direct, or {COARSEN}"),
    };
    rounding_failure(job, what, stiffest_cell(job.spaces), &remedy)
}

fn rounding_failure(job: &Job, what: &str, cell: usize, remedy: &str) -> String {
    let cell = job.spaces.mesh.describe_cell(cell);
    format!("rounding spoils this solve: {what}. The worst is {cell}; {remedy}")
}

/// The flags that may have asked for a preconditioner that is not robust here.
fn handicaps(job: &Job) -> Option<String> {
    let (plan, options) = (job.plan, &job.plan.options);
    let needs_schur = options.is_mixed() && (plan.has_thin_cells || plan.false_energy.is_some());
    let has_weak_norm = needs_schur && options.norm.is_some_and(|norm| norm != Norm::Schur);
    let flags = [
        ("--blocks and --norm", has_weak_norm || options.blocks.is_some_and(Blocks::is_baseline)),
        (
            "--recipe",
            options.recipe.is_some_and(|preset| !matches!(preset, Preset::Standard | Preset::Robust)),
        ),
        ("--amg", options.amg.is_some()),
        ("--mass", options.mass.is_some()),
        ("--theta", options.theta.is_some()),
    ];
    let given: Vec<&str> =
        flags.into_iter().filter_map(|(flag, is_given)| is_given.then_some(flag)).collect();
    (!given.is_empty()).then(|| given.join(", "))
}
