//! Python functions from one vector to another, as bilap calls them.

use std::sync::Arc;

use bilap::linalg::Operator;
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::work::Control;

pub struct Callback {
    function: Py<PyAny>,
    control: Arc<Control>,
}

impl Callback {
    pub fn new(function: Py<PyAny>, control: &Arc<Control>) -> Self {
        Self { function, control: control.clone() }
    }

    /// Overwrites `output` and returns true, unless the work is to stop.
    fn try_call(&self, input: &[f64], output: &mut [f64]) -> bool {
        self.control.call(|py| {
            let result = self.function.bind(py).call1((PyArray1::from_slice(py, input),))?;
            let result: PyReadonlyArray1<f64> = result.extract()?;
            let (given, needed) = (result.as_slice()?, output.len());
            if given.len() != needed {
                return Err(PyValueError::new_err(format!("got {} values, not {needed}", given.len())));
            }
            output.copy_from_slice(given);
            Ok(())
        })
    }

    /// As a function of points. It is NaN once the work is to stop, so that nothing passes for a result.
    pub fn of_points(self) -> impl Fn(&[f64], &mut [f64]) + Send + Sync {
        move |points, values| {
            if !self.try_call(points, values) {
                values.fill(f64::NAN);
            }
        }
    }
}

/// It is the identity once the work is to stop, which does no harm until then.
pub struct Inverse {
    pub size: usize,
    pub callback: Callback,
}

impl Operator for Inverse {
    fn dim(&self) -> usize {
        self.size
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        if !self.callback.try_call(x, y) {
            y.copy_from_slice(x);
        }
    }
}
