//! Estimates of the errors from a second mesh.

use bilap::{Discretization, Errors, Formulation, Layers, Options, Problem, Report};

use crate::common::*;

fn report(method: &Discretization, problem: &Problem, eps: f64, formulation: Formulation) -> Report {
    let options = Options::default().formulation(formulation).double_mesh(true);
    method.solve(problem, eps, &options).unwrap().report().clone()
}

fn measures(errors: Option<Errors>) -> [f64; 6] {
    let Errors { err1, err_sigma, err_u, err3, l2, balanced, .. } = errors.unwrap();
    [err1, err_sigma, err_u, err3, l2, balanced.unwrap()]
}

#[test]
fn on_the_boundary_layer_problem_the_estimates_are_within_half_of_the_errors() {
    for (layers, element, eps) in [
        (Layers::Shishkin, "1", 1e-2),
        (Layers::Shishkin, "1", 1e-6),
        (Layers::Bakhvalov, "1,1,2", 1e-4),
        (Layers::Bakhvalov, "2", 1e-8),
    ] {
        let method = discretize(layer_mesh(&[16, 16], layers, eps, element), element);
        let report = report(&method, &Problem::boundary_layer(), eps, Formulation::Hybrid);
        assert_close(&measures(report.estimates), &measures(report.errors), 0.5, (layers, element, eps));
        assert_eq!(report.warnings, [""; 0]);
    }
}

#[test]
fn every_formulation_has_the_same_estimates_in_two_and_three_dimensions() {
    for (name, element) in [("square:6", "2"), ("cube:3", "1")] {
        let method = discretize(mesh(name), element);
        let [mixed, hybrid] =
            ITERATIVE.map(|formulation| report(&method, &Problem::smooth(), 0.1, formulation));
        assert_close(&measures(mixed.estimates), &measures(hybrid.estimates), 1e-5, name);
        assert_close(&measures(mixed.estimates), &measures(mixed.errors), 0.5, name);
    }
}

#[test]
fn a_layer_that_neither_mesh_resolves_is_warned_of() {
    let report =
        report(&discretize(mesh("square:8"), "1"), &Problem::load("1").unwrap(), 1e-5, Formulation::Mixed);
    assert!(report.errors.is_none() && report.warnings[0].contains("neither mesh resolves"));
}

#[test]
fn a_study_without_an_exact_solution_has_rates_of_the_estimates() {
    let folder = folder_with(
        "mesh = 'meshes.msh'\nrefine = [0, 1]\nboundary = 'supported; clamped:hole'\nload = '1'\neps = 0.5\ndouble_mesh = true\nmeasures = 'l2'",
    );
    std::fs::copy(data("meshes/named-parts.msh"), folder.path().join("meshes.msh")).unwrap();
    run(folder.path(), "study s.toml --out out", 0);
    let rate: f64 = markdown_table(folder.path(), "The double-mesh estimate")[1][3].parse().unwrap();
    assert_close(
        &[rate],
        &[rows(&folder.path().join("out"))[1]["rate_estimate_l2"].parse().unwrap()],
        1e-2,
        "rate",
    );
    assert!((1.5..2.5).contains(&rate), "{rate}");
}
