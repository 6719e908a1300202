//! Running what a study still lacks.

use std::path::Path;
use std::str::FromStr;
use std::time::{Duration, Instant};

use super::groups::mesh_label;
use super::results::write_csv;
use super::settings::Settings;
use super::store::{FORMAT, Record, Store};
use crate::element::Element;
use crate::error::{Error, Result};
use crate::machine::{self, Machine};
use crate::mesh::MeshSource;
use crate::output::table::short;
use crate::solver::{Discretization, Report, check_size};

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

/// Runs and saves the shard's missing runs. A run that fails is recorded, and the rest go on.
pub fn run(store: &mut Store, shard: Shard, watch: &(dyn Fn(Event) + Sync)) -> Result<()> {
    let (study, machine) = (store.study(), Machine::current());
    let own = (0..study.runs.len()).filter(|place| (place + 1) % shard.count == shard.index % shard.count);
    let (done, pending): (Vec<usize>, Vec<usize>) = own.partition(|&place| store.is_done(place));
    watch(Event::Planned { done: done.len(), total: done.len() + pending.len() });

    let mut next_summary = Instant::now();
    for sharing in pending.chunk_by(|&a, &b| study.runs[a].shares_assembly(&study.runs[b])) {
        let mut discretization = None;
        for &place in sharing {
            let settings = &study.runs[place];
            let label = format!(
                "{}, element {}, eps {}",
                mesh_label(settings),
                settings.element_label(),
                short(settings.eps)
            );
            watch(Event::Started(&label));
            let outcome = machine::with_threads(settings.threads, || {
                solve(settings, &study.folder, &mut discretization)
            });
            let record = Record {
                format: FORMAT,
                version: env!("CARGO_PKG_VERSION").to_owned(),
                machine: machine.clone(),
                threads: settings.threads.unwrap_or_else(rayon::current_num_threads),
                settings: settings.clone(),
                failure: outcome.as_ref().err().map(Error::to_string),
                report: outcome.ok(),
            };
            store.save(place, record.clone())?;
            watch(Event::Finished(&label, &record));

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

/// `shared` keeps the discretization, and with it the assembled blocks, for the next run.
fn solve(settings: &Settings, folder: &Path, shared: &mut Option<Discretization>) -> Result<Report> {
    let ([r, k, m], options) = (settings.element, settings.options());
    let discretization = match shared {
        Some(discretization) => discretization,
        None => {
            let element = Element::new(r, k, m)?;
            let approve = |dim, cells| check_size(dim, cells, element, &options);
            let mesh = MeshSource::parse(&settings.mesh, folder)?.build(
                settings.adaptation(),
                settings.refine,
                settings.perturb,
                approve,
            )?;
            shared.insert(Discretization::new(mesh, element)?)
        }
    };
    Ok(discretization.solve(&settings.problem.build()?, settings.eps, &options)?.report().clone())
}
