use nalgebra::{DMatrix, DVector};

use super::*;
use crate::linalg::Assembler;
use crate::linalg::testing::{dense_matrix, dense_operator};
use crate::linalg::vector::random;
use crate::linalg::{Gram, Operator, Patches, SparseMatrix};

/// A random factor whose row nodes each touch three column nodes.
fn scattered(columns: &Layout) -> SparseMatrix {
    let n = columns.nodes();
    let mut factor = Assembler::new(Layout::uniform(n, 16), columns.clone(), &|row, list| {
        list.extend([row, (row + 1) % n, row * 7 % n])
    })
    .finish();
    factor.update_rows(|| (), |(), row, _, values| values.copy_from_slice(&random(values.len(), row as u64)));
    factor
}

#[test]
fn both_factorizations_invert_the_matrix_cut_to_a_patch() {
    for layout in [Layout::uniform(40, 3), Layout::new(&[(25, 2), (15, 13)])] {
        let gram = Gram::new(scattered(&layout), 1);
        let (matrix, nodes) = (gram.expanded(), (0..40).filter(|node| node % 9 != 4).collect::<Vec<u32>>());
        for factor in [
            Cholesky::of_matrix(&matrix, &Pattern::of_matrix(&matrix, &nodes).unwrap()).unwrap(),
            Cholesky::of_gram(&gram, &Pattern::of_gram(&gram, &nodes).unwrap()),
        ] {
            let mut unknowns = vec![0; factor.len()];
            for (node, own) in factor.nodes() {
                unknowns.splice(own, layout.range(node));
            }
            let cut = dense_matrix(&matrix).select_rows(&unknowns).select_columns(&unknowns);
            let expected = DVector::from_vec(random(factor.len(), 1));
            let mut x = cut * &expected;
            factor.solve(x.as_mut_slice());
            assert!((x - expected).amax() < 1e-9);
        }
    }
}

#[test]
fn a_gram_matrix_applies_each_copy() {
    let gram = Gram::new(scattered(&Layout::uniform(9, 3)), 2);
    let expected = dense_matrix(&gram.expanded()).kronecker(&DMatrix::identity(2, 2));
    assert!((dense_operator(&gram) - &expected).amax() < 1e-13);
    let inverse = Patches::whole(&gram, gram.components).unwrap();
    assert!((dense_operator(&inverse) * expected - DMatrix::identity(54, 54)).amax() < 1e-12);
}

#[test]
fn the_factored_form_keeps_what_the_product_loses() {
    // Stiff springs tie a chain together, and soft ones hold it: a uniform load moves each mass by one.
    let (n, stiff) = (30, 1e10);
    let ties = (1..n).flat_map(|i| [(n + i - 1, i - 1, stiff), (n + i - 1, i, -stiff)]);
    let factor = SparseMatrix::from_triplets(2 * n - 1, n, (0..n).map(|i| (i, i, 1.0)).chain(ties)).unwrap();
    let (gram, ones, mut x) = (Gram::new(factor, 1), vec![1.0; n], vec![0.0; n]);
    Patches::whole(&gram, gram.components).unwrap().apply(&ones, &mut x);
    assert!(x.iter().all(|x| (x - 1.0).abs() < 1e-5));
    gram.apply(&ones, &mut x);
    assert_eq!(x, ones);
    gram.expanded().apply(&ones, &mut x);
    assert_eq!(x, vec![0.0; n]);
}

#[test]
fn an_indefinite_matrix_is_refused() {
    let matrix = crate::linalg::testing::tridiagonal(3, 0.5);
    assert!(Cholesky::of_matrix(&matrix, &Pattern::of_matrix(&matrix, &[0, 1, 2]).unwrap()).is_err());
}
