use std::collections::HashMap;
use std::f64::consts::TAU;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use bilap::{
    Discretization, Element, Formulation, Layers, Mesh, Model, Options, PreconditionerKind, Problem, Report,
    Solution,
};
use tempfile::TempDir;

pub const LOAD: &str = "1 + x*exp(y)";
pub const ITERATIVE: [Formulation; 2] = [Formulation::Mixed, Formulation::Hybrid];

pub fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)
}

/// A built-in mesh by its name on the command line, or a file of the test data.
pub fn mesh(name: &str) -> Mesh {
    match name.split_once(':') {
        Some(("lshape", n)) => Mesh::lshape(n.parse().unwrap()),
        Some(_) => Mesh::unit_box(&divisions(name)),
        None => Mesh::read(data(name)),
    }
    .unwrap()
}

/// The divisions of a box such as `cube:4` or `square:80x8`.
pub fn divisions(name: &str) -> Vec<usize> {
    let (shape, sizes) = name.split_once(':').unwrap();
    let dim = 2 + ["square", "cube", "box4"].iter().position(|&known| known == shape).unwrap();
    sizes.split('x').map(|n| n.parse().unwrap()).cycle().take(dim).collect()
}

/// A layer-adapted box of the width that suits the element.
pub fn layer_mesh(divisions: &[usize], layers: Layers, eps: f64, element: &str) -> Mesh {
    let [_, k, _] = element.parse::<Element>().unwrap().degrees();
    Mesh::layer_adapted(divisions, layers, eps, k as f64 + 1.0).unwrap()
}

/// The mesh's coordinates and cells, as `Mesh::new` takes them.
pub fn arrays(mesh: &Mesh) -> (Vec<f64>, Vec<usize>) {
    let coordinates = (0..mesh.vertex_count()).flat_map(|vertex| mesh.vertex(vertex)).copied().collect();
    (coordinates, (0..mesh.cell_count()).flat_map(|cell| mesh.cell_vertices(cell)).collect())
}

/// A twelve-sided disk of rings that shrink towards its centre, down to the given radius.
pub fn graded_disk(smallest: f64) -> Mesh {
    let radii: Vec<f64> =
        std::iter::successors(Some(0.5), |r| Some(0.6 * r)).take_while(|&r| r > smallest).collect();
    let (mut coordinates, mut cells, centre) = (Vec::new(), Vec::new(), 12 * radii.len());
    for (ring, radius) in radii.iter().enumerate() {
        for place in 0..12 {
            let angle = TAU * (place as f64 + ring as f64 / 2.0) / 12.0;
            coordinates.extend([0.5 + radius * angle.cos(), 0.5 + radius * angle.sin()]);
            let (a, b) = (12 * ring + place, 12 * ring + (place + 1) % 12);
            cells.extend(if a + 12 < centre {
                vec![a, b, a + 12, b, b + 12, a + 12]
            } else {
                vec![a, b, centre]
            });
        }
    }
    coordinates.extend([0.5, 0.5]);
    Mesh::new(2, &coordinates, &cells).unwrap()
}

/// The square of 8 × 8 boxes, with the vertex to the right of the centre moved to within `length` of it.
pub fn with_short_edge(length: f64) -> Mesh {
    let (mut coordinates, cells) = arrays(&mesh("square:8"));
    let moved = coordinates.as_chunks_mut().0.iter_mut().find(|point| **point == [0.625, 0.5]).unwrap();
    *moved = [0.5 + 0.9 * length, 0.5 + 0.3 * length];
    Mesh::new(2, &coordinates, &cells).unwrap()
}

/// The three elements of degree `k`.
pub fn families(k: usize) -> [String; 3] {
    [(k - 1, k), (k, k), (k, k + 1)].map(|(r, m)| format!("{r},{k},{m}"))
}

pub fn discretize(mesh: Mesh, element: &str) -> Discretization {
    Discretization::new(mesh, element.parse().unwrap()).unwrap()
}

pub fn bounded(boundary: &str) -> Model {
    Model::default().boundary(boundary.parse().unwrap())
}

pub fn with_model(mesh: Mesh, element: &str, model: Model) -> Discretization {
    Discretization::with_model(mesh, element.parse().unwrap(), &model).unwrap()
}

pub fn tight(formulation: Formulation) -> Options {
    Options::default().formulation(formulation).tolerance(1e-11)
}

/// A solve with the given load, which must converge.
pub fn solve(discretization: &Discretization, load: &str, eps: f64, options: Options) -> Solution {
    let solution = discretization.solve(&Problem::load(load).unwrap(), eps, &options).unwrap();
    assert!(solution.report().converged, "{:?}", solution.report());
    solution
}

/// Checks that a multigrid with a coarse level ran, and nothing in its place.
#[track_caller]
pub fn assert_multigrid(report: &Report) {
    assert_eq!(report.preconditioner.kind, PreconditionerKind::Multigrid, "{}", report.preconditioner.label);
    assert!(report.multigrid.as_ref().unwrap().levels.len() > 1);
}

pub fn figures(report: &Report) -> [f64; 3] {
    [report.compliance, report.gradient_norm, report.hessian_norm]
}

#[track_caller]
pub fn assert_close(actual: &[f64], expected: &[f64], relative: f64, context: impl std::fmt::Debug) {
    let agree = actual.iter().zip(expected).all(|(a, e)| (a - e).abs() <= relative * e.abs());
    assert!(agree && actual.len() == expected.len(), "{context:?}: {actual:?} is not {expected:?}");
}

/// The program, to be run in `folder` with the arguments that white space separates.
pub fn program(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_bilap"));
    command.current_dir(folder).args(arguments.split_whitespace());
    command
}

/// Runs the program, checks its exit status, and returns its standard output and standard error.
#[track_caller]
pub fn run(folder: &Path, arguments: &str, status: i32) -> (String, String) {
    let Output { status: actual, stdout, stderr } = program(folder, arguments).output().unwrap();
    let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(actual.code(), Some(status), "{arguments}\n{stdout}\n{stderr}");
    (stdout, stderr)
}

pub fn utf16(text: &str) -> Vec<u8> {
    format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// A folder with the study `s.toml`.
pub fn folder_with(study: impl AsRef<[u8]>) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("s.toml"), study).unwrap();
    folder
}

pub type Row = HashMap<String, String>;

pub fn csv_rows(path: &Path) -> Vec<Row> {
    csv::Reader::from_path(path).unwrap().deserialize().map(Result::unwrap).collect()
}

/// The rows of `results.csv` in a study's folder.
pub fn rows(results: &Path) -> Vec<Row> {
    csv_rows(&results.join("results.csv"))
}

pub fn column(rows: &[Row], name: &str) -> Vec<String> {
    rows.iter().map(|row| row[name].clone()).collect()
}

pub fn numbers(rows: &[Row], name: &str) -> Vec<f64> {
    rows.iter().map(|row| row[name].parse().unwrap()).collect()
}

/// The header and the rows of the first table in `out/tables.md` whose caption has this part.
#[track_caller]
pub fn markdown_table(folder: &Path, caption: &str) -> Vec<Vec<String>> {
    let text = fs::read_to_string(folder.join("out/tables.md")).unwrap();
    let table =
        text.split("### ").find(|table| table.lines().next().is_some_and(|line| line.contains(caption)));
    let lines = table
        .unwrap_or_else(|| panic!("no `{caption}` in {text}"))
        .lines()
        .filter(|line| !line.contains("--:"));
    let cells = |line: &str| {
        Some(line.strip_prefix("| ")?.strip_suffix(" |")?.split(" | ").map(String::from).collect())
    };
    lines.filter_map(cells).collect()
}

/// The warnings of a solve, or else its refusal behind the word `refused`.
pub fn remarks(outcome: bilap::Result<Solution>) -> String {
    outcome.map_or_else(|error| format!("refused: {error}"), |solution| solution.report().warnings.concat())
}

/// Runs `bilap solve` among the faulty files. Checks the exit status,
/// and returns the JSON report, or null, and the standard error.
#[track_caller]
pub fn solve_json(arguments: &str, status: i32) -> (serde_json::Value, String) {
    let (stdout, stderr) = run(&data("faults"), &format!("solve --json {arguments}"), status);
    (serde_json::from_str(&stdout).unwrap_or_default(), stderr)
}

/// The compliance, and u at the first probe or else zero, of a solve that succeeds.
#[track_caller]
pub fn compliance_and_u(arguments: &str) -> [f64; 2] {
    let report = solve_json(arguments, 0).0;
    [report["compliance"].as_f64().unwrap(), report["probes"][0]["u"].as_f64().unwrap_or_default()]
}

/// Checks that `bilap solve` ends with this status, and with an error that has each of these words.
#[track_caller]
pub fn assert_fails(arguments: &str, status: i32, words: &[&str]) {
    let error = solve_json(arguments, status).1;
    assert!(error.contains("error: ") && words.iter().all(|it| error.contains(it)), "{arguments}: {error}");
}

/// The files in `out/single` whose names end so, in order.
pub fn singles(folder: &Path, ending: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder.join("out/single")).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<PathBuf> = paths.filter(|path| path.to_str().unwrap().ends_with(ending)).collect();
    paths.sort();
    paths
}
