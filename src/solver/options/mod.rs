//! How to solve.

mod checks;

use crate::error::{Result, ensure};
use crate::method::Model;
use crate::options::{Key, choice, declare_options, read_whole};
use crate::preconditioner::{Blocks, Mass, Norm, Preset, RecipeChanges};
pub(crate) use checks::check_eps;
use checks::{check_adapt, check_count, check_theta, check_tolerance};

choice! {
    /// Which of the paper's equivalent methods to assemble.
    Formulation {
        /// The saddle-point system in σ and u.
        Mixed,
        /// The mixed system, with u read as a pair of cell and face polynomials.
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
        /// The locally optimal block preconditioned conjugate gradients, for modes.
        Lobpcg,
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
        solver: Solver => Key::choice("solver", "SOLVER").also(&["solvers"]).overridable();
        /// The H² seminorm in the preconditioner of the mixed system. The default is schur, or lifted where that is as
        /// good and costs less. The report names it.
        norm: Norm => Key::choice("norm", "NORM").or_unset("auto").also(&["norms"]).overridable();
        /// How the preconditioner's blocks are inverted. The default is amg, or a factorization on the few meshes where
        /// that does better.
        blocks: Blocks => Key::choice("blocks", "BLOCKS").or_unset("auto").overridable();
        /// The relative preconditioned residual to reach. The default is 1e-8, and then as much lower as the errors
        /// need to stand to two digits. For modes it is 1e-6, and their eigenvalues have about twice its digits.
        tolerance: f64 => Key::number("tol", "TOL").checked(check_tolerance).also(&["tolerance"]);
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
        /// The multigrid. The default, auto, is standard, with a cheaper coarse space for m = 1 where ε is far below every cell.
        /// With a named one, no part of the preconditioner depends on ε or on the mesh.
        recipe: Preset => Key::choice("recipe", "NAME").or_unset("auto").also(&["recipes"]).overridable();
        /// Changes a field of the recipe, as in fine_passes=1. May be repeated.
        amg: RecipeChanges => Key::new("amg", "KEY=VALUE", str::parse).repeatable().or_unset("none");
        /// The inverse of the mass matrix: auto, exact, jacobi, lines:N, chebyshev:N, patches:N or lumped:N, where N
        /// is a number of steps or an error such as 15%.
        mass: Mass => Key::new("mass", "KIND", str::parse).or_unset("auto").overridable();
        /// The weight θ of the preconditioner's second block. The default is 0.125 for the standard
        /// preconditioner, and from 0.25 to 1 for the others.
        theta: f64 => Key::number("theta", "X").checked(check_theta).or_unset("auto").overridable();
        /// How often to time the solve, each time from its assembly on. The report has the medians and their spread.
        repeats: usize => Key::new("repeats", "N", Options::read_repeats);
        /// Whether to estimate the error in the energy norm, cell by cell, without a second solve.
        ///
        /// The report then has the [`estimate`](crate::Report::estimate), and the solution its
        /// [`indicators`](crate::Solution::indicators).
        estimate: bool = false => Key::switch("estimate");
        /// Refine the mesh where the estimate is large, until that is at most this share of the solution's energy norm.
        ///
        /// A mesh with layers is refined beneath them, and gets them anew. The solution has the last mesh, and its report
        /// [each step](crate::Report::adaptation). If something stops the refinement first, you get the last good
        /// solution, reported as not converged.
        adapt: f64 => Key::number("adapt", "TOL").checked(check_adapt).or_unset("none");
        /// The most cells that adaptivity may make. The default is 1000000.
        max_cells: usize => Key::whole("max-cells", "N").needs("adapt");
        /// How many of the lowest modes to find. The default is 6. In a study, it makes a run find modes in the place of a solve.
        count: usize => Key::new("count", "N", |text| check_count(read_whole(text)?)).or_unset("none").also(&["modes"]);
        /// Find the critical loads Λ at which the plate buckles under the compression Λ T.
        buckling: bool = false => Key::switch("buckling");
    }
}

impl Formulation {
    pub(crate) fn is_mixed(self) -> bool {
        matches!(self, Self::Mixed | Self::WeakGalerkin)
    }
}

impl Options {
    pub(crate) fn read_repeats(text: &str) -> Result<usize> {
        Self::check_repeats(read_whole(text)?)
    }

    pub(crate) fn check_repeats(repeats: usize) -> Result<usize> {
        ensure!(
            (1..=1000).contains(&repeats),
            Invalid,
            "the number of repeats must be from 1 to 1000, but is {repeats}"
        );
        Ok(repeats)
    }

    pub(crate) fn is_mixed(&self) -> bool {
        self.formulation.is_mixed()
    }

    pub(crate) fn names_recipe(&self) -> bool {
        self.recipe.is_some() || self.amg.is_some()
    }

    /// The tolerance of the main solve.
    pub(crate) fn chosen_tolerance(&self) -> f64 {
        self.tolerance.unwrap_or(if self.is_for_modes() { 1e-6 } else { 1e-8 })
    }

    pub(crate) fn is_for_modes(&self) -> bool {
        self.count.is_some() || self.buckling
    }

    pub(crate) fn chosen_count(&self) -> usize {
        self.count.unwrap_or(6)
    }

    /// What stands for the problem in a report of modes.
    pub(crate) fn describe_modes(&self) -> String {
        let kind = if self.buckling { "buckling mode" } else { "mode" };
        if self.chosen_count() == 1 {
            format!("lowest {kind}")
        } else {
            format!("{} lowest {kind}s", self.chosen_count())
        }
    }

    pub(crate) fn chosen_max_cells(&self) -> usize {
        self.max_cells.unwrap_or(1_000_000)
    }

    pub(crate) fn chosen_solver(&self) -> Solver {
        self.solver.unwrap_or(match self.formulation {
            _ if self.is_for_modes() => Solver::Lobpcg,
            Formulation::Mixed | Formulation::WeakGalerkin => Solver::Minres,
            Formulation::Hybrid => Solver::Cg,
            Formulation::FirstOrder => Solver::Direct,
        })
    }

    /// With the solver written out that the model has by default, and the form that modes are found in.
    pub(crate) fn for_model(self, model: &Model) -> Self {
        let usual = if model.is_variant() { Solver::Direct } else { self.chosen_solver() };
        let options = self.solver(self.solver.unwrap_or(usual));
        // The two other forms of the same method have the same modes.
        if self.is_for_modes() && self.is_mixed() {
            options.formulation(Formulation::Hybrid)
        } else {
            options
        }
    }
}
