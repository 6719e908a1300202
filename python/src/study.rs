//! Studies.

use std::path::PathBuf;

use bilap::Study;
use pyo3::prelude::*;

use crate::work;

/// Runs the study in `file`, or else in `text`, into `folder`.
#[pyfunction]
pub fn run_study(py: Python, file: Option<PathBuf>, text: String, folder: PathBuf) -> PyResult<()> {
    work::run(py, None, move |control| {
        let study = file.map_or_else(|| Study::parse(&text), Study::read)?;
        study.run_watched(folder, |_| control.flow()).map(drop)
    })
}
