//! A study's plots, with a panel for each group.

use std::path::Path;

use super::groups::{Group, Quantity};
use crate::error::Result;
use crate::output::counts::Marks;
use crate::output::label::Label;
use crate::output::notation;
use crate::output::plot::{Chart, Figure, Look, Scale, Series, Variable};
use crate::solver::{Report, Solver, Spectrum};

const PANELS_PER_FILE: usize = 12;
/// Iteration counts above this get a logarithmic axis.
const MOST_LINEAR_COUNT: usize = 200;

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

/// The runs along one curve, with its label.
type Curve<'a> = (Label, Vec<&'a Report>);

/// The runs on one mesh.
fn over_eps<'a>(group: &Group<'a>, mesh: usize, label: Label) -> Curve<'a> {
    (label, group.eps.iter().filter_map(|&eps| group.report(mesh, eps)).collect())
}

/// A curve over the meshes for each ε.
fn over_meshes<'a>(group: &Group<'a>) -> Vec<Curve<'a>> {
    let reports = |eps| (0..group.meshes.len()).filter_map(|mesh| group.report(mesh, eps)).collect();
    group.eps.iter().map(|&eps| (notation::eps(eps), reports(eps))).collect()
}

fn series(
    (label, reports): &Curve,
    marks: Option<&Marks>,
    point: impl Fn(&Report) -> Option<[f64; 2]>,
) -> Series {
    let mut series = Series::new(label.clone());
    for report in reports {
        let point = point(report).unwrap_or(Series::GAP);
        series.push(point, report.converged);
        let tag = marks.map(|marks| marks.mark(&report.preconditioner)).filter(|tag| !tag.is_empty());
        series.tags.extend(tag.map(|tag| (point, tag)));
    }
    series
}

/// A chart of what depends on the preconditioner.
fn marked_chart(
    title: Label,
    variables: [Variable; 2],
    (curves, marks): (&[Curve], &Marks),
    point: impl Fn(&Report) -> Option<[f64; 2]>,
) -> Chart {
    let series = curves.iter().map(|curve| series(curve, Some(marks), &point)).collect();
    Chart { notes: marks.notes(), ..Chart::new(title, variables, series) }
}

/// An axis, and where a run stands on it.
type Across = (Variable, fn(&Report) -> f64);

fn against_eps() -> Across {
    (Variable::new(Label::math("ε"), Scale::Log), |report| report.eps)
}

/// The axis of h or N, with a tick at each mesh.
fn against_size(group: &Group) -> Across {
    let is_by_divisions = is_by_divisions(group);
    let size: fn(&Report) -> f64 = if is_by_divisions { |report| 1.0 / report.h } else { |report| report.h };
    let tick = |mesh| {
        let report = group.first_report(mesh);
        (
            size(report),
            Label::math(if is_by_divisions { group.size(mesh) } else { notation::mesh_size(report.h) }),
        )
    };
    let axis = Variable::new(Label::math(if is_by_divisions { "N" } else { "h" }), Scale::Log);
    (axis.ticks_at((0..group.meshes.len()).map(tick)), size)
}

fn count_chart(title: Label, (across, place): Across, curves: &[Curve], marks: &Marks) -> Chart {
    let mut reports = curves.iter().flat_map(|curve| &curve.1);
    let scale = if reports.any(|report| report.total_iterations > MOST_LINEAR_COUNT) {
        Scale::Log
    } else {
        Scale::Count
    };
    let variables = [across, Variable::new(Label::words("iterations in all"), scale)];
    marked_chart(title, variables, (curves, marks), |report| {
        Some([place(report), report.total_iterations as f64])
    })
}

/// The counts of groups that the legend tells apart.
fn comparison(title: Label, curves: &[Curve]) -> Chart {
    let reports: Vec<_> = curves.iter().map(|curve| curve.1.clone()).collect();
    count_chart(title, against_eps(), curves, &Marks::of_named_curves(&reports))
}

/// Against ε for each mesh, or against the mesh if there is one ε.
fn iterations(group: &Group) -> Chart {
    let on_mesh = |mesh| over_eps(group, mesh, mesh_label(group, mesh));
    let (across, curves) = match group.eps.len() {
        1 => (against_size(group), over_meshes(group)),
        _ => (against_eps(), (0..group.meshes.len()).map(on_mesh).collect()),
    };
    count_chart(group.titles.whole.clone(), across, &curves, &group.marks())
}

/// One panel for groups of one mesh each.
fn iterations_of_all(groups: &[&Group]) -> Chart {
    let shares_size = groups.iter().all(|group| mesh_label(group, 0) == mesh_label(groups[0], 0));
    let label = |group: &Group| {
        let difference = &group.titles.difference;
        if shares_size { difference.clone() } else { with_mesh(difference, group, 0) }
    };
    let common = &groups[0].titles.common;
    let title = if shares_size { with_mesh(common, groups[0], 0) } else { common.clone() };
    comparison(title, &groups.iter().map(|group| over_eps(group, 0, label(group))).collect::<Vec<_>>())
}

/// A panel for each mesh on which runs differ in their preconditioner alone.
fn preconditioners(groups: &[&Group]) -> Vec<Panel> {
    let mut panels: Vec<((&str, usize), Label, Vec<Curve>)> = Vec::new();
    for group in groups {
        for mesh in 0..group.meshes.len() {
            let case = &group.settings(mesh).case;
            let (key, title) = (
                (case.mesh.as_str(), case.refine),
                with_mesh(&group.titles.without_preconditioner, group, mesh),
            );
            let curve = over_eps(group, mesh, group.titles.preconditioner.clone());
            match panels.iter_mut().find(|panel| panel.0 == key && panel.1 == title) {
                Some(panel) => panel.2.push(curve),
                None => panels.push((key, title, vec![curve])),
            }
        }
    }
    let compared = panels.into_iter().filter(|panel| panel.2.len() > 1).zip(1..);
    compared
        .map(|((_, title, curves), number)| (format!("preconditioners-{number}"), comparison(title, &curves)))
        .collect()
}

/// The title and the curve of a group that has one mesh and several ε.
fn on_one_mesh<'a>(group: &Group<'a>) -> Option<(Label, Vec<Curve<'a>>)> {
    let curves = || vec![over_eps(group, 0, Label::default())];
    (group.meshes.len() == 1 && group.eps.len() > 1)
        .then(|| (with_mesh(&group.titles.whole, group, 0), curves()))
}

fn errors(group: &Group, quantity: Quantity) -> Chart {
    let (shows_slopes, (across, place), (title, curves)) = match on_one_mesh(group) {
        Some(one) => (false, against_eps(), one),
        None => (true, against_size(group), (group.titles.whole.clone(), over_meshes(group))),
    };
    let point = |report: &Report| Some([place(report), quantity.of(report)?]);
    let series = curves.iter().map(|curve| series(curve, None, point)).collect();
    Chart { shows_slopes, ..Chart::new(title, [across, Variable::new(quantity.label(), Scale::Log)], series) }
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
        let marks = Marks::of(over_eps(group, mesh, Label::default()).1.into_iter());
        let series = ENDS.map(|(name, end)| {
            let point = |report: &Report| Some([report.eps, end(report.spectrum.as_ref()?)?]);
            series(&over_eps(group, mesh, Label::words(name)), Some(&marks), point)
        });
        let variables = [against_eps().0, Variable::new(Label::mixed("eigenvalue, $|λ|$"), Scale::Log)];
        let chart = Chart::new(with_mesh(&group.titles.whole, group, mesh), variables, series.into());
        (format!("spectrum-{}", mesh + 1), Chart { notes: marks.notes(), ..chart })
    };
    (0..group.meshes.len()).map(panel).collect()
}

/// The residual histories on the finest mesh.
fn residuals(group: &Group) -> Chart {
    let finest = group.meshes.len() - 1;
    let (_, reports) = over_eps(group, finest, Label::default());
    let marks = Marks::of(reports.iter().copied());
    let history = |report: &Report| {
        let points: Vec<_> = report
            .residual_history
            .iter()
            .zip(0..)
            .map(|(&residual, step)| [f64::from(step), residual])
            .collect();
        let failures = points.last().filter(|_| !report.converged).into_iter().copied().collect();
        let label =
            Label::list([notation::eps(report.eps), Label::words(marks.mark(&report.preconditioner))]);
        Series { points, failures, ..Series::new(label) }
    };
    let series = reports.into_iter().map(history).collect();
    let variables = [("iteration", Scale::Count), ("relative residual", Scale::Log)];
    let variables = variables.map(|(words, scale)| Variable::new(Label::words(words), scale));
    Chart {
        notes: marks.notes(),
        ..Chart::new(with_mesh(&group.titles.whole, group, finest), variables, series)
    }
}

fn time(group: &Group) -> Chart {
    let against_unknowns: Across =
        (Variable::new(Label::mixed("unknowns in $σ$ and $u$"), Scale::Log), |report| {
            (report.unknowns.sigma + report.unknowns.u) as f64
        });
    let (shows_slopes, (across, place), (title, curves)) = match on_one_mesh(group) {
        Some(one) => (false, against_eps(), one),
        None => (true, against_unknowns, (group.titles.whole.clone(), over_meshes(group))),
    };
    let variables = [across, Variable::new(Label::words("seconds"), Scale::Log)];
    let point = |report: &Report| Some([place(report), report.seconds.total]);
    Chart { shows_slopes, ..marked_chart(title, variables, (&curves, &group.marks()), point) }
}
