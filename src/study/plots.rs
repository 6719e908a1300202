//! A study's plots, with a panel for each group.

use std::path::Path;

use super::groups::Group;
use crate::error::Result;
use crate::output::plot::{Chart, Figure, Scale, Series};
use crate::output::table::short;
use crate::solver::{Report, Solver};

const PANELS_PER_FILE: usize = 12;

pub fn write_all(folder: &Path, groups: &[Group]) -> Result<()> {
    let iterative: Vec<&Group> =
        groups.iter().filter(|group| group.first_report(0).solver != Solver::Direct).collect();
    let plots: [(&str, Vec<Chart>); 4] = [
        ("iterations", iterations(&iterative)),
        ("errors", groups.iter().map(errors).collect()),
        ("residuals", iterative.iter().map(|group| residuals(group)).collect()),
        ("time", groups.iter().map(time).collect()),
    ];
    for (name, charts) in plots {
        let mut panels = charts.into_iter().filter_map(Chart::figure).peekable();
        for page in 1.. {
            let Some(_) = panels.peek() else { break };
            let panels: Vec<Figure> = panels.by_ref().take(PANELS_PER_FILE).collect();
            let columns = if matches!(panels.len(), 2 | 4) { 2 } else { 3 };
            let name = if page == 1 { name.to_owned() } else { format!("{name}-{page}") };
            Figure::grid(panels, columns).save_both(folder, &name)?;
        }
    }
    Ok(())
}

fn chart(title: &str, axes: [(&str, Scale); 2], series: Vec<Series>, slopes: Vec<i32>) -> Chart {
    Chart {
        title: title.to_owned(),
        axes: axes.map(|(label, scale)| (label.to_owned(), scale)),
        series,
        slopes,
    }
}

/// A curve for each ε, over the meshes on which it converged.
fn by_eps(group: &Group, point: impl Fn(&Report) -> Option<[f64; 2]>) -> Vec<Series> {
    let series = |&eps: &f64| {
        let reports = (0..group.meshes.len())
            .filter_map(|mesh| group.report(mesh, eps))
            .filter(|report| report.converged);
        Series { label: format!("ε = {}", short(eps)), points: reports.filter_map(&point).collect() }
    };
    group.eps.iter().map(series).collect()
}

/// Iterations against ε, for each h. If no group has two meshes, the groups share one panel instead.
fn iterations(groups: &[&Group]) -> Vec<Chart> {
    let series = |group: &Group, mesh: usize, label: String| {
        let reports = group.eps.iter().filter_map(|&eps| group.report(mesh, eps));
        let failures = reports.clone().filter(|report| !report.converged).count();
        let label = if failures == 0 { label } else { format!("{label} ({failures} not converged)") };
        Series { label, points: reports.map(|report| [report.eps, report.iterations as f64]).collect() }
    };
    let panel = |title: &str, series: Vec<Series>| {
        let is_wide = series.iter().flat_map(|series| &series.points).any(|point| point[1] > 200.0);
        chart(
            title,
            [("ε", Scale::Log), ("iterations", if is_wide { Scale::Log } else { Scale::Count })],
            series,
            Vec::new(),
        )
    };
    if groups.len() > 1 && groups.iter().all(|group| group.meshes.len() == 1) {
        let all = groups.iter().map(|group| series(group, 0, group.difference.clone()));
        return vec![panel(&groups[0].common, all.collect())];
    }
    let of_group = |group: &&Group| {
        let label = |mesh| format!("{} = {}", group.size_name(), group.size_label(mesh));
        panel(&group.title, (0..group.meshes.len()).map(|mesh| series(group, mesh, label(mesh))).collect())
    };
    groups.iter().map(of_group).collect()
}

fn errors(group: &Group) -> Chart {
    let (measure, k) = (group.main_measure(), group.first_report(0).element[1]);
    let power = if group.has_layers() { -1 } else { 1 };
    let series = by_eps(group, |report| Some([report.h.powi(power), report.errors?.get(measure)?]));
    let axes = [(group.size_name(), Scale::Log), (measure.name(), Scale::Log)];
    chart(&group.title, axes, series, vec![power * k as i32, power * (k as i32 + 1)])
}

/// The residual histories on the finest mesh.
fn residuals(group: &Group) -> Chart {
    let finest = group.meshes.len() - 1;
    let history = |report: &Report| Series {
        label: format!("ε = {}", short(report.eps)),
        points: report
            .residual_history
            .iter()
            .enumerate()
            .map(|(step, &residual)| [step as f64, residual])
            .collect(),
    };
    let series = group.eps.iter().filter_map(|&eps| group.report(finest, eps)).map(history).collect();
    let title = format!("{}, {} = {}", group.title, group.size_name(), group.size_label(finest));
    chart(&title, [("iteration", Scale::Count), ("relative residual", Scale::Log)], series, Vec::new())
}

fn time(group: &Group) -> Chart {
    let series = by_eps(group, |report| {
        Some([(report.unknowns.sigma + report.unknowns.u) as f64, report.seconds.total])
    });
    chart(&group.title, [("unknowns in σ and u", Scale::Log), ("seconds", Scale::Log)], series, vec![1])
}
