//! `bilap solve`.

use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use serde::Serialize;

use super::case::Case;
use super::{Status, console};
use crate::error::{Error, Result};
use crate::mesh::{Adaptation, Layers};
use crate::method::PointValues;
use crate::output::plot::{self, HeatMap, Scale, Slice};
use crate::output::table::{scientific, short};
use crate::output::{Field, file, report, vtu};
use crate::solver::{Blocks, Formulation, Options, Report, Solver, Stage, name_of};

/// The version of the JSON report.
const FORMAT: u32 = 1;

const EXAMPLES: &str = "\
Examples:
  bilap solve --mesh square:64 --element 1,1,1 --eps 1e-6 --problem smooth --json
  bilap solve --mesh plate.msh --refine 2 --element 2 --eps 0.01 --load \"1 + x*exp(y)\" --vtu plate.vtu
  bilap solve --mesh square:128 --eps 0.01 --problem layer --plot layer.png --field hessian
  bilap solve --mesh square:64 --layers shishkin --eps 1e-6 --problem boundary-layer --verbose
  bilap solve --mesh cube:8 --formulation hybrid --load 1 --probe 0.5,0.5,0.5

Exit status: 0 solved, 2 bad input, 3 not converged or spoilt by rounding (any report is still printed).";

/// Solve one problem, and report iterations beside accuracy.
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Solve {
    #[command(flatten)]
    case: Case,
    #[command(flatten)]
    method: Method,
    #[command(flatten)]
    outputs: Outputs,
}

#[derive(Args)]
#[command(next_help_heading = "Solver")]
struct Method {
    /// Which of the equivalent methods to assemble.
    #[arg(long, value_enum, default_value_t = Formulation::Mixed)]
    formulation: Formulation,
    /// The linear solver [default: cg for hybrid, direct for first-order, else minres].
    #[arg(long, value_enum)]
    solver: Option<Solver>,
    /// How the preconditioner's blocks are inverted.
    #[arg(long, value_enum, default_value_t = Blocks::Amg)]
    blocks: Blocks,
    /// The relative preconditioned residual to reach.
    #[arg(long, default_value = "1e-8", allow_hyphen_values = true)]
    tol: f64,
    /// The most iterations to take.
    #[arg(long, default_value_t = Options::default().max_iterations, value_name = "N")]
    max_iterations: usize,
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
    /// Estimate the preconditioned spectrum and each block's condition number.
    #[arg(long)]
    spectrum: bool,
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
    mesh: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    layers: Option<Layers>,
    #[serde(skip_serializing_if = "Option::is_none")]
    layer_width: Option<f64>,
    refine: usize,
    perturb: f64,
    threads: usize,
    #[serde(flatten)]
    report: &'a Report,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    probes: &'a [PointValues],
}

impl Solve {
    fn options(&self) -> Options {
        let Method { formulation, solver, blocks, tol, max_iterations } = self.method;
        let options = Options::default().formulation(formulation).blocks(blocks);
        let options = self.case.norm.map_or(options, |norm| options.norm(norm));
        let options = options.tolerance(tol).max_iterations(max_iterations).spectrum(self.outputs.spectrum);
        solver.map_or(options, |solver| options.solver(solver))
    }

    pub(super) fn run(&self) -> Result<Status> {
        let (start, outputs, options) = (Instant::now(), &self.outputs, self.options());
        outputs.plot.as_deref().map(plot::check_extension).transpose()?;
        outputs.vtu.iter().chain(&outputs.plot).try_for_each(|path| self.check_output(path))?;
        let spinner = console::spinner().with_message("building the mesh");
        let (discretization, problem) = self.case.build(&options)?;
        let mesh = discretization.mesh();
        outputs.probe.iter().try_for_each(|point| mesh.locate(point).map(drop))?;
        outputs.vtu.iter().try_for_each(|_| vtu::check_dimension(mesh))?;
        let map = HeatMap::new(mesh, outputs.field, Scale::Linear, outputs.slice)?;

        let watch = |stage| spinner.set_message(describe(stage));
        let solution = discretization.solve_watched(&problem, self.case.eps, &options, &watch)?;
        drop((spinner, discretization));
        let mut report = solution.report().clone();
        report.seconds.total = start.elapsed().as_secs_f64();
        self.print(
            &report,
            &outputs.probe.iter().map(|point| solution.at(point)).collect::<Result<Vec<_>>>()?,
        )?;

        if let Some(path) = &outputs.vtu {
            vtu::write(path, &solution)?;
        }
        if let Some(path) = &outputs.plot {
            let note = if report.converged { "" } else { ", not converged" };
            map.figure(&solution, &format!("{problem}, ε = {}{note}", short(report.eps))).save(path)?;
        }
        Ok(Status::of(report.converged))
    }

    fn check_output(&self, path: &std::path::Path) -> Result<()> {
        if path
            .canonicalize()
            .is_ok_and(|output| std::fs::canonicalize(&self.case.mesh).is_ok_and(|mesh| mesh == output))
        {
            return Err(Error::Invalid(format!("the output {} would overwrite the mesh", path.display())));
        }
        file::check_writable(path)
    }

    fn print(&self, report: &Report, probes: &[PointValues]) -> Result<()> {
        let Case { mesh, refine, perturb, .. } = &self.case;
        report.warnings.iter().for_each(|warning| console::remark(format_args!("warning: {warning}")));
        let adaptation = self.case.adaptation();
        let details = self.outputs.verbose.then(|| report::describe_preconditioner(report));
        if self.outputs.json {
            let (version, threads) = (env!("CARGO_PKG_VERSION"), rayon::current_num_threads());
            let json = Json {
                format: FORMAT,
                version,
                mesh,
                layers: adaptation.map(|adaptation| adaptation.layers),
                layer_width: adaptation.map(|adaptation| adaptation.width),
                refine: *refine,
                perturb: *perturb,
                threads,
                report,
                probes,
            };
            let text = serde_json::to_string(&json).map_err(|cause| Error::Numerical(cause.to_string()))?;
            details.iter().for_each(|details| console::remark(details.trim_end()));
            console::print(text + "\n")?;
        } else {
            let name = match adaptation {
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

fn describe(stage: Stage) -> String {
    match stage {
        Stage::Assembling => "assembling".to_owned(),
        Stage::SettingUp => "setting up the solver".to_owned(),
        Stage::Iterating { iteration, residual } => {
            format!("iteration {iteration}, residual {}", scientific(residual, 1))
        }
        Stage::Recovering => "recovering the fields".to_owned(),
    }
}
