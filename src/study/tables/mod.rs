//! A study's tables: ε down, and the meshes across.

mod adaptation;
mod modes;
mod scaling;

use super::groups::{Group, Quantity};
use super::store::Record;
use crate::method::Measure;
use crate::output::label::Label;
use crate::output::notation;
use crate::output::table::{Cell, Table};
use crate::solver::Spectrum;
pub use scaling::speedup;

/// A group's tables, each with a name for its file.
pub fn of(group: &Group) -> Vec<(String, Table)> {
    let mut tables = Vec::new();
    if group.is_iterative() {
        tables.push(("iterations".to_owned(), iterations(group)));
    }
    tables.extend(
        group.quantities().into_iter().map(|quantity| (quantity.name(), convergence(group, quantity))),
    );
    for quantity in group.quantities().into_iter().filter(|_| group.is_iterative()) {
        tables.push((format!("iterations-and-{}", quantity.name()), iterations_and_errors(group, quantity)));
    }
    let compliance = |record: &Record| Some(record.report()?.compliance);
    if group.has_modes() {
        tables.extend([
            ("modes".to_owned(), modes::eigenvalues(group)),
            ("cycles".to_owned(), modes::cycles(group)),
        ]);
    } else {
        tables.push((
            "compliance".to_owned(),
            values(group, Label::mixed("The compliance $(f, u_h)$"), compliance),
        ));
    }
    for (point, number) in group.wanted.probes.iter().zip(1..) {
        let what = Label::words("The value ") + notation::probe("u_h", point);
        tables.push((format!("probe-{number}"), values(group, what, |record| Some(record.probe(point)?.u))));
    }
    if group.is_adaptive() {
        tables.push(("adaptation".to_owned(), adaptation::steps(group)));
    }
    if group.reports().any(|report| report.spectrum.is_some()) {
        tables.push(("spectrum".to_owned(), spectrum(group)));
    }
    tables.push(("cost".to_owned(), cost(group)));
    if group.meshes.len() > 1 || group.reports().any(|report| report.spread.is_some()) {
        tables.push(("scaling".to_owned(), scaling::per_unknown(group)));
    }
    if group.reports().any(|report| report.multigrid.is_some()) {
        tables.push(("multigrid".to_owned(), scaling::multigrid(group)));
    }
    tables.iter_mut().for_each(|(_, table)| table.notes.extend(group.suspect_note()));
    tables
}

fn caption(group: &Group, what: Label) -> Label {
    what + ": " + group.titles.whole.clone() + "."
}

/// A table with its first column: each ε, and if there are several, perhaps a last row for their maximum.
fn down_eps(group: &Group, caption: Label, wants_maximum: bool) -> Table {
    let mut table = Table::new(caption, vec![Cell::Label(Label::math("ε"))], 1);
    table.has_summary = wants_maximum && group.eps.len() > 1;
    table.rows = group.eps.iter().map(|&eps| vec![Cell::Parameter(eps)]).collect();
    table.rows.extend(table.has_summary.then(|| vec![Cell::text("max")]));
    table
}

fn iterations(group: &Group) -> Table {
    let solver = notation::solver(group.first_report(0).solver);
    let mut table = down_eps(group, caption(group, solver + " iterations"), true);
    let marks = group.marks();
    for mesh in 0..group.meshes.len() {
        let reports = || group.eps.iter().map(|&eps| group.report(mesh, eps));
        let solved: Option<Vec<_>> =
            reports().map(|report| report.filter(|report| report.converged)).collect();
        let worst = solved.and_then(|all| all.into_iter().rev().max_by_key(|report| report.total_iterations));
        let cells =
            reports().chain([worst]).map(|report| report.map_or(Cell::Empty, |report| marks.cell(report)));
        table.push_column(Cell::Label(group.size_label(mesh)), cells);
    }
    table.notes = marks.table_notes();
    table
}

/// For each mesh, its counts and then its errors.
fn iterations_and_errors(group: &Group, quantity: Quantity) -> Table {
    let counts = iterations(group);
    let what = notation::solver(group.first_report(0).solver) + " iterations beside " + quantity.label();
    let mut table = down_eps(group, caption(group, what), true);
    for mesh in 0..group.meshes.len() {
        table.push_column(
            counts.header[mesh + 1].clone(),
            counts.rows.iter().map(|row| row[mesh + 1].clone()),
        );
        let errors = group
            .eps
            .iter()
            .map(|&eps| group.value(mesh, eps, quantity))
            .chain([group.maximum(mesh, quantity)]);
        table.push_column(Cell::Aside("error"), errors.map(Cell::scientific));
    }
    table.notes = counts.notes;
    table
}

fn convergence(group: &Group, quantity: Quantity) -> Table {
    let what = match quantity {
        Quantity::Error(measure) => Label::words("The error ") + notation::measure(measure),
        Quantity::Indicated => Label::words("The estimate of ") + notation::measure(Measure::Energy),
        Quantity::Estimate(measure) => {
            Label::words("The double-mesh estimate of ") + notation::measure(measure)
        }
    };
    let mut table = down_eps(group, caption(group, what) + group.rates_note(), true);
    // The last row has no ε.
    let rows = || group.eps.iter().copied().map(Some).chain([None]);
    let value = |mesh, row: Option<f64>| match row {
        Some(eps) => group.value(mesh, eps, quantity),
        None => group.maximum(mesh, quantity),
    };
    for mesh in 0..group.meshes.len() {
        table.push_column(
            Cell::Label(group.size_label(mesh)),
            rows().map(|row| Cell::scientific(value(mesh, row))),
        );
        for &basis in group.bases().iter().filter(|_| mesh > 0) {
            let rates = rows().map(|row| group.rate_of(mesh, basis, |mesh| value(mesh, row)));
            table.push_column(Cell::Aside(basis.heading()), rates.map(|rate| Cell::fixed(rate, 2)));
        }
    }
    table
}

fn values(group: &Group, what: Label, value: impl Fn(&Record) -> Option<f64>) -> Table {
    let mut table = down_eps(group, caption(group, what), false);
    for mesh in 0..group.meshes.len() {
        let solved = group.eps.iter().map(|&eps| group.record(mesh, eps).filter(|record| record.is_solved()));
        let cells = solved.map(|record| record.and_then(&value).map_or(Cell::Empty, Cell::Precise));
        table.push_column(Cell::Label(group.size_label(mesh)), cells);
    }
    table
}

/// A line for each run, with its iterations beside the bound that its spectrum gives.
fn spectrum(group: &Group) -> Table {
    let what = Label::words(
        "The ends of the preconditioned spectrum, and the bound on the iterations that they give",
    );
    let symbols = [group.size_symbol(), "ε", r"λ^−_{\min}", r"λ^−_{\max}", r"λ^+_{\min}", r"λ^+_{\max}"];
    let header = symbols
        .map(|symbol| Cell::Label(Label::math(symbol)))
        .into_iter()
        .chain(["bound", "iterations"].map(Cell::text));
    let mut table = Table::new(caption(group, what), header.collect(), 2);
    let marks = group.marks();
    table.notes = marks.table_notes();
    for mesh in 0..group.meshes.len() {
        for report in group.eps.iter().filter_map(|&eps| group.report(mesh, eps)) {
            let Some(spectrum @ Spectrum { negative, positive, .. }) = &report.spectrum else { continue };
            let mut row = vec![Cell::Label(Label::math(group.size(mesh))), Cell::Parameter(report.eps)];
            row.extend(
                [negative, positive]
                    .iter()
                    .flat_map(|ends| [0, 1].map(|end| Cell::scientific(ends.map(|ends| ends[end])))),
            );
            row.push(spectrum.iteration_bound(report.tolerance).map_or(Cell::Empty, Cell::count));
            row.push(marks.cell(report));
            table.rows.push(row);
        }
    }
    table.without_empty_columns()
}

fn cost(group: &Group) -> Table {
    let mut table =
        Table::new(caption(group, Label::mixed("The highest cost over $ε$")), vec![Cell::Empty], 1);
    table.rows = ["unknowns", "seconds", "operator complexity"].map(|name| vec![Cell::text(name)]).into();
    let marks = group.marks();
    table.notes = marks.notes();
    for (mesh, runs) in group.meshes.iter().enumerate() {
        let slowest = runs.iter().map(|run| run.1).max_by(|a, b| a.seconds.total.total_cmp(&b.seconds.total));
        let complexities = runs.iter().filter_map(|run| Some(run.1.multigrid.as_ref()?.operator_complexity));
        let cells = [
            Cell::count(group.first_report(mesh).unknowns.system),
            slowest.map_or(Cell::Empty, |run| {
                Cell::Marked(format!("{:.2}", run.seconds.total), marks.mark(&run.preconditioner))
            }),
            Cell::fixed(complexities.reduce(f64::max), 2),
        ];
        table.push_column(Cell::Label(group.size_label(mesh)), cells.into_iter());
    }
    table.rows.retain(|row| row[1..].iter().any(|cell| !matches!(cell, Cell::Empty)));
    table
}
