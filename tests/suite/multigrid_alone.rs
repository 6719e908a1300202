//! The multigrid and the Krylov solvers on a user's own matrices.

use bilap::Error;
use bilap::amg::Multigrid;
use bilap::linalg::{Krylov, Operator, SparseMatrix};
use nalgebra_sparse::{CooMatrix, CsrMatrix};

/// The five-point Laplacian on an n × n grid, plus `shift` times the identity.
fn laplacian(n: usize, shift: f64) -> sprs::CsMat<f64> {
    let mut matrix = sprs::TriMat::new((n * n, n * n));
    for i in 0..n * n {
        matrix.add_triplet(i, i, 4.0 + shift);
        for j in [(i % n > 0).then(|| i - 1), i.checked_sub(n)].into_iter().flatten() {
            matrix.add_triplet(i, j, -1.0);
            matrix.add_triplet(j, i, -1.0);
        }
    }
    matrix.to_csr()
}

/// The CG iterations that recover a known solution.
fn iterations(matrix: &SparseMatrix, multigrid: &Multigrid) -> usize {
    let n = matrix.nrows();
    let expected: Vec<f64> = (0..n).map(|i| 1.0 + (i as f64).sin() / 100.0).collect();
    let (mut b, mut x) = (vec![0.0; n], vec![0.0; n]);
    matrix.apply(&expected, &mut b);
    let statistics = Krylov::cg().tolerance(1e-10).solve(matrix, multigrid, &b, &mut x).unwrap();
    assert!(statistics.converged && x.iter().zip(expected).all(|(x, expected)| (x - expected).abs() < 1e-6));
    statistics.iterations
}

#[test]
fn a_poisson_matrix_takes_a_flat_count() {
    for (n, shift) in [(40, 0.0), (160, 0.0), (160, 0.5)] {
        let matrix = SparseMatrix::try_from(&laplacian(n, shift)).unwrap();
        let multigrid = Multigrid::new(&matrix).unwrap();
        let summary = multigrid.summary();
        assert!(
            iterations(&matrix, &multigrid) <= 12
                && summary.levels.len() > 1
                && summary.operator_complexity < 1.6,
            "{summary}"
        );
    }
}

#[test]
fn near_null_vectors_help_a_plate() {
    let n = 96;
    let matrix = SparseMatrix::try_from(&(&laplacian(n, 0.0) * &laplacian(n, 0.0))).unwrap();
    let linears = [|_| 1, |i| i % 96, |i| i / 96]
        .map(|f: fn(usize) -> usize| (0..n * n).map(|i| f(i) as f64).collect());
    let with_linears = iterations(&matrix, &Multigrid::with_near_null(&matrix, &linears).unwrap());
    assert!(
        with_linears <= 25 && 2 * with_linears < iterations(&matrix, &Multigrid::new(&matrix).unwrap()),
        "{with_linears}"
    );
}

#[test]
fn an_identity_has_nothing_to_aggregate() {
    for n in [0, 1, 5000] {
        let matrix = SparseMatrix::try_from(&CsrMatrix::identity(n)).unwrap();
        let multigrid = Multigrid::new(&matrix).unwrap();
        assert_eq!((iterations(&matrix, &multigrid), multigrid.summary().levels.len()), (n.min(1), 1));
    }
}

#[test]
fn disconnected_graphs_and_lone_unknowns_work() {
    let (mut matrix, mut first) = (CooMatrix::new(6000, 6000), 0);
    for n in [50, 1, 30].into_iter().chain([2; 400]) {
        laplacian(n, 0.0).iter().for_each(|(&value, (i, j))| matrix.push(first + i, first + j, value));
        first += n * n;
    }
    (first..6000).for_each(|i| matrix.push(i, i, 3.0));
    let matrix = SparseMatrix::try_from(&matrix).unwrap();
    assert!(iterations(&matrix, &Multigrid::new(&matrix).unwrap()) <= 12);
}

#[test]
fn unfit_matrices_get_typed_errors() {
    for (n, shift) in [(10, -1.0), (60, -5.0), (60, -1.0), (60, -0.02)] {
        let matrix = SparseMatrix::try_from(&laplacian(n, shift)).unwrap();
        assert!(matches!(Multigrid::new(&matrix), Err(Error::NotPositiveDefinite(_))), "{n}, {shift}");
    }
    let unsymmetric = SparseMatrix::from_triplets(2, 2, [(0, 0, 2.0), (1, 1, 2.0), (0, 1, 1.0)]).unwrap();
    assert!(matches!(Multigrid::new(&unsymmetric), Err(Error::Invalid(_))));
    let matrix = SparseMatrix::try_from(&laplacian(4, 0.0)).unwrap();
    for vectors in [vec![], vec![vec![1.0; 15]], vec![vec![f64::NAN; 16]]] {
        assert!(matches!(Multigrid::with_near_null(&matrix, &vectors), Err(Error::Invalid(_))));
    }
}

#[test]
fn a_matrix_in_blocks_is_the_same_matrix() {
    let matrix = SparseMatrix::try_from(&laplacian(6, 0.0)).unwrap();
    let entries =
        |matrix: &SparseMatrix| -> Vec<_> { matrix.triplets().filter(|entry| entry.2 != 0.0).collect() };
    assert_eq!(entries(&matrix.in_blocks(3).unwrap()), entries(&matrix));
    assert!([0, 5].iter().all(|&size| matrix.in_blocks(size).is_err()));
}
