//! The spectrum of the preconditioned system, which is what sets the iteration count.

use serde::{Deserialize, Serialize};

use crate::linalg::{Lanczos, Operator, Tridiagonal};
use crate::preconditioner::BlockDiagonal;

/// An end has settled if the second half of the Lanczos steps has moved it by less than this share.
const SETTLED: f64 = 1e-2;
/// The fewest steps after which that is believed.
const FIRST_STEPS: usize = 80;
/// A Lanczos process may take this many steps for each iteration that the solve may take.
const STEPS_PER_ITERATION: usize = 4;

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
    /// Which of these have settled to 1 %. Any other is only a bound.
    #[serde(default)]
    pub settled: Settled,
}

/// Which figures of a [`Spectrum`] settled within four times [`Options::max_iterations`](crate::Options::max_iterations) steps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settled {
    /// The ends of the negative and of the positive eigenvalues.
    pub ends: bool,
    /// The condition number of the mass block. It is true where there is none.
    pub mass_condition: bool,
    /// The condition number of the norm block.
    pub norm_condition: bool,
}

impl Spectrum {
    /// The iterations to a tolerance that Chebyshev polynomials on these intervals take, if their ends have settled.
    pub(crate) fn iteration_bound(&self, tolerance: f64) -> Option<usize> {
        let steps = |condition: f64| {
            let root = condition.sqrt();
            ((2.0 / tolerance).ln() / ((root + 1.0) / (root - 1.0)).ln()).ceil().max(1.0)
        };
        let [low, high] = self.positive.filter(|_| self.settled.ends)?;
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

    /// Says so if some figure is only a bound.
    pub(crate) fn warning(&self) -> Option<String> {
        let Settled { ends, mass_condition, norm_condition } = self.settled;
        (!(ends && mass_condition && norm_condition)).then(|| {
            "the spectrum has not settled within the limit of Lanczos steps, so it is wider than its figures, and a \
             condition number may be only a lower bound; raise --max-iterations"
                .to_owned()
        })
    }

    pub(crate) fn of_saddle_point(
        [system, mass, norm]: [&dyn Operator; 3],
        preconditioner: &BlockDiagonal,
        max_iterations: usize,
    ) -> Self {
        let all_ends = |matrix: Tridiagonal| {
            let ([lowest, highest], [below_zero, above_zero]) = (matrix.outer_ends(), matrix.inner_ends());
            [Some(lowest), below_zero, above_zero, Some(highest)]
        };
        let ([lowest, below_zero, above_zero, highest], ends) =
            until_settled(system, preconditioner, max_iterations, all_ends);
        let [mass, norm] = [(mass, &*preconditioner.mass), (norm, &*preconditioner.norm)]
            .map(|(block, inverse)| Self::of_definite(block, inverse, max_iterations));
        Self {
            negative: lowest.zip(below_zero).map(Into::into),
            positive: above_zero.zip(highest).map(Into::into),
            mass_condition: Some(mass.norm_condition),
            norm_condition: norm.norm_condition,
            settled: Settled { ends, mass_condition: mass.settled.ends, norm_condition: norm.settled.ends },
        }
    }

    pub(crate) fn of_definite(
        matrix: &dyn Operator,
        preconditioner: &dyn Operator,
        max_iterations: usize,
    ) -> Self {
        let (ends, has_settled) =
            until_settled(matrix, preconditioner, max_iterations, |it| it.outer_ends().map(Some));
        let [low, high] = ends.map(|end| end.unwrap_or(1.0));
        // An eigenvalue that is lost in the rounding of the largest is known only to lie below that.
        let least = 100.0 * f64::EPSILON * high;
        let (ends, low) = (has_settled && low > least, low.max(least));
        Self {
            negative: None,
            positive: Some([low, high]),
            mass_condition: None,
            norm_condition: high / low,
            settled: Settled { ends, mass_condition: true, norm_condition: ends },
        }
    }
}

/// Runs the Lanczos process until some `ends` of the spectrum settle, and tells whether they have.
fn until_settled<const N: usize>(
    matrix: &dyn Operator,
    preconditioner: &dyn Operator,
    max_iterations: usize,
    ends: impl Fn(Tridiagonal) -> [Option<f64>; N],
) -> ([Option<f64>; N], bool) {
    let limit = max_iterations.saturating_mul(STEPS_PER_ITERATION);
    let (mut process, mut steps) = (Lanczos::run(matrix, preconditioner, FIRST_STEPS), FIRST_STEPS);
    loop {
        let [earlier, now] = [steps / 2, steps].map(|count| ends(process.after(count)));
        let stands = |pair| match pair {
            (Some(earlier), Some(now)) => f64::abs(now - earlier) <= SETTLED * f64::abs(now),
            (earlier, now) => earlier == now,
        };
        let has_settled = process.is_complete() || earlier.into_iter().zip(now).all(stands);
        if has_settled || steps >= limit {
            return (now, has_settled);
        }
        steps = (steps + steps / 4).min(limit);
        process.advance_to(steps);
    }
}
