//! Loads and errors with layers far thinner than a cell, and loads that no quadrature resolves.

use std::f64::consts::PI;

use bilap::{Formulation, Layers, Mesh, Options, Problem, Report};

use crate::common::*;

fn report(mesh: Mesh, problem: &Problem, eps: f64) -> Report {
    let options = Options::default().formulation(Formulation::Hybrid);
    discretize(mesh, "1").solve(problem, eps, &options).unwrap().report().clone()
}

/// With element 2,2,2 the load vector holds the integral over each cell.
fn integral(mesh: Mesh, load: &str, eps: f64) -> f64 {
    discretize(mesh, "2").load_vector(&Problem::load(load).unwrap(), eps).unwrap().iter().sum()
}

#[test]
fn the_error_in_sigma_sees_an_unresolved_layer() {
    // Each of the 2d sides adds π²ε / 2^d to the square.
    for (name, eps, factor) in
        [("square:32", 1e-6, 1.0), ("square:8", 1e-12, 1.0), ("cube:3", 1e-8, 0.75_f64.sqrt())]
    {
        let report = report(mesh(name), &Problem::boundary_layer(), eps);
        assert_close(&[report.errors.unwrap().err_sigma], &[factor * PI * eps.sqrt()], 1e-3, name);
        assert_eq!(report.warnings, [""; 0]);
    }
}

#[test]
fn loads_in_layers_of_any_width_are_integrated() {
    let perturbed = |name| mesh(name).perturbed(0.3, 1).unwrap();
    for width in [0.03, 0.015, 1e-2, 2e-3, 1e-4, 1e-7, 1e-10] {
        let cases = [
            (perturbed("square:5"), "exp(-x/eps)/eps"),
            (perturbed("square:5"), "2*y * (1-x)/eps * exp((x-1)/eps)/eps"),
            (perturbed("square:5"), "exp(-(x + 1-y)/eps)/eps^2"),
            (perturbed("square:4"), "(exp(-x/eps)/eps + exp(-(x+y)/eps)/eps^2) / 2"),
            (mesh("square:1"), "exp(-(y/eps)^2) * 2/sqrt(pi)/eps"),
            (Mesh::layer_adapted(&[8, 8], Layers::Shishkin, width, 1.0).unwrap(), "exp(-y/eps)/eps"),
            (perturbed("cube:2"), "exp((z-1)/eps)/eps"),
            (perturbed("cube:2"), "exp(-(x+z)/eps)/eps^2"),
            (mesh("cube:1"), "exp(-(x + 1-y + z)/eps)/eps^3"),
        ];
        for (mesh, load) in cases {
            let accuracy = if mesh.dim() == 3 { 2e-3 } else { 2e-4 };
            assert_close(&[integral(mesh, load, width)], &[1.0], accuracy, (load, width));
        }
    }
}

#[test]
fn a_singular_load_is_integrated() {
    let expected = 8.0 * 0.5 * 1_f64.asinh();
    assert_close(
        &[integral(mesh("square:4"), "1/sqrt((x-0.5)^2 + (y-0.5)^2)", 1.0)],
        &[expected],
        1e-5,
        "1/r",
    );
}

#[test]
fn a_load_that_is_not_resolved_is_refused() {
    let warnings = |name, load: &str| {
        remarks(discretize(mesh(name), "1").solve(&Problem::load(load).unwrap(), 0.1, &Options::default()))
    };
    for width in [3e-3, 1e-4, 1e-8] {
        for (x, y) in [(0.5, 0.5), (0.3, 0.41), (0.04, 0.93), (0.3, 0.3)] {
            let peak = format!("exp(-((x-{x})^2 + (y-{y})^2)/{width}^2)/{width}^2");
            for load in [format!("1 + {peak}"), peak] {
                // A peak at a vertex is integrated.
                let expected =
                    if x == 0.5 { "" } else { "refused: " }.to_owned() + "the mesh does not resolve the load";
                assert!(warnings("square:8", &load).starts_with(&expected), "{load}");
            }
        }
    }
    for (name, load) in [
        ("square:8", "sin(300*x)"),
        ("square:8", "sin(250*x + 170*y)"),
        ("square:5", "1 + sin(411*y)"),
        ("square:8", "1 + 1e5*exp(-((x + y/3 - 0.6)/1e-5)^2)"),
        ("cube:3", "exp(-1e6*((x-0.3)^2 + (y-0.4)^2 + (z-0.45)^2))"),
    ] {
        assert!(warnings(name, load).starts_with("refused: the mesh does not resolve the load"), "{load}");
    }
    for load in ["1 + exp((x-1)/1e-18)/1e-18", "1/x", "1/((x-0.5)^2 + (y-0.5)^2)"] {
        assert!(
            warnings("square:8", load).starts_with("refused: the load has a layer or a singularity"),
            "{load}"
        );
    }
    let report = report(mesh("square:4"), &Problem::boundary_layer(), 1e-16);
    let errors = report.errors.unwrap();
    assert!(report.warnings.concat().contains("too sharp") && errors.err_sigma.is_nan() && errors.l2 < 0.1);
}

#[test]
fn a_load_that_is_resolved_gets_none() {
    for (name, load) in [
        ("square:2", "sin(pi*x) * sin(2*pi*y)"),
        ("square:8", "0"),
        ("square:8", "log(x) + 1/sqrt(1 - y)"),
        ("square:32", "1/sqrt((x-0.513)^2 + (y-0.471)^2)"),
        ("square:8", "1 + 100*(abs(x-0.51)<1e-4)*(abs(y-0.53)<1e-4)"),
        ("square:8", "abs(x - 0.3) + sign(y - 0.5)"),
        ("square:64", "sign(0.1 - (x-0.5)^2 - (y-0.5)^2)"),
        ("square:16", "exp(-((x-0.3)^2 + (y-0.4)^2)/0.03^2)"),
        ("square:8", "1 + exp(-x/1e-6)/1e-6"),
        ("meshes/disk.msh", "sqrt(abs(1 - x^2 - y^2))"),
        ("cube:2", "exp(x*y*z) / (0.1 + x)"),
    ] {
        assert_eq!(report(mesh(name), &Problem::load(load).unwrap(), 0.1).warnings, [""; 0], "{load}");
    }
    // In these cells the load is the rounding that is left of two terms of size 1/ε.
    let thin = Mesh::layer_adapted(&[16, 16], Layers::Bakhvalov, 1e-10, 3.0).unwrap();
    assert_eq!(report(thin, &Problem::boundary_layer(), 1e-10).warnings, [""; 0]);
}
