//! A study's plots, with a panel for each group.

use std::path::Path;

use super::groups::{Group, Quantity};
use crate::error::Result;
use crate::output::label::Label;
use crate::output::notation;
use crate::output::plot::{Chart, Figure, Look, Scale, Series, Variable};
use crate::solver::{Report, Solver, Spectrum};

const PANELS_PER_FILE: usize = 12;
/// Iteration counts above this get a logarithmic axis.
const MOST_LINEAR_COUNT: f64 = 200.0;

/// A chart, with the name of the file that holds it alone.
type Panel = (String, Chart);

/// Writes each kind of plot to `folder`, and each panel as a PDF to `single`.
pub fn write_all(folder: &Path, single: &Path, groups: &[Group], look: &Look) -> Result<()> {
    let is_iterative = |group: &Group| group.first_report(0).solver != Solver::Direct;
    let iterative: Vec<&Group> = groups.iter().filter(|group| is_iterative(group)).collect();
    let shares_panel = iterative.len() > 1 && iterative.iter().all(|group| group.meshes.len() == 1);
    let each = |panels: &dyn Fn(&Group) -> Vec<Panel>| -> Vec<Panel> {
        let numbered = |(group, number)| {
            panels(group).into_iter().map(move |(name, chart)| (format!("{number}-{name}"), chart))
        };
        groups.iter().zip(1..).flat_map(numbered).collect()
    };
    let each_iterative = |name: &str, chart: fn(&Group) -> Chart| {
        each(&|group| is_iterative(group).then(|| (name.to_owned(), chart(group))).into_iter().collect())
    };
    let plots = [
        match shares_panel {
            true => ("iterations", vec![("iterations".to_owned(), iterations_of_all(&iterative))]),
            false => ("iterations", each_iterative("iterations", iterations)),
        },
        ("preconditioners", preconditioners(&iterative)),
        (
            "errors",
            each(&|group| {
                group.quantities().into_iter().map(|one| (one.name(), errors(group, one))).collect()
            }),
        ),
        ("spectrum", each(&spectra)),
        ("residuals", each_iterative("residuals", residuals)),
        ("time", each(&|group| vec![("time".to_owned(), time(group))])),
    ];
    for (name, panels) in plots {
        let mut figures =
            panels.into_iter().filter_map(|(name, chart)| Some((name, chart.figure(look)?))).peekable();
        for page in 1.. {
            let Some(_) = figures.peek() else { break };
            let (names, figures): (Vec<String>, Vec<Figure>) = figures.by_ref().take(PANELS_PER_FILE).unzip();
            for (name, figure) in names.iter().zip(&figures) {
                figure.save(&single.join(format!("{name}.pdf")))?;
            }
            let columns = if matches!(figures.len(), 2 | 4) { 2 } else { 3 };
            let name = if page == 1 { name.to_owned() } else { format!("{name}-{page}") };
            Figure::grid(figures, columns).save_in_every_format(folder, &name)?;
        }
    }
    Ok(())
}

/// Layer-adapted meshes are known by N, since their cells differ in size.
fn is_by_divisions(group: &Group) -> bool {
    group.has_layers() && group.has_divisions()
}

fn mesh_label(group: &Group, mesh: usize) -> Label {
    if is_by_divisions(group) { group.size_label(mesh) } else { notation::h(group.first_report(mesh).h) }
}

fn with_mesh(title: &Label, group: &Group, mesh: usize) -> Label {
    Label::list([title.clone(), mesh_label(group, mesh)])
}

fn eps_axis() -> Variable {
    Variable::new(Label::math("ε"), Scale::Log)
}

fn curve<'a>(
    label: Label,
    reports: impl Iterator<Item = &'a Report>,
    point: impl Fn(&Report) -> Option<[f64; 2]>,
) -> Series {
    let mut series = Series::new(label);
    reports.for_each(|report| series.push(point(report).unwrap_or(Series::GAP), report.converged));
    series
}

/// A value against ε, on one mesh.
fn over_eps(group: &Group, mesh: usize, label: Label, value: impl Fn(&Report) -> Option<f64>) -> Series {
    let reports = group.eps.iter().filter_map(|&eps| group.report(mesh, eps));
    curve(label, reports, |report| Some([report.eps, value(report)?]))
}

/// A curve over the meshes for each ε.
fn over_meshes(group: &Group, point: impl Fn(&Report) -> Option<[f64; 2]>) -> Vec<Series> {
    let reports = |eps| (0..group.meshes.len()).filter_map(move |mesh| group.report(mesh, eps));
    group.eps.iter().map(|&eps| curve(notation::eps(eps), reports(eps), &point)).collect()
}

/// The axis of h or N, with a tick at each mesh, and the curves of a value over it.
fn against_size(group: &Group, value: impl Fn(&Report) -> Option<f64>) -> (Variable, Vec<Series>) {
    let is_by_divisions = is_by_divisions(group);
    let size = |report: &Report| if is_by_divisions { 1.0 / report.h } else { report.h };
    let tick = |mesh| {
        let report = group.first_report(mesh);
        (
            size(report),
            Label::math(if is_by_divisions { group.size(mesh) } else { notation::mesh_size(report.h) }),
        )
    };
    let axis = Variable::new(Label::math(if is_by_divisions { "N" } else { "h" }), Scale::Log);
    (
        axis.ticks_at((0..group.meshes.len()).map(tick)),
        over_meshes(group, |report| Some([size(report), value(report)?])),
    )
}

fn count(report: &Report) -> Option<f64> {
    Some(report.iterations as f64)
}

fn count_chart(title: Label, across: Variable, series: Vec<Series>) -> Chart {
    let mut points = series.iter().flat_map(|series| series.points.iter().chain(&series.failures));
    let scale = if points.any(|point| point[1] > MOST_LINEAR_COUNT) { Scale::Log } else { Scale::Count };
    Chart::new(title, [across, Variable::new(Label::words("iterations"), scale)], series)
}

/// Against ε for each mesh, or against the mesh if there is one ε.
fn iterations(group: &Group) -> Chart {
    let (across, series) = match group.eps.len() {
        1 => against_size(group, count),
        _ => (
            eps_axis(),
            (0..group.meshes.len())
                .map(|mesh| over_eps(group, mesh, mesh_label(group, mesh), count))
                .collect(),
        ),
    };
    count_chart(group.titles.whole.clone(), across, series)
}

/// One panel for groups of one mesh each.
fn iterations_of_all(groups: &[&Group]) -> Chart {
    let shares_size = groups.iter().all(|group| mesh_label(group, 0) == mesh_label(groups[0], 0));
    let series = |group: &&Group| {
        let difference = &group.titles.difference;
        over_eps(
            group,
            0,
            if shares_size { difference.clone() } else { with_mesh(difference, group, 0) },
            count,
        )
    };
    let common = &groups[0].titles.common;
    let title = if shares_size { with_mesh(common, groups[0], 0) } else { common.clone() };
    count_chart(title, eps_axis(), groups.iter().map(series).collect())
}

/// A panel for each mesh on which runs differ in their preconditioner alone.
fn preconditioners(groups: &[&Group]) -> Vec<Panel> {
    let mut panels: Vec<((&str, usize), Label, Vec<Series>)> = Vec::new();
    for group in groups {
        for mesh in 0..group.meshes.len() {
            let case = &group.settings(mesh).case;
            let (key, title) = (
                (case.mesh.as_str(), case.refine),
                with_mesh(&group.titles.without_preconditioner, group, mesh),
            );
            let series = over_eps(group, mesh, group.titles.preconditioner.clone(), count);
            match panels.iter_mut().find(|panel| panel.0 == key && panel.1 == title) {
                Some(panel) => panel.2.push(series),
                None => panels.push((key, title, vec![series])),
            }
        }
    }
    let compared = panels.into_iter().filter(|panel| panel.2.len() > 1).zip(1..);
    compared
        .map(|((_, title, series), number)| {
            (format!("preconditioners-{number}"), count_chart(title, eps_axis(), series))
        })
        .collect()
}

/// A value against ε on a logarithmic axis, for a group that has one mesh.
fn on_one_mesh(group: &Group, label: Label, value: impl Fn(&Report) -> Option<f64>) -> Chart {
    let series = vec![over_eps(group, 0, Label::default(), value)];
    Chart::new(
        with_mesh(&group.titles.whole, group, 0),
        [eps_axis(), Variable::new(label, Scale::Log)],
        series,
    )
}

fn errors(group: &Group, quantity: Quantity) -> Chart {
    if group.meshes.len() == 1 && group.eps.len() > 1 {
        return on_one_mesh(group, quantity.label(), |report| quantity.of(report));
    }
    let (across, series) = against_size(group, |report| quantity.of(report));
    let variables = [across, Variable::new(quantity.label(), Scale::Log)];
    Chart { shows_slopes: true, ..Chart::new(group.titles.whole.clone(), variables, series) }
}

/// For each mesh, the sizes of the eigenvalues that bound the spectrum.
fn spectra(group: &Group) -> Vec<Panel> {
    type End = fn(&Spectrum) -> Option<f64>;
    const ENDS: [(&str, End); 4] = [
        ("largest positive", |spectrum| Some(spectrum.positive?[1])),
        ("smallest positive", |spectrum| Some(spectrum.positive?[0])),
        ("largest negative", |spectrum| Some(-spectrum.negative?[0])),
        ("smallest negative", |spectrum| Some(-spectrum.negative?[1])),
    ];
    let panel = |mesh: usize| {
        let series = ENDS.map(|(name, end)| {
            over_eps(group, mesh, Label::words(name), |report| end(report.spectrum.as_ref()?))
        });
        let variables = [eps_axis(), Variable::new(Label::mixed("eigenvalue, $|λ|$"), Scale::Log)];
        (
            format!("spectrum-{}", mesh + 1),
            Chart::new(with_mesh(&group.titles.whole, group, mesh), variables, series.into()),
        )
    };
    (0..group.meshes.len()).map(panel).collect()
}

/// The residual histories on the finest mesh.
fn residuals(group: &Group) -> Chart {
    let finest = group.meshes.len() - 1;
    let history = |report: &Report| {
        let points: Vec<_> = report
            .residual_history
            .iter()
            .zip(0..)
            .map(|(&residual, step)| [f64::from(step), residual])
            .collect();
        let failures = points.last().filter(|_| !report.converged).into_iter().copied().collect();
        Series { points, failures, ..Series::new(notation::eps(report.eps)) }
    };
    let series = group.eps.iter().filter_map(|&eps| group.report(finest, eps)).map(history).collect();
    let variables = [("iteration", Scale::Count), ("relative residual", Scale::Log)];
    let variables = variables.map(|(words, scale)| Variable::new(Label::words(words), scale));
    Chart::new(with_mesh(&group.titles.whole, group, finest), variables, series)
}

fn time(group: &Group) -> Chart {
    if group.meshes.len() == 1 && group.eps.len() > 1 {
        return on_one_mesh(group, Label::words("seconds"), |report| Some(report.seconds.total));
    }
    let series = over_meshes(group, |report| {
        Some([(report.unknowns.sigma + report.unknowns.u) as f64, report.seconds.total])
    });
    let variables =
        ["unknowns in $σ$ and $u$", "seconds"].map(|words| Variable::new(Label::mixed(words), Scale::Log));
    Chart { shows_slopes: true, ..Chart::new(group.titles.whole.clone(), variables, series) }
}
