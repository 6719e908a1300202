//! What each formulation brings to a solve.

use crate::amg::Summary;
use crate::error::Result;
use crate::method::{Fields, Forcing};
use crate::solver::choose::Plan;
use crate::solver::iteration::{Job, LinearSolver, Monitor, Progress, Spectrum};

/// A formulation, assembled for one ε. A solve calls these in order.
pub trait Form<'a>: Send + Sync {
    /// The matrix with its preconditioner or its factors. It serves every load.
    fn linear_solver(&self, plan: &Plan<'a>, monitor: &Monitor) -> Result<LinearSolver<'a>>;

    fn right_hand_side(&self, forcing: &Forcing) -> Vec<f64>;

    /// Takes `x` from zeros, or from an earlier result, to the solution of the linear system.
    fn solve(&self, job: &Job, solver: &LinearSolver, right: &[f64], x: &mut [f64]) -> Result<Progress>;

    /// Makes σ accurate where the system's residual does not see it. Then announces the recovery, and does it.
    fn recover(&self, job: &Job, right: &[f64], x: &mut [f64], progress: &mut Progress) -> Result<Recovered>;
}

pub struct Recovered {
    /// u_h in V_h, which the first-order system does not have.
    pub u: Option<Vec<f64>>,
    pub fields: Fields,
    /// ⟨⟨f, u_h⟩⟩.
    pub compliance: f64,
}

/// All that a solve has found.
pub struct Outcome {
    pub recovered: Recovered,
    /// The solution of the linear system.
    pub unknowns: Vec<f64>,
    pub progress: Progress,
    pub multigrid: Option<Summary>,
    pub mass_steps: Option<usize>,
    pub spectrum: Option<Spectrum>,
}
