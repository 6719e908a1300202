//! Edge cases of the solve.

use bilap::{Blocks, Error, Formulation, Norm, Options, Problem, Solver};

use crate::common::*;

#[test]
fn every_solver_and_preconditioner_finds_the_same_solution() {
    for (element, formulation) in
        ["1", "2,2,3"].into_iter().flat_map(|element| ITERATIVE.map(|f| (element, f)))
    {
        let (discretization, options) =
            (discretize(mesh("lshape:7"), element), tight(formulation).max_iterations(20_000));
        let expected = figures(solve(&discretization, LOAD, 0.01, options.solver(Solver::Direct)).report());
        let blocks =
            [Blocks::Amg, Blocks::Exact, Blocks::None, Blocks::Jacobi, Blocks::Poisson, Blocks::Constants];
        for options in blocks
            .map(|blocks| options.blocks(blocks))
            .into_iter()
            .chain([Norm::Paper, Norm::Schur].map(|norm| options.norm(norm).solver(Solver::Minres)))
            .chain([Blocks::Exact, Blocks::Poisson].map(|blocks| options.norm(Norm::Schur).blocks(blocks)))
        {
            assert_close(
                &figures(solve(&discretization, LOAD, 0.01, options).report()),
                &expected,
                1e-7,
                options,
            );
        }
    }
}

#[test]
fn no_load_gives_no_solution() {
    for formulation in [Formulation::Mixed, Formulation::Hybrid, Formulation::FirstOrder] {
        let solution = solve(&discretize(mesh("square:12"), "2"), "0", 1e-3, tight(formulation));
        let report = solution.report();
        assert_eq!((figures(report), report.iterations, report.residual), ([0.0; 3], 0, 0.0));
    }
}

#[test]
fn the_size_of_the_load_does_not_matter() {
    let discretization = discretize(mesh("square:24"), "1");
    for (formulation, eps) in ITERATIVE.into_iter().flat_map(|f| [(f, 1.0), (f, 1e-10)]) {
        let options = Options::default().formulation(formulation);
        let unit = solve(&discretization, LOAD, eps, options).report().clone();
        for factor in [1e-20, 1e20] {
            let scaled =
                solve(&discretization, &format!("{factor:e} * ({LOAD})"), eps, options).report().clone();
            assert_eq!(scaled.iterations, unit.iterations);
            assert_close(
                &figures(&scaled),
                &[factor * factor * unit.compliance, factor * unit.gradient_norm, factor * unit.hessian_norm],
                1e-9,
                factor,
            );
        }
    }
    for load in ["1e-300", "1e300"] {
        assert!(matches!(
            discretization.solve(&Problem::load(load).unwrap(), 1.0, &Options::default()),
            Err(Error::Numerical(_))
        ));
    }
}

#[test]
fn eps_zero_is_the_poisson_problem() {
    // The solution x(1 − x)y(1 − y) is in the space, and its normal derivative is not zero.
    let discretization = discretize(mesh("square:6"), "4");
    for formulation in [Formulation::Mixed, Formulation::Hybrid, Formulation::FirstOrder] {
        let solution = solve(&discretization, "2*x*(1 - x) + 2*y*(1 - y)", 0.0, tight(formulation));
        let at = solution.at(&[0.0, 0.3]).unwrap();
        assert_close(
            &[solution.report().compliance, at.gradient[0], at.flux[0]],
            &[1.0 / 45.0, 0.21, -0.21],
            1e-9,
            formulation,
        );
        assert_eq!(at.sigma.concat(), [0.0; 4]);
    }
}

#[test]
fn a_large_eps_is_the_plate() {
    // Timoshenko's coefficient for the centre of a clamped square plate under a uniform load.
    let discretization = discretize(mesh("square:16"), "3");
    for formulation in [Formulation::Mixed, Formulation::Hybrid, Formulation::FirstOrder] {
        let solution = solve(&discretization, "1", 1e4, Options::default().formulation(formulation));
        assert_close(&[1e8 * solution.at(&[0.5, 0.5]).unwrap().u], &[1.26532e-3], 1e-4, formulation);
        assert!(solution.report().iterations <= 45);
    }
}

#[test]
fn the_smallest_meshes_work() {
    let triangle = bilap::Mesh::new(2, &[0.0, 0.0, 1.0, 0.0, 0.0, 1.0], &[0, 1, 2]).unwrap();
    for mesh in [mesh("square:1"), mesh("cube:1"), mesh("box4:1"), triangle] {
        for (element, eps) in
            (1..=2).flat_map(families).flat_map(|element| [(element.clone(), 1.0), (element, 0.0)])
        {
            if mesh.dim() == 4 && element != "1,1,1" {
                continue;
            }
            let discretization = discretize(mesh.clone(), &element);
            let expected =
                figures(solve(&discretization, "1", eps, Options::default().solver(Solver::Direct)).report());
            for formulation in ITERATIVE {
                assert_close(
                    &figures(solve(&discretization, "1", eps, tight(formulation)).report()),
                    &expected,
                    1e-8,
                    &element,
                );
            }
        }
    }
}

#[test]
fn the_hessian_is_right_at_the_default_tolerance_for_tiny_eps() {
    let discretization = discretize(mesh("square:32"), "1");
    let expected =
        solve(&discretization, LOAD, 1e-10, Options::default().solver(Solver::Direct)).report().hessian_norm;
    for formulation in ITERATIVE {
        let actual = solve(&discretization, LOAD, 1e-10, Options::default().formulation(formulation))
            .report()
            .hessian_norm;
        assert_close(&[actual], &[expected], 1e-6, formulation);
    }
}

#[test]
fn a_tolerance_below_rounding_stops_at_the_floor() {
    for formulation in ITERATIVE {
        let solution =
            solve(&discretize(mesh("square:24"), "3"), LOAD, 1.0, tight(formulation).tolerance(1e-16));
        let report = solution.report();
        assert!(
            report.limited_by_rounding && (1e-16..1e-8).contains(&report.residual) && report.iterations < 100,
            "{report:?}"
        );
    }
}

#[test]
fn the_hybrid_form_keeps_its_digits_on_a_fine_regular_mesh() {
    let discretization = discretize(mesh("square:64"), "3");
    let [mixed, hybrid] =
        ITERATIVE.map(|formulation| figures(solve(&discretization, "1", 1.0, tight(formulation)).report()));
    assert_close(&hybrid, &mixed, 5e-9, "rounding in the matrix");
}
