//! A fixed polynomial in a well-conditioned matrix that approximates its inverse.

use super::{Lanczos, Operator, Rounded, Scratch, vector};

/// A matrix A with a simple approximation P of its inverse.
pub trait Splitting: Send + Sync {
    fn dim(&self) -> usize;

    /// `x = damping · P b`.
    fn start(&self, damping: f64, b: &[f64], x: &mut [f64]);

    /// `older = keep · older + weight · (current + damping · P (b − A current))`. If `keep` is zero, `older`
    /// may hold anything.
    fn advance(&self, step: Step, b: &[f64], current: &[f64], older: &mut [f64]);
}

#[derive(Clone, Copy)]
pub struct Step {
    keep: f64,
    weight: f64,
    damping: f64,
}

impl Step {
    #[inline(always)]
    fn combine(self, older: f64, current: f64, correction: f64) -> f64 {
        let kept = if self.keep == 0.0 { 0.0 } else { self.keep * older };
        kept + self.weight * (current + self.damping * correction)
    }
}

/// A matrix whose diagonal blocks are the identity, with P = I. A step is one pass over a lean copy of it.
pub struct UnitDiagonal<'a>(pub &'a Rounded);

impl Splitting for UnitDiagonal<'_> {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn start(&self, damping: f64, b: &[f64], x: &mut [f64]) {
        vector::scale_into(damping, b, x);
    }

    fn advance(&self, step: Step, b: &[f64], current: &[f64], older: &mut [f64]) {
        self.0.add_product(-step.weight * step.damping, current, older, |first, piece| {
            for ((entry, &current), b) in piece.iter_mut().zip(&current[first..]).zip(&b[first..]) {
                *entry = step.combine(*entry, current, b - current);
            }
        });
    }
}

/// Any matrix with any positive definite P.
pub struct Preconditioned<'a> {
    matrix: &'a dyn Operator,
    preconditioner: &'a dyn Operator,
    work: Scratch<[Vec<f64>; 2]>,
}

impl<'a> Preconditioned<'a> {
    pub fn new(matrix: &'a dyn Operator, preconditioner: &'a dyn Operator) -> Self {
        Self { matrix, preconditioner, work: Scratch::new() }
    }
}

impl Splitting for Preconditioned<'_> {
    fn dim(&self) -> usize {
        self.matrix.dim()
    }

    fn start(&self, damping: f64, b: &[f64], x: &mut [f64]) {
        self.preconditioner.apply(b, x);
        vector::update(x, [], |x, []| *x *= damping);
    }

    fn advance(&self, step: Step, b: &[f64], current: &[f64], older: &mut [f64]) {
        self.work.with(
            || [(); 2].map(|()| vec![0.0; b.len()]),
            |[residual, correction]| {
                self.matrix.apply(current, residual);
                vector::update(residual, [b], |residual, [b]| *residual = b - *residual);
                self.preconditioner.apply(residual, correction);
                vector::update(older, [current, correction], |older, [current, correction]| {
                    *older = step.combine(*older, current, correction);
                });
            },
        );
    }
}

/// The Chebyshev iteration from a zero start, for a symmetric positive definite matrix.
///
/// With an odd number of steps, the polynomial is positive on the whole positive axis. The operator is then definite
/// even where the estimated bounds miss an eigenvalue.
pub struct Chebyshev<'a> {
    splitting: Box<dyn Splitting + 'a>,
    bounds: [f64; 2],
    pub steps: usize,
    scratch: Scratch<Vec<f64>>,
}

impl<'a> Chebyshev<'a> {
    /// Estimates an interval that holds the spectrum of P A, with more Lanczos steps the wider it is.
    pub fn spectral_bounds(matrix: &dyn Operator, preconditioner: &dyn Operator) -> [f64; 2] {
        let mut steps = 12;
        loop {
            let [low, high] = Lanczos::run(matrix, preconditioner, steps).outer_ends();
            if steps >= 192 || (steps as f64) > 3.3 * (high / low).sqrt() {
                return [0.95 * low.max(1e-8 * high), 1.04 * high];
            }
            steps *= 2;
        }
    }

    /// The least odd number of steps that brings the relative error below `accuracy` within the bounds.
    pub fn steps_for([low, high]: [f64; 2], accuracy: f64) -> usize {
        const MOST_STEPS: usize = 301;
        let needed = (1.0 / accuracy).acosh() / ((high + low) / (high - low)).acosh();
        (needed.ceil() as usize | 1).min(MOST_STEPS)
    }

    pub fn new(splitting: impl Splitting + 'a, bounds: [f64; 2], steps: usize) -> Self {
        Self { splitting: Box::new(splitting), bounds, steps, scratch: Scratch::new() }
    }
}

impl Operator for Chebyshev<'_> {
    fn dim(&self) -> usize {
        self.splitting.dim()
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) {
        let [low, high] = self.bounds;
        let (damping, contraction) = (2.0 / (high + low), (high - low) / (high + low));
        self.scratch.with(
            || vec![0.0; b.len()],
            |other| {
                // Each iterate overwrites the one before last, and the last one is to be in `x`.
                let (mut current, mut older) =
                    if self.steps % 2 == 1 { (x, &mut other[..]) } else { (&mut other[..], x) };
                self.splitting.start(damping, b, current);
                let mut weight = 2.0;
                for step in 2..=self.steps {
                    weight = 1.0 / (1.0 - weight * contraction * contraction / 4.0);
                    let keep = if step == 2 { 0.0 } else { 1.0 - weight };
                    self.splitting.advance(Step { keep, weight, damping }, b, current, older);
                    std::mem::swap(&mut current, &mut older);
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::{dense_matrix, dense_operator, tridiagonal};
    use crate::linalg::{Diagonal, SparseMatrix};

    fn with_unit_diagonal() -> SparseMatrix {
        let matrix = tridiagonal(40, 2.3);
        SparseMatrix::from_triplets(40, 40, matrix.triplets().map(|(i, j, value)| (i, j, value / 2.3)))
            .unwrap()
    }

    #[test]
    fn reaches_the_accuracy_asked_for() {
        let (matrix, triple) = (with_unit_diagonal(), Diagonal(vec![3.0; 40]));
        let copy = Rounded::new(matrix.repeated(1));
        for (accuracy, more) in [(0.3, 0), (0.3, 1), (1e-2, 0), (1e-5, 0), (1e-5, 1)] {
            let steps = Chebyshev::steps_for([0.1, 1.9], accuracy) + more;
            for inverse in [
                Chebyshev::new(UnitDiagonal(&copy), [0.1, 1.9], steps),
                Chebyshev::new(Preconditioned::new(&matrix, &triple), [0.3, 5.7], steps),
            ] {
                let spectrum = (dense_operator(&inverse) * dense_matrix(&matrix)).symmetric_eigenvalues();
                assert!(spectrum.iter().all(|value| (value - 1.0).abs() <= accuracy));
            }
        }
    }

    #[test]
    fn stays_definite_when_the_bounds_are_wrong() {
        let copy = Rounded::new(with_unit_diagonal().repeated(1));
        let inverse = Chebyshev::new(UnitDiagonal(&copy), [0.5, 1.0], 5);
        assert!(dense_operator(&inverse).symmetric_eigenvalues().min() > 0.0);
    }
}
