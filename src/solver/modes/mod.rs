//! The lowest modes of vibration or of buckling.

mod pencil;
mod search;
mod stiffness;

use std::ops::ControlFlow;

use super::discretization::Discretization;
use super::iteration::Stage;
use super::options::{Options, check_eps};
use super::report::Report;
use super::solution::Solution;
use crate::error::Result;

/// The lowest eigenvalues Λ and their modes, from [`Discretization::modes`].
pub struct Modes {
    report: Report,
    shapes: Vec<Solution>,
}

impl Modes {
    /// Λ, rising, and each as often as it is multiple. A rigid motion has exactly zero.
    pub fn eigenvalues(&self) -> &[f64] {
        &self.report.eigenvalues
    }

    /// Each mode's whole energy over its bending energy. A rigid motion has none, and nor has any mode for ε = 0.
    pub fn dilution(&self) -> &[Option<f64>] {
        &self.report.dilution
    }

    /// The modes. They are orthonormal in ∫ρuv, or for buckling in ∫T∇u·∇v.
    pub fn shapes(&self) -> &[Solution] {
        &self.shapes
    }

    /// The shapes of the modes, to keep.
    pub fn into_shapes(self) -> Vec<Solution> {
        self.shapes
    }

    /// The eigenvalues and the dilution, with the iterations and the times. Its norms are those of the first mode.
    pub fn report(&self) -> &Report {
        &self.report
    }
}

impl Discretization {
    /// Finds the [lowest](Options::count) Λ for which the equation holds with Λρu in the place of f, or with
    /// [`Options::buckling`] the critical loads.
    ///
    /// It runs LOBPCG on the hybrid form, with its multigrid. A search that does not converge is no error: its
    /// [report](Modes::report) says so.
    ///
    /// ```
    /// use bilap::{Discretization, Mesh, Model, Options};
    ///
    /// let cantilever = Model::default().plate(true).poisson(0.3).boundary("free clamped:left".parse()?);
    /// let method = Discretization::with_model(Mesh::square(8)?, "2,2,3".parse()?, &cantilever)?;
    /// let modes = method.modes(1.0, &Options::default().count(3))?;
    /// assert!((modes.eigenvalues()[0].sqrt() - 3.471).abs() < 0.01);
    /// # Ok::<(), bilap::Error>(())
    /// ```
    ///
    /// # Errors
    /// If ε or an option is not allowed, the mesh has fewer modes, or they do not fit in memory. For buckling, also if the
    /// plate can move rigidly.
    pub fn modes(&self, eps: f64, options: &Options) -> Result<Modes> {
        self.modes_watched(eps, options, |_| ControlFlow::Continue(()))
    }

    /// As [`modes`](Self::modes), with a callback as for [`solve_watched`](Self::solve_watched).
    ///
    /// # Errors
    /// As for those two.
    pub fn modes_watched(
        &self,
        eps: f64,
        options: &Options,
        watch: impl FnMut(Stage) -> ControlFlow<()>,
    ) -> Result<Modes> {
        let (spaces, options) = (&self.assembly.spaces, options.count(options.chosen_count()));
        check_eps(eps)?;
        options.check(spaces.reference.element)?;
        options.check_model(&spaces.model)?;
        spaces.material.check_eps(eps)?;
        search::find(spaces, eps, &options, watch)
    }
}
