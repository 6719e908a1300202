//! How to solve.

use crate::element::Element;
use crate::error::{Error, Result, ensure};
use crate::method::{Model, Property};
use crate::options::{Key, choice, declare_options, name_of, read_whole};
use crate::preconditioner::{Blocks, Mass, Norm, Preset, RecipeChanges};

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
        /// The H² seminorm in the preconditioner of the mixed system. The default is the faster robust one for the
        /// mesh and ε, and the report names it.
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
        /// The multigrid. The default, auto, is the fastest for the mesh and ε. With a named one, no part of the
        /// preconditioner depends on either.
        recipe: Preset => Key::choice("recipe", "NAME").or_unset("auto").also(&["recipes"]).overridable();
        /// Changes a field of the recipe, as in fine_passes=1. May be repeated.
        amg: RecipeChanges => Key::new("amg", "KEY=VALUE", str::parse).repeatable().or_unset("none");
        /// The inverse of the mass matrix: auto, exact, jacobi, chebyshev:N, patches:N or lumped:N, where N
        /// is a number of steps or an error such as 15%.
        mass: Mass => Key::new("mass", "KIND", str::parse).or_unset("auto").overridable();
        /// The weight θ of the preconditioner's second block. The default is 0.25 for the schur norm, and 0.5 or 1 for
        /// the others.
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

    /// Checks that the model is offered with these options, which are [for it](Self::for_model).
    pub(crate) fn check_model(&self, model: &Model) -> Result<()> {
        let has_factors =
            self.chosen_solver() == Solver::Direct || self.blocks.is_some_and(Blocks::is_factorization);
        let refusal = match self.formulation {
            _ if self.is_for_modes() && model.is_variant() => {
                "modes are offered with full stress and the virtual space"
            }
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
            _ if model.is_lagrange()
                && (self.norm == Some(Norm::Schur) || self.blocks == Some(Blocks::Qr)) =>
            {
                "the lagrange space is offered with --norm lifted or paper only, and without --blocks qr"
            }
            _ if model.is_lagrange() && (self.estimate || self.adapt.is_some()) => {
                "the estimate and adaptivity are offered with the virtual space; the lagrange space has no jumps to show \
                 its error"
            }
            _ if model.plate && self.blocks == Some(Blocks::Poisson) => {
                "a plate has no Laplacian for --blocks poisson; it is offered with all other blocks"
            }
            _ => return self.check_material(model),
        };
        Err(Error::Invalid(refusal.to_owned()))
    }

    /// Checks that the model's free edges and coefficients are offered with these options.
    pub(crate) fn check_material(&self, model: &Model) -> Result<()> {
        let (has_free, norm) = (model.boundary.names_free(), self.norm.filter(|_| self.is_mixed()));
        let refusal = match () {
            () if self.formulation == Formulation::FirstOrder && !model.has_usual_material() => {
                "Poisson's ratio and coefficients are offered with --formulation mixed, weak-galerkin and hybrid"
            }
            () if has_free && norm.is_some_and(|norm| norm != Norm::Schur) => {
                "free edges are offered with --norm schur only; the others may vanish on the edges' own unknowns"
            }
            () if norm == Some(Norm::Paper) && model.constant(Property::Rigidity) != Some(1.0) => {
                "--norm paper has no place for a rigidity; use lifted or schur"
            }
            () if self.blocks == Some(Blocks::Poisson)
                && (has_free || model.constant(Property::Tension).is_none_or(|it| it == 0.0)) =>
            {
                "--blocks poisson needs a constant tension and no free edge; all other blocks are offered"
            }
            () => return Ok(()),
        };
        Err(Error::Invalid(refusal.to_owned()))
    }

    pub(crate) fn check_dimension(&self, dim: usize) -> Result<()> {
        for (flag, is_given) in [("--double-mesh", self.double_mesh), ("--adapt", self.adapt.is_some())] {
            ensure!(
                !is_given || dim <= 3,
                Invalid,
                "{flag} needs a mesh that can be refined, and only 2D and 3D meshes can"
            );
        }
        Ok(())
    }

    fn check_for_modes(&self) -> Result<()> {
        if !self.is_for_modes() {
            ensure!(
                self.solver != Some(Solver::Lobpcg),
                Invalid,
                "lobpcg finds modes; give it to `bilap modes`, or with a count"
            );
            return Ok(());
        }
        let solver = format!("solver {}", name_of(&self.chosen_solver()));
        let others = [
            ("formulation first-order", self.formulation == Formulation::FirstOrder),
            (&solver, self.chosen_solver() != Solver::Lobpcg),
            ("norm", self.norm.is_some()),
            ("mass", self.mass.is_some()),
            ("theta", self.theta.is_some()),
            ("spectrum", self.spectrum),
            ("double-mesh", self.double_mesh),
            ("repeats", self.repeats > Some(1)),
            ("estimate", self.estimate),
            ("adapt", self.adapt.is_some()),
        ];
        match others.into_iter().find(|(_, is_given)| *is_given) {
            Some((flag, _)) => Err(Error::Invalid(format!(
                "--{flag} is not offered for modes, which LOBPCG finds in the hybrid form"
            ))),
            None => check_count(self.chosen_count()).map(drop),
        }
    }

    /// Checks that the options make sense together and with the element.
    pub(crate) fn check(&self, element: Element) -> Result<()> {
        check_tolerance(self.chosen_tolerance())?;
        self.adapt.map(check_adapt).transpose()?;
        self.theta.map(check_theta).transpose()?;
        self.mass.map(Mass::check).transpose()?;
        self.check_for_modes()?;
        let names_mixed_blocks = self.mass.is_some() || self.theta.is_some();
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
            (_, Solver::Direct) if names_mixed_blocks || self.names_recipe() => {
                "the direct solver has no preconditioner for --recipe, --amg, --mass or --theta to change"
                    .to_owned()
            }
            (Formulation::Hybrid, _) if names_mixed_blocks => {
                "the hybrid formulation has one block, and so no --mass and no --theta".to_owned()
            }
            _ if let Some(blocks) =
                self.blocks.filter(|blocks| self.names_recipe() && !blocks.has_multigrid()) =>
            {
                format!("--recipe and --amg need a multigrid, and --blocks {} has none", name_of(&blocks))
            }
            (Formulation::Mixed | Formulation::WeakGalerkin, Solver::Minres)
                if self.blocks == Some(Blocks::Qr) && self.norm.is_some_and(|norm| norm != Norm::Schur) =>
            {
                "--blocks qr factorizes the hybrid matrix, and so needs --norm schur".to_owned()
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

fn check_adapt(tolerance: f64) -> Result<()> {
    ensure!(
        tolerance > 0.0 && tolerance < 1.0,
        Invalid,
        "adaptivity's tolerance is a share of the solution, above 0 and below 1, but is {tolerance}"
    );
    Ok(())
}

/// Under a larger weight, the residual would hide the first equation.
fn check_theta(theta: f64) -> Result<()> {
    ensure!((1e-8..=1e4).contains(&theta), Invalid, "theta must be from 1e-8 to 1e4, but is {theta}");
    Ok(())
}

pub(crate) fn check_eps(eps: f64) -> Result<()> {
    ensure!((0.0..=1e30).contains(&eps), Invalid, "eps must be a number from 0 to 1e30, but is {eps:?}");
    Ok(())
}

fn check_count(count: usize) -> Result<usize> {
    ensure!((1..=500).contains(&count), Invalid, "the count of modes must be from 1 to 500, but is {count}");
    Ok(count)
}
