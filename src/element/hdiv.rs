//! A basis that glues into an H(div)-conforming space.

use super::matrix::{Matrix, Qr};

/// Face functions that are dual to the moments of the normal trace, and then bubbles with no normal trace.
///
/// With the moment functionals N = Q [R; 0] as columns, the basis is Q · diag(R⁻ᵀ, I). Each face function is the
/// smallest with its moments, the bubbles are orthonormal, and the local mass matrix is diag(R⁻¹R⁻ᵀ, I).
pub struct DivConforming(Qr);

impl DivConforming {
    /// `moments` has the outward moment functionals as columns, face by face. Each face's are multiplied by
    /// its weight, whose sign turns the normal to the one that the neighbour uses too.
    pub fn new(mut moments: Matrix, weights: &[f64]) -> Self {
        let per_face = moments.len() / weights.len();
        for (face, weight) in moments.as_mut_slice().chunks_exact_mut(per_face).zip(weights) {
            face.iter_mut().for_each(|entry| *entry *= weight);
        }
        Self(Qr::new(moments))
    }

    /// The F for which FᵀF is the mass matrix of the face functions.
    pub fn mass_factor(&self) -> Matrix {
        self.0.divide_by_transpose(Matrix::identity(self.0.rank(), self.0.rank()))
    }

    /// The inner products of the basis functions, one a row, with fields, one a column.
    pub fn inner_products(&self, fields: Matrix) -> Matrix {
        self.0.divide(self.0.q_transposed_times(fields))
    }

    /// The fields that have the given coefficients in this basis.
    pub fn combine(&self, coefficients: Matrix) -> Matrix {
        self.0.q_times(self.0.divide_by_transpose(coefficients))
    }
}
