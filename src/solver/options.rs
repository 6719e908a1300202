//! How to solve.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::element::Element;
use crate::error::{Error, Result, ensure};

/// Declares an enum whose variants have the same names on the command line, in studies and in results.
macro_rules! choice {
    ($(#[$attribute:meta])* $name:ident { $($variants:tt)+ }) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, ValueEnum, Serialize, Deserialize)]
        #[serde(rename_all = "kebab-case")]
        #[non_exhaustive]
        pub enum $name { $($variants)+ }
    };
}

choice! {
    /// Which of the paper's equivalent methods to assemble.
    Formulation {
        /// The saddle-point system in σ and u.
        Mixed,
        /// The same system, with u read as a pair of cell and face polynomials.
        WeakGalerkin,
        /// The positive definite form with the weak Hessian, condensed to the faces.
        Hybrid,
        /// The four-field system in σ, φ, p and u. It needs m ≥ 2 and the direct solver.
        FirstOrder,
    }
}

choice! {
    /// How to solve the linear system.
    Solver {
        /// Preconditioned MINRES.
        Minres,
        /// Preconditioned conjugate gradients, for the hybrid form.
        Cg,
        /// A sparse factorization.
        Direct,
    }
}

choice! {
    /// The discrete H² seminorm H in the preconditioner's block C + ε²H.
    Norm {
        /// B D⁻¹ Bᵀ, whose weights follow the degree and the cell shape.
        Lifted,
        /// The paper's seminorm, with weight 1/h on the jumps.
        Paper,
        /// B M⁻¹ Bᵀ, through the hybrid matrix, whose Schur complement the block then is. It suits any mesh.
        Schur,
    }
}

choice! {
    /// How the preconditioner's blocks are inverted.
    Blocks {
        /// A Chebyshev polynomial on the mass matrix, and multigrid on the ε-norm.
        Amg,
        /// Sparse factorizations.
        Exact,
        /// A baseline: no preconditioner.
        None,
        /// A baseline: the diagonals.
        Jacobi,
        /// A baseline that ignores ε: multigrid on the Laplacian alone.
        #[value(alias = "ignore-eps")]
        Poisson,
        /// A baseline: multigrid whose aggregates hold constants only.
        Constants,
    }
}

/// The name of a choice, as it is typed.
pub(crate) fn name_of(choice: &impl ValueEnum) -> String {
    choice.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

/// The choices of a solve. The default is the mixed method by MINRES with multigrid, to 1e-8.
///
/// Work runs on the current `rayon` pool.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Options {
    pub(crate) formulation: Formulation,
    solver: Option<Solver>,
    pub(crate) norm: Option<Norm>,
    pub(crate) blocks: Blocks,
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: usize,
    pub(crate) spectrum: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            formulation: Formulation::Mixed,
            solver: None,
            norm: None,
            blocks: Blocks::Amg,
            tolerance: 1e-8,
            max_iterations: 1000,
            spectrum: false,
        }
    }
}

impl Options {
    /// Sets the formulation.
    pub fn formulation(self, formulation: Formulation) -> Self {
        Self { formulation, ..self }
    }

    /// Sets the solver. The default is CG for the hybrid form, direct for the first-order one, else MINRES.
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver: Some(solver), ..self }
    }

    /// Sets the seminorm in the mixed method's preconditioner. The default is the faster robust one for the mesh
    /// and ε, and the report names it.
    pub fn norm(self, norm: Norm) -> Self {
        Self { norm: Some(norm), ..self }
    }

    /// Sets how the preconditioner's blocks are inverted.
    pub fn blocks(self, blocks: Blocks) -> Self {
        Self { blocks, ..self }
    }

    /// Sets the relative preconditioned residual to reach.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Sets the most iterations to take. The default is 1000.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Sets whether to estimate the [`Spectrum`](crate::Spectrum), which costs several solves.
    pub fn spectrum(self, spectrum: bool) -> Self {
        Self { spectrum, ..self }
    }

    pub(crate) fn chosen_solver(&self) -> Solver {
        self.solver.unwrap_or(match self.formulation {
            Formulation::Mixed | Formulation::WeakGalerkin => Solver::Minres,
            Formulation::Hybrid => Solver::Cg,
            Formulation::FirstOrder => Solver::Direct,
        })
    }

    /// Checks that the options make sense together and with the element.
    pub(crate) fn check(&self, element: Element) -> Result<()> {
        let tolerance = self.tolerance;
        ensure!(
            (0.0..1.0).contains(&tolerance),
            Invalid,
            "the tolerance must be at least 0 and below 1, but is {tolerance}"
        );
        let refusal = match (self.formulation, self.chosen_solver()) {
            (Formulation::FirstOrder, _) if element.m < 2 => {
                format!(
                    "the first-order formulation needs m >= 2, and element {element} has m = 1; try 1,1,2"
                )
            }
            (Formulation::FirstOrder, Solver::Minres | Solver::Cg) => {
                "the first-order formulation has only the direct solver".to_owned()
            }
            (Formulation::Mixed | Formulation::WeakGalerkin, Solver::Cg) => {
                "CG needs a positive definite system; use minres, or the hybrid formulation".to_owned()
            }
            (_, Solver::Direct) if self.spectrum => {
                "the direct solver has no preconditioned spectrum".to_owned()
            }
            _ => return Ok(()),
        };
        Err(Error::Invalid(refusal))
    }
}

pub(crate) fn check_eps(eps: f64) -> Result<()> {
    ensure!((0.0..=1e30).contains(&eps), Invalid, "eps must be a number from 0 to 1e30, but is {eps:?}");
    Ok(())
}
