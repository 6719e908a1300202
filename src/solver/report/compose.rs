//! From what a solve has found to its report.

use super::doubts::{Premises, slow_at_corners};
use super::findings::{Findings, Solved};
use super::keys::{Report, Unknowns};
use super::withheld::Withheld;
use crate::error::{Result, ensure};
use crate::method::Measure;
use crate::preconditioner::{Blocks, Norm};
use crate::problem::{Data, Problem};
use crate::solver::forms::{Outcome, Recovered};
use crate::solver::iteration::{FurtherIterations, Job, Spectrum};
use crate::solver::options::Solver;
use crate::solver::rounding::hidden_from_estimate;

pub const RIGID: &str = "u has so little energy for its size that rounding spoils the fourth digit of its derivatives; if \
                     they matter, subtract the constant part from the data";

impl Report {
    pub(in crate::solver) fn of(
        job: &Job,
        findings: &Findings,
        problem: &Problem,
        data: &Data,
        Premises { breach, knows_solution }: Premises,
    ) -> Result<Self> {
        let &Job { spaces, forcing, plan, monitor, .. } = job;
        let Findings { solved: Solved { outcome, norms, failure }, errors, .. } = findings;
        let Outcome { recovered: Recovered { compliance, .. }, progress, .. } = outcome;
        let (mesh, options, eps) = (&spaces.mesh, &plan.options, plan.eps);
        let (gradient_norm, hessian_norm) = (norms.gradient, norms.hessian);

        let beyond_estimate = findings.estimate.and_then(|estimate| {
            let floor = hidden_from_estimate(spaces, eps, options.formulation) * norms.estimated;
            (estimate < floor).then(|| {
                format!(
                    "rounding in the hybrid matrix may cause an error of {floor:.0e}, which is above the estimate; \
                     --formulation mixed keeps more digits"
                )
            })
        });
        let warnings = (spaces.warnings().chain(slow_at_corners(spaces, eps).filter(|_| !knows_solution)))
            .chain(forcing.warning.clone().into_iter().chain(breach))
            .chain(findings.warnings.iter().cloned().chain(beyond_estimate))
            .chain(outcome.spectrum.as_ref().and_then(Spectrum::warning))
            .chain(progress.is_nearly_rigid.then(|| RIGID.to_owned()));
        let measures = Measure::ALL.into_iter().filter_map(|measure| errors.as_ref()?.value(measure));
        ensure!(
            measures
                .chain(findings.estimate)
                .chain([*compliance, gradient_norm, hessian_norm])
                .all(f64::is_finite),
            Numerical,
            "the solution is too large for double precision; rescale the load"
        );

        let (main, is_direct) = (&progress.main, options.chosen_solver() == Solver::Direct);
        let krylov_iterations = if plan.solver == Solver::Direct { 0 } else { main.iterations };
        let refining =
            FurtherIterations { sigma: if is_direct { krylov_iterations } else { 0 }, ..Default::default() };
        let [sigma, u] = spaces.dimensions();
        let mut report = Self {
            dim: mesh.dim(),
            cells: mesh.cell_count(),
            h: spaces.quality.mean_size,
            h_beneath: mesh.size_beneath(),
            element: spaces.reference.element.degrees(),
            eps,
            problem: problem.to_string(),
            model: spaces.model.clone(),
            boundary_parts: spaces.conditions.parts.clone(),
            formulation: options.formulation,
            solver: options.chosen_solver(),
            norm: plan.preconditioner.norm.or(options.norm).unwrap_or(Norm::Lifted),
            blocks: plan.preconditioner.blocks.or(options.blocks).unwrap_or(Blocks::Amg),
            preconditioner: plan.preconditioner.clone(),
            tolerance: options.chosen_tolerance(),
            unknowns: Unknowns { sigma, u, system: outcome.unknowns.len() },
            iterations: if is_direct { 0 } else { main.iterations },
            further_iterations: Some(progress.further + refining),
            sigma_iterations: progress.further.total(),
            total_iterations: krylov_iterations + progress.further.total(),
            converged: failure.is_none(),
            limited_by_rounding: failure.is_none() && main.residual > options.chosen_tolerance(),
            failure: failure.clone(),
            residual: main.residual,
            residual_history: if is_direct { vec![main.residual] } else { main.history.clone() },
            compliance: *compliance,
            gradient_norm,
            hessian_norm,
            errors: *errors,
            estimates: findings.estimates().copied(),
            estimate: findings.estimate,
            at_rounding_floor: findings.at_rounding_floor(job),
            adaptation: Vec::new(),
            eigenvalues: Vec::new(),
            dilution: Vec::new(),
            cycles: None,
            choices: plan.choices.clone(),
            multigrid: outcome.multigrid.clone(),
            mass_steps: outcome.mass_steps,
            spectrum: outcome.spectrum.clone(),
            convergence_factor: None,
            work_per_digit: None,
            seconds: monitor.seconds(),
            spread: None,
            peak_bytes: None,
            ranks: None,
            warnings: warnings.collect(),
        };
        report.derive_rates();
        Withheld::of(spaces, data, eps, findings.too_sharp.clone()).apply_to(&mut report, knows_solution);
        Ok(report)
    }
}
