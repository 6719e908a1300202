//! Without a tolerance, the errors stand to two digits. With one that shows in them, there is a warning.

use std::ops::ControlFlow;

use bilap::{Errors, Formulation, Options, Problem, Stage};

use crate::common::*;

fn all(errors: Option<Errors>) -> Vec<f64> {
    errors
        .iter()
        .flat_map(|errors| [errors.err1, errors.err_sigma, errors.err_u, errors.err3, errors.l2])
        .collect()
}

#[test]
fn high_order_errors_are_those_of_a_tight_solve() {
    let (method, problem) = (discretize(mesh("square:8"), "7"), Problem::smooth());
    for formulation in ITERATIVE {
        let options = Options::default().formulation(formulation);
        let system = |options: Options| method.system(1.0, &options).unwrap();
        let mut steps = 0;
        let count = |stage| {
            steps += usize::from(matches!(stage, Stage::Iterating { .. } | Stage::IteratingForSigma));
            ControlFlow::Continue(())
        };
        let settled = system(options).solve_watched(&problem, count).unwrap().report().clone();
        let [loose, tight] =
            [1e-8, 1e-13].map(|tol| system(options.tolerance(tol)).solve(&problem).unwrap().report().clone());
        assert_close(&all(settled.errors), &all(tight.errors), 5e-3, formulation);
        assert!(settled.converged && settled.warnings.is_empty() && tight.warnings.is_empty());
        assert_eq!((settled.iterations, settled.total_iterations), (loose.iterations, steps));
        assert!(
            loose.total_iterations < steps && loose.errors.unwrap().err1 > 1.05 * tight.errors.unwrap().err1
        );
        assert!(loose.warnings[0].contains("the tolerance 1e-8 shows in the errors"));
    }
}

#[test]
fn estimates_stand_too() {
    let (method, options) =
        (discretize(mesh("square:4"), "7"), Options::default().formulation(Formulation::Hybrid));
    let problem = Problem::exact("exp(x)*sin(3*y)").unwrap().with_exact_data().unwrap();
    let report = method.solve(&problem, 1.0, &options.double_mesh(true)).unwrap().report().clone();
    assert_close(&all(report.estimates)[..1], &all(report.errors)[..1], 0.1, "the estimate");
}

#[test]
fn errors_that_stand_already_cost_no_step() {
    let method = discretize(mesh("square:16"), "2");
    let [unset, given] = [Options::default(), Options::default().tolerance(1e-8)]
        .map(|options| method.solve(&Problem::smooth(), 1.0, &options).unwrap().report().clone());
    assert_eq!((unset.total_iterations, unset.errors), (given.total_iterations, given.errors));
    assert!(given.warnings.is_empty());
}

#[test]
fn the_caller_can_stop_the_further_steps() {
    let (method, mut has_measured) = (discretize(mesh("square:8"), "7"), false);
    let watch = |stage| {
        let stops = has_measured && stage == Stage::IteratingForSigma;
        has_measured |= stage == Stage::Recovering;
        if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let options = Options::default().formulation(Formulation::Hybrid);
    let solution = method.solve_watched(&Problem::smooth(), 1.0, &options, watch).unwrap();
    assert!(solution.report().failure.as_ref().unwrap().contains("stopped by the caller"));
}
