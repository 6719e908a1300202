//! A linear system with the very preconditioner that its solve uses.

use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::linalg::{Level, apply, levels_of};
use crate::request::Data;
use crate::work::{self, Threads, value_error};

type Borrowing<'a> = bilap::System<'a>;

self_cell::self_cell!(
    /// A discretization with the system that borrows it.
    struct Kept {
        owner: Arc<bilap::Discretization>,
        #[not_covariant]
        dependent: Borrowing,
    }
);

#[pyclass(frozen, module = "bilap._native")]
pub struct System {
    kept: Arc<Kept>,
    threads: Threads,
    #[pyo3(get)]
    size: usize,
    #[pyo3(get)]
    label: String,
    #[pyo3(get)]
    flags: Vec<String>,
}

impl System {
    /// Builds the preconditioner at once.
    pub fn new(
        method: Arc<bilap::Discretization>,
        request: &bilap::Request,
        threads: Threads,
    ) -> bilap::Result<Self> {
        let kept = Kept::try_new(method, |method| method.system(request.eps(), request.options()))?;
        let size = kept.with_dependent(|_, system| system.operators().map(|[matrix, _]| matrix.dim()))?;
        let described = kept.with_dependent(|_, system| system.preconditioner().clone());
        Ok(Self { kept: Arc::new(kept), threads, size, label: described.label, flags: described.flags })
    }
}

#[pymethods]
impl System {
    /// Applies the matrix, or else the preconditioner.
    fn apply<'py>(
        &self,
        py: Python<'py>,
        is_matrix: bool,
        x: PyReadonlyArray1<f64>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        self.kept.with_dependent(|_, system| {
            let [matrix, preconditioner] = system.operators().map_err(value_error)?;
            apply(py, self.threads, if is_matrix { matrix } else { preconditioner }, x)
        })
    }

    fn levels(&self, py: Python) -> PyResult<Vec<Level>> {
        let kept = self.kept.clone();
        work::run(py, self.threads, move |_| {
            kept.with_dependent(|_, system| system.multigrid()?.map_or(Ok(Vec::new()), levels_of))
        })
    }

    fn right_hand_side<'py>(&self, py: Python<'py>, data: Data) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let kept = self.kept.clone();
        let right = work::run(py, self.threads, move |control| {
            let (_, problem) = data.into_parts(kept.borrow_owner().mesh().dim(), control)?;
            kept.with_dependent(|_, system| system.right_hand_side(&problem))
        })?;
        Ok(PyArray1::from_vec(py, right))
    }
}
