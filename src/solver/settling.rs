//! Iterating until the errors stand to two digits.
//!
//! An iterate's own error is about the tolerance times the solution. Where an error measure is nearly as small, as it
//! is at high degree, the solve goes on with a lower tolerance, and the errors are measured again.

use super::iteration::{Job, SIGMA_SLACK};
use super::report::Findings;
use crate::error::{Error, Result};
use crate::method::{Errors, Measure, Norms, Spaces};

/// An error measure stands if it is this multiple of the tolerance, relative to the solution. A solve of more
/// iterations has a weaker preconditioner, whose residual hides more, and their number is the multiple then …
const MARGIN: f64 = 30.0;
/// … or if it moves by less than this share …
const STEADY: f64 = 5e-3;
/// … when the tolerance falls by at least this factor.
const STEP: f64 = 30.0;
/// Below this, there is only rounding.
const LEAST_TOLERANCE: f64 = 1e-15;
/// A solution that is right to this share, as a polynomial may be, needs no warning.
const EXACT: f64 = 1e-11;

/// Why a solve goes on.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// For the result, so that its iterations count.
    Improve,
    /// Only to see whether a given tolerance shows. That is part of measuring the errors.
    Check,
}

/// Improves the findings if no tolerance was given, and otherwise warns if it shows in them.
///
/// `go_on` continues their solves to a lower tolerance.
pub fn settle(
    job: &Job,
    mut findings: Findings,
    go_on: impl Fn(&Findings, f64, Purpose) -> Result<Findings>,
) -> Result<Findings> {
    let purpose = if job.plan.options.tolerance.is_some() { Purpose::Check } else { Purpose::Improve };
    let (mut tolerance, margin) =
        (job.tolerance, MARGIN.max(findings.solved.outcome.progress.main.iterations as f64));
    loop {
        let sure = findings
            .measures()
            .map(|errors| least_share(job.spaces, job.plan.eps, findings.solved.norms, errors) / margin);
        let of_estimate =
            findings.estimate.map(|estimate| estimate / findings.solved.norms.estimated / margin);
        let sure = sure.chain(of_estimate).fold(f64::INFINITY, f64::min);
        let is_at_floor = findings.solved.outcome.progress.main.limited_by_rounding;
        let sizes = findings.measures().map(|errors| errors.err1).chain(findings.estimate);
        let is_exact = sizes.fold(0.0, f64::max) < EXACT * findings.solved.norms.estimated;
        if tolerance <= sure.max(LEAST_TOLERANCE) || is_at_floor || (is_exact && purpose == Purpose::Check) {
            return Ok(findings);
        }
        tolerance = sure.clamp(tolerance / (STEP * STEP), tolerance / STEP).max(LEAST_TOLERANCE);
        let mut further = match go_on(&findings, tolerance, purpose) {
            // Then the errors are as good as rounding lets them be.
            Err(Error::Rounding(_) | Error::NotPositiveDefinite(_)) => return Ok(findings),
            further => further?,
        };
        let (moved, has_failed) = (most_moved(&findings, &further), further.has_failed());
        if purpose == Purpose::Check {
            findings.solved.outcome.progress.rounding_error = further.solved.outcome.progress.rounding_error;
            findings.warnings.extend(moved.filter(|_| !has_failed).map(|(name, before, after)| {
                format!(
                    "the tolerance {:e} shows in the errors: {name} is {before:.2e}, and {after:.2e} at {tolerance:.0e}; \
                     lower it, or leave it out to iterate until they stand",
                    job.tolerance
                )
            }));
            return Ok(findings);
        }

        let (own, more) = (&mut findings.solved.outcome.progress, &mut further.solved.outcome.progress);
        own.further.errors += more.main.iterations + more.further.total();
        if has_failed && !job.monitor.is_stopped() {
            findings.warnings.extend(more.cut_short.map(|iterations| {
                format!(
                    "the errors may not stand to two digits: the solve that was to settle them ended after {iterations} \
                     iterations; raise --max-iterations"
                )
            }));
            return Ok(findings);
        }
        let is_last = has_failed || moved.is_none() || more.main.limited_by_rounding;
        // The report tells of the first solve, and counts the rest.
        own.rounding_error = more.rounding_error;
        std::mem::swap(own, more);
        findings = further;
        if is_last {
            return Ok(findings);
        }
    }
}

/// One at which the errors are sure to stand, for a solution with these norms.
pub fn tolerance_for_errors(spaces: &Spaces, eps: f64, norms: Norms, errors: &Errors) -> f64 {
    least_share(spaces, eps, norms, errors) / MARGIN
}

/// The least of the errors, each over the size against which the residual bounds it.
fn least_share(
    spaces: &Spaces,
    eps: f64,
    Norms { gradient, curvature: hessian, .. }: Norms,
    errors: &Errors,
) -> f64 {
    let (energy, height) = (gradient.hypot(eps * hessian), gradient * spaces.quality.diameter / 6.0);
    let shares = [
        errors.err_sigma / energy.min(SIGMA_SLACK * eps * hessian),
        errors.err_u.min(errors.err3) / energy,
        errors.l2.min(errors.l2_lifted.unwrap_or(f64::INFINITY)) / height,
    ];
    // For ε = 0 the first is 0/0, which `min` passes over.
    shares.into_iter().fold(f64::INFINITY, f64::min)
}

/// The measure that has moved most, with both values, unless all are steady.
fn most_moved(before: &Findings, after: &Findings) -> Option<(&'static str, f64, f64)> {
    let pairs = before.measures().zip(after.measures()).flat_map(|(before, after)| {
        Measure::ALL
            .into_iter()
            .filter_map(|measure| Some((measure.name(), before.get(measure)?, after.get(measure)?)))
    });
    let pairs =
        pairs.chain(before.estimate.zip(after.estimate).map(|(before, after)| ("estimate", before, after)));
    let change = |&(_, before, after): &(&str, f64, f64)| (before - after).abs() / before.max(after);
    pairs.filter(|pair| change(pair) > STEADY).max_by(|a, b| change(a).total_cmp(&change(b)))
}
