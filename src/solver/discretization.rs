//! The entry point: a mesh and an element, solved for any problem and ε.

use std::marker::PhantomData;
use std::ops::ControlFlow;

use super::adaptation::Adaptivity;
use super::assembly::Assembly;
use super::choose::recipe_for_stored_norm;
use super::forms::SaddlePoint;
use super::iteration::{Monitor, Stage};
use super::matrices::{HybridSystem, Matrices};
use super::memory::check_size;
use super::options::{Formulation, Options, check_eps};
use super::rounding::stored_matrix_warning;
use super::solution::Solution;
use super::system::System;
use crate::amg::{LevelMatrix, Multigrid};
use crate::element::Element;
use crate::error::{Result, ensure};
use crate::lazy::Lazy;
use crate::linalg::SparseMatrix;
use crate::mesh::Mesh;
use crate::method::{
    Forcing, Hybrid, Mixed, Model, Property, Spaces, Testing, WeakFunction, check_coefficients,
};
use crate::preconditioner::{FineSpace, Norm, Own};
use crate::problem::Problem;

/// An element on a mesh. It assembles M, B and C when they are first needed and keeps them, since they
/// serve every ε and every load.
pub struct Discretization {
    pub(super) assembly: Assembly,
    /// M with every entry stored, which no solve needs.
    whole_mass: Lazy<SparseMatrix>,
}

impl Discretization {
    /// Puts `element` on every cell of `mesh`, whose whole boundary is clamped.
    ///
    /// # Errors
    /// If the degree is above the limit for the mesh's dimension: 8 in 2D, 4 in 3D and 2 in 4D.
    pub fn new(mesh: Mesh, element: Element) -> Result<Self> {
        Self::with_model(mesh, element, &Model::default())
    }

    /// As [`new`](Self::new), with other boundary conditions, another material, or a variant of the spaces. The
    /// mesh's boundary faces are renumbered: free, sliding, supported, clamped.
    ///
    /// # Errors
    /// Also if the mesh has a [slit](Model::slits), a part of the boundary or a region is not there, a part reaches inside,
    /// a coefficient makes the problem ill-posed, the boundary only
    /// slides, or the variant is not offered. A body that free edges let move is refused only by a static solve.
    pub fn with_model(mesh: Mesh, element: Element, model: &Model) -> Result<Self> {
        let method = Self::perhaps_unheld(mesh, element, model)?;
        if !method.spaces().conditions.has_free {
            method.spaces().restraints.check(method.mesh())?;
        }
        Ok(method)
    }

    /// A discretization for modes. It takes a body that can move rigidly, which a static solve refuses.
    pub(crate) fn perhaps_unheld(mesh: Mesh, element: Element, model: &Model) -> Result<Self> {
        model.check_meant(&mesh)?;
        Self::as_stored(mesh, element, model)
    }

    /// The discretization of a stored solution, which opens even if its solve would be refused today.
    pub(super) fn as_stored(mesh: Mesh, element: Element, model: &Model) -> Result<Self> {
        element.check_dimension(mesh.dim())?;
        model.check(element, Some(mesh.dim()))?;
        Ok(Self { assembly: Assembly::new(Spaces::new(mesh, element, model)?), whole_mass: Lazy::default() })
    }

    /// A copy of this discretization, with nothing assembled.
    pub(crate) fn afresh(&self) -> Self {
        Self { assembly: Assembly::new(self.assembly.spaces.clone()), whole_mass: Lazy::default() }
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.spaces().mesh
    }

    /// Solves ε²Δ²u − Δu = f, or the plate, under the boundary conditions.
    ///
    /// A solve that does not converge is no error: its [report](Solution::report) says so.
    ///
    /// # Errors
    /// If ε or an option is not allowed, the data is not finite or not resolved, the exact solution cannot be one,
    /// the problem does not fit in memory, or
    /// rounding stops the solve before it has any result.
    pub fn solve(&self, problem: &Problem, eps: f64, options: &Options) -> Result<Solution> {
        self.solve_watched(problem, eps, options, |_| ControlFlow::Continue(()))
    }

    /// As [`solve`](Self::solve), telling `watch` of each stage and each iteration, on the calling thread.
    ///
    /// If `watch` breaks after an iteration, you get that iterate's solution, reported as not converged.
    ///
    /// # Errors
    /// Also [`Error::Stopped`](crate::Error::Stopped), if it breaks at any other stage. With [`Options::adapt`], a break after
    /// the first step gives the last step's solution instead.
    pub fn solve_watched(
        &self,
        problem: &Problem,
        eps: f64,
        options: &Options,
        mut watch: impl FnMut(Stage) -> ControlFlow<()>,
    ) -> Result<Solution> {
        match options.adapt {
            None => self.system(eps, options)?.for_one_solve().solve_watched(problem, watch),
            Some(tolerance) => {
                Adaptivity { start: self.spaces(), problem, eps, options, tolerance }.run(&mut watch)
            }
        }
    }

    /// The linear system for one ε: to solve for many loads, or with a preconditioner of your own.
    ///
    /// # Errors
    /// If ε or an option is not allowed, as adaptivity is not, or the problem does not fit in memory.
    pub fn system(&self, eps: f64, options: &Options) -> Result<System<'_>> {
        ensure!(
            options.adapt.is_none(),
            Invalid,
            "adapt changes the mesh, so it has no one linear system and takes no preconditioner of your own"
        );
        System::new(&self.assembly, eps, options, Own::default())
    }

    /// The canonical interpolant I^VE of a function that vanishes wherever u is fixed.
    pub fn interpolate(&self, function: impl Fn(&[f64]) -> f64) -> WeakFunction {
        WeakFunction::interpolate(self.assembly.spaces.clone(), &function)
    }

    /// Assembles M, B and C, or what stands for them in products, now rather than in the first solve.
    ///
    /// # Errors
    /// If they do not fit in memory.
    pub fn assemble(&self) -> Result<()> {
        self.mixed().map(drop)
    }

    /// M, B and C. On thin or tiny cells, see [`rounding_warning`](Self::rounding_warning).
    ///
    /// # Errors
    /// If they do not fit in memory.
    pub fn matrices(&self) -> Result<Matrices<'_>> {
        let (mixed, size) = (self.for_stored_use()?.stored(), self.spaces().sigma.len());
        let m = self.whole_mass.try_get(|| SparseMatrix::from_triplets(size, size, mixed.mass_triplets()))?;
        Ok(Matrices { m, b: mixed.b(), c: &mixed.c })
    }

    /// The mixed system as one operator.
    ///
    /// # Errors
    /// If ε is not allowed or the matrices do not fit in memory.
    pub fn saddle_point(&self, eps: f64) -> Result<SaddlePoint<'_>> {
        self.check_eps(eps)?;
        Ok(SaddlePoint { matrices: self.mixed()?, eps })
    }

    /// The hybrid form, assembled for one ε.
    ///
    /// # Errors
    /// If ε is not allowed or the matrix does not fit in memory.
    pub fn hybrid_system(&self, eps: f64) -> Result<HybridSystem<'_>> {
        let (model, options) = (&self.spaces().model, Options::default().formulation(Formulation::Hybrid));
        options.for_model(model).check_model(model)?;
        self.check_eps(eps)?;
        self.spaces().restraints.check(self.mesh())?;
        check_size(self.spaces(), &options)?;
        Ok(HybridSystem(Hybrid::assemble(&self.assembly.spaces, eps, 0.0), PhantomData))
    }

    /// ⟨⟨f, v⟩⟩ for each basis function v of V_h. The load may depend on ε.
    ///
    /// Boundary data is not in it; see [`right_hand_side`](Self::right_hand_side).
    ///
    /// # Errors
    /// If ε is not allowed, the problem is not for this dimension, or its load is not finite or not resolved.
    pub fn load_vector(&self, problem: &Problem, eps: f64) -> Result<Vec<f64>> {
        let load = self.forcing(problem, eps)?.load;
        Ok(self.spaces().lagrange.as_ref().map(|lagrange| lagrange.restrict_load(&load)).unwrap_or(load))
    }

    /// The right-hand side of the [`saddle_point`](Self::saddle_point) system, with any boundary data. Its solution
    /// lacks only the parts of σ and u that the data fixes.
    ///
    /// # Errors
    /// As for the system and for the [load vector](Self::load_vector).
    pub fn right_hand_side(&self, problem: &Problem, eps: f64) -> Result<Vec<f64>> {
        Ok(self.mixed()?.right_hand_side(self.spaces(), &self.forcing(problem, eps)?, eps))
    }

    pub(crate) fn forcing(&self, problem: &Problem, eps: f64) -> Result<Forcing> {
        self.check_eps(eps)?;
        let spaces = self.spaces();
        check_coefficients(spaces, eps, &Property::STATIC, None)?;
        Forcing::checked(spaces, &*spaces.data(problem, eps)?, eps, Testing::Usual, None)
    }

    /// Checks that a solution can be evaluated at these points.
    pub(crate) fn check_points(&self, points: &[Vec<f64>]) -> Result<()> {
        points.iter().try_for_each(|point| self.spaces().locator.locate(self.mesh(), point).map(drop))
    }

    fn check_eps(&self, eps: f64) -> Result<()> {
        check_eps(eps)?;
        self.spaces().model.check_eps(eps)?;
        self.spaces().material.check_eps(eps)
    }

    /// A warning, which names a cell, if rounding in the stored matrices may spoil the fourth digit of their
    /// solution. bilap's own solves work around that, or fail.
    pub fn rounding_warning(&self, eps: f64) -> Option<String> {
        stored_matrix_warning(self.spaces(), eps)
    }

    /// The matrix C + ε²H of the discrete ε-norm on V_h.
    ///
    /// # Errors
    /// If ε is not allowed or the matrix does not fit in memory, for [`Norm::Schur`], which is dense, and with free edges.
    pub fn norm_matrix(&self, eps: f64, norm: Norm) -> Result<SparseMatrix> {
        self.check_eps(eps)?;
        Options::default().norm(norm).check_material(&self.spaces().model)?;
        self.assembly.norm_matrix(
            self.for_stored_use()?,
            eps,
            norm,
            0.0,
            &Monitor::ahead_of_solves(Stage::SettingUp),
        )
    }

    /// The multigrid for the [`norm_matrix`](Self::norm_matrix) of the same ε, as MINRES has it under that norm.
    ///
    /// By default a solve takes the Schur norm. [`System::operators`] has the very preconditioner of any solve.
    ///
    /// # Errors
    /// If `matrix` is not a positive definite matrix from this discretization.
    pub fn multigrid<'a>(&self, matrix: &'a SparseMatrix, eps: f64) -> Result<Multigrid<'a>> {
        let spaces = self.spaces();
        ensure!(spaces.lagrange.is_none(), Invalid, "the lagrange space has no multigrid");
        Options::default().norm(Norm::Lifted).check_material(&spaces.model)?;
        let fits = *matrix.row_layout() == spaces.u.layout && *matrix.column_layout() == spaces.u.layout;
        ensure!(fits, Invalid, "the matrix is not a norm matrix of this discretization");
        let recipe = recipe_for_stored_norm(spaces, eps);
        recipe.build(spaces, FineSpace::Virtual, LevelMatrix::Borrowed(matrix), None, None)
    }

    pub(crate) fn spaces(&self) -> &Spaces {
        &self.assembly.spaces
    }

    /// The [mixed form](Self::mixed), if there is also memory to store the matrices.
    fn for_stored_use(&self) -> Result<&Mixed> {
        let mixed = self.mixed()?;
        if !mixed.is_stored() {
            check_size(self.spaces(), &Options::default())?;
        }
        Ok(mixed)
    }

    pub(crate) fn mixed(&self) -> Result<&Mixed> {
        self.assembly.matrices(&Monitor::ahead_of_solves(Stage::Assembling))
    }
}
