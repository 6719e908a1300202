//! Whether a solve can be believed, and if not, why and what to do.

use super::job::{Job, Outcome};
use super::rounding::{SPOILT, SPOILT_BY_NOISE, hessian_noise, stiffest_cell, thinnest_cell};
use super::{Blocks, Formulation, Norm, Solver};

const COARSEN: &str = "make it thicker or larger, or merge its vertices";

/// The cause of a failure and a remedy, if the solve has failed.
pub fn failure(job: &Job, outcome: &Outcome, hessian_norm: f64) -> Option<String> {
    let Outcome { progress, preconditioner, u, .. } = outcome;
    let (main, allowed) = (&progress.main, SPOILT.max(job.options.tolerance));
    if let Some((noise, cell)) = u.as_ref().and_then(|u| hessian_noise(job.spaces, u))
        && noise > SPOILT_BY_NOISE * hessian_norm
    {
        let what = format!("the last bit of u changes sigma by {:.0e} of its size", noise / hessian_norm);
        return Some(rounding_failure(job, &what, cell, COARSEN));
    }
    if let Some(iterations) = progress.cut_short.filter(|_| job.options.chosen_solver() != Solver::Direct) {
        let remedy = match is_handicapped(job) {
            true => "leave out --blocks and --norm to get a robust preconditioner, or raise --max-iterations",
            false => "raise --max-iterations or --tol, or use --solver direct",
        };
        let what = if main.converged { "the solve for sigma" } else { "the solve" };
        return Some(format!("{what} did not converge in {iterations} iterations; {remedy}"));
    }
    if !main.converged || main.residual * (1.0 + preconditioner.excess_stiffness).sqrt() > allowed {
        return Some(breakdown(job, &format!("the residual stalled at {:.1e}", main.residual)));
    }
    let is_sigma_spoilt = progress.sigma_floor > allowed || !progress.sigma_converged;
    is_sigma_spoilt.then(|| {
        let cell = if job.spaces.quality.has_thin_cells {
            thinnest_cell(job.spaces)
        } else {
            stiffest_cell(job.spaces)
        };
        let other = if job.options.formulation == Formulation::Hybrid { "mixed" } else { "hybrid" };
        rounding_failure(
            job,
            "sigma cannot be found to four digits",
            cell,
            &format!("try --formulation {other}, or {COARSEN}"),
        )
    })
}

/// For a solve that rounding has stopped, as `what` describes.
pub fn breakdown(job: &Job, what: &str) -> String {
    let remedy = match (job.options.formulation, job.options.chosen_solver()) {
        (Formulation::FirstOrder, _) => "use --formulation mixed or hybrid".to_owned(),
        (_, Solver::Direct) => format!("try the iterative solver, or {COARSEN}"),
        _ if is_handicapped(job) => "leave out --blocks and --norm".to_owned(),
        _ => format!("try --solver direct, or {COARSEN}"),
    };
    rounding_failure(job, what, stiffest_cell(job.spaces), &remedy)
}

fn rounding_failure(job: &Job, what: &str, cell: usize, remedy: &str) -> String {
    let cell = job.spaces.mesh.describe_cell(cell);
    format!("rounding spoils this solve: {what}. The worst is {cell}; {remedy}")
}

/// Whether the options ask for a preconditioner that is not robust here.
fn is_handicapped(job: &Job) -> bool {
    let Job { spaces, options, plan, .. } = job;
    let is_baseline = !matches!(plan.blocks, Blocks::Amg | Blocks::Exact);
    let needs_schur = options.formulation != Formulation::Hybrid
        && (spaces.quality.has_thin_cells || plan.false_energy.is_some());
    is_baseline || (needs_schur && options.norm.is_some_and(|norm| norm != Norm::Schur))
}
