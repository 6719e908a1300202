//! Errors that are so small that rounding decides them.

use crate::method::{Errors, Measure, Norms, Spaces};
use crate::solver::iteration::SIGMA_SLACK;
use crate::solver::options::Formulation;
use crate::solver::rounding::highest_wavenumber;

/// An error is at the floor if it is below this multiple of the noise in it.
const MARGIN: f64 = 3.0;
/// Measuring an error has this much relative noise, however well the system was solved.
const LEAST_NOISE: f64 = 1e-13;
/// The shares of the residual's floor that the hybrid form leaves in the energy norm and in u. These and the next are
/// fitted to measured errors for k = 4 to 8.
const HYBRID_SHARES: [f64; 2] = [1.0, 0.7];
/// The shares that the mixed form leaves. Where bending matters its noise is rough, and so small in u.
const MIXED_SHARES: [f64; 2] = [0.6, 0.025];

/// The noise that rounding has left in one solution.
pub struct Noise {
    eps: f64,
    /// In the energy norm.
    energy: f64,
    /// In ε⁻¹‖σ‖.
    sigma: f64,
    /// In ‖u‖.
    value: f64,
}

impl Noise {
    /// `residual` is the residual at the rounding floor, in the energy norm. It is zero if the solve stopped above that.
    pub fn new(spaces: &Spaces, eps: f64, formulation: Formulation, norms: Norms, residual: f64) -> Self {
        let (relative, bending_length) = (residual / norms.energy(), spaces.bending_length(eps));
        let [of_energy, of_value] = match formulation {
            Formulation::Hybrid => HYBRID_SHARES,
            _ if bending_length < spaces.quality.mean_size => [MIXED_SHARES[0], 1.0],
            _ => MIXED_SHARES,
        }
        .map(|share| (share * relative).max(LEAST_NOISE));
        let energy = norms.gradient.hypot(eps * norms.curvature);
        let in_sigma = energy * (bending_length * highest_wavenumber(spaces)).min(1.0);
        Self {
            eps,
            energy: of_energy * energy,
            sigma: of_energy
                * in_sigma
                    .min(SIGMA_SLACK * eps * norms.curvature)
                    .max(eps * norms.gradient / spaces.quality.diameter),
            value: of_value * norms.gradient * spaces.quality.diameter / 6.0,
        }
    }

    /// Whether the noise decides an error in the energy norm.
    pub fn hides(&self, energy_error: f64) -> bool {
        energy_error < MARGIN * self.energy
    }

    /// The names of the measures that the noise decides.
    pub fn hidden_among(&self, errors: &Errors) -> impl Iterator<Item = &'static str> {
        let is_sigma_hidden = errors.err_sigma < MARGIN * self.sigma;
        let noise = move |measure| match measure {
            Measure::ErrSigma => self.sigma,
            Measure::L2 | Measure::L2Lifted => self.value,
            Measure::Balanced if is_sigma_hidden => self.energy.max(errors.err_sigma / self.eps.sqrt()),
            _ => self.energy,
        };
        let is_hidden =
            move |&measure: &Measure| errors.get(measure).is_some_and(|it| it < MARGIN * noise(measure));
        Measure::ALL.into_iter().filter(is_hidden).map(Measure::name)
    }
}
