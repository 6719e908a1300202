//! The Chebyshev iteration: a fixed polynomial in a matrix that approximates its inverse.

use super::{Boxed, Lanczos, Operator, Scratch, vector, write_residual};

/// One step for A x = b under a preconditioner Q. The new iterate overwrites the one before last:
///
/// ```text
/// older = keep · older + weight · (current + damping · Q (b − A current))
/// ```
#[derive(Clone, Copy)]
pub struct Step {
    pub keep: f64,
    pub weight: f64,
    pub damping: f64,
}

/// A number of steps, with what they know of the eigenvalues of Q A.
#[derive(Clone, Copy)]
pub enum Steps {
    /// Polynomials of the first kind, which make the error least on an interval. An odd count gives a positive definite operator
    /// even if the interval misses an eigenvalue.
    Inverting { bounds: [f64; 2], count: usize },
    /// Polynomials of the fourth kind (Lottes, 2023), which damp the upper part of the spectrum for a coarse level to do the rest.
    /// They need only a bound on the largest eigenvalue.
    Smoothing { radius: f64, count: usize },
}

impl Steps {
    /// The least odd number that brings the relative error below `accuracy` within the bounds.
    pub fn for_accuracy(bounds @ [low, high]: [f64; 2], accuracy: f64) -> Self {
        const MOST_STEPS: usize = 301;
        let needed = (1.0 / accuracy).acosh() / ((high + low) / (high - low)).acosh();
        Self::Inverting { bounds, count: (needed.ceil() as usize | 1).min(MOST_STEPS) }
    }

    pub fn count(self) -> usize {
        let (Self::Inverting { count, .. } | Self::Smoothing { count, .. }) = self;
        count
    }

    pub fn each(self) -> impl Iterator<Item = Step> {
        (0..self.count()).scan(2.0, move |last_weight, index| {
            let (weight, damping) = match (self, index) {
                (Self::Inverting { bounds: [low, high], .. }, 0) => (1.0, 2.0 / (high + low)),
                (Self::Inverting { bounds: [low, high], .. }, _) => {
                    *last_weight = 1.0 / (1.0 - *last_weight * ((high - low) / (high + low)).powi(2) / 4.0);
                    (*last_weight, 2.0 / (high + low))
                }
                (Self::Smoothing { radius, .. }, 0) => (1.0, 4.0 / (3.0 * radius)),
                (Self::Smoothing { radius, .. }, _) => {
                    ((4 * index + 2) as f64 / (2 * index + 3) as f64, 2.0 / radius)
                }
            };
            Some(Step { keep: 1.0 - weight, weight, damping })
        })
    }
}

/// An interval that holds a spectrum. `estimate` takes Lanczos steps until the test that it is given accepts their number and
/// their ends. The wider the interval is, the more steps that takes.
pub fn spectral_bounds(estimate: impl FnOnce(fn(usize, [f64; 2]) -> bool) -> [f64; 2]) -> [f64; 2] {
    let [low, high] =
        estimate(|steps, [low, high]| steps >= 192 || steps as f64 > 3.3 * (high / low).sqrt().max(3.0));
    [0.95 * low.max(1e-8 * high), 1.04 * high]
}

/// The steps from zero in double precision, for any symmetric positive definite matrix and preconditioner.
pub struct Chebyshev<'a> {
    matrix: Boxed<'a>,
    preconditioner: &'a dyn Operator,
    steps: Steps,
    work: Scratch<[Vec<f64>; 3]>,
}

impl<'a> Chebyshev<'a> {
    /// An interval that holds the spectrum of the preconditioned matrix.
    pub fn bounds(matrix: &dyn Operator, preconditioner: &dyn Operator) -> [f64; 2] {
        spectral_bounds(|is_enough| Lanczos::ends_when(matrix, preconditioner, is_enough))
    }

    pub fn new(matrix: impl Operator + Send + 'a, preconditioner: &'a dyn Operator, steps: Steps) -> Self {
        Self { matrix: Box::new(matrix), preconditioner, steps, work: Scratch::new() }
    }
}

impl Operator for Chebyshev<'_> {
    fn dim(&self) -> usize {
        self.matrix.dim()
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) {
        self.work.with(
            || [(); 3].map(|()| vec![0.0; b.len()]),
            |[other, residual, correction]| {
                // The last iterate is to be in `x`.
                let [mut current, mut older] =
                    if self.steps.count() % 2 == 1 { [other, x] } else { [x, other] };
                vector::clear(current);
                vector::clear(older);
                for (index, Step { keep, weight, damping }) in self.steps.each().enumerate() {
                    if index > 0 {
                        write_residual(&*self.matrix, b, current, residual);
                    }
                    self.preconditioner.apply(if index == 0 { b } else { residual }, correction);
                    vector::update(older, [current, correction], |older, [current, correction]| {
                        *older = keep * *older + weight * (current + damping * correction);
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
    use crate::linalg::testing::{dense_matrix, dense_operator, tridiagonal};
    use crate::linalg::{Diagonal, Identity};

    #[test]
    fn reaches_the_accuracy_asked_for() {
        let (matrix, triple) = (tridiagonal(40, 2.3), Diagonal(vec![3.0; 40]));
        for accuracy in [0.3, 1e-2, 1e-5] {
            let odd = Steps::for_accuracy([0.9, 12.9], accuracy);
            for steps in [odd, Steps::Inverting { bounds: [0.9, 12.9], count: odd.count() + 1 }] {
                let inverse = Chebyshev::new(matrix.clone(), &triple, steps);
                let spectrum = (dense_operator(&inverse) * dense_matrix(&matrix)).symmetric_eigenvalues();
                assert!(spectrum.iter().all(|value| (value - 1.0).abs() <= accuracy));
            }
        }
    }

    #[test]
    fn smoothing_steps_leave_the_polynomial_of_the_fourth_kind() {
        for count in [1, 2, 7] {
            for angle in [0.3_f64, 1.0, 2.9] {
                let (eigenvalue, order, mut x) = (1.5 * (1.0 - angle.cos()), count as f64 + 0.5, [0.0]);
                Chebyshev::new(
                    Diagonal(vec![eigenvalue]),
                    &Identity(1),
                    Steps::Smoothing { radius: 3.0, count },
                )
                .apply(&[1.0], &mut x);
                let error = (order * angle).sin() / (2.0 * order * (angle / 2.0).sin());
                assert!((1.0 - eigenvalue * x[0] - error).abs() < 1e-14, "{count} at {angle}");
            }
        }
    }

    #[test]
    fn stays_definite_when_the_bounds_are_wrong() {
        let (matrix, steps) = (tridiagonal(40, 2.3), Steps::Inverting { bounds: [1.0, 2.0], count: 5 });
        assert!(
            dense_operator(&Chebyshev::new(matrix.clone(), &Identity(40), steps))
                .symmetric_eigenvalues()
                .min()
                > 0.0
        );
    }
}
