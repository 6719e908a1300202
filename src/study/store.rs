//! A study's results on disk: one small file a run, written whole as soon as the run ends.
//!
//! A kill therefore loses only the run in progress, and shards can share a folder without locks.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::definition::Study;
use super::families::{self, Family};
use super::folder::{self, RUNS};
use super::migration;
use super::settings::Settings;
use super::wanted::Wanted;
use crate::error::{Error, Result, ensure};
use crate::machine::Machine;
use crate::method::PointValues;
use crate::output::file;
use crate::output::ownership::Folder;
use crate::solver::Report;

/// The version of a record. [`migration`] reads the earlier ones.
const FORMAT: u32 = 5;

/// One run of a [`Study`]: its options, and its report or the cause of its failure.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    pub(super) format: u32,
    /// The version of bilap that ran.
    pub(super) version: String,
    pub(super) machine: Machine,
    /// The number of threads that ran, on each rank if there were ranks.
    pub(super) threads: usize,
    pub(super) settings: Settings,
    pub(super) report: Option<Report>,
    /// Why there is no report.
    pub(super) failure: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) probes: Vec<PointValues>,
}

impl Record {
    pub(super) fn new(
        settings: &Settings,
        machine: &Machine,
        outcome: Result<(Report, Vec<PointValues>)>,
    ) -> Self {
        let failure = outcome.as_ref().err().map(Error::to_string);
        let (report, probes) = outcome.ok().unzip();
        Self {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            machine: machine.clone(),
            threads: settings
                .threads
                .or(settings.ranks.map(|_| 1))
                .unwrap_or_else(rayon::current_num_threads),
            settings: settings.clone(),
            failure,
            report,
            probes: probes.unwrap_or_default(),
        }
    }

    /// The value of an option as it is typed, such as `square:32` for `mesh`. The names are those of the study's
    /// keys, with `tolerance` for `tol`, and `problem` for `load` and `exact` too. None if it was left to bilap.
    /// The [report](Self::report) then says what ran.
    pub fn option(&self, name: &str) -> Option<String> {
        match name {
            "threads" => self.settings.threads.map(|count| count.to_string()),
            "ranks" => self.settings.ranks.map(|count| count.to_string()),
            "own_preconditioner" => self.settings.own_preconditioner.clone(),
            _ => self.settings.request().option(name),
        }
    }

    /// The report, unless the run ended in an error.
    pub fn report(&self) -> Option<&Report> {
        self.report.as_ref()
    }

    /// The fields at the points of the study's `probe`, and at any that it listed before.
    pub fn probes(&self) -> &[PointValues] {
        &self.probes
    }

    pub(super) fn probe(&self, point: &[f64]) -> Option<&PointValues> {
        self.probes.iter().find(|probe| probe.point == point)
    }

    /// Which of two records of a run to keep: the one with a result, and then with all that is wanted of it.
    fn worth(&self, wanted: &Wanted) -> (bool, bool) {
        let Some(report) = &self.report else { return (false, false) };
        // A solve that fails is not repeated.
        let is_static = report.eigenvalues.is_empty();
        let is_timed = !report.converged
            || !is_static
            || Some(report.spread.map_or(1, |spread| spread.repeats)) >= wanted.repeats;
        let is_estimated =
            !wanted.estimate || report.estimate.is_some() || report.ranks.is_some() || !is_static;
        (true, is_timed && is_estimated && wanted.probes.iter().all(|point| self.probe(point).is_some()))
    }

    /// Why the run has no report, or did not converge.
    pub fn failure(&self) -> Option<&str> {
        self.failure.as_deref().or_else(|| self.report.as_ref()?.failure.as_deref())
    }

    /// Whether it converged.
    pub fn is_solved(&self) -> bool {
        self.report.as_ref().is_some_and(|report| report.converged)
    }
}

pub struct Store<'a> {
    study: &'a Study,
    pub(super) folder: Folder,
    /// The place in the study of each run's key.
    places: HashMap<String, usize>,
    records: Vec<Option<Record>>,
    families: Vec<Family>,
    /// The keys of the stored results that the study does not list.
    unlisted: HashSet<String>,
}

/// A run of a study, with its record if it has one.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub settings: &'a Settings,
    pub record: Option<&'a Record>,
    pub family: &'a Family,
    pub wanted: &'a Wanted,
}

impl<'a> Store<'a> {
    /// Reads what a results folder holds, and changes nothing.
    fn read(study: &'a Study, path: &Path) -> Result<Self> {
        let places = study.runs.iter().enumerate().map(|(place, run)| (run.key(), place)).collect();
        let (records, families) = (vec![None; study.runs.len()], families::of_runs(study));
        let folder = Folder { path: path.to_owned(), command: "study", has_unsigned_files: false };
        let mut store = Self { study, folder, places, records, families, unlisted: HashSet::new() };
        if path.join(RUNS).is_dir() {
            store.refresh()?;
        }
        Ok(store)
    }

    /// Opens or creates a results folder. It refuses a study with a value that cannot work, unless the folder has records
    /// of version 1. Those come from a release that ran such studies, which must go on resuming.
    pub fn open_to_run(study: &'a Study, path: &Path) -> Result<Self> {
        let store = Self::read(study, path)?;
        if let Some(fault) = study.fault.as_ref().filter(|_| store.records().all(|record| record.format > 1))
        {
            return Err(Error::Invalid(fault.clone()));
        }
        folder::claim(&store.folder, study).map(|()| store)
    }

    /// Opens or creates a results folder, and copies in the results that others have for the study. There must be some.
    pub fn merged(study: &'a Study, path: &Path, others: &[PathBuf]) -> Result<Self> {
        let (mut store, mut found) = (Self::read(study, path)?, Vec::new());
        for other in others {
            found.extend(store.listed(read_records(other)?));
        }
        ensure!(
            !found.is_empty() || store.records().next().is_some(),
            Invalid,
            "there is nothing to merge: neither {} nor a folder after --merge has a run of this study in {RUNS}/",
            path.display()
        );
        folder::claim(&store.folder, study)?;
        for (place, record) in found {
            if store.is_better(place, &record) {
                store.save(place, record)?;
            }
        }
        Ok(store)
    }

    pub fn study(&self) -> &'a Study {
        self.study
    }

    /// The records that there are, in the study's order.
    pub fn records(&self) -> impl Iterator<Item = &Record> {
        self.records.iter().flatten()
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = Entry<'_>> + Clone {
        self.records.iter().enumerate().map(|(place, record)| Entry {
            settings: record.as_ref().map_or(&self.study.runs[place], |record| &record.settings),
            record: record.as_ref(),
            family: &self.families[place],
            wanted: &self.study.wanted[place],
        })
    }

    /// Says how many stored results the study does not list, if there are any.
    pub fn unlisted_remark(&self) -> Option<String> {
        let remark = match self.unlisted.len() {
            0 => return None,
            1 => "1 stored run is no longer listed by the study. It is".to_owned(),
            count => format!("{count} stored runs are no longer listed by the study. They are"),
        };
        Some(format!("{remark} kept in {RUNS}/, and left out of the tables and plots."))
    }

    /// Whether a run has a result with all that is wanted. Any other is tried again.
    pub(super) fn is_done(&self, place: usize) -> bool {
        self.worth(place).is_some_and(|(_, is_complete)| is_complete)
    }

    fn worth(&self, place: usize) -> Option<(bool, bool)> {
        self.records[place].as_ref().map(|record| record.worth(&self.study.wanted[place]))
    }

    /// Whether some result lacks a probe, its estimate or its repeats, because the run for it has failed or is yet to come.
    pub fn has_incomplete_results(&self) -> bool {
        (0..self.records.len()).any(|place| self.worth(place) == Some((true, false)))
    }

    /// A failure does not replace a result, and a result keeps the probes of an earlier one that is sound.
    pub(super) fn save(&mut self, place: usize, mut record: Record) -> Result<()> {
        if let Some(earlier) = self.records[place].as_ref().filter(|earlier| earlier.report.is_some()) {
            if record.report.is_none() {
                return Ok(());
            }
            let is_sound =
                earlier.settings == record.settings && !earlier.report().is_some_and(migration::is_suspect);
            let others =
                earlier.probes.iter().filter(|probe| is_sound && record.probe(&probe.point).is_none());
            record.probes.extend(others.cloned().collect::<Vec<_>>());
        }
        file::write_json(&self.folder.path.join(RUNS).join(record.settings.key() + ".json"), &record)?;
        self.records[place] = Some(record);
        Ok(())
    }

    /// Reads the folder again, for what other shards have added. Tells whether there was anything.
    pub(super) fn refresh(&mut self) -> Result<bool> {
        let (stored, mut has_news) = (read_records(&self.folder.path)?, false);
        self.folder.has_unsigned_files |= stored.iter().any(|record| record.format < 5);
        for (place, record) in self.listed(stored) {
            if self.is_better(place, &record) {
                (self.records[place], has_news) = (Some(record), true);
            }
        }
        let reports =
            self.records.iter_mut().flatten().filter_map(|it| Some((&it.settings.case, it.report.as_mut()?)));
        migration::add_sizes_beneath(self.study, reports);
        Ok(has_news)
    }

    fn is_better(&self, place: usize, record: &Record) -> bool {
        Some(record.worth(&self.study.wanted[place])) > self.worth(place)
    }

    /// Gives each record the place of each run that it stands for, newest formats first. It counts the other results.
    fn listed(&mut self, mut records: Vec<Record>) -> Vec<(usize, Record)> {
        let mut listed = Vec::new();
        records.sort_by_cached_key(|record| (FORMAT - record.format) as usize);
        for record in records {
            let with_place = |settings: Settings| Some((*self.places.get(&settings.key())?, settings));
            let runs: Vec<_> = migration::stands_for(record.format, &record.settings)
                .into_iter()
                .filter_map(with_place)
                .collect();
            if runs.is_empty() && record.report.is_some() {
                self.unlisted.insert(record.settings.key());
            }
            let is_stale = self.study.repeats_own_code && record.settings.runs_own_code();
            for (place, mut settings) in runs.into_iter().filter(|_| !is_stale) {
                // A run is shown with the problem that it solved, whatever the default is now.
                settings.case.problem.clone_from(&record.settings.case.problem);
                listed.push((place, Record { settings, ..record.clone() }));
            }
        }
        listed
    }
}

fn read_records(folder: &Path) -> Result<Vec<Record>> {
    let (runs, mut records) = (folder.join(RUNS), Vec::new());
    for entry in fs::read_dir(&runs).map_err(Error::io(&runs))? {
        let path = entry.map_err(Error::io(&runs))?.path();
        let is_hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        if !is_hidden && path.extension().is_some_and(|extension| extension == "json") {
            records.push(read_record(&path)?);
        }
    }
    Ok(records)
}

fn read_record(path: &Path) -> Result<Record> {
    #[derive(Deserialize)]
    struct Header {
        format: u32,
    }
    let bytes = fs::read(path).map_err(Error::io(path))?;
    let damaged = |cause| {
        Error::Invalid(format!("{} is damaged ({cause}); remove it to repeat that run", path.display()))
    };
    let Header { format } = serde_json::from_slice(&bytes).map_err(damaged)?;
    ensure!(
        (1..=FORMAT).contains(&format),
        Invalid,
        "{} has format {format}; this version of bilap reads formats 1 to {FORMAT}",
        path.display()
    );
    let mut record: Record = serde_json::from_slice(&bytes).map_err(damaged)?;
    if let Some(report) = &mut record.report {
        migration::complete(format, report);
        migration::mark_if_suspect(format, &record.settings, report, path);
    }
    Ok(record)
}
