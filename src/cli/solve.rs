//! `bilap solve`.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::path::Path;
use std::time::Instant;

use clap::Args;
use indicatif::ProgressBar;

use super::flags::Flags;
use super::outputs::Files;
use super::{Status, console};
use crate::case::Case;
use crate::error::{Error, Result, ensure};
use crate::machine;
use crate::mesh::Layering;
use crate::method::{Model, PointValues};
use crate::options::{name_of, read_point};
use crate::output::eps_table::{self, Findings};
use crate::output::number::{scientific, short};
use crate::output::{json, report};
use crate::problem::Problem;
use crate::solver::{Discretization, Options, Report, Solution, Spread, Stage};

const EXAMPLES: &str = "\
Examples:
  bilap solve --mesh square:64 --element 1,1,1 --eps 1e-6 --problem smooth --json
  bilap solve --mesh plate.msh --refine 2 --element 2 --eps 0.01 --load \"1 + x*exp(y)\" --vtu plate.vtu
  bilap solve --mesh square:64 --eps 1..1e-10
  bilap solve --mesh square:128 --eps 0.01 --problem layer --plot layer.pdf --field hessian --log
  bilap solve --mesh square:64 --layers shishkin --eps 1e-6 --load 1 --double-mesh --verbose
  bilap solve --mesh lshape:2 --layers bakhvalov --eps 1e-4 --element 2,2,3 --load 1 --adapt 1e-3 --save-mesh l.msh
  bilap solve --eps 0.01 --problem boundary-layer --profile 0,0.5:1,0.5 --profile-plot u.pdf
  bilap solve --plate --boundary supported --boundary clamped:left --point-load 0.5,0.5 --element 2
  bilap solve --mesh cube:8 --formulation hybrid --load 1 --probe 0.5,0.5,0.5

Exit status: 0 solved, 2 bad input, 3 not converged or spoilt by rounding (any report is still printed).";

/// Solve one problem, and report iterations beside accuracy.
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Solve {
    #[command(flatten, next_help_heading = "Problem")]
    case: Flags<Case>,
    #[command(flatten, next_help_heading = "Model")]
    model: Flags<Model>,
    #[command(flatten, next_help_heading = "Solver")]
    options: Flags<Options>,
    /// Print the report as one JSON object, or for several ε as a list of them.
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Print what was chosen and why, and the multigrid hierarchy (to standard error, with --json).
    #[arg(long, short, help_heading = "Output")]
    verbose: bool,
    /// Print all fields at a point. May be repeated.
    #[arg(long, value_name = "X,Y[,Z]", allow_hyphen_values = true, value_parser = read_point, help_heading = "Output")]
    pub(super) probe: Vec<Point>,
    #[command(flatten)]
    pub(super) files: Files,
}

type Point = Vec<f64>;

impl Solve {
    /// With a case for each ε.
    pub(super) fn read(&self) -> Result<(Vec<Case>, Model, Options)> {
        let options: Options = self.options.read()?;
        ensure!(!options.is_for_modes(), Invalid, "--count and --buckling are for `bilap modes`");
        Ok((self.case.read_each("eps")?, self.model.read()?, options))
    }

    pub(super) fn run(&self) -> Result<Status> {
        let (cases, model, options) = self.read()?;
        self.files.check_count(cases.len())?;
        match &cases[..] {
            [case] => self.run_one(case, &model, &options),
            _ => self.run_each(&cases, &model, &options),
        }
    }

    fn discretize(&self, case: &Case, model: &Model, options: &Options) -> Result<Discretization> {
        let discretization = case.discretize(Path::new(""), model, options)?;
        discretization.check_points(&self.probe)?;
        self.files.check_for(discretization.mesh()).map(|()| discretization)
    }

    fn run_one(&self, case: &Case, model: &Model, options: &Options) -> Result<Status> {
        let start = Instant::now();
        self.files.check_paths(&case.mesh)?;
        let (problem, spinner) =
            (case.build_problem()?, console::spinner().with_message("building the mesh"));
        let discretization = self.discretize(case, model, options)?;
        let meshing = start.elapsed().as_secs_f64();
        let solution = solve(&discretization, &problem, case.eps, options, &spinner)?;
        drop((discretization, spinner));
        let mut report = Report { peak_bytes: machine::peak_bytes(), ..solution.report().clone() };
        match &mut report.spread {
            Some(Spread { least, most, .. }) => {
                [&mut report.seconds, least, most].into_iter().for_each(|times| times.total += meshing)
            }
            None => report.seconds.total = start.elapsed().as_secs_f64(),
        }
        self.print(case, options, &report, &solution.at_points(&self.probe)?)?;
        self.files.write(&solution, &problem)?;
        Ok(Status::of(report.converged))
    }

    pub(super) fn print(
        &self,
        case: &Case,
        options: &Options,
        report: &Report,
        probes: &[PointValues],
    ) -> Result<()> {
        report.warnings.iter().for_each(|warning| console::remark(format_args!("warning: {warning}")));
        let details = self.verbose.then(|| report::describe_preconditioner(report));
        if self.json {
            details.iter().for_each(|details| console::remark(details.trim_end()));
            console::print(json::report(case, options, report, probes)? + "\n")?;
        } else {
            let mut text = report::describe(&mesh_name(case), report);
            text.extend(
                probes
                    .iter()
                    .map(report::describe_point)
                    .chain(details.map(|details| format!("\n{details}"))),
            );
            console::print(text)?;
        }
        report.failure.iter().for_each(|failure| console::remark(format_args!("error: {failure}")));
        Ok(())
    }

    /// Cases that differ in ε. One that ends in an error does not stop the others.
    fn run_each(&self, cases: &[Case], model: &Model, options: &Options) -> Result<Status> {
        cases.iter().try_for_each(|case| case.check(Path::new(""), model, options))?;
        let (problem, spinner) = (cases[0].build_problem()?, console::spinner());
        let mut outcomes: Vec<Result<Findings>> = Vec::new();
        for sharing in cases.chunk_by(Case::shares_discretization) {
            let discretization = self.discretize(&sharing[0], model, options)?;
            outcomes.extend(sharing.iter().map(|case| {
                let (solution, peak_bytes) =
                    machine::with_peak(|| solve(&discretization, &problem, case.eps, options, &spinner));
                let solution = solution?;
                Ok((Report { peak_bytes, ..solution.report().clone() }, solution.at_points(&self.probe)?))
            }));
        }
        drop(spinner);
        self.conclude_each(cases, options, outcomes)
    }

    /// Prints the results, and then the failures.
    pub(super) fn conclude_each(
        &self,
        cases: &[Case],
        options: &Options,
        outcomes: Vec<Result<Findings>>,
    ) -> Result<Status> {
        self.print_each(cases, options, &outcomes)?;
        let (mut status, mut refusal) = (Status::Solved, None);
        for (case, outcome) in cases.iter().zip(outcomes) {
            let failure = match outcome {
                Ok((report, _)) => report.failure,
                Err(cause) if cause.is_failure_to_solve() || refusal.is_some() => Some(cause.to_string()),
                Err(cause) => {
                    refusal = Some(Error::Invalid(format!("eps = {}: {cause}", short(case.eps))));
                    None
                }
            };
            if let Some(failure) = failure {
                console::remark(format_args!("error: eps = {}: {failure}", short(case.eps)));
                status = Status::NotSolved;
            }
        }
        refusal.map_or(Ok(status), Err)
    }

    fn print_each(&self, cases: &[Case], options: &Options, outcomes: &[Result<Findings>]) -> Result<()> {
        let reports = || outcomes.iter().flatten().map(|findings| &findings.0);
        let warnings: BTreeSet<&String> = reports().flat_map(|report| &report.warnings).collect();
        warnings.iter().for_each(|warning| console::remark(format_args!("warning: {warning}")));
        let details = reports().filter(|_| self.verbose).map(|report| {
            format!("\neps = {}\n{}", short(report.eps), report::describe_preconditioner(report))
        });
        if self.json {
            details.for_each(|details| console::remark(details.trim()));
            let item = |(case, outcome): (&Case, &Result<Findings>)| match outcome {
                Ok((report, probes)) => json::report(case, options, report, probes),
                Err(cause) => Ok(json::failure(case.eps, cause)),
            };
            let items: Vec<String> = cases.iter().zip(outcomes).map(item).collect::<Result<_>>()?;
            return console::print(format_args!("[{}]\n", items.join(",\n")));
        }
        let Some(first) = reports().next() else { return Ok(()) };
        let lines: Vec<_> =
            cases.iter().zip(outcomes).map(|(case, outcome)| (case.eps, outcome.as_ref().ok())).collect();
        let table = eps_table::table(&lines).plain();
        console::print(
            report::describe_shared(&mesh_name(&cases[0]), first) + &table + &details.collect::<String>(),
        )
    }
}

fn solve(
    discretization: &Discretization,
    problem: &Problem,
    eps: f64,
    options: &Options,
    spinner: &ProgressBar,
) -> Result<Solution> {
    let mut steps = 0;
    discretization.solve_watched(problem, eps, options, |stage| {
        if let Stage::Adapted(step) = &stage {
            steps += 1;
            spinner.suspend(|| console::remark(report::describe_step(steps, step).trim_end()));
        }
        spinner.set_message(format!("eps = {}: {}", short(eps), describe(stage)));
        ControlFlow::Continue(())
    })
}

pub(super) fn mesh_name(case: &Case) -> String {
    match case.layering() {
        Some(Layering { layers, width, .. }) => {
            format!("{} with {} layers, L = {width}", case.mesh, name_of(&layers))
        }
        None => case.mesh.clone(),
    }
}

pub(super) fn describe(stage: Stage) -> String {
    match stage {
        Stage::Assembling => "assembling".to_owned(),
        Stage::SettingUp => "setting up the solver".to_owned(),
        Stage::EstimatingSpectrum => "estimating the spectrum".to_owned(),
        Stage::Solving => "solving".to_owned(),
        Stage::Iterating { iteration, residual } => {
            format!("iteration {iteration}, residual {}", scientific(residual, 1))
        }
        Stage::IteratingForSigma => "solving for sigma".to_owned(),
        Stage::Recovering => "recovering the fields".to_owned(),
        Stage::SolvingRefined => "solving on the refined mesh".to_owned(),
        Stage::Adapted(_) => "refining the mesh".to_owned(),
    }
}
