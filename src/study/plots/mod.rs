//! A study's plots: which there are, and the files that hold them.

mod adaptation;
mod curves;
mod modes;
mod results;
mod scaling;

use super::definition::Study;
use super::groups::Group;
use super::names::{self, SINGLE};
use super::quantity::Quantity;
use super::settings::Settings;
use super::speedup::WorkerSweep;
use super::wanted::Wanted;
use crate::case::ProblemName;
use crate::error::Result;
use crate::output::ownership::Folder;
use crate::output::plot::{Chart, Look, file_names, page};
use crate::solver::Solver;

const PANELS_PER_FILE: usize = 12;
/// The most groups whose counts share one panel.
const MOST_CURVES: usize = 36;

/// Tells whether a run may give some kind of plot, beside the study's first run.
type MayGive = fn(&Settings, &Settings) -> bool;

/// Every kind of plot.
pub const KINDS: [(&str, MayGive); 13] = [
    ("iterations", |run, _| is_iterative(run)),
    ("preconditioners", |run, first| {
        (run.options, &run.own_preconditioner) != (first.options, &first.own_preconditioner)
    }),
    ("errors", |run, _| has_errors(run)),
    ("errors-against-eps", |run, first| has_errors(run) && run.case.eps != first.case.eps),
    ("iterations-and-errors", |run, _| is_iterative(run) && has_errors(run)),
    ("adaptation", |run, _| run.options.adapt.is_some()),
    ("modes", |run, _| run.options.is_for_modes()),
    ("spectrum", |run, _| run.options.spectrum),
    ("residuals", |run, _| is_iterative(run)),
    ("time", |_, _| true),
    ("scaling", |run, first| !run.shares_mesh_name(first)),
    ("speedup", |run, first| (run.threads, run.ranks) != (first.threads, first.ranks)),
    ("weak-scaling", |run, first| run.ranks != first.ranks),
];

fn is_iterative(run: &Settings) -> bool {
    run.options.chosen_solver() != Solver::Direct
}

fn has_errors(Settings { case, options, .. }: &Settings) -> bool {
    let is_estimated = options.estimate || options.double_mesh || options.adapt.is_some();
    !options.is_for_modes() && (is_estimated || !matches!(case.problem_name(), ProblemName::Load(_)))
}

/// The kinds of plot that a study may have, as far as that is known before it runs.
pub fn possible_kinds(study: &Study) -> Vec<&'static str> {
    let as_run = |(run, wanted): (&Settings, &Wanted)| Settings {
        options: run.options.estimate(run.options.estimate || wanted.estimate),
        ..run.clone()
    };
    let runs: Vec<Settings> = study.runs.iter().zip(&study.wanted).map(as_run).collect();
    KINDS
        .into_iter()
        .filter(|(_, may_give)| runs.iter().any(|run| may_give(run, &runs[0])))
        .map(|kind| kind.0)
        .collect()
}

/// Charts that belong side by side, with the name of the file that holds them alone.
type Row = (String, Vec<Chart>);

fn row<const N: usize>(name: impl ToString, charts: [Option<Chart>; N]) -> Row {
    (name.to_string(), charts.into_iter().flatten().collect())
}

/// Each kind of plot that the groups have, with its name.
pub fn all(groups: &[Group]) -> Vec<(&'static str, Vec<Row>)> {
    let iterative: Vec<&Group> = groups.iter().filter(|group| group.is_iterative()).collect();
    let each = |has: fn(&Group) -> bool, rows: &dyn Fn(&Group) -> Vec<Row>| -> Vec<Row> {
        let named = |group: &Group| {
            Vec::from_iter(rows(group).into_iter().map(|(name, charts)| (group.file_name(&name), charts)))
        };
        groups.iter().filter(|group| has(group)).flat_map(named).collect()
    };
    let each_error = |has, of: fn(&Group, Quantity) -> Row| {
        each(has, &|group| group.quantities().into_iter().map(|one| of(group, one)).collect())
    };
    let iterations = match (2..=MOST_CURVES).contains(&iterative.len())
        && iterative.iter().all(|group| group.meshes.len() == 1)
    {
        true => vec![row("iterations", [results::iterations_of_all(&iterative)])],
        false => {
            each(|group| group.is_iterative(), &|group| vec![row("iterations", [results::iterations(group)])])
        }
    };
    let mut plots = vec![
        ("iterations", iterations),
        ("preconditioners", results::preconditioners(&iterative)),
        ("errors", each_error(|_| true, |group, one| row(one.name(), [results::errors(group, one)]))),
        (
            "errors-against-eps",
            each_error(
                |group| group.eps.len() > 1,
                |group, one| row(one.name() + "-against-eps", [results::errors_over_eps(group, one)]),
            ),
        ),
        (
            "iterations-and-errors",
            each_error(
                |group| group.is_iterative(),
                |group, one| {
                    row(format!("iterations-and-{}", one.name()), results::iterations_and_errors(group, one))
                },
            ),
        ),
        (
            "adaptation",
            each(|group| group.is_adaptive(), &|group| {
                vec![row("adaptation", adaptation::charts(group, groups))]
            }),
        ),
        ("modes", each(|group| group.has_modes(), &|group| vec![row("modes", modes::charts(group))])),
        (
            "spectrum",
            each(|_| true, &|group| {
                (0..group.meshes.len())
                    .map(|mesh| {
                        row(
                            format!("spectrum-{}", names::of_mesh(&group.settings(mesh).case)),
                            [results::spectrum(group, mesh)],
                        )
                    })
                    .collect()
            }),
        ),
        (
            "residuals",
            each(|group| group.is_iterative(), &|group| vec![row("residuals", [results::residuals(group)])]),
        ),
        ("time", each(|_| true, &|group| vec![row("time", [scaling::time(group)])])),
        (
            "scaling",
            each(|group| group.meshes.len() > 1, &|group| vec![row("scaling", scaling::per_unknown(group))]),
        ),
    ];
    for is_weak in [false, true] {
        let (name, sweeps) = (WorkerSweep::name(is_weak), WorkerSweep::all(groups, is_weak));
        plots.push((name, sweeps.iter().map(|sweep| (sweep.file_name(), scaling::speedup(sweep))).collect()));
    }
    for (_, rows) in &mut plots {
        rows.retain(|row| !row.1.is_empty());
        Chart::paint(rows.iter_mut().flat_map(|row| &mut row.1));
    }
    plots.retain(|plot| !plot.1.is_empty());
    plots
}

/// Up to twelve panels of one kind, which one file holds.
pub struct Page {
    /// Such as `errors` or `errors-2`.
    pub name: String,
    rows: Vec<Row>,
}

impl Page {
    pub fn all(groups: &[Group]) -> Vec<Self> {
        let mut pages = Vec::new();
        for (name, rows) in all(groups) {
            let alike = rows.chunk_by(|a, b| a.1.len() == b.1.len());
            let names = [name.to_string()].into_iter().chain((2..).map(|number| format!("{name}-{number}")));
            let full = alike.flat_map(|rows| rows.chunks(PANELS_PER_FILE / rows[0].1.len()));
            pages.extend(names.zip(full).map(|(name, rows)| Self { name, rows: rows.to_vec() }));
        }
        pages
    }

    pub fn charts(&self) -> Vec<Chart> {
        self.rows.iter().flat_map(|row| row.1.clone()).collect()
    }

    /// Writes it in every format, and each of its rows as a PDF of its own. Returns their paths from the folder.
    pub fn write(&self, folder: &Folder, look: &Look) -> Result<Vec<String>> {
        let mut names = Vec::from(file_names(&self.name));
        for (name, charts) in &self.rows {
            let name = format!("{SINGLE}{name}.pdf");
            page(charts, 2, look)?.write(&folder.target(&name))?;
            names.push(name);
        }
        let columns = match (self.rows.len(), self.rows[0].1.len()) {
            (1, _) | (2 | 4, 1) => 2,
            (_, 1) => 3,
            (_, length) => length,
        };
        page(&self.charts(), columns, look)?.save_in_every_format(folder, &self.name).map(|()| names)
    }
}
