//! Timing a solve several times, and timing the caller's own setup.

use std::time::Instant;

use super::report::Spread;
use super::solution::Solution;
use crate::error::Result;

impl Solution {
    /// The last of several solves, with the medians of their times. One that fails is the last.
    pub(crate) fn repeated(repeats: usize, mut solve: impl FnMut() -> Result<Self>) -> Result<Self> {
        let (began, mut times) = (Instant::now(), Vec::new());
        loop {
            let mut solution = solve()?;
            times.push(solution.report.seconds);
            if times.len() >= repeats || !solution.report.converged {
                let (medians, spread) = Spread::with_medians(&times);
                (solution.report.seconds, solution.report.spread) =
                    (medians, (times.len() > 1).then_some(spread));
                return Ok(Self { began: Some(began), ..solution });
            }
        }
    }

    /// Runs code of the caller's that ends with a solve. Whatever that does before the solve counts as setup.
    pub(crate) fn with_own_setup(set_up_and_solve: impl FnOnce() -> Result<Self>) -> Result<Self> {
        let start = Instant::now();
        let mut solution = set_up_and_solve()?;
        let own = solution.began.map_or(0.0, |began| began.duration_since(start).as_secs_f64());
        solution.report.seconds.setup += own;
        solution.report.seconds.total += own;
        Ok(solution)
    }
}
