//! Studies.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use bilap::{Study, StudyParts};
use pyo3::prelude::*;

use crate::discretization::{Discretization, Inverses};
use crate::mesh::Mesh;
use crate::request::{Functions, Request};
use crate::work::{self, Control, Threads};

/// What a study's text names, and cannot hold.
#[derive(FromPyObject)]
pub struct Parts {
    meshes: HashMap<String, Py<Mesh>>,
    /// For two, three and four dimensions.
    problems: HashMap<String, [Functions; 3]>,
    /// Each takes a discretization, a request and the number of threads, and returns the [`Inverses`].
    preconditioners: HashMap<String, Py<PyAny>>,
}

impl Parts {
    fn into_rust(self, control: &Arc<Control>) -> StudyParts<'_> {
        let mut parts = StudyParts::default();
        for (name, mesh) in self.meshes {
            parts = parts.mesh(&name, mesh.get().0.clone());
        }
        for (name, functions) in self.problems {
            let mut dims = 2..;
            let problems = functions.map(|one| one.into_problem(dims.next().unwrap_or_default(), control));
            parts = parts.problem(&name, move |mesh| problems[mesh.dim() - 2].clone());
        }
        for (name, make) in self.preconditioners {
            parts = parts.preconditioner(&name, move |method, request, problem| {
                let mut inverses = Inverses::default();
                control.call(|py| {
                    let arguments = (
                        Discretization(method.clone()),
                        Request(request.clone()),
                        rayon::current_num_threads(),
                    );
                    make.call1(py, arguments)?.extract(py).map(|made| inverses = made)
                });
                let solution = inverses.solve(method, request, problem, control, |_| control.flow())?;
                // A run that was cut short is no result.
                if control.flow().is_break() { Err(bilap::Error::Stopped) } else { Ok(solution) }
            });
        }
        parts
    }
}

/// Runs the study in `file`, or else in `text`, into `folder`. Returns its charts and any remark, as JSON.
#[pyfunction]
pub fn run_study(
    py: Python,
    file: Option<PathBuf>,
    text: String,
    parts: Parts,
    folder: PathBuf,
    threads: Threads,
) -> PyResult<String> {
    work::run(py, threads, move |control| {
        let study = file.map_or_else(|| Study::parse(&text), Study::read)?;
        study.run_for_charts(&folder, &parts.into_rust(control), |_| control.flow())
    })
}
