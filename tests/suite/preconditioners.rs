//! Naming a preconditioner: what is named runs, and what ran is said.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use bilap::{
    Blocks, Element, Formulation, Mass, Options, Polynomial, PreconditionerKind, Preset, Problem, Recipe,
    Report, Solver,
};

use crate::common::*;

fn report_of(arguments: &str) -> Report {
    let output = run(&data("meshes"), &format!("solve --json --load 1+x {arguments}"), 0).0;
    serde_json::from_str(&output).unwrap()
}

/// The reports of each problem with each choice, after checking that their flags give the same run.
fn replayed(problems: &[&str], choices: &[String]) -> Vec<Report> {
    let mut reports = Vec::new();
    for (problem, choice) in problems.iter().flat_map(|problem| choices.iter().map(move |one| (problem, one)))
    {
        let first = report_of(&format!("{problem} {choice}"));
        let again =
            report_of(&format!("{problem} --max-iterations 20000 {}", first.preconditioner.flags.join(" ")));
        let run = |it: &Report| (it.preconditioner.clone(), it.residual_history.clone(), it.total_iterations);
        assert_eq!(run(&first), run(&again), "{problem} {choice}");
        reports.push(first);
    }
    let mut flags_of_label = HashMap::new();
    for ran in
        reports.iter().filter(|report| report.solver != Solver::Direct).map(|report| &report.preconditioner)
    {
        assert_eq!(*flags_of_label.entry(&ran.label).or_insert(&ran.flags), &ran.flags);
    }
    reports
}

#[test]
fn every_preset_runs_as_named_and_replays() {
    let problems = [
        "--mesh square:20 --eps 0.1",
        "--mesh square:16 --layers shishkin --eps 1e-3 --formulation hybrid",
        "--mesh cube:3 --element 1,1,2 --eps 0.01",
    ];
    let choices: Vec<_> = Recipe::presets().map(|preset| format!("--recipe {}", preset.name)).collect();
    let reports = replayed(&problems, &choices);
    // The iterations of each preset on each problem.
    let counts = [
        [17, 16, 23, 23, 21, 183, 18, 20, 41, 32, 28, 22, 17, 169, 17, 32],
        [4, 5, 5, 5, 5, 7, 5, 5, 6, 6, 4, 5, 4, 5, 4, 5],
        [10, 11, 14, 14, 14, 20, 11, 14, 14, 29, 12, 14, 11, 15, 12, 14],
    ];
    for ((on_one_problem, problem), counts) in reports.chunks(choices.len()).zip(problems).zip(counts) {
        let direct = report_of(&format!("{problem} --solver direct"));
        assert_eq!(on_one_problem.len(), counts.len());
        for ((report, preset), count) in on_one_problem.iter().zip(Recipe::presets()).zip(counts) {
            let standard = Recipe::standard(
                report.dim,
                Element::new(report.element[0], report.element[1], report.element[2]).unwrap(),
            );
            assert_eq!(
                report.preconditioner.recipe,
                Some(if preset == Recipe::STANDARD { standard } else { preset })
            );
            assert_multigrid(report);
            assert_close(&figures(report), &figures(&direct), 1e-5, preset);
            assert!(
                report.iterations.abs_diff(count) <= 1 + count / 20,
                "{problem}, {}: {}",
                preset.name,
                report.iterations
            );
        }
    }
}

#[test]
fn whatever_is_chosen_replays() {
    let problems = [
        "--mesh square:12",
        "--mesh square:12 --element 2 --eps 1e-6",
        "--mesh square:160x8",
        "--mesh square:160x8 --formulation hybrid",
        "--mesh point-graded-1e-7.msh",
        "--mesh short-edge-1e-6.msh --formulation hybrid",
        "--mesh metric-50.msh --eps 1e-8",
        "--mesh cube:3 --element 2 --plate",
    ];
    replayed(&problems, &["", "--blocks exact", "--solver direct"].map(String::from));
    let choices = [
        "--blocks constants",
        "--blocks poisson",
        "--blocks none --mass exact --max-iterations 20000",
        "--blocks cholesky --norm paper",
        "--blocks qr",
        "--mass chebyshev:4 --theta 0.3",
        "--mass patches:2",
        "--amg relaxation=stars:1.5 --amg rings=1",
        "--recipe robust --norm lifted --mass jacobi",
    ];
    let reports = replayed(&["--mesh lshape:6 --element 2 --eps 0.1"], &choices.map(String::from));
    for (place, report) in reports.iter().enumerate() {
        assert_close(&figures(report), &figures(&reports[0]), 1e-3, choices[place]);
        assert!(
            reports[..place].iter().all(|other| other.preconditioner.label != report.preconditioner.label)
        );
    }
    assert_eq!((reports[5].mass_steps, reports[5].preconditioner.theta), (Some(4), Some(0.3)));
}

#[test]
fn every_setting_reaches_the_cycle() {
    let (discretization, robust) = (
        discretize(mesh("square:48").perturbed(0.3, 1).unwrap(), "0,1,1"),
        Options::default().recipe(Preset::Robust),
    );
    let history = |options| solve(&discretization, LOAD, 1.0, options).report().residual_history.clone();
    let changes = "relaxation=faces coarse_space=linear jacobi_steps=0 near_null_degree=1 coarse_passes=1 \
                   first_visits=1 coarse_visits=1 coarsening=isotropic rings=1 energy_steps=2 \
                   fine_passes=2";
    let mut all: Vec<_> =
        changes.split_whitespace().map(|change| robust.amg(change.parse().unwrap())).collect();
    all.extend([robust, robust.theta(1.0), robust.mass(Mass::Chebyshev(Polynomial::Steps(3)))]);
    let histories: Vec<_> = all.iter().copied().map(history).collect();
    for (place, history) in histories.iter().enumerate() {
        assert!(!histories[..place].contains(history), "{:?}", all[place]);
    }
}

#[test]
fn a_named_multigrid_is_never_a_factorization() {
    for (problem, chosen) in [
        ("square:160x8", Blocks::Cholesky),
        ("square:200x2", Blocks::Cholesky),
        ("point-graded-1e-7.msh", Blocks::Qr),
        ("square:4", Blocks::Amg),
    ] {
        let problem = format!("--mesh {problem} --formulation hybrid");
        let usual = report_of(&problem);
        assert_eq!((usual.preconditioner.blocks, usual.blocks), (Some(chosen), chosen), "{problem}");
        for choice in ["--blocks amg", "--recipe robust", "--amg rings=2"] {
            let report = report_of(&format!("{problem} {choice}"));
            assert_multigrid(&report);
            assert!(report.iterations > 3, "{problem} {choice}");
        }
    }
}

#[test]
fn a_report_names_only_what_ran() {
    let hybrid = report_of("--mesh square:8 --formulation hybrid --norm paper --eps 1e-6");
    let ran = &hybrid.preconditioner;
    assert_eq!(
        (ran.norm, ran.mass, ran.theta, ran.label.as_str()),
        (None, None, None, "chebyshev-membrane multigrid")
    );
    assert!(
        hybrid.sigma_iterations > 0 && hybrid.total_iterations == hybrid.iterations + hybrid.sigma_iterations
    );

    let direct = report_of("--mesh square:8 --formulation hybrid --solver direct");
    assert_eq!((direct.preconditioner.kind, direct.total_iterations), (PreconditionerKind::None, 0));
    let refined = report_of("--mesh square:8 --plate --solver direct");
    assert!(refined.preconditioner.kind == PreconditionerKind::Factorization);
    assert!(refined.iterations == 0 && refined.total_iterations > refined.sigma_iterations);

    let text = run(Path::new("."), "solve --mesh square:8 --formulation hybrid --load 1+x --eps 1e-6", 0).0;
    assert!(text.contains(&format!("iterations     {} + {},", hybrid.iterations, hybrid.sigma_iterations)));
}

#[test]
fn a_reports_flags_can_follow_the_command_that_gave_it() {
    let command = "--mesh square:8 --recipe plate --amg energy_steps=2 --theta 0.1 --blocks amg";
    let first = report_of(command).preconditioner;
    assert_eq!(first.recipe, Some(Recipe::TRANSITION));
    assert_eq!(report_of(&format!("{command} {}", first.flags.join(" "))).preconditioner, first);
}

#[test]
fn what_cannot_run_as_named_is_refused() {
    for (flags, cause) in [
        ("--recipe robust --blocks exact", "need a multigrid"),
        ("--amg rings=1 --solver direct", "direct solver has no preconditioner"),
        ("--recipe robust --formulation first-order --element 1,1,2", "direct solver has no preconditioner"),
        ("--recipe robust --space lagrange --solver minres", "have no multigrid"),
        ("--recipe robust --blocks constants", "near_null_degree=0"),
        ("--theta 1 --formulation hybrid", "no --mass and no --theta"),
        ("--blocks qr --norm lifted", "needs --norm schur"),
        ("--amg passes=1", "no field `passes`; there are relaxation"),
        ("--amg fine_passes", "no KEY=VALUE"),
        ("--amg fine_passes=0", "from 1 to 100"),
        ("--amg relaxation=stars:nan", "above_ratio"),
        ("--mass chebyshev", "is not one of"),
        ("--mass patches:0", "1 to 1000 steps"),
        ("--theta 0", "theta must be"),
    ] {
        let refusal = run(Path::new("."), &format!("solve --mesh square:4 {flags}"), 2).1;
        assert!(refusal.contains(cause), "{flags}: {refusal}");
    }
}

#[test]
fn a_weak_mass_block_gives_no_wrong_answer() {
    let refusal =
        run(Path::new("."), "solve --mesh square:16 --layers shishkin --eps 1e-7 --load 1 --mass jacobi", 3);
    assert!(refusal.1.contains("hides part of the residual") && refusal.1.contains("leave out --mass"));
}

#[test]
fn a_system_hands_out_the_preconditioner_that_it_uses() {
    let (discretization, problem) = (discretize(mesh("lshape:12"), "1"), Problem::load(LOAD).unwrap());
    let system = discretization.system(0.1, &Options::default().recipe(Preset::Robust)).unwrap();
    let ([matrix, inverse], right) = (system.operators().unwrap(), system.right_hand_side(&problem).unwrap());
    let own =
        bilap::linalg::Krylov::minres().solve(matrix, inverse, &right, &mut vec![0.0; right.len()]).unwrap();
    let solution = system.solve(&problem).unwrap();
    assert_eq!(own.history, solution.report().residual_history);
    assert_eq!(system.preconditioner(), &solution.report().preconditioner);
    assert_eq!(Some(system.multigrid().unwrap().unwrap().summary()), solution.report().multigrid);
    let hybrid =
        discretization.solve(&problem, 0.1, &Options::default().formulation(Formulation::Hybrid)).unwrap();
    assert!(solution.sigma_coefficients().is_some() && hybrid.sigma_coefficients().is_none());
}

fn text_of(folder: &Path, name: &str) -> String {
    fs::read_to_string(folder.join("out").join(name)).unwrap()
}

#[test]
fn a_sweep_has_one_labelled_curve_for_each_preconditioner() {
    let study = "mesh = 'square:12'\neps = [1, 1e-6]\nrecipe = ['plate', 'solid']\namg.fine_passes = [1, 2]\namg.rings = 2";
    let folder = folder_with(study);
    run(folder.path(), "study s.toml --out out", 0);
    let rows = rows(&folder.path().join("out"));
    assert_eq!(column(&rows, "amg.fine_passes"), ["1", "1", "2", "2"].repeat(2));
    let mut labels = column(&rows, "preconditioner");
    labels.dedup();
    assert_eq!(labels.len(), 4);
    let whole = format!("{} + {}", rows[1]["iterations"], rows[1]["sigma_iterations"]);
    assert_eq!(markdown_table(folder.path(), "MINRES iterations")[2][1], whole);
    let plot = text_of(folder.path(), "iterations.svg");
    for curve in ["plate, fine_passes = 1", "plate, fine_passes = 2", "solid, fine_passes = 1"] {
        assert!(plot.contains(&format!("recipe {curve}")), "{curve}");
    }
    assert!(!plot.contains("a: "));
}

#[test]
fn tables_and_plots_mark_a_change_and_a_factorization() {
    let folder = folder_with("mesh = 'square:160x8'\nformulation = 'hybrid'\nload = 1\neps = [1, 1e-8]");
    let terminal = run(folder.path(), "study s.toml --out out", 0).0;
    let rows = rows(&folder.path().join("out"));
    assert_eq!(column(&rows, "preconditioner_kind"), ["factorization", "multigrid"]);
    assert_eq!([column(&rows, "blocks"), column(&rows, "norm")], [["cholesky", "amg"], ["", ""]]);
    let table = markdown_table(folder.path(), "CG iterations");
    assert_eq!([&table[1][1], &table[2][1]], ["1 a†", &format!("{} b", rows[1]["iterations"])]);
    let list = run(folder.path(), "solve --mesh square:160x8 --formulation hybrid --eps 1,1e-8", 0).0;
    let files =
        ["tables.md", "iterations.svg", "time.svg", "residuals.svg"].map(|name| text_of(folder.path(), name));
    for text in files.iter().chain([&terminal, &list]) {
        assert!(
            text.contains("a†: Cholesky factorization") && text.contains("b: chebyshev-membrane multigrid"),
            "{text}"
        );
    }
    assert!(text_of(folder.path(), "tables.tex").contains(r"1\textsuperscript{a\dag{}}"));
}

#[test]
fn stored_runs_of_an_earlier_release_resume_and_are_marked() {
    let stored = data("format-2-factorized");
    for blocks in ["", "blocks = 'amg'"] {
        let folder = folder_with(fs::read_to_string(stored.join("study.toml")).unwrap() + blocks);
        let runs = folder.path().join("out/runs");
        fs::create_dir_all(&runs).unwrap();
        for record in fs::read_dir(stored.join("runs")).unwrap().map(Result::unwrap) {
            fs::copy(record.path(), runs.join(record.file_name())).unwrap();
        }
        let terminal = run(folder.path(), "study s.toml --out out", 0).0;
        let new = rows(&folder.path().join("out"));
        assert_eq!(column(&new, "seconds_total"), column(&rows(&stored), "seconds_total"));
        assert_eq!(column(&new, "preconditioner_kind"), ["factorization", "unknown"]);
        assert!(terminal.contains("1 a†‡") && terminal.contains("b‡: unknown, stored by an earlier release"));
    }
}
