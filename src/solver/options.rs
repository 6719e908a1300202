//! How to solve.

use crate::element::Element;
use crate::error::{Error, Result, ensure};
use crate::method::Model;
use crate::options::{Key, choice, declare_options};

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

declare_options! {
    /// The choices of a solve. The default is the mixed method by MINRES with multigrid, to 1e-8.
    ///
    /// Work runs on the current `rayon` pool.
    #[derive(Copy)]
    #[must_use]
    pub struct Options {
        /// Which of the equivalent methods to assemble.
        formulation: Formulation = Formulation::Mixed
            => Key::choice("formulation", "FORMULATION").also(&["formulations"]);
        /// The linear solver. The default is direct for the first-order form, symmetric stress and the lagrange
        /// space, cg for the hybrid form, and else minres.
        solver: Solver => Key::choice("solver", "SOLVER").also(&["solvers"]);
        /// The H² seminorm in the preconditioner of the mixed system. The default is the faster robust one for the
        /// mesh and ε, and the report names it.
        norm: Norm => Key::choice("norm", "NORM").or_unset("auto").also(&["norms"]);
        /// How the preconditioner's blocks are inverted.
        blocks: Blocks = Blocks::Amg => Key::choice("blocks", "BLOCKS");
        /// The relative preconditioned residual to reach.
        tolerance: f64 = 1e-8 => Key::number("tol", "TOL").checked(check_tolerance).also(&["tolerance"]);
        /// The most iterations to take.
        max_iterations: usize = 1000 => Key::whole("max-iterations", "N");
        /// Whether to estimate the preconditioned spectrum and each block's condition number.
        ///
        /// The [`Spectrum`](crate::Spectrum) costs several solves.
        spectrum: bool = false => Key::switch("spectrum");
        /// Whether to solve again on the mesh refined once, and report the differences as estimates of the errors.
        ///
        /// They are the report's [`estimates`](crate::Report::estimates). The second solve has 2ᵈ times the unknowns.
        double_mesh: bool = false => Key::switch("double-mesh");
    }
}

impl Options {
    pub(crate) fn is_mixed(&self) -> bool {
        matches!(self.formulation, Formulation::Mixed | Formulation::WeakGalerkin)
    }

    pub(crate) fn chosen_solver(&self) -> Solver {
        self.solver.unwrap_or(match self.formulation {
            Formulation::Mixed | Formulation::WeakGalerkin => Solver::Minres,
            Formulation::Hybrid => Solver::Cg,
            Formulation::FirstOrder => Solver::Direct,
        })
    }

    /// With the solver written out that the model has by default.
    pub(crate) fn for_model(self, model: &Model) -> Self {
        let usual = if model.is_variant() { Solver::Direct } else { self.chosen_solver() };
        self.solver(self.solver.unwrap_or(usual))
    }

    /// Checks that the model is offered with these options, which are [for it](Self::for_model).
    pub(crate) fn check_model(&self, model: &Model) -> Result<()> {
        let has_factors = self.chosen_solver() == Solver::Direct || self.blocks == Blocks::Exact;
        let refusal = match self.formulation {
            Formulation::Mixed | Formulation::WeakGalerkin | Formulation::FirstOrder
                if model.is_symmetric() =>
            {
                "symmetric stress is offered with --formulation hybrid only"
            }
            Formulation::Hybrid | Formulation::FirstOrder if model.is_lagrange() => {
                "the lagrange space is offered with --formulation mixed or weak-galerkin only"
            }
            Formulation::FirstOrder if model.plate || !model.boundary.is_all_clamped() => {
                "the first-order formulation is for the clamped problem with its Laplacian; plates and other boundary \
                 conditions are offered with mixed, weak-galerkin and hybrid"
            }
            _ if model.is_variant() && (!has_factors || self.spectrum) => {
                "symmetric stress and the lagrange space have no multigrid and no spectrum; they are offered with \
                 --solver direct, or with --blocks exact"
            }
            _ if model.is_lagrange() && self.norm == Some(Norm::Schur) => {
                "the lagrange space is offered with --norm lifted or paper only"
            }
            _ if model.plate && self.blocks == Blocks::Poisson => {
                "a plate has no Laplacian for --blocks poisson; it is offered with all other blocks"
            }
            _ => return Ok(()),
        };
        Err(Error::Invalid(refusal.to_owned()))
    }

    pub(crate) fn check_dimension(&self, dim: usize) -> Result<()> {
        ensure!(
            !self.double_mesh || dim <= 3,
            Invalid,
            "--double-mesh needs a mesh that can be refined, and only 2D and 3D meshes can"
        );
        Ok(())
    }

    /// Checks that the options make sense together and with the element.
    pub(crate) fn check(&self, element: Element) -> Result<()> {
        check_tolerance(self.tolerance)?;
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

fn check_tolerance(tolerance: f64) -> Result<()> {
    ensure!(
        (0.0..1.0).contains(&tolerance),
        Invalid,
        "the tolerance must be at least 0 and below 1, but is {tolerance}"
    );
    Ok(())
}

pub(crate) fn check_eps(eps: f64) -> Result<()> {
    ensure!((0.0..=1e30).contains(&eps), Invalid, "eps must be a number from 0 to 1e30, but is {eps:?}");
    Ok(())
}
