//! The tables of time and memory, with a line for each run.

use super::caption;
use crate::output::counts::Marks;
use crate::output::label::Label;
use crate::output::table::{Cell, Table};
use crate::solver::{Report, Seconds};
use crate::study::groups::Group;
use crate::study::speedup::WorkerSweep;
use crate::study::workers::Workers;

const SPREAD: &str = "spread (%)";
const SPREAD_NOTE: &str =
    "Times are medians. The spread is the longest total less the shortest, over the median.";

fn spread(report: &Report) -> Cell {
    let range = report.spread.map(|spread| spread.most.total - spread.least.total);
    Cell::fixed(range.map(|range| 100.0 * range / report.seconds.total), 0)
}

fn finished(table: Table, notes: Vec<Label>) -> Table {
    let mut table = table.without_empty_columns();
    let has_spread = table.header.iter().any(|heading| matches!(heading, Cell::Text(text) if text == SPREAD));
    table.notes = notes;
    table.notes.extend(has_spread.then(|| Label::words(SPREAD_NOTE)));
    table
}

/// A table with ε and the mesh of each run, and then these columns.
fn of_runs(group: &Group, what: &str, headings: &[&str], cells: impl Fn(&Report) -> Vec<Cell>) -> Table {
    let keys = ["ε", group.size_symbol()].map(|symbol| Cell::Label(Label::math(symbol)));
    let header = keys.into_iter().chain(["iterations"].iter().chain(headings).map(Cell::text));
    let (mut table, marks) =
        (Table::new(caption(group, Label::mixed(what)), header.collect(), 2), group.marks());
    for (&eps, mesh) in group.eps.iter().flat_map(|eps| (0..group.meshes.len()).map(move |mesh| (eps, mesh)))
    {
        table.rows.extend(group.report(mesh, eps).map(|report| {
            [
                vec![Cell::Parameter(eps), Cell::Label(Label::math(group.size(mesh))), marks.cell(report)],
                cells(report),
            ]
            .concat()
        }));
    }
    finished(table, marks.table_notes())
}

pub fn per_unknown(group: &Group) -> Table {
    let what = "Microseconds for each unknown of $σ$ and $u$, and the peak memory";
    let headings = ["unknowns", "assembly", "setup", "solve", "total", SPREAD, "MB", "bytes each"];
    of_runs(group, what, &headings, |report| {
        let (unknowns, bytes) =
            (report.unknowns.sigma + report.unknowns.u, report.peak_bytes.map(|bytes| bytes as f64));
        let each = |all: f64| all / unknowns as f64;
        let Seconds { assemble, setup, solve, total } = report.seconds;
        let times = [assemble, setup, solve, total].map(|seconds| Cell::fixed(Some(1e6 * each(seconds)), 2));
        let rest =
            [spread(report), Cell::fixed(bytes.map(|bytes| bytes / 1e6), 0), Cell::fixed(bytes.map(each), 0)];
        [Cell::count(unknowns)].into_iter().chain(times).chain(rest).collect()
    })
}

pub fn multigrid(group: &Group) -> Table {
    let what = "The multigrid’s complexities, the convergence factor and the work units per digit";
    of_runs(group, what, &["levels", "grid", "operator", "cycle", "factor", "work"], |report| {
        let hierarchy = report.multigrid.as_ref();
        vec![
            hierarchy.map_or(Cell::Empty, |it| Cell::count(it.levels.len())),
            Cell::fixed(hierarchy.map(|it| it.grid_complexity), 2),
            Cell::fixed(hierarchy.map(|it| it.operator_complexity), 2),
            Cell::fixed(hierarchy.and_then(|it| it.cycle_complexity), 1),
            Cell::fixed(report.convergence_factor, 3),
            Cell::fixed(report.work_per_digit, 1),
        ]
    })
}

pub fn speedup(sweep: &WorkerSweep) -> Table {
    let workers = sweep.workers.name();
    let what = match sweep.is_weak {
        true => format!(
            "Weak scaling. The speed-up in unknowns a second over the fewest {workers}, in all and by stage: "
        ),
        false => format!("The speed-up over the fewest {workers}, in all and by stage: "),
    };
    let of_ranks: &[&str] =
        if sweep.workers == Workers::Ranks { &["unknowns each", "iterations", "MB each"] } else { &[] };
    let times = ["seconds", SPREAD, "speed-up", "efficiency (%)", "assembly", "setup", "solve"];
    let headings = [&[workers], of_ranks, &times].concat().into_iter().map(Cell::text);
    let header = [Cell::text("mesh"), Cell::Label(Label::math("ε"))].into_iter().chain(headings);
    let mut table =
        Table::new(Label::words(what) + sweep.title(|group| &group.titles.whole) + ".", header.collect(), 3);
    let marks = Marks::of(sweep.problems.iter().flat_map(|timings| &timings.runs).map(|run| run.report));
    for timings in &sweep.problems {
        table.rows.extend(timings.runs.iter().map(|run| {
            let (report, speedup) = (run.report, |of| timings.speedup(run, &run.report.seconds, of));
            let keys = [Cell::Label(run.mesh.clone()), Cell::Parameter(report.eps), Cell::count(run.workers)];
            let on_ranks = [
                Cell::count(run.unknowns_each().round() as usize),
                marks.cell(report),
                Cell::fixed(report.peak_bytes.map(|bytes| bytes as f64 / 1e6), 0),
            ];
            let times = [
                Cell::Marked(format!("{:.3}", report.seconds.total), marks.mark(&report.preconditioner)),
                spread(report),
                Cell::fixed(speedup(|it| it.total), 2),
                Cell::fixed(
                    speedup(|it| it.total).map(|whole| 100.0 * whole / timings.ideal(run.workers)),
                    0,
                ),
                Cell::fixed(speedup(|it| it.assemble), 2),
                Cell::fixed(speedup(|it| it.setup), 2),
                Cell::fixed(speedup(|it| it.solve), 2),
            ];
            [&keys[..], &on_ranks[..of_ranks.len()], &times].concat()
        }));
    }
    finished(table, marks.notes()).named(sweep.file_name())
}
