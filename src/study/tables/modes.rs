//! The eigenvalues and the dilution of runs that find modes.

use super::caption;
use crate::output::label::Label;
use crate::output::table::{Cell, Table};
use crate::study::groups::Group;

/// A line for each mode at each ε, and two columns for each mesh.
pub fn eigenvalues(group: &Group) -> Table {
    let header = vec![Cell::Label(Label::math("ε")), Cell::text("mode")];
    let mut table =
        Table::new(caption(group, Label::mixed("The eigenvalues $Λ$ and their dilution")), header, 2);
    let lines = || {
        group
            .eps
            .iter()
            .flat_map(|&eps| (0..group.first_report(0).eigenvalues.len()).map(move |mode| (eps, mode)))
    };
    table.rows = lines().map(|(eps, mode)| vec![Cell::Parameter(eps), Cell::count(mode + 1)]).collect();
    for mesh in 0..group.meshes.len() {
        let solved = |eps| group.report(mesh, eps).filter(|report| report.converged);
        let eigenvalue =
            |(eps, mode): (f64, usize)| solved(eps).and_then(|report| report.eigenvalues.get(mode).copied());
        table.push_column(
            Cell::Label(group.size_label(mesh)),
            lines().map(|line| eigenvalue(line).map_or(group.gap(mesh, Some(line.0)), Cell::Precise)),
        );
        let dilution = |(eps, mode): (f64, usize)| *solved(eps)?.dilution.get(mode)?;
        table.push_column(Cell::Aside("dilution"), lines().map(|line| Cell::scientific(dilution(line))));
    }
    table
}

/// The multigrid cycles for each mode.
pub fn cycles(group: &Group) -> Table {
    let mut table =
        super::down_eps(group, caption(group, Label::words("Multigrid cycles for each mode")), false);
    for mesh in 0..group.meshes.len() {
        let cycles =
            |&eps: &f64| group.report(mesh, eps).filter(|report| report.converged)?.cycles_per_mode();
        table.push_column(
            Cell::Label(group.size_label(mesh)),
            group.eps.iter().map(|eps| Cell::fixed(cycles(eps), 1)),
        );
    }
    table
}
