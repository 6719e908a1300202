//! Iterations beside accuracy, for several values of ε on one problem.

use super::counts::Marks;
use super::floor;
use super::label::Label;
use super::notation;
use super::report::describe_interval;
use super::table::{Cell, Table};
use crate::method::{Measure, PointValues};
use crate::solver::Report;

/// A solve's report and its values at the probes.
pub type Findings = (Report, Vec<PointValues>);

/// A line for each ε. A solve that ended in an error has no findings.
pub fn table(lines: &[(f64, Option<&Findings>)]) -> Table {
    let solved = || lines.iter().filter_map(|line| line.1);
    let mut table = Table::new(Label::default(), vec![Cell::text("eps")], 1);
    table.rows = lines.iter().map(|&(eps, _)| vec![Cell::Parameter(eps)]).collect();
    let mut column = |name: &str, cell: &dyn Fn(&Report, &[PointValues]) -> Cell| {
        let cells =
            lines.iter().map(|line| line.1.map_or(Cell::Empty, |(report, probes)| cell(report, probes)));
        table.push_column(Cell::text(name), cells);
    };

    let marks = Marks::of(solved().map(|findings| &findings.0));
    column("iterations", &|report, _| marks.cell(report));
    for (suffix, is_estimate) in [("", false), (" est.", true)] {
        for measure in Measure::ALL {
            column(&format!("{}{suffix}", measure.name()), &|report, _| {
                let errors = if is_estimate { report.estimates } else { report.errors };
                let name = format!("{}{}", if is_estimate { "estimate_" } else { "" }, measure.name());
                floor::cell(
                    errors.and_then(|errors| errors.get(measure)),
                    report.at_rounding_floor.contains(&name),
                )
            });
        }
    }
    column("estimate", &|report, _| {
        floor::cell(report.estimate, report.at_rounding_floor.iter().any(|name| name == "estimate"))
    });
    column("cells", &|report, _| {
        report.adaptation.last().map_or(Cell::Empty, |step| Cell::count(step.cells))
    });
    if solved().all(|(report, _)| report.errors.is_none()) {
        column("compliance", &|report, _| Cell::Precise(report.compliance));
        column("gradient_norm", &|report, _| Cell::Precise(report.gradient_norm));
        column("hessian_norm", &|report, _| Cell::Precise(report.hessian_norm));
    }
    column("seconds", &|report, _| Cell::fixed(Some(report.seconds.total), 2));
    column("spread", &|report, _| {
        report
            .spread
            .map_or(Cell::Empty, |it| Cell::Number(format!("{:.2} to {:.2}", it.least.total, it.most.total)))
    });
    for (place, probe) in solved().take(1).flat_map(|(_, probes)| probes.iter()).enumerate() {
        column(&notation::probe("u", &probe.point).plain(), &|_, probes| Cell::Precise(probes[place].u));
    }
    for (name, is_negative) in [("negative eigenvalues", true), ("positive eigenvalues", false)] {
        column(name, &|report, _| {
            let Some(spectrum) = &report.spectrum else { return Cell::Empty };
            let ends = if is_negative { spectrum.negative } else { spectrum.positive };
            ends.map_or(Cell::Empty, |ends| Cell::Number(describe_interval(ends, spectrum.settled.ends)))
        });
    }
    for (row, (_, outcome)) in table.rows.iter_mut().zip(lines) {
        if outcome.is_none() {
            row[1] = Cell::Number("failed".to_owned());
        }
    }
    table.notes = marks.table_notes();
    table.notes.extend(table.has_marked_value().then(floor::note));
    table.without_empty_columns()
}
