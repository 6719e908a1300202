//! Iteration counts as every table and plot shows them, marked with the preconditioner that ran.

use super::label::Label;
use super::table::Cell;
use crate::preconditioner::{Preconditioner, PreconditionerKind};
use crate::solver::{Report, Solver};

const FACTORIZATION: &str = "†";
const EARLIER_RELEASE: &str = "‡";

/// The solver's count, as `6 + 16` where there were further steps. Those that only serve the errors are left out.
pub fn whole_count(report: &Report) -> String {
    let main =
        if report.solver == Solver::Direct { "direct".to_owned() } else { report.iterations.to_string() };
    match further_steps(report) {
        0 => main,
        further => format!("{main} + {further}"),
    }
}

fn further_steps(report: &Report) -> usize {
    report.solver_iterations().saturating_sub(report.iterations)
}

/// Whether an earlier release stored the report with steps for the errors, and did not tell those apart.
fn may_count_errors(report: &Report) -> bool {
    let is_measured = report.errors.is_some() || report.estimates.is_some() || report.estimate.is_some();
    report.further_iterations.is_none() && is_measured && report.sigma_iterations > 0
}

/// The preconditioners in one table or chart.
#[derive(Default)]
pub struct Marks<'a> {
    /// Each once, in the order in which they come.
    distinct: Vec<&'a Preconditioner>,
    /// The preconditioners that have a letter.
    lettered: Vec<&'a Preconditioner>,
    has_further_steps: bool,
    may_count_errors: bool,
    has_failure: bool,
}

impl<'a> Marks<'a> {
    /// If these runs differ in their preconditioner, each one gets a letter.
    pub fn of(reports: impl Iterator<Item = &'a Report>) -> Self {
        let mut marks = Self::default();
        for report in reports {
            if !marks.distinct.contains(&&report.preconditioner) {
                marks.distinct.push(&report.preconditioner);
            }
            marks.has_further_steps |= further_steps(report) > 0;
            marks.may_count_errors |= may_count_errors(report);
            marks.has_failure |= !report.converged;
        }
        Self { lettered: if marks.distinct.len() > 1 { marks.distinct.clone() } else { Vec::new() }, ..marks }
    }

    /// For curves that a legend tells apart. Only those that change their preconditioner need letters.
    pub fn of_named_curves(curves: &[Vec<&'a Report>]) -> Self {
        let changing: Vec<_> =
            curves.iter().flat_map(|curve| Self::of(curve.iter().copied()).lettered).collect();
        let mut marks = Self::of(curves.iter().flatten().copied());
        marks.lettered.retain(|one| changing.contains(one));
        marks
    }

    /// A factorization and a run of an earlier release are marked even where there are no letters.
    pub fn mark(&self, preconditioner: &Preconditioner) -> String {
        let place = self.lettered.iter().position(|known| *known == preconditioner);
        let letter = place.map(|place| ('a'..='z').nth(place).map_or(format!("z{place}"), String::from));
        let symbols = [
            (preconditioner.kind == PreconditionerKind::Factorization).then_some(FACTORIZATION),
            (!preconditioner.is_recorded()).then_some(EARLIER_RELEASE),
        ];
        letter.unwrap_or_default() + &symbols.into_iter().flatten().collect::<String>()
    }

    pub fn cell(&self, report: &Report) -> Cell {
        let count = whole_count(report);
        Cell::Marked(
            if report.converged { count } else { format!("({count})") },
            self.mark(&report.preconditioner),
        )
    }

    /// What each mark stands for, or what the only preconditioner is.
    pub fn notes(&self) -> Vec<Label> {
        let note = |preconditioner: &&Preconditioner| match self.mark(preconditioner).as_str() {
            "" if self.distinct.len() > 1 || preconditioner.kind == PreconditionerKind::None => None,
            "" => Some(Label::words(format!("Preconditioner: {}", preconditioner.label))),
            mark => Some(Label::words(format!("{mark}: {}", preconditioner.label))),
        };
        let earlier = "Counts that an earlier release stored may include steps that only served the errors.";
        self.distinct
            .iter()
            .filter_map(note)
            .chain(self.may_count_errors.then(|| Label::words(earlier)))
            .collect()
    }

    /// The [notes](Self::notes) on the marks, and how to read a [`cell`](Self::cell).
    pub fn table_notes(&self) -> Vec<Label> {
        let legends = [
            self.has_further_steps
                .then_some("After the + stand the further iterations for $σ$ or for boundary data."),
            self.has_failure.then_some("A count in brackets did not converge."),
        ];
        self.notes().into_iter().chain(legends.into_iter().flatten().map(Label::mixed)).collect()
    }
}
