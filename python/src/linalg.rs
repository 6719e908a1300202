//! Sparse matrices and the multigrid.

use bilap::amg;
use bilap::linalg::{Operator, SparseMatrix};
use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::work::{self, Threads, value_error};

/// A matrix in CSR form, without its zeros. Python gets `(values, columns, starts, shape)`.
pub struct Csr {
    values: Vec<f64>,
    columns: Vec<u32>,
    starts: Vec<usize>,
    shape: (usize, usize),
}

impl Csr {
    pub fn of(matrix: &SparseMatrix) -> bilap::Result<Self> {
        let entries = matrix.triplets().filter(|entry| entry.2 != 0.0).count();
        bilap::ensure_more_memory("a copy of the matrix", (12 * entries + 16 * matrix.nrows()) as f64)?;
        let (mut values, mut columns, mut starts) =
            (Vec::with_capacity(entries), Vec::with_capacity(entries), Vec::new());
        for (row, column, value) in matrix.triplets().filter(|entry| entry.2 != 0.0) {
            starts.resize(row + 1, values.len());
            columns.push(column as u32);
            values.push(value);
        }
        starts.resize(matrix.nrows() + 1, values.len());
        Ok(Self { values, columns, starts, shape: (matrix.nrows(), matrix.ncols()) })
    }
}

impl<'py> IntoPyObject<'py> for Csr {
    type Target = pyo3::types::PyTuple;
    type Output = Bound<'py, Self::Target>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let (values, columns) = (PyArray1::from_vec(py, self.values), PyArray1::from_vec(py, self.columns));
        (values, columns, PyArray1::from_vec(py, self.starts), self.shape).into_pyobject(py)
    }
}

/// A level's matrix, and the prolongator from the next one.
pub type Level = (Csr, Option<Csr>);

pub fn levels_of(multigrid: &amg::Multigrid) -> bilap::Result<Vec<Level>> {
    multigrid
        .levels()
        .map(|(matrix, prolongator)| Ok((Csr::of(matrix)?, prolongator.map(Csr::of).transpose()?)))
        .collect()
}

pub fn apply<'py>(
    py: Python<'py>,
    threads: Threads,
    operator: &dyn Operator,
    x: PyReadonlyArray1<f64>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (x, mut y) = (x.to_vec()?, vec![0.0; operator.dim()]);
    if x.len() != y.len() {
        return Err(PyValueError::new_err(format!("the vector has {} entries, not {}", x.len(), y.len())));
    }
    work::run_briefly(py, threads, || operator.apply(&x, &mut y))?;
    Ok(PyArray1::from_vec(py, y))
}

type Levels<'a> = amg::Multigrid<'a>;

self_cell::self_cell!(
    /// A matrix with the hierarchy that borrows it.
    pub struct Hierarchy {
        owner: SparseMatrix,
        #[covariant]
        dependent: Levels,
    }
);

#[pyclass(frozen, module = "bilap._native")]
pub struct Multigrid {
    pub hierarchy: Hierarchy,
    pub threads: Threads,
}

#[pymethods]
impl Multigrid {
    /// The sizes are the rows, the columns, and those of a block.
    #[new]
    fn new(
        py: Python,
        sizes: [usize; 3],
        places: [PyReadonlyArray1<usize>; 2],
        values: PyReadonlyArray1<f64>,
        near_null: Vec<PyReadonlyArray1<f64>>,
        threads: Threads,
    ) -> PyResult<Self> {
        /// For the copies of an entry, and for its share of the coarse levels with each near-null vector.
        const BYTES: [usize; 2] = [80, 20];
        let [nrows, ncols, block] = sizes;
        let bytes = (values.len() * (BYTES[0] + BYTES[1] * near_null.len().div_ceil(block.max(1)))) as f64;
        work::run_briefly(py, threads, || bilap::ensure_more_memory("the multigrid", bytes))?
            .map_err(value_error)?;
        let (rows, columns, values) = (places[0].to_vec()?, places[1].to_vec()?, values.to_vec()?);
        let near_null = near_null.iter().map(|vector| vector.to_vec()).collect::<Result<Vec<_>, _>>()?;
        work::run(py, threads, move |_| {
            let triplets = rows.into_iter().zip(columns).zip(values).map(|((i, j), value)| (i, j, value));
            let matrix = SparseMatrix::from_triplets(nrows, ncols, triplets)?;
            let matrix = if block > 1 { matrix.in_blocks(block)? } else { matrix };
            let hierarchy = Hierarchy::try_new(matrix, |matrix| Levels::with_near_null(matrix, &near_null))?;
            Ok(Self { hierarchy, threads })
        })
    }

    fn size(&self) -> usize {
        self.hierarchy.borrow_owner().nrows()
    }

    fn apply<'py>(&self, py: Python<'py>, b: PyReadonlyArray1<f64>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        apply(py, self.threads, self.hierarchy.borrow_dependent(), b)
    }

    fn levels(&self, py: Python) -> PyResult<Vec<Level>> {
        work::run_briefly(py, self.threads, || levels_of(self.hierarchy.borrow_dependent()))?
            .map_err(value_error)
    }

    fn summary(&self) -> String {
        self.hierarchy.borrow_dependent().summary().to_string()
    }
}
