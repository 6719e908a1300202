//! Values from elsewhere: an independent prototype's, the paper's, NGSolve's and a closed form.

use bilap::{Formulation, Mesh, Options, Solver};

use crate::common::*;

fn check_reference_values(formulation: Formulation, lowest_degree: usize) -> usize {
    type Row = (String, usize, usize, usize, f64, String, f64, f64, f64);
    let mut reader = csv::Reader::from_path(data("reference-values.csv")).unwrap();
    let rows: Vec<Row> =
        reader.deserialize().map(Result::unwrap).filter(|row: &Row| row.2 >= lowest_degree).collect();
    for row @ (name, r, k, m, eps, load, compliance, gradient, hessian) in &rows {
        let solution =
            solve(&discretize(mesh(name), &format!("{r},{k},{m}")), load, *eps, tight(formulation));
        assert_close(&figures(solution.report()), &[*compliance, *gradient, *hessian], 1e-6, row);
    }
    rows.len()
}

#[test]
fn the_mixed_method_gives_the_prototypes_values() {
    assert_eq!(check_reference_values(Formulation::Mixed, 1), 87);
}

#[test]
fn the_hybrid_form_gives_the_prototypes_values() {
    assert_eq!(check_reference_values(Formulation::Hybrid, 1), 87);
}

#[test]
fn the_first_order_system_gives_the_prototypes_values() {
    assert_eq!(check_reference_values(Formulation::FirstOrder, 2), 56);
}

#[test]
fn the_coarse_rows_of_the_papers_tables_are_reproduced() {
    let folder = tempfile::tempdir().unwrap();
    let (output, _) = run(folder.path(), "reproduce --quick --out .", 0);
    assert!(output.contains("72 of 74 values are within 0.2 %"), "{output}");
    let differing: Vec<&str> = output.lines().filter(|line| line.ends_with("differs")).collect();
    assert!(differing[0].contains("6.878e-03  6.950e-03") && differing[1].contains("9.857e-04  9.884e-04"));
    for name in ["tables.md", "tables.tex", "figure1.png", "figure1.svg"] {
        assert!(folder.path().join(name).metadata().unwrap().len() > 1000);
    }
}

#[test]
fn the_centre_of_a_uniformly_loaded_square_converges_to_ngsolves_value() {
    let error = |n| {
        let solution =
            solve(&discretize(Mesh::square(n).unwrap(), "3,3,4"), "1", 1.0, tight(Formulation::Hybrid));
        [solution.at(&[0.5, 0.5]).unwrap().u / 1.241_206_3e-3, solution.report().compliance / 3.825_427_9e-4]
            .map(|ratio| (ratio - 1.0).abs())
    };
    let (coarse, fine) = (error(8), error(32));
    assert!((0..2).all(|i| fine[i] < 2e-7 && fine[i] < coarse[i] / 10.0), "{coarse:?} then {fine:?}");
}

/// The modified Bessel function of the first kind, from its series.
fn bessel_i(order: i32, x: f64) -> f64 {
    let next = |term: &mut f64, j: i32| {
        Some(std::mem::replace(term, *term * x * x / f64::from(4 * j * (j + order))))
    };
    (1..60).scan((x / 2.0).powi(order), next).sum()
}

/// A hexagon refined so many times, with its rings of vertices pushed out onto circles.
fn polygon(refinements: usize) -> Mesh {
    let angles = (0..6).map(|corner| f64::from(corner) * std::f64::consts::FRAC_PI_3);
    let corners: Vec<f64> =
        angles.clone().flat_map(|angle| [angle.cos(), angle.sin()]).chain([0.0; 2]).collect();
    let cells: Vec<usize> = (0..6).flat_map(|corner| [6, corner, (corner + 1) % 6]).collect();
    let (mut coordinates, cells) =
        arrays(&Mesh::new(2, &corners, &cells).unwrap().refined(refinements).unwrap());
    for [x, y] in coordinates.as_chunks_mut().0.iter_mut().filter(|point| **point != [0.0; 2]) {
        let ring = angles.clone().map(|angle| *y * angle.cos() - *x * angle.sin()).fold(0.0, f64::max)
            / 0.75_f64.sqrt();
        let stretch = ring / x.hypot(*y);
        (*x, *y) = (stretch * *x, stretch * *y);
    }
    Mesh::new(2, &coordinates, &cells).unwrap()
}

#[test]
fn polygons_approach_the_closed_form_on_the_disk() {
    for eps in [1.0, 0.1] {
        let exact = |r: f64| {
            (1.0 - r * r) / 4.0
                - eps * (bessel_i(0, 1.0 / eps) - bessel_i(0, r / eps)) / (2.0 * bessel_i(1, 1.0 / eps))
        };
        let errors = [2, 3, 4].map(|refinements| {
            let options = Options::default().formulation(Formulation::Hybrid).solver(Solver::Direct);
            let solution = solve(&discretize(polygon(refinements), "2,2,3"), "1", eps, options);
            let error = |r: f64| (solution.at(&[0.6 * r, 0.8 * r]).unwrap().u / exact(r) - 1.0).abs();
            error(0.0).max(error(0.5))
        });
        assert!(errors[0] > 3.0 * errors[1] && errors[1] > 3.0 * errors[2] && errors[2] < 3e-3, "{errors:?}");
    }
}
