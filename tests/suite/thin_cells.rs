//! Right answers on layer-adapted meshes, slivers and tiny cells, and refusals where there can be none.

use std::f64::consts::PI;

use bilap::{Discretization, Error, Formulation, Layers, Mesh, Norm, Options, Preset, Problem, Solver};

use crate::common::*;

/// Both iterative formulations, each also with the direct solver.
fn every_solver() -> Vec<Options> {
    let iterative = ITERATIVE.map(|formulation| Options::default().formulation(formulation));
    [iterative, iterative.map(|options| options.solver(Solver::Direct))].concat()
}

/// The figures of a solve by the robust multigrid, for which no factorization can stand in.
fn by_multigrid(discretization: &Discretization, load: &str, eps: f64, formulation: Formulation) -> [f64; 3] {
    let solution = solve(discretization, load, eps, tight(formulation).recipe(Preset::Robust));
    assert_multigrid(solution.report());
    figures(solution.report())
}

fn check_prototype_values(formulation: Formulation) {
    type Row = (String, Option<Layers>, String, f64, String, f64, f64, f64);
    let mut reader = csv::Reader::from_path(data("thin-values.csv")).unwrap();
    let rows: Vec<Row> = reader.deserialize().map(Result::unwrap).collect();
    assert_eq!(rows.len(), 25);
    for row @ (name, layers, element, eps, load, compliance, gradient, hessian) in &rows {
        let mesh = match layers {
            Some(layers) => layer_mesh(&divisions(name), *layers, *eps, element),
            None => mesh(&format!("meshes/{name}")),
        };
        let (discretization, expected) = (discretize(mesh, element), [*compliance, *gradient, *hessian]);
        let report = solve(&discretization, load, *eps, tight(formulation)).report().clone();
        // Element 0,1,1 does not converge in a layer, so its last figure is withheld there.
        let given = if element == "0,1,1" && *eps < 1e-2 { 2 } else { 3 };
        assert_close(&figures(&report)[..given], &expected[..given], 1e-6, row);
        assert_eq!(report.hessian_norm.is_nan(), given == 2);
        if !["metric-50.msh", "short-edge-1e-6.msh", "point-graded-1e-7.msh"].contains(&name.as_str()) {
            assert_multigrid(&report);
        } else if name.starts_with("point") {
            assert_close(&by_multigrid(&discretization, load, *eps, formulation), &expected, 1e-6, row);
        }
    }
}

#[test]
fn the_mixed_method_gives_the_prototypes_values() {
    check_prototype_values(Formulation::Mixed);
}

#[test]
fn the_hybrid_form_gives_the_prototypes_values() {
    check_prototype_values(Formulation::Hybrid);
}

#[test]
fn sigma_on_the_boundary_is_right_however_thin_the_layer() {
    // ε ∂ₓₓu = π at the middle of a side. The discrete value is near that, and has a limit as ε → 0.
    for (element, error) in [("1,1,1", 0.4), ("1,1,2", 0.4), ("3,3,3", 0.2)] {
        let scaled_hessian = |eps: f64, options: &Options| {
            let discretization = discretize(layer_mesh(&[8, 8], Layers::Shishkin, eps, element), element);
            let solution = discretization.solve(&Problem::boundary_layer(), eps, options).unwrap();
            assert!(solution.report().converged);
            eps * solution.at(&[0.0, 0.45]).unwrap().hessian[0][0] / (0.45 * PI).sin()
        };
        let limit = scaled_hessian(1e-7, &tight(Formulation::Hybrid));
        assert_close(&[limit], &[PI], error, element);
        for (eps, options) in
            [1e-8, 1e-10].into_iter().flat_map(|eps| every_solver().into_iter().map(move |one| (eps, one)))
        {
            assert_close(&[scaled_hessian(eps, &options)], &[limit], 2e-5, (element, eps, options));
        }
    }
}

#[test]
fn a_tilted_layer_mesh_gives_what_an_upright_one_does() {
    for (divisions, element) in [(&[8, 8][..], "1,2,2"), (&[8, 8], "2,2,3"), (&[4, 4, 4], "1,1,2")] {
        let (dim, eps) = (divisions.len(), 1e-8);
        let upright = layer_mesh(divisions, Layers::Shishkin, eps, element);
        let (mut coordinates, cells) = arrays(&upright);
        for point in coordinates.chunks_exact_mut(dim) {
            for axis in 1..dim {
                let (a, b) = (point[axis - 1], point[axis]);
                (point[axis - 1], point[axis]) = (0.6 * a - 0.8 * b, 0.8 * a + 0.6 * b);
            }
        }
        let tilted = discretize(Mesh::new(dim, &coordinates, &cells).unwrap(), element);
        let expected =
            figures(solve(&discretize(upright, element), "1", eps, tight(Formulation::Hybrid)).report());
        for formulation in ITERATIVE {
            let usual = solve(&tilted, "1", eps, tight(formulation));
            assert_multigrid(usual.report());
            for actual in [figures(usual.report()), by_multigrid(&tilted, "1", eps, formulation)] {
                assert_close(&actual, &expected, 1e-6, (element, formulation));
            }
        }
    }
}

#[test]
fn tiny_cells_change_nothing_that_small_ones_have_settled() {
    let pairs =
        [(graded_disk(1e-4), graded_disk(1e-8), 1e-6), (with_short_edge(1e-5), with_short_edge(2e-6), 1e-5)];
    for ((small, tiny, agreement), element) in
        pairs.iter().flat_map(|pair| ["1", "2,2,3"].map(|element| (pair, element)))
    {
        let (small, tiny) = (discretize(small.clone(), element), discretize(tiny.clone(), element));
        for eps in [1.0, 1e-2] {
            let expected = figures(solve(&small, LOAD, eps, tight(Formulation::Mixed)).report());
            for options in every_solver() {
                let actual = figures(solve(&tiny, LOAD, eps, options).report());
                assert_close(&actual, &expected, *agreement, (element, eps, options));
            }
        }
    }
}

#[test]
fn rounding_never_spoils_a_solve_in_silence() {
    let expected = figures(
        solve(&discretize(with_short_edge(1e-6), "2"), LOAD, 1.0, tight(Formulation::Mixed)).report(),
    );
    let robust = Options::default().recipe(Preset::Robust).formulation(Formulation::Hybrid);
    let others = [
        robust,
        Options::default().norm(Norm::Lifted),
        Options::default().formulation(Formulation::FirstOrder),
    ];
    let mut refusals = 0;
    for length in [1e-7, 1e-8, 1e-9, 1e-11] {
        let discretization = discretize(with_short_edge(length), "2");
        for options in every_solver().into_iter().chain(others) {
            let message = match discretization.solve(
                &Problem::load(LOAD).unwrap(),
                1.0,
                &options.max_iterations(200),
            ) {
                Ok(solution) if solution.report().converged => {
                    assert_close(&figures(solution.report()), &expected, 2e-5, (length, options));
                    continue;
                }
                Ok(solution) => solution.report().failure.clone().unwrap(),
                Err(Error::Rounding(message)) => message,
                Err(other) => panic!("{other}"),
            };
            assert!(message.contains("; "), "no remedy in: {message}");
            refusals += usize::from(message.contains("rounding") && message.contains(" at (0.5"));
        }
    }
    assert!((8..28).contains(&refusals), "{refusals}");
}

#[test]
fn the_balanced_error_falls_at_a_rate_that_does_not_depend_on_eps() {
    let error = |n: usize, element: &str, eps: f64| {
        let discretization = discretize(layer_mesh(&[n, n], Layers::Bakhvalov, eps, element), element);
        let solution =
            discretization.solve(&Problem::boundary_layer(), eps, &tight(Formulation::Hybrid)).unwrap();
        assert_eq!(solution.report().warnings.is_empty(), element != "0,1,1");
        solution.report().errors.unwrap().balanced.unwrap()
    };
    for (element, k) in [("1,1,1", 1.0), ("2,2,2", 2.0)] {
        let errors = [1e-5, 1e-9].map(|eps| [16, 32].map(|n| error(n, element, eps)));
        assert_close(&errors[0], &errors[1], 0.02, element);
        assert!((errors[1][0] / errors[1][1]).log2() > k - 0.15, "{element}: {errors:?}");
    }
    // Raviart–Thomas rows cannot vary across a thin cell, and miss the whole of ε^½ ‖∇²u‖₀ = π.
    assert!([16, 32].iter().all(|&n| (PI..PI + 0.5).contains(&error(n, "0,1,1", 1e-6))));
}

#[test]
fn the_boundary_layer_solution_is_the_one_that_is_documented() {
    let g = |t: &str| {
        format!(
            "(sin(pi*{t}) + pi*eps*(exp(-{t}/eps) + exp(({t}-1)/eps) - 1 - exp(-1/eps))/(1 - exp(-1/eps)))"
        )
    };
    let (written_out, discretization) =
        (Problem::exact(&(g("x") + "*" + &g("y"))).unwrap(), discretize(mesh("square:8"), "2"));
    for eps in [3.0, 0.05] {
        let [built_in, expected] = [&Problem::boundary_layer(), &written_out].map(|problem| {
            let solution = discretization.solve(problem, eps, &tight(Formulation::Mixed)).unwrap();
            [solution.report().compliance, solution.report().errors.unwrap().err1]
        });
        assert_close(&built_in, &expected, 1e-8, eps);
    }
}
