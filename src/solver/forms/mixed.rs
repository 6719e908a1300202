//! The solve of the mixed method, and of the weak Galerkin method that is the same system.

use std::sync::Arc;

use super::form::{Form, Recovered};
use super::hybrid::solve_for_face_gradients;
use super::saddle_point::SaddlePoint;
use crate::error::Result;
use crate::lazy::Lazy;
use crate::linalg::{
    Chebyshev, Factorization, Floor, Krylov, Operator, SparseMatrix, Statistics, Steps, vector,
};
use crate::method::{Fields, Forcing, Hybrid, LeadingMass};
use crate::preconditioner::{
    BlockDiagonal, Energy, Mass, MassSetup, MassSplitting, Norm, Polynomial, SchurComplement, build,
};
use crate::solver::assembly::{Assembly, rounding_margin};
use crate::solver::choose::{NEGLIGIBLE_COUPLING, Plan};
use crate::solver::iteration::{Job, LinearSolver, Method, Monitor, Progress, Spectrum, Stage};
use crate::solver::memory::check_memory_for_schur_norm;
use crate::solver::options::Solver;
use crate::solver::rounding::{hides_gradients, visible_share};

/// The polynomial that preconditions the solves with M alone.
const FOR_SIGMA: Polynomial = Polynomial::Percent(0.1);

pub struct MixedForm<'a> {
    assembly: &'a Assembly,
    system: SaddlePoint<'a>,
    /// For the solves with M alone.
    mass: &'a MassSetup,
    /// Kept only for the ridges of free faces.
    hybrid: Lazy<Arc<Hybrid>>,
}

impl<'a> MixedForm<'a> {
    pub fn assemble(assembly: &'a Assembly, eps: f64, monitor: &Monitor) -> Result<Self> {
        let matrices = assembly.matrices(monitor)?;
        // Even a direct solve needs the mass polynomial, for σ.
        monitor.enter(Stage::SettingUp)?;
        let mass = assembly.mass_setup(matrices, MassSplitting::Lines, monitor)?;
        Ok(Self { assembly, system: SaddlePoint { matrices, eps }, mass, hybrid: Lazy::default() })
    }

    fn stored_norm(&self, plan: &Plan, eps: f64, negligible: f64, monitor: &Monitor) -> Result<SparseMatrix> {
        let mut matrix =
            self.assembly.norm_matrix(self.system.matrices, eps, plan.norm, negligible, monitor)?;
        matrix.raise_diagonal_by(0, rounding_margin(plan));
        Ok(matrix)
    }

    fn preconditioner(&self, plan: &Plan<'a>, monitor: &Monitor) -> Result<BlockDiagonal<'a>> {
        let (spaces, matrices) = (&*self.assembly.spaces, self.system.matrices);
        let energy = match (plan.own.norm_inverse, plan.norm) {
            (Some(given), _) => Energy::Inverted(given),
            (None, Norm::Schur) => {
                if !plan.preconditioner.recipe.is_some_and(|recipe| recipe.is_matrix_free()) {
                    check_memory_for_schur_norm(spaces)?;
                }
                Energy::Hybrid {
                    form: if spaces.ridges.count() > 0 {
                        self.hybrid(plan).clone()
                    } else {
                        self.assembly.hybrid(plan.model_eps, plan)
                    },
                    is_spoilt: plan.excess_stiffness > 0.0,
                }
            }
            (None, _) => {
                let negligible = if plan.preconditioner.recipe.is_some() { NEGLIGIBLE_COUPLING } else { 0.0 };
                Energy::Stored(Arc::new(self.stored_norm(plan, plan.model_eps, negligible, monitor)?))
            }
        };
        let named = match plan.preconditioner.mass {
            Some(Mass::Chebyshev(_)) => Some(MassSplitting::Diagonal),
            Some(Mass::Patches(_)) => Some(MassSplitting::Patches),
            Some(Mass::Lumped(_)) => Some(MassSplitting::Lumped),
            _ => None,
        };
        // The usual one's time has been counted.
        let setup = match named {
            Some(splitting) => self.assembly.mass_setup(matrices, splitting, monitor)?,
            None => self.mass,
        };
        build(&plan.preconditioner, &plan.own, spaces, energy, Some((matrices, setup)))
    }

    fn spectrum(&self, plan: &Plan, preconditioner: &BlockDiagonal, monitor: &Monitor) -> Result<Spectrum> {
        monitor.enter(Stage::EstimatingSpectrum)?;
        let matrices = self.system.matrices;
        let (mass, rough) =
            (LeadingMass(matrices, preconditioner.mass.dim()), self.mass.polynomial(matrices, FOR_SIGMA));
        // The polynomial is within a few percent of M⁻¹, but for rounding, so these steps give six digits.
        let steps = Steps::for_accuracy([0.5, 1.5], 1e-6);
        let mass_inverse = &Chebyshev::new(LeadingMass(matrices, rough.dim()), &*rough, steps);
        let norm: &dyn Operator = match plan.norm {
            Norm::Schur => &SchurComplement { matrices, eps: plan.eps, mass_inverse },
            _ => &self.stored_norm(plan, plan.eps, 0.0, &Monitor::ahead_of_solves(Stage::SettingUp))?,
        };
        Ok(Spectrum::of_saddle_point(
            [&self.system, &mass, norm],
            preconditioner,
            plan.options.max_iterations,
        ))
    }

    /// The first equation's residual in the norm of M⁻¹. On thin cells, M's diagonal hides most of that.
    fn residual_in_mass_norm(&self, residual: &[f64]) -> f64 {
        let inverse = self.mass.polynomial(self.system.matrices, FOR_SIGMA);
        let (residual, mut image) = (&residual[..inverse.dim()], vec![0.0; inverse.dim()]);
        inverse.apply(residual, &mut image);
        vector::dot(residual, &image).sqrt()
    }

    /// The fields of an iterate, whose σ is only as good as the energy norm sees it.
    fn rough_fields(&self, job: &Job, x: &[f64]) -> Fields {
        let (spaces, eps) = (job.spaces, job.spaces.nonzero_eps(self.system.eps));
        let hessian: Vec<f64> = x[..spaces.sigma.face_len()].iter().map(|scaled| scaled / eps).collect();
        self.system.matrices.fields(spaces, &x[spaces.sigma.len()..], &hessian, &job.forcing.boundary)
    }

    /// Finds the u_e that belong to the rest of u. They enter σ, but have energy only by bending.
    fn solve_for_ridges(&self, job: &Job, energy_norm: f64, u: &mut [f64]) -> Result<Statistics> {
        let hybrid = self.hybrid(job.plan);
        let (right, mut x) = (hybrid.right_hand_side(job.forcing), hybrid.without_gradients(u));
        let statistics =
            solve_for_face_gradients(job, hybrid, &**hybrid.matrix(), energy_norm, &right, &mut x)?;
        hybrid.copy_ridges(&x, u);
        Ok(statistics)
    }

    fn hybrid(&self, plan: &Plan) -> &Arc<Hybrid> {
        self.hybrid.get(|| self.assembly.hybrid(plan.model_eps, plan))
    }

    /// Turns σ/ε into ε⁻²σ, by solving M (ε⁻²σ) = −Bᵀu, with any boundary data.
    ///
    /// For tiny ε the system's residual does not see σ, and the main solve leaves it wrong in every digit.
    fn solve_for_hessian(&self, job: &Job, u: &[f64], sigma: &mut [f64]) -> Result<Statistics> {
        let SaddlePoint { matrices, eps } = self.system;
        let mass = &LeadingMass(matrices, job.spaces.sigma.face_len());
        let mut right = matrices.data_on_stresses(job.spaces, &job.forcing.boundary);
        vector::update(&mut right, [&matrices.moments_of(u)], |right, [moment]| *right -= moment);
        let ((sigma, bubbles), (right, on_bubbles)) =
            (sigma.split_at_mut(mass.dim()), right.split_at(mass.dim()));
        bubbles.copy_from_slice(on_bubbles);
        // The main solve's σ is the start if it is nearer than zero, in M's norm: if σ·Mσ < 2ε σ·right.
        let mut image = vec![0.0; sigma.len()];
        mass.apply(sigma, &mut image);
        let is_near = vector::dot(sigma, &image) < 2.0 * eps * vector::dot(sigma, right);
        vector::update(sigma, [], |entry, []| *entry = if is_near { *entry / eps } else { 0.0 });
        let krylov = Krylov::cg().tolerance(job.tolerance).floor(matrices.floor());
        job.iterate_for_sigma(krylov, mass, &*self.mass.polynomial(matrices, FOR_SIGMA), right, sigma)
    }
}

impl<'a> Form<'a> for MixedForm<'a> {
    fn linear_solver(&self, plan: &Plan<'a>, monitor: &Monitor) -> Result<LinearSolver<'a>> {
        let matrix = Box::new(self.system);
        if plan.solver == Solver::Direct {
            let (spaces, dissection) = (&self.assembly.spaces, self.assembly.spaces.mesh.dissection());
            let places = [spaces.sigma.places(&dissection), spaces.places_of_u(&dissection)].concat();
            let factors = Factorization::new(places, self.system.lower_triplets())?;
            return Ok(LinearSolver::direct(matrix, factors));
        }
        let preconditioner = self.preconditioner(plan, monitor)?;
        let spectrum =
            plan.options.spectrum.then(|| self.spectrum(plan, &preconditioner, monitor)).transpose()?;
        let floor = if plan.false_energy.is_some() && plan.norm == Norm::Schur {
            Floor::Observed
        } else {
            self.system.matrices.floor()
        };
        Ok(LinearSolver { matrix, method: Method::Krylov { preconditioner, floor }, spectrum })
    }

    fn right_hand_side(&self, forcing: &Forcing) -> Vec<f64> {
        self.system.matrices.right_hand_side(&self.assembly.spaces, forcing, self.system.eps)
    }

    fn solve(&self, job: &Job, solver: &LinearSolver, right: &[f64], x: &mut [f64]) -> Result<Progress> {
        let mut progress = job.solve(solver, right, x)?;
        job.correct_for_data(solver, right, x, &mut progress, |x| self.rough_fields(job, x))?;
        let offset = job.spaces.sigma.len();
        let bending_share = |x: &[f64]| {
            if !job.forcing.boundary.is_empty() {
                return job.bending_share(&self.rough_fields(job, x));
            }
            let ((sigma, u), mut image) = (x.split_at(offset), vec![0.0; offset]);
            self.system.matrices.apply_mass(sigma, &mut image);
            (vector::dot(sigma, &image) / -vector::dot(&right[offset..], u)).sqrt()
        };
        job.correct_for_sigma(solver, right, x, &mut progress, bending_share)?;
        if self.system.matrices.is_factored
            && matches!(job.plan.preconditioner.mass, Some(Mass::Jacobi | Mass::Chebyshev(_)))
        {
            let share = visible_share(job.spaces, self.system.eps).max(bending_share(x));
            let energy_norm = progress.energy_norm(right, x);
            let hidden = self.residual_in_mass_norm(&solver.residual(right, x));
            progress.least_error = if hidden == 0.0 { 0.0 } else { hidden / (share * energy_norm) };
        }
        if job.plan.runs_own_code() {
            // On thin cells M⁻¹ exceeds the identity, and the true energy this diagonal's, by the aspect ratio squared.
            let stretch = if job.plan.has_thin_cells { job.spaces.quality.largest_aspect_ratio } else { 1.0 };
            let least = solver.least_error(&self.system.energy_diagonal(), right, x) / stretch;
            progress.least_error = progress.least_error.max(least);
        }
        Ok(progress)
    }

    fn recover(&self, job: &Job, right: &[f64], x: &mut [f64], progress: &mut Progress) -> Result<Recovered> {
        if job.spaces.ridges.count() > 0 && hides_gradients(job.spaces, self.system.eps) {
            let energy_norm = progress.energy_norm(right, x);
            progress.add_for_sigma(
                &self.solve_for_ridges(job, energy_norm, &mut x[job.spaces.sigma.len()..])?,
                0.0,
            );
        }
        let (hessian, u) = x.split_at_mut(job.spaces.sigma.len());
        progress.add_for_sigma(&self.solve_for_hessian(job, u, hessian)?, 1.0);
        job.monitor.enter(Stage::Recovering)?;
        let u = job.spaces.lagrange.as_ref().map_or_else(|| u.to_vec(), |lagrange| lagrange.embed(u));
        let on_faces = &hessian[..job.spaces.sigma.face_len()];
        let fields = self.system.matrices.fields(job.spaces, &u, on_faces, &job.forcing.boundary);
        // This leaves the system's solution in `x`, with its σ/ε now accurate.
        vector::update(hessian, [], |entry, []| *entry *= self.system.eps);
        Ok(Recovered { compliance: job.forcing.compliance(&u), u: Some(u), fields })
    }
}
