//! The arguments and the printing of `python -m bilap.parallel`.

use std::path::Path;

use clap::{Parser, Subcommand};

use super::solve::Solve;
use super::{Status, exit_status};
use crate::error::{Error, Result};
use crate::method::PointValues;
use crate::request::Request;
use crate::solver::Report;

const EXAMPLES: &str = "\
Examples:
  mpiexec -n 4 python -m bilap.parallel solve --mesh square:512 --eps 1e-6 --load 1 --json
  mpiexec -n 4 python -m bilap.parallel solve --mesh plate.msh --refine 2 --formulation hybrid --vtu plate.pvtu

The flags are those of `bilap solve`, and one that does not apply is refused.
Exit status: 0 solved, 1 a rank failed, 2 bad input, 3 not converged or spoilt by rounding.";

/// Solves ε²Δ²u − Δu = f on PETSc, over the ranks that mpiexec starts.
#[derive(Parser)]
#[command(name = "bilap.parallel", bin_name = "python -m bilap.parallel", version, max_term_width = 100)]
pub struct ParallelSolve {
    #[command(subcommand)]
    command: Command,
    /// How many threads each rank uses.
    #[arg(long, global = true, value_name = "N", default_value_t = 1, help_heading = "General")]
    pub threads: usize,
}

#[derive(Subcommand)]
enum Command {
    #[command(after_help = EXAMPLES)]
    Solve(Box<Solve>),
}

impl ParallelSolve {
    /// Reads the words after the program's name. Otherwise it gives the help or the fault, with the exit status.
    pub fn new(words: Vec<String>) -> Result<Self, (String, i32)> {
        let words = std::iter::once(String::new()).chain(words);
        Self::try_parse_from(words).map_err(|fault| (fault.to_string(), fault.exit_code()))
    }

    fn solve(&self) -> &Solve {
        let Command::Solve(solve) = &self.command;
        solve
    }

    /// A request for each ε.
    pub fn requests(&self) -> Result<Vec<Request>> {
        let (solve, (cases, model, options)) = (self.solve(), self.solve().read()?);
        if let Some((_, flag)) = solve.files.paths().find(|&(_, flag)| flag != "--vtu") {
            return Err(Error::Invalid(format!(
                "{flag} is not offered on ranks; --vtu writes the fields for ParaView"
            )));
        }
        solve.files.check_count(cases.len())?;
        let requests = cases.into_iter().map(|case| Request { case, model: model.clone(), options });
        requests.map(|request| request.check_for_ranks(Path::new("")).map(|()| request)).collect()
    }

    /// The points of `--probe`.
    pub fn probes(&self) -> Vec<Vec<f64>> {
        self.solve().probe.clone()
    }

    /// The path of `--vtu`.
    pub fn vtu(&self) -> Option<&Path> {
        self.solve().files.paths().map(|(path, _)| path).next()
    }

    /// Prints the outcome of each request as `bilap solve` would, and returns the exit status.
    pub fn print(&self, mut outcomes: Vec<Result<(Report, Vec<PointValues>)>>) -> u8 {
        let print = || {
            let (cases, _, options) = self.solve().read()?;
            if cases.len() > 1 {
                return self.solve().conclude_each(&cases, &options, outcomes);
            }
            let (report, probes) = outcomes.pop().ok_or(Error::Stopped)??;
            self.solve().print(&cases[0], &options, &report, &probes).map(|()| Status::of(report.converged))
        };
        exit_status(print())
    }
}
