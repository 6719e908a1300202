//! `bilap export`.

use std::path::PathBuf;

use clap::Args;

use super::case::Case;
use super::{Status, console};
use crate::error::Result;
use crate::output::export::{self, Format};
use crate::output::file;
use crate::solver::{Norm, Options, stored_matrix_warning};

const EXAMPLES: &str = "\
Examples:
  bilap export --mesh square:64 --eps 1e-3 --load 1 --out system
  bilap export --mesh cube:16 --format petsc --out system";

/// Write the matrices and vectors of a problem, for other solvers.
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Export {
    /// The folder to write.
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The file formats.
    #[arg(long, value_enum, value_delimiter = ',', default_value = "matrix-market,petsc")]
    format: Vec<Format>,
    #[command(flatten)]
    case: Case,
}

impl Export {
    pub(super) fn run(&self) -> Result<Status> {
        let spinner = console::spinner().with_message("assembling and writing");
        let (discretization, problem) = self.case.build(&Options::default())?;
        file::create_folder(&self.out)?;
        let norm = self.case.norm.unwrap_or(Norm::Lifted);
        export::write(&self.out, &self.format, &discretization, &problem, self.case.eps, norm)?;
        drop(spinner);
        let rounding = stored_matrix_warning(&discretization.spaces, self.case.eps);
        for warning in discretization.mesh().warnings().iter().chain(&rounding) {
            console::remark(format_args!("warning: {warning}"));
        }
        console::print(format_args!("The system is in {}\n", self.out.display()))?;
        Ok(Status::Solved)
    }
}
