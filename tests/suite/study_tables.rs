//! Families of meshes, and the tables of a study and of several ε.

use std::fs;

use serde_json::Value;

use crate::common::*;
use crate::picture::Picture;

/// A Gmsh file of a built-in mesh.
fn gmsh_text(name: &str) -> String {
    let (coordinates, cells) = arrays(&mesh(name));
    let node = |(at, tag): (&[f64], usize)| format!("{tag} {} {} 0\n", at[0], at[1]);
    let cell =
        |(at, tag): (&[usize], usize)| format!("{tag} 2 0 {} {} {}\n", at[0] + 1, at[1] + 1, at[2] + 1);
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n{}$EndNodes\n$Elements\n{}\n{}$EndElements\n",
        coordinates.len() / 2,
        coordinates.chunks(2).zip(1..).map(node).collect::<String>(),
        cells.len() / 3,
        cells.chunks(3).zip(1..).map(cell).collect::<String>()
    )
}

fn parsed(cells: &[String]) -> Vec<f64> {
    cells.iter().map(|cell| cell.parse().unwrap()).collect()
}

#[test]
fn a_list_of_files_is_one_family_and_another_domain_stays_out_of_it() {
    let folder = folder_with("mesh = ['fine.msh', 'coarse.msh', 'other.msh', 'medium.msh']\neps = [1, 1e-6]");
    for (file, name) in
        [("coarse", "square:8"), ("medium", "square:16"), ("fine", "square:32"), ("other", "lshape:12")]
    {
        fs::write(folder.path().join(format!("{file}.msh")), gmsh_text(name)).unwrap();
    }
    run(folder.path(), "study s.toml --out out", 0);
    let table = markdown_table(folder.path(), "‖₀ + ‖u − u\\_h‖\\_(ε,h): coarse.msh to fine.msh");
    assert_eq!(table[0], ["ε", "h = 1/8", "h = 1/16", "rate", "h = 1/32", "rate"]);
    assert_eq!(table[1][4..], ["1.552e-01", "1.45"], "Table 1");
    let has_rate: Vec<bool> =
        column(&rows(&folder.path().join("out")), "rate_err1").iter().map(|rate| !rate.is_empty()).collect();
    assert_eq!(has_rate, [true, true, false, false, false, false, true, true]);
}

#[test]
fn shishkin_tables_have_both_rates_and_the_maximum_and_agree_with_the_terminal_and_the_plot() {
    let folder = folder_with(
        "mesh = ['square:8', 'square:16']\nlayers = 'shishkin'\nproblem = 'boundary-layer'\neps = [1e-2, 1e-6]\nmeasures = ['balanced', 'l2']",
    );
    let (terminal, _) = run(folder.path(), "study s.toml --out out", 0);
    let rows = rows(&folder.path().join("out"));
    for (name, caption) in [("balanced", "The error ε^(1/2)"), ("l2", "The error ‖u − u")] {
        let (table, errors) = (markdown_table(folder.path(), caption), numbers(&rows, name));
        assert_eq!(table[0], ["ε", "N = 8", "N = 16", "rate", "ln-rate"]);
        let pairs = [
            [errors[0], errors[2]],
            [errors[1], errors[3]],
            [errors[0].max(errors[1]), errors[2].max(errors[3])],
        ];
        for (line, [coarse, fine]) in table[1..].iter().zip(pairs) {
            let rates =
                [2.0, 2.0 * 8_f64.ln() / 16_f64.ln()].map(|step: f64| (coarse / fine).ln() / step.ln());
            assert_close(&parsed(&line[1..3]), &[coarse, fine], 1e-3, name);
            assert_eq!(line[3..], rates.map(|rate| format!("{rate:.2}")));
            let words = terminal.split_whitespace().collect::<Vec<_>>().join(" ");
            assert!(line[0] == "max" || words.contains(&line[2..].join(" ")), "{terminal}");
        }
        assert_eq!(table[3][0], "max");
    }
    assert!(
        terminal.lines().all(|line| line.chars().count() <= 100) && !terminal.contains("err1"),
        "{terminal}"
    );
    let picture = Picture::read(folder.path().join("out/errors.svg"));
    assert!(picture.has("‖u − u_h‖₀") && picture.has("ε^(1/2)") && picture.texts().contains(&"N"));
}

#[test]
fn probes_and_the_compliance_are_tabled_and_a_new_probe_keeps_a_result_that_it_cannot_better() {
    let study = "mesh = ['square:4', 'square:8']\nplate = true\nload = '1'\nelement = 3\n";
    let folder = folder_with(study);
    run(folder.path(), "study s.toml --out out", 0);
    fs::write(folder.path().join("s.toml"), format!("{study}probe = [0.5, 0.5]")).unwrap();
    let (terminal, _) = run(folder.path(), "study s.toml --out out", 0);
    let (before, deflections) =
        (rows(&folder.path().join("out")), markdown_table(folder.path(), "The value u"));
    assert_close(&parsed(&deflections[1][2..]), &[1.26532e-3], 1e-3, "the clamped plate");
    assert!(terminal.contains(&deflections[1][2]));
    let compliances = parsed(&markdown_table(folder.path(), "The compliance")[1][1..]);
    assert_close(&compliances, &numbers(&before, "compliance"), 1e-6, "the compliance");

    // Neither other measures nor fewer probes need a run.
    fs::write(folder.path().join("s.toml"), format!("{study}measures = 'l2'")).unwrap();
    run(folder.path(), "study s.toml --out out", 0);
    fs::write(folder.path().join("s.toml"), format!("{study}probe = ['0.5,0.5', '2,2']")).unwrap();
    assert!(run(folder.path(), "study s.toml --out out", 3).1.contains("outside the mesh"));
    let after = rows(&folder.path().join("out"));
    assert!(["seconds_total", "u(0.5,0.5)"].iter().all(|name| column(&after, name) == column(&before, name)));
}

#[test]
fn a_list_of_eps_gives_a_line_or_a_report_for_each() {
    let case = "solve --mesh square:16 --layers bakhvalov --problem boundary-layer";
    let reports = |eps: &str| -> Value {
        serde_json::from_str(&run(&data(""), &format!("{case} --json --eps {eps}"), 0).0).unwrap()
    };
    let (table, list) = (run(&data(""), &format!("{case} --eps 1,1e-2,1e-4"), 0).0, reports("1,1e-2,1e-4"));
    let lines: Vec<Vec<&str>> = table.lines().map(|line| line.split_whitespace().collect()).collect();
    let header = lines.iter().position(|line| line.starts_with(&["eps", "iterations", "err1"])).unwrap();
    for (place, eps) in ["1", "1e-2", "1e-4"].into_iter().enumerate() {
        let (alone, line) = (reports(eps), &lines[header + 1 + place]);
        assert!(
            alone["errors"] == list[place]["errors"]
                && alone["iterations"] == line[1].parse::<u64>().unwrap()
        );
        // The count has one word or more.
        let err1 = line[line.len() + 2 - lines[header].len()].parse().unwrap();
        assert_close(&[err1], &[alone["errors"]["err1"].as_f64().unwrap()], 1e-3, eps);
    }
    assert!(table.lines().all(|line| line.chars().count() <= 100));

    let (table, remarks) = run(&data(""), "solve --eps 1,1e-8 --max-iterations 14", 3);
    assert!(table.contains("(14)") && remarks.contains("eps = 1:") && !remarks.contains("eps = 1e-8"));
}
