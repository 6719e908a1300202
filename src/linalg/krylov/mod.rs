//! Preconditioned CG and MINRES, and the stopping rule that they share.

mod cg;
mod minres;

use std::ops::ControlFlow;

use super::{Operator, vector, write_residual};
use crate::error::{Error, Result, ensure};

/// No recurrence is run below this relative residual: double precision cannot confirm it.
const SMALLEST_TARGET: f64 = 1e-15;
/// How far a residual may lie above one random sample of the rounding noise and still count as noise.
const FLOOR_MARGIN: f64 = 10.0;
/// A residual above this is a failure whatever its cause.
const HIGHEST_FLOOR: f64 = 1e-4;

/// What a solve did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Statistics {
    /// The number of iterations.
    pub iterations: usize,
    /// Whether the residual met the tolerance or the rounding floor.
    pub converged: bool,
    /// Whether the tolerance lay below the rounding floor, so that the solve stopped at the floor.
    pub limited_by_rounding: bool,
    /// ‖b − Ax‖ / ‖b‖ in the preconditioner's norm, recomputed from the solution.
    pub residual: f64,
    /// The relative residual that the recurrence gives: at the start, then after each iteration.
    pub history: Vec<f64>,
    /// Whether it failed at the iteration limit, and not by stalling.
    pub(crate) is_cut_short: bool,
}

impl Statistics {
    /// Judges a solution that no iteration produced, by its residual in the norm that `weights` gives.
    pub(crate) fn of_solution(
        matrix: &dyn Operator,
        weights: &dyn Operator,
        b: &[f64],
        x: &mut [f64],
        tolerance: f64,
    ) -> Result<Self> {
        Krylov { method: Method::None, ..Krylov::cg() }.tolerance(tolerance).solve(matrix, weights, b, x)
    }
}

#[derive(Clone, Copy, Debug)]
enum Method {
    Cg,
    Minres,
    /// Only judges the start.
    None,
}

/// How a solve tells that rounding keeps its residual above the tolerance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Floor {
    /// From the size of the terms in Ax. That costs no iteration, and suits a stored matrix.
    Estimated,
    /// By a restart that fails to halve the residual. It suits a matrix in factored form, whose terms cancel
    /// without loss.
    Observed,
    /// By the estimate, or else by such a restart. The estimate is one random sample, which can fall short.
    Either,
}

/// A Krylov solver. It keeps its workspace between solves and allocates nothing in an iteration.
///
/// ```
/// use bilap::linalg::{Identity, Krylov, SparseMatrix};
///
/// let a = SparseMatrix::from_triplets(2, 2, [(0, 0, 2.0), (1, 1, -4.0)])?;
/// let mut x = [0.0; 2];
/// let statistics = Krylov::minres().tolerance(1e-12).solve(&a, &Identity(2), &[2.0, 2.0], &mut x)?;
/// assert!(statistics.converged && (x[1] + 0.5).abs() < 1e-12);
/// # Ok::<(), bilap::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Krylov {
    method: Method,
    tolerance: f64,
    max_iterations: usize,
    /// The norm that residuals are relative to, if not that of the right-hand side.
    reference: Option<f64>,
    floor: Floor,
    /// The residual, its preconditioned image, and further vectors for the recurrence.
    work: Vec<Vec<f64>>,
}

/// The system that a recurrence works on, and its record of progress.
struct Run<'a> {
    matrix: &'a dyn Operator,
    preconditioner: &'a dyn Operator,
    reference: f64,
    target: f64,
    max_iterations: usize,
    history: Vec<f64>,
    watch: &'a mut dyn FnMut(usize, f64) -> ControlFlow<()>,
    /// Whether `watch` has asked to stop.
    is_stopped: bool,
}

impl Run<'_> {
    /// Sets `z` to the preconditioned `r` and returns √(r·z).
    fn precondition(&self, r: &[f64], z: &mut [f64]) -> Result<f64> {
        self.preconditioner.apply(r, z);
        let square = vector::dot(r, z);
        ensure!(square.is_finite(), Numerical, "the residual is not finite; rescale the problem");
        if square < 0.0 { Err(Error::NotPositiveDefinite("preconditioner")) } else { Ok(square.sqrt()) }
    }

    /// Records an iteration's residual norm and tells whether to stop.
    fn is_done(&mut self, norm: f64) -> bool {
        self.is_stopped = (self.watch)(self.history.len(), norm / self.reference).is_break();
        self.history.push(norm / self.reference);
        self.is_stopped || norm <= self.target * self.reference || self.history.len() > self.max_iterations
    }

    /// The relative residual that rounding alone leaves in b − Ax. Overwrites `noise` and `z`.
    ///
    /// Each entry of Ax carries an error of about one rounding unit of its terms. The terms' size is
    /// sampled by scrambling x, so that they no longer cancel, and the errors get random signs.
    fn rounding_floor(&self, x: &[f64], noise: &mut [f64], z: &mut [f64]) -> Result<f64> {
        vector::update(z, [x, &vector::random(x.len(), 1)], |z, [x, sign]| *z = x.copysign(sign));
        self.matrix.apply(z, noise);
        let signs = vector::random(x.len(), 2);
        vector::update(noise, [&signs], |noise, [sign]| *noise *= f64::EPSILON.copysign(sign));
        Ok((FLOOR_MARGIN * self.precondition(noise, z)? / self.reference).min(HIGHEST_FLOOR))
    }
}

impl Krylov {
    /// Conjugate gradients, for a symmetric positive definite matrix.
    pub fn cg() -> Self {
        Self {
            method: Method::Cg,
            tolerance: 1e-8,
            max_iterations: 1000,
            reference: None,
            floor: Floor::Estimated,
            work: Vec::new(),
        }
    }

    /// MINRES, for any symmetric matrix.
    pub fn minres() -> Self {
        Self { method: Method::Minres, ..Self::cg() }
    }

    /// Sets the relative preconditioned residual to reach. The default is 1e-8.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Sets the most iterations to take. The default is 1000.
    #[must_use]
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    pub(crate) fn relative_to(self, reference: f64) -> Self {
        Self { reference: Some(reference), ..self }
    }

    pub(crate) fn floor(self, floor: Floor) -> Self {
        Self { floor, ..self }
    }

    /// Solves `matrix · x = b`, starting from the given `x`. The preconditioner must be symmetric and
    /// positive definite.
    ///
    /// When the recurrence reaches the tolerance the residual is recomputed. If that one is too large,
    /// and larger than rounding explains, the iteration restarts from it for as long as that helps.
    /// Failure to converge is reported in the statistics. A solve that the iteration limit cuts short has failed.
    ///
    /// # Errors
    /// If sizes differ, a value is not finite, or an operator that must be definite is not.
    pub fn solve(
        &mut self,
        matrix: &dyn Operator,
        preconditioner: &dyn Operator,
        b: &[f64],
        x: &mut [f64],
    ) -> Result<Statistics> {
        self.solve_watched(matrix, preconditioner, b, x, |_, _| ControlFlow::Continue(()))
    }

    /// As [`solve`](Self::solve), telling `watch` the number and the residual of each iteration.
    ///
    /// If it breaks, the solve ends with that iterate in `x`, and the statistics judge it as they would any other.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn solve_watched(
        &mut self,
        matrix: &dyn Operator,
        preconditioner: &dyn Operator,
        b: &[f64],
        x: &mut [f64],
        mut watch: impl FnMut(usize, f64) -> ControlFlow<()>,
    ) -> Result<Statistics> {
        let (n, tolerance, max_iterations) = (b.len(), self.tolerance, self.max_iterations);
        let sizes = [matrix.dim(), preconditioner.dim(), n, x.len()];
        ensure!(matrix.is_square() && preconditioner.is_square(), Invalid, "an operator is not square");
        ensure!(sizes == [n; 4], Invalid, "matrix, preconditioner, b and x have the sizes {sizes:?}");
        ensure!(tolerance >= 0.0, Invalid, "the tolerance must not be negative or NaN, but is {tolerance}");
        if b.iter().all(|&entry| entry == 0.0) {
            x.fill(0.0);
            return Ok(Statistics { converged: true, history: vec![0.0], ..Statistics::default() });
        }

        let vectors = match self.method {
            Method::Cg | Method::None => cg::VECTORS,
            Method::Minres => minres::VECTORS,
        };
        self.work.resize_with(vectors, Vec::new);
        self.work.iter_mut().filter(|vector| vector.len() != n).for_each(|vector| *vector = vec![0.0; n]);
        let (target, history) =
            (tolerance.max(SMALLEST_TARGET), Vec::with_capacity(max_iterations.min(4096) + 1));
        let mut run = Run {
            matrix,
            preconditioner,
            reference: 1.0,
            target,
            max_iterations,
            history,
            watch: &mut watch,
            is_stopped: false,
        };

        let mut norm = self.start(&mut run, b, x)?;
        let mut previous = f64::INFINITY;
        run.history.push(norm / run.reference);
        loop {
            let (residual, iterations) = (norm / run.reference, run.history.len() - 1);
            let is_judging = matches!(self.method, Method::None);
            // Only a recurrence that got to its target shows that the rest is rounding.
            let has_finished = is_judging || (iterations > 0 && run.history[iterations] <= target);
            let has_stalled = norm > previous * if self.floor == Floor::Estimated { 0.9 } else { 0.5 };
            let mut limited_by_rounding = false;
            if residual > tolerance && has_finished {
                let [.., noise, z] = &mut self.work[..] else { unreachable!("each method has four vectors") };
                limited_by_rounding =
                    (self.floor != Floor::Estimated && has_stalled && residual <= HIGHEST_FLOOR)
                        || (self.floor != Floor::Observed && residual <= run.rounding_floor(x, noise, z)?);
            }
            let converged = residual <= tolerance || limited_by_rounding;
            if converged || is_judging || has_stalled || run.is_stopped || iterations >= max_iterations {
                return Ok(Statistics {
                    iterations,
                    converged,
                    limited_by_rounding,
                    residual,
                    history: run.history,
                    is_cut_short: !converged && !is_judging && iterations >= max_iterations,
                });
            }
            match self.method {
                Method::Minres => minres::iterate(&mut run, norm, &mut self.work, x)?,
                _ => cg::iterate(&mut run, norm, &mut self.work, x)?,
            }
            previous = std::mem::replace(&mut norm, self.recompute_residual(&run, b, x)?);
        }
    }

    /// Fixes the run's reference norm, and forms the first residual. Returns its norm.
    fn start(&mut self, run: &mut Run, b: &[f64], x: &[f64]) -> Result<f64> {
        run.reference = match self.reference {
            Some(reference) => reference,
            None => run.precondition(b, &mut self.work[1])?,
        };
        let usable = run.reference > 1e-140;
        ensure!(
            usable,
            Numerical,
            "the right-hand side is too small for double precision; rescale the problem"
        );
        if self.reference.is_none() && x.iter().all(|&entry| entry == 0.0) {
            vector::scale_into(1.0, b, &mut self.work[0]);
            return Ok(run.reference);
        }
        self.recompute_residual(run, b, x)
    }

    fn recompute_residual(&mut self, run: &Run, b: &[f64], x: &[f64]) -> Result<f64> {
        let [r, z, ..] = &mut self.work[..] else { unreachable!("each method has four vectors") };
        write_residual(run.matrix, b, x, r);
        run.precondition(r, z)
    }
}

#[cfg(test)]
mod tests;
