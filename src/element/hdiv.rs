//! A basis that glues into an H(div)-conforming space.

use super::matrix::{Matrix, inner, inverse, product};

/// Face functions that are dual to the moments of the normal trace, and bubbles with no normal trace.
///
/// Each face function is the smallest with its moments, so it is orthogonal to the bubbles. The bubbles are
/// orthonormal, and the local mass matrix is diag(`face_mass`, I).
pub struct DivConforming {
    /// In the coefficients of an orthonormal basis, one function a column.
    pub face_functions: Matrix,
    pub face_mass: Matrix,
}

impl DivConforming {
    /// `moments` has the outward moment functionals as columns, face by face. Each face's are multiplied by
    /// its weight, whose sign turns the normal to the one that the neighbour uses too.
    pub fn new(mut moments: Matrix, weights: &[f64]) -> Self {
        let per_face = moments.len() / weights.len();
        for (face, weight) in moments.as_mut_slice().chunks_exact_mut(per_face).zip(weights) {
            face.iter_mut().for_each(|entry| *entry *= weight);
        }
        let face_mass = inverse(inner(&moments, &moments));
        Self { face_functions: product(&moments, &face_mass), face_mass }
    }

    /// An orthonormal basis of the functions orthogonal to the face functions.
    pub fn bubbles(&self) -> Matrix {
        let (n, faces) = self.face_functions.shape();
        if n == faces {
            return Matrix::zeros(n, 0);
        }
        // A pivoted Cholesky factor of an orthogonal projector is an orthonormal basis of its range.
        let duals = product(&self.face_functions, &inverse(self.face_mass.clone()));
        let mut projector = Matrix::identity(n, n) - product(&duals, &self.face_functions.transpose());
        let mut bubbles = Matrix::zeros(n, n - faces);
        for mut bubble in bubbles.column_iter_mut() {
            let (pivot, square) = projector.diagonal().argmax();
            bubble.copy_from(&(projector.column(pivot) / square.sqrt()));
            projector.ger(-1.0, &bubble, &bubble, 1.0);
        }
        bubbles
    }
}
