//! The iterations that follow the main solve.

use std::ops::Add;

use serde::{Deserialize, Serialize};

/// The Krylov iterations after the main solve, by their cause.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FurtherIterations {
    /// The iterations that made σ as accurate as u. Any that refined a direct solve count here too.
    pub sigma: usize,
    /// The iterations that boundary data needed.
    pub data: usize,
    /// The iterations that only made the measured errors stand to two digits. Tables and plots leave them out.
    pub errors: usize,
}

impl FurtherIterations {
    /// The sum over all causes.
    pub fn total(&self) -> usize {
        self.sigma + self.data + self.errors
    }
}

impl Add for FurtherIterations {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            sigma: self.sigma + other.sigma,
            data: self.data + other.data,
            errors: self.errors + other.errors,
        }
    }
}
