//! One field of one solution, as a picture.

use std::path::Path;

use super::field::Field;
use super::plot::{self, HeatMap, Scale, Slice};
use super::table::short;
use crate::error::Result;
use crate::mesh::Mesh;
use crate::solver::Solution;

/// A picture of a field over the domain, with a colour bar.
#[derive(Clone, Debug)]
#[must_use]
pub struct FieldPlot {
    field: Field,
    title: Option<String>,
    slice: Option<Slice>,
}

impl FieldPlot {
    /// A picture of this field, whose title names the problem and ε.
    pub fn new(field: Field) -> Self {
        Self { field, title: None, slice: None }
    }

    /// Sets the title.
    pub fn title(self, title: &str) -> Self {
        Self { title: Some(title.to_owned()), ..self }
    }

    /// Beyond two dimensions, draws the plane on which an axis, from 0 for x, has this value. Otherwise the last
    /// axes are fixed at the middle of the mesh.
    pub fn slice(self, axis: usize, value: f64) -> Self {
        Self { slice: Some(Slice { axis, value }), ..self }
    }

    /// Draws a solution to a `.png` or `.svg` file. The title says so if the solve did not converge.
    ///
    /// # Errors
    /// If the file has another extension or cannot be written, or the slice misses the mesh.
    pub fn save(&self, solution: &Solution, path: impl AsRef<Path>) -> Result<()> {
        plot::check_extension(path.as_ref())?;
        let report = solution.report();
        let usual = format!("{}, ε = {}", report.describe_problem(), short(report.eps));
        let note = if report.converged { "" } else { ", not converged" };
        let title = format!("{}{note}", self.title.as_ref().unwrap_or(&usual));
        self.heat_map(solution.mesh())?.figure(solution, &title).save(path.as_ref())
    }

    /// Fails if the slice misses the mesh.
    pub(crate) fn heat_map(&self, mesh: &Mesh) -> Result<HeatMap> {
        HeatMap::new(mesh, self.field, Scale::Linear, self.slice)
    }
}
