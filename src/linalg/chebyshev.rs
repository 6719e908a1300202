//! A fixed polynomial in a well-conditioned matrix that approximates its inverse.

use super::{Identity, Lanczos, Operator, Repeated, Rounded, Scratch, vector};

/// The Chebyshev iteration from a zero start, for a symmetric positive definite matrix whose diagonal
/// blocks are the identity.
///
/// The number of steps is odd. The polynomial is then positive on the whole positive axis, so the
/// operator is definite even where the estimated bounds miss an eigenvalue.
pub struct Chebyshev {
    off_diagonal: Rounded,
    bounds: [f64; 2],
    steps: usize,
    scratch: Scratch<Vec<f64>>,
}

impl Chebyshev {
    /// Estimates an interval that holds the spectrum, with more Lanczos steps the wider it is.
    pub fn spectral_bounds(matrix: &dyn Operator) -> [f64; 2] {
        let mut steps = 12;
        loop {
            let [low, high] = Lanczos::run(matrix, &Identity(matrix.dim()), steps).outer_ends();
            if steps >= 192 || (steps as f64) > 3.3 * (high / low).sqrt() {
                return [0.95 * low.max(1e-8 * high), 1.04 * high];
            }
            steps *= 2;
        }
    }

    /// Takes as few steps as bring the relative error below `accuracy` within `bounds`.
    pub fn new(matrix: Repeated, bounds: [f64; 2], accuracy: f64) -> Self {
        const MOST_STEPS: usize = 301;
        let [low, high] = bounds;
        let needed = (1.0 / accuracy).acosh() / ((high + low) / (high - low)).acosh();
        Self {
            off_diagonal: Rounded::new(matrix),
            bounds,
            steps: (needed.ceil() as usize | 1).min(MOST_STEPS),
            scratch: Scratch::new(),
        }
    }
}

impl Operator for Chebyshev {
    fn dim(&self) -> usize {
        self.off_diagonal.dim()
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) {
        let [low, high] = self.bounds;
        let (damping, contraction) = (2.0 / (high + low), (high - low) / (high + low));
        self.scratch.with(
            || vec![0.0; b.len()],
            |other| {
                // Each iterate overwrites the one before last, so the odd ones are in `x`.
                let (mut current, mut older) = (x, &mut other[..]);
                vector::scale_into(damping, b, current);
                let mut weight = 2.0;
                for step in 2..=self.steps {
                    weight = 1.0 / (1.0 - weight * contraction * contraction / 4.0);
                    self.off_diagonal.add_product(-weight * damping, current, older, |first, piece| {
                        for ((entry, current), b) in piece.iter_mut().zip(&current[first..]).zip(&b[first..])
                        {
                            let older = if step == 2 { 0.0 } else { *entry };
                            *entry = older + weight * (current + damping * (b - current) - older);
                        }
                    });
                    std::mem::swap(&mut current, &mut older);
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::SparseMatrix;
    use crate::linalg::testing::{dense_matrix, dense_operator, tridiagonal};

    fn with_unit_diagonal() -> SparseMatrix {
        let matrix = tridiagonal(40, 2.3);
        SparseMatrix::from_triplets(40, 40, matrix.triplets().map(|(i, j, value)| (i, j, value / 2.3)))
            .unwrap()
    }

    #[test]
    fn reaches_the_accuracy_asked_for() {
        let matrix = with_unit_diagonal();
        for accuracy in [0.3, 1e-2, 1e-5] {
            let inverse = Chebyshev::new(matrix.repeated(1), [0.1, 1.9], accuracy);
            let spectrum = (dense_operator(&inverse) * dense_matrix(&matrix)).symmetric_eigenvalues();
            assert!(spectrum.iter().all(|value| (value - 1.0).abs() <= accuracy));
        }
    }

    #[test]
    fn stays_definite_when_the_bounds_are_wrong() {
        let matrix = with_unit_diagonal();
        let inverse = Chebyshev::new(matrix.repeated(1), [0.5, 1.0], 1e-3);
        assert!(dense_operator(&inverse).symmetric_eigenvalues().min() > 0.0);
    }
}
