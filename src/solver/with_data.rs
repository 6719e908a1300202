//! The further iterations that boundary data needs.
//!
//! The data enters as a function that falls from g to zero within one cell. That has far more energy than the
//! solution, and so has the right-hand side. A small relative residual then proves too little.

use super::job::{Job, LinearSolver, Method, Progress};
use super::rounding::{SPOILT, false_energy_estimate};
use crate::error::Result;
use crate::method::Fields;

/// A constant has no energy, so the reference is at least this share of that of a wave as high as u.
const LEAST_REFERENCE: f64 = 1e-3;
const MOST_PASSES: usize = 4;

impl Job<'_, '_, '_> {
    /// Goes on with a converged iteration until its residual is small beside the solution's own energy norm.
    pub fn correct_for_data(
        &self,
        solver: &LinearSolver,
        right: &[f64],
        x: &mut [f64],
        progress: &mut Progress,
        fields_of: impl Fn(&[f64]) -> Fields,
    ) -> Result<()> {
        for _ in 0..if self.forcing.boundary.is_empty() { 0 } else { MOST_PASSES } {
            let [energy, wave] = self.energy_norms(&fields_of(x));
            let reference = energy.max(LEAST_REFERENCE * wave);
            progress.energy_norm = Some(reference);
            let Method::Krylov { preconditioner, floor } = &solver.method else {
                progress.is_nearly_rigid =
                    false_energy_estimate(self.spaces, self.plan.eps) * wave > SPOILT * energy;
                break;
            };
            if !progress.main.converged || reference == 0.0 {
                break;
            }
            let krylov = self.krylov(self.plan.tolerance, *floor).relative_to(reference);
            let statistics = self.iterate_for_sigma(krylov, &*solver.matrix, &**preconditioner, right, x)?;
            let (error, allowed) = (statistics.residual * reference, SPOILT.max(self.plan.tolerance));
            progress.sigma_iterations += statistics.iterations;
            progress.cut_short = statistics.is_cut_short.then_some(statistics.iterations);
            progress.energy_error = statistics.residual;
            progress.sigma_floor = error / energy.max(wave);
            progress.is_nearly_rigid = error > allowed * energy;
            // Otherwise the energy that was measured was mostly the error's.
            if statistics.history[0] * reference < 0.1 * energy || statistics.is_cut_short {
                break;
            }
        }
        Ok(())
    }

    /// That of the fields, and that of a wave across the domain whose height is u's root mean square.
    fn energy_norms(&self, fields: &Fields) -> [f64; 2] {
        let (spaces, eps, wavenumber) = (self.spaces, self.plan.eps, self.spaces.quality.diameter.recip());
        let energy_norm = |[gradient, hessian]: [f64; 2]| (spaces.tension() * gradient).hypot(eps * hessian);
        let squares = spaces
            .quality
            .shapes
            .iter()
            .enumerate()
            .map(|(cell, shape)| shape.volume * fields.moments(cell)[0].powi(2));
        let slope = wavenumber * squares.sum::<f64>().sqrt();
        [fields.norms(spaces), [slope, wavenumber * slope]].map(energy_norm)
    }

    /// ε‖∇²u‖ over the energy norm.
    pub fn bending_share(&self, fields: &Fields) -> f64 {
        self.plan.eps * fields.norms(self.spaces)[1] / self.energy_norms(fields)[0]
    }
}
