//! The solve of the mixed method, and of the weak Galerkin method that is the same system.

use std::sync::Arc;

use super::assembly::Assembly;
use super::energy::{HybridEnergy, Inverse, raise_above_rounding};
use super::form::{Form, Recovered};
use super::job::{Job, LinearSolver, Method, Progress};
use super::mass::{MASS_ACCURACY, MassSetup, floor_of};
use super::memory::check_memory_for_schur_norm;
use super::monitor::{Monitor, Stage};
use super::norm::EpsNorm;
use super::options::{Norm, Solver};
use super::plan::Plan;
use super::saddle_point::{BlockDiagonal, SaddlePoint};
use super::schur::SchurComplement;
use super::spectrum::Spectrum;
use crate::error::Result;
use crate::linalg::{Boxed, Factorization, Floor, Krylov, Operator, Pointer, Statistics, vector};
use crate::method::{Fields, Forcing, Mixed};

pub struct MixedForm<'a> {
    assembly: &'a Assembly,
    system: SaddlePoint<'a>,
    mass: &'a MassSetup,
}

impl<'a> MixedForm<'a> {
    pub fn assemble(assembly: &'a Assembly, eps: f64, monitor: &Monitor) -> Result<Self> {
        let matrices = assembly.matrices(monitor)?;
        // Even a direct solve needs the mass polynomial, for σ.
        monitor.enter(Stage::SettingUp)?;
        Ok(Self {
            assembly,
            system: SaddlePoint { matrices, eps },
            mass: assembly.mass_setup(matrices, monitor)?,
        })
    }

    /// The ε-norm that the plan names.
    pub fn norm(&self, plan: &Plan, monitor: &Monitor) -> Result<EpsNorm<'a>> {
        let spaces = &*self.assembly.spaces;
        if plan.norm == Norm::Schur {
            check_memory_for_schur_norm(spaces)?;
            return Ok(EpsNorm::Schur(HybridEnergy::assemble(spaces, plan.model_eps, plan)));
        }
        let mut matrix =
            self.assembly.norm_matrix(self.system.matrices, plan.model_eps, plan.norm, monitor)?;
        raise_above_rounding(&mut matrix, plan);
        Ok(EpsNorm::Stored(Arc::new(matrix)))
    }

    /// The preconditioner that has `norm_inverse` as its second block.
    pub fn preconditioner(&self, plan: &Plan<'a>, norm_inverse: Boxed<'a>) -> Result<BlockDiagonal<'a>> {
        let mass = match plan.custom.mass_inverse {
            Some(given) => Box::new(Pointer(given)),
            None => self.mass.inverse(&self.assembly.spaces, &self.system.matrices.face_mass, plan)?,
        };
        Ok(BlockDiagonal::new(&self.assembly.spaces, mass, norm_inverse, plan.norm_weight))
    }

    fn spectrum(&self, plan: &Plan, preconditioner: &BlockDiagonal, monitor: &Monitor) -> Result<Spectrum> {
        const SCHUR_ACCURACY: f64 = 1e-6;
        monitor.enter(Stage::EstimatingSpectrum)?;
        let matrices = self.system.matrices;
        if plan.norm == Norm::Schur {
            let mass_inverse = &self.mass.polynomial(&matrices.face_mass, SCHUR_ACCURACY);
            let complement = SchurComplement { matrices, eps: plan.model_eps, mass_inverse };
            return Ok(Spectrum::of_saddle_point(&self.system, &complement, preconditioner));
        }
        let apart = Monitor::ahead_of_solves(Stage::SettingUp);
        let mut norm = self.assembly.norm_matrix(matrices, plan.model_eps, plan.norm, &apart)?;
        raise_above_rounding(&mut norm, plan);
        Ok(Spectrum::of_saddle_point(&self.system, &norm, preconditioner))
    }

    /// The fields of an iterate, whose σ is only as good as the energy norm sees it.
    fn rough_fields(&self, job: &Job, x: &[f64]) -> Fields {
        let (spaces, eps) = (job.spaces, job.spaces.nonzero_eps(self.system.eps));
        let hessian: Vec<f64> = x[..spaces.sigma.face_len()].iter().map(|scaled| scaled / eps).collect();
        self.system.matrices.fields(spaces, &x[spaces.sigma.len()..], &hessian, &job.forcing.boundary)
    }

    /// Turns σ/ε on the faces into ε⁻²σ, by solving M (ε⁻²σ) = −Bᵀu, with any boundary data.
    ///
    /// For tiny ε the system's residual does not see σ, and the main solve leaves it wrong in every digit.
    fn solve_for_hessian(&self, job: &Job, u: &[f64], sigma: &mut [f64]) -> Result<Statistics> {
        let SaddlePoint { matrices: Mixed { face_mass: mass, b_transposed, .. }, eps } = self.system;
        let mut right = self.system.matrices.data_on_stresses(job.spaces, &job.forcing.boundary);
        b_transposed.add_product(-1.0, u, &mut right);
        let right = &right[..sigma.len()];
        // The main solve's σ is the start if it is nearer than zero, in M's norm: if σ·Mσ < 2ε σ·right.
        let mut image = vec![0.0; sigma.len()];
        mass.apply(sigma, &mut image);
        let is_near = vector::dot(sigma, &image) < 2.0 * eps * vector::dot(sigma, right);
        vector::update(sigma, [], |entry, []| *entry = if is_near { *entry / eps } else { 0.0 });
        let krylov = Krylov::cg().tolerance(job.plan.tolerance).floor(floor_of(mass));
        job.iterate_for_sigma(krylov, mass, &self.mass.polynomial(mass, MASS_ACCURACY), right, sigma)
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
        let Inverse { operator, facts } = match plan.custom.norm_inverse {
            Some(given) => Inverse::given(given, plan),
            None => self.norm(plan, monitor)?.inverse(&self.assembly.spaces, plan)?,
        };
        let preconditioner = self.preconditioner(plan, operator)?;
        let spectrum =
            plan.options.spectrum.then(|| self.spectrum(plan, &preconditioner, monitor)).transpose()?;
        let floor = if plan.false_energy.is_some() && plan.norm == Norm::Schur {
            Floor::Observed
        } else {
            floor_of(&self.system.matrices.face_mass)
        };
        let method = Method::Krylov { preconditioner: Box::new(preconditioner), floor };
        Ok(LinearSolver { matrix, method, facts, spectrum })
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
        if job.plan.custom.has_code() {
            // On thin cells M⁻¹ exceeds the identity, and the true energy this diagonal's, by the aspect ratio squared.
            let quality = &job.spaces.quality;
            let stretch = if quality.has_thin_cells { quality.largest_aspect_ratio } else { 1.0 };
            progress.least_error = solver.least_error(&self.system.energy_diagonal(), right, x) / stretch;
        }
        Ok(progress)
    }

    fn recover(&self, job: &Job, _: &[f64], x: &mut [f64], progress: &mut Progress) -> Result<Recovered> {
        let (sigma, u) = x.split_at_mut(job.spaces.sigma.len());
        let hessian = &mut sigma[..job.spaces.sigma.face_len()];
        progress.add_for_sigma(&self.solve_for_hessian(job, u, hessian)?, 1.0);
        job.monitor.enter(Stage::Recovering)?;
        let u = job.spaces.lagrange.as_ref().map_or_else(|| u.to_vec(), |lagrange| lagrange.embed(u));
        let fields = self.system.matrices.fields(job.spaces, &u, hessian, &job.forcing.boundary);
        Ok(Recovered { compliance: job.forcing.compliance(&u), u: Some(u), fields })
    }
}
