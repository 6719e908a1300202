//! `bilap solve`.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Args;
use serde::Serialize;
use serde_json::{Map, Value};

use super::flags::Flags;
use super::{Status, console};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::mesh::{Adaptation, MeshSource};
use crate::method::{Model, PointValues};
use crate::options::name_of;
use crate::output::plot::{self, Slice};
use crate::output::table::scientific;
use crate::output::{Field, FieldPlot, file, report, vtu};
use crate::solver::{Options, Report, Stage};

/// The version of the JSON report.
const FORMAT: u32 = 1;

const EXAMPLES: &str = "\
Examples:
  bilap solve --mesh square:64 --element 1,1,1 --eps 1e-6 --problem smooth --json
  bilap solve --mesh plate.msh --refine 2 --element 2 --eps 0.01 --load \"1 + x*exp(y)\" --vtu plate.vtu
  bilap solve --mesh square:128 --eps 0.01 --problem layer --plot layer.png --field hessian
  bilap solve --mesh square:64 --layers shishkin --eps 1e-6 --problem boundary-layer --verbose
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
    #[command(flatten)]
    outputs: Outputs,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
struct Outputs {
    /// Print the report as one JSON object.
    #[arg(long)]
    json: bool,
    /// Print what was chosen and why, and the multigrid hierarchy (to standard error, with --json).
    #[arg(long, short)]
    verbose: bool,
    /// Print all fields at a point. May be repeated.
    #[arg(long, value_name = "X,Y[,Z]", allow_hyphen_values = true, value_parser = parse_point)]
    probe: Vec<Point>,
    /// Write the fields for ParaView.
    #[arg(long, value_name = "FILE")]
    vtu: Option<PathBuf>,
    /// Draw a field, as .png or .svg.
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// The field that --plot draws.
    #[arg(long, value_enum, default_value_t = Field::U, requires = "plot")]
    field: Field,
    /// The plane that --plot draws in 3D and 4D [default: the middle in z].
    #[arg(long, value_name = "AXIS=VALUE", requires = "plot")]
    slice: Option<Slice>,
}

type Point = Vec<f64>;

fn parse_point(text: &str) -> Result<Point, String> {
    let coordinates: Result<Point, _> = text.split(',').map(|part| part.trim().parse()).collect();
    coordinates.map_err(|_| "give a point such as 0.5,0.25".to_owned())
}

#[derive(Serialize)]
struct Json<'a> {
    format: u32,
    version: &'static str,
    /// Each option that is set, unless the report has that key.
    #[serde(flatten)]
    options: Map<String, Value>,
    threads: usize,
    #[serde(flatten)]
    report: &'a Report,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    probes: &'a [PointValues],
}

impl Solve {
    pub(super) fn run(&self) -> Result<Status> {
        let (start, outputs) = (Instant::now(), &self.outputs);
        let (case, options) = (&self.case.read()?, &self.options.read()?);
        outputs.plot.as_deref().map(plot::check_extension).transpose()?;
        outputs.check_paths(&case.mesh)?;
        let problem = case.build_problem()?;
        let spinner = console::spinner().with_message("building the mesh");
        let discretization = case.discretize(Path::new(""), &self.model.read()?, options)?;
        let (mesh, locator) = (discretization.mesh(), &discretization.spaces().locator);
        outputs.probe.iter().try_for_each(|point| locator.locate(mesh, point).map(drop))?;
        outputs.vtu.iter().try_for_each(|_| vtu::check_dimension(mesh))?;
        let mut plot = FieldPlot::new(outputs.field);
        if let Some(Slice { axis, value }) = outputs.slice {
            plot = plot.slice(axis, value);
        }
        plot.heat_map(mesh)?;

        let solution = discretization.solve_watched(&problem, case.eps, options, |stage| {
            spinner.set_message(describe(stage));
            ControlFlow::Continue(())
        })?;
        drop((spinner, discretization));
        let mut report = solution.report().clone();
        report.seconds.total = start.elapsed().as_secs_f64();
        self.print(case, options, &report, &solution.at_points(&outputs.probe)?)?;

        if let Some(path) = &outputs.vtu {
            solution.write_vtu(path)?;
        }
        if let Some(path) = &outputs.plot {
            plot.save(&solution, path)?;
        }
        Ok(Status::of(report.converged))
    }

    fn print(&self, case: &Case, options: &Options, report: &Report, probes: &[PointValues]) -> Result<()> {
        let mesh = &case.mesh;
        report.warnings.iter().for_each(|warning| console::remark(format_args!("warning: {warning}")));
        let details = self.outputs.verbose.then(|| report::describe_preconditioner(report));
        if self.outputs.json {
            let text =
                json(case, options, report, probes).map_err(|cause| Error::Numerical(cause.to_string()))?;
            details.iter().for_each(|details| console::remark(details.trim_end()));
            console::print(text + "\n")?;
        } else {
            let name = match case.adaptation() {
                Some(Adaptation { layers, width, .. }) => {
                    format!("{mesh} with {} layers, L = {width}", name_of(&layers))
                }
                None => mesh.clone(),
            };
            let mut text = report::describe(&name, report);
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
}

impl Outputs {
    /// Checks that each can be written, and that none would replace the mesh or another one.
    fn check_paths(&self, mesh: &str) -> Result<()> {
        let mut taken = Vec::new();
        if let Ok(MeshSource::File(mesh)) = MeshSource::parse(mesh, Path::new("")) {
            taken.extend(mesh.canonicalize().map(|mesh| (mesh, "the mesh")));
        }
        for (path, name) in [(&self.vtu, "that of --vtu"), (&self.plot, "that of --plot")] {
            let Some(path) = path else { continue };
            let Some(target) = file::check_writable(path)? else { continue };
            if let Some((_, other)) = taken.iter().find(|(file, _)| *file == target) {
                return Err(Error::Invalid(format!("the output {} would overwrite {other}", path.display())));
            }
            taken.push((target, name));
        }
        Ok(())
    }
}

fn json(
    case: &Case,
    options: &Options,
    report: &Report,
    probes: &[PointValues],
) -> serde_json::Result<String> {
    fn keys(value: &impl Serialize) -> serde_json::Result<Map<String, Value>> {
        serde_json::from_value(serde_json::to_value(value)?)
    }
    let (mut given, reported) = (keys(&case.clone().spelt_out())?, keys(report)?);
    given.extend(keys(options)?);
    given.retain(|key, value| {
        !reported.contains_key(key) && !matches!(value, Value::Null | Value::Bool(false))
    });
    let (version, threads) = (env!("CARGO_PKG_VERSION"), rayon::current_num_threads());
    serde_json::to_string(&Json { format: FORMAT, version, options: given, threads, report, probes })
}

fn describe(stage: Stage) -> String {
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
    }
}
