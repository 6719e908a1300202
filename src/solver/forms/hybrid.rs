//! The solve of the hybrid form.

use std::sync::Arc;

use super::exact_on_constants::ExactOnConstants;
use super::form::{Form, Recovered};

use crate::error::Result;
use crate::linalg::{Boxed, Factorization, Floor, Krylov, Operator, Pointer, Statistics, Steps};

use crate::method::{Forcing, Hybrid};
use crate::preconditioner::{Energy, FineSpace, Patched, PatchedPolynomial, build};
use crate::solver::assembly::Assembly;
use crate::solver::choose::Plan;
use crate::solver::iteration::{Job, LinearSolver, Method, Monitor, Progress, Spectrum, Stage};
use crate::solver::options::Solver;
use crate::solver::rounding::{hides_gradients, least_share};

pub struct HybridForm<'a> {
    assembly: &'a Assembly,
    pub hybrid: Arc<Hybrid>,
    /// The product with the hybrid matrix, in the form that rounding allows.
    matrix: Arc<dyn Operator + Send>,
}

impl<'a> HybridForm<'a> {
    pub fn assemble(assembly: &'a Assembly, plan: &Plan) -> Self {
        let hybrid = assembly.hybrid(plan.eps, plan);
        let matrix: Arc<dyn Operator + Send> = match (&hybrid.cellwise, plan.false_energy) {
            (Some(cellwise), _) => cellwise.clone(),
            (None, Some(_)) => Arc::new(hybrid.factored()),
            (None, None) => Arc::new(ExactOnConstants::new(hybrid.matrix().clone(), &assembly.spaces)),
        };
        Self { assembly, hybrid, matrix }
    }
}

impl<'a> Form<'a> for HybridForm<'a> {
    fn linear_solver(&self, plan: &Plan<'a>, monitor: &Monitor) -> Result<LinearSolver<'a>> {
        let (hybrid, spaces) = (&*self.hybrid, &*self.assembly.spaces);
        let floor = if plan.false_energy.is_some() { Floor::Observed } else { Floor::Either };
        let matrix: Boxed = Box::new(Pointer(self.matrix.clone()));
        if plan.solver == Solver::Direct {
            let places = FineSpace::of_hybrid(hybrid).places(spaces);
            return Ok(LinearSolver::direct(matrix, Factorization::new(places, hybrid.matrix().triplets())?));
        }
        let form = match plan.model_eps == plan.eps {
            true => self.hybrid.clone(),
            false => self.assembly.hybrid(plan.model_eps, plan),
        };
        let energy = Energy::Hybrid { form, is_spoilt: plan.excess_stiffness > 0.0 };
        let preconditioner = build(&plan.preconditioner, &plan.own, spaces, energy, None)?;
        let mut spectrum = None;
        if plan.options.spectrum {
            monitor.enter(Stage::EstimatingSpectrum)?;
            spectrum = Some(Spectrum::of_definite(&*matrix, &preconditioner, plan.options.max_iterations));
        }
        Ok(LinearSolver { matrix, method: Method::Krylov { preconditioner, floor }, spectrum })
    }

    fn right_hand_side(&self, forcing: &Forcing) -> Vec<f64> {
        self.hybrid.right_hand_side(forcing)
    }

    fn solve(&self, job: &Job, solver: &LinearSolver, right: &[f64], x: &mut [f64]) -> Result<Progress> {
        let (hybrid, mut progress) = (&self.hybrid, job.solve(solver, right, x)?);
        let fields_of = |x: &[f64]| hybrid.recover(x, job.forcing).1;
        job.correct_for_data(solver, right, x, &mut progress, fields_of)?;
        job.correct_for_sigma(solver, right, x, &mut progress, |x| job.bending_share(&fields_of(x)))?;
        if job.plan.runs_own_code() {
            progress.least_error = solver.least_error(&hybrid.matrix().diagonal(), right, x);
        }
        Ok(progress)
    }

    fn recover(&self, job: &Job, right: &[f64], x: &mut [f64], progress: &mut Progress) -> Result<Recovered> {
        let hybrid = &self.hybrid;
        if hides_gradients(job.spaces, hybrid.eps) {
            let energy_norm = progress.energy_norm(right, x);
            progress.add_for_sigma(
                &solve_for_face_gradients(job, hybrid, &*self.matrix, energy_norm, right, x)?,
                0.0,
            );
        }
        job.monitor.enter(Stage::Recovering)?;
        let (u, fields) = hybrid.recover(x, job.forcing);
        Ok(Recovered { compliance: job.forcing.compliance(&u), u: Some(u), fields })
    }
}

/// Solves for u_g and u_e with u_b held fixed.
///
/// The residual weighs the Hessian by ε, so for ε below the cells' size the main solve leaves u_g, and with it σ,
/// unresolved. A preconditioner that is zero on u_b keeps CG within u_g, where smoothing alone is enough.
pub(super) fn solve_for_face_gradients(
    job: &Job,
    hybrid: &Hybrid,
    matrix: &dyn Operator,
    energy_norm: f64,
    right: &[f64],
    x: &mut [f64],
) -> Result<Statistics> {
    let spaces = job.spaces;
    let reference = least_share(spaces, spaces.least_bending_length(hybrid.eps)) * energy_norm;
    if reference == 0.0 {
        return Ok(Statistics { converged: true, ..Statistics::default() });
    }
    let krylov = Krylov::cg().tolerance(job.tolerance).relative_to(reference).floor(Floor::Either);
    let patched = Patched::of_face_gradients(hybrid)?;
    let inverse = PatchedPolynomial(&patched, Steps::for_accuracy(patched.bounds, 2e-3));
    job.iterate_for_sigma(krylov, matrix, &inverse, right, x)
}
