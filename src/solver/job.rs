//! What each formulation's solve is given, and what it hands back.

use super::{Options, Seconds, Solver, Spectrum};
use crate::amg::Summary;
use crate::error::Result;
use crate::linalg::{Krylov, Operator, Statistics};
use crate::method::Fields;

/// Where a solve has got to.
#[derive(Clone, Copy, Debug)]
pub enum Stage {
    Assembling,
    SettingUp,
    Iterating { iteration: usize, residual: f64 },
    Recovering,
}

pub(super) struct Job<'a> {
    /// ⟨⟨f, v⟩⟩ for each basis function of V_h.
    pub load: &'a [f64],
    pub eps: f64,
    pub options: &'a Options,
    pub watch: &'a dyn Fn(Stage),
}

impl Job<'_> {
    /// Runs the Krylov method that the options name.
    pub fn iterate(
        &self,
        matrix: &dyn Operator,
        preconditioner: &dyn Operator,
        b: &[f64],
        x: &mut [f64],
    ) -> Result<Statistics> {
        let method = if self.options.chosen_solver() == Solver::Cg { Krylov::cg() } else { Krylov::minres() };
        let mut solver = method.tolerance(self.options.tolerance).max_iterations(self.options.max_iterations);
        let watch = |iteration, residual| (self.watch)(Stage::Iterating { iteration, residual });
        solver.solve_watched(matrix, preconditioner, b, x, &watch)
    }
}

pub(super) struct Outcome {
    /// u_h in V_h, which the first-order system does not have.
    pub u: Option<Vec<f64>>,
    pub fields: Fields,
    pub system_size: usize,
    pub statistics: Statistics,
    pub diagnostics: Diagnostics,
    /// `total` holds only the time outside the three phases.
    pub seconds: Seconds,
}

#[derive(Default)]
pub(super) struct Diagnostics {
    pub multigrid: Option<Summary>,
    pub spectrum: Option<Spectrum>,
}
