//! The program as a user meets it.

use std::fs;
use std::process::Stdio;

use serde_json::Value;

use crate::common::*;

fn json(arguments: &str, status: i32) -> Value {
    serde_json::from_str(&run(&data(""), &format!("solve --json {arguments}"), status).0).unwrap()
}

#[test]
fn the_json_report_has_the_promised_keys() {
    let report = json(
        "--mesh square:16 --element 1,1,1 --eps 1e-6 --problem smooth --probe 0.5,0.4 --spectrum --verbose",
        0,
    );
    let keys = "unknowns/sigma unknowns/u iterations residual compliance gradient_norm hessian_norm errors/err1 errors/err_sigma \
                errors/err_u errors/err3 errors/l2 errors/balanced sigma_iterations seconds/assemble seconds/setup seconds/solve seconds/total probes/0/u \
                probes/0/sigma/1/1 probes/0/flux/1 spectrum/negative/1 multigrid/operator_complexity format";
    for key in keys.split_whitespace() {
        assert!(report.pointer(&format!("/{key}")).is_some_and(Value::is_number), "{key}");
    }
    assert_eq!(
        (&report["unknowns"]["sigma"], &report["unknowns"]["u"], &report["converged"]),
        (&3200.into(), &736.into(), &true.into())
    );
    assert_close(&[report["errors"]["err1"].as_f64().unwrap()], &[2.610e-1], 1e-3, "Table 1");
}

#[test]
fn the_readable_report_puts_iterations_beside_errors_and_is_quiet_in_a_pipe() {
    let (output, remarks) = run(&data(""), "solve --mesh square:16 --verbose", 0);
    let after = output.split_once("\niterations").unwrap().1;
    assert!(
        after.lines().nth(1).unwrap().starts_with("err1           4.233e-01")
            && after.contains("operator complexity")
    );
    assert_eq!(remarks, "");
}

#[test]
fn a_solve_that_does_not_converge_reports_and_exits_with_3() {
    let report = json("--max-iterations 3", 3);
    assert_eq!((&report["converged"], &report["iterations"]), (&false.into(), &3.into()));
    let (output, remarks) = run(&data(""), "solve --max-iterations 3", 3);
    assert!(output.contains("NOT CONVERGED") && remarks.contains("raise --max-iterations"));
    let (_, remarks) = run(&data(""), "solve --mesh square:200x2 --norm lifted --max-iterations 60", 3);
    assert!(remarks.contains("leave out --blocks and --norm"));
    assert!(run(&data(""), "solve --tol 1e-17", 0).0.contains("rounding limited"));
}

#[test]
fn a_solve_that_rounding_spoils_names_the_cell_and_exits_with_3() {
    let folder = tempfile::tempdir().unwrap();
    let nodes = "1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n5 0.5 0.5 0\n6 0.5000000001 0.5 0";
    let cells = "11 2 0 1 2 5\n12 2 0 2 6 5\n13 2 0 2 3 6\n14 2 0 3 4 6\n15 2 0 4 5 6\n16 2 0 4 1 5";
    let text = format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n{nodes}\n$EndNodes\n$Elements\n6\n{cells}\n$EndElements\n"
    );
    fs::write(folder.path().join("a.msh"), text).unwrap();
    for options in ["", "--formulation hybrid", "--formulation hybrid --solver direct"] {
        let (_, remarks) = run(folder.path(), &format!("solve --mesh a.msh --load x {options}"), 3);
        let names_a_thin_cell = remarks.contains("cell 12 at") || remarks.contains("cell 15 at");
        assert!(remarks.contains("rounding") && names_a_thin_cell && remarks.contains("merge"), "{remarks}");
    }
}

#[test]
fn the_norm_is_chosen_for_the_mesh_and_eps_and_the_report_says_why() {
    let cases = [
        ("--mesh square:16", "schur"),
        ("--mesh square:16 --element 2 --eps 1e-6", "schur"),
        ("--mesh square:16 --element 2 --blocks exact", "lifted"),
        ("--mesh square:16 --norm lifted", "lifted"),
        ("--mesh square:40x4", "schur"),
        ("--mesh square:40x4 --eps 1e-6", "lifted"),
        ("--mesh square:16 --layers shishkin --eps 1e-6", "schur"),
        ("--mesh square:16 --layers shishkin --eps 1 --element 2", "schur"),
    ];
    for (arguments, norm) in cases {
        assert_eq!(json(arguments, 0)["norm"], norm, "{arguments}");
    }
    let (output, _) = run(&data(""), "solve --mesh square:16 --layers bakhvalov --eps 1e-6 --verbose", 0);
    assert!(
        output.contains("norm schur: the standard preconditioner")
            && output.contains("recipe standard: it suits")
    );
}

#[test]
fn the_layers_are_as_wide_as_the_degree_asks_unless_told_otherwise() {
    let report = |more: &str| {
        json(&format!("--mesh square:8 --layers shishkin --element 2 --eps 1e-3 --load 1 {more}"), 0)
    };
    let [usual, three, wide] = ["", "--layer-width 3", "--layer-width 5"].map(report);
    assert!(usual["layers"] == "shishkin" && usual["layer_width"] == 3.0 && wide["layer_width"] == 5.0);
    assert!(usual["hessian_norm"] == three["hessian_norm"] && usual["hessian_norm"] != wide["hessian_norm"]);
}

#[test]
fn an_export_warns_where_stored_matrices_lose_digits_and_has_no_schur_norm() {
    let folder = tempfile::tempdir().unwrap();
    let export = |more: &str, status| {
        run(folder.path(), &format!("export --out a --mesh square:8 --layers shishkin {more}"), status).1
    };
    assert_eq!(export("--eps 1e-3", 0), "");
    assert!(export("--eps 1e-9", 0).contains("warning: rounding in these matrices"));
    assert!(export("--norm schur", 2).contains("has no matrix"));
}

#[test]
fn any_thread_count_gives_the_same_bytes() {
    let meshes = ["meshes/two-holes.msh --refine 2", "square:48 --layers bakhvalov --eps 1e-3"];
    for (mesh, formulation) in meshes.into_iter().flat_map(|mesh| [(mesh, "mixed"), (mesh, "hybrid")]) {
        let [one, others @ ..] = [1, 2, 2, 4].map(|threads| {
            let mut report =
                json(&format!("--mesh {mesh} --load x --formulation {formulation} --threads {threads}"), 0);
            assert_eq!(report["threads"].take(), threads);
            report["seconds"].take();
            report["peak_bytes"].take();
            report
        });
        assert!(others.iter().all(|other| *other == one));
    }
}

#[test]
fn values_may_start_with_a_minus() {
    let report = json("--mesh lshape:4 --load -x --probe -0.5,-0.5", 0);
    assert!(report["probes"][0]["u"].as_f64().unwrap() > 0.0 && report.get("errors").is_none());
}

#[test]
fn bad_input_is_named_and_exits_with_2() {
    let cases = [
        ("--mesh square:10 --layers shishkin", "a multiple of 4"),
        ("--layers shishkin --layer-count 4", "a box has N/4 rows"),
        ("--mesh lshape:2 --layers shishkin --layer-count 0", "from 1 to 1000"),
        ("--mesh lshape:2 --layers shishkin --eps 1e-16", "double precision cannot hold"),
        ("--adapt 0", "above 0 and below 1"),
        ("--max-cells 100", "--adapt"),
        ("--mesh box4:1 --adapt 0.1", "only 2D and 3D"),
        ("--space lagrange --estimate", "virtual space"),
        ("--save-mesh mesh.vtu", "must end in .msh"),
        ("--layers shishkin --eps 0", "needs eps above 0"),
        ("--layers bakhvalov --eps 1e-17", "double precision cannot hold"),
        ("--layers shishkin --layer-width -1", "must be a positive number"),
        ("--layer-width 2", "--layers"),
        ("--problem boundary-layer --eps 0", "needs eps above 0"),
        ("--element 1,2,3", "1,2,2 or 2,2,2 or 2,2,3"),
        ("--mesh cube:2 --element 5", "limit of 4 in 3D"),
        ("--mesh square:0", "positive whole size"),
        ("--mesh sqare:4", "there is no mesh"),
        ("--mesh square:1000000", "would need an estimated"),
        ("--mesh meshes/disk.msh --refine 40", "would need an estimated"),
        ("--refine 18446744073709551615", "would need an estimated"),
        ("--mesh box4:2 --refine 1", "only 2D and 3D"),
        ("--eps -1", "eps must be"),
        ("--eps nan", "eps must be"),
        ("--tol -1e-8", "tolerance must be"),
        ("--tol NaN", "tolerance must be"),
        ("--threads 0", "number of threads"),
        ("--load 1+*2", "column 3"),
        ("--load z", "no coordinate `z`"),
        ("--load log(x-0.5)", "the load is not finite at ("),
        ("--load 1 --exact x", "cannot be used with"),
        ("--formulation first-order", "needs m >= 2"),
        ("--solver cg", "positive definite"),
        ("--probe 2,2", "outside the mesh"),
        ("--probe 0.5", "needs 2 finite coordinates"),
        ("--eps 0,001", "decimal comma"),
        ("--eps 1,-1", "eps must be"),
        ("--eps 1,0.1 --vtu u.vtu", "needs one value of --eps"),
        ("--mesh box4:1 --double-mesh", "only 2D and 3D"),
        ("--plot u.pdf --zoom 2:3,0:1", "misses the mesh"),
        ("--plot u.pdf --size 1x1mm", "from 2 to 100 cm"),
        ("--profile 2,0:2,1 --profile-csv p.csv", "misses the mesh"),
        ("--profile 0,0:0,0 --profile-csv p.csv", "the same point"),
        ("--profile 0,0:1,1", "--profile-csv"),
        ("--plot u.jpg", ".png or .svg"),
        ("--mesh square:1000000 --vtu missing/u.vtu", "cannot write missing/u.vtu"),
        ("--mesh meshes/disk.msh --vtu meshes/../meshes/disk.msh", "overwrite the mesh"),
    ];
    for (arguments, expected) in cases {
        let (output, remarks) = run(&data(""), &format!("solve --json {arguments}"), 2);
        assert!(output.is_empty() && remarks.contains(expected), "{arguments}: {remarks}");
    }
}

#[test]
fn warnings_go_to_standard_error() {
    assert!(
        run(&data(""), "solve --exact x*y --data 0", 0).1.starts_with("warning: the exact solution breaks")
    );
    assert!(
        run(&data(""), "solve --load 1 --mesh meshes/lshape-v41-second-order.msh", 0)
            .1
            .contains("only their corners")
    );
}

#[test]
fn a_closed_pipe_is_no_fault() {
    for arguments in ["solve", "completions bash"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = program(&data(""), arguments).stdout(writer).stderr(Stdio::piped()).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty());
    }
}

#[test]
fn every_help_has_examples_and_completions_know_the_flags() {
    for command in ["", "solve", "study", "reproduce", "export", "completions"] {
        assert!(run(&data(""), &format!("{command} --help"), 0).0.contains("Examples:\n  bilap "));
    }
    assert!(run(&data(""), "completions zsh", 0).0.contains("--formulation"));
}

#[test]
fn plots_and_vtu_files_are_well_formed() {
    let folder = tempfile::tempdir().unwrap();
    for (mesh, field, cells) in [("lshape:2", "hessian", 24 * 9), ("cube:1", "flux --slice x=0.3", 6 * 27)] {
        run(
            folder.path(),
            &format!("solve --mesh {mesh} --element 3 --load 1 --vtu a.vtu --plot a.svg --field {field}"),
            0,
        );
        assert_eq!(bilap::Mesh::read(folder.path().join("a.vtu")).unwrap().cell_count(), cells);
        let svg = fs::read_to_string(folder.path().join("a.svg")).unwrap();
        let images = roxmltree::Document::parse(&svg)
            .unwrap()
            .descendants()
            .filter(|node| node.has_tag_name("image"))
            .count();
        assert_eq!(images, 2, "the field and its colour bar");
    }
    run(folder.path(), "solve --load 0 --plot zero.png", 0);
    assert!(fs::read(folder.path().join("zero.png")).unwrap().starts_with(b"\x89PNG"));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 3, "no temporary file is left");
}

#[test]
fn the_exported_system_has_our_solution() {
    use nalgebra::DMatrix;
    let (folder, case) =
        (tempfile::tempdir().unwrap(), "--mesh lshape:2 --element 2,2,3 --eps 0.3 --load 1+x");
    run(folder.path(), &format!("export {case} --out ."), 0);
    let read = |name: &str| {
        let text = fs::read_to_string(folder.path().join(format!("{name}.mtx"))).unwrap();
        let lines: Vec<Vec<f64>> = text
            .lines()
            .skip(1)
            .map(|line| line.split(' ').map(|word| word.parse().unwrap()).collect())
            .collect();
        let mut matrix = DMatrix::zeros(lines[0][0] as usize, lines[0][1] as usize);
        for (index, line) in lines[1..].iter().enumerate() {
            match line[..] {
                [row, column, value] => matrix[(row as usize - 1, column as usize - 1)] = value,
                _ => matrix[index] = line[0],
            }
        }
        matrix
    };
    let energy =
        |matrix: DMatrix<f64>, load: DMatrix<f64>| load.dot(&matrix.cholesky().unwrap().solve(&load));
    let schur = read("C") + 0.09 * read("B") * read("M").cholesky().unwrap().solve(&read("B").transpose());
    let manifest: Value =
        serde_json::from_slice(&fs::read(folder.path().join("manifest.json")).unwrap()).unwrap();
    let hybrid =
        energy(read("hybrid"), read("hybrid_load")) + manifest["hybrid_compliance_offset"].as_f64().unwrap();
    let ours = json(&format!("{case} --tol 1e-12"), 0)["compliance"].as_f64().unwrap();
    assert_close(&[energy(schur, read("load")), hybrid], &[ours; 2], 1e-10, "compliance");
    assert!((read("norm") - read("C") - 0.09 * read("B") * read("B").transpose()).amax() < 1e-9);
}
