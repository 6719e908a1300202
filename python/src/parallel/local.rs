//! A rank's share of a problem and of its solution.

use std::path::PathBuf;

use bilap::distributed::{self, FirstLevel, Links, Progress, Rank, Totals};
use bilap::{PointValues, Report};
use numpy::{PyArray1, PyReadwriteArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::arrays::{Array, Blocks, Given, Lists, LocalOperator, attempt, blocks, lists};
use crate::request::Request;
use crate::work::{self, Threads, value_error};

#[pyclass(module = "bilap._native")]
pub struct Draft {
    draft: Option<distributed::Draft>,
    threads: Threads,
    #[pyo3(get)]
    survey: String,
}

#[pymethods]
impl Draft {
    /// The `rank` is its index and the number of ranks.
    #[new]
    fn new(
        py: Python,
        request: &Request,
        probes: Vec<Vec<f64>>,
        rank: [usize; 2],
        threads: Threads,
    ) -> PyResult<Self> {
        attempt(py, threads, || {
            let draft =
                distributed::Draft::new(request.0.clone(), probes, Rank { index: rank[0], count: rank[1] })?;
            Ok(Self { survey: draft.survey()?, draft: Some(draft), threads })
        })
    }

    fn complete(&mut self, py: Python, surveys: Vec<String>) -> PyResult<Local> {
        let draft = self.draft.take().ok_or_else(|| PyValueError::new_err("the draft is used up"))?;
        Ok(Local(attempt(py, self.threads, || distributed::Local::new(draft, &surveys))?, self.threads))
    }
}

#[pyclass(frozen, module = "bilap._native")]
pub struct Local(distributed::Local, Threads);

#[pyclass(frozen, module = "bilap._native")]
pub struct Partial(distributed::Partial);

#[pyclass(frozen, module = "bilap._native")]
pub struct Outcome {
    pub findings: (Report, Vec<PointValues>),
    #[pyo3(get)]
    json: String,
}

#[pymethods]
impl Partial {
    fn figures(&self) -> &str {
        &self.0.figures
    }
}

impl Local {
    fn with_vector<'py>(
        &self,
        py: Python<'py>,
        work: impl FnOnce() -> bilap::Result<(distributed::LocalOperator, Vec<f64>)> + Send,
    ) -> PyResult<(LocalOperator, Array<'py>)> {
        let (operator, vector) = attempt(py, self.1, work)?;
        Ok((LocalOperator(operator, self.1), PyArray1::from_vec(py, vector)))
    }
}

#[pymethods]
impl Local {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn is_mixed(&self) -> bool {
        self.0.is_mixed()
    }

    fn needs_mass(&self) -> bool {
        self.0.needs_mass()
    }

    fn needs_ridges(&self) -> bool {
        self.0.needs_ridges()
    }

    fn for_ridges<'py>(&self, py: Python<'py>, u: Given) -> PyResult<[Array<'py>; 3]> {
        let u = u.as_slice()?;
        Ok(work::run_briefly(py, self.1, || self.0.for_ridges(u))?
            .map(|vector| PyArray1::from_vec(py, vector)))
    }

    fn copy_ridges(&self, solution: Given, mut u: PyReadwriteArray1<f64>) -> PyResult<()> {
        self.0.copy_ridges(solution.as_slice()?, u.as_slice_mut()?);
        Ok(())
    }

    /// Returns the length, its own entries, and those that it sends and receives.
    fn links<'py>(
        &self,
        py: Python<'py>,
        space: &str,
    ) -> PyResult<(usize, Array<'py, u32>, [Lists<'py>; 2])> {
        let of_space = match space {
            "faces" => distributed::Local::face_links,
            "u" => distributed::Local::u_links,
            "mass" => distributed::Local::mass_links,
            "system" => distributed::Local::system_links,
            "vertices" => distributed::Local::vertex_links,
            _ => return Err(PyValueError::new_err(format!("there is no space `{space}`"))),
        };
        let Links { len, own, sent, received } = attempt(py, self.1, || of_space(&self.0))?;
        Ok((len, PyArray1::from_vec(py, own), [sent, received].map(|graph| lists(py, graph))))
    }

    fn system<'py>(&self, py: Python<'py>) -> PyResult<(LocalOperator, Array<'py>)> {
        self.with_vector(py, || self.0.system())
    }

    fn finest(&self) -> LocalOperator {
        LocalOperator(self.0.finest(), self.1)
    }

    fn finest_entries(&self) -> usize {
        self.0.finest_entries()
    }

    fn finest_blocks(&self, py: Python) -> PyResult<LocalOperator> {
        Ok(LocalOperator(attempt(py, self.1, || self.0.finest_blocks())?, self.1))
    }

    fn finest_patches<'py>(&self, py: Python<'py>) -> PyResult<(LocalOperator, Array<'py>)> {
        self.with_vector(py, || self.0.finest_patches())
    }

    fn mass(&self, py: Python) -> PyResult<LocalOperator> {
        Ok(LocalOperator(attempt(py, self.1, || self.0.mass())?, self.1))
    }

    fn mass_patches<'py>(&self, py: Python<'py>) -> PyResult<(LocalOperator, Array<'py>)> {
        self.with_vector(py, || self.0.mass_patches())
    }

    fn condense_load(&self, py: Python, load: Given, mut right: PyReadwriteArray1<f64>) -> PyResult<()> {
        let (load, right) = (load.as_slice()?, right.as_slice_mut()?);
        work::run_briefly(py, self.1, || self.0.condense_load(load, right))
    }

    fn recover_u(
        &self,
        py: Python,
        solution: Given,
        load: Given,
        mut u: PyReadwriteArray1<f64>,
    ) -> PyResult<()> {
        let (solution, load, u) = (solution.as_slice()?, load.as_slice()?, u.as_slice_mut()?);
        work::run_briefly(py, self.1, || self.0.recover_u(solution, load, u))
    }

    fn u_of<'py>(&self, py: Python<'py>, solution: Given) -> PyResult<Array<'py>> {
        let solution = solution.as_slice()?;
        Ok(PyArray1::from_vec(py, work::run_briefly(py, self.1, || self.0.u_of(solution))?))
    }

    fn right_for_hessian<'py>(&self, py: Python<'py>, u: Given) -> PyResult<Array<'py>> {
        let u = u.as_slice()?;
        Ok(PyArray1::from_vec(py, attempt(py, self.1, || self.0.right_for_hessian(u))?))
    }

    /// Returns the prolongator and the matrix, the neighbours and the groups, the points and the near-null vectors.
    fn first_level<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<([Blocks<'py>; 2], [Lists<'py>; 2], [Array<'py>; 2])> {
        let FirstLevel { prolongator, matrix, neighbours, groups, points, near_null } =
            work::run_briefly(py, self.1, || self.0.first_level())?;
        Ok((
            [prolongator, matrix].map(|rows| blocks(py, rows)),
            [neighbours, groups].map(|graph| lists(py, graph)),
            [points, near_null].map(|values| PyArray1::from_vec(py, values)),
        ))
    }

    fn partial(&self, py: Python, solution: Given, u: Given, hessian: Option<Given>) -> PyResult<Partial> {
        let (solution, u) = (solution.as_slice()?, u.as_slice()?);
        let hessian = hessian.as_ref().map(Given::as_slice).transpose()?;
        attempt(py, self.1, || self.0.partial(solution, u, hessian)).map(Partial)
    }

    fn wanted_residual(&self, figures: Vec<String>, is_for_errors: bool) -> PyResult<f64> {
        Ok(self.0.wanted_residual(&Totals::new(&figures).map_err(value_error)?, is_for_errors))
    }

    fn outcome(&self, py: Python, figures: Vec<String>, progress: &str) -> PyResult<Outcome> {
        attempt(py, self.1, || {
            let findings = self.0.report(Totals::new(&figures)?, Progress::from_json(progress)?)?;
            Ok(Outcome { json: self.0.json(&findings.0, &findings.1)?, findings })
        })
    }

    fn check_pvtu(&self, path: PathBuf) -> PyResult<()> {
        self.0.check_pvtu(&path).map_err(value_error)
    }

    fn write_piece(&self, py: Python, partial: &Partial, path: PathBuf) -> PyResult<bool> {
        attempt(py, self.1, || self.0.write_piece(&partial.0, &path))
    }

    #[staticmethod]
    fn write_pvtu(path: PathBuf, pieces: Vec<String>) -> PyResult<()> {
        distributed::Local::write_pvtu(&path, &pieces).map_err(value_error)
    }
}
