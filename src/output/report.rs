//! The report of one solve, for reading.

use super::counts::whole_count;
use super::number::{mesh_size, scientific, short};
use crate::method::{BoundaryPart, Measure, PointValues};
use crate::options::name_of;
use crate::solver::{
    AdaptationStep, FAILED_ON_REFINED_MESH, FurtherIterations, Report, SHORT_OF_TOLERANCE, Spectrum, Spread,
};

fn line(label: &str, value: impl AsRef<str>) -> String {
    format!("{label:<15}{}\n", value.as_ref())
}

/// The lines that a solve for any ε has.
pub fn describe_shared(mesh_name: &str, report: &Report) -> String {
    heading(mesh_name, report, "")
}

fn heading(mesh_name: &str, report: &Report, after_problem: &str) -> String {
    let Report { dim, cells, element: [r, k, m], unknowns, .. } = report;
    let (solver, system) = (name_of(&report.solver), name_of(&report.formulation));
    let ranks =
        report.ranks.map_or(String::new(), |n| format!(" on {n} rank{}", if n == 1 { "" } else { "s" }));
    [
        line("mesh", format!("{mesh_name}: {cells} cells in {dim}D, h = {}", mesh_size(report.h))),
        line("problem", report.describe_problem() + after_problem),
        report.boundary_parts.iter().map(|part| line("boundary", describe_part(part))).collect(),
        line("element", format!("{r},{k},{m}: {} unknowns in sigma, {} in u", unknowns.sigma, unknowns.u)),
        line("method", format!("{system} system of {} unknowns, {solver}{ranks}", unknowns.system)),
        "\n".to_owned(),
    ]
    .concat()
}

fn describe_part(BoundaryPart { condition, part, faces, kept }: &BoundaryPart) -> String {
    let rest = if kept < faces { format!(", and later conditions leave it {kept}") } else { String::new() };
    format!("{condition}:{part} takes {faces} face{}{rest}", if *faces == 1 { "" } else { "s" })
}

pub fn describe(mesh_name: &str, report: &Report) -> String {
    let seconds = &report.seconds;
    let mut text = heading(mesh_name, report, &format!(", eps = {}", short(report.eps)));
    text += &line("preconditioner", &report.preconditioner.label);
    text += &line("iterations", format!("{}, {}", whole_count(report), verdict(report)));
    let for_errors = report.further_iterations.map(|further| further.errors).filter(|&count| count > 0);
    text.extend(
        for_errors
            .map(|count| line("for the errors", format!("{count} more, to measure them to two digits"))),
    );
    let figure = |value: f64, name: String| match report.at_rounding_floor.contains(&name) {
        true => format!("{} (at the rounding floor)", scientific(value, 3)),
        false => scientific(value, 3),
    };
    for measure in Measure::ALL {
        let [error, estimate] =
            [(report.errors, ""), (report.estimates, "estimate_")].map(|(errors, prefix)| {
                Some(figure(errors?.get(measure)?, format!("{prefix}{}", measure.name())))
            });
        let figures: Vec<String> =
            error.into_iter().chain(estimate.map(|value| format!("{value} estimated"))).collect();
        if !figures.is_empty() {
            text += &line(measure.name(), figures.join(", "));
        }
    }
    text.extend(report.estimate.map(|estimate| line("estimate", figure(estimate, "estimate".to_owned()))));
    text.extend(report.adaptation.last().map(|step| {
        let (count, share) = (report.adaptation.len(), scientific(step.relative_estimate(), 1));
        line(
            "adaptation",
            format!("{count} step{}, to {share} of the energy norm", if count == 1 { "" } else { "s" }),
        )
    }));
    text.extend(report.multigrid.iter().map(|summary| line("multigrid", summary.complexities())));
    let work =
        report.work_per_digit.map(|work| format!(", {work:.1} work units per digit")).unwrap_or_default();
    text.extend(
        report.convergence_factor.map(|factor| line("convergence", format!("factor {factor:.3}{work}"))),
    );
    text.extend(
        report
            .cycles
            .zip(report.cycles_per_mode())
            .map(|(all, each)| line("cycles", format!("{all}, or {each:.1} for each mode"))),
    );
    text += "\n";
    text += &if report.eigenvalues.is_empty() { sizes(report) } else { eigenvalues(report) };
    let phases =
        format!("assemble {:.2}, setup {:.2}, solve {:.2}", seconds.assemble, seconds.setup, seconds.solve);
    text += &line("seconds", format!("{:.2} ({phases})", seconds.total));
    text.extend(report.spread.map(|Spread { repeats, least, most }| {
        line(
            "spread",
            format!("{:.2} to {:.2} seconds; those above are medians of {repeats}", least.total, most.total),
        )
    }));
    text.extend(report.peak_bytes.map(|bytes| line("peak memory", format!("{:.0} MB", bytes as f64 / 1e6))));
    text + &report.spectrum.as_ref().map(spectrum).unwrap_or_default()
}

fn sizes(report: &Report) -> String {
    let sizes = [
        ("compliance", report.compliance),
        ("gradient_norm", report.gradient_norm),
        ("hessian_norm", report.hessian_norm),
    ];
    sizes
        .map(|(name, value)| {
            line(name, if value.is_nan() { "none".to_owned() } else { scientific(value, 8) })
        })
        .concat()
}

fn eigenvalues(report: &Report) -> String {
    let row = |((&value, dilution), number): ((&f64, &Option<f64>), usize)| {
        let dilution = dilution.map_or("-".to_owned(), |it| scientific(it, 4));
        line(
            &number.to_string(),
            format!("{:<18}{:<18}{dilution}", scientific(value, 8), scientific(value.sqrt(), 8)),
        )
    };
    let rows: String = report.eigenvalues.iter().zip(&report.dilution).zip(1..).map(row).collect();
    line("mode", format!("{:<18}{:<18}dilution", "eigenvalue", "its root")) + &rows + "\n"
}

/// One line, for a step that has this number.
pub fn describe_step(number: usize, step: &AdaptationStep) -> String {
    let (cells, iterations) = (step.cells, step.solver_iterations());
    let rows = step.layer_count.map_or(String::new(), |count| format!(", {count} rows"));
    let [estimate, share, compliance] =
        [(step.estimate, 3), (step.relative_estimate(), 1), (step.compliance, 8)]
            .map(|(x, digits)| scientific(x, digits));
    line(
        &format!("step {number}"),
        format!(
            "{cells} cells{rows}, {iterations} iterations, estimate {estimate} ({share} relative), compliance {compliance}"
        ),
    )
}

pub fn verdict(report: &Report) -> String {
    let (residual, tolerance) = (scientific(report.residual, 1), short(report.tolerance));
    match (report.converged, report.limited_by_rounding) {
        (true, false) => format!("converged to a residual of {residual}"),
        (true, true) => format!(
            "converged to a residual of {residual}; rounding limited it above the tolerance {tolerance}"
        ),
        _ if report.failure.as_ref().is_some_and(|failure| failure.starts_with(FAILED_ON_REFINED_MESH)) => {
            format!("converged to a residual of {residual}, but NOT CONVERGED on the refined mesh")
        }
        _ if report.failure.as_ref().is_some_and(|failure| failure.starts_with(SHORT_OF_TOLERANCE)) => {
            format!("converged to a residual of {residual}, but adaptivity has NOT CONVERGED")
        }
        (false, _) if report.residual <= report.tolerance => {
            "NOT CONVERGED: rounding spoils the result".to_owned()
        }
        (false, _) => format!("NOT CONVERGED: the residual is {residual} and the tolerance {tolerance}"),
    }
}

/// What was chosen and why, and the multigrid's levels.
pub fn describe_preconditioner(report: &Report) -> String {
    let mut text: String = report.choices.iter().map(|choice| line("chose", choice)).collect();
    text += &line("flags", report.preconditioner.flags.join(" "));
    text.extend(report.mass_steps.map(|steps| line("mass block", format!("{steps} Chebyshev steps"))));
    text.extend(report.further_iterations.map(|FurtherIterations { sigma, data, errors }| {
        line("further steps", format!("{sigma} for sigma, {data} for boundary data, {errors} for the errors"))
    }));
    text.extend(report.multigrid.iter().map(|levels| format!("\n{levels}\n")));
    text
}

/// An interval of eigenvalues. One whose ends have not settled lies inside the true one.
pub fn describe_interval([low, high]: [f64; 2], has_settled: bool) -> String {
    format!("{}[{}, {}]", if has_settled { "" } else { "at least " }, scientific(low, 3), scientific(high, 3))
}

fn spectrum(spectrum @ Spectrum { settled, .. }: &Spectrum) -> String {
    let interval = |ends| describe_interval(ends, settled.ends);
    let condition = |number: f64, has_settled: bool| {
        let digits = if number < 1e4 { format!("{number:.3}") } else { scientific(number, 3) };
        format!("condition number {}{digits}", if has_settled { "" } else { "at least " })
    };
    let lines = [
        ("negative", spectrum.negative.map(interval)),
        ("positive", spectrum.positive.map(interval)),
        ("mass block", spectrum.mass_condition.map(|number| condition(number, settled.mass_condition))),
        ("norm block", Some(condition(spectrum.norm_condition, settled.norm_condition))),
    ];
    let known = lines.into_iter().filter_map(|(label, value)| Some(line(label, value?)));
    known.fold("\nspectrum of the preconditioned system\n".to_owned(), |text, line| text + &line)
}

pub fn describe_point(values: &PointValues) -> String {
    let vector = |entries: &Vec<f64>| {
        format!("[{}]", entries.iter().map(|&x| scientific(x, 7)).collect::<Vec<_>>().join(", "))
    };
    let tensor = |rows: &[Vec<f64>]| format!("[{}]", rows.iter().map(vector).collect::<Vec<_>>().join(", "));
    [
        format!("\nat {:?}\n", values.point),
        line("u", scientific(values.u, 7)),
        values.u_lifted.map_or(String::new(), |u| line("u_lifted", scientific(u, 7))),
        line("gradient", vector(&values.gradient)),
        line("sigma", tensor(&values.sigma)),
        line("sym_sigma", tensor(&values.sym_sigma)),
        line("hessian", tensor(&values.hessian)),
        line("flux", vector(&values.flux)),
    ]
    .concat()
}
