//! What a paper's author copies from bilap must be true: spectra, rates, counts, times and captions.

use std::fs;
use std::ops::ControlFlow;
use std::time::Duration;

use bilap::linalg::{Operator, SparseMatrix};
use bilap::{Blocks, Formulation, Norm, Options, Study, StudyParts};
use nalgebra::DMatrix;

use crate::common::*;

fn dense(operator: &dyn Operator) -> DMatrix<f64> {
    let (identity, mut matrix) =
        (DMatrix::identity(operator.dim(), operator.dim()), DMatrix::zeros(operator.dim(), operator.dim()));
    let columns =
        identity.as_slice().chunks(operator.dim()).zip(matrix.as_mut_slice().chunks_mut(operator.dim()));
    columns.for_each(|(unit, image)| operator.apply(unit, image));
    matrix
}

/// The eigenvalues of P A, rising.
fn eigenvalues(matrix: &DMatrix<f64>, preconditioner: DMatrix<f64>) -> Vec<f64> {
    let factor = preconditioner.cholesky().unwrap().unpack();
    let mut values: Vec<f64> = (factor.transpose() * matrix * factor).symmetric_eigenvalues().data.into();
    values.sort_by(f64::total_cmp);
    values
}

#[test]
fn a_settled_spectrum_is_that_of_the_dense_matrices() {
    let method = discretize(mesh("square:6"), "1");
    for blocks in [Blocks::Jacobi, Blocks::Poisson, Blocks::Amg] {
        let options =
            Options::default().blocks(blocks).norm(Norm::Lifted).spectrum(true).max_iterations(20_000);
        let spectrum = solve(&method, "1", 1.0, options).report().spectrum.clone().unwrap();
        let system = method.system(1.0, &options).unwrap();
        let [matrix, preconditioner] = system.operators().unwrap().map(dense);
        let norm: SparseMatrix = method.norm_matrix(1.0, Norm::Lifted).unwrap();
        let first = matrix.nrows() - norm.nrows();
        let of_norm = eigenvalues(&dense(&norm), preconditioner.view_range(first.., first..).into_owned());
        let all = eigenvalues(&matrix, preconditioner);
        let positive = all.partition_point(|&value| value < 0.0);
        let expected = [
            all[0],
            all[positive - 1],
            all[positive],
            all[all.len() - 1],
            of_norm[of_norm.len() - 1] / of_norm[0],
        ];
        let found =
            [&spectrum.negative.unwrap()[..], &spectrum.positive.unwrap(), &[spectrum.norm_condition]]
                .concat();
        assert!(spectrum.settled.ends && spectrum.settled.norm_condition, "{blocks:?}");
        assert_close(&found, &expected, 1e-2, blocks);
    }
}

#[test]
fn a_large_condition_number_is_found_or_given_as_a_bound() {
    let condition = |flags: &str| solve_json(flags, 0).0["spectrum"]["norm_condition"].as_f64().unwrap();
    assert_close(
        &[condition("--mesh square:8 --load 1 --blocks poisson --spectrum")],
        &[28.4],
        1e-2,
        "against C + ε²H",
    );
    // The condition number grows as N⁴, and is 8.9e6 for N = 64.
    let jacobi = "--mesh square:16 --load 1 --blocks jacobi --spectrum";
    assert_close(&[condition(&format!("{jacobi} --max-iterations 100000"))], &[8.9e6 / 256.0], 0.2, "Jacobi");

    let (report, remarks) = run(&data(""), &format!("solve {jacobi} --max-iterations 30"), 3);
    assert!(
        report.contains("norm block     condition number at least") && remarks.contains("lower bound"),
        "{report}"
    );
    let folder = folder_with(
        "mesh = 'square:16'\nload = '1'\nblocks = 'jacobi'\nspectrum = true\nmax_iterations = 30",
    );
    run(folder.path(), "study s.toml --out out", 3);
    let table = markdown_table(folder.path(), "preconditioned spectrum");
    assert!(!table[0].contains(&"bound".to_owned()) && table[1][3].starts_with('≥'), "{table:?}");
    assert_eq!(column(&rows(&folder.path().join("out")), "settled_norm_condition"), ["false"]);
}

#[test]
fn rates_with_inserted_layers_are_in_the_mesh_beneath_them() {
    let study =
        "layers = 'shishkin'\neps = 1e-4\nexact = 'sin(pi*x)^2*sin(pi*y)^2'\nformulation = 'hybrid'\n";
    for meshes in ["['lshape:4', 'lshape:8']", "['4.msh', '8.msh']"] {
        let folder = folder_with(format!("{study}mesh = {meshes}"));
        for n in [4, 8] {
            mesh(&format!("lshape:{n}")).write(folder.path().join(format!("{n}.msh"))).unwrap();
        }
        let check = || {
            run(folder.path(), "study s.toml --out out", 0);
            let rows = rows(&folder.path().join("out"));
            let errors = numbers(&rows, "err1");
            assert_close(&numbers(&rows[1..], "rate_err1"), &[(errors[0] / errors[1]).log2()], 1e-6, meshes);
        };
        check();
        // The records of earlier releases, and those of ranks, lack the size.
        for record in fs::read_dir(folder.path().join("out/runs")).unwrap().map(|entry| entry.unwrap().path())
        {
            fs::write(&record, fs::read_to_string(&record).unwrap().replace("h_beneath", "unknown")).unwrap();
        }
        check();
    }
}

#[test]
fn an_error_at_the_rounding_floor_has_a_mark_and_no_rate() {
    let folder =
        folder_with("mesh = ['square:4', 'square:8', 'square:16']\nelement = 8\nformulation = 'hybrid'");
    run(folder.path(), "study s.toml --out out", 0);
    let (rows, line) =
        (rows(&folder.path().join("out")), markdown_table(folder.path(), "The error").remove(1));
    assert!(numbers(&rows[1..2], "rate_err1")[0] > 8.0 && rows[2]["rate_err1"].is_empty());
    assert!(!line[2].ends_with('*') && line[4].ends_with('*') && line[5].is_empty(), "{line:?}");

    let is_at_floor =
        |flags: &str| solve_json(flags, 0).0["at_rounding_floor"].to_string().contains("\"err1\"");
    for solver in ["", "--solver direct", "--formulation hybrid", "--formulation hybrid --solver direct"] {
        assert!(
            is_at_floor(&format!("--mesh square:5 --element 2 --exact x*y+y^2 --data exact {solver}")),
            "{solver}"
        );
        assert!(!is_at_floor(&format!("--mesh square:8 --element 6 {solver}")), "{solver}");
    }
    let layer = "--mesh square:16 --layers bakhvalov --eps 1e-9 --element 3,3,4 --problem boundary-layer";
    assert!(solve_json(layer, 0).0["at_rounding_floor"].is_null());
}

#[test]
fn a_failed_run_is_shown_and_leaves_no_maximum() {
    let folder = folder_with(
        "mesh = ['square:8', 'square:16']\nlayers = 'shishkin'\nproblem = 'boundary-layer'\neps = [1e-2, 1e-8, 1e-16]",
    );
    run(folder.path(), "study s.toml --out out", 3);
    for caption in ["MINRES iterations:", "The error", "iterations beside"] {
        let table = markdown_table(folder.path(), caption);
        assert_eq!(table[3][..3], ["1e-16", "failed", "failed"], "{caption}");
        assert!(table[4][0] == "max" && table[4][1..].concat().is_empty(), "{table:?}");
    }
    assert_eq!(markdown_table(folder.path(), "The runs that failed").len(), 3);
    assert!(fs::read_to_string(folder.path().join("out/errors.svg")).unwrap().contains("Failed: square:8"));
}

#[test]
fn steps_that_only_serve_the_errors_stay_out_of_the_counts() {
    let count = |report: &serde_json::Value, key: &str| report.pointer(key).unwrap().as_u64().unwrap();
    let further = |flags: &str| {
        let report = solve_json(flags, 0).0;
        let causes =
            ["sigma", "data", "errors"].map(|cause| count(&report, &format!("/further_iterations/{cause}")));
        assert_eq!(
            count(&report, "/iterations") + causes.iter().sum::<u64>(),
            count(&report, "/total_iterations")
        );
        causes
    };
    let flags = "--mesh square:12 --element 5 --eps 1e-2 --recipe robust";
    let ([sigma, data, errors], given) = (further(flags), further(&format!("{flags} --tol 1e-8")));
    assert!(errors > 0 && [sigma, data, 0] == given && data == 0);
    assert!(further("--mesh square:16 --data 1+x^3 --formulation hybrid")[1] > 0);
    assert!(further("--mesh square:8 --load 1 --plate --solver direct")[0] > 0);

    let shown = ["", "tol = 1e-8"].map(|tolerance| {
        let folder = folder_with(format!(
            "mesh = 'square:12'\nelement = 5\neps = 1e-2\nrecipe = 'robust'\n{tolerance}"
        ));
        run(folder.path(), "study s.toml --out out", 0);
        markdown_table(folder.path(), "MINRES iterations:")
    });
    assert_eq!(shown[0], shown[1]);
}

#[test]
fn the_setup_of_a_programs_own_preconditioner_counts_in_each_repeat() {
    const PAUSE: Duration = Duration::from_millis(40);
    let parts = StudyParts::default().preconditioner("slow", |method, request, problem| {
        std::thread::sleep(PAUSE);
        method.solve(problem, request.eps(), &Options::default().formulation(Formulation::Mixed))
    });
    let study = Study::parse("mesh = 'square:2'\nown_preconditioner = 'slow'\nrepeats = 3").unwrap();
    let records =
        study.run_with(tempfile::tempdir().unwrap().path(), &parts, |_| ControlFlow::Continue(())).unwrap();
    let spread = records[0].report().unwrap().spread.unwrap();
    assert!(spread.repeats == 3 && spread.least.setup.min(spread.least.total) >= PAUSE.as_secs_f64());
}

#[test]
fn tables_are_told_apart_and_keep_their_names() {
    let shared = "load = '1'\nsolver = 'direct'\npoisson = [-0.3, 0.3]\ntitles = false\n";
    let folder = folder_with(format!("{shared}mesh = ['coarse/plate.msh', 'holes/plate.msh']"));
    for (name, source) in [("coarse", "square:2"), ("holes", "lshape:1")] {
        fs::create_dir(folder.path().join(name)).unwrap();
        mesh(source).write(folder.path().join(name).join("plate.msh")).unwrap();
    }
    run(folder.path(), "study s.toml --out out", 0);
    assert_eq!(numbers(&rows(&folder.path().join("out")), "poisson"), [-0.3, 0.3, -0.3, 0.3]);
    let panels = markdown_table(folder.path(), "The panels of the plot time");
    assert!(
        panels.iter().any(|line| line[0] == "(c)" && line[2].starts_with("holes/plate.msh")),
        "{panels:?}"
    );
    let tables = || -> Vec<_> {
        let paths = singles(folder.path(), "-compliance.tex").into_iter();
        paths.map(|path| (fs::read_to_string(&path).unwrap(), path)).collect()
    };
    let before = tables();
    for (text, path) in &before {
        assert!(text.contains(&format!("\\label{{tab:{}}}", path.file_stem().unwrap().display())));
    }
    let of_holes: Vec<_> = before.iter().filter(|(text, _)| text.contains("holes/plate.msh")).collect();
    assert!(before.len() == 4 && of_holes.len() == 2);

    let copy = folder.path().join("out/single/mine.tex");
    fs::write(&copy, &before[0].0).unwrap();
    fs::write(folder.path().join("s.toml"), format!("{shared}mesh = 'holes/plate.msh'\neps = [2, 1]"))
        .unwrap();
    run(folder.path(), "study s.toml --out out", 0);
    assert!(tables().iter().map(|it| &it.1).eq(of_holes.iter().map(|it| &it.1)) && copy.exists());
    assert_eq!(singles(folder.path(), "-time.pdf").len(), 2);
}
