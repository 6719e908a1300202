//! The solve of the hybrid form.

use super::energy::{HybridEnergy, Inverse};
use super::exact_on_constants::ExactOnConstants;
use super::form::{Form, Recovered};
use super::job::{Job, LinearSolver, Method, Progress};
use super::monitor::{Monitor, Stage};
use super::options::Solver;
use super::plan::Plan;
use super::rounding::{least_share, visible_share};
use super::spectrum::Spectrum;
use crate::amg::SymmetricSweep;
use crate::error::Result;
use crate::linalg::{Boxed, Factorization, Floor, Krylov, Pointer, Statistics, dense, vector};
use crate::method::{Forcing, Hybrid, Spaces};

/// Up to this share of false energy, as σ sees it, the stored matrix gives six digits.
const HARMLESS_SHARE: f64 = 2e-6;

pub struct HybridForm<'a>(HybridEnergy<'a>);

impl<'a> HybridForm<'a> {
    pub fn assemble(spaces: &'a Spaces, plan: &Plan) -> Self {
        Self(HybridEnergy::assemble(spaces, plan.eps, plan))
    }
}

impl<'a> Form<'a> for HybridForm<'a> {
    fn linear_solver(&self, plan: &Plan<'a>, monitor: &Monitor) -> Result<LinearSolver<'a>> {
        let (energy, Hybrid { spaces, matrix, .. }) = (&self.0, &*self.0.form);
        let stored = Box::new(ExactOnConstants::new(matrix.clone(), spaces));
        if plan.solver == Solver::Direct {
            let places = energy.form.fine_space().places(spaces);
            return Ok(LinearSolver::direct(stored, Factorization::new(places, matrix.triplets())?));
        }
        let Inverse { operator: preconditioner, mut facts } = if plan.model_eps == plan.eps {
            energy.inverse(plan)?
        } else {
            HybridEnergy::assemble(spaces, plan.model_eps, plan).inverse(plan)?
        };
        let (mut matrix, mut floor): (Boxed, _) = (stored, Floor::Either);
        if facts.false_share > HARMLESS_SHARE * visible_share(spaces, plan.eps) {
            facts
                .choices
                .push("the matrix in factored form: rounding would show in the stored one".to_owned());
            (matrix, floor) = (Box::new(Pointer(energy.factored().clone())), Floor::Observed);
        }
        let mut spectrum = None;
        if plan.options.spectrum {
            monitor.enter(Stage::EstimatingSpectrum)?;
            spectrum = Some(Spectrum::of_definite(&*matrix, &*preconditioner));
        }
        Ok(LinearSolver { matrix, method: Method::Krylov { preconditioner, floor }, facts, spectrum })
    }

    fn right_hand_side(&self, forcing: &Forcing) -> Vec<f64> {
        self.0.form.right_hand_side(forcing)
    }

    fn solve(&self, job: &Job, solver: &LinearSolver, right: &[f64], x: &mut [f64]) -> Result<Progress> {
        let (hybrid, mut progress) = (&self.0.form, job.solve(solver, right, x)?);
        // The false energy was measured on functions that vanish at the boundary, where the stiffest cells may be.
        let is_delicate = !job.forcing.boundary.is_empty() && job.plan.false_energy.is_some();
        let factored = is_delicate.then(|| solver.with_matrix(&**self.0.factored()));
        let (solver, fields_of) =
            (factored.as_ref().unwrap_or(solver), |x: &[f64]| hybrid.recover(x, job.forcing).1);
        job.correct_for_data(solver, right, x, &mut progress, fields_of)?;
        job.correct_for_sigma(solver, right, x, &mut progress, |x| job.bending_share(&fields_of(x)))?;
        if job.plan.custom.has_code() {
            progress.least_error = solver.least_error(&hybrid.matrix.diagonal(), right, x);
        }
        Ok(progress)
    }

    fn recover(&self, job: &Job, right: &[f64], x: &mut [f64], progress: &mut Progress) -> Result<Recovered> {
        let hybrid = &self.0.form;
        if job.spaces.bending_length(hybrid.eps) < job.spaces.quality.smallest_height {
            let energy_norm = progress.energy_norm.unwrap_or_else(|| vector::dot(right, x).abs().sqrt());
            progress.add_for_sigma(&solve_for_face_gradients(job, hybrid, energy_norm, right, x)?, 0.0);
        }
        job.monitor.enter(Stage::Recovering)?;
        let (u, fields) = hybrid.recover(x, job.forcing);
        Ok(Recovered { compliance: job.forcing.compliance(&u), u: Some(u), fields })
    }
}

/// Solves for u_g with u_b held fixed.
///
/// The residual weighs the Hessian by ε, so for ε below the cells' size the main solve leaves u_g, and with it σ,
/// unresolved. A preconditioner that is zero on u_b keeps CG within u_g, where smoothing alone is enough.
fn solve_for_face_gradients(
    job: &Job,
    hybrid: &Hybrid,
    energy_norm: f64,
    right: &[f64],
    x: &mut [f64],
) -> Result<Statistics> {
    let (spaces, matrix, recipe) = (job.spaces, &*hybrid.matrix, job.plan.own_recipe);
    let reference = least_share(spaces, hybrid.eps) * energy_norm;
    if reference == 0.0 {
        return Ok(Statistics { converged: true, ..Statistics::default() });
    }
    // An inverse is zero on the unknowns whose rows and columns are.
    let clear_u_b = |block: &mut [f64], n: usize| {
        let is_on_u_b = |entry: usize| (entry / n).min(entry % n) < spaces.u.per_face;
        (0..n * n).filter(|&entry| is_on_u_b(entry)).for_each(|entry| block[entry] = 0.0);
    };
    let krylov = Krylov::cg().tolerance(job.plan.tolerance).relative_to(reference).floor(Floor::Either);
    if !spaces.quality.has_thin_cells {
        let jacobi = matrix.map_node_diagonal(|block, n| {
            clear_u_b(block, n);
            dense::invert_symmetric(block, n)
        })?;
        return job.iterate_for_sigma(krylov, matrix, &jacobi, right, x);
    }
    let (mut cleared, n) = (matrix.duplicate(), hybrid.faces.per_face);
    cleared.update_rows(
        || (),
        |(), _, _, values| values.chunks_exact_mut(n * n).for_each(|block| clear_u_b(block, n)),
    );
    let smoother = recipe.smoother(spaces, hybrid.fine_space(), &cleared)?;
    job.iterate_for_sigma(krylov, matrix, &SymmetricSweep { matrix: &cleared, smoother }, right, x)
}
