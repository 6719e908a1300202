//! Supported and sliding edges, boundary data, plates and point loads.

use bilap::{Discretization, Formulation, Layers, Mesh, Model, Norm, Options, Problem, Report, Solver};

use crate::common::*;

const DATA: &str = "exp(x + y/2) * cos(2*y)";
const THREE_KINDS: &str = "supported:left sliding:top";

fn report(method: &Discretization, problem: &Problem, eps: f64, options: Options) -> Report {
    let report = method.solve(problem, eps, &options).unwrap().report().clone();
    assert!(report.converged, "{report:?}");
    report
}

fn with_data() -> Problem {
    Problem::load(LOAD).unwrap().with_data(DATA).unwrap()
}

#[test]
fn every_form_gives_the_prototypes_values() {
    type Row = (String, String, f64, String, String, String, String, String, f64, f64, f64);
    let mut reader = csv::Reader::from_path(data("boundary-values.csv")).unwrap();
    let rows: Vec<Row> = reader.deserialize().map(Result::unwrap).collect();
    assert_eq!(rows.len(), 30);
    for row @ (name, element, eps, load, boundary, g, plate, stress, compliance, gradient, hessian) in &rows {
        let mut arguments =
            format!("solve --json --tol 1e-11 --mesh {name} --element {element} --eps {eps} --load {load}");
        let flags = boundary
            .split_whitespace()
            .map(|rule| ("boundary", rule))
            .chain([("data", &g[..]), ("stress", stress)]);
        arguments.extend(
            flags.filter(|flag| !flag.1.is_empty()).map(|(flag, value)| format!(" --{flag} {value}")),
        );
        arguments += if plate.is_empty() { "" } else { " --plate" };
        let forms = [
            "hybrid",
            "hybrid --solver direct",
            "mixed",
            "mixed --solver direct",
            "mixed --norm schur",
            "mixed --norm paper",
        ];
        for form in &forms[..if stress.is_empty() { 6 } else { 1 }] {
            let (json, warnings) = run(&data("meshes"), &format!("{arguments} --formulation {form}"), 0);
            let report: Report = serde_json::from_str(&json).unwrap();
            assert_close(&figures(&report), &[*compliance, *gradient, *hessian], 1e-6, (row, form));
            assert_eq!(warnings, "");
        }
    }
}

fn check_rates(shape: &str, sizes: [usize; 2], k: usize, exact: &str, slack: f64) {
    let problem = Problem::exact(exact).unwrap().with_exact_data().unwrap();
    for ((element, r), formulation) in families(k).iter().zip([k - 1, k, k]).zip(ITERATIVE.iter().cycle()) {
        let methods = sizes.map(|n| with_model(mesh(&format!("{shape}:{n}")), element, bounded(THREE_KINDS)));
        for eps in [1.0, 1e-6] {
            let [coarse, fine] =
                methods.each_ref().map(|method| report(method, &problem, eps, tight(*formulation)));
            assert_eq!(fine.warnings, [""; 0]);
            let [coarse, fine] = [coarse, fine].map(|report| report.errors.unwrap());
            let rate = |a: f64, b: f64| (a / b).ln() / (sizes[1] as f64 / sizes[0] as f64).ln();
            let rates = [
                rate(coarse.err1, fine.err1),
                rate(coarse.err_sigma, fine.err_sigma),
                rate(coarse.err_u, fine.err_u),
            ];
            let best = if element == "2,2,2" { 2.0 } else { r as f64 + 1.0 };
            let is_optimal = eps < 1.0 || rates[1].min(rates[2]) > best - slack;
            assert!(rates[0] > k as f64 - slack && is_optimal, "{shape}, {element}, {eps}: {rates:?}");
        }
    }
}

#[test]
fn the_proven_rates_hold_with_three_kinds_on_one_boundary() {
    for (k, sizes) in [(1, [12, 24]), (2, [8, 16]), (3, [6, 12])] {
        check_rates("square", sizes, k, DATA, 0.2);
    }
    check_rates("cube", [4, 6], 1, "exp(x + y/2) * cos(2*y + z)", 0.25);
    check_rates("cube", [2, 4], 2, "exp(x + y/2) * cos(2*y + z)", 0.3);
}

#[test]
fn square_plates_sink_as_the_series_say() {
    let (uniform, point) =
        (Problem::load("1").unwrap(), Problem::load("0").unwrap().with_point_load(&[0.5, 0.5], 1.0).unwrap());
    for (boundary, under_uniform, under_point) in
        [("clamped", 1.26532e-3, 5.612e-3), ("supported", 4.06235e-3, 1.16008e-2)]
    {
        let centre = |name, element, problem, formulation| {
            let method = with_model(mesh(name), element, bounded(boundary).plate(true));
            method.solve(problem, 1.0, &tight(formulation)).unwrap().at(&[0.5, 0.5]).unwrap().u
        };
        for formulation in ITERATIVE {
            assert_close(
                &[centre("square:12", "4", &uniform, formulation)],
                &[under_uniform],
                5e-6,
                boundary,
            );
            // The centre is a vertex, and then on a face of either kind.
            for name in ["square:16", "square:17", "square:16x17"] {
                assert_close(
                    &[centre(name, "3", &point, formulation)],
                    &[under_point],
                    1e-2,
                    (boundary, name),
                );
            }
        }
        assert_close(
            &[centre("square:64", "1", &point, Formulation::Hybrid)],
            &[under_point],
            1e-2,
            boundary,
        );
    }
}

#[test]
fn point_loads_add_up_and_are_reciprocal() {
    let method = with_model(mesh("cube:3").perturbed(0.2, 1).unwrap(), "1,1,2", bounded(THREE_KINDS));
    let (a, b) = ([0.31, 0.42, 0.55], [0.7, 0.83, 0.2]);
    let solve = |forces: [f64; 2]| {
        let problem = Problem::load("0")
            .unwrap()
            .with_point_load(&a, forces[0])
            .unwrap()
            .with_point_load(&b, forces[1])
            .unwrap();
        let solution = method.solve(&problem, 0.3, &tight(Formulation::Mixed)).unwrap();
        [solution.at(&a).unwrap().u, solution.at(&b).unwrap().u, solution.report().compliance]
    };
    let (from_a, from_b, both) = (solve([1.0, 0.0]), solve([0.0, 1.0]), solve([2.0, -3.0]));
    assert_close(
        &[from_a[1], both[0], both[2]],
        &[from_b[0], 2.0 * from_a[0] - 3.0 * from_b[0], 2.0 * both[0] - 3.0 * both[1]],
        1e-8,
        "",
    );
}

#[test]
fn a_turned_domain_gives_the_same_result() {
    // Each normal then mixes the axes. The old x is 0.6x + 0.8y, and the old y is 0.6y − 0.8x.
    let turn = |text: &str| {
        let swapped = text.replace("exp", "EXP").replace('x', "(0.6*X+0.8*Y)").replace('y', "(0.6*Y-0.8*X)");
        swapped.to_lowercase()
    };
    for (name, element) in
        [("square:5", "1,2,2"), ("square:5", "2,2,3"), ("cube:2", "1"), ("square:40x3", "1")]
    {
        let (mut coordinates, cells) = arrays(&mesh(name));
        let dim = mesh(name).dim();
        for point in coordinates.chunks_mut(dim) {
            (point[0], point[1]) = (0.6 * point[0] - 0.8 * point[1], 0.8 * point[0] + 0.6 * point[1]);
        }
        let parts = format!("supported:{} sliding:{}", turn("x < 1e-9"), turn("y > 1 - 1e-9"));
        let turned = with_model(Mesh::new(dim, &coordinates, &cells).unwrap(), element, bounded(&parts));
        let problem = Problem::load(&turn(LOAD)).unwrap().with_data(&turn(DATA)).unwrap();
        let plain = report(
            &with_model(mesh(name), element, bounded(THREE_KINDS)),
            &with_data(),
            0.2,
            tight(Formulation::Hybrid),
        );
        for formulation in ITERATIVE {
            assert_close(
                &figures(&report(&turned, &problem, 0.2, tight(formulation))),
                &figures(&plain),
                1e-7,
                name,
            );
        }
    }
}

#[test]
fn data_costs_no_digits_at_the_default_tolerance() {
    let layers = Mesh::layer_adapted(&[16, 16], Layers::Shishkin, 1e-7, 2.0).unwrap();
    for (mesh, eps) in [(mesh("square:48"), 1.0), (layers, 1e-7), (mesh("square:8"), 0.0)] {
        let method = with_model(mesh, "1", bounded(THREE_KINDS));
        let direct = report(&method, &with_data(), eps, Options::default().solver(Solver::Direct));
        for formulation in ITERATIVE {
            let iterated = report(&method, &with_data(), eps, Options::default().formulation(formulation));
            assert_close(&figures(&iterated), &figures(&direct), 2e-6, (eps, formulation));
        }
    }
}

#[test]
fn data_that_is_nearly_constant_gives_its_digits_or_a_warning() {
    let method = discretize(mesh("square:16"), "1");
    for options in [
        Options::default(),
        Options::default().formulation(Formulation::Hybrid),
        Options::default().solver(Solver::Direct),
    ] {
        let raised = |by: f64| {
            report(
                &method,
                &Problem::load("1").unwrap().with_data(&format!("{by} + x^2")).unwrap(),
                1.0,
                options,
            )
        };
        let tilted =
            report(&method, &Problem::load("1").unwrap().with_data("1e5*x + x^2").unwrap(), 1.0, options);
        assert_close(&[tilted.hessian_norm], &[raised(0.0).hessian_norm], 1e-5, options);
        assert_close(&figures(&raised(1e4))[1..], &figures(&raised(0.0))[1..], 1e-6, options);
        assert!(
            raised(1e4).warnings.is_empty() && raised(1e12).warnings.concat().contains("rounding spoils")
        );
    }
}

#[test]
fn a_polynomial_of_the_elements_degree_is_found_exactly() {
    let problem = Problem::exact("x^3 - 2*x*y^2 + y + 1").unwrap().with_exact_data().unwrap();
    for formulation in ITERATIVE {
        let method = with_model(mesh("square:3").perturbed(0.3, 1).unwrap(), "3", bounded(THREE_KINDS));
        let solution = method.solve(&problem, 0.7, &tight(formulation)).unwrap();
        assert!(solution.report().errors.is_some_and(|errors| errors.err1 + errors.l2 < 1e-8));
        let gradient = solution.weak_function().unwrap().weak_gradient(&[0.99, 0.5]).unwrap();
        assert_close(&gradient, &[3.0 * 0.99 * 0.99 - 0.5, -0.98], 1e-8, formulation);
    }
}

#[test]
fn the_corner_singularity_lowers_the_rate_and_raises_no_alarm() {
    let exact = "r^1.5444837 * (cos(0.4555163*3*pi/4) * cos(1.5444837*(theta - 3*pi/4)) \
                 - cos(1.5444837*3*pi/4) * cos(0.4555163*(theta - 3*pi/4)))";
    let problem = Problem::exact(exact).unwrap().with_exact_data().unwrap();
    let [coarse, fine] = ["lshape:6", "lshape:12"].map(|name| {
        let report = report(
            &with_model(mesh(name), "2", Model::default().plate(true)),
            &problem,
            1.0,
            Options::default(),
        );
        assert_eq!(report.warnings, [""; 0]);
        report.errors.unwrap().err_sigma
    });
    assert_close(&[(coarse / fine).log2()], &[0.544_483_7], 0.02, "the rate");
}

#[test]
fn the_counts_stay_bounded() {
    for boundary in ["supported", "sliding clamped:left"] {
        for (name, element) in [("square:48", "1"), ("square:24", "2"), ("square:60x6", "1"), ("cube:5", "1")]
        {
            for model in [bounded(boundary), bounded(boundary).plate(true)] {
                let method = with_model(mesh(name), element, model);
                for eps in [1.0, 1e-2, 1e-10] {
                    let counts = ITERATIVE.map(|form| {
                        solve(&method, LOAD, eps, Options::default().formulation(form)).report().iterations
                    });
                    assert!(counts[0] <= 55 && counts[1] <= 22, "{boundary}, {name}, {eps}: {counts:?}");
                }
            }
        }
    }
    let curved = with_model(mesh("meshes/disk-layer.msh"), "1", bounded("sliding:y>0.6"));
    assert!(solve(&curved, LOAD, 1.0, Options::default().norm(Norm::Schur)).report().iterations <= 55);
}

#[test]
fn an_exact_solution_is_checked_against_each_kind() {
    for (boundary, exact, broken) in [
        ("clamped", "x", "clamped conditions: u has size"),
        ("clamped", "sin(pi*x) * sin(pi*y)", "the gradient of u"),
        ("supported", "sin(pi*x) * sin(pi*y)", ""),
        ("supported", "x*(1 - x) * sin(pi*y)", "the second normal derivative"),
        ("supported sliding:right", "sin(pi*x/2) * sin(pi*y)", ""),
        ("supported sliding:right", "sin(pi*x) * sin(pi*y)", "the normal slope"),
        ("supported sliding:right", "(x^3 - 3*x) * sin(pi*y)", "the shear"),
    ] {
        let method = with_model(mesh("square:4"), "1", bounded(boundary));
        let problem = Problem::exact(exact).unwrap();
        let refusal = remarks(method.solve(&problem, 0.1, &Options::default()));
        assert!(
            refusal.contains(broken) && refusal.starts_with("refused") != broken.is_empty(),
            "{exact}: {refusal}"
        );
        let on_purpose = report(&method, &problem.with_data("0").unwrap(), 0.1, Options::default());
        assert_eq!(on_purpose.warnings.concat().contains("breaks"), !broken.is_empty(), "{exact}");
    }
}

#[test]
fn linear_data_is_found_on_boxes_whose_coordinates_are_rounded() {
    for flags in [
        "--mesh square:6 --element 2 --poisson 0.3 --probe .5,.5",
        "--mesh square:3 --element 5 --probe .5,.5",
        "--mesh cube:6 --element 1,1,2 --probe .5,.5,.5",
        "--mesh lshape:3 --refine 1 --element 2,2,3 --probe .5,.5",
    ] {
        assert_close(&compliance_and_u(&format!("{flags} --load 0 --data 1+x"))[1..], &[1.5], 1e-7, flags);
    }
}
