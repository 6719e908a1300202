//! Reading the run records of earlier releases.
//!
//! | version | what it lacks |
//! | --- | --- |
//! | 1 | the norm was never left to bilap, and the default was `lifted` |
//! | 2 | nor were the blocks, whose default was `amg`; the preconditioner and the whole count were not recorded |
//! | 3 | nor was the tolerance, whose default was 1e-8; the peak memory and the work of a cycle were not recorded |
//! | 4 | boundary data alone kept the load of the problem `smooth`; some runs [may be wrong](mark_if_suspect); a spectrum had a fixed number of steps |

use std::collections::HashMap;
use std::path::Path;

use super::definition::Study;
use super::settings::Settings;
use crate::amg::Summary;
use crate::case::{Case, ProblemName};
use crate::element::Element;
use crate::mesh::{Mesh, MeshSource};
use crate::preconditioner::{Blocks, Norm, PreconditionerKind};
use crate::solver::{Report, Settled, Solver, Spectrum};

/// How the warning of a suspect run begins.
const SUSPECT: &str = "this stored run may be wrong";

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
    let unnamed = Case { problem: None, ..settings.case.clone() };
    if format < 5
        && unnamed.has_only_data()
        && settings.case.problem == Some(ProblemName::Named("smooth".into()))
    {
        also(|run| run.case.problem = None);
    }
    all
}

/// Warns in the report of a run that a fault of the releases up to 8d09fc7 may have spoilt. `file` holds its record.
///
/// In the mixed form, cells that were equal but for rounding could get different bases for the bubbles of σ. That
/// mattered to boundary data, and where two ranks held one cell.
pub fn mark_if_suspect(
    format: u32,
    Settings { case, options, ranks, .. }: &Settings,
    report: &mut Report,
    file: &Path,
) {
    report.warnings.retain(|warning| !warning.starts_with(SUSPECT));
    let [r, k, m] = report.element;
    let has_bubbles = Element::new(r, k, m).is_ok_and(|it| it.sizes(report.dim.clamp(2, 4)).sigma_cell > 0);
    let divisions = match MeshSource::parse(&case.mesh, Path::new("")) {
        Ok(MeshSource::Box(divisions)) => divisions,
        Ok(MeshSource::LShape(n)) => vec![n],
        _ => vec![0],
    };
    let has_no_rounding = divisions.iter().all(|n| n.is_power_of_two()) && case.layers.is_none();
    let has_two_sources = case.data.is_some() || ranks.is_some_and(|count| count > 1);
    if format < 5 && options.is_mixed() && has_bubbles && has_two_sources && !has_no_rounding {
        report.warnings.push(format!(
            "{SUSPECT}: the release that ran it had a fault in the mixed form, with boundary data or on several ranks; \
             remove runs/{} to repeat it",
            file.file_name().unwrap_or_default().display()
        ));
    }
}

/// Whether a report [is marked](mark_if_suspect).
pub fn is_suspect(report: &Report) -> bool {
    report.warnings.iter().any(|warning| warning.starts_with(SUSPECT))
}

/// Gives each report with layers the size of the mesh beneath them. Earlier releases and ranks record none.
pub fn add_sizes_beneath<'a>(study: &Study, runs: impl Iterator<Item = (&'a Case, &'a mut Report)>) {
    let mut sizes = HashMap::new();
    let measure = |name: &str| match (study.given_meshes.get(name), MeshSource::parse(name, &study.folder)) {
        (Some(given), _) => Some(given.mean_size()),
        (None, Ok(MeshSource::File(path))) => Mesh::read(path).ok().map(|mesh| mesh.mean_size()),
        (None, Ok(MeshSource::LShape(n))) => Some(1.0 / n as f64),
        // The layers of a box add no cells.
        _ => None,
    };
    for (case, report) in runs {
        if case.layers.is_some() && report.h_beneath.is_none() && report.adaptation.is_empty() {
            let size = *sizes.entry(&case.mesh).or_insert_with(|| measure(&case.mesh));
            report.h_beneath = size.map(|size| size / (case.refine as f64).exp2());
        }
    }
}

/// Tells which figures of a spectrum the fixed steps of formats up to 4 were enough for: 80 for a block, and 300 for MINRES.
fn judge_spectrum(spectrum: &mut Spectrum, blocks: Blocks) {
    const EASY_CONDITION: f64 = 100.0;
    const EASY_BOUND: usize = 150;
    // With these blocks, the mixed form's condition number was taken against C alone.
    let is_against_c = blocks == Blocks::Poisson && spectrum.negative.is_some();
    let norm_condition = spectrum.norm_condition < EASY_CONDITION && !is_against_c;
    let mass_condition = spectrum.mass_condition.is_none_or(|number| number < EASY_CONDITION);
    spectrum.settled = Settled { ends: true, mass_condition, norm_condition };
    spectrum.settled.ends = spectrum.iteration_bound(1e-8).is_some_and(|bound| bound < EASY_BOUND);
}

/// Adds what follows from the rest of a report.
pub fn complete(format: u32, report: &mut Report) {
    if let Some(spectrum) = report.spectrum.as_mut().filter(|_| format < 5) {
        judge_spectrum(spectrum, report.blocks);
    }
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
