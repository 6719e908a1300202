//! The solve of the hybrid form.

use std::sync::Arc;

use super::exact_on_constants::ExactOnConstants;
use super::form::{Form, Recovered};
use crate::amg::SymmetricSweep;
use crate::error::Result;
use crate::linalg::{Boxed, Factorization, Floor, Krylov, Pointer, Statistics, dense};
use crate::method::cellwise::with_dimension;
use crate::method::{Forcing, Hybrid};
use crate::preconditioner::{Energy, FineSpace, LumpedGradients, Recipe, build};
use crate::solver::assembly::Assembly;
use crate::solver::choose::{Plan, lumps_mass};
use crate::solver::iteration::{Job, LinearSolver, Method, Monitor, Progress, Spectrum, Stage};
use crate::solver::options::Solver;
use crate::solver::rounding::{hides_gradients, least_share};

pub struct HybridForm<'a> {
    assembly: &'a Assembly,
    pub hybrid: Arc<Hybrid>,
}

impl<'a> HybridForm<'a> {
    pub fn assemble(assembly: &'a Assembly, plan: &Plan) -> Self {
        Self { assembly, hybrid: assembly.hybrid(plan.eps, plan) }
    }
}

impl<'a> Form<'a> for HybridForm<'a> {
    fn linear_solver(&self, plan: &Plan<'a>, monitor: &Monitor) -> Result<LinearSolver<'a>> {
        let (hybrid, spaces) = (&*self.hybrid, &*self.assembly.spaces);
        let floor = if plan.false_energy.is_some() { Floor::Observed } else { Floor::Either };
        let matrix: Boxed = match (&hybrid.cellwise, plan.false_energy) {
            (Some(cellwise), _) => Box::new(Pointer(cellwise.clone())),
            (None, Some(_)) => Box::new(hybrid.factored()),
            (None, None) => Box::new(ExactOnConstants::new(hybrid.matrix().clone(), spaces)),
        };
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
            progress.add_for_sigma(&solve_for_face_gradients(job, hybrid, energy_norm, right, x)?, 0.0);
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
    energy_norm: f64,
    right: &[f64],
    x: &mut [f64],
) -> Result<Statistics> {
    let spaces = job.spaces;
    let reference = least_share(spaces, spaces.least_bending_length(hybrid.eps)) * energy_norm;
    if reference == 0.0 {
        return Ok(Statistics { converged: true, ..Statistics::default() });
    }
    // An inverse is zero on the unknowns whose rows and columns are.
    let clear_u_b = |block: &mut [f64], n: usize| {
        let is_on_u_b = |entry: usize| (entry / n).min(entry % n) < spaces.u.per_face;
        (0..n * n).filter(|&entry| is_on_u_b(entry)).for_each(|entry| block[entry] = 0.0);
    };
    let krylov = Krylov::cg().tolerance(job.tolerance).relative_to(reference).floor(Floor::Either);
    if let Some(matrix) = hybrid.cellwise.as_deref().filter(|_| lumps_mass(spaces)) {
        let lumped: Boxed = with_dimension!(spaces.mesh.dim(), D, N => Box::new(LumpedGradients::<D>::new::<N>(spaces, &hybrid.faces)?));
        return job.iterate_for_sigma(krylov, matrix, &*lumped, right, x);
    }
    let matrix = &**hybrid.matrix();
    if !job.plan.has_thin_cells && spaces.ridges.count() == 0 && !spaces.material.has_jumps() {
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
    let has_stars = job.plan.recipe.relaxation == Recipe::STARS.relaxation && !job.plan.has_thin_cells;
    let smoother = if has_stars { Recipe::STARS } else { Recipe::LINES }.relaxation.smoother(
        spaces,
        FineSpace::of_hybrid(hybrid),
        &cleared,
    )?;
    job.iterate_for_sigma(krylov, matrix, &SymmetricSweep { matrix: &cleared, smoother }, right, x)
}
