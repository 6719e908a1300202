//! Running what a study still lacks.

use std::ops::ControlFlow;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::definition::Study;
use super::groups::Group;
use super::parts::StudyParts;
use super::plots;
use super::results::{write_csv, write_results};
use super::settings::Settings;
use super::store::{Record, Store};
use super::wanted::Wanted;
use crate::case::{Case, ProblemName};
use crate::error::{Error, Result};
use crate::machine::{self, Machine};
use crate::mesh::Mesh;
use crate::method::PointValues;
use crate::output::json;
use crate::problem::Problem;
use crate::request::Request;
use crate::solver::{Discretization, Options, Report, Solution};

impl Study {
    /// Runs what `folder` still lacks, writes the results, tables and plots there, and returns the runs in order.
    ///
    /// A run that fails is no error: its record says why, and the rest go on. Stored runs that the study no longer
    /// lists are kept, and left out of the tables.
    ///
    /// # Errors
    /// If the folder cannot be written, or has a file that the study would replace and did not write. Also if the study
    /// lists a value with which no run can work, and the message then names its line.
    pub fn run(&self, folder: impl AsRef<Path>) -> Result<Vec<Record>> {
        self.run_watched(folder, |_| ControlFlow::Continue(()))
    }

    /// As [`run`](Self::run), telling `watch` of each run once it is saved. If that breaks, the study ends with the
    /// runs so far, and a later call resumes it.
    pub fn run_watched(
        &self,
        folder: impl AsRef<Path>,
        watch: impl FnMut(&Record) -> ControlFlow<()>,
    ) -> Result<Vec<Record>> {
        self.run_with(folder, &StudyParts::default(), watch)
    }

    /// As [`run_watched`](Self::run_watched), with meshes, problems and preconditioners of your own.
    pub fn run_with(
        &self,
        folder: impl AsRef<Path>,
        parts: &StudyParts,
        watch: impl FnMut(&Record) -> ControlFlow<()>,
    ) -> Result<Vec<Record>> {
        self.run_and_read(folder.as_ref(), parts, watch, |store| store.records().cloned().collect())
    }

    /// For the Python package: as [`run_with`](Self::run_with), but it returns JSON with the charts, and with
    /// any remark on stored runs that the study no longer lists.
    #[doc(hidden)]
    pub fn run_for_charts(
        &self,
        folder: &Path,
        parts: &StudyParts,
        watch: impl FnMut(&Record) -> ControlFlow<()>,
    ) -> Result<String> {
        self.run_and_read(folder, parts, watch, |store| {
            json::text(&(plots::all(&Group::all(store.entries())), store.unlisted_remark()))
        })?
    }

    fn run_and_read<T>(
        &self,
        folder: &Path,
        parts: &StudyParts,
        mut watch: impl FnMut(&Record) -> ControlFlow<()>,
        read: impl FnOnce(&Store) -> T,
    ) -> Result<T> {
        let study = self.with_parts(parts);
        let mut store = Store::open_to_run(&study, folder)?;
        run(&mut store, Shard { index: 1, count: 1 }, parts, &mut |event| match event {
            Event::Finished(_, record) => watch(record),
            _ => ControlFlow::Continue(()),
        })?;
        write_results(&mut store)?;
        Ok(read(&store))
    }
}

/// Every Nth run, written `I/N`. I may count from 0 or from 1, as job arrays do: N/N and 0/N are the same.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parse = |(index, count): (&str, &str)| {
            Some(Self { index: index.trim().parse().ok()?, count: count.trim().parse().ok()? })
        };
        let shard = text
            .split_once('/')
            .and_then(parse)
            .filter(|shard| shard.count > 0 && shard.index <= shard.count);
        shard.ok_or_else(|| {
            Error::Invalid(format!("`{text}` is not a shard I/N with I at most N, such as 2/8"))
        })
    }
}

pub enum Event<'a> {
    /// How many of the shard's runs were done before, and how many it has.
    Planned {
        done: usize,
        total: usize,
    },
    Started(&'a str),
    Finished(&'a str, &'a Record),
}

/// Runs and saves the shard's missing runs. A run that fails is recorded, and the rest go on, until
/// `watch` breaks at the end of one.
pub fn run(
    store: &mut Store,
    shard: Shard,
    parts: &StudyParts,
    watch: &mut dyn FnMut(Event) -> ControlFlow<()>,
) -> Result<()> {
    let (study, machine) = (store.study(), Machine::current());
    let own = (0..study.runs.len()).filter(|place| (place + 1) % shard.count == shard.index % shard.count);
    let (done, pending): (Vec<usize>, Vec<usize>) = own.partition(|&place| store.is_done(place));
    _ = watch(Event::Planned { done: done.len(), total: done.len() + pending.len() });

    let mut next_summary = Instant::now();
    for sharing in pending.chunk_by(|&a, &b| study.runs[a].shares_assembly(&study.runs[b])) {
        let mut reused = Reused::default();
        for &place in sharing {
            let settings = &study.runs[place];
            let label = settings.describe();
            _ = watch(Event::Started(&label));
            let wanted = &study.wanted[place];
            let outcome = match settings.ranks {
                Some(_) if parts.meshes.contains_key(&settings.case.mesh) => Err(Error::Invalid(
                    "a program's own mesh cannot run on ranks; give it as a file".to_owned(),
                )),
                Some(ranks) => settings
                    .check(&study.folder)
                    .and_then(|()| study.launcher.solve(settings, ranks, wanted, &study.folder)),
                None => machine::with_threads(settings.threads, || {
                    let (outcome, peak_bytes) =
                        machine::with_peak(|| reused.solve(settings, wanted, &study.folder, parts));
                    outcome.map(|(report, probes)| (Report { peak_bytes, ..report }, probes))
                }),
            };
            let record = Record::new(settings, &machine, outcome);
            store.save(place, record.clone())?;
            if watch(Event::Finished(&label, &record)).is_break() {
                return Ok(());
            }

            // The summary keeps up with the runs, until it is so long that rewriting it would dominate.
            let now = Instant::now();
            if now >= next_summary {
                write_csv(store)?;
                next_summary = now + 10 * now.elapsed().saturating_sub(Duration::from_millis(50));
            }
        }
    }
    Ok(())
}

/// What one run leaves for the next: the discretization with its matrices, and the problem with its derivatives.
#[derive(Default)]
struct Reused {
    discretization: Option<Arc<Discretization>>,
    problem: Option<(Case, Problem)>,
}

impl Reused {
    fn solve(
        &mut self,
        run: &Settings,
        Wanted { probes, repeats, estimate, .. }: &Wanted,
        folder: &Path,
        parts: &StudyParts,
    ) -> Result<(Report, Vec<PointValues>)> {
        // What is wanted of a solve is not wanted of modes.
        let options = match run.options.is_for_modes() {
            true => run.check(folder).map(|()| run.options)?,
            false => {
                Options { repeats: *repeats, estimate: *estimate || run.options.estimate, ..run.options }
            }
        };
        let run = &Settings { options, ..run.clone() };
        let Settings { case, model, options, .. } = run;
        let discretization = match &mut self.discretization {
            Some(known) => known,
            unknown => unknown.insert(Arc::new(match parts.meshes.get(&case.mesh) {
                Some(given) => case.discretize_given(Mesh::clone(given), model, options)?,
                None => case.discretize(folder, model, options)?,
            })),
        };
        discretization.check_points(probes)?;
        if options.is_for_modes() {
            let modes = discretization.modes(case.eps, options)?;
            return Ok((modes.report().clone(), modes.shapes()[0].at_points(probes)?));
        }
        let build_problem = || match &case.problem {
            Some(ProblemName::Own(name)) => {
                case.complete_problem(parts.problem_named(name)?(discretization.mesh()))
            }
            _ => case.build_problem(),
        };
        let (_, problem) = match &mut self.problem {
            Some(known) if known.0.shares_problem(case) => known,
            other => other.insert((case.clone(), build_problem()?)),
        };
        let solution = match &run.own_preconditioner {
            Some(name) => Solution::repeated(repeats.unwrap_or(1), || {
                let (fresh, solve) = (Arc::new(discretization.afresh()), parts.solve_named(name)?);
                let once = Request { options: Options { repeats: None, ..*options }, ..run.request() };
                // M, B and C count as assembly, so they are made before the program's setup can ask for them.
                if options.is_mixed() {
                    fresh.mixed()?;
                }
                Solution::with_own_setup(|| solve(&fresh, &once, problem))
            })?,
            None => discretization.solve(problem, case.eps, options)?,
        };
        let mut report = solution.report().clone();
        report.preconditioner.label.extend(run.own_preconditioner.iter().map(|name| format!(" ({name})")));
        Ok((report, solution.at_points(probes)?))
    }
}
