//! Keywords, read as the command line reads its flags.

use std::sync::Arc;

use bilap::Problem;
use pyo3::prelude::*;

use crate::callbacks::Callback;
use crate::work::{Control, value_error};

#[pyclass(frozen, module = "bilap._native")]
pub struct Request(pub bilap::Request);

#[pymethods]
impl Request {
    #[new]
    fn new(keywords: Vec<(String, String)>) -> PyResult<Self> {
        bilap::Request::new(keywords).map(Self).map_err(value_error)
    }

    /// The element's k.
    fn degree(&self) -> usize {
        self.0.element().degrees()[1]
    }

    /// Whether the two can use one discretization of a mesh.
    fn shares_method(&self, other: &Self) -> bool {
        (self.0.element(), self.0.model()) == (other.0.element(), other.0.model())
    }
}

/// A request with the Python functions that stand for its formulas.
#[derive(FromPyObject)]
pub struct Data {
    pub request: Py<Request>,
    load: Option<Py<PyAny>>,
    exact: Option<Py<PyAny>>,
}

impl Data {
    pub fn into_parts(self, dim: usize, control: &Arc<Control>) -> bilap::Result<(bilap::Request, Problem)> {
        let request = self.request.get().0.clone();
        let of_points = |function| Callback::new(function, control).of_points();
        let problem = match (self.load.map(of_points), self.exact.map(of_points)) {
            (None, _) => request.problem()?,
            (Some(load), None) => request.problem_from(Problem::load_batch_fn(dim, load))?,
            (Some(load), Some(exact)) => request.problem_from(Problem::exact_batch_fn(dim, load, exact))?,
        };
        Ok((request, problem))
    }
}
