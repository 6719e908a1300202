use std::sync::atomic::{AtomicU64, Ordering};

use nalgebra::DVector;

use super::*;
use crate::linalg::testing::{dense_matrix, tridiagonal};
use crate::linalg::{Diagonal, Identity, SparseMatrix};

#[test]
fn both_methods_agree_with_a_dense_solve_from_any_start() {
    let weights = Diagonal((0..60).map(|i| 1.0 + f64::from(i % 3)).collect());
    for (solver, diagonal) in [(Krylov::cg(), 2.1), (Krylov::minres(), 2.1), (Krylov::minres(), 0.7)] {
        let (a, b) = (tridiagonal(60, diagonal), vector::random(60, 1));
        let expected = dense_matrix(&a).lu().solve(&DVector::from_vec(b.clone())).unwrap();
        let mut solver = solver.tolerance(1e-12);
        for mut x in [vec![0.0; 60], vector::random(60, 2)] {
            let statistics = solver.solve(&a, &weights, &b, &mut x).unwrap();
            assert!(statistics.converged && statistics.history.len() == statistics.iterations + 1);
            assert!((DVector::from_vec(x) - &expected).norm() < 1e-9 * expected.norm());
        }
    }
}

#[test]
fn a_zero_right_hand_side_gives_zero() {
    for mut solver in [Krylov::cg(), Krylov::minres()] {
        let mut x = [1.0; 5];
        let statistics = solver.solve(&tridiagonal(5, 2.0), &Identity(5), &[0.0; 5], &mut x).unwrap();
        assert_eq!((x, statistics.iterations, statistics.converged), ([0.0; 5], 0, true));
    }
}

#[test]
fn a_tolerance_below_the_rounding_floor_counts_as_converged() {
    for solver in [Krylov::cg(), Krylov::minres()] {
        let (a, b) = (tridiagonal(200, 2.0), vector::random(200, 1));
        let statistics = solver.tolerance(0.0).solve(&a, &Identity(200), &b, &mut [0.0; 200]).unwrap();
        assert!(statistics.converged && statistics.limited_by_rounding, "{statistics:?}");
        assert!(statistics.residual > 0.0 && statistics.residual < 1e-11);
    }
}

/// A matrix whose products carry fresh noise far above rounding.
struct Noisy(SparseMatrix, AtomicU64);

impl Operator for Noisy {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.0.apply(x, y);
        let noise = vector::random(y.len(), self.1.fetch_add(1, Ordering::Relaxed));
        y.iter_mut().zip(noise).for_each(|(y, noise)| *y *= 1.0 + 1e-6 * noise);
    }
}

#[test]
fn a_stall_above_the_floor_fails() {
    let (a, b) = (Noisy(tridiagonal(50, 3.0), AtomicU64::new(0)), vector::random(50, 1));
    let statistics = Krylov::minres().tolerance(1e-12).solve(&a, &Identity(50), &b, &mut [0.0; 50]).unwrap();
    assert!(!statistics.converged && statistics.residual > 1e-8 && statistics.iterations < 1000);
}

#[test]
fn the_iteration_limit_holds() {
    let mut solver = Krylov::minres().max_iterations(3);
    let statistics = solver.solve(&tridiagonal(50, 2.0), &Identity(50), &[1.0; 50], &mut [0.0; 50]).unwrap();
    assert_eq!((statistics.converged, statistics.iterations), (false, 3));
}

#[test]
fn bad_systems_get_typed_errors() {
    let solve = |a: &dyn Operator, p: &dyn Operator| Krylov::cg().solve(a, p, &[1.0; 9], &mut [0.0; 9]).err();
    let (definite, indefinite) = (tridiagonal(9, 2.0), tridiagonal(9, 0.5));
    assert!(matches!(solve(&indefinite, &Identity(9)), Some(Error::NotPositiveDefinite("matrix"))));
    assert!(matches!(solve(&definite, &indefinite), Some(Error::NotPositiveDefinite("preconditioner"))));
    assert!(matches!(solve(&definite, &Identity(8)), Some(Error::Invalid(_))));
    let rectangular = SparseMatrix::from_triplets(9, 4, []).unwrap();
    assert!(matches!(solve(&rectangular, &Identity(9)), Some(Error::Invalid(_))));
}

#[test]
fn a_solve_that_the_limit_cuts_short_has_failed_even_under_the_floor() {
    for solver in [Krylov::cg(), Krylov::minres()] {
        let (a, b) = (tridiagonal(200, 3.0), vector::random(200, 1));
        let solve = |limit| {
            let mut solver = solver.clone().tolerance(0.0).max_iterations(limit);
            solver.solve(&a, &Identity(200), &b, &mut [0.0; 200]).unwrap()
        };
        let (whole, cut) = (solve(1000), solve(solve(1000).iterations - 1));
        assert!(whole.converged && cut.residual < 1e-14 && !cut.converged && !cut.limited_by_rounding);
    }
}
