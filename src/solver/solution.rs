//! A solved problem.

use std::sync::Arc;
use std::time::Instant;

use super::report::Report;
use crate::error::Result;
use crate::mesh::Mesh;
use crate::method::{CellFields, Fields, PointValues, Spaces, WeakFunction};
use crate::parallel;

/// The discrete solution and the report of its solve. Every formulation gives the same fields.
///
/// It can be stored through `serde`, in a format that describes itself, such as CBOR.
pub struct Solution {
    pub(crate) spaces: Arc<Spaces>,
    pub(crate) fields: Fields,
    pub(super) weak_function: Option<WeakFunction>,
    pub(super) unknowns: Vec<f64>,
    pub(super) report: Report,
    /// When its solve began, unless it was stored or is a mode.
    pub(super) began: Option<Instant>,
}

impl Solution {
    /// Iterations, norms, errors and times.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        &self.spaces.mesh
    }

    /// All fields at a point. They are discontinuous; on a face, one of its cells gives the values.
    ///
    /// After the first few points, a search tree finds the cell.
    ///
    /// # Errors
    /// If the point is not in the mesh.
    pub fn at(&self, point: &[f64]) -> Result<PointValues> {
        let (cell, lambda) = self.spaces.locator.locate(self.mesh(), point)?;
        Ok(PointValues { point: point.to_vec(), ..self.on_cell(cell).at(&lambda) })
    }

    /// As [`at`](Self::at), for many points in parallel.
    ///
    /// # Errors
    /// For the first point that is not in the mesh.
    pub fn at_points<P: AsRef<[f64]> + Sync>(&self, points: &[P]) -> Result<Vec<PointValues>> {
        self.each_at(points, |values| values).into_iter().collect()
    }

    /// As [`at_points`](Self::at_points), with `None` for a point that is not in the mesh.
    pub fn at_points_inside<P: AsRef<[f64]> + Sync>(&self, points: &[P]) -> Vec<Option<PointValues>> {
        self.each_at(points, Result::ok)
    }

    fn each_at<P: AsRef<[f64]> + Sync, T: Send>(
        &self,
        points: &[P],
        take: fn(Result<PointValues>) -> T,
    ) -> Vec<T> {
        self.spaces.locator.expect(self.mesh(), points.len());
        parallel::concat(points.len(), &|places| {
            // Lifting a cell costs far more than evaluating it, so a run of points in one cell shares that.
            let mut last: Option<(usize, CellFields)> = None;
            let mut at = |point: &[f64]| {
                let (cell, lambda) = self.spaces.locator.locate(self.mesh(), point)?;
                last.take_if(|(known, _)| *known != cell);
                let (_, fields) = last.get_or_insert_with(|| (cell, self.on_cell(cell)));
                Ok(PointValues { point: point.to_vec(), ..fields.at(&lambda) })
            };
            points[places].iter().map(|point| take(at(point.as_ref()))).collect()
        })
    }

    /// With [`Options::estimate`](crate::Options::estimate): the indicator of each cell of the [mesh](Self::mesh). Their
    /// squares add up to that of the [estimate](Report::estimate).
    pub fn indicators(&self) -> Option<&[f64]> {
        self.fields.indicators.as_deref()
    }

    /// The two parts (u₀, u_b) of u_h. The first-order formulation has no u_b, and gives none.
    pub fn weak_function(&self) -> Option<&WeakFunction> {
        self.weak_function.as_ref()
    }

    /// The solution of the [linear system](crate::System::operators): σ/ε and then u in the mixed form, and the faces'
    /// unknowns in the hybrid one. It lacks what boundary data fixes.
    pub fn unknowns(&self) -> &[f64] {
        &self.unknowns
    }

    /// The coefficients of σ_h in the basis of [M](crate::Matrices::m), if the mixed system was solved.
    pub fn sigma_coefficients(&self) -> Option<Vec<f64>> {
        let scaled = self.report.formulation.is_mixed().then(|| &self.unknowns[..self.spaces.sigma.len()])?;
        Some(scaled.iter().map(|entry| self.report.eps * entry).collect())
    }

    pub(crate) fn on_cell(&self, cell: usize) -> CellFields<'_> {
        self.fields.on_cell(&self.spaces, self.report.eps, cell)
    }
}
