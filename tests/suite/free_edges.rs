//! Free edges and Poisson's ratio.

use bilap::{Discretization, Formulation, Model, Options, Preset, Problem, Request, Solver};

use crate::common::*;

#[test]
fn both_forms_give_the_prototypes_values() {
    let rows = csv_rows(&data("plate-values.csv"));
    assert_eq!(rows.len(), 22);
    for row in rows {
        let figures_of = ["compliance", "gradient_norm", "hessian_norm"];
        let request = Request::new(
            row.iter().filter(|(name, value)| !value.is_empty() && !figures_of.contains(&&name[..])),
        )
        .unwrap();
        let method =
            Discretization::with_model(request.mesh().unwrap(), request.element(), request.model()).unwrap();
        for formulation in ITERATIVE {
            for options in [Options::default(), Options::default().solver(Solver::Direct)] {
                let solution = solve(&method, &row["load"], request.eps(), options.formulation(formulation));
                assert_close(
                    &figures(solution.report()),
                    &figures_of.map(|name| row[name].parse().unwrap()),
                    1e-6,
                    &row,
                );
            }
        }
    }
}

#[test]
fn a_plate_with_two_free_sides_has_levys_deflection() {
    let model = bounded("free supported:left supported:right").plate(true).poisson(0.3);
    let solution = solve(&with_model(mesh("square:8"), "3", model), "1", 1.0, Options::default());
    assert_close(&[solution.at(&[0.5, 0.5]).unwrap().u], &[0.013_093_68], 1e-5, "");
}

#[test]
fn smooth_solutions_converge_at_the_proven_rates_and_are_estimated() {
    let problem = Problem::exact("exp(x) * sin(2*y + 1)").unwrap().with_exact_data().unwrap();
    let model = bounded("free clamped:left sliding:top")
        .poisson(0.3)
        .rigidity(2.0.into())
        .tension(3.0.into())
        .foundation(20.0.into());
    let planar = [1, 2, 3].into_iter().flat_map(families).map(|element| (["square:4", "square:8"], element));
    for (meshes, element) in
        planar.chain(["0,1,1", "2,2,2"].map(|element| (["cube:2", "cube:4"], element.to_owned())))
    {
        let methods = meshes.map(|name| with_model(mesh(name), &element, model.clone()));
        for (eps, formulation) in [1.0, 1e-6].into_iter().zip(ITERATIVE).chain([(0.1, Formulation::Hybrid)]) {
            let options = Options::default().formulation(formulation).estimate(true);
            let [coarse, fine] = methods
                .each_ref()
                .map(|method| method.solve(&problem, eps, &options).unwrap().report().clone());
            let errors = [&coarse, &fine].map(|report| report.errors.unwrap().energy.unwrap());
            let (rate, share) = ((errors[0] / errors[1]).log2(), fine.estimate.unwrap() / errors[1]);
            assert!(rate > fine.element[1] as f64 - 0.25, "{element} {meshes:?} at {eps}: {rate}");
            assert!(
                (0.5..4.0).contains(&share) && fine.warnings.is_empty(),
                "{element} at {eps}: {share} {:?}",
                fine.warnings
            );
        }
    }
}

#[test]
fn a_force_at_a_free_corner_twists_the_plate_purely() {
    let model = bounded("free supported:left supported:bottom").plate(true).poisson(0.25);
    let problem = Problem::load("0").unwrap().with_point_load(&[1.0, 1.0], 1.0).unwrap();
    let solution =
        with_model(mesh("square:3"), "2,2,3", model).solve(&problem, 1.0, &Options::default()).unwrap();
    assert_close(&[solution.at(&[0.3, 0.8]).unwrap().u], &[0.3 * 0.8 / (2.0 * (1.0 - 0.25))], 1e-3, "");
}

#[test]
fn an_exact_solution_that_breaks_kirchhoffs_conditions_is_told() {
    let warnings = |boundary: &str, poisson: f64, exact: &str| {
        let method = with_model(mesh("square:3"), "2", bounded(boundary).plate(true).poisson(poisson));
        remarks(method.solve(&Problem::exact(exact).unwrap(), 1.0, &Options::default()))
    };
    assert_eq!(warnings("free clamped:left", 0.0, "x^2 * (x^2 - 4*x + 6)"), "");
    assert!(warnings("free clamped:left", 0.3, "x^2 * (x^2 - 4*x + 6)").contains("bending moment"));
    assert!(warnings("free clamped:left", 0.0, "x^2 * (3 - x)").contains("effective shear"));
    assert!(warnings("free supported:left supported:bottom", 0.3, "x*y").contains("corner force"));
}

#[test]
fn a_rigid_motion_is_refused_by_name() {
    let outcome = |model: Model| {
        with_model(mesh("square:3"), "1", model).solve(&Problem::load("1").unwrap(), 1.0, &Options::default())
    };
    for (model, words) in [
        (bounded("free"), "can translate rigidly"),
        (bounded("free").plate(true), "any multiple of x or y"),
        (bounded("free supported:right").plate(true), "any multiple of x - 1 "),
    ] {
        let refusal = outcome(model).err().unwrap().to_string();
        assert!(refusal.contains(words), "{refusal}");
    }
    // A foundation carries a uniform load without bending.
    let afloat = outcome(bounded("free").plate(true).foundation(4.0.into())).unwrap();
    assert_close(&[afloat.at(&[0.2, 0.9]).unwrap().u], &[0.25], 1e-7, "");
    assert!(outcome(bounded("free supported:right")).unwrap().report().converged);
}

#[test]
fn the_robust_preconditioner_keeps_its_bounds() {
    for (name, element, poisson) in
        [("square:24", "0,1,1", 0.49), ("square:16", "2,2,3", 0.0), ("cube:3", "1,1,1", 0.49)]
    {
        let method = with_model(mesh(name), element, bounded("free clamped:left").poisson(poisson));
        for eps in [1.0, 0.03, 1e-8] {
            for (formulation, bound) in ITERATIVE.into_iter().zip([27 + 5, 11]) {
                let solution = solve(
                    &method,
                    LOAD,
                    eps,
                    Options::default().formulation(formulation).recipe(Preset::Robust),
                );
                assert_multigrid(solution.report());
                let count = if formulation == Formulation::Mixed {
                    solution.report().total_iterations
                } else {
                    solution.report().iterations
                };
                assert!(count <= bound, "{name} at {eps}: {count}");
            }
        }
    }
}

#[test]
fn adaptivity_keeps_the_free_edges() {
    let model = bounded("free supported:left supported:right").plate(true).poisson(0.3);
    let solution =
        solve(&with_model(mesh("square:2"), "2,2,3", model), "1", 1.0, Options::default().adapt(3e-3));
    assert!(solution.report().adaptation.len() > 2);
    assert_close(&[solution.at(&[0.5, 0.5]).unwrap().u_lifted.unwrap()], &[0.013_093_68], 1e-4, "");
}
