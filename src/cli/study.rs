//! `bilap study`.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::path::PathBuf;

use clap::Args;
use indicatif::ProgressBar;

use super::outputs::Figures;
use super::{Status, console};
use crate::error::Result;
use crate::solver::Options;
use crate::study::{self, Event, Launcher, Record, Shard, Store, Study, StudyParts};

const EXAMPLES: &str = "\
A study file lists values, and every combination is run:
  mesh = [\"square:16\", \"square:32\"]
  element = [\"1\", \"2,2,3\"]
  eps = \"1..1e-10\"
  measures = [\"l2\", \"balanced\"]

Examples:
  bilap study sweep.toml --out results
  bilap study sweep.toml --out results --shard $SLURM_ARRAY_TASK_ID/8
  bilap study sweep.toml --out results --merge node1 node2

The same command resumes a study that was stopped.
Exit status: 0 all solved, 2 bad input, 3 some run failed or did not converge.";

/// Sweep meshes, elements, ε and solver options, and write tables and plots.
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct RunStudy {
    /// The study, in TOML.
    file: PathBuf,
    /// The folder for the results [default: results/NAME, for a study NAME.toml].
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Run only every Nth run, from the Ith. Shards that share a folder merge by themselves.
    #[arg(long, value_name = "I/N", default_value = "1/1")]
    shard: Shard,
    /// Run nothing: gather the results of these folders, and write the tables and plots.
    #[arg(long, value_name = "DIR", num_args = 0.., conflicts_with = "shard")]
    merge: Option<Vec<PathBuf>>,
    /// Time each run N times, and report the medians and their spread.
    #[arg(long, value_name = "N", value_parser = Options::read_repeats, conflicts_with = "merge")]
    repeats: Option<usize>,
    /// The command for runs that have `ranks` [default: BILAP_LAUNCHER, or "mpiexec -n {ranks} python3 -m
    /// bilap.parallel"].
    #[arg(long, value_name = "COMMAND", conflicts_with = "merge")]
    launcher: Option<String>,
    #[command(flatten)]
    figures: Figures,
}

impl RunStudy {
    pub(super) fn run(&self) -> Result<Status> {
        let mut study = Study::read(&self.file)?;
        study.look = self.figures.over(study.look);
        study.launcher = Launcher(self.launcher.clone());
        self.repeats.into_iter().for_each(|repeats| study.repeat(repeats));
        let folder = self
            .out
            .clone()
            .unwrap_or_else(|| PathBuf::from("results").join(self.file.file_stem().unwrap_or_default()));
        let mut store = match &self.merge {
            Some(others) => Store::merged(&study, &folder, others),
            None => Store::open_to_run(&study, &folder),
        }?;
        let bar = console::progress("{bar:30} {pos}/{len} {elapsed} {wide_msg}");
        let mut has_failure = false;
        if self.merge.is_none() {
            study::run(&mut store, self.shard, &StudyParts::default(), &mut |event| {
                has_failure |= matches!(event, Event::Finished(_, record) if !record.is_solved());
                show(event, &bar);
                ControlFlow::Continue(())
            })?;
        }
        bar.set_message("drawing the plots");
        study::write_results(&mut store)?;
        drop(bar);

        let warnings: BTreeSet<&String> =
            store.records().flat_map(Record::report).flat_map(|report| &report.warnings).collect();
        warnings.iter().for_each(|warning| console::remark(format_args!("warning: {warning}")));
        if store.has_incomplete_results() {
            console::remark("warning: some stored results lack a probe or the repeats that the study lists");
        }
        let solved = store.records().filter(|record| record.is_solved()).count();
        console::print(format_args!(
            "{solved} of {} runs are solved; results, tables and plots are in {}\n{}",
            study.run_count(),
            folder.display(),
            study::overview(&store)
        ))?;
        Ok(Status::of(!has_failure && store.records().all(Record::is_solved)))
    }
}

fn show(event: Event, bar: &ProgressBar) {
    match event {
        Event::Planned { done, total } => bar.update(|state| {
            state.set_len(total as u64);
            state.set_pos(done as u64);
        }),
        Event::Started(label) => bar.set_message(label.to_owned()),
        Event::Finished(label, record) => {
            bar.inc(1);
            if let Some(cause) = record.failure() {
                bar.suspend(|| console::remark(format_args!("failed: {label}: {cause}")));
            }
        }
    }
}
