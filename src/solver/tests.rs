use nalgebra::DMatrix;

use super::job::Job;
use super::preconditioner::{for_energy, for_saddle_point};
use super::saddle_point::SaddlePoint;
use super::*;
use crate::linalg::testing::{dense_matrix, dense_operator};
use crate::linalg::vector::{dot, random};
use crate::linalg::{Lanczos, Operator};
use crate::machine::with_threads;
use crate::method::{Hybrid, Target, projected_load_vector};
use crate::{Mesh, Problem};

fn discretize(mesh: crate::Result<Mesh>, element: &str) -> Discretization {
    Discretization::new(mesh.unwrap(), element.parse().unwrap()).unwrap()
}

/// Checks symmetry and definiteness on a large operator, and returns one of its images.
fn check_symmetric_positive_definite(operator: &dyn Operator) -> Vec<f64> {
    let [x, y] = [1, 2].map(|seed| random(operator.dim(), seed));
    let [image_x, image_y] = [&x, &y].map(|vector| {
        let mut image = vec![f64::NAN; vector.len()];
        operator.apply(vector, &mut image);
        image
    });
    let scale = (dot(&x, &image_x) * dot(&y, &image_y)).sqrt();
    assert!(dot(&x, &image_x) > 0.0 && (dot(&x, &image_y) - dot(&y, &image_x)).abs() < 1e-9 * scale);
    image_x
}

#[test]
fn the_preconditioners_are_symmetric_definite_and_the_same_on_any_threads() {
    // Large enough that the sweeps run in several colours of several chunks.
    let cases = [
        (Mesh::square(96), "1"),
        (Mesh::lshape(16).unwrap().perturbed(0.3, 1), "2,2,3"),
        (Mesh::cube(9), "1"),
    ];
    for (mesh, element) in cases {
        let mesh = mesh.unwrap();
        for eps in [1.0, 1e-6] {
            let images = |threads| {
                with_threads(Some(threads), || {
                    let discretization = discretize(Ok(mesh.clone()), element);
                    let (spaces, norm) =
                        (&*discretization.spaces, discretization.norm_matrix(eps, Norm::Lifted)?);
                    let (mixed, _) = for_saddle_point(&discretization, &norm, eps, Blocks::Amg, &mut 0.0)?;
                    let hybrid = Hybrid::new(spaces, eps);
                    let (matrix, _) = hybrid.assemble(&vec![0.0; spaces.u.len()]);
                    let target = Target { numbering: &hybrid.faces, gradient_scale: Some(eps) };
                    let (multigrid, _) = for_energy(spaces, target, &matrix, eps, Blocks::Amg)?;
                    // A convergent cycle has the spectrum of P·A in (0, 1].
                    for (matrix, cycle) in [(&norm, &*mixed.norm), (&matrix, &*multigrid)] {
                        let [low, high] = Lanczos::run(matrix, cycle, 8).outer_ends();
                        assert!(low > 0.1 && high < 1.0 + 1e-6, "{element}, {eps}: {low} to {high}");
                    }
                    Ok([&mixed, &*mixed.faces, &*multigrid].map(check_symmetric_positive_definite))
                })
            };
            let serial = images(1).unwrap();
            assert!(serial == images(2).unwrap() && serial == images(4).unwrap());
        }
    }
}

/// The eigenvalues of `preconditioner · matrix`, which also shows that the former is definite.
fn dense_spectrum(matrix: &DMatrix<f64>, preconditioner: &dyn Operator) -> Vec<f64> {
    let factor = dense_operator(preconditioner).cholesky().expect("the preconditioner is definite").l();
    let mut values: Vec<f64> =
        (factor.transpose() * matrix * factor).symmetric_eigenvalues().as_slice().into();
    values.sort_by(f64::total_cmp);
    values
}

#[test]
fn the_reported_spectrum_agrees_with_dense_eigenvalues() {
    for (n, element, eps) in [(11, "0,1,1", 1.0), (11, "0,1,1", 0.02), (2, "2", 0.3)] {
        let discretization = discretize(Mesh::square(n), element);
        let solution =
            discretization.solve(&Problem::smooth(), eps, &Options::default().spectrum(true)).unwrap();
        let spectrum = solution.report().spectrum.clone().unwrap();

        let (blocks, norm) = (
            discretization.blocks(&mut 0.0).unwrap(),
            discretization.norm_matrix(eps, Norm::Lifted).unwrap(),
        );
        let (preconditioner, _) =
            for_saddle_point(&discretization, &norm, eps, Blocks::Amg, &mut 0.0).unwrap();
        let all = dense_spectrum(&dense_operator(&SaddlePoint { blocks, eps }), &preconditioner);
        let (negative, positive) = all.split_at(norm.nrows());
        let ends = |values: &[f64]| [values[0], values[values.len() - 1]];
        let condition = |values: Vec<f64>| values[values.len() - 1] / values[0];
        let conditions = [
            condition(dense_spectrum(&dense_operator(&blocks.face_mass()), &*preconditioner.faces)),
            condition(dense_spectrum(&dense_matrix(&norm), &*preconditioner.norm)),
        ];
        let reported = [
            spectrum.negative.unwrap(),
            spectrum.positive.unwrap(),
            [spectrum.mass_condition.unwrap(), spectrum.norm_condition],
        ];
        for (reported, dense) in
            reported.concat().into_iter().zip([ends(negative), ends(positive), conditions].concat())
        {
            assert!((reported / dense - 1.0).abs() < 2e-3, "{reported} against {dense}");
        }
    }
}

#[test]
fn the_first_order_system_is_the_mixed_method_under_the_projected_load() {
    for mesh in [Mesh::lshape(3).unwrap().perturbed(0.2, 1), Mesh::cube(2)] {
        let (discretization, eps) = (discretize(mesh, "1,1,2"), 0.1);
        let (spaces, problem) = (&*discretization.spaces, Problem::load("exp(3*x) - 5*y").unwrap());
        let load =
            projected_load_vector(spaces, &problem.compile(spaces.mesh.dim()).unwrap().load, eps).unwrap();
        let job = Job { load: &load, eps, options: &Options::default().tolerance(1e-12), watch: &|_| () };
        let mixed = mixed::solve(&discretization, &job).unwrap().fields;
        let first_order = discretization
            .solve(&problem, eps, &Options::default().formulation(Formulation::FirstOrder))
            .unwrap();
        for cell in 0..spaces.mesh.cell_count() {
            let values = |fields: &crate::method::Fields| {
                let at = fields.on_cell(spaces, eps, cell).at(&[0.5, 0.3, 0.2, 0.0]);
                [vec![at.u], at.gradient, at.hessian.concat(), at.flux].concat()
            };
            assert!(
                values(&mixed).iter().zip(values(&first_order.fields)).all(|(a, b)| (a - b).abs() < 1e-9)
            );
        }
    }
}
