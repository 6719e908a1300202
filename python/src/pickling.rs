//! Meshes and solutions as bytes, for `pickle`.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::work;

pub fn dump<'py>(py: Python<'py>, value: &(impl Serialize + Sync)) -> PyResult<Bound<'py, PyBytes>> {
    let mut bytes = Vec::new();
    py.detach(|| ciborium::into_writer(value, &mut bytes))
        .map_err(|cause| PyValueError::new_err(cause.to_string()))?;
    Ok(PyBytes::new(py, &bytes))
}

/// It takes one thread, since `pickle` has no way to say how many it may.
pub fn load<T: DeserializeOwned + Send>(py: Python, stored: &[u8]) -> PyResult<T> {
    let value = work::run_briefly(py, Some(1), || ciborium::from_reader(stored))?;
    value.map_err(|cause| PyValueError::new_err(format!("cannot unpickle this: {cause}")))
}
