//! Reading the run records of earlier releases.
//!
//! | version | what it lacks |
//! | --- | --- |
//! | 1 | the norm was never left to bilap, and the default was `lifted` |
//! | 2 | nor were the blocks, whose default was `amg`; the preconditioner and the whole count were not recorded |
//! | 3 | nor was the tolerance, whose default was 1e-8; the peak memory and the work of a cycle were not recorded |

use super::settings::Settings;
use crate::amg::Summary;
use crate::preconditioner::{Blocks, Norm, PreconditionerKind};
use crate::solver::{Report, Solver};

/// The settings of each run that a record is the result of. It cannot tell whether its study named a default of its
/// time or named nothing, so it stands for both.
pub fn stands_for(format: u32, settings: &Settings) -> Vec<Settings> {
    let mut all = vec![settings.clone()];
    let mut also = |unset: fn(&mut Settings)| {
        let mut unnamed = all.clone();
        unnamed.iter_mut().for_each(unset);
        all.extend(unnamed);
    };
    if format < 2 && settings.options.norm == Some(Norm::Lifted) {
        also(|run| run.options.norm = None);
    }
    if format < 3 && settings.options.blocks == Some(Blocks::Amg) {
        also(|run| run.options.blocks = None);
    }
    if format < 4 && settings.options.tolerance == Some(1e-8) {
        also(|run| run.options.tolerance = None);
    }
    all
}

/// Adds what follows from the rest of a report.
pub fn complete(report: &mut Report) {
    if let Some(summary) = report.multigrid.as_mut().filter(|summary| summary.cycle_complexity.is_none()) {
        summary.grid_complexity = Summary::new(summary.levels.clone(), None).grid_complexity;
    }
    if report.convergence_factor.is_none() {
        report.derive_rates();
    }
    if report.preconditioner.is_recorded() {
        return;
    }
    report.total_iterations = report.iterations + report.sigma_iterations;
    let says = |words: &str| report.choices.iter().any(|choice| choice.contains(words));
    let is_direct = report.solver == Solver::Direct;
    if says(" instead: ") || says("factors refined") || (report.blocks == Blocks::Exact && !is_direct) {
        report.preconditioner.kind = PreconditionerKind::Factorization;
        report.preconditioner.label = "a factorization, stored by an earlier release".to_owned();
    } else if is_direct {
        report.preconditioner.kind = PreconditionerKind::None;
    }
}
