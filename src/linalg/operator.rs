//! The trait that matrices and preconditioners share.

use std::ops::Deref;
use std::sync::{Mutex, PoisonError};

use super::vector;

/// A square linear map: a matrix, or a preconditioner that stands for a matrix's inverse.
pub trait Operator: Sync {
    /// The length of the vectors that the map takes and gives.
    fn dim(&self) -> usize;

    /// Overwrites `y` with the image of `x`.
    ///
    /// # Panics
    /// May panic unless both have length [`dim`](Self::dim). The solvers check that first.
    fn apply(&self, x: &[f64], y: &mut [f64]);

    /// Whether the map is square. The solvers refuse one that is not.
    fn is_square(&self) -> bool {
        true
    }
}

/// `residual = b − matrix · x`.
pub(crate) fn write_residual(matrix: &dyn Operator, b: &[f64], x: &[f64], residual: &mut [f64]) {
    matrix.apply(x, residual);
    vector::update(residual, [b], |residual, [b]| *residual = b - *residual);
}

/// The identity on vectors of the given length: no preconditioning.
#[derive(Clone, Copy, Debug)]
pub struct Identity(pub usize);

impl Operator for Identity {
    fn dim(&self) -> usize {
        self.0
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        vector::scale_into(1.0, x, y);
    }
}

/// An operator of any kind that can be kept, and sent to another thread.
pub type Boxed<'a> = Box<dyn Operator + Send + 'a>;

/// An operator that lives elsewhere, behind a reference or an `Arc`.
pub struct Pointer<P>(pub P);

impl<P: Deref<Target: Operator> + Sync> Operator for Pointer<P> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.0.apply(x, y);
    }
}

/// The sum of two operators.
pub struct Sum<A, B>(A, B, Scratch<Vec<f64>>);

impl<A, B> Sum<A, B> {
    pub fn new(first: A, second: B) -> Self {
        Self(first, second, Scratch::new())
    }
}

impl<A: Operator, B: Operator> Operator for Sum<A, B> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.0.apply(x, y);
        self.2.with(
            || vec![0.0; x.len()],
            |term| {
                self.1.apply(x, term);
                vector::update(y, [term], |y, [term]| *y += term);
            },
        );
    }
}

/// A diagonal matrix.
pub struct Diagonal(pub Vec<f64>);

impl Diagonal {
    /// The Jacobi preconditioner of a matrix with this diagonal. A zero entry counts as one.
    pub fn jacobi(diagonal: Vec<f64>) -> Self {
        Self(diagonal.into_iter().map(|d| if d == 0.0 { 1.0 } else { 1.0 / d.abs() }).collect())
    }
}

impl Operator for Diagonal {
    fn dim(&self) -> usize {
        self.0.len()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        vector::update(y, [x, &self.0], |y, [x, d]| *y = d * x);
    }
}

/// Workspaces that an operator reuses between calls. Concurrent calls each get their own.
pub struct Scratch<T>(Mutex<Vec<T>>);

impl<T> Scratch<T> {
    pub fn new() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    /// Runs `work` with an idle workspace, or with one from `create` if there is none.
    pub fn with(&self, create: impl FnOnce() -> T, work: impl FnOnce(&mut T)) {
        let idle = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let reused = idle().pop();
        let mut workspace = reused.unwrap_or_else(create);
        work(&mut workspace);
        idle().push(workspace);
    }
}
