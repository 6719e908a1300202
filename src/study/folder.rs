//! The files in a study's folder, beside its runs: which are bilap's, and which no longer apply.

use std::collections::HashSet;
use std::fs;
use std::path::Path;
use std::time::SystemTime;

use super::definition::Study;
use super::names::SINGLE;
use super::plots;
use super::quantity::Quantity;
use super::settings::digest;
use crate::error::Result;
use crate::output::ownership::{Folder, Kind, Target, foreign};
use crate::output::{file, plot, table};

pub const RUNS: &str = "runs";
const VERSION: &str = env!("CARGO_PKG_VERSION");

pub fn results(folder: &Path) -> Target {
    Target::new(&folder.join("results.csv"), Kind::Results)
}

/// Creates the folder with a copy of the study's file, unless the study would replace a file that is not its own.
pub fn claim(folder: &Folder, study: &Study) -> Result<()> {
    let (path, results) = (&folder.path, results(&folder.path));
    // A table without its runs may be all that is left of them, or the user's copy from another study.
    if results.path().is_file() && !path.join(RUNS).is_dir() && copies(path).next().is_none() {
        return Err(foreign(results.path()));
    }
    results.check()?;
    let kinds = plots::possible_kinds(study);
    let is_needed = |name: &str| {
        let is_plot =
            plot_page(name).is_some_and(|(kind, page)| kinds.contains(&kind) && page <= study.run_count());
        is_plot || table::FILE_NAMES.contains(&name)
    };
    names_in(path).filter(|name| is_needed(name)).try_for_each(|name| folder.target(&name).check())?;
    file::create_folder(&path.join(RUNS))?;
    file::check_writable(results.path())?;
    keep_copy(path, study)
}

/// Keeps one copy for each text of the study and each version of bilap, so that every stored run has a file that lists it.
fn keep_copy(folder: &Path, study: &Study) -> Result<()> {
    let ending = format!("-{:.6}.toml", digest(format!("{VERSION}\n{}", study.text).as_bytes()));
    if copies(folder).any(|name| name.ends_with(&ending)) {
        return Ok(());
    }
    let time = humantime::format_rfc3339_seconds(SystemTime::now()).to_string();
    let heading = format!(
        "# bilap {VERSION} first ran this study here at {time}. Mesh paths are relative to the original file."
    );
    file::write(&folder.join(format!("study-{time:.10}{ending}")), format!("{heading}\n{}", study.text))
}

/// The names of the copies of study files.
fn copies(folder: &Path) -> impl Iterator<Item = String> {
    names_in(folder).filter(|name| name.starts_with("study-2") && name.ends_with(".toml"))
}

fn names_in(folder: &Path) -> impl Iterator<Item = String> + use<> {
    fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .filter_map(|entry| entry.file_name().into_string().ok())
}

/// Removes bilap's tables and plots, but for those with the `current` paths.
pub fn remove_stale(folder: &Folder, current: &HashSet<String>) -> Result<()> {
    folder.remove_stale("", |name| current.contains(name), |name| plot_page(name).is_some())?;
    folder.remove_stale(
        SINGLE,
        |name| current.contains(name),
        |name| is_numbered_single(&name[SINGLE.len()..]),
    )
}

/// The kind of plot and its page, from 1, that a file with this name would hold.
fn plot_page(name: &str) -> Option<(&str, usize)> {
    let (stem, _) =
        name.rsplit_once('.').filter(|(stem, _)| plot::file_names(stem).iter().any(|it| it == name))?;
    let (kind, page) = without_number(stem);
    plots::KINDS.iter().any(|known| known.0 == kind).then_some((kind, page.unwrap_or(1)))
}

/// Splits a name such as `errors-2` before its number, which is below 1000.
fn without_number(stem: &str) -> (&str, Option<usize>) {
    let split = stem
        .rsplit_once('-')
        .and_then(|(start, end)| Some((start, end.parse().ok().filter(|&it| it < 1000)?)));
    split.map_or((stem, None), |(start, number)| (start, Some(number)))
}

/// Whether a release up to 8d09fc7 gave this name to a file in `single/`. Those numbered the groups, as in `2-l2.tex`.
fn is_numbered_single(name: &str) -> bool {
    let Some(stem) = name.strip_suffix(".tex").or(name.strip_suffix(".pdf")) else { return false };
    let what = without_number(
        stem.trim_start_matches(|symbol: char| symbol.is_ascii_digit()).trim_start_matches('-'),
    )
    .0;
    let measure = what.trim_start_matches("iterations-and-").trim_end_matches("-against-eps");
    ["compliance", "probe", "cost", "cycles", "multigrid"].contains(&what)
        || plots::KINDS.iter().any(|known| known.0 == what)
        || Quantity::all().any(|quantity| quantity.name() == measure)
}
