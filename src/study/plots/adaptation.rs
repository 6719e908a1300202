//! Errors and iterations against the unknowns, for adaptive refinement beside uniform refinement.

use crate::output::label::Label;
use crate::output::notation;
use crate::output::plot::{Chart, Scale, Series, Variable};
use crate::solver::{AdaptationStep, Report};
use crate::study::groups::Group;

/// What the charts show of one mesh.
struct Figures {
    unknowns: usize,
    estimate: Option<f64>,
    error: Option<f64>,
    iterations: usize,
}

impl Figures {
    fn of_step(step: &AdaptationStep) -> Self {
        let &AdaptationStep { unknowns, estimate, error, .. } = step;
        Self { unknowns, estimate: Some(estimate), error, iterations: step.solver_iterations() }
    }

    fn of_report(report: &Report) -> Self {
        let (unknowns, error) = (report.unknowns.system, report.errors.and_then(|errors| errors.energy));
        Self { unknowns, estimate: report.estimate, error, iterations: report.solver_iterations() }
    }
}

/// The two charts of an adaptive group. Any of `all` that differs only in being uniform is drawn too.
pub fn charts(group: &Group, all: &[Group]) -> [Option<Chart>; 2] {
    let is_twin =
        |other: &&Group| !other.is_adaptive() && other.without_adaptivity == group.without_adaptivity;
    let mut curves: Vec<(Label, Vec<Figures>)> = Vec::new();
    for &eps in &group.eps {
        let of_eps = if group.eps.len() > 1 { notation::eps(eps) } else { Label::default() };
        for mesh in 0..group.meshes.len() {
            let start = if group.meshes.len() > 1 { group.size_label(mesh) } else { Label::default() };
            let steps = group.report(mesh, eps).into_iter().flat_map(|report| &report.adaptation);
            curves.push((
                Label::list([Label::words("adaptive"), start, of_eps.clone()]),
                steps.map(Figures::of_step).collect(),
            ));
        }
        for twin in all.iter().filter(is_twin) {
            let reports =
                (0..twin.meshes.len()).filter_map(|mesh| twin.report(mesh, eps)).filter(|it| it.converged);
            curves.push((
                Label::list([Label::words("uniform"), of_eps.clone()]),
                reports.map(Figures::of_report).collect(),
            ));
        }
    }
    let series = |what: &str, value: fn(&Figures) -> Option<f64>| -> Vec<Series> {
        let point = |figures: &Figures| [figures.unknowns as f64, value(figures).unwrap_or(f64::NAN)];
        let of_curve = |(label, meshes): &(Label, Vec<Figures>)| Series {
            label: Label::list([label.clone(), Label::words(what)]),
            points: meshes.iter().map(point).collect(),
            ..Series::default()
        };
        curves.iter().map(of_curve).collect()
    };
    let chart = |up: &str, scale: Scale, series: Vec<Series>| {
        let variables = [("unknowns", Scale::Log), (up, scale)]
            .map(|(name, scale)| Variable::new(Label::words(name), scale));
        Some(Chart {
            notes: group.titles.notes.clone(),
            ..Chart::new(group.titles.brief.clone(), variables, series)?
        })
    };
    let errors = [series("", |it| it.estimate), series("true error", |it| it.error)];
    [
        chart("estimated error in the energy norm", Scale::Log, errors.concat()),
        chart("iterations in all", Scale::Count, series("", |it| Some(it.iterations as f64)))
            .filter(|_| group.is_iterative()),
    ]
}
