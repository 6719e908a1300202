//! The entry point: a mesh and an element, solved for any problem and ε.

use std::sync::{Arc, OnceLock};

use super::energy::{HybridEnergy, raise_above_rounding};
use super::job::{Job, Outcome, Stage};
use super::mass::MassSetup;
use super::memory::check_room_for_schur_norm;
use super::norm::EpsNorm;
use super::options::check_eps;
use super::plan::Plan;
use super::recipe::Recipe;
use super::report::timed;
use super::{Formulation, Norm, Options, Report, Solution, Solver, Unknowns};
use super::{check_size, first_order, hybrid, mixed, verdict};
use crate::amg::Multigrid;
use crate::element::Element;
use crate::error::{Error, Result, ensure};
use crate::linalg::{SparseMatrix, vector::dot};
use crate::mesh::Mesh;
use crate::method::{self, Errors, Mixed, Spaces, Target, WeakFunction};
use crate::problem::Problem;

/// An element on a mesh. It assembles M, B and C when they are first needed and keeps them, since they
/// serve every ε and every load.
pub struct Discretization {
    pub(crate) spaces: Arc<Spaces>,
    blocks: Cached<Mixed>,
    paper_seminorm: Cached<SparseMatrix>,
    mass_setup: Cached<MassSetup>,
}

/// A value that is computed once, with the time that took.
struct Cached<T>(OnceLock<(T, f64)>);

impl<T> Cached<T> {
    /// Adds the time of the computation to `seconds`, whenever it ran.
    fn get(&self, seconds: &mut f64, compute: impl FnOnce() -> Result<T>) -> Result<&T> {
        // No lock is held while computing: a rayon thread that waited on it might be the one needed to finish.
        let (value, cost) = match self.0.get() {
            Some(known) => known,
            None => {
                let mut cost = 0.0;
                let value = timed(&mut cost, compute)?;
                self.0.get_or_init(|| (value, cost))
            }
        };
        *seconds += cost;
        Ok(value)
    }
}

impl Discretization {
    /// Puts `element` on every cell of `mesh`.
    ///
    /// # Errors
    /// If the degree is above the limit for the mesh's dimension: 8 in 2D, 4 in 3D and 2 in 4D.
    pub fn new(mesh: Mesh, element: Element) -> Result<Self> {
        element.check_dimension(mesh.dim())?;
        Ok(Self {
            spaces: Arc::new(Spaces::new(mesh, element)),
            blocks: Cached(OnceLock::new()),
            paper_seminorm: Cached(OnceLock::new()),
            mass_setup: Cached(OnceLock::new()),
        })
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.spaces.mesh
    }

    /// Solves ε²Δ²u − Δu = f with u = ∂ₙu = 0 on the boundary.
    ///
    /// A solve that does not converge is no error: its [report](Solution::report) says so.
    ///
    /// # Errors
    /// If ε or an option is not allowed, the data is not finite, the problem does not fit in memory, or
    /// rounding stops the solve before it has any result.
    pub fn solve(&self, problem: &Problem, eps: f64, options: &Options) -> Result<Solution> {
        self.solve_watched(problem, eps, options, &|_| ())
    }

    /// As [`solve`](Self::solve), telling `watch` of each stage.
    pub(crate) fn solve_watched(
        &self,
        problem: &Problem,
        eps: f64,
        options: &Options,
        watch: &dyn Fn(Stage),
    ) -> Result<Solution> {
        let spaces = &*self.spaces;
        let (mesh, element) = (&spaces.mesh, spaces.reference.element);
        check_eps(eps)?;
        check_size(mesh.dim(), mesh.cell_count() as f64, element, options)?;
        problem.check_eps(eps)?;
        let data = problem.compile(mesh.dim())?;

        watch(Stage::Assembling);
        let mut load_seconds = 0.0;
        let load = timed(&mut load_seconds, || match options.formulation {
            Formulation::FirstOrder => method::projected_load_vector(spaces, &data.load, eps),
            _ => method::load_vector(spaces, &data.load, eps),
        })?;
        let plan = Plan::new(spaces, eps, options);
        let job = Job { spaces, load: &load, eps, options, plan: &plan, watch };
        let mut outcome = self.run(&job)?;

        let Outcome { u, fields, seconds, .. } = &mut outcome;
        let compliance =
            u.as_ref().map_or_else(|| first_order::compliance(spaces, &load, fields), |u| dot(&load, u));
        let [gradient_norm, hessian_norm] = timed(&mut seconds.total, || fields.norms(spaces));
        let measure = |exact| timed(&mut seconds.total, || Errors::measure(spaces, fields, exact, eps));
        let errors = data.exact.as_ref().map(measure).transpose()?;
        let mut figures = [compliance, gradient_norm, hessian_norm]
            .into_iter()
            .chain(errors.iter().flat_map(Errors::values).flatten());
        ensure!(
            figures.all(f64::is_finite),
            Numerical,
            "the solution is too large for double precision; rescale the load"
        );
        seconds.assemble += load_seconds;
        seconds.total += seconds.assemble + seconds.setup + seconds.solve;

        let failure = verdict::failure(&job, &outcome, hessian_norm);
        let Outcome { u, fields, system_size, progress, preconditioner, spectrum, seconds } = outcome;
        let mut statistics = progress.main;
        let is_direct = options.chosen_solver() == Solver::Direct;
        if is_direct {
            (statistics.iterations, statistics.history) = (0, vec![statistics.residual]);
        }
        let report = Report {
            dim: mesh.dim(),
            cells: mesh.cell_count(),
            h: mesh.mean_size(),
            element: element.degrees(),
            eps,
            problem: problem.to_string(),
            formulation: options.formulation,
            solver: options.chosen_solver(),
            norm: if is_direct { options.norm.unwrap_or(Norm::Lifted) } else { plan.norm },
            blocks: options.blocks,
            tolerance: options.tolerance,
            unknowns: Unknowns { sigma: spaces.sigma.len(), u: spaces.u.len(), system: system_size },
            iterations: statistics.iterations,
            sigma_iterations: progress.sigma_iterations,
            converged: failure.is_none(),
            limited_by_rounding: failure.is_none() && statistics.residual > options.tolerance,
            failure,
            residual: statistics.residual,
            residual_history: statistics.history,
            compliance,
            gradient_norm,
            hessian_norm,
            errors,
            choices: [plan.choices, preconditioner.choices].concat(),
            multigrid: preconditioner.multigrid,
            spectrum,
            seconds,
            warnings: mesh.warnings().iter().cloned().chain(data.warnings(mesh, eps)).collect(),
        };
        let weak_function = u.map(|values| WeakFunction { spaces: self.spaces.clone(), values });
        Ok(Solution { spaces: self.spaces.clone(), fields, weak_function, report })
    }

    fn run(&self, job: &Job) -> Result<Outcome> {
        let outcome = match job.options.formulation {
            Formulation::Mixed | Formulation::WeakGalerkin => mixed::solve(self, job),
            Formulation::Hybrid => hybrid::solve(job),
            Formulation::FirstOrder => first_order::solve(job),
        };
        // In exact arithmetic no matrix here is singular, or indefinite where it must not be.
        outcome.map_err(|error| match error {
            Error::NotPositiveDefinite(_) | Error::Rounding(_) => {
                Error::Rounding(verdict::breakdown(job, &error.to_string()))
            }
            other => other,
        })
    }

    /// The canonical interpolant I^VE of a function that vanishes on the boundary.
    pub fn interpolate(&self, function: impl Fn(&[f64]) -> f64) -> WeakFunction {
        WeakFunction::interpolate(self.spaces.clone(), &function)
    }

    /// Assembles M, B and C now rather than in the first solve.
    ///
    /// # Errors
    /// If they do not fit in memory.
    pub fn assemble(&self) -> Result<()> {
        self.blocks(&mut 0.0).map(drop)
    }

    /// The matrix C + ε²H of the discrete ε-norm on V_h.
    ///
    /// # Errors
    /// If ε is not allowed or the matrix does not fit in memory, and for [`Norm::Schur`], which is dense.
    pub fn norm_matrix(&self, eps: f64, norm: Norm) -> Result<SparseMatrix> {
        check_eps(eps)?;
        self.timed_norm_matrix(eps, norm, &mut 0.0)
    }

    /// The multigrid that MINRES uses, for the [`norm_matrix`](Self::norm_matrix) of the same ε.
    ///
    /// # Errors
    /// If `matrix` is not a positive definite matrix from this discretization.
    pub fn multigrid<'a>(&self, matrix: &'a SparseMatrix, eps: f64) -> Result<Multigrid<'a>> {
        let u = &self.spaces.u;
        let fits = *matrix.row_layout() == u.layout && *matrix.column_layout() == u.layout;
        ensure!(fits, Invalid, "the matrix is not a norm matrix of this discretization");
        let (recipe, _) = Recipe::for_stored_norm(&self.spaces, eps);
        recipe.build(&self.spaces, Target { numbering: u, gradient_scale: None }, matrix)
    }

    pub(crate) fn blocks(&self, seconds: &mut f64) -> Result<&Mixed> {
        self.blocks.get(seconds, || {
            let Spaces { mesh, reference, .. } = &*self.spaces;
            check_size(mesh.dim(), mesh.cell_count() as f64, reference.element, &Options::default())?;
            Mixed::assemble(&self.spaces)
        })
    }

    /// The ε-norm that the plan's preconditioner is built from.
    pub(super) fn eps_norm(&self, plan: &Plan, seconds: &mut f64) -> Result<EpsNorm<'_>> {
        if plan.norm == Norm::Schur {
            let Spaces { mesh, reference, .. } = &*self.spaces;
            check_room_for_schur_norm(mesh.dim(), mesh.cell_count(), reference.element)?;
            return Ok(EpsNorm::Schur(Box::new(timed(seconds, || {
                HybridEnergy::assemble(&self.spaces, plan.model_eps, plan)
            }))));
        }
        let mut matrix = self.timed_norm_matrix(plan.model_eps, plan.norm, seconds)?;
        raise_above_rounding(&mut matrix, plan);
        Ok(EpsNorm::Stored(matrix))
    }

    fn timed_norm_matrix(&self, eps: f64, norm: Norm, seconds: &mut f64) -> Result<SparseMatrix> {
        let blocks = self.blocks(&mut 0.0)?;
        let mut matrix = match norm {
            // One sparse product costs little more than a copy would, so this one is not worth its memory.
            Norm::Lifted => timed(seconds, || blocks.lifted_seminorm()),
            Norm::Paper => {
                self.paper_seminorm.get(seconds, || Ok(method::paper_seminorm(&self.spaces)))?.duplicate()
            }
            Norm::Schur => {
                let refusal =
                    "the schur norm is dense, and has no matrix; use lifted or paper, or the hybrid matrix";
                return Err(Error::Invalid(refusal.to_owned()));
            }
        };
        timed(seconds, || matrix.combine(eps * eps, 1.0, &blocks.c));
        Ok(matrix)
    }

    pub(super) fn mass_setup(&self, seconds: &mut f64) -> Result<&MassSetup> {
        let mass = &self.blocks(&mut 0.0)?.face_mass;
        self.mass_setup.get(seconds, || MassSetup::new(&self.spaces, mass))
    }
}
