//! The figures of one mesh in an adaptive solve.

use serde::{Deserialize, Serialize};

use super::further::FurtherIterations;

/// One solve of [`Options::adapt`](crate::Options::adapt).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AdaptationStep {
    /// The number of cells.
    pub cells: usize,
    /// The size of the linear system.
    pub unknowns: usize,
    /// The rows of the layers, if there are any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub layer_count: Option<usize>,
    /// The [estimate](crate::Report::estimate) of the error.
    pub estimate: f64,
    /// The solution's own energy norm.
    pub energy_norm: f64,
    /// The [error](crate::Errors::energy) itself, where there is an exact solution.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<f64>,
    /// ⟨⟨f, u_h⟩⟩.
    #[serde(deserialize_with = "crate::options::nan_for_null")]
    pub compliance: f64,
    /// The Krylov iterations until the residual met the tolerance.
    pub iterations: usize,
    /// The iterations after those, by their cause. A stored result may lack them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub further_iterations: Option<FurtherIterations>,
    /// The sum of all iterations.
    pub total_iterations: usize,
    /// The time from the start of the first step to the end of this one.
    pub seconds: f64,
}

impl AdaptationStep {
    /// The count that tables and plots show: all iterations but those that only serve the errors.
    pub(crate) fn solver_iterations(&self) -> usize {
        self.total_iterations.saturating_sub(self.further_iterations.unwrap_or_default().errors)
    }

    /// The estimate over the energy norm, which is what must meet the tolerance.
    pub fn relative_estimate(&self) -> f64 {
        if self.estimate == 0.0 { 0.0 } else { self.estimate / self.energy_norm }
    }
}
