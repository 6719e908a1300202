//! The steps of adaptive runs.

use super::caption;
use crate::output::label::Label;
use crate::output::table::{Cell, Table};
use crate::study::groups::Group;

/// A line for each step of each run.
pub fn steps(group: &Group) -> Table {
    let header = ["step", "cells", "rows", "unknowns", "iterations", "estimate", "error", "compliance"]
        .map(Cell::text);
    let header = [Cell::Label(Label::math("ε"))].into_iter().chain(header).collect();
    let mut table = Table::new(caption(group, Label::words("The steps of adaptivity")), header, 2);
    for report in group.reports() {
        for (step, number) in report.adaptation.iter().zip(1..) {
            table.rows.push(vec![
                Cell::Parameter(report.eps),
                Cell::count(number),
                Cell::count(step.cells),
                step.layer_count.map_or(Cell::Empty, Cell::count),
                Cell::count(step.unknowns),
                Cell::count(step.solver_iterations()),
                Cell::Scientific(step.estimate),
                Cell::scientific(step.error),
                Cell::Precise(step.compliance),
            ]);
        }
    }
    table.without_empty_columns()
}
