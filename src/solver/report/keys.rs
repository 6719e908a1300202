//! What a solve reports. These types are the JSON output, key for key.

use serde::{Deserialize, Serialize};

use super::findings::SHORT_OF_TOLERANCE;
use super::spread::Spread;
use crate::amg::Summary;
use crate::method::{BoundaryPart, Errors, Model};
use crate::preconditioner::{Blocks, Norm, Preconditioner};
use crate::solver::iteration::{AdaptationStep, FurtherIterations, Seconds, Spectrum};
use crate::solver::options::{Formulation, Solver};

/// The figures of one solve.
///
/// A figure that is known not to converge is NaN, or null in JSON, and one of the warnings gives the reason.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The dimension of the domain.
    pub dim: usize,
    /// The number of cells.
    pub cells: usize,
    /// The mean cell size; see [`Mesh::mean_size`](crate::Mesh::mean_size).
    pub h: f64,
    /// On a mesh with layers: the mean cell size of the mesh beneath them, in which a study takes its rates.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub h_beneath: Option<f64>,
    /// The degrees r, k and m.
    pub element: [usize; 3],
    /// The perturbation parameter ε.
    pub eps: f64,
    /// The problem's name or formula, with any point loads and boundary data.
    pub problem: String,
    /// The boundary conditions, the material, and whether it is a plate or one of the variants.
    #[serde(flatten)]
    pub model: Model,
    /// How many faces each part of the boundary took.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub boundary_parts: Vec<BoundaryPart>,
    /// The formulation that was assembled.
    pub formulation: Formulation,
    /// The solver that ran.
    pub solver: Solver,
    /// The norm of the [`preconditioner`](Self::preconditioner). If that has none, it is the one that was asked for, or
    /// else `lifted`.
    pub norm: Norm,
    /// The blocks of the [`preconditioner`](Self::preconditioner). If that has none, they are those that were asked
    /// for, or else `amg`.
    pub blocks: Blocks,
    /// The preconditioner that ran.
    #[serde(default)]
    pub preconditioner: Preconditioner,
    /// The tolerance asked for, or else 1e-8, and 1e-6 for modes.
    pub tolerance: f64,
    /// The sizes of the spaces.
    pub unknowns: Unknowns,
    /// The Krylov iterations until the residual met the tolerance; zero if the direct solver was asked for.
    pub iterations: usize,
    /// The iterations after those, by their cause. With `iterations` they sum to `total_iterations`. A stored result
    /// may lack them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub further_iterations: Option<FurtherIterations>,
    /// The sum of the further iterations, without any that refined a direct solve.
    #[serde(default)]
    pub sigma_iterations: usize,
    /// The sum of all Krylov iterations.
    #[serde(default)]
    pub total_iterations: usize,
    /// Whether the residual met the tolerance or the rounding floor, and rounding has left four digits. An
    /// adaptive solve must have met its own tolerance too.
    pub converged: bool,
    /// If not, the cause and a remedy.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub failure: Option<String>,
    /// Whether the tolerance lay below the rounding floor, so that the solve stopped at the floor.
    pub limited_by_rounding: bool,
    /// The relative preconditioned residual, recomputed from the solution. A direct solve weighs it by
    /// the matrix's diagonal.
    pub residual: f64,
    /// The recurrence's residual at the start and after each iteration.
    pub residual_history: Vec<f64>,
    /// ⟨⟨f, u_h⟩⟩. For a mode, that is its eigenvalue.
    #[serde(deserialize_with = "crate::options::nan_for_null")]
    pub compliance: f64,
    /// ‖Q^div ∇_h u_h‖₀.
    #[serde(deserialize_with = "crate::options::nan_for_null")]
    pub gradient_norm: f64,
    /// ‖ε⁻²σ_h‖₀.
    #[serde(deserialize_with = "crate::options::nan_for_null")]
    pub hessian_norm: f64,
    /// The errors, where there is an exact solution.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub errors: Option<Errors>,
    /// With [`Options::double_mesh`](crate::Options::double_mesh): the same measures, against the solution on the mesh
    /// refined once.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub estimates: Option<Errors>,
    /// With [`Options::estimate`](crate::Options::estimate): the estimate of the error in the
    /// [energy norm](Errors::energy). It is a heuristic, and no bound.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub estimate: Option<f64>,
    /// The errors and the estimates that are so small that rounding decides them. They are named as `err1`,
    /// `estimate_err1` and `estimate` are, and a study gives them no rate.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub at_rounding_floor: Vec<String>,
    /// With [`Options::adapt`](crate::Options::adapt): each step. All else is of the last one, but the total time.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub adaptation: Vec<AdaptationStep>,
    /// For [modes](crate::Modes): their Λ, rising.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub eigenvalues: Vec<f64>,
    /// Each mode's whole energy over its bending energy, where it has any.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub dilution: Vec<Option<f64>>,
    /// The multigrid cycles that all of them took together.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cycles: Option<usize>,
    /// What bilap chose for this mesh and ε, and why, in words.
    #[serde(default)]
    pub choices: Vec<String>,
    /// The multigrid hierarchy, if there was one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub multigrid: Option<Summary>,
    /// The steps of the Chebyshev iteration on the mass matrix, if the preconditioner had one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mass_steps: Option<usize>,
    /// The spectrum, if it was asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spectrum: Option<Spectrum>,
    /// The factor by which the residual fell in an iteration, as a geometric mean over the history.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub convergence_factor: Option<f64>,
    /// The multigrid's work for a digit of the residual, in products with its finest matrix.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub work_per_digit: Option<f64>,
    /// Wall times, or their medians over the [repeats](crate::Options::repeats).
    pub seconds: Seconds,
    /// How those varied, if the solve was repeated.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spread: Option<Spread>,
    /// On Linux, the process's peak resident memory. Studies and JSON reports have it; a
    /// [`Solution`](crate::Solution)'s own report does not, so that equal solves have equal reports but for
    /// their times.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub peak_bytes: Option<u64>,
    /// The number of ranks, in a distributed solve. The peak memory is then that of the largest.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ranks: Option<usize>,
    /// What is odd about the mesh or the problem.
    pub warnings: Vec<String>,
}

impl Report {
    /// Fills in the figures that follow from the history and the hierarchy.
    pub(crate) fn derive_rates(&mut self) {
        if let [first, .., last] = self.residual_history[..] {
            let factor = (last / first).powf(1.0 / (self.residual_history.len() - 1) as f64);
            let cycle = self.multigrid.as_ref().and_then(|summary| summary.cycle_complexity);
            self.convergence_factor = factor.is_finite().then_some(factor);
            self.work_per_digit = cycle.filter(|_| factor < 1.0).map(|cycle| cycle / -factor.log10());
        }
    }

    /// The count that tables and plots show: all iterations but those that only serve the errors.
    pub(crate) fn solver_iterations(&self) -> usize {
        self.total_iterations.saturating_sub(self.further_iterations.unwrap_or_default().errors)
    }

    /// Whether the solution can be used. It can if only adaptivity has fallen short of its tolerance.
    pub(crate) fn is_sound(&self) -> bool {
        self.failure.as_ref().is_none_or(|failure| failure.starts_with(SHORT_OF_TOLERANCE))
    }

    /// The h in which rates are taken. The cells of inserted layers do not count in it.
    pub(crate) fn mesh_size(&self) -> f64 {
        self.h_beneath.unwrap_or(self.h)
    }

    pub(crate) fn cycles_per_mode(&self) -> Option<f64> {
        Some(self.cycles? as f64 / self.eigenvalues.len() as f64)
    }

    /// The problem, with whatever is special about the model.
    pub(crate) fn describe_problem(&self) -> String {
        [vec![self.problem.clone()], self.model.remarks()].concat().join(", ")
    }
}

/// Numbers of unknowns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Unknowns {
    /// The dimension of Σ_h.
    pub sigma: usize,
    /// The dimension of V_h.
    pub u: usize,
    /// The size of the linear system that was solved.
    pub system: usize,
}
