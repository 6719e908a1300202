//! A solution's values, files and pictures.

use std::path::PathBuf;
use std::sync::Arc;

use bilap::{FieldPlot, PointValues, Profile};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::mesh::{Mesh, in_given_order};
use crate::pickling;
use crate::request::Data;
use crate::work::{self, Threads, value_error};

#[pyclass(frozen, module = "bilap._native")]
pub struct Solution(pub Arc<bilap::Solution>);

/// The options of a picture.
#[derive(FromPyObject)]
pub struct Picture {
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
    pub fn plot(&self) -> bilap::Result<FieldPlot> {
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

/// Appends u, the gradient, σ, its symmetric part, the Hessian, the flux and u*.
fn append(values: &PointValues, row: &mut Vec<f64>) {
    row.push(values.u);
    row.extend(&values.gradient);
    row.extend([&values.sigma, &values.sym_sigma, &values.hessian].into_iter().flatten().flatten());
    row.extend(&values.flux);
    row.push(values.u_lifted.unwrap_or(f64::NAN));
}

#[pymethods]
impl Solution {
    #[staticmethod]
    fn load(py: Python, stored: &[u8]) -> PyResult<Self> {
        pickling::load(py, stored).map(|value| Self(Arc::new(value)))
    }

    fn dump<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        pickling::dump(py, &*self.0)
    }

    /// The fields at one point after another. They are NaN outside the mesh, if that is allowed.
    fn at<'py>(
        &self,
        py: Python<'py>,
        points: PyReadonlyArray1<f64>,
        allows_outside: bool,
        threads: Threads,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        const POINTS_AT_ONCE: usize = 1 << 13;
        let (dim, points) = (self.0.mesh().dim(), points.as_slice()?);
        let (width, mut rows) = (2 + 2 * dim + 3 * dim * dim, Vec::new());
        rows.try_reserve_exact(points.len() / dim * width)
            .map_err(|cause| PyMemoryError::new_err(cause.to_string()))?;
        for batch in points.chunks(dim * POINTS_AT_ONCE).map(<[f64]>::to_vec) {
            let points: Vec<&[f64]> = batch.chunks(dim).collect();
            for (point, values) in
                points.iter().zip(work::run_briefly(py, threads, || self.0.at_points_inside(&points))?)
            {
                match values {
                    Some(values) => append(&values, &mut rows),
                    None if allows_outside => rows.resize(rows.len() + width, f64::NAN),
                    // For the error that names the point.
                    None => _ = work::run_briefly(py, threads, || self.0.at(point))?.map_err(value_error)?,
                }
            }
            py.check_signals()?;
        }
        Ok(PyArray1::from_vec(py, rows))
    }

    /// The linear system's solution, and those of σ in Σ_h and of u in V_h that the formulation has.
    fn coefficients<'py>(&self, py: Python<'py>) -> [Option<Bound<'py, PyArray1<f64>>>; 3] {
        let (sigma, u) = (self.0.sigma_coefficients(), self.0.weak_function().map(|u| u.coefficients()));
        [Some(self.0.unknowns()), sigma.as_deref(), u].map(|vector| Some(PyArray1::from_slice(py, vector?)))
    }

    fn indicators<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyArray1<f64>>> {
        let indicators = self.0.indicators()?;
        Some(PyArray1::from_iter(py, in_given_order(self.0.mesh()).into_iter().map(|cell| indicators[cell])))
    }

    fn mesh(&self) -> Mesh {
        Mesh(Arc::new(self.0.mesh().clone()))
    }

    fn write_vtu(&self, py: Python, path: PathBuf, threads: Threads) -> PyResult<()> {
        let solution = self.0.clone();
        work::run(py, threads, move |_| solution.write_vtu(path))
    }

    fn plot(&self, py: Python, path: PathBuf, picture: Picture, threads: Threads) -> PyResult<()> {
        let solution = self.0.clone();
        work::run(py, threads, move |_| picture.plot()?.save(&solution, path))
    }

    /// A picture's description as JSON, and its values.
    fn sample<'py>(
        &self,
        py: Python<'py>,
        picture: Picture,
        counts: [usize; 2],
        threads: Threads,
    ) -> PyResult<(String, Bound<'py, PyArray1<f64>>)> {
        let solution = self.0.clone();
        let (grid, values) = work::run(py, threads, move |_| picture.plot()?.sample(&solution, counts))?;
        Ok((grid, PyArray1::from_vec(py, values)))
    }

    /// For each sample its distance, its point and its fields. Writes the files that are named.
    fn profile<'py>(
        &self,
        py: Python<'py>,
        data: Data,
        ends: [Vec<f64>; 2],
        files: [Option<PathBuf>; 2],
        picture: Picture,
        threads: Threads,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (solution, [csv, plot]) = (self.0.clone(), files);
        let rows = work::run(py, threads, move |control| {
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

/// Refuses the path of an option that writes a file, if bilap must not replace what is there.
#[pyfunction]
pub fn check_output(option: &str, path: PathBuf) -> PyResult<()> {
    bilap::check_output(option, &path).map(drop).map_err(work::value_error)
}
