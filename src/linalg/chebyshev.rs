//! A fixed polynomial in a well-conditioned matrix that approximates its inverse.

use std::sync::Arc;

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
    pub fn combine(self, older: f64, current: f64, correction: f64) -> f64 {
        let kept = if self.keep == 0.0 { 0.0 } else { self.keep * older };
        kept + self.weight * (current + self.damping * correction)
    }
}

/// A number of steps of the Chebyshev iteration, for the eigenvalues of P A within the bounds.
///
/// Each iterate overwrites the one before last. So the methods take two vectors, and return them with the
/// last iterate first.
#[derive(Clone, Copy)]
pub struct Steps {
    pub bounds: [f64; 2],
    pub count: usize,
}

impl Steps {
    pub fn each(self) -> impl Iterator<Item = Step> {
        let [low, high] = self.bounds;
        let (damping, contraction, mut weight) = (2.0 / (high + low), (high - low) / (high + low), 2.0);
        let later = std::iter::repeat_with(move || {
            weight = 1.0 / (1.0 - weight * contraction * contraction / 4.0);
            Step { keep: 1.0 - weight, weight, damping }
        });
        std::iter::once(Step { keep: 0.0, weight: 1.0, damping }).chain(later).take(self.count)
    }

    /// The a_k for which the steps from zero give Σ a_k Gᵏ P b, where G = I − ω P A. Also gives that ω.
    ///
    /// Horner's rule then needs no iterate but the last. It is stable for any count if the bounds are within 1 : 5.8.
    pub fn powers(self) -> (Vec<f64>, f64) {
        let (mut current, mut older, mut damping) = (vec![0.0; self.count], vec![0.0; self.count], 0.0);
        for step in self.each() {
            damping = step.damping;
            let shifted = std::iter::once(&damping).chain(&current);
            older.iter_mut().zip(shifted).for_each(|(older, now)| *older = step.combine(*older, *now, 0.0));
            std::mem::swap(&mut current, &mut older);
        }
        (current, damping)
    }

    /// Starts from the first vector.
    pub fn run<'v>(
        self,
        splitting: &dyn Splitting,
        b: &[f64],
        vectors: [&'v mut [f64]; 2],
    ) -> [&'v mut [f64]; 2] {
        self.each().fold(vectors, |[current, older], step| {
            splitting.advance(step, b, current, older);
            [older, current]
        })
    }

    /// Saves the first product. The first iterate goes into the first vector.
    pub fn run_from_zero<'v>(
        self,
        splitting: &dyn Splitting,
        b: &[f64],
        vectors: [&'v mut [f64]; 2],
    ) -> [&'v mut [f64]; 2] {
        self.each().enumerate().fold(vectors, |[current, older], (index, step)| {
            if index == 0 {
                splitting.start(step.damping, b, current);
                return [current, older];
            }
            splitting.advance(if index == 1 { Step { keep: 0.0, ..step } } else { step }, b, current, older);
            [older, current]
        })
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
    work: Arc<Scratch<[Vec<f64>; 2]>>,
}

impl<'a> Preconditioned<'a> {
    pub fn new(matrix: &'a dyn Operator, preconditioner: &'a dyn Operator) -> Self {
        Self::with_work(matrix, preconditioner, Arc::new(Scratch::new()))
    }

    /// For one that does not live long enough to keep its own work vectors.
    pub fn with_work(
        matrix: &'a dyn Operator,
        preconditioner: &'a dyn Operator,
        work: Arc<Scratch<[Vec<f64>; 2]>>,
    ) -> Self {
        Self { matrix, preconditioner, work }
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
    steps: Steps,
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
        Self {
            splitting: Box::new(splitting),
            steps: Steps { bounds, count: steps },
            scratch: Scratch::new(),
        }
    }
}

impl Operator for Chebyshev<'_> {
    fn dim(&self) -> usize {
        self.splitting.dim()
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) {
        self.scratch.with(
            || vec![0.0; b.len()],
            |other| {
                // The last iterate is to be in `x`.
                let vectors = if self.steps.count % 2 == 1 { [x, other] } else { [other, x] };
                self.steps.run_from_zero(&*self.splitting, b, vectors);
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
    fn the_powers_sum_to_an_inverse_with_chebyshevs_error() {
        for count in [1, 2, 3, 15, 301] {
            let (powers, damping) = Steps { bounds: [1.0, 5.0], count }.powers();
            for eigenvalue in [1.0, 1.7, 4.2, 5.0_f64] {
                let inverse = powers.iter().rfold(0.0, |sum, a| a + (1.0 - damping * eigenvalue) * sum);
                let error = (count as f64 * ((3.0 - eigenvalue) / 2.0).acos()).cos()
                    / (count as f64 * 1.5_f64.acosh()).cosh();
                assert!((1.0 - eigenvalue * inverse - error).abs() < 1e-13, "{count} at {eigenvalue}");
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
