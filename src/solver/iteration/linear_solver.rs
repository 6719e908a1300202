//! A matrix with its preconditioner or its factors.

use super::spectrum::Spectrum;
use crate::linalg::{Boxed, Factorization, Floor, Operator, vector};
use crate::preconditioner::BlockDiagonal;

/// A matrix with the means to solve with it.
pub struct LinearSolver<'a> {
    pub matrix: Boxed<'a>,
    pub method: Method<'a>,
    pub spectrum: Option<Spectrum>,
}

pub enum Method<'a> {
    Direct(Box<Factorization>),
    Krylov { preconditioner: BlockDiagonal<'a>, floor: Floor },
}

impl<'a> LinearSolver<'a> {
    pub fn direct(matrix: Boxed<'a>, factors: Factorization) -> Self {
        Self { matrix, method: Method::Direct(Box::new(factors)), spectrum: None }
    }

    pub fn preconditioner(&self) -> Option<&BlockDiagonal<'a>> {
        match &self.method {
            Method::Direct(_) => None,
            Method::Krylov { preconditioner, .. } => Some(preconditioner),
        }
    }

    /// The factors or the preconditioner.
    pub fn inverse(&self) -> &dyn Operator {
        match &self.method {
            Method::Direct(factors) => &**factors,
            Method::Krylov { preconditioner, .. } => preconditioner,
        }
    }

    pub fn residual(&self, right: &[f64], x: &[f64]) -> Vec<f64> {
        let mut residual = vec![0.0; x.len()];
        self.matrix.apply(x, &mut residual);
        vector::update(&mut residual, [right], |residual, [right]| *residual = right - *residual);
        residual
    }

    /// The error that a direct solve has left, in the energy norm. An iterative solve knows that by its residual.
    pub fn error_of_direct_solve(&self, right: &[f64], x: &[f64]) -> Option<f64> {
        let Method::Direct(factors) = &self.method else { return None };
        let (residual, mut error) = (self.residual(right, x), vec![0.0; x.len()]);
        factors.apply(&residual, &mut error);
        Some(vector::dot(&residual, &error).abs().sqrt())
    }

    /// The residual r in the norm of an energy's inverse diagonal D⁻¹, over the solution's energy norm.
    ///
    /// An energy A is at most a small multiple of D, so rᵀD⁻¹r is at most that multiple of the error's energy
    /// rᵀA⁻¹r. Unlike the preconditioned residual, this is fooled by no preconditioner.
    pub fn least_error(&self, diagonal: &[f64], right: &[f64], x: &[f64]) -> f64 {
        let square: f64 =
            self.residual(right, x).iter().zip(diagonal).map(|(r, diagonal)| r * r / diagonal).sum();
        if square == 0.0 { 0.0 } else { (square / vector::dot(right, x).abs()).sqrt() }
    }
}
