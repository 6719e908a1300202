//! What a solve reports. These types are the JSON output, key for key.

use serde::{Deserialize, Serialize};

use super::options::{Blocks, Formulation, Norm, Solver};
use super::spectrum::Spectrum;
use crate::amg::Summary;
use crate::method::{Errors, Model};

/// The figures of one solve.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The dimension of the domain.
    pub dim: usize,
    /// The number of cells.
    pub cells: usize,
    /// The mean cell size; see [`Mesh::mean_size`](crate::Mesh::mean_size).
    pub h: f64,
    /// The degrees r, k and m.
    pub element: [usize; 3],
    /// The perturbation parameter ε.
    pub eps: f64,
    /// The problem's name or formula, with any point loads and boundary data.
    pub problem: String,
    /// The boundary conditions, and whether it is a plate or one of the variants.
    #[serde(flatten)]
    pub model: Model,
    /// The formulation that was assembled.
    pub formulation: Formulation,
    /// The solver that ran.
    pub solver: Solver,
    /// The seminorm that was asked for or chosen. Only MINRES on the mixed system uses it.
    pub norm: Norm,
    /// The preconditioner asked for.
    pub blocks: Blocks,
    /// The tolerance asked for.
    pub tolerance: f64,
    /// The sizes of the spaces.
    pub unknowns: Unknowns,
    /// The number of Krylov iterations; zero for a direct solve.
    pub iterations: usize,
    /// The further iterations that the residual alone does not ask for: those that made σ as accurate as u, and
    /// those that boundary data needed.
    #[serde(default)]
    pub sigma_iterations: usize,
    /// Whether the residual met the tolerance or the rounding floor, and rounding has left four digits.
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
    /// ⟨⟨f, u_h⟩⟩.
    pub compliance: f64,
    /// ‖Q^div ∇_h u_h‖₀.
    pub gradient_norm: f64,
    /// ‖ε⁻²σ_h‖₀.
    pub hessian_norm: f64,
    /// The errors, where there is an exact solution.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub errors: Option<Errors>,
    /// With [`Options::double_mesh`](crate::Options::double_mesh): the same measures, against the solution on the mesh
    /// refined once.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub estimates: Option<Errors>,
    /// What bilap chose for this mesh and ε, and why, in words.
    #[serde(default)]
    pub choices: Vec<String>,
    /// The multigrid hierarchy, if there was one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub multigrid: Option<Summary>,
    /// The spectrum, if it was asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub spectrum: Option<Spectrum>,
    /// Wall times.
    pub seconds: Seconds,
    /// What is odd about the mesh or the problem.
    pub warnings: Vec<String>,
}

impl Report {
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

/// Wall times in seconds. Work that solves share, such as assembling M, B and C, counts in each of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Seconds {
    /// Assembling the matrices and the load.
    pub assemble: f64,
    /// Building the preconditioner or the factorization.
    pub setup: f64,
    /// Iterating, and then solving for ε⁻²σ_h.
    pub solve: f64,
    /// These three, and recovering the fields and measuring the errors.
    pub total: f64,
}

impl Seconds {
    /// These and `factor` times the `other`.
    pub(super) fn plus(self, factor: f64, other: Self) -> Self {
        Self {
            assemble: self.assemble + factor * other.assemble,
            setup: self.setup + factor * other.setup,
            solve: self.solve + factor * other.solve,
            total: self.total + factor * other.total,
        }
    }
}
