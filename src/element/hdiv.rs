//! A basis that glues into an H(div)-conforming space.

use super::matrix::{Matrix, inner, inverse, product};
use crate::linalg::vector::add_scaled;

/// Face functions that are dual to the moments of the normal trace, and bubbles with no normal trace.
///
/// Each face function is the smallest with its moments, so it is orthogonal to the bubbles. The bubbles are
/// orthonormal, and the local mass matrix is diag(`face_mass`, I).
pub struct DivConforming {
    /// In the coefficients of an orthonormal basis, one function a column.
    pub face_functions: Matrix,
    pub face_mass: Matrix,
    moments: Matrix,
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
        Self { face_functions: product(&moments, &face_mass), face_mass, moments }
    }

    /// The whole basis: the face functions, then the bubbles.
    pub fn functions(&self) -> Matrix {
        let n = self.moments.nrows();
        Matrix::from_vec(n, n, [self.face_functions.as_slice(), self.bubbles().as_slice()].concat())
    }

    /// An orthonormal basis of the functions orthogonal to the face functions.
    fn bubbles(&self) -> Matrix {
        let (n, faces) = self.face_functions.shape();
        if n == faces {
            return Matrix::zeros(n, 0);
        }
        // A pivoted Cholesky factor of an orthogonal projector is an orthonormal basis of its range.
        let projector = Matrix::identity(n, n) - product(&self.moments, &self.face_functions.transpose());
        let (mut bubbles, mut remaining) = (Matrix::zeros(n, n - faces), projector.diagonal());
        for j in 0..n - faces {
            let (pivot, square) = remaining.argmax();
            let (done, rest) = bubbles.as_mut_slice().split_at_mut(j * n);
            let bubble = &mut rest[..n];
            add_scaled(square.sqrt().recip(), projector.column(pivot).as_slice(), bubble);
            done.chunks_exact(n)
                .for_each(|earlier| add_scaled(-earlier[pivot] / square.sqrt(), earlier, bubble));
            remaining.iter_mut().zip(bubble).for_each(|(remaining, entry)| *remaining -= *entry * *entry);
        }
        bubbles
    }
}
