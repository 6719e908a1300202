//! The spectrum of the preconditioned system, which is what sets the iteration count.

use serde::{Deserialize, Serialize};

use crate::linalg::{Lanczos, Operator};
use crate::preconditioner::BlockDiagonal;

/// The ends nearest to zero converge slowest, and take this many Lanczos steps.
const SYSTEM_STEPS: usize = 300;
const BLOCK_STEPS: usize = 80;

/// Lanczos estimates. Each interval lies inside the true one, and each condition number below the true one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Spectrum {
    /// The lowest and the highest negative eigenvalue. The hybrid form has none.
    pub negative: Option<[f64; 2]>,
    /// The lowest and the highest positive eigenvalue.
    pub positive: Option<[f64; 2]>,
    /// The condition number of the preconditioned mass matrix. The hybrid form has none.
    pub mass_condition: Option<f64>,
    /// The condition number of the preconditioned ε-norm, or of the preconditioned hybrid matrix.
    pub norm_condition: f64,
}

impl Spectrum {
    /// The iterations to a tolerance that Chebyshev polynomials on these intervals take.
    pub(crate) fn iteration_bound(&self, tolerance: f64) -> Option<usize> {
        let steps = |condition: f64| {
            let root = condition.sqrt();
            ((2.0 / tolerance).ln() / ((root + 1.0) / (root - 1.0)).ln()).ceil().max(1.0)
        };
        let [low, high] = self.positive?;
        let bound = match self.negative {
            None => steps(high / low),
            Some([far, near]) => {
                // The shorter interval is stretched to the other's length.
                let length = (high - low).max(near - far);
                2.0 * steps((low + length) / low * (length - near) / -near)
            }
        };
        (bound < 1e15).then_some(bound as usize)
    }

    pub(crate) fn of_saddle_point(
        [system, mass, norm]: [&dyn Operator; 3],
        preconditioner: &BlockDiagonal,
    ) -> Self {
        let whole = Lanczos::run(system, preconditioner, SYSTEM_STEPS);
        let ([lowest, highest], [below_zero, above_zero]) = (whole.outer_ends(), whole.inner_ends());
        let [mass_low, mass_high] = Lanczos::run(mass, &*preconditioner.mass, BLOCK_STEPS).outer_ends();
        let [norm_low, norm_high] = Lanczos::run(norm, &*preconditioner.norm, BLOCK_STEPS).outer_ends();
        Self {
            negative: below_zero.map(|inner| [lowest, inner]),
            positive: above_zero.map(|inner| [inner, highest]),
            mass_condition: Some(mass_high / mass_low),
            norm_condition: norm_high / norm_low,
        }
    }

    pub(crate) fn of_definite(matrix: &dyn Operator, preconditioner: &dyn Operator) -> Self {
        let [low, high] = Lanczos::run(matrix, preconditioner, BLOCK_STEPS).outer_ends();
        Self { negative: None, positive: Some([low, high]), mass_condition: None, norm_condition: high / low }
    }
}
