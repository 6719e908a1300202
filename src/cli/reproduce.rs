//! `bilap reproduce`.

use std::path::PathBuf;

use clap::Args;

use super::outputs::Figures;
use super::{Status, console};
use crate::error::Result;
use crate::output::plot::Look;
use crate::output::table;
use crate::study::reproduce::{self, AGREEMENT, FIGURE};

const EXAMPLES: &str = "\
Examples:
  bilap reproduce --quick
  bilap reproduce --out paper

Exit status: 0 reproduced, 2 bad input, 3 a solve did not converge or a value differs unexpectedly.";

/// Recompute Tables 1 to 4 and Figure 1 of Huang and Tang's paper.
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Reproduce {
    /// Only the two coarsest meshes of each degree, and the figure with h = 1/64.
    #[arg(long)]
    quick: bool,
    /// The folder for the tables and the figure.
    #[arg(long, value_name = "DIR", default_value = "results/paper")]
    out: PathBuf,
    #[command(flatten)]
    figures: Figures,
}

impl Reproduce {
    pub(super) fn run(&self) -> Result<Status> {
        let folder = reproduce::claim(&self.out)?;
        let spinner = console::spinner();
        let watch = |message| spinner.set_message(message);
        let comparisons = reproduce::compare(self.quick, &watch)?;
        let tables = reproduce::tables(&comparisons);
        let (figure, figure_converged) = reproduce::figure(
            if self.quick { 64 } else { 256 },
            &self.figures.over(Look::default()),
            &watch,
        )?;
        figure.save_in_every_format(&folder, FIGURE)?;
        table::write_all(&folder, &tables, &[])?;
        drop(spinner);

        tables.iter().try_for_each(|table| console::print(table.plain() + "\n"))?;
        let (agreeing, differing): (Vec<_>, Vec<_>) = comparisons.iter().partition(|one| one.agrees());
        let known = differing.iter().filter(|one| one.is_known_to_differ()).count();
        console::print(format_args!(
            "{} of {} values are within {} % of the published ones. {} differ; docs/method.md lists {known} of those.\n\
             The tables and Figure 1 are in {}\n",
            agreeing.len(),
            comparisons.len(),
            100.0 * AGREEMENT,
            differing.len(),
            self.out.display()
        ))?;
        Ok(Status::of(
            known == differing.len() && figure_converged && comparisons.iter().all(|one| one.converged),
        ))
    }
}
