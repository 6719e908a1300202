//! What a study leaves for its reader: `results.csv`, tables and plots.

use std::collections::HashMap;

use super::groups::{Group, mesh_label};
use super::settings::Settings;
use super::store::{Record, Store};
use super::{plots, tables};
use crate::error::{Error, Result};
use crate::machine::Machine;
use crate::method::Measure;
use crate::options::name_of;
use crate::output::table::{self, Cell, Table};
use crate::solver::Report;

/// The version of `results.csv`. New columns go after `rate_balanced`.
const FORMAT: usize = 1;

/// Writes everything from the records in the folder, those of other shards included.
pub fn write_results(store: &mut Store) -> Result<()> {
    store.refresh()?;
    // If another shard finished meanwhile, these files may have replaced its more complete ones.
    loop {
        write_csv(store)?;
        let groups = Group::all(store.records());
        table::write_all(&store.folder, &tables::all(&groups))?;
        plots::write_all(&store.folder, &groups)?;
        if !store.refresh()? {
            return Ok(());
        }
    }
}

/// The convergence rates of a run's errors, where it has any.
type Rates = HashMap<Measure, f64>;

/// Each record with its rates, in the study's order.
fn with_rates<'a>(store: &'a Store) -> impl Iterator<Item = (&'a Record, Rates)> {
    let mut rates = HashMap::new();
    for group in Group::all(store.records()) {
        for (mesh, runs) in group.meshes.iter().enumerate() {
            for (record, report) in runs {
                let rate = |measure| Some((measure, group.rate(mesh, report.eps, measure)?));
                rates.insert(record.settings.key(), Measure::ALL.into_iter().filter_map(rate).collect());
            }
        }
    }
    store.records().map(move |record| (record, rates.remove(&record.settings.key()).unwrap_or_default()))
}

fn status(record: &Record) -> &'static str {
    match &record.report {
        Some(report) if report.converged => "ok",
        Some(_) => "not-converged",
        None => "failed",
    }
}

/// A table from rows of named cells.
fn table_of(caption: &str, rows: impl Iterator<Item = Vec<(String, Cell)>>) -> Table {
    let mut table = Table { caption: caption.to_owned(), header: Vec::new(), rows: Vec::new() };
    for row in rows {
        let (names, cells): (Vec<String>, Vec<Cell>) = row.into_iter().unzip();
        table.header = names.into_iter().map(Cell::Text).collect();
        table.rows.push(cells);
    }
    table
}

fn named<const N: usize>(cells: [(&str, Cell); N]) -> Vec<(String, Cell)> {
    cells.map(|(name, cell)| (name.to_owned(), cell)).into()
}

pub(super) fn write_csv(store: &Store) -> Result<()> {
    let mut table = table_of("", with_rates(store).map(|(record, rates)| csv_row(record, rates)));
    if table.rows.is_empty() {
        // A shard without a run still names the columns.
        let row = csv_row(
            &Record::new(&Settings::default(), &Machine::current(), Err(Error::Stopped)),
            Rates::new(),
        );
        table.header = row.into_iter().map(|(name, _)| Cell::Text(name)).collect();
    }
    table.write_csv(&store.folder.join("results.csv"))
}

fn csv_row(record: &Record, rates: Rates) -> Vec<(String, Cell)> {
    let (run @ Settings { case, options, .. }, report) = (&record.settings, record.report.as_ref());
    let count = |get: fn(&Report) -> usize| report.map_or(Cell::Empty, |report| Cell::count(get(report)));
    let value = |get: fn(&Report) -> f64| Cell::exact(report.map(get));
    let flag = |get: fn(&Report) -> bool| Cell::text(report.is_some_and(get));
    let mut row = named([
        ("mesh", Cell::text(&case.mesh)),
        ("refine", Cell::count(case.refine)),
        ("perturb", Cell::exact(Some(case.perturb))),
        ("element", Cell::text(run.element_label())),
        ("eps", Cell::exact(Some(case.eps))),
        ("problem", Cell::text(case.problem_name().label())),
        ("formulation", Cell::text(name_of(&options.formulation))),
        ("solver", Cell::text(name_of(&options.chosen_solver()))),
        (
            "norm",
            Cell::text(
                report
                    .map(|report| report.norm)
                    .or(options.norm)
                    .map_or(String::new(), |norm| name_of(&norm)),
            ),
        ),
        ("blocks", Cell::text(name_of(&options.blocks))),
        ("tol", Cell::exact(Some(options.tolerance))),
        ("max_iterations", Cell::count(options.max_iterations)),
        ("threads", Cell::count(record.threads)),
        ("status", Cell::text(status(record))),
        ("cells", count(|report| report.cells)),
        ("h", value(|report| report.h)),
        ("unknowns_sigma", count(|report| report.unknowns.sigma)),
        ("unknowns_u", count(|report| report.unknowns.u)),
        ("unknowns_system", count(|report| report.unknowns.system)),
        ("iterations", count(|report| report.iterations)),
        ("converged", flag(|report| report.converged)),
        ("limited_by_rounding", flag(|report| report.limited_by_rounding)),
        ("residual", value(|report| report.residual)),
        (
            "operator_complexity",
            Cell::exact(report.and_then(|report| Some(report.multigrid.as_ref()?.operator_complexity))),
        ),
        ("compliance", value(|report| report.compliance)),
        ("gradient_norm", value(|report| report.gradient_norm)),
        ("hessian_norm", value(|report| report.hessian_norm)),
    ]);
    let error_cells = |measure: Measure| {
        let (name, error) = (measure.name(), report.and_then(|report| report.errors?.get(measure)));
        [
            (name.to_owned(), Cell::exact(error)),
            (format!("rate_{name}"), Cell::exact(rates.get(&measure).copied())),
        ]
    };
    row.extend(
        [Measure::Err1, Measure::ErrSigma, Measure::ErrU, Measure::Err3, Measure::L2]
            .map(error_cells)
            .concat(),
    );
    let warnings = report.iter().flat_map(|report| &report.warnings);
    let message =
        record.failure().into_iter().chain(warnings.map(String::as_str)).collect::<Vec<_>>().join("; ");
    row.extend(named([
        ("seconds_assemble", value(|report| report.seconds.assemble)),
        ("seconds_setup", value(|report| report.seconds.setup)),
        ("seconds_solve", value(|report| report.seconds.solve)),
        ("seconds_total", value(|report| report.seconds.total)),
        ("message", Cell::Text(message)),
        ("version", Cell::text(&record.version)),
        ("machine", Cell::text(&record.machine)),
        ("format", Cell::count(FORMAT)),
        ("layers", Cell::text(case.layers.map_or(String::new(), |layers| name_of(&layers)))),
        ("layer_width", Cell::exact(case.layer_width)),
        ("sigma_iterations", count(|report| report.sigma_iterations)),
    ]));
    row.extend(error_cells(Measure::Balanced));
    // An option that has no column yet gets one. The tolerance has the column `tol`.
    let present: Vec<&str> = row.iter().map(|(name, _)| name.as_str()).chain(["tolerance"]).collect();
    for (field, value) in run.other_than(&present) {
        row.push((field.to_owned(), value.map_or(Cell::Empty, Cell::Text)));
    }
    row
}

/// A line for each run, with its iterations beside its errors.
pub fn overview(store: &Store) -> Table {
    let groups = Group::all(store.records());
    let row = |(record, rates): (&Record, Rates)| {
        let (run, report) = (&record.settings, record.report.as_ref());
        let group = groups
            .iter()
            .find(|group| group.meshes.iter().flatten().any(|member| std::ptr::eq(member.0, record)));
        let is_balanced = group.is_some_and(|group| group.main_measure() == Measure::Balanced);
        let error = |measure: Measure| {
            report.and_then(|report| report.errors?.get(measure)).map_or(Cell::Empty, Cell::Scientific)
        };
        let usual = |cell: Cell| if is_balanced { Cell::Empty } else { cell };
        named([
            ("mesh", Cell::text(mesh_label(run))),
            ("case", group.map_or(Cell::Empty, |group| Cell::text(&group.difference))),
            ("eps", Cell::Number(table::short(run.case.eps))),
            ("iterations", report.map_or(Cell::Empty, |report| Cell::count(report.iterations))),
            ("err1", usual(error(Measure::Err1))),
            ("rate", usual(Cell::fixed(rates.get(&Measure::Err1).copied(), 2))),
            ("err_sigma", usual(error(Measure::ErrSigma))),
            ("err_u", usual(error(Measure::ErrU))),
            ("err3", usual(error(Measure::Err3))),
            ("balanced", if is_balanced { error(Measure::Balanced) } else { Cell::Empty }),
            ("rate", Cell::fixed(rates.get(&Measure::Balanced).copied().filter(|_| is_balanced), 2)),
            ("seconds", Cell::fixed(report.map(|report| report.seconds.total), 2)),
            ("status", if record.is_solved() { Cell::Empty } else { Cell::text(status(record)) }),
        ])
    };
    table_of(&store.study().title, with_rates(store).map(row)).without_empty_columns()
}
