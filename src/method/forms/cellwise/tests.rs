//! The formulas against the matrices that the general element gives.

use std::sync::Arc;

use crate::element::Element;
use crate::linalg::Operator;
use crate::linalg::testing::dense_matrix;
use crate::linalg::vector::random;
use crate::mesh::Mesh;
use crate::method::data::BoundaryValues;
use crate::method::{Hybrid, LeadingMass, Mixed, Model, Spaces};

/// Distorted, thin and equal cells, as a membrane and as a plate. The last mesh has several tiles.
fn all_spaces() -> impl Iterator<Item = Arc<Spaces>> {
    let distorted = |counts: &[usize]| Mesh::unit_box(counts).unwrap().perturbed(0.3, 1).unwrap();
    let meshes = [
        distorted(&[3, 4]),
        distorted(&[30, 1]),
        distorted(&[2, 2, 1]),
        Mesh::square(5).unwrap(),
        distorted(&[8, 8, 7]),
    ];
    let on = |(mesh, plate)| {
        Arc::new(Spaces::new(mesh, Element::default(), &Model::default().plate(plate)).unwrap())
    };
    meshes.into_iter().zip([false, false, true, true, false]).map(on)
}

fn image(operator: &dyn Operator, x: &[f64]) -> Vec<f64> {
    let mut y = vec![f64::NAN; operator.dim()];
    operator.apply(x, &mut y);
    y
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    let size = expected.iter().fold(0.0, |most: f64, entry| most.max(entry.abs()));
    assert!(found.len() == expected.len() && size > 0.0);
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-11 * size));
}

#[test]
fn the_hybrid_product_and_its_rows_are_those_of_the_general_element() {
    for spaces in all_spaces() {
        let hybrid = Hybrid::assemble(&spaces, 0.07, 0.0);
        let (cellwise, x) = (hybrid.cellwise.as_deref().unwrap(), random(hybrid.faces.len(), 1));
        let expected = image(&hybrid.factored(), &x);
        assert_close(&image(cellwise, &x), &expected);
        assert_close(&image(&**hybrid.matrix(), &x), &expected);
        let later = hybrid.faces.faces / 3..hybrid.faces.faces;
        let rows = cellwise.rows(&spaces, &hybrid.faces, later.clone());
        assert_close(&image(&rows, &x), &expected[later.start * hybrid.faces.per_face..]);
    }
}

#[test]
fn the_assembled_mass_matrix_is_that_of_the_product() {
    for spaces in all_spaces() {
        let (matrices, x) = (Mixed::assemble(&spaces, true, false).unwrap(), random(spaces.sigma.len(), 1));
        assert_close(
            &matrices.with_face_mass(|mass| image(mass, &x)),
            &image(&LeadingMass(&matrices, x.len()), &x),
        );
    }
}

#[test]
fn the_mixed_products_and_fields_are_those_of_the_general_element() {
    for spaces in all_spaces() {
        let [cellwise, stored] =
            [true, false].map(|is_cellwise| Mixed::assemble(&spaces, is_cellwise, false).unwrap());
        let [sigma, u] = stored.sizes().map(|size| random(size, 2));
        let results = |matrices: &Mixed| {
            let (mut first, mut second, mut mass) = (sigma.clone(), u.clone(), sigma.clone());
            matrices.apply(0.3, [&sigma, &u], [&mut first, &mut second]);
            matrices.apply_mass(&sigma, &mut mass);
            let (fields, cells) = (
                matrices.fields(&spaces, &u, &sigma, &BoundaryValues::default()),
                0..spaces.mesh.cell_count(),
            );
            let values = cells
                .clone()
                .flat_map(|cell| [fields.moments(cell), fields.gradient(cell)].concat())
                .collect();
            let hessians = cells.flat_map(|cell| fields.hessian(cell)).copied().collect();
            [
                first,
                second,
                mass,
                matrices.moments_of(&u),
                image(&matrices.lifted_norm(0.3, 0.0), &u),
                values,
                hessians,
            ]
        };
        results(&cellwise)
            .iter()
            .zip(results(&stored))
            .for_each(|(found, expected)| assert_close(found, &expected));
    }
}

#[test]
fn negligible_couplings_leave_the_lifted_norm_nearly_as_it_is() {
    let spaces = all_spaces().next().unwrap();
    let matrices = Mixed::assemble(&spaces, true, false).unwrap();
    let [whole, lean] = [0.0, 1e-3].map(|negligible| matrices.lifted_norm(1e-3, negligible));
    assert!(lean.nnz() < whole.nnz());
    let factor = dense_matrix(&whole).cholesky().unwrap().l().try_inverse().unwrap();
    let ratios = (&factor * dense_matrix(&lean) * factor.transpose()).symmetric_eigenvalues();
    assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 3e-3));
}
