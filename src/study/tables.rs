//! A study's tables: mesh sizes down, ε across.

use super::groups::Group;
use crate::output::table::{Cell, Table};
use crate::solver::{Report, Solver};

/// An error table with more values of ε than this would not fit a page, and is split.
const MOST_EPS_WITH_RATES: usize = 4;

pub fn all(groups: &[Group]) -> Vec<Table> {
    let mut tables = Vec::new();
    for group in groups {
        tables.push(iterations(group));
        if group.first_report(0).errors.is_some() {
            tables.extend(group.eps.chunks(MOST_EPS_WITH_RATES).map(|eps| errors(group, eps)));
        }
    }
    tables
}

fn size_cell(group: &Group, mesh: usize) -> Cell {
    Cell::Number(group.size_label(mesh))
}

fn iterations(group: &Group) -> Table {
    let count = |report: &Report| match (report.converged, report.solver) {
        (true, Solver::Direct) => Cell::Number("direct".to_owned()),
        (true, _) => Cell::count(report.iterations),
        (false, _) => Cell::Number(format!("({})", report.iterations)),
    };
    let row = |mesh: usize| {
        let most = |get: fn(&Report) -> Option<f64>| {
            group.meshes[mesh].iter().filter_map(|run| get(run.1)).reduce(f64::max)
        };
        let mut row = vec![size_cell(group, mesh), Cell::count(group.first_report(mesh).unknowns.system)];
        row.extend(group.eps.iter().map(|&eps| group.report(mesh, eps).map_or(Cell::Empty, count)));
        row.push(Cell::fixed(most(|report| Some(report.seconds.total)), 2));
        row.push(Cell::fixed(most(|report| Some(report.multigrid.as_ref()?.operator_complexity)), 2));
        row
    };
    let mut header = vec![Cell::text(group.size_name()), Cell::text("unknowns")];
    header
        .extend(group.eps.iter().map(|&eps| Cell::Eps(eps)).chain(["seconds", "complexity"].map(Cell::text)));
    let has_failure = group.meshes.iter().flatten().any(|run| !run.1.converged);
    let note = if has_failure { " A count in brackets did not converge." } else { "" };
    let caption =
        format!("Iterations, with the longest time and highest operator complexity: {}.{note}", group.title);
    Table { caption, header, rows: (0..group.meshes.len()).map(row).collect() }.without_empty_columns()
}

fn errors(group: &Group, eps: &[f64]) -> Table {
    let measure = group.main_measure();
    let row = |mesh: usize| {
        let pair = |&eps: &f64| {
            let errors =
                group.report(mesh, eps).filter(|report| report.converged).and_then(|report| report.errors);
            [
                errors.and_then(|errors| errors.get(measure)).map_or(Cell::Empty, Cell::Scientific),
                Cell::fixed(group.rate(mesh, eps, measure), 2),
            ]
        };
        [size_cell(group, mesh)].into_iter().chain(eps.iter().flat_map(pair)).collect()
    };
    Table {
        caption: format!("The error {}: {}.", measure.name(), group.title),
        header: [Cell::text(group.size_name())]
            .into_iter()
            .chain(eps.iter().flat_map(|&eps| [Cell::Eps(eps), Cell::text("rate")]))
            .collect(),
        rows: (0..group.meshes.len()).map(row).collect(),
    }
    .without_empty_columns()
}
