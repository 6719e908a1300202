//! The further iterations that boundary data needs.
//!
//! The data enters as a function that falls from g to zero within one cell. That has far more energy than the
//! solution, and so has the right-hand side. A small relative residual then proves too little.

use super::job::{Job, Progress};
use super::linear_solver::{LinearSolver, Method};
use crate::error::Result;
use crate::method::{Fields, Norms};
use crate::solver::rounding::{SPOILT, false_energy_estimate};

/// A constant has no energy, so the reference is at least this share of that of a wave as high as u.
const LEAST_REFERENCE: f64 = 1e-3;
const MOST_PASSES: usize = 4;

/// Some energy norms.
struct Sizes {
    /// The solution's.
    energy: f64,
    /// The solution's energy norm without a linear part that would hide the Hessian.
    curved: f64,
    /// The energy norm of the bending alone: ε‖∇²u‖.
    bending: f64,
    /// The energy norm of a wave across the domain, as high as the solution's root mean square.
    wave: f64,
}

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
        if self.forcing.boundary.is_empty() {
            return Ok(());
        }
        for _ in 0..MOST_PASSES {
            let Sizes { energy, curved, wave, .. } = self.sizes(&fields_of(x));
            let reference = curved.max(LEAST_REFERENCE * wave);
            progress.energy_norm = Some(reference);
            let Method::Krylov { preconditioner, floor } = &solver.method else {
                progress.is_nearly_rigid =
                    false_energy_estimate(self.spaces, self.plan.eps) * wave > SPOILT * energy;
                break;
            };
            if !progress.main.converged || reference == 0.0 {
                break;
            }
            let krylov = self.krylov(self.tolerance, *floor).relative_to(reference);
            let statistics = self.iterate_for_sigma(krylov, &*solver.matrix, preconditioner, right, x)?;
            let (error, allowed) = (statistics.residual * reference, SPOILT.max(self.tolerance));
            progress.further.data += statistics.iterations;
            progress.rounding_error = if statistics.limited_by_rounding { error } else { 0.0 };
            progress.cut_short = statistics.is_cut_short.then_some(statistics.iterations);
            progress.energy_error = statistics.residual;
            progress.sigma_floor = error / energy.max(wave);
            progress.is_nearly_rigid = error > allowed * energy;
            // Otherwise the energy that was measured was mostly the error's.
            if statistics.history[0] * reference < 0.1 * curved || statistics.is_cut_short {
                break;
            }
        }
        Ok(())
    }

    fn sizes(&self, fields: &Fields) -> Sizes {
        let (spaces, eps, diameter) = (self.spaces, self.plan.eps, self.spaces.quality.diameter);
        let mut square = 0.0;
        for (cell, shape) in spaces.quality.shapes.iter().enumerate() {
            square += shape.volume * fields.moments(cell)[0].powi(2);
        }
        let (norms, slope, softest) =
            (Norms::of(spaces, fields, eps), square.sqrt() / diameter, spaces.material.extremes);
        let curved_share = (diameter * norms.curvature / norms.gradient).min(1.0);
        Sizes {
            energy: norms.energy(),
            curved: Norms { stretching: curved_share * norms.stretching, ..norms }.energy(),
            bending: norms.bending,
            wave: slope * softest.least_tension.sqrt().hypot(eps * softest.rigidity[0].sqrt() / diameter),
        }
    }

    /// ε‖∇²u‖ over the energy norm.
    pub fn bending_share(&self, fields: &Fields) -> f64 {
        let Sizes { bending, curved, .. } = self.sizes(fields);
        bending / curved
    }
}
