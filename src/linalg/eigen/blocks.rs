//! Dense algebra on a few long vectors, and on the small matrices of their products.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{self, ComputeEigenvectors};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use crate::error::{Error, Result};
use crate::parallel::{self, ParallelLoop};

/// The number of rows of all vectors that fit in the cache.
const ROWS_AT_ONCE: usize = 512;
/// The number of rows in one task, on any number of threads.
const ROWS_PER_TASK: usize = 32 * ROWS_AT_ONCE;

pub fn times(a: MatRef<f64>, b: MatRef<f64>) -> Mat<f64> {
    let mut product = Mat::zeros(a.nrows(), b.ncols());
    matmul(product.as_mut(), Accum::Replace, a, b, 1.0, Par::Seq);
    product
}

/// `basisᵀ · form · basis`.
pub fn restricted(form: MatRef<f64>, basis: MatRef<f64>) -> Mat<f64> {
    times(basis.transpose(), times(form, basis).as_ref())
}

/// `aᵀ · b`, for long columns.
pub fn inner_products(a: MatRef<f64>, b: MatRef<f64>) -> Mat<f64> {
    let of_task = |task: usize| {
        let end = a.nrows().min((task + 1) * ROWS_PER_TASK);
        let mut sum = Mat::zeros(a.ncols(), b.ncols());
        for first in (task * ROWS_PER_TASK..end).step_by(ROWS_AT_ONCE) {
            let count = ROWS_AT_ONCE.min(end - first);
            matmul(
                sum.as_mut(),
                Accum::Add,
                a.subrows(first, count).transpose(),
                b.subrows(first, count),
                1.0,
                Par::Seq,
            );
        }
        sum
    };
    let terms = parallel::map(a.nrows().div_ceil(ROWS_PER_TASK), of_task);
    terms.into_iter().fold(Mat::zeros(a.ncols(), b.ncols()), |sum, term| sum + term)
}

/// Overwrites the first long columns with combinations of the first.
pub fn recombine(vectors: MatMut<f64>, combinations: MatRef<f64>) {
    let (old, new) = combinations.shape();
    vectors.par_row_chunks_mut(ROWS_PER_TASK / 4).par_for_each(|mut task| {
        let mut buffer = Mat::zeros(ROWS_AT_ONCE, new);
        for first in (0..task.nrows()).step_by(ROWS_AT_ONCE) {
            let count = ROWS_AT_ONCE.min(task.nrows() - first);
            let (rows, mut combined) =
                (task.as_mut().subrows_mut(first, count), buffer.as_mut().subrows_mut(0, count));
            matmul(
                combined.as_mut(),
                Accum::Replace,
                rows.as_ref().subcols(0, old),
                combinations,
                1.0,
                Par::Seq,
            );
            rows.subcols_mut(0, new).copy_from(combined);
        }
    });
}

/// The eigenvalues of a symmetric matrix, largest first, and its eigenvectors.
pub fn eigenpairs(matrix: MatRef<f64>) -> Result<(Vec<f64>, Mat<f64>)> {
    let (size, failure) = (matrix.nrows(), || {
        Error::Numerical("the eigenvalues are not finite; rescale the problem".to_owned())
    });
    if !matrix.is_all_finite() {
        return Err(failure());
    }
    if size == 0 {
        return Ok((Vec::new(), Mat::new()));
    }
    let (mut values, mut vectors) = (faer::diag::Diag::zeros(size), Mat::zeros(size, size));
    let mut memory = MemBuffer::new(evd::self_adjoint_evd_scratch::<f64>(
        size,
        ComputeEigenvectors::Yes,
        Par::Seq,
        Default::default(),
    ));
    // Its tests for convergence are partly absolute.
    let scale = matrix.norm_max().max(f64::MIN_POSITIVE);
    let scaled = Mat::from_fn(size, size, |i, j| matrix[(i, j)] / scale);
    evd::self_adjoint_evd(
        scaled.as_ref(),
        values.as_mut(),
        Some(vectors.as_mut()),
        Par::Seq,
        MemStack::new(&mut memory),
        Default::default(),
    )
    .map_err(|_| failure())?;
    Ok(((0..size).rev().map(|at| scale * values[at]).collect(), vectors.as_ref().reverse_cols().to_owned()))
}

/// Orthonormal combinations of vectors that have this Gram matrix, without those whose square is below `least`.
pub fn orthonormal_combinations(gram: MatRef<f64>, least: f64) -> Result<Mat<f64>> {
    let (squares, directions) = eigenpairs(gram)?;
    let kept = squares.iter().take_while(|&&square| square > least).count();
    Ok(Mat::from_fn(gram.nrows(), kept, |i, j| directions[(i, j)] / squares[j].sqrt()))
}
