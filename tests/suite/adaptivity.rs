//! Inserted layers, and refinement to a tolerance.

use std::fs;
use std::ops::ControlFlow;

use bilap::{Formulation, Layers, Mesh, Options, Preset, Problem, Stage};
use serde_json::Value;

use crate::common::*;

fn adapt(tolerance: f64) -> Options {
    Options::default().formulation(Formulation::Hybrid).adapt(tolerance)
}

#[test]
fn inserted_layers_resolve_the_layer_for_any_eps() {
    for eps in [1e-6, 1e-9] {
        let mesh = mesh("meshes/square-16.msh").with_layers(Layers::Bakhvalov, eps, 4.0, 8).unwrap();
        let options = Options::default().formulation(Formulation::Hybrid);
        let solution = discretize(mesh, "3,3,4").solve(&Problem::boundary_layer(), eps, &options).unwrap();
        assert!(solution.report().converged && solution.report().errors.unwrap().balanced.unwrap() < 5e-4);
    }
}

#[test]
fn both_solvers_meet_the_bounds_of_layer_adapted_boxes() {
    for (name, rows, bounds) in
        [("meshes/two-holes.msh", 8, [45, 20]), ("lshape:4", 8, [45, 20]), ("cube:2", 3, [50, 25])]
    {
        for (layers, eps) in [(Layers::Bakhvalov, 1e-2), (Layers::Shishkin, 1e-4), (Layers::Bakhvalov, 1e-10)]
        {
            let discretization = discretize(mesh(name).with_layers(layers, eps, 2.0, rows).unwrap(), "1");
            for (formulation, bound) in ITERATIVE.into_iter().zip(bounds) {
                let solution = solve(&discretization, LOAD, eps, Options::default().formulation(formulation));
                assert_multigrid(solution.report());
                assert!(solution.report().total_iterations <= bound, "{name}: {:?}", solution.report());
            }
        }
    }
}

#[test]
fn the_l_shape_converges_at_the_full_rate_and_the_robust_counts_stay_flat() {
    let solution =
        solve(&discretize(mesh("lshape:2"), "2,2,3"), "1", 1.0, adapt(8e-4).recipe(Preset::Robust));
    let (report, steps) = (solution.report(), &solution.report().adaptation);
    assert_close(&[report.compliance], &[3.4904202e-3], 1e-6, "compliance");
    let (early, last) = (steps[steps.len() / 3], steps[steps.len() - 1]);
    let rate = (early.estimate / last.estimate).ln() / (last.cells as f64 / early.cells as f64).ln();
    assert!(last.cells <= 6000 && last.relative_estimate() <= 8e-4 && rate >= 1.2, "{rate}: {steps:?}");
    assert_eq!((last.cells, Some(last.estimate)), (solution.mesh().cell_count(), report.estimate));
    assert!(steps.iter().all(|step| step.iterations <= 11));
}

#[test]
fn supported_polygons_reach_their_classical_values() {
    let cases = [
        ("decagon", [0.0, 0.0], 0.065, 0.040643, 5e-3),
        ("skew-30", [0.9330127, 0.25], 0.06, 0.408e-3, 1e-2),
    ];
    for (name, centre, tolerance, expected, share) in cases {
        let discretization =
            with_model(mesh(&format!("faults/{name}.msh")), "3,3,4", bounded("supported").plate(true));
        let plain = solve(&discretization, "1", 1.0, Options::default().formulation(Formulation::Hybrid));
        assert!(plain.report().warnings[0].contains("--adapt"));
        let adapted = solve(&discretization, "1", 1.0, adapt(tolerance));
        assert_close(&[adapted.at(&centre).unwrap().u], &[expected], share, name);
        assert!(adapted.report().warnings.is_empty());
    }
}

#[test]
fn a_face_hands_its_condition_on_to_halves_for_which_the_comparison_fails() {
    let compliances = ["supported", "supported:r==1"].map(|boundary| {
        let discretization = with_model(mesh("meshes/disk.msh"), "1", bounded(boundary));
        let options = adapt(0.01).max_cells(discretization.mesh().cell_count() + 400);
        let solution = discretization.solve(&Problem::load("1").unwrap(), 1.0, &options).unwrap();
        assert!(solution.mesh().face_count() - solution.mesh().interior_face_count() > 80);
        solution.report().compliance
    });
    assert_close(&compliances[..1], &compliances[1..], 1e-7, "disk");
}

#[test]
fn with_layers_the_cells_do_not_grow_as_eps_falls() {
    let cells = [1e-4, 1e-8].map(|eps| {
        let mesh = mesh("lshape:2").with_layers(Layers::Bakhvalov, eps, 3.0, 8).unwrap();
        solve(&discretize(mesh, "2,2,3"), "1", eps, adapt(1e-2)).report().cells
    });
    assert!(cells[1] <= cells[0] && cells[0] < 4000, "{cells:?}");
}

#[test]
fn the_layers_get_more_rows_when_they_hold_the_error() {
    let (eps, mesh) = (1e-3, mesh("square:4").with_layers(Layers::Bakhvalov, 1e-3, 4.0, 1).unwrap());
    let solution = discretize(mesh, "3,3,4").solve(&Problem::boundary_layer(), eps, &adapt(5e-4)).unwrap();
    let (report, last) = (solution.report(), solution.report().adaptation.last().unwrap());
    assert!(report.converged && last.layer_count > Some(2) && last.cells < 2000, "{report:?}");
    assert!(last.error.unwrap() < 5e-4 * last.energy_norm);
}

#[test]
fn a_stop_keeps_the_last_solution_and_names_its_cause() {
    let (discretization, problem) = (discretize(mesh("cube:2"), "1"), Problem::smooth());
    let mut seen = Vec::new();
    let watch = |stage| {
        seen.extend(if let Stage::Adapted(step) = stage { Some(step) } else { None });
        if seen.len() < 3 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let stopped = discretization.solve_watched(&problem, 1.0, &adapt(1e-3), watch).unwrap();
    assert_eq!(stopped.report().adaptation, seen);
    assert!(stopped.report().failure.as_ref().unwrap().ends_with("stopped by the caller"));

    // At ε = 0 a point load has no finite energy, so the cells around it shrink until rounding stops them.
    let peak = Problem::load("0").unwrap().with_point_load(&[0.3, 0.4], 1.0).unwrap();
    let constant = Problem::load("0").unwrap().with_data("1").unwrap();
    for problem in [peak, constant] {
        let solution =
            discretize(mesh("square:2"), "1").solve(&problem, 0.0, &adapt(1e-2).max_cells(3000)).unwrap();
        let failure = solution.report().failure.as_ref().unwrap();
        assert!(failure.contains("rounding") || failure.contains("double precision"), "{failure}");
    }
    assert!(discretization.system(1.0, &adapt(0.1)).is_err());
}

#[test]
fn the_last_mesh_is_written_with_its_names_and_gives_the_same_result() {
    let folder = tempfile::tempdir().unwrap();
    for (file, part, most) in [("meshes/named-parts.msh", "hinge", 4000), ("cube:2", "top", 1500)] {
        let start = if file.contains(':') { file.to_owned() } else { data(file).display().to_string() };
        let rest = format!("--boundary supported:{part} --load 1 --eps 1e-3 --formulation hybrid --json");
        let flags = format!("--adapt 1e-3 --max-cells {most} --save-mesh last.msh --vtu last.vtu");
        let layers = if most > 2000 { "--layers shishkin --layer-count 2" } else { "" };
        let (adapted, remarks) =
            run(folder.path(), &format!("solve --mesh {start} {layers} {flags} {rest}"), 3);
        assert!(
            remarks.contains("step 2 ") && remarks.contains(&format!("--max-cells is {most}")),
            "{remarks}"
        );
        assert!(fs::read_to_string(folder.path().join("last.vtu")).unwrap().contains("Name=\"indicator\""));

        let (again, _) = run(folder.path(), &format!("solve --mesh last.msh --estimate {rest}"), 0);
        let [adapted, again] = [adapted, again].map(|text| serde_json::from_str::<Value>(&text).unwrap());
        assert_eq!(
            [&adapted["cells"], &adapted["boundary_parts"]],
            [&again["cells"], &again["boundary_parts"]]
        );
        let figures = |report: &Value| ["compliance", "estimate"].map(|key| report[key].as_f64().unwrap());
        assert_close(&figures(&again), &figures(&adapted), 1e-6, file);
    }
    assert!(Mesh::square(1).unwrap().write(folder.path().join("mesh.vtu")).is_err());
}

#[test]
fn a_study_lists_the_estimate_and_plots_adaptive_beside_uniform_refinement() {
    let shared = "load = \"1\"\nelement = 2\nformulation = \"hybrid\"\n";
    let sweeps =
        "[[sweep]]\nmesh = [\"lshape:4\", \"lshape:8\"]\n[[sweep]]\nmesh = \"lshape:2\"\nadapt = 0.1\n";
    let folder = folder_with(format!("{shared}{sweeps}"));
    run(folder.path(), "study s.toml --out out", 0);
    assert_eq!(column(&rows(&folder.path().join("out")), "estimate")[..2], ["", ""]);

    fs::write(folder.path().join("s.toml"), format!("measures = \"estimate\"\n{shared}{sweeps}")).unwrap();
    run(folder.path(), "study s.toml --out out", 0);
    let rows = rows(&folder.path().join("out"));
    assert!((0.5..0.9).contains(&numbers(&rows[1..2], "rate_estimate")[0]), "{rows:?}");
    let steps = markdown_table(folder.path(), "The steps of adaptivity");
    assert_eq!((steps.len() - 1).to_string(), rows[2]["adaptation_steps"]);
    assert!(folder.path().join("out/adaptation.svg").exists());
}

#[test]
fn every_element_reaches_the_deflection_under_a_point_load() {
    for element in [families(2), families(3)].concat() {
        let flags =
            format!("--mesh square:4 --plate --point-load 0.5,0.5 --element {element} --formulation hybrid");
        for (tolerance, most, share) in [(0.1, 400, 0.05), (0.02, 8000, 2e-3)] {
            let [compliance, _] =
                compliance_and_u(&format!("{flags} --adapt {tolerance} --max-cells {most}"));
            assert_close(&[compliance], &[5.612e-3], share, &element);
        }
    }
}
