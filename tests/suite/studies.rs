//! Study files, their results, resuming and shards.

use std::fs;
use std::ops::ControlFlow;
use std::path::Path;
use std::process::Stdio;

use bilap::{Record, Study};

use crate::common::*;

const SMALL: &str = "mesh = ['square:4', 'square:8']\neps = [1, 1e-6]\n";

/// A folder within `parent` that has the stored runs of format 1, under the given study file.
fn copy_of_format_1(parent: &Path, study: &str) -> std::path::PathBuf {
    let (own, meshes) = (parent.join("own"), parent.join("meshes"));
    [&own.join("runs"), &meshes].into_iter().for_each(|path| fs::create_dir_all(path).unwrap());
    fs::copy(data("meshes/disk.msh"), meshes.join("disk.msh")).unwrap();
    fs::write(own.join("study.toml"), study).unwrap();
    for record in fs::read_dir(data("format-1/runs")).unwrap().map(Result::unwrap) {
        fs::copy(record.path(), own.join("runs").join(record.file_name())).unwrap();
    }
    own
}

#[test]
fn a_study_writes_results_tables_and_plots() {
    let folder = folder_with(
        "title = 'T'\neps = 1\n[[sweep]]\nmesh = ['square:32', 'square:16']\n[[sweep]]\nmesh = 'square:4'\nelement = [[2, 2, 3], 2]\nload = '-x'",
    );
    assert!(run(folder.path(), "study s.toml --out out", 0).0.contains("4.233e-01"));
    let (out, rows) = (folder.path().join("out"), rows(&folder.path().join("out")));
    assert_eq!(column(&rows, "element"), ["1,1,1", "1,1,1", "2,2,3", "2,2,2"]);
    assert_close(&[rows[0]["rate_err1"].parse().unwrap()], &[1.45], 5e-3, "the rate of Table 1");
    assert!(
        rows[1]["rate_err1"].is_empty()
            && rows[0]["version"] == env!("CARGO_PKG_VERSION")
            && rows[0]["machine"].contains("cores")
    );
    assert_eq!(markdown_table(folder.path(), "The error")[1], ["1", "4.233e-01", "1.552e-01", "1.45"]);
    let latex = fs::read_to_string(&singles(folder.path(), "-err1.tex")[0]).unwrap();
    assert!(latex.contains(r"$1.552 \times 10^{-1}$ & 1.45"));
    assert!(
        fs::read_to_string(out.join("tables.tex"))
            .unwrap()
            .contains(&latex[latex.find("\\begin").unwrap()..])
    );
    for name in ["iterations", "errors", "residuals", "time"] {
        roxmltree::Document::parse(&fs::read_to_string(out.join(format!("{name}.svg"))).unwrap()).unwrap();
        assert!(["png", "pdf"].iter().all(|extension| out.join(name).with_extension(extension).exists()));
    }
}

#[test]
fn mistakes_are_named_with_their_line() {
    let cases = [
        ("mesh = 'square:4'\n\nelment = 1", "line 3: unknown key `elment`"),
        ("mesh = 'square:4'\n[[sweep]]\ntoll = 1", "line 3: unknown key `toll`"),
        ("mesh = 'square:4'\neps = [1,\n -1]", "line 3: eps must be"),
        ("mesh = 'square:4'\neps = nan", "line 2: `nan` is not a finite number"),
        ("mesh = 'square:4'\nblocks = 'agm'", "line 2: `agm` is not one of amg,"),
        ("mesh = 'square:4'\nelement = [1, 1, 2]", "line 2: element 1 is listed twice"),
        ("mesh = 'square:4'\nload = 'x +'", "line 2: the formula ends"),
        ("mesh = 'square:4'\nlayer_width = 2", "line 2: `layer_width` needs `layers`"),
        (
            "mesh = 'square:4'\nlayers = 'shiskin'",
            "line 2: `shiskin` is not one of shishkin, bakhvalov, none",
        ),
        ("mesh = 'square:4'\nmeasures = ['l2',\n'h1']", "line 3: `h1` is not one of err1,"),
        ("mesh = 'square:4'\nprobe = '0.5'", "line 2: the probe `0.5` needs"),
        ("mesh = 'square:4'\nsize = '8x6'", "line 2: `8x6` is not a size"),
        ("mesh = []", "line 1: the list of `mesh` is empty"),
        ("mesh = 'square:4'\neps = ", "line 2:"),
        ("format = 2\nmesh = 'square:4'", "reads format 1 only"),
        ("eps = 1", "names no mesh"),
        ("mesh = \"meshes\\a.msh\"", "goes in 'single quotes'"),
    ];
    for (study, expected) in cases {
        let (_, remarks) = run(folder_with(study).path(), "study s.toml --out out", 2);
        assert!(remarks.contains(expected), "{remarks}");
    }
}

#[test]
fn files_saved_on_windows_work_and_paths_are_relative_to_them() {
    let text = "# ε\r\nmesh = 'meshes\\=a&b.msh'\r\neps = 1\r\nload = '1+x'\r\n";
    for bytes in [format!("\u{FEFF}{text}").into_bytes(), utf16(text)] {
        let folder = folder_with(bytes);
        fs::create_dir(folder.path().join("meshes")).unwrap();
        fs::copy(data("meshes/lshape-v41.msh"), folder.path().join("meshes/=a&b.msh")).unwrap();
        run(&folder.path().join("meshes"), "study ../s.toml --out ../out", 0);
        assert_close(
            &[rows(&folder.path().join("out"))[0]["compliance"].parse().unwrap()],
            &[2.614_621_69e-3],
            1e-6,
            "reference",
        );
        let svg = fs::read_to_string(folder.path().join("out/iterations.svg")).unwrap();
        assert!(
            roxmltree::Document::parse(&svg)
                .unwrap()
                .descendants()
                .any(|node| node.text().is_some_and(|text| text.contains("=a&b.msh")))
        );
    }
}

#[test]
fn a_failed_run_is_recorded_and_the_rest_go_on() {
    let folder =
        folder_with("mesh = ['missing.msh', 'square:4']\nload = ['1/(x-x)', '1']\nmax_iterations = [2, 100]");
    run(folder.path(), "study s.toml --out out", 3);
    let rows = rows(&folder.path().join("out"));
    assert_eq!(column(&rows, "status")[3..], ["failed", "failed", "failed", "not-converged", "ok"]);
    assert!(rows[0]["message"].contains("there is no mesh") && rows[4]["message"].contains("not finite"));
}

#[test]
fn a_killed_study_resumes_without_redoing_or_losing_a_run() {
    let folder = folder_with("mesh = ['square:4', 'square:128']\neps = [1, 0.1, 0.01]");
    let mut child = program(folder.path(), "study s.toml --out out").stdout(Stdio::null()).spawn().unwrap();
    let saved = || -> Vec<_> {
        let entries = fs::read_dir(folder.path().join("out/runs"))
            .into_iter()
            .flatten()
            .map(|entry| entry.unwrap().path());
        entries
            .filter(|path| path.extension().is_some())
            .map(|path| (fs::read(&path).unwrap(), path))
            .collect()
    };
    while saved().len() < 2 && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    let before = saved();
    assert!((2..6).contains(&before.len()));

    run(folder.path(), "study s.toml --out out", 0);
    // A run that was redone would have other times.
    assert!(before.iter().all(|record| saved().contains(record)));
    assert_eq!(column(&rows(&folder.path().join("out")), "status"), ["ok"; 6]);
}

#[test]
fn results_of_a_changed_study_or_mesh_are_never_mixed_in() {
    let folder = folder_with("mesh = 'a.msh'\nload = '1'");
    let (study, mesh) = (folder.path().join("s.toml"), folder.path().join("a.msh"));
    fs::copy(data("meshes/lshape-v41.msh"), &mesh).unwrap();
    run(folder.path(), "study s.toml --out out", 0);
    let before = rows(&folder.path().join("out"));

    fs::write(&study, "mesh = 'a.msh'\nload = '2'").unwrap();
    assert!(run(folder.path(), "study s.toml --out out", 0).0.contains("1 stored run is no longer listed"));
    let compliance = || numbers(&rows(&folder.path().join("out")), "compliance");
    assert_close(&compliance(), &[4.0 * numbers(&before, "compliance")[0]], 1e-6, "twice the load");
    fs::write(&study, "mesh = 'a.msh'\nload = '1'").unwrap();
    fs::copy(data("meshes/disk.msh"), &mesh).unwrap();
    assert!(run(folder.path(), "study s.toml --out out", 0).0.contains("2 stored runs are no longer listed"));
    assert!(compliance().len() == 1 && compliance() != numbers(&before, "compliance"));

    // The first run was kept, with its times.
    fs::copy(data("meshes/lshape-v41.msh"), &mesh).unwrap();
    run(folder.path(), "study s.toml --out out", 0);
    assert_eq!(rows(&folder.path().join("out")), before);
    let names = fs::read_dir(folder.path().join("out")).unwrap().map(|entry| entry.unwrap().path());
    let copies: Vec<_> = names.filter(|path| path.extension().is_some_and(|it| it == "toml")).collect();
    let is_whole = |path| {
        let text = fs::read_to_string(path).unwrap();
        text.starts_with(&format!("# bilap {} first ran this study here at 20", env!("CARGO_PKG_VERSION")))
            && Study::parse(&text).is_ok()
    };
    assert!(copies.len() == 2 && copies.iter().all(is_whole));
}

#[test]
fn shards_merge_into_the_whole_study() {
    let folder = folder_with(SMALL);
    let results = |name: &str| {
        ["mesh", "eps", "compliance", "rate_err1"].map(|key| column(&rows(&folder.path().join(name)), key))
    };
    run(folder.path(), "study s.toml --out whole", 0);

    let together = [0, 1, 2].map(|shard| {
        program(folder.path(), &format!("study s.toml --out shared --shard {shard}/3"))
            .stdout(Stdio::null())
            .spawn()
    });
    assert!(together.into_iter().all(|child| child.unwrap().wait().unwrap().success()));
    assert_eq!(results("shared"), results("whole"));

    for shard in [1, 2] {
        assert!(
            run(folder.path(), &format!("study s.toml --out part{shard} --shard {shard}/2"), 0)
                .0
                .starts_with("2 of 4 runs")
        );
    }
    run(folder.path(), "study s.toml --out merged --merge part1 part2", 0);
    assert_eq!(results("merged"), results("whole"));
}

#[test]
fn results_stored_in_every_format_still_open() {
    for (format, runs) in [
        ("format-1", 4),
        ("format-2", 4),
        ("format-2-factorized", 2),
        ("format-3", 4),
        ("format-4", 2),
        ("format-5", 2),
    ] {
        let (folder, stored) = (tempfile::tempdir().unwrap(), data(format));
        let command =
            program(&stored, "study study.toml --merge . --out").arg(folder.path()).output().unwrap();
        assert!(command.status.success());
        let (old, new) = (rows(&stored), rows(folder.path()));
        let [old_header, new_header] = [&stored, folder.path()].map(|folder| {
            fs::read_to_string(folder.join("results.csv")).unwrap().lines().next().unwrap().to_owned()
        });
        assert!(new_header.starts_with(&old_header), "new columns go at the end");
        assert!(old.len() == runs && old[0].keys().all(|key| column(&old, key) == column(&new, key)));
    }
}

#[test]
fn a_stored_study_with_data_keeps_its_load_and_its_spoilt_run_is_marked() {
    let (stored, folder) =
        (data("format-4-data"), folder_with(fs::read(data("format-4-data/study.toml")).unwrap()));
    let merge = program(folder.path(), "study s.toml --out out --merge").arg(&stored).output().unwrap();
    let (_, remarks) = run(folder.path(), "study s.toml --out out", 0);
    let (old, new) = (rows(&stored), rows(&folder.path().join("out")));
    assert!(
        merge.status.success()
            && ["problem", "compliance", "seconds_total"]
                .iter()
                .all(|key| column(&old, key) == column(&new, key))
    );
    let marks =
        column(&new, "message").iter().map(|it| it.matches("may be wrong").count()).collect::<Vec<_>>();
    assert_eq!(marks, [0, 0, 1, 0], "only the mixed form on square:6");
    assert!(fs::read_to_string(folder.path().join("out/tables.md")).unwrap().contains("N = 6 may be wrong"));

    // The remedy that the warning names gives a run with today's default.
    let file = remarks.split_whitespace().find(|word| word.starts_with("runs/")).unwrap();
    fs::remove_file(folder.path().join("out").join(file)).unwrap();
    assert!(!run(folder.path(), "study s.toml --out out", 0).1.contains("may be wrong"));
    assert_eq!(column(&rows(&folder.path().join("out")), "problem"), ["smooth", "smooth", "f = 0", "smooth"]);
}

#[test]
fn a_study_stored_in_format_1_resumes_without_running_again() {
    let study = fs::read_to_string(data("format-1/study.toml")).unwrap();
    // Either way of writing it gave the same runs then.
    for (norm, runs) in [("", 4), ("norm = 'lifted'", 4), ("[[sweep]]\n[[sweep]]\nnorm = 'lifted'", 8)] {
        let folder = tempfile::tempdir().unwrap();
        let own = copy_of_format_1(folder.path(), &format!("{study}{norm}"));
        run(&own, "study study.toml --out .", 0);
        let times = column(&rows(&data("format-1")), "seconds_total");
        assert_eq!(
            column(&rows(&own), "seconds_total"),
            times.iter().cycle().take(runs).cloned().collect::<Vec<_>>()
        );
        assert_eq!(fs::read_dir(own.join("runs")).unwrap().count(), 4);
    }
}

#[test]
fn a_study_on_layer_meshes_has_a_mesh_for_each_eps_and_rates_in_n() {
    let folder = folder_with(
        "mesh = ['square:8', 'square:16']\nlayers = ['none', 'bakhvalov']\nproblem = 'boundary-layer'\neps = [1e-3, 1e-7]",
    );
    run(folder.path(), "study s.toml --out out", 0);
    let rows = rows(&folder.path().join("out"));
    assert_eq!(column(&rows, "norm")[..4], ["lifted", "lifted", "schur", "schur"]);
    let alone = run(
        folder.path(),
        "solve --json --mesh square:16 --layers bakhvalov --problem boundary-layer --eps 1e-7",
        0,
    )
    .0;
    let alone: serde_json::Value = serde_json::from_str(&alone).unwrap();
    assert_eq!(alone["errors"]["balanced"], rows[7]["balanced"].parse::<f64>().unwrap());
    assert_close(&[rows[7]["rate_balanced"].parse().unwrap()], &[1.2], 0.3, "the rate");
    let table = markdown_table(folder.path(), "‖∇u − p\\_h‖₀: Bakhvalov square");
    assert_eq!(table[0], ["ε", "N = 8", "N = 16", "rate"]);
}

#[test]
fn the_experiments_are_valid_studies() {
    let experiments = Path::new(env!("CARGO_MANIFEST_DIR")).join("experiments");
    let paths = fs::read_dir(&experiments).unwrap().map(|entry| entry.unwrap().path());
    let studies: Vec<_> =
        paths.filter(|path| path.extension().is_some_and(|extension| extension == "toml")).collect();
    assert!(studies.len() >= 8);
    for study in studies {
        assert!(Study::read(&study).unwrap().run_count() > 1, "{study:?}");
    }
}

#[test]
fn the_library_runs_a_study_stops_it_and_resumes_it() {
    let study =
        Study::parse("mesh = ['square:4', 'missing.msh']\nelement = 2\ntol = 1e-6\neps = [1, 0.5]").unwrap();
    let folder = tempfile::tempdir().unwrap();
    let first = study.run_watched(folder.path(), |_| ControlFlow::Break(())).unwrap();
    assert!(first.len() == 1 && rows(folder.path()).len() == 1);

    let all = study.run(folder.path()).unwrap();
    assert_eq!(all[0].report(), first[0].report());
    assert_eq!(all.iter().map(Record::is_solved).collect::<Vec<_>>(), [true, true, false, false]);
    assert!(all[2].failure().unwrap().contains("there is no mesh"));
    let options =
        ["element", "tolerance", "eps", "solver", "problem", "norm"].map(|name| all[1].option(name));
    assert_eq!(options.map(Option::unwrap_or_default), ["2,2,2", "1e-6", "0.5", "minres", "smooth", ""]);
    assert!(Study::parse("mesh = 'square:4'\nspectrum = 2").unwrap_err().to_string().contains("line 2"));
}

#[test]
fn every_option_of_solve_is_a_key() {
    let folder = folder_with("mesh = 'square:4'\nspectrum = [false, true]\nunknown = 1");
    let (help, _) = run(folder.path(), "solve -h", 0);
    let (_, known) = run(folder.path(), "study s.toml", 2);
    let options = help.split_once("Problem:").unwrap().1.split_once("Output:").unwrap().0;
    let flags: Vec<&str> =
        options.lines().filter_map(|line| line.trim().strip_prefix("--")?.split(' ').next()).collect();
    assert!(
        flags.len() >= 17
            && flags.iter().all(|flag| known.contains(&format!(" {},", flag.replace('-', "_"))))
    );

    // Each value of an option gets its column, and tables of its own.
    let folder = folder_with("mesh = 'square:4'\nspectrum = [false, true]");
    run(folder.path(), "study s.toml --out out", 0);
    assert_eq!(column(&rows(&folder.path().join("out")), "spectrum"), ["false", "true"]);
    assert!(fs::read_to_string(folder.path().join("out/tables.md")).unwrap().contains("with the spectrum"));
}

#[test]
fn a_value_that_cannot_work_is_refused_before_the_start() {
    for (study, expected) in [
        ("mesh = 'square:4'\nperturb = [0, 0.9]", "line 2: the perturbation"),
        ("threads = 0\nmesh = 'square:4'", "line 1: the number of threads"),
        ("mesh = 'square:4'\n\nsolver = 'cg'\neps = [1, 0.1]", "line 3: CG needs"),
        ("formulation = ['hybrid', 'mixed']\nsolver = 'cg'\nmesh = 'square:4'", "line 2: CG needs"),
        ("mesh = ['square:4',\n'sqare:4']", "line 2: there is no mesh `sqare:4`"),
        ("mesh = 'square:0'", "line 1: the mesh `square:0` needs"),
        ("mesh = 'square:6'\nlayers = 'shishkin'", "line 2: a layer-adapted mesh needs N"),
        ("mesh = 'box4:2'\n[[sweep]]\n[[sweep]]\nrefine = 1", "line 4: only 2D and 3D"),
        ("mesh = 'cube:2'\nelement = [1, 5]", "line 2:"),
        ("mesh = 'square:4'\nproblem = 'boundary-layer'\neps = [1, 0]", "line 3: the boundary-layer problem"),
    ] {
        let folder = folder_with(study);
        let (_, error) = run(folder.path(), "study s.toml --out out", 2);
        assert!(error.contains(expected) && !folder.path().join("out").exists(), "{error}");
    }
    // Here each value is in some run that works.
    let folder =
        folder_with("mesh = 'square:4'\nformulation = ['mixed', 'hybrid']\nsolver = ['minres', 'cg']");
    run(folder.path(), "study s.toml --out out", 3);
    assert_eq!(column(&rows(&folder.path().join("out")), "status"), ["ok", "failed", "ok", "ok"]);
}

#[test]
fn a_study_of_format_1_resumes_with_such_a_value() {
    let study = fs::read_to_string(data("format-1/study.toml")).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let own = copy_of_format_1(folder.path(), &format!("perturb = [0, 0.9]\n{study}"));
    assert!(run(&own, "study study.toml --out .", 3).0.starts_with("4 of 8 runs are solved"));
}

#[test]
fn an_empty_shard_writes_the_header() {
    let folder = folder_with("mesh = 'square:2'");
    run(folder.path(), "study s.toml --out full --shard 1/2", 0);
    run(folder.path(), "study s.toml --out empty --shard 2/2", 0);
    let [full, empty] = ["full", "empty"]
        .map(|name| fs::read_to_string(folder.path().join(name).join("results.csv")).unwrap());
    assert_eq!(empty.lines().collect::<Vec<_>>(), [full.lines().next().unwrap()]);
}
