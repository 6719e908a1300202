//! From what a solve has found to its report.

use super::keys::{Report, Unknowns};
use super::verdict;
use crate::error::{Result, ensure};
use crate::method::{Errors, Measure, boundary_warning};
use crate::preconditioner::{Blocks, Norm};
use crate::problem::{Data, Problem};
use crate::solver::forms::{Outcome, Recovered};
use crate::solver::iteration::Job;
use crate::solver::options::Solver;

const RIGID: &str = "u has so little energy for its size that rounding spoils the fourth digit of its derivatives; if \
                     they matter, subtract the constant part from the data";

impl Report {
    /// Measures the solution, and judges it.
    pub(in crate::solver) fn of(
        job: &Job,
        outcome: &Outcome,
        problem: &Problem,
        data: &Data,
    ) -> Result<Self> {
        let &Job { spaces, forcing, plan, monitor } = job;
        let Outcome { recovered: Recovered { fields, compliance, .. }, progress, .. } = outcome;
        let (mesh, options, eps) = (&spaces.mesh, &plan.options, plan.eps);

        let [gradient_norm, hessian_norm] = fields.norms(spaces);
        let measured =
            data.exact.as_ref().map(|exact| Errors::measure(spaces, fields, &exact.derivatives, eps));
        let (errors, errors_warning) = measured.transpose()?.unzip();
        let rigid_warning = progress.is_nearly_rigid.then(|| RIGID.to_owned());
        let later_warnings = [boundary_warning(spaces, data, eps), errors_warning.flatten(), rigid_warning];
        let data_warnings = forcing.warnings.iter().cloned().chain(later_warnings.into_iter().flatten());
        let measures = Measure::ALL.into_iter().filter_map(|measure| errors?.get(measure));
        ensure!(
            measures.chain([*compliance, gradient_norm, hessian_norm]).all(f64::is_finite),
            Numerical,
            "the solution is too large for double precision; rescale the load"
        );
        let failure = verdict::failure(job, outcome, hessian_norm);

        let (main, is_direct) = (&progress.main, options.chosen_solver() == Solver::Direct);
        let krylov_iterations = if plan.solver == Solver::Direct { 0 } else { main.iterations };
        let [sigma, u] = spaces.dimensions();
        Ok(Self {
            dim: mesh.dim(),
            cells: mesh.cell_count(),
            h: spaces.quality.mean_size,
            element: spaces.reference.element.degrees(),
            eps,
            problem: problem.to_string(),
            model: spaces.model.clone(),
            formulation: options.formulation,
            solver: options.chosen_solver(),
            norm: plan.preconditioner.norm.or(options.norm).unwrap_or(Norm::Lifted),
            blocks: plan.preconditioner.blocks.or(options.blocks).unwrap_or(Blocks::Amg),
            preconditioner: plan.preconditioner.clone(),
            tolerance: options.tolerance,
            unknowns: Unknowns { sigma, u, system: outcome.unknowns.len() },
            iterations: if is_direct { 0 } else { main.iterations },
            sigma_iterations: progress.sigma_iterations,
            total_iterations: krylov_iterations + progress.sigma_iterations,
            converged: failure.is_none(),
            limited_by_rounding: failure.is_none() && main.residual > options.tolerance,
            failure,
            residual: main.residual,
            residual_history: if is_direct { vec![main.residual] } else { main.history.clone() },
            compliance: *compliance,
            gradient_norm,
            hessian_norm,
            errors,
            estimates: None,
            choices: plan.choices.clone(),
            multigrid: outcome.multigrid.clone(),
            mass_steps: outcome.mass_steps,
            spectrum: outcome.spectrum.clone(),
            seconds: monitor.seconds(),
            warnings: spaces.warnings().chain(data_warnings).collect(),
        })
    }
}
