//! One load's linear solves.

use super::further::FurtherIterations;
use super::linear_solver::{LinearSolver, Method};
use super::monitor::{Monitor, Stage};
use crate::error::Result;
use crate::linalg::{Floor, Krylov, Operator, Statistics, vector};
use crate::method::{Forcing, Spaces};
use crate::solver::choose::Plan;
use crate::solver::options::{Options, Solver};
use crate::solver::rounding::visible_share;

/// The relative error of σ may be this multiple of the tolerance, by a bound that is seldom reached.
pub const SIGMA_SLACK: f64 = 1e3;
/// The most that one correction is asked to reduce a residual by.
const DEEPEST_CORRECTION: f64 = 1e-10;

pub struct Job<'a, 'p, 'w> {
    pub spaces: &'a Spaces,
    pub forcing: &'a Forcing,
    pub plan: &'a Plan<'p>,
    pub monitor: &'a Monitor<'w>,
    /// The plan's, or a lower one where a solve goes on.
    pub tolerance: f64,
}

impl Job<'_, '_, '_> {
    pub(super) fn krylov(&self, tolerance: f64, floor: Floor) -> Krylov {
        let Plan { solver, options, .. } = self.plan;
        let method = if *solver == Solver::Cg { Krylov::cg() } else { Krylov::minres() };
        let is_refinement = *solver != options.chosen_solver();
        let limit = if is_refinement { Options::default() } else { *options }.max_iterations;
        method.tolerance(tolerance).max_iterations(limit).floor(floor)
    }

    /// The main solve.
    pub fn solve(&self, solver: &LinearSolver, right: &[f64], x: &mut [f64]) -> Result<Progress> {
        let (matrix, tolerance) = (&*solver.matrix, self.tolerance);
        let watch = |iteration, residual| self.monitor.announce(Stage::Iterating { iteration, residual });
        let mut progress = Progress::of(match &solver.method {
            Method::Direct(factors) => factors.solve(matrix, right, x, tolerance)?,
            Method::Krylov { preconditioner, floor } => {
                self.krylov(tolerance, *floor).solve_watched(matrix, preconditioner, right, x, watch)?
            }
        });
        if progress.main.limited_by_rounding {
            progress.rounding_error = progress.main.residual * progress.energy_norm(right, x);
        }
        Ok(progress)
    }

    /// Goes on with a converged iteration until σ is accurate too.
    ///
    /// A resolved layer holds only about √ε of the energy norm, so a small residual says little of σ there.
    /// `bending_share` gives ε‖∇²u‖ over the energy norm, for a solution.
    pub fn correct_for_sigma(
        &self,
        solver: &LinearSolver,
        right: &[f64],
        x: &mut [f64],
        progress: &mut Progress,
        bending_share: impl FnOnce(&[f64]) -> f64,
    ) -> Result<()> {
        let Method::Krylov { preconditioner, floor } = &solver.method else { return Ok(()) };
        let least_share = visible_share(self.spaces, self.plan.eps);
        let (residual, goal) = (progress.energy_error, SIGMA_SLACK * self.tolerance.max(f64::EPSILON));
        let reached = residual.min(self.tolerance.max(f64::EPSILON));
        if !progress.main.converged || reached <= goal * least_share {
            return Ok(());
        }
        let share = least_share.max(bending_share(x) - 3.0 * residual);
        if reached > goal * share {
            // The correction is a problem of its own, so rounding elsewhere does not hide the layer from it.
            let (defect, mut correction) = (solver.residual(right, x), vec![0.0; x.len()]);
            let krylov = self.krylov((goal * share / residual).max(DEEPEST_CORRECTION), *floor);
            let statistics =
                self.iterate_for_sigma(krylov, &*solver.matrix, preconditioner, &defect, &mut correction)?;
            progress.add_for_sigma(&statistics, 0.0);
            vector::add_scaled(1.0, &correction, x);
        }
        Ok(())
    }

    /// One of the further solves that make σ accurate. After a stop it takes no iteration.
    pub fn iterate_for_sigma(
        &self,
        krylov: Krylov,
        matrix: &dyn Operator,
        preconditioner: &dyn Operator,
        right: &[f64],
        x: &mut [f64],
    ) -> Result<Statistics> {
        let mut krylov = if self.monitor.is_stopped() { krylov.max_iterations(0) } else { krylov };
        krylov.solve_watched(matrix, preconditioner, right, x, |_, _| {
            self.monitor.announce(Stage::IteratingForSigma)
        })
    }
}

/// What the main solve did, and the further ones that make σ accurate.
pub struct Progress {
    pub main: Statistics,
    /// The residual over the solution's energy norm. Without boundary data, it is the main solve's.
    pub energy_error: f64,
    /// With boundary data: what stands for that norm.
    pub energy_norm: Option<f64>,
    /// With boundary data: whether u is so nearly constant that rounding spoils its derivatives.
    pub is_nearly_rigid: bool,
    pub further: FurtherIterations,
    pub sigma_converged: bool,
    /// The iterations of a solve that their limit cut short, if any was.
    pub cut_short: Option<usize>,
    /// The relative error that rounding left in σ, where one of those solves met it.
    pub sigma_floor: f64,
    /// The error in the energy norm that rounding has left, if the solve went that far. Otherwise it is zero.
    pub rounding_error: f64,
    /// The [least error](LinearSolver::least_error), where the preconditioner is not known to be sound.
    pub least_error: f64,
}

impl Progress {
    pub fn of(main: Statistics) -> Self {
        Self {
            cut_short: main.is_cut_short.then_some(main.iterations),
            energy_error: main.residual,
            energy_norm: None,
            is_nearly_rigid: false,
            main,
            further: FurtherIterations::default(),
            rounding_error: 0.0,
            sigma_converged: true,
            sigma_floor: 0.0,
            least_error: 0.0,
        }
    }

    /// The energy norm of the solution `x`, or what stands for it.
    pub fn energy_norm(&self, right: &[f64], x: &[f64]) -> f64 {
        self.energy_norm.unwrap_or_else(|| vector::dot(right, x).abs().sqrt())
    }

    /// Records a solve whose residual, times `weight`, is a relative error of σ.
    pub fn add_for_sigma(&mut self, statistics: &Statistics, weight: f64) {
        self.further.sigma += statistics.iterations;
        self.sigma_converged &= statistics.converged;
        self.cut_short = self.cut_short.or(statistics.is_cut_short.then_some(statistics.iterations));
        if statistics.limited_by_rounding {
            self.sigma_floor = self.sigma_floor.max(weight * statistics.residual);
        }
    }
}
