//! What each formulation's solve is given, and what it hands back.

use super::energy::Facts;
use super::plan::Plan;
use super::rounding::visible_share;
use super::{Options, Seconds, Solver, Spectrum};
use crate::error::Result;
use crate::linalg::{Floor, Krylov, Operator, Statistics, vector};
use crate::method::{Fields, Spaces};

/// The relative error of σ may be this multiple of the tolerance, by a bound that is seldom reached.
const SIGMA_SLACK: f64 = 1e3;
/// The most that one correction is asked to reduce a residual by.
const DEEPEST_CORRECTION: f64 = 1e-10;

/// Where a solve has got to.
#[derive(Clone, Copy, Debug)]
pub enum Stage {
    Assembling,
    SettingUp,
    Iterating { iteration: usize, residual: f64 },
    Recovering,
}

pub(super) struct Job<'a> {
    pub spaces: &'a Spaces,
    /// ⟨⟨f, v⟩⟩ for each basis function of V_h.
    pub load: &'a [f64],
    pub eps: f64,
    pub options: &'a Options,
    pub plan: &'a Plan,
    pub watch: &'a dyn Fn(Stage),
}

/// A linear system with its preconditioner.
pub(super) struct System<'a> {
    pub matrix: &'a dyn Operator,
    pub preconditioner: &'a dyn Operator,
    pub floor: Floor,
    pub right: &'a [f64],
}

impl Job<'_> {
    fn krylov(&self, tolerance: f64, floor: Floor) -> Krylov {
        let method = if self.plan.solver == Solver::Cg { Krylov::cg() } else { Krylov::minres() };
        let is_refinement = self.plan.solver != self.options.chosen_solver();
        let limit = if is_refinement { Options::default() } else { *self.options }.max_iterations;
        method.tolerance(tolerance).max_iterations(limit).floor(floor)
    }

    /// Runs the plan's Krylov method to the tolerance, and then on until σ is accurate too.
    ///
    /// A resolved layer holds only about √ε of the energy norm, so a small residual says little of σ there.
    /// `bending_share` gives ε‖∇²u‖ over the energy norm, for a solution.
    pub fn iterate(
        &self,
        system: &System,
        x: &mut [f64],
        bending_share: impl FnOnce(&[f64]) -> f64,
    ) -> Result<Progress> {
        let &System { matrix, preconditioner, floor, right } = system;
        let watch = |iteration, residual| (self.watch)(Stage::Iterating { iteration, residual });
        let main = self.krylov(self.plan.tolerance, floor).solve_watched(
            matrix,
            preconditioner,
            right,
            x,
            &watch,
        )?;
        let mut progress = Progress::of(main);

        let least_share = visible_share(self.spaces, self.eps);
        let (residual, goal) = (progress.main.residual, SIGMA_SLACK * self.plan.tolerance.max(f64::EPSILON));
        let reached = residual.min(self.plan.tolerance.max(f64::EPSILON));
        if !progress.main.converged || reached <= goal * least_share {
            return Ok(progress);
        }
        let share = least_share.max(bending_share(x) - 3.0 * residual);
        if reached > goal * share {
            // The correction is a problem of its own, so rounding elsewhere does not hide the layer from it.
            let (mut defect, mut correction) = (vec![0.0; x.len()], vec![0.0; x.len()]);
            matrix.apply(x, &mut defect);
            vector::update(&mut defect, [right], |defect, [right]| *defect = right - *defect);
            let mut solver = self.krylov((goal * share / residual).max(DEEPEST_CORRECTION), floor);
            progress.add_for_sigma(&solver.solve(matrix, preconditioner, &defect, &mut correction)?, 0.0);
            vector::add_scaled(1.0, &correction, x);
        }
        Ok(progress)
    }
}

/// What the main solve did, and the further ones that make σ accurate.
pub(super) struct Progress {
    pub main: Statistics,
    pub sigma_iterations: usize,
    pub sigma_converged: bool,
    /// The iterations of a solve that their limit cut short, if any was.
    pub cut_short: Option<usize>,
    /// The relative error that rounding left in σ, where one of those solves met it.
    pub sigma_floor: f64,
}

impl Progress {
    pub fn of(main: Statistics) -> Self {
        Self {
            cut_short: main.is_cut_short.then_some(main.iterations),
            main,
            sigma_iterations: 0,
            sigma_converged: true,
            sigma_floor: 0.0,
        }
    }

    /// Records a solve whose residual, times `weight`, is a relative error of σ.
    pub fn add_for_sigma(&mut self, statistics: &Statistics, weight: f64) {
        self.sigma_iterations += statistics.iterations;
        self.sigma_converged &= statistics.converged;
        self.cut_short = self.cut_short.or(statistics.is_cut_short.then_some(statistics.iterations));
        if statistics.limited_by_rounding {
            self.sigma_floor = self.sigma_floor.max(weight * statistics.residual);
        }
    }
}

pub(super) struct Outcome {
    /// u_h in V_h, which the first-order system does not have.
    pub u: Option<Vec<f64>>,
    pub fields: Fields,
    pub system_size: usize,
    pub progress: Progress,
    pub preconditioner: Facts,
    pub spectrum: Option<Spectrum>,
    /// `total` holds only the time outside the three phases.
    pub seconds: Seconds,
}
