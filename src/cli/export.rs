//! `bilap export`.

use std::path::{Path, PathBuf};

use clap::Args;

use super::flags::Flags;
use super::{Status, console};
use crate::case::Case;
use crate::error::Result;
use crate::method::Model;
use crate::output::export::{self, Format};
use crate::output::file;
use crate::preconditioner::Norm;
use crate::solver::{Formulation, Options};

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
    /// The H² seminorm in the matrix `norm`.
    #[arg(long, value_enum, default_value_t = Norm::Lifted)]
    norm: Norm,
    #[command(flatten, next_help_heading = "Problem")]
    case: Flags<Case>,
    #[command(flatten, next_help_heading = "Model")]
    model: Flags<Model>,
}

impl Export {
    pub(super) fn run(&self) -> Result<Status> {
        let spinner = console::spinner().with_message("assembling and writing");
        let (case, model) = (self.case.read()?, self.model.read()?);
        let formulation = if model.is_symmetric() { Formulation::Hybrid } else { Formulation::Mixed };
        let discretization =
            case.discretize(Path::new(""), &model, &Options::default().formulation(formulation))?;
        file::create_folder(&self.out)?;
        let warnings = export::write(
            &self.out,
            &self.format,
            &discretization,
            &case.build_problem()?,
            case.eps,
            self.norm,
        )?;
        drop(spinner);
        for warning in warnings {
            console::remark(format_args!("warning: {warning}"));
        }
        console::print(format_args!("The system is in {}\n", self.out.display()))?;
        Ok(Status::Solved)
    }
}
