//! A study's tables: ε down, and the meshes across.

mod adaptation;
mod failures;
mod modes;
mod panels;
mod scaling;

use super::groups::Group;
use super::names;
use super::quantity::Quantity;
use super::store::Record;
use crate::method::Measure;
use crate::output::label::Label;
use crate::output::number::scientific;
use crate::output::table::{Cell, Table};
use crate::output::{floor, notation};
use crate::solver::Spectrum;
pub use failures::failures;
pub use panels::panels;
pub use scaling::speedup;

/// A group's tables.
pub fn of(group: &Group) -> Vec<Table> {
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
    for point in &group.wanted.probes {
        let what = Label::words("The value ") + notation::probe("u_h", point);
        tables.push((
            format!("probe-{}", names::of_point(point)),
            values(group, what, |record| Some(record.probe(point)?.u)),
        ));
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
    let finish = |(name, mut table): (String, Table)| {
        table.notes.extend(
            [table.has_marked_value().then(floor::note), group.failure_note(), group.suspect_note()]
                .into_iter()
                .flatten(),
        );
        table.named(group.file_name(&name))
    };
    tables.into_iter().map(finish).collect()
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

/// The ε of each row, and then none for the row of the maximum.
fn rows(group: &Group) -> impl Iterator<Item = Option<f64>> {
    group.eps.iter().copied().map(Some).chain([None])
}

fn iterations(group: &Group) -> Table {
    let solver = notation::solver(group.first_report(0).solver);
    let mut table = down_eps(group, caption(group, solver + " iterations"), true);
    let marks = group.marks();
    for mesh in 0..group.meshes.len() {
        let reports = || group.eps.iter().map(|&eps| group.report(mesh, eps));
        let solved: Option<Vec<_>> =
            reports().map(|report| report.filter(|report| report.converged)).collect();
        let worst =
            solved.and_then(|all| all.into_iter().rev().max_by_key(|report| report.solver_iterations()));
        let cells = reports()
            .chain([worst])
            .zip(rows(group))
            .map(|(report, eps)| report.map_or(group.gap(mesh, eps), |report| marks.cell(report)));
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
        table.push_column(Cell::Aside("error"), rows(group).map(|eps| group.error_cell(mesh, eps, quantity)));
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
    for mesh in 0..group.meshes.len() {
        table.push_column(
            Cell::Label(group.size_label(mesh)),
            rows(group).map(|eps| group.error_cell(mesh, eps, quantity)),
        );
        for &basis in group.bases().iter().filter(|_| mesh > 0) {
            let rates = rows(group).map(|eps| group.rate(mesh, eps, quantity, basis));
            table.push_column(Cell::Aside(basis.heading()), rates.map(|rate| Cell::fixed(rate, 2)));
        }
    }
    table
}

fn values(group: &Group, what: Label, value: impl Fn(&Record) -> Option<f64>) -> Table {
    let mut table = down_eps(group, caption(group, what), false);
    for mesh in 0..group.meshes.len() {
        let solved = |eps| group.record(mesh, eps).filter(|record| record.is_solved());
        let cells = group
            .eps
            .iter()
            .map(|&eps| solved(eps).and_then(&value).map_or(group.gap(mesh, Some(eps)), Cell::Precise));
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
    let mut has_unsettled = false;
    for mesh in 0..group.meshes.len() {
        for report in group.eps.iter().filter_map(|&eps| group.report(mesh, eps)) {
            let Some(spectrum @ Spectrum { negative, positive, settled, .. }) = &report.spectrum else {
                continue;
            };
            let mut row = vec![Cell::Label(Label::math(group.size(mesh))), Cell::Parameter(report.eps)];
            let end = |ends: &Option<[f64; 2]>, side: usize| match ends {
                Some(ends) if !settled.ends => Cell::Label(Label::math(format!(
                    "{} {}",
                    ["≤", "≥"][side],
                    notation::with_power_of_ten(&scientific(ends[side], 3))
                ))),
                _ => Cell::scientific(ends.map(|ends| ends[side])),
            };
            row.extend([negative, positive].into_iter().flat_map(|ends| [0, 1].map(|side| end(ends, side))));
            has_unsettled |= !settled.ends;
            row.push(spectrum.iteration_bound(report.tolerance).map_or(Cell::Empty, Cell::count));
            row.push(marks.cell(report));
            table.rows.push(row);
        }
    }
    table.notes.extend(has_unsettled.then(|| {
        Label::mixed("An end with $≤$ or $≥$ has not settled, and gives no bound on the iterations.")
    }));
    table.without_empty_columns()
}

fn cost(group: &Group) -> Table {
    let mut table =
        Table::new(caption(group, Label::mixed("The highest cost over $ε$")), vec![Cell::Empty], 1);
    table.rows = ["unknowns", "seconds", "operator complexity"].map(|name| vec![Cell::text(name)]).into();
    let marks = group.marks();
    table.notes = marks.notes();
    for (mesh, runs) in group.meshes.iter().enumerate() {
        let has_all =
            group.eps.iter().all(|&eps| group.report(mesh, eps).is_some() || !group.has_failed(mesh, eps));
        let runs = if has_all { &runs[..] } else { &[] };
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
