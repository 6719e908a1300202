//! A solution's values, files and pictures.

use std::path::PathBuf;
use std::sync::Arc;

use bilap::{FieldPlot, PointValues, Profile};
use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::request::Data;
use crate::work::{self, value_error};

#[pyclass(frozen, module = "bilap._native")]
pub struct Solution(pub Arc<bilap::Solution>);

/// The options of a picture.
#[derive(FromPyObject)]
struct Picture {
    field: String,
    log: bool,
    log_distance: bool,
    show_mesh: bool,
    title: Option<String>,
    size: Option<[f64; 2]>,
    slice: Option<(usize, f64)>,
    zoom: Option<[[f64; 2]; 2]>,
}

impl Picture {
    fn plot(&self) -> bilap::Result<FieldPlot> {
        let mut plot = FieldPlot::new(self.field.parse()?)
            .log(self.log)
            .log_distance(self.log_distance)
            .show_mesh(self.show_mesh);
        if let Some(title) = &self.title {
            plot = plot.title(title);
        }
        if let Some([width, height]) = self.size {
            plot = plot.size(width, height);
        }
        if let Some((axis, value)) = self.slice {
            plot = plot.slice(axis, value);
        }
        if let Some([across, up]) = self.zoom {
            plot = plot.zoom(across, up);
        }
        Ok(plot)
    }
}

/// Appends u, the gradient, σ, its symmetric part, the Hessian and the flux.
fn append(values: &PointValues, row: &mut Vec<f64>) {
    row.push(values.u);
    row.extend(&values.gradient);
    row.extend([&values.sigma, &values.sym_sigma, &values.hessian].into_iter().flatten().flatten());
    row.extend(&values.flux);
}

#[pymethods]
impl Solution {
    /// The fields at one point after another.
    fn at<'py>(&self, py: Python<'py>, points: PyReadonlyArray1<f64>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        const POINTS_AT_ONCE: usize = 1 << 16;
        let (dim, mut rows) = (self.0.mesh().dim(), Vec::new());
        for batch in points.to_vec()?.chunks(dim * POINTS_AT_ONCE) {
            let points: Vec<&[f64]> = batch.chunks(dim).collect();
            let values = work::run_briefly(py, || self.0.at_points(&points))?.map_err(value_error)?;
            values.iter().for_each(|values| append(values, &mut rows));
            py.check_signals()?;
        }
        Ok(PyArray1::from_vec(py, rows))
    }

    /// The linear system's solution, and those of σ in Σ_h and of u in V_h that the formulation has.
    fn coefficients<'py>(&self, py: Python<'py>) -> [Option<Bound<'py, PyArray1<f64>>>; 3] {
        let (sigma, u) = (self.0.sigma_coefficients(), self.0.weak_function().map(|u| u.coefficients()));
        [Some(self.0.unknowns()), sigma.as_deref(), u].map(|vector| Some(PyArray1::from_slice(py, vector?)))
    }

    fn write_vtu(&self, py: Python, path: PathBuf) -> PyResult<()> {
        let solution = self.0.clone();
        work::run(py, None, move |_| solution.write_vtu(path))
    }

    fn plot(&self, py: Python, path: PathBuf, picture: Picture) -> PyResult<()> {
        let solution = self.0.clone();
        work::run(py, None, move |_| picture.plot()?.save(&solution, path))
    }

    /// For each sample its distance, its point and its fields. Writes the files that are named.
    fn profile<'py>(
        &self,
        py: Python<'py>,
        data: Data,
        ends: [Vec<f64>; 2],
        csv: Option<PathBuf>,
        plot: Option<PathBuf>,
        picture: Picture,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let solution = self.0.clone();
        let rows = work::run(py, None, move |control| {
            let (_, problem) = data.into_parts(solution.mesh().dim(), control)?;
            let (profile, mut rows) =
                (Profile::new(&solution, &ends[0], &ends[1])?.beside(&problem)?, Vec::new());
            if control.flow().is_break() {
                return Err(bilap::Error::Stopped);
            }
            csv.map(|path| profile.write_csv(path)).transpose()?;
            plot.map(|path| picture.plot()?.save_profile(&profile, path)).transpose()?;
            for (distance, values, _) in profile.samples() {
                rows.push(distance);
                rows.extend(&values.point);
                append(values, &mut rows);
            }
            Ok(rows)
        })?;
        Ok(PyArray1::from_vec(py, rows))
    }
}
