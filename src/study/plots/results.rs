//! The charts of iterations, errors and spectra.

use std::collections::{HashMap, HashSet};

use super::Row;
use super::curves::{Curve, Curves, Doubt, mesh_label, on_mesh, with_mesh};
use crate::output::counts::Marks;
use crate::output::label::Label;
use crate::output::plot::{Chart, Scale, Series, Variable};
use crate::output::{floor, notation};
use crate::solver::{Report, Spectrum};
use crate::study::groups::Group;
use crate::study::names;
use crate::study::quantity::Quantity;

/// Iteration counts above this get a logarithmic axis.
const MOST_LINEAR_COUNT: usize = 200;

fn counts(curves: &Curves, marks: &Marks) -> Option<Chart> {
    let mut reports = curves.curves.iter().flat_map(|curve| &curve.1);
    let scale = if reports.any(|report| report.solver_iterations() > MOST_LINEAR_COUNT) {
        Scale::Log
    } else {
        Scale::Count
    };
    curves.chart(Variable::new(Label::words("iterations in all"), scale), Some(marks), |report| {
        Some(report.solver_iterations() as f64)
    })
}

/// Against ε for each mesh, or against the mesh if there is one ε.
pub fn iterations(group: &Group) -> Option<Chart> {
    counts(
        &if group.eps.len() == 1 && !group.is_adaptive() {
            Curves::over_meshes(group)
        } else {
            Curves::over_eps(group)
        },
        &group.marks(),
    )
}

/// The counts of groups that the legend tells apart.
fn comparison(title: Label, groups: &[&Group], curves: Vec<Curve>) -> Option<Chart> {
    let (reports, mut known): (Vec<_>, _) =
        (curves.iter().map(|curve| curve.1.clone()).collect(), HashSet::new());
    let notes = groups
        .iter()
        .flat_map(|group| &group.titles.notes)
        .filter(|&note| known.insert(note))
        .cloned()
        .collect();
    counts(&Curves::against_eps(title, notes, curves), &Marks::of_named_curves(&reports))
}

/// One panel for groups of one mesh each.
pub fn iterations_of_all(groups: &[&Group]) -> Option<Chart> {
    let curve =
        |group| on_mesh(group, 0, Label::list([group.titles.difference.clone(), mesh_label(group, 0)]));
    comparison(groups[0].titles.common.clone(), groups, groups.iter().copied().map(curve).collect())
}

/// A panel for each mesh on which runs differ in their preconditioner alone.
pub fn preconditioners(groups: &[&Group]) -> Vec<Row> {
    // Each panel's groups, with the place of its mesh in each.
    let (mut panels, mut places): (Vec<Vec<(&Group, usize)>>, _) = (Vec::new(), HashMap::new());
    let title = |group: &Group, mesh| with_mesh(&group.titles.without_preconditioner, group, mesh);
    for &group in groups {
        for mesh in 0..group.meshes.len() {
            let case = &group.settings(mesh).case;
            let place = *places.entry((title(group, mesh), &case.mesh, case.refine)).or_insert(panels.len());
            panels.resize(places.len(), Vec::new());
            panels[place].push((group, mesh));
        }
    }
    let row = |members: Vec<(&Group, usize)>| {
        let ((first, mesh), groups) = (members[0], Vec::from_iter(members.iter().map(|member| member.0)));
        let curves =
            members.iter().map(|&(group, mesh)| on_mesh(group, mesh, group.titles.preconditioner.clone()));
        let name =
            first.file_name(&format!("preconditioners-{}", names::of_mesh(&first.settings(mesh).case)));
        (name, Vec::from_iter(comparison(title(first, mesh), &groups, curves.collect())))
    };
    panels.into_iter().filter(|members| members.len() > 1).map(row).collect()
}

fn error_chart(curves: &Curves, quantity: Quantity) -> Option<Chart> {
    let doubt =
        Doubt { holds_for: &|report| quantity.is_at_floor(report), mark: floor::MARK, note: floor::note() };
    curves.chart_with_doubts(
        Variable::new(quantity.label(), Scale::Log),
        None,
        |report| quantity.of(report),
        Some(doubt),
    )
}

/// Against the mesh for each ε, or against ε if there is one mesh.
pub fn errors(group: &Group, quantity: Quantity) -> Option<Chart> {
    if group.meshes.len() == 1 && group.eps.len() > 1 || group.is_adaptive() {
        return errors_over_eps(group, quantity);
    }
    let shows_slopes = !group.reports().any(|report| quantity.is_at_floor(report));
    Some(Chart { shows_slopes, ..error_chart(&Curves::over_meshes(group), quantity)? })
}

pub fn errors_over_eps(group: &Group, quantity: Quantity) -> Option<Chart> {
    error_chart(&Curves::over_eps(group), quantity)
}

/// A chart of the counts and a chart of the errors, with the same curves and notes.
pub fn iterations_and_errors(group: &Group, quantity: Quantity) -> [Option<Chart>; 2] {
    let counts = iterations(group);
    let errors =
        if group.eps.len() == 1 { errors(group, quantity) } else { errors_over_eps(group, quantity) };
    let mut notes = counts.as_ref().map_or(&group.titles.notes, |counts| &counts.notes).clone();
    notes.extend(group.reports().any(|report| quantity.is_at_floor(report)).then(floor::note));
    [counts, errors].map(|chart| chart.map(|chart| Chart { notes: notes.clone(), ..chart }))
}

/// The sizes of the eigenvalues that bound the spectrum on one mesh.
pub fn spectrum(group: &Group, mesh: usize) -> Option<Chart> {
    type End = fn(&Spectrum) -> Option<f64>;
    const ENDS: [(&str, End); 4] = [
        ("largest positive", |spectrum| Some(spectrum.positive?[1])),
        ("smallest positive", |spectrum| Some(spectrum.positive?[0])),
        ("largest negative", |spectrum| Some(-spectrum.negative?[0])),
        ("smallest negative", |spectrum| Some(-spectrum.negative?[1])),
    ];
    let marks = Marks::of(on_mesh(group, mesh, Label::default()).1.into_iter());
    let charts = ENDS.into_iter().filter_map(|(name, end)| {
        let (title, notes) = (with_mesh(&group.titles.brief, group, mesh), group.titles.notes.clone());
        let up = Variable::new(Label::mixed("eigenvalue, $|λ|$"), Scale::Log);
        Curves::against_eps(title, notes, vec![on_mesh(group, mesh, Label::words(name))]).chart_with_doubts(
            up,
            Some(&marks),
            |report| end(report.spectrum.as_ref()?),
            Some(Doubt {
                holds_for: &|report| report.spectrum.as_ref().is_some_and(|it| !it.settled.ends),
                mark: "?",
                note: Label::words("?: not settled; the spectrum is at least this wide."),
            }),
        )
    });
    charts.reduce(|all, next| Chart { series: [all.series, next.series].concat(), ..all })
}

/// The residual histories on the finest mesh.
pub fn residuals(group: &Group) -> Option<Chart> {
    let finest = group.meshes.len() - 1;
    let (_, reports) = on_mesh(group, finest, Label::default());
    let marks = Marks::of(reports.iter().copied());
    let history = |report: &Report| {
        let points: Vec<_> = report
            .residual_history
            .iter()
            .zip(0..)
            .map(|(&residual, step)| [f64::from(step), residual])
            .collect();
        let (end, mark) = (points.last().copied(), marks.mark(&report.preconditioner));
        let failures = Vec::from_iter(end.filter(|_| !report.converged));
        let tags = Vec::from_iter(end.filter(|_| !mark.is_empty()).map(|end| (end, mark)));
        Series { label: notation::eps(report.eps), points, failures, tags, ..Series::default() }
    };
    let variables = [("iteration", Scale::Count), ("relative residual", Scale::Log)];
    let variables = variables.map(|(words, scale)| Variable::new(Label::words(words), scale));
    let chart = Chart::new(
        with_mesh(&group.titles.brief, group, finest),
        variables,
        reports.into_iter().map(history).collect(),
    )?;
    Some(Chart { notes: [group.titles.notes.clone(), marks.notes()].concat(), ..chart })
}
