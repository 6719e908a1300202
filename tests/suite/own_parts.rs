//! Systems that are kept, and the caller's own preconditioners, recipes, closures and callbacks.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

use bilap::amg::{Coarsening, Multigrid, Parameters};
use bilap::linalg::{Identity, Krylov, Operator, SparseMatrix};
use bilap::{
    Blocks, CoarseSpace, Discretization, Error, Formulation, Layers, Norm, Options, OwnPart, Problem, Recipe,
    Relaxation, Report, Seconds, Solver, Stage, System,
};
use nalgebra::{DMatrix, DVector};
use nalgebra_sparse::factorization::CscCholesky;
use nalgebra_sparse::{CscMatrix, CsrMatrix};

use crate::common::*;

struct Map<F>(usize, F);

impl<F: Fn(&[f64], &mut [f64]) + Sync> Operator for Map<F> {
    fn dim(&self) -> usize {
        self.0
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.1(x, y);
    }
}

fn dense(matrix: &SparseMatrix) -> DMatrix<f64> {
    let mut dense = DMatrix::zeros(matrix.nrows(), matrix.ncols());
    matrix.triplets().for_each(|(i, j, value)| dense[(i, j)] = value);
    dense
}

fn exact_inverse(matrix: &SparseMatrix) -> impl Operator + use<> {
    let factors = CscCholesky::factor(&CscMatrix::from(&CsrMatrix::from(matrix))).unwrap();
    Map(matrix.nrows(), move |x: &[f64], y: &mut [f64]| {
        y.copy_from_slice(factors.solve(&DVector::from_column_slice(x)).as_slice());
    })
}

fn report(system: bilap::Result<System>) -> Report {
    system.unwrap().solve(&Problem::load(LOAD).unwrap()).unwrap().report().clone()
}

fn untimed(report: &Report) -> Report {
    let mut report = report.clone();
    report.seconds = Seconds::default();
    report
}

#[test]
fn a_kept_system_gives_what_single_solves_give() {
    let meshes = [(mesh("lshape:6"), 0.1), (layer_mesh(&[16, 16], Layers::Shishkin, 1e-5, "1"), 1e-5)];
    for (mesh, eps) in meshes {
        let discretization = discretize(mesh, "1,1,2");
        let mut all = vec![Options::default().formulation(Formulation::FirstOrder)];
        for options in ITERATIVE.map(|formulation| Options::default().formulation(formulation)) {
            all.extend([options, options.solver(Solver::Direct)]);
        }
        for options in all {
            let system = discretization.system(eps, &options).unwrap();
            for problem in [Problem::smooth(), Problem::load("0").unwrap(), Problem::load(LOAD).unwrap()] {
                let [kept, single] = [system.solve(&problem), discretization.solve(&problem, eps, &options)];
                assert_eq!(untimed(kept.unwrap().report()), untimed(single.unwrap().report()));
            }
        }
    }
}

#[test]
fn a_system_is_set_up_once_and_serves_many_threads() {
    let (discretization, setups) = (discretize(mesh("square:16"), "1"), AtomicUsize::new(0));
    let count = |level: usize, _: &SparseMatrix| {
        setups.fetch_add(usize::from(level == 0), Ordering::Relaxed);
        None
    };
    let system = discretization.system(1.0, &Options::default()).unwrap().with_smoothers(count).unwrap();
    let compliance =
        |scale: f64| system.solve(&Problem::load_fn(move |[_, _]| scale)).unwrap().report().compliance;
    let unit = compliance(1.0);
    std::thread::scope(|scope| {
        for scale in [2.0, 3.0, -4.0] {
            scope.spawn(move || assert_close(&[compliance(scale)], &[scale * scale * unit], 1e-9, scale));
        }
    });
    assert_eq!(setups.load(Ordering::Relaxed), 1);
}

#[test]
fn our_own_multigrid_given_back_takes_the_same_iterations() {
    let (discretization, eps, options) =
        (discretize(mesh("square:24"), "2"), 0.1, Options::default().norm(Norm::Lifted));
    let matrix = discretization.norm_matrix(eps, Norm::Lifted).unwrap();
    let multigrid = discretization.multigrid(&matrix, eps).unwrap();
    let halved = Map(matrix.nrows(), |x: &[f64], y: &mut [f64]| {
        multigrid.apply(x, y);
        y.iter_mut().for_each(|y| *y /= 2.0);
    });
    let system = || discretization.system(eps, &options).unwrap();
    let [own, given, same_recipe] =
        [Ok(system()), system().with_norm_inverse(&halved), system().with_recipe(system().recipe())]
            .map(report);
    assert!(
        given.converged
            && given.multigrid.is_none()
            && given.choices.iter().any(|it| it.contains("given by the caller"))
    );
    assert_eq!(given.preconditioner.own, [OwnPart::NormInverse]);
    assert_eq!([&given.residual_history, &same_recipe.residual_history], [&own.residual_history; 2]);
}

#[test]
fn exact_inverses_have_the_spectrum_that_theory_gives() {
    let (discretization, eps) = (discretize(mesh("lshape:2"), "2,2,3"), 0.3);
    let options = Options::default().spectrum(true);
    let mass = exact_inverse(discretization.matrices().unwrap().m);
    let hybrid = exact_inverse(discretization.hybrid_system(eps).unwrap().matrix());
    let norm = exact_inverse(&discretization.norm_matrix(eps, Norm::Paper).unwrap());
    let system = |options| discretization.system(eps, &options).unwrap();
    let [cg, schur, paper] = [
        system(options.formulation(Formulation::Hybrid)).with_hybrid_inverse(&hybrid),
        system(options.norm(Norm::Schur)).with_mass_inverse(&mass).unwrap().with_hybrid_inverse(&hybrid),
        system(options.norm(Norm::Paper)).with_norm_inverse(&norm).unwrap().with_mass_inverse(&mass),
    ]
    .map(report);
    assert_eq!(cg.iterations, 1);
    for report in [&cg, &schur, &paper] {
        let spectrum = report.spectrum.as_ref().unwrap();
        assert_close(
            &[spectrum.norm_condition, spectrum.mass_condition.unwrap_or(1.0)],
            &[1.0; 2],
            1e-6,
            report,
        );
        assert_close(&figures(report), &figures(&cg), 1e-6, report);
        assert!(report.converged);
    }
    let [low, high] = schur.spectrum.unwrap().positive.unwrap();
    assert!(low > 1.0 - 1e-6 && high < 1.25, "{low} to {high}");
}

#[test]
fn the_saddle_point_operator_is_made_of_the_matrices() {
    for mesh in [mesh("cube:1"), layer_mesh(&[4, 4], Layers::Shishkin, 1e-3, "1")] {
        let (discretization, eps) = (discretize(mesh, "1,2,2"), 0.3);
        let (matrices, system) =
            (discretization.matrices().unwrap(), discretization.saddle_point(eps).unwrap());
        let [m, b, c] = [matrices.m, matrices.b, matrices.c].map(dense);
        let (x, mut image) =
            (DVector::from_fn(system.dim(), |i, _| (i as f64).sin()), vec![0.0; system.dim()]);
        system.apply(x.as_slice(), &mut image);
        let (sigma, u) = (x.rows(0, m.nrows()), x.rows(m.nrows(), c.nrows()));
        let expected =
            [(&m * sigma + eps * b.transpose() * u).as_slice(), (eps * &b * sigma - &c * u).as_slice()]
                .concat();
        let (image, expected) = (DVector::from_vec(image), DVector::from_vec(expected));
        assert!((image - &expected).amax() < 1e-12 * expected.amax());
        assert!(matrices.m.diagonal().iter().all(|entry| (entry - 1.0).abs() < 1e-9));
        assert_eq!(matrices.b.diagonal(), (0..b.nrows()).map(|i| b[(i, i)]).collect::<Vec<_>>());
    }
}

#[test]
fn an_unsound_preconditioner_does_not_pass() {
    let (discretization, eps, problem) =
        (discretize(mesh("square:6"), "1"), 0.1, Problem::load(LOAD).unwrap());
    let (matrices, hybrid) = (discretization.matrices().unwrap(), discretization.hybrid_system(eps).unwrap());
    type Flaw = fn(&[f64], &mut [f64]);
    let flaws: [Flaw; 5] = [
        // Singular, zero, negative, unsymmetric, and not finite.
        |x, y| (0..x.len()).for_each(|i| y[i] = if i % 2 == 0 { x[i] } else { 0.0 }),
        |_, y| y.fill(0.0),
        |x, y| (0..x.len()).for_each(|i| y[i] = -1e6 * x[i]),
        |x, y| {
            (0..x.len())
                .for_each(|i| y[i] = x[i] + 50.0 * (x[(i + 1) % x.len()] - x[(i + x.len() - 1) % x.len()]))
        },
        |_, y| y.fill(f64::NAN),
    ];
    for (index, flaw) in flaws.into_iter().enumerate() {
        let [mass, norm, faces] =
            [matrices.m, matrices.c, hybrid.matrix()].map(|matrix| Map(matrix.nrows(), flaw));
        let system =
            |formulation| discretization.system(eps, &Options::default().formulation(formulation)).unwrap();
        for system in [
            system(Formulation::Mixed).with_mass_inverse(&mass),
            system(Formulation::Mixed).with_norm_inverse(&norm),
            system(Formulation::Hybrid).with_hybrid_inverse(&faces),
        ] {
            let cause = match system.unwrap().solve(&problem) {
                Ok(solution) => {
                    solution.report().failure.clone().unwrap_or_else(|| panic!("flaw {index} passes"))
                }
                Err(error) => error.to_string(),
            };
            assert!(cause.contains("preconditioner") && !cause.contains("rounding"), "flaw {index}: {cause}");
        }
    }
}

#[test]
fn an_inverse_of_a_spoilt_stored_matrix_gives_no_wrong_answer() {
    let (mut solved, mut refused) = (0, 0);
    for mesh in [
        with_short_edge(1e-5),
        with_short_edge(1e-7),
        graded_disk(1e-6),
        graded_disk(1e-7),
        graded_disk(1e-9),
    ] {
        let discretization = discretize(mesh, "0,1,1");
        assert!(discretization.rounding_warning(1.0).is_some());
        let right = figures(&report(discretization.system(1.0, &tight(Formulation::Mixed))));
        // Rounding can leave the matrix indefinite, so its diagonal is raised by as much again.
        let hybrid = discretization.hybrid_system(1.0).unwrap();
        let (size, entries) = (hybrid.matrix().nrows(), hybrid.matrix().triplets());
        let raised = entries.map(|(i, j, value)| (i, j, if i == j { value * (1.0 + 2e-15) } else { value }));
        let inverse = exact_inverse(&SparseMatrix::from_triplets(size, size, raised).unwrap());
        for formulation in ITERATIVE {
            let options = Options::default().formulation(formulation).norm(Norm::Schur).max_iterations(100);
            let system = || discretization.system(1.0, &options).unwrap();
            for system in [system().with_hybrid_inverse(&inverse), system().with_recipe(Recipe::STARS)] {
                match system.unwrap().solve(&Problem::load(LOAD).unwrap()) {
                    Ok(solution) if solution.report().converged => {
                        assert_close(&figures(solution.report()), &right, 1e-4, solution.report());
                        solved += 1;
                    }
                    _ => refused += 1,
                }
            }
        }
    }
    assert!(solved >= 8 && refused > 0, "{solved} solved and {refused} refused");
}

#[test]
fn parts_without_a_place_are_refused() {
    let (discretization, usual) = (discretize(mesh("square:4"), "1"), Options::default());
    let system = |options| discretization.system(1.0, &options).unwrap();
    let (wrong, norm) = (Identity(3), Identity(discretization.matrices().unwrap().c.nrows()));
    let with = |change: fn(&mut Recipe)| {
        let mut recipe = Recipe::PLATE;
        change(&mut recipe);
        system(usual).with_recipe(recipe)
    };
    for (refused, cause) in [
        (system(usual).with_mass_inverse(&wrong), "has size 3, not 224"),
        (system(usual).with_norm_inverse(discretization.matrices().unwrap().b), "not square"),
        (system(usual.norm(Norm::Lifted)).with_hybrid_inverse(&wrong), "needs the hybrid formulation"),
        (system(usual.formulation(Formulation::Hybrid)).with_norm_inverse(&norm), "no norm block"),
        (system(usual.solver(Solver::Direct)).with_norm_inverse(&norm), "direct solver"),
        (system(usual.blocks(Blocks::Exact)).with_recipe(Recipe::PLATE), "needs a multigrid"),
        (system(usual).with_smoothers(|_, _| None).unwrap().with_norm_inverse(&norm), "needs a multigrid"),
        (with(|recipe| recipe.cycle.fine_passes = 0), "fine_passes must be from 1"),
        (with(|recipe| recipe.near_null_degree = 3), "near_null_degree"),
        (with(|recipe| recipe.relaxation = Relaxation::Stars { above_ratio: f64::NAN }), "above_ratio"),
    ] {
        let error = refused.err().unwrap_or_else(|| panic!("not refused: {cause}"));
        assert!(matches!(&error, Error::Invalid(message) if message.contains(cause)), "{error}");
    }
    assert!(discretization.hybrid_system(1.0).unwrap().right_hand_side(&[1.0]).is_err());
}

#[test]
fn every_kind_of_recipe_converges_to_the_same_solution() {
    let changes: [fn(&mut Recipe); 8] = [
        |_| (),
        |recipe| (recipe.cycle.rings, recipe.cycle.energy_steps) = (0, 0),
        |recipe| (recipe.cycle.first_visits, recipe.cycle.coarse_visits) = (4, 1),
        |recipe| (recipe.coarse_space, recipe.near_null_degree) = (CoarseSpace::Linear, 2),
        |recipe| (recipe.jacobi_steps, recipe.near_null_degree) = (2, 0),
        |recipe| recipe.relaxation = Relaxation::Ridges,
        |recipe| recipe.relaxation = Relaxation::Stars { above_ratio: f64::INFINITY },
        |recipe| recipe.cycle.coarsening = Coarsening::AlongLines,
    ];
    let presets = [Recipe::PLATE, Recipe::MEMBRANE, Recipe::LINES, Recipe::LAYERS, Recipe::SOLID];
    for (mesh, element) in
        [(mesh("square:18"), "1,1,2"), (mesh("square:80x6"), "1"), (mesh("cube:4"), "0,1,1")]
    {
        let discretization = discretize(mesh, element);
        for formulation in ITERATIVE {
            let system = || discretization.system(0.05, &Options::default().formulation(formulation));
            let expected = figures(&report(system()));
            for (change, mut recipe) in changes.into_iter().zip(presets.into_iter().cycle()) {
                change(&mut recipe);
                let report = report(system().unwrap().with_recipe(recipe));
                assert!(report.converged && report.multigrid.is_some(), "{recipe:?}: {report:?}");
                assert_close(&figures(&report), &expected, 1e-5, recipe);
            }
        }
    }
}

#[test]
fn the_multigrid_alone_takes_parameters() {
    let discretization = discretize(mesh("square:64"), "1");
    let (matrix, mut parameters) = (discretization.matrices().unwrap().c, Parameters::SECOND_ORDER);
    let ones = [vec![1.0; matrix.nrows()]];
    let iterations = |parameters: &Parameters| {
        let multigrid = Multigrid::with_parameters(matrix, &ones, parameters, |_, _| None)?;
        Krylov::cg()
            .solve(matrix, &multigrid, &ones[0], &mut vec![0.0; matrix.nrows()])
            .map(|run| run.iterations)
    };
    let usual = iterations(&parameters).unwrap();
    (parameters.fine_passes, parameters.coarse_visits, parameters.energy_steps) = (1, 1, 0);
    assert!(iterations(&parameters).unwrap() > 2 * usual);
    parameters.coarse_visits = 0;
    assert!(iterations(&parameters).unwrap_err().to_string().contains("coarse_visits"));
}

/// Solves, and breaks at the given call of the callback. Also returns the stages that it saw.
fn stopped_at(
    discretization: &Discretization,
    options: &Options,
    last: usize,
) -> (bilap::Result<Report>, Vec<Stage>) {
    let mut stages = Vec::new();
    let result = discretization.solve_watched(&Problem::smooth(), 1e-3, options, |stage| {
        stages.push(stage);
        if stages.len() > last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    (result.map(|solution| solution.report().clone()), stages)
}

#[test]
fn a_callback_sees_every_stage_and_can_stop_at_each() {
    let discretization = discretize(mesh("square:4"), "1");
    for options in ITERATIVE.map(|formulation| Options::default().formulation(formulation).spectrum(true)) {
        let (whole, stages) = stopped_at(&discretization, &options, usize::MAX);
        let whole = whole.unwrap();
        assert_eq!(
            stages[..4],
            [Stage::Assembling, Stage::SettingUp, Stage::EstimatingSpectrum, Stage::Solving]
        );
        assert_eq!(stages[4 + whole.iterations + whole.sigma_iterations..], [Stage::Recovering]);
        assert!(whole.converged && (whole.sigma_iterations > 0 || whole.formulation == Formulation::Hybrid));

        for (last, stage) in stages.iter().enumerate() {
            let (result, seen) = stopped_at(&discretization, &options, last);
            assert_eq!(seen, stages[..=last]);
            if let Stage::Iterating { .. } | Stage::IteratingForSigma = stage {
                let report = result.unwrap();
                assert_eq!(report.iterations + report.sigma_iterations, last - 3);
                assert!(!report.converged && report.failure.unwrap().contains("stopped by the caller"));
            } else {
                assert!(matches!(result, Err(Error::Stopped)), "{stage:?}");
            }
        }
    }
}

#[test]
fn closures_are_checked_as_formulas_are() {
    let (cube, options) = (discretize(mesh("cube:2"), "1"), Options::default());
    let outcome = |problem| cube.solve(&problem, 0.5, &options).map(|solution| solution.report().clone());
    let [of_closure, of_formula] =
        [Problem::load_fn(|[x, y, z]| x + y * z), Problem::load("x + y*z").unwrap()].map(outcome);
    assert_eq!(figures(&of_closure.unwrap()), figures(&of_formula.unwrap()));

    let flat = |u: f64| Problem::exact_fn(|_| 0.0, move |_| (u, [0.0; 3], [[0.0; 3]; 3]));
    assert!(outcome(flat(1.0)).unwrap_err().to_string().contains("breaks the clamped conditions"));
    for (problem, cause) in [
        (Problem::load_fn(|[x, y]| x + y), "take 2 coordinates, but the mesh has 3"),
        (Problem::load_fn(|[x, _, _]| (x - 0.5).sqrt()), "the load is not finite"),
        (flat(f64::NAN), "the exact solution or a derivative of it is not finite"),
    ] {
        assert!(outcome(problem).unwrap_err().to_string().contains(cause), "{cause}");
    }
}

#[test]
fn closures_that_take_batches_solve_as_their_formula_does() {
    static LARGEST_BATCH: AtomicUsize = AtomicUsize::new(0);
    // u = x⁴y, at ε = 1.
    let load = |points: &[f64], values: &mut [f64]| {
        LARGEST_BATCH.fetch_max(values.len(), Ordering::Relaxed);
        let (x, y) = points.split_at(values.len());
        (0..x.len()).for_each(|i| values[i] = (24.0 - 12.0 * x[i] * x[i]) * y[i]);
    };
    let solution = |points: &[f64], values: &mut [f64]| {
        let n = points.len() / 2;
        for (i, (x, y)) in points[..n].iter().zip(&points[n..]).enumerate() {
            let (quartic, slope) = (x.powi(4), 4.0 * x.powi(3));
            let outputs = [quartic * y, slope * y, quartic, 12.0 * x * x * y, slope, slope, 0.0];
            outputs.iter().enumerate().for_each(|(output, &value)| values[output * n + i] = value);
        }
    };
    let discretization = discretize(mesh("square:24"), "1");
    let problems = [Problem::exact_batch_fn(2, load, solution), Problem::exact("x^4*y").unwrap()];
    let [batched, formula] = problems.map(|problem| {
        let problem = problem.with_exact_data().unwrap();
        let report =
            discretization.solve(&problem, 1.0, &tight(Formulation::Hybrid)).unwrap().report().clone();
        [report.compliance, report.errors.unwrap().err1]
    });
    assert_close(&batched, &formula, 1e-7, "batches");
    assert!(LARGEST_BATCH.load(Ordering::Relaxed) > 10_000);
}
