//! From a group's runs to the curves of a chart.

use crate::output::counts::Marks;
use crate::output::label::Label;
use crate::output::notation;
use crate::output::plot::{Chart, Scale, Series, Variable};
use crate::solver::Report;
use crate::study::groups::Group;

/// The runs along one curve, with its label.
pub type Curve<'a> = (Label, Vec<&'a Report>);

/// All of a chart but what it shows upwards.
pub struct Curves<'a> {
    pub title: Label,
    pub notes: Vec<Label>,
    pub across: Variable,
    /// Where a run stands on that axis.
    pub place: fn(&Report) -> f64,
    pub curves: Vec<Curve<'a>>,
}

/// Why some points of a chart are not what its axis says.
pub struct Doubt<'d> {
    pub holds_for: &'d dyn Fn(&Report) -> bool,
    pub mark: &'static str,
    pub note: Label,
}

/// Layer-adapted meshes are known by N, since their cells differ in size.
fn is_by_divisions(group: &Group) -> bool {
    group.has_layers() && group.has_divisions()
}

pub fn mesh_label(group: &Group, mesh: usize) -> Label {
    if is_by_divisions(group) || group.is_adaptive() {
        group.size_label(mesh)
    } else {
        notation::h(group.first_report(mesh).mesh_size())
    }
}

pub fn with_mesh(title: &Label, group: &Group, mesh: usize) -> Label {
    Label::list([title.clone(), mesh_label(group, mesh)])
}

/// The runs on one mesh.
pub fn on_mesh<'a>(group: &Group<'a>, mesh: usize, label: Label) -> Curve<'a> {
    (label, group.eps.iter().filter_map(|&eps| group.report(mesh, eps)).collect())
}

impl<'a> Curves<'a> {
    pub fn against_eps(title: Label, notes: Vec<Label>, curves: Vec<Curve<'a>>) -> Self {
        Self {
            title,
            notes,
            across: Variable::new(Label::math("ε"), Scale::Log),
            place: |report| report.eps,
            curves,
        }
    }

    /// A curve for each mesh. Those of one file are known by their refinements, which other panels share.
    pub fn over_eps(group: &Group<'a>) -> Self {
        let (title, meshes) = (&group.titles.brief, 0..group.meshes.len());
        let is_refined =
            meshes.clone().all(|mesh| group.settings(mesh).case.mesh == group.settings(0).case.mesh);
        let label = |mesh| match group.settings(mesh).case.refine {
            _ if group.meshes.len() == 1 => Label::default(),
            _ if !is_refined || group.has_divisions() => mesh_label(group, mesh),
            0 => Label::words("not refined"),
            times => Label::words(format!("refined {times}×")),
        };
        let title = if group.meshes.len() == 1 { with_mesh(title, group, 0) } else { title.clone() };
        Self::against_eps(
            title,
            group.titles.notes.clone(),
            meshes.map(|mesh| on_mesh(group, mesh, label(mesh))).collect(),
        )
    }

    /// A curve for each ε, against h or N, with a tick at each mesh.
    pub fn over_meshes(group: &Group<'a>) -> Self {
        let (meshes, is_by_divisions) = (|| 0..group.meshes.len(), is_by_divisions(group));
        let place: fn(&Report) -> f64 =
            if is_by_divisions { |report| 1.0 / report.mesh_size() } else { Report::mesh_size };
        let tick = |mesh| {
            let report = group.first_report(mesh);
            (
                place(report),
                Label::math(if is_by_divisions {
                    group.size(mesh)
                } else {
                    notation::mesh_size(report.mesh_size())
                }),
            )
        };
        let label = Label::math(if is_by_divisions { "N" } else { "h" });
        let curve =
            |&eps| (notation::eps(eps), meshes().filter_map(|mesh| group.report(mesh, eps)).collect());
        Self {
            title: group.titles.brief.clone(),
            notes: group.titles.notes.clone(),
            across: Variable { label, scale: Scale::Log, ticks: meshes().map(tick).collect() },
            place,
            curves: group.eps.iter().map(curve).collect(),
        }
    }

    /// A chart of what depends on the preconditioner has its marks. No line passes through a run that did not converge.
    pub fn chart(
        &self,
        up: Variable,
        marks: Option<&Marks>,
        value: impl Fn(&Report) -> Option<f64>,
    ) -> Option<Chart> {
        self.chart_with_doubts(up, marks, value, None)
    }

    /// A [chart](Self::chart) with a mark at each point that is in doubt, and a note that explains the mark.
    pub fn chart_with_doubts(
        &self,
        up: Variable,
        marks: Option<&Marks>,
        value: impl Fn(&Report) -> Option<f64>,
        doubt: Option<Doubt>,
    ) -> Option<Chart> {
        let doubt_of = |report: &Report| doubt.as_ref().filter(|doubt| (doubt.holds_for)(report));
        let doubt_note = self
            .curves
            .iter()
            .flat_map(|curve| &curve.1)
            .find_map(|report| Some(doubt_of(report)?.note.clone()));
        let series = |(label, reports): &Curve| {
            let mut series = Series { label: label.clone(), ..Series::default() };
            for report in reports {
                let point = [(self.place)(report), value(report).unwrap_or(f64::NAN)];
                series.points.push(if report.converged { point } else { [f64::NAN; 2] });
                series.failures.extend((!report.converged).then_some(point));
                let tag = marks.map(|marks| marks.mark(&report.preconditioner)).unwrap_or_default()
                    + doubt_of(report).map_or("", |doubt| doubt.mark);
                series.tags.extend((!tag.is_empty()).then_some((point, tag)));
            }
            series
        };
        let chart = Chart::new(
            self.title.clone(),
            [self.across.clone(), up],
            self.curves.iter().map(series).collect(),
        )?;
        Some(Chart {
            notes: [
                self.notes.clone(),
                marks.map(Marks::notes).unwrap_or_default(),
                Vec::from_iter(doubt_note),
            ]
            .concat(),
            ..chart
        })
    }
}
