//! The lifted solution and the error estimate.

use bilap::{Discretization, Formulation, Layers, Model, Options, Problem};

use crate::common::*;

const ESTIMATE: fn() -> Options = || Options::default().formulation(Formulation::Hybrid).estimate(true);

/// Estimate over error.
fn ratio(discretization: &Discretization, problem: &Problem, eps: f64) -> f64 {
    let solution = discretization.solve(problem, eps, &ESTIMATE()).unwrap();
    let report = solution.report();
    assert!(report.converged, "{report:?}");
    report.estimate.unwrap() / report.errors.unwrap().energy.unwrap()
}

#[test]
fn the_lifted_solution_is_the_more_accurate() {
    for (element, bound) in [("1,1,2", 6e-5), ("3,3,4", 8e-8)] {
        let solution =
            discretize(mesh("square:16"), element).solve(&Problem::smooth(), 1.0, &Options::default());
        let (solution, point) = (solution.unwrap(), [0.3, 0.45]);
        let errors = solution.report().errors.unwrap();
        assert!(errors.l2_lifted.unwrap() < bound && errors.l2 > 5.0 * bound, "{errors:?}");
        let exact: f64 = point.iter().map(|x| (std::f64::consts::PI * x).sin().powi(2)).product();
        assert!((solution.at(&point).unwrap().u_lifted.unwrap() - exact).abs() < 5.0 * bound);
    }
}

#[test]
fn a_polynomial_that_the_method_finds_is_lifted_to_itself_and_has_no_estimate() {
    let problem = Problem::exact("1 + x - 2*y + x*y + 3*y^2").unwrap().with_exact_data().unwrap();
    let layered = mesh("faults/skew-30.msh").with_layers(Layers::Bakhvalov, 1e-3, 2.0, 2).unwrap();
    for (mesh, boundary) in
        [(layered, "clamped"), (mesh("cube:2"), "supported sliding:top"), (mesh("box4:1"), "clamped")]
    {
        let point = [0.9, 0.3, 0.2, 0.6][..mesh.dim()].to_vec();
        let solution = with_model(mesh, "2", bounded(boundary)).solve(&problem, 0.1, &ESTIMATE()).unwrap();
        assert!(solution.report().estimate.unwrap() < 1e-6, "{:?}", solution.report());
        assert_close(&[solution.at(&point).unwrap().u_lifted.unwrap()], &[1.84], 1e-9, boundary);
    }
}

#[test]
fn the_estimate_is_near_the_error_for_every_family_boundary_and_eps() {
    let with_data = Problem::exact("exp(x)*sin(2*y) + x*x*y").unwrap().with_exact_data().unwrap();
    let mixed_edges = || bounded("supported:right; sliding:top");
    let cases = [
        ("square:6", Model::default(), Problem::smooth(), 3),
        ("square:4", mixed_edges(), with_data.clone(), 3),
        ("square:4", mixed_edges().plate(true), with_data.clone(), 3),
        ("cube:2", Model::default(), Problem::smooth(), 3),
        ("cube:2", mixed_edges().plate(true), with_data, 2),
    ];
    for (name, model, problem, highest) in cases {
        for element in (1..=highest).flat_map(families) {
            let discretization = with_model(mesh(name), &element, model.clone());
            for eps in [1.0, 1e-2, 1e-10] {
                let ratio = ratio(&discretization, &problem, eps);
                assert!((0.5..4.0).contains(&ratio), "{ratio}: {name}, {model:?}, {element}, {eps}");
            }
        }
    }
}

#[test]
fn the_estimate_sees_a_layer_whether_or_not_the_mesh_does() {
    for eps in [1e-2, 1e-6] {
        let layered = mesh("square:6").with_layers(Layers::Bakhvalov, eps, 4.0, 4).unwrap();
        for mesh in [mesh("square:8"), layered] {
            let ratio = ratio(&discretize(mesh, "3,3,4"), &Problem::boundary_layer(), eps);
            assert!((0.5..4.0).contains(&ratio), "{ratio}: {eps}");
        }
    }
}

#[test]
fn the_estimate_sees_what_a_polygons_blunt_corners_hide() {
    let plate = with_model(mesh("meshes/disk.msh"), "2,2,3", bounded("supported").plate(true));
    let solution = solve(&plate, "1", 1.0, ESTIMATE());
    // The polygon's compliance is near π/48, and the discrete one exceeds it by about the square of the error.
    let error = (solution.report().compliance - std::f64::consts::PI / 48.0).sqrt();
    assert_close(&[solution.report().estimate.unwrap()], &[error], 0.3, "disk");
}

#[test]
fn the_indicators_make_up_the_estimate_in_each_formulation() {
    let discretization = discretize(mesh("lshape:3"), "2,2,3");
    let estimates = [Formulation::Mixed, Formulation::Hybrid, Formulation::FirstOrder].map(|formulation| {
        let solution = solve(&discretization, LOAD, 0.5, ESTIMATE().formulation(formulation));
        let (indicators, mesh) = (solution.indicators().unwrap(), solution.mesh());
        let largest =
            (0..mesh.cell_count()).max_by(|&a, &b| indicators[a].total_cmp(&indicators[b])).unwrap();
        assert!(mesh.cell_vertices(largest).any(|vertex| mesh.vertex(vertex) == [0.0, 0.0]));
        let estimate = solution.report().estimate.unwrap();
        assert_close(
            &[indicators.iter().map(|it| it * it).sum::<f64>().sqrt()],
            &[estimate],
            1e-12,
            formulation,
        );
        estimate
    });
    assert_close(&estimates, &[estimates[0]; 3], 1e-5, "formulations");
    assert!(solve(&discretization, LOAD, 0.5, Options::default()).indicators().is_none());
}

#[test]
fn a_plates_estimate_scales_with_its_units() {
    for (flags, expected) in [
        ("--load 1", 1.901e-4),
        ("--load 1e-6 --rigidity 1e-6", 1.901e-7),
        ("--load 1e-6 --eps 1e-3", 1.901e-7),
    ] {
        let report = solve_json(&format!("--mesh square:8 --plate --element 2 --estimate {flags}"), 0).0;
        assert_close(&[report["estimate"].as_f64().unwrap()], &[expected], 1e-3, flags);
    }
}
