use nalgebra::DMatrix;

use super::*;
use crate::linalg::testing::dense_matrix;
use crate::linalg::{Slab, SparseMatrix};

/// FᵀF plus a share of its diagonal, for a random F that couples each node to two later ones.
fn coupled(layout: &Layout) -> SparseMatrix {
    let fill = |(): &mut (), node: usize, columns: &mut Vec<u32>, values: &mut Vec<f64>| {
        let others = [node, node + 1, node + 17].into_iter().filter(|&other| other < layout.nodes());
        columns.extend(others.flat_map(|other| layout.range(other)).map(|column| column as u32));
        values.extend(vector::random(columns.len() * layout.range(node).len(), node as u64));
    };
    let factor = SparseMatrix::build(layout, layout, || (), fill);
    let mut matrix = factor.transpose().product(&factor);
    matrix.raise_diagonal_by(0, 0.5);
    matrix
}

fn rounded(matrix: &SparseMatrix, precision: Precision, held: usize) -> Rounded {
    let mut rounding = Rounding::new(matrix.row_layout(), precision);
    rounding.push(Slab { first: 0, rows: matrix }, held).unwrap();
    rounding.finish()
}

fn solution(rounded: &Rounded, b: &[f64]) -> Vec<f64> {
    let (bounds, mut x) =
        (crate::linalg::spectral_bounds(|enough| rounded.spectrum(|_| true, enough)), b.to_vec());
    rounded.start(
        Steps::for_accuracy(bounds, 1e-6),
        b,
        &mut x,
        &mut rounded.iteration(b.len() / rounded.dim()),
    );
    x
}

#[test]
fn the_error_is_that_of_the_rounding_for_nodes_of_any_size() {
    let uniform = [1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 16, 21].map(|size| Layout::uniform(300, size));
    for layout in uniform.iter().chain([&Layout::new(&[(270, 2), (40, 5)])]) {
        let (matrix, b) = (coupled(layout), vector::random(layout.len(), 1));
        for (precision, bound) in [(Precision::Eight, 4e-2), (Precision::Sixteen, 2e-4)] {
            let mut residual = b.clone();
            matrix.residual(&b, &solution(&rounded(&matrix, precision, 0), &b), &mut residual);
            let error = (vector::dot(&residual, &residual) / vector::dot(&b, &b)).sqrt();
            assert!(error < bound, "{layout:?}: {error}");
        }
    }
}

#[test]
fn it_is_symmetric_and_takes_loads_of_any_size() {
    let rounded = rounded(&coupled(&Layout::uniform(600, 5)), Precision::Eight, 0);
    let [a, b] = [1, 2].map(|seed| vector::random(3000, seed));
    let [for_a, for_b] = [&a, &b].map(|load| solution(&rounded, load));
    assert!((vector::dot(&for_a, &b) - vector::dot(&for_b, &a)).abs() < 1e-7 * vector::dot(&for_a, &a));
    for scale in [2.0_f64.powi(-400), 2.0_f64.powi(400)] {
        let scaled = solution(&rounded, &a.iter().map(|entry| scale * entry).collect::<Vec<_>>());
        assert!(scaled.iter().zip(&for_a).all(|(scaled, plain)| *scaled == scale * plain));
    }
}

#[test]
fn held_unknowns_stay_zero_and_the_others_solve_their_own_equations() {
    let matrix = coupled(&Layout::uniform(30, 3));
    let b = vector::random(90, 3);
    let x = solution(&rounded(&matrix, Precision::Sixteen, 1), &b);
    let image = dense_matrix(&matrix) * DMatrix::from_column_slice(90, 1, &x);
    assert!((0..90).all(|i| if i % 3 == 0 { x[i] == 0.0 } else { (image[i] - b[i]).abs() < 1e-3 }));
}

#[test]
fn interleaved_vectors_get_what_each_would_alone() {
    for (size, components) in [(1, 2), (2, 2), (3, 3), (4, 4), (6, 3), (10, 3)] {
        let rounded = rounded(&coupled(&Layout::uniform(300, size)), Precision::Sixteen, 0);
        let b = vector::random(300 * size * components, 4);
        let together = solution(&rounded, &b);
        for component in 0..components {
            let part = |all: &[f64]| all[component..].iter().step_by(components).copied().collect::<Vec<_>>();
            assert_eq!(part(&together), solution(&rounded, &part(&b)), "{size}, {components}");
        }
    }
}
