//! The paper's two variants: symmetric stress, and the Lagrange space.

use bilap::{Blocks, Formulation, Mesh, Model, Options, Problem, Solver, Space, Stress};

use crate::common::*;

/// A square of n × n boxes, each cut by both diagonals. Their centres are singular vertices.
fn criss_cross(n: usize) -> Mesh {
    let side = 2 * n + 1;
    let coordinates: Vec<f64> =
        (0..side * side).flat_map(|i| [i % side, i / side]).map(|i| i as f64 / (2 * n) as f64).collect();
    let cells = (0..n * n).flat_map(|i| {
        let centre = (2 * (i / n) + 1) * side + 2 * (i % n) + 1;
        let ring = [centre - side - 1, centre - side + 1, centre + side + 1, centre + side - 1];
        (0..4).flat_map(move |edge| [centre, ring[edge], ring[(edge + 1) % 4]])
    });
    Mesh::new(2, &coordinates, &cells.collect::<Vec<_>>()).unwrap()
}

#[test]
fn symmetric_stress_is_symmetric_and_converges_beside_singular_vertices() {
    let symmetric = |boundary| bounded(boundary).stress(Stress::Symmetric);
    for (boundary, exact) in
        [("clamped", "(sin(pi*x) * sin(pi*y))^2"), ("sliding supported:x==0", "sin(pi*x/2) * cos(pi*y)")]
    {
        for (eps, order) in [(1.0, 4.0), (1e-8, 3.0)] {
            let [coarse, fine] = [4, 8].map(|n| {
                let method = with_model(criss_cross(n), "3", symmetric(boundary));
                let solution =
                    method.solve(&Problem::exact(exact).unwrap(), eps, &tight(Formulation::Hybrid)).unwrap();
                let (report, hessian) = (solution.report(), solution.at(&[0.3, 0.45]).unwrap().hessian);
                assert!(
                    report.converged && report.warnings.is_empty() && hessian[0][1] == hessian[1][0],
                    "{report:?}"
                );
                report.errors.map(|errors| if eps == 1.0 { errors.err_sigma } else { errors.err1 }).unwrap()
            });
            assert!((coarse / fine).log2() > order - 0.2, "{boundary}, {eps}: {coarse} {fine}");
        }
    }
    // The cube has singular edges, and a quartic is found exactly.
    let quartic = Problem::exact("x^2*y*z + y^4").unwrap().with_exact_data().unwrap();
    let solution = with_model(mesh("cube:2"), "4", symmetric("clamped"))
        .solve(&quartic, 1.0, &tight(Formulation::Hybrid))
        .unwrap();
    assert!(solution.report().converged && solution.report().errors.unwrap().err1 < 1e-7);
}

#[test]
fn lagrange_elements_lose_an_order_at_large_eps_only() {
    let err1 = |n: usize, k: usize, eps: f64| {
        let method =
            with_model(Mesh::square(n).unwrap(), &k.to_string(), Model::default().space(Space::Lagrange));
        let report = method.solve(&Problem::smooth(), eps, &Options::default()).unwrap().report().clone();
        assert!(report.converged && report.unknowns.u == (k * n - 1).pow(2));
        report.errors.unwrap().err1
    };
    assert_close(&[8, 16, 32].map(|n| err1(n, 1, 1.0)), &[18.4, 18.7, 18.8], 3e-3, "the prototype");
    for (k, eps) in [2, 3].into_iter().flat_map(|k| [(k, 1.0), (k, 1e-6)]) {
        let rate = (err1(12, k, eps) / err1(24, k, eps)).log2();
        assert!((rate - (k as f64 - eps)).abs() < 0.3, "{k}, {eps}: {rate}");
    }
}

#[test]
fn lagrange_elements_take_plates_other_edges_and_three_dimensions() {
    for name in ["square:8", "cube:3"] {
        let model = bounded("supported sliding:top").plate(true);
        let virtual_element =
            solve(&with_model(mesh(name), "3", model.clone()), LOAD, 1.0, Options::default());
        let method = with_model(mesh(name), "3", model.space(Space::Lagrange));
        for options in [Options::default(), Options::default().solver(Solver::Minres).blocks(Blocks::Exact)] {
            assert_close(
                &figures(solve(&method, LOAD, 1.0, options).report()),
                &figures(virtual_element.report()),
                2e-2,
                name,
            );
        }
    }
}
