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

    fn eps(&self) -> f64 {
        self.0.eps()
    }

    fn tolerance(&self) -> f64 {
        self.0.tolerance()
    }

    fn option(&self, name: &str) -> Option<String> {
        self.0.option(name)
    }

    /// Whether the two can use one discretization of a mesh.
    fn shares_method(&self, other: &Self) -> bool {
        (self.0.element(), self.0.model()) == (other.0.element(), other.0.model())
    }
}

/// The Python functions that stand for a problem's formulas.
#[derive(FromPyObject)]
pub struct Functions {
    load: Py<PyAny>,
    exact: Option<Py<PyAny>>,
}

impl Functions {
    pub fn into_problem(self, dim: usize, control: &Arc<Control>) -> Problem {
        let of_points = |function| Callback::new(function, control).of_points();
        match self.exact.map(of_points) {
            None => Problem::load_batch_fn(dim, of_points(self.load)),
            Some(exact) => Problem::exact_batch_fn(dim, of_points(self.load), exact),
        }
    }
}

/// A request with any such functions.
#[derive(FromPyObject)]
pub struct Data {
    pub request: Py<Request>,
    load: Option<Py<PyAny>>,
    exact: Option<Py<PyAny>>,
}

impl Data {
    pub fn into_parts(self, dim: usize, control: &Arc<Control>) -> bilap::Result<(bilap::Request, Problem)> {
        let request = self.request.get().0.clone();
        let problem = match self.load {
            None => request.problem()?,
            Some(load) => {
                request.problem_from(Functions { load, exact: self.exact }.into_problem(dim, control))?
            }
        };
        Ok((request, problem))
    }
}
