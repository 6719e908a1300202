use nalgebra::{DMatrix, DVector};
use nalgebra_sparse::CsrMatrix;

use super::*;
use crate::linalg::testing::{dense_matrix, dense_operator};
use crate::linalg::{Operator, vector::random};

/// Random values on a scattered pattern of blocks.
fn scattered(rows: &Layout, columns: &Layout) -> SparseMatrix {
    let mut matrix = Assembler::new(rows.clone(), columns.clone(), &|node, list| {
        list.extend((0..node % 4).map(|step| (7 * node + 11 * step) % columns.nodes()));
    })
    .finish();
    matrix
        .update_rows(|| (), |(), node, _, values| values.copy_from_slice(&random(values.len(), node as u64)));
    matrix
}

#[test]
fn algebra_agrees_with_dense_matrices_for_every_block_size() {
    for size in 1..=14 {
        let outer = Layout::new(&[(9, size), (260, 1), (0, 5), (3, 2)]);
        let inner = Layout::new(&[(5, 3), (6, size)]);
        let (a, b) = (scattered(&outer, &inner), scattered(&inner, &outer));
        let (dense_a, dense_b) = (dense_matrix(&a), dense_matrix(&b));
        let x = random(a.ncols(), 0);
        let mut y = vec![1.0; a.nrows()];
        a.apply(&x, &mut y);
        assert!((DVector::from_vec(y) - &dense_a * DVector::from_vec(x)).norm() < 1e-12);
        assert_eq!(dense_matrix(&a.transpose()), dense_a.transpose());
        assert!((dense_matrix(&a.product(&b)) - &dense_a * &dense_b).norm() < 1e-12);

        assert!((dense_matrix(&a.triple_product(&b, &a)) - &dense_a * &dense_b * &dense_a).norm() < 1e-11);

        let (mut masked, product) = (scattered(&outer, &outer), dense_a * dense_b);
        masked.set_to_product(&a, &b);
        assert!(masked.triplets().all(|(i, j, value)| (value - product[(i, j)]).abs() < 1e-13));
    }
}

#[test]
fn products_with_kernels_of_their_own_agree_with_dense_ones() {
    for shape in
        [[1, 1, 1], [1, 1, 3], [3, 1, 1], [3, 1, 3], [3, 3, 3], [3, 5, 5], [3, 5, 3], [4, 4, 4], [2, 3, 2]]
    {
        let [outer, inner, last] = shape.map(|size| Layout::uniform(270 / size, size));
        let (a, b) = (scattered(&outer, &inner), scattered(&inner, &last));
        assert!((dense_matrix(&a.product(&b)) - dense_matrix(&a) * dense_matrix(&b)).norm() < 1e-12);
    }
}

#[test]
fn a_repeated_matrix_is_a_kronecker_product() {
    for (size, components) in [(1, 2), (2, 2), (3, 3), (4, 4), (10, 3)] {
        let layout = Layout::uniform(6, size);
        let matrix = scattered(&layout, &layout);
        let expected = dense_matrix(&matrix).kronecker(&DMatrix::identity(components, components));
        assert!((dense_operator(&matrix.repeated(components)) - expected).norm() < 1e-13);
    }
}

#[test]
fn square_blocks_of_every_size_multiply_as_dense_ones() {
    for size in 1..=13 {
        let layout = Layout::uniform(12, size);
        let matrix = scattered(&layout, &layout);
        assert!((dense_operator(&matrix) - dense_matrix(&matrix)).norm() < 1e-13);
    }
}

#[test]
fn converts_both_ways() {
    let matrix = scattered(&Layout::uniform(7, 2), &Layout::uniform(5, 3));
    let by_columns = sprs::CsMat::from(&matrix).to_csc();
    assert_eq!(dense_matrix(&SparseMatrix::try_from(&by_columns).unwrap()), dense_matrix(&matrix));
    let by_rows = CsrMatrix::from(&matrix);
    assert_eq!(dense_matrix(&SparseMatrix::try_from(&by_rows).unwrap()), dense_matrix(&matrix));
}

#[test]
fn refuses_bad_entries() {
    assert!(matches!(SparseMatrix::from_triplets(2, 2, [(2, 0, 1.0)]), Err(Error::Invalid(_))));
    assert!(matches!(SparseMatrix::from_triplets(2, 2, [(0, 0, f64::NAN)]), Err(Error::Invalid(_))));
}

#[test]
fn shared_rows_take_little_memory_and_behave_as_plain_ones() {
    let layout = Layout::uniform(300, 3);
    let [plain, mut shared] = [Storage::Plain, Storage::Shared].map(|storage| {
        let fill = |(): &mut (), node: usize, columns: &mut Vec<u32>, values: &mut Vec<f64>| {
            columns.extend(3 * node.saturating_sub(2) as u32..900.min(3 * node as u32 + 6));
            values.extend(random(3 * columns.len(), node as u64 % 2));
        };
        SparseMatrix::build_in(storage, &layout, &layout, || (), fill)
    });
    let galerkin = |a: &SparseMatrix| a.transpose().triple_product(a, a);
    assert!(4 * galerkin(&shared).bytes() < galerkin(&plain).bytes() && shared.nnz() == plain.nnz());
    assert!(galerkin(&shared).triplets().eq(galerkin(&plain).triplets()));
    assert_eq!(dense_operator(&shared), dense_matrix(&plain));

    // A change to one row leaves those alone that shared its values.
    let amounts: Vec<f64> = (0..900).map(|row| f64::from(row == 500)).collect();
    shared.raise_diagonal(&amounts);
    shared.combine(2.0, -1.0, &plain);
    let expected = dense_matrix(&plain) + 2.0 * DMatrix::from_diagonal(&DVector::from_vec(amounts));
    assert!((dense_matrix(&shared) - expected).amax() < 1e-15);
}
