//! The charts of time and memory.

use super::curves::Curves;
use crate::output::counts::Marks;
use crate::output::label::Label;
use crate::output::plot::{Chart, Scale, Series, Style, Variable};
use crate::solver::{Report, Seconds};
use crate::study::groups::Group;
use crate::study::speedup::{Timings, WorkerSweep};

fn unknowns(report: &Report) -> f64 {
    (report.unknowns.sigma + report.unknowns.u) as f64
}

fn over_unknowns<'a>(group: &Group<'a>) -> Curves<'a> {
    let across = Variable::new(Label::mixed("unknowns in $σ$ and $u$"), Scale::Log);
    Curves { across, place: unknowns, ..Curves::over_meshes(group) }
}

/// A repeated run has a bar from its shortest time to its longest.
fn timed(
    curves: &Curves,
    label: &str,
    marks: &Marks,
    value: impl Fn(&Report, &Seconds) -> f64,
) -> Option<Chart> {
    let up = Variable::new(Label::words(label), Scale::Log);
    let mut chart = curves.chart(up, Some(marks), |report| Some(value(report, &report.seconds)))?;
    for series in &mut chart.series {
        let reports = curves.curves.iter().filter(|curve| curve.0 == series.label).flat_map(|curve| &curve.1);
        let bar = |report: &&Report| {
            report.spread.map(|spread| {
                [(curves.place)(report), value(report, &spread.least), value(report, &spread.most)]
            })
        };
        series.spreads = reports.filter_map(bar).filter(|bar| bar.iter().all(|&end| end > 0.0)).collect();
    }
    Some(chart)
}

/// Against the unknowns for each ε, or against ε if there is one mesh.
pub fn time(group: &Group) -> Option<Chart> {
    let shows_slopes = group.meshes.len() > 1 || group.eps.len() == 1;
    let curves = if shows_slopes { over_unknowns(group) } else { Curves::over_eps(group) };
    Some(Chart { shows_slopes, ..timed(&curves, "seconds", &group.marks(), |_, seconds| seconds.total)? })
}

/// Each stage's time for an unknown, and the memory.
pub fn per_unknown(group: &Group) -> [Option<Chart>; 4] {
    let (curves, marks) = (over_unknowns(group), group.marks());
    let stage = |name: &str, of: fn(&Seconds) -> f64| {
        timed(&curves, &format!("{name}, µs per unknown"), &marks, |report, seconds| {
            1e6 * of(seconds) / unknowns(report)
        })
    };
    let up = Variable::new(Label::words("peak memory, MB"), Scale::Log);
    let memory = curves.chart(up, Some(&marks), |report| Some(report.peak_bytes? as f64 / 1e6));
    [
        stage("assembly", |it| it.assemble),
        stage("setup", |it| it.setup),
        stage("solve", |it| it.solve),
        memory.map(|chart| Chart { shows_slopes: true, ..chart }),
    ]
}

/// The speed-up and the efficiency, beside the ideal.
pub fn speedup(sweep: &WorkerSweep) -> Vec<Chart> {
    let counts = sweep.problems.iter().flat_map(|timings| &timings.runs).map(|run| run.workers);
    let ticks = std::collections::BTreeSet::from_iter(counts)
        .into_iter()
        .map(|count| (count as f64, Label::words(count)));
    let across =
        Variable { label: Label::words(sweep.workers.name()), scale: Scale::Log, ticks: ticks.collect() };
    let chart = |label: &str, scale, unit: fn(&Timings, usize) -> f64| {
        let curve = |timings: &Timings| {
            let mut series = Series { label: timings.label(sweep.is_weak), ..Series::default() };
            for run in &timings.runs {
                let value = |seconds: &Seconds| {
                    timings.speedup(run, seconds, |it| it.total).unwrap_or(f64::NAN)
                        / unit(timings, run.workers)
                };
                let place = run.workers as f64;
                series.points.push([place, value(&run.report.seconds)]);
                series.spreads.extend(run.report.spread.map(|it| [place, value(&it.most), value(&it.least)]));
            }
            series
        };
        let widest = sweep.problems.iter().max_by_key(|timings| timings.runs.len())?;
        let counts = widest.runs.iter().map(|run| run.workers);
        let points = counts.map(|count| [count as f64, widest.ideal(count) / unit(widest, count)]).collect();
        let ideal =
            Series { label: Label::words("ideal"), points, style: Style::Reference, ..Series::default() };
        let (title, up) =
            (sweep.title(|group| &group.titles.brief), Variable::new(Label::words(label), scale));
        let chart = Chart::new(
            title,
            [across.clone(), up],
            sweep.problems.iter().map(curve).chain([ideal]).collect(),
        )?;
        Some(Chart { notes: sweep.groups[0].titles.notes.clone(), ..chart })
    };
    let efficiency = chart("efficiency, %", Scale::Count, |timings, workers| timings.ideal(workers) / 100.0);
    chart(if sweep.is_weak { "scaled speed-up" } else { "speed-up" }, Scale::Log, |_, _| 1.0)
        .into_iter()
        .chain(efficiency)
        .collect()
}
