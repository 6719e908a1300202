//! Study files, and the runs that they list. `docs/studies.md` describes the format.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::launcher::Launcher;
use super::parts::StudyParts;
use super::settings::{Settings, digest};
use super::wanted::Wanted;
use crate::error::{Error, Result, ensure};
use crate::mesh::{Mesh, MeshSource};
use crate::options::{Setter, expand_range, read_switch};
use crate::output::plot::Look;
use crate::solver::Options;
use crate::text;

const FORMAT: &str = "1";
const UNKNOWN_ENCODING: &str = "this text is in an unknown encoding; save the file as UTF-8";
const MOST_RUNS: usize = 100_000;
const LARGEST_FILE: u64 = 1 << 20;

/// One value of a key, and where it stands in the file.
#[derive(Clone)]
struct Value<'a> {
    key: &'a Setter<Settings>,
    text: String,
    offset: usize,
}

/// For each field that is set, its values. They are the loops of a sweep, outermost first.
type Sweep<'a> = Vec<Vec<Value<'a>>>;

/// Runs for every combination of some meshes, elements, values of ε and options, as `bilap study` reads them.
///
/// `docs/studies.md` describes the format.
#[derive(Clone, Debug)]
pub struct Study {
    /// The contents of its file.
    pub(super) text: String,
    pub(super) title: String,
    /// What mesh paths are relative to.
    pub(super) folder: PathBuf,
    pub(super) runs: Vec<Settings>,
    /// What is to be shown of each run.
    pub(super) wanted: Vec<Wanted>,
    /// The meshes of each sweep. One that sweeps their refinements too has none here.
    pub(super) mesh_lists: Vec<Vec<String>>,
    /// For each run, the place in those of the first sweep that has it.
    pub(super) list_of_run: Vec<usize>,
    pub(crate) look: Look,
    pub(crate) launcher: Launcher,
    /// The refusal of a value with which no run can work.
    pub(super) fault: Option<String>,
    /// Those of the [parts](crate::StudyParts).
    pub(super) given_meshes: HashMap<String, Arc<Mesh>>,
    /// Whether stored runs of a program's own code are set aside.
    pub(super) repeats_own_code: bool,
}

impl Study {
    /// Reads a study file. Its mesh paths are relative to it.
    ///
    /// # Errors
    /// If it cannot be read, or has an unknown key or a bad value. The message names the line.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let size = path.metadata().map_err(Error::io(path))?.len();
        ensure!(
            size <= LARGEST_FILE,
            Invalid,
            "{} has {size} bytes; a study file may have {LARGEST_FILE}",
            path.display()
        );
        let bytes = std::fs::read(path).map_err(Error::io(path))?;
        Self::of_text(&String::from_utf8_lossy(&text::normalize(&bytes)), path)
    }

    /// Reads the text of a study file. Its mesh paths are relative to the current folder.
    ///
    /// # Errors
    /// As for [`read`](Self::read).
    pub fn parse(text: &str) -> Result<Self> {
        Self::of_text(text.trim_start_matches('\u{FEFF}'), Path::new("the study"))
    }

    fn of_text(text: &str, path: &Path) -> Result<Self> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n").replace('\u{A0}', " ");
        let reader = Reader { path, text: text.trim_end_matches(['\x1A', '\0']), keys: &Settings::setters() };
        let mut study = reader.read()?;
        for same_mesh in study.runs.chunk_by_mut(|a, b| a.case.mesh == b.case.mesh) {
            // A mesh that cannot be read fails its runs later, and does not stop the others.
            if let Ok(MeshSource::File(file)) = MeshSource::parse(&same_mesh[0].case.mesh, &study.folder) {
                let digest = std::fs::read(file).ok().map(|bytes| digest(&bytes));
                same_mesh.iter_mut().for_each(|run| run.mesh_digest.clone_from(&digest));
            }
        }
        Ok(study)
    }

    /// The study as a program runs it with these parts.
    pub(super) fn with_parts(&self, parts: &StudyParts) -> Self {
        let mut study = Self { given_meshes: parts.meshes.clone(), repeats_own_code: true, ..self.clone() };
        for (name, mesh) in &parts.meshes {
            let bytes = mesh.to_bytes();
            // Regions count only where a coefficient may name them, so that earlier results still fit.
            let [plain, whole] = [digest(&bytes), digest(&[bytes, mesh.regions_as_bytes()].concat())];
            for run in study.runs.iter_mut().filter(|run| run.case.mesh == *name) {
                run.mesh_digest =
                    Some(if run.model.has_varying_coefficient() { &whole } else { &plain }.clone());
            }
        }
        study
    }

    /// Times every run at least so often.
    pub(crate) fn repeat(&mut self, repeats: usize) {
        self.wanted.iter_mut().for_each(|wanted| wanted.repeats = Some(repeats));
    }

    /// The number of runs.
    pub fn run_count(&self) -> usize {
        self.runs.len()
    }
}

struct Reader<'a> {
    path: &'a Path,
    text: &'a str,
    keys: &'a [Setter<Settings>],
}

/// A key's name in a study.
fn name_of(key: &Setter<Settings>) -> String {
    key.syntax.name.replace('-', "_")
}

impl<'a> Reader<'a> {
    fn error(&self, offset: usize, message: impl std::fmt::Display) -> Error {
        Error::Invalid(format!(
            "{}, line {}: {message}",
            self.path.display(),
            text::line_at(self.text.as_bytes(), offset)
        ))
    }

    fn syntax_error(&self, cause: &toml::de::Error) -> Error {
        let offset = cause.span().map_or(0, |span| span.start);
        let line = self.text.lines().nth(text::line_at(self.text.as_bytes(), offset) - 1).unwrap_or_default();
        if line.contains(char::REPLACEMENT_CHARACTER) {
            return self.error(offset, UNKNOWN_ENCODING);
        }
        let hint = match line {
            _ if line.contains('\\') => "; a path with backslashes goes in 'single quotes'",
            _ if line.contains("..") && !line.contains(['"', '\'']) => "; a range goes in quotes",
            _ => "",
        };
        self.error(offset, format_args!("{}, in `{}`{hint}", cause.message(), text::excerpt(line.as_bytes())))
    }

    fn folder(&self) -> &'a Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    fn read(&self) -> Result<Study> {
        let mut top = DeTable::parse(self.text).map_err(|cause| self.syntax_error(&cause))?.into_inner();
        if let Some(format) = top.remove("format")
            && self.scalar(&format)? != FORMAT
        {
            return Err(self.error(
                format.span().start,
                format_args!("this version of bilap reads format {FORMAT} only"),
            ));
        }
        let title = top.remove("title").map(|title| self.scalar(&title)).transpose()?.unwrap_or_default();
        let look = Look {
            size: top.remove("size").map(|size| self.parsed(&size, str::parse)).transpose()?,
            omits_titles: top.remove("titles").map(|switch| self.parsed(&switch, read_switch)).transpose()?
                == Some(false),
        };
        let parts = top.remove("sweep");
        let shared = self.part(&top, &Default::default())?;
        let sweeps = match &parts {
            None => vec![shared],
            Some(parts) => {
                let refuse = || self.error(parts.span().start, "write each sweep under a [[sweep]] heading");
                let tables = parts.get_ref().as_array().ok_or_else(refuse)?.iter();
                tables
                    .map(|table| self.part(table.get_ref().as_table().ok_or_else(refuse)?, &shared))
                    .collect::<Result<_>>()?
            }
        };

        let (runs, wanted, mesh_lists, list_of_run, fault, given_meshes) = Default::default();
        let mut study = Study {
            text: self.text.to_owned(),
            title,
            folder: self.folder().to_owned(),
            runs,
            wanted,
            mesh_lists,
            list_of_run,
            look,
            launcher: Launcher::default(),
            fault,
            given_meshes,
            repeats_own_code: false,
        };
        let mut places = HashMap::new();
        for (sweep, wanted) in &sweeps {
            let count =
                sweep.iter().map(|values| values.len() as f64).product::<f64>() + study.runs.len() as f64;
            ensure!(
                count <= MOST_RUNS as f64,
                TooLarge,
                "the study has {count} runs or more; the limit is {MOST_RUNS}"
            );
            ensure!(
                sweep.iter().any(|values| values[0].key.field == "mesh"),
                Invalid,
                "{} names no mesh; add a line such as mesh = \"square:32\"",
                self.path.display()
            );
            let own = self.expand(sweep)?;
            study.fault = study.fault.or_else(|| self.fault(sweep, &own).map(|error| error.to_string()));
            for run in own {
                let place = *places.entry(run.key()).or_insert(study.runs.len());
                if place == study.runs.len() {
                    study.runs.push(run);
                    study.wanted.push(Wanted::default());
                    study.list_of_run.push(study.mesh_lists.len());
                }
                study.wanted[place].include(wanted);
            }
            let texts = |field: &'static str| {
                sweep
                    .iter()
                    .flatten()
                    .filter(move |value| value.key.field == field)
                    .map(|value| value.text.clone())
            };
            study.mesh_lists.push(if texts("refine").count() > 1 {
                Vec::new()
            } else {
                texts("mesh").collect()
            });
        }
        ensure!(!study.runs.is_empty(), Invalid, "{} lists no runs", self.path.display());
        Ok(study)
    }

    /// A single value, read from its text.
    fn parsed<T>(&self, value: &Spanned<DeValue>, read: impl Fn(&str) -> Result<T>) -> Result<T> {
        read(&self.scalar(value)?).map_err(|cause| self.error(value.span().start, cause))
    }

    /// The values of a key, which may have one or a list.
    fn items<'v, 't>(
        &self,
        name: &str,
        value: &'v Spanned<DeValue<'t>>,
    ) -> Result<&'v [Spanned<DeValue<'t>>]> {
        let items = value.get_ref().as_array().map_or(std::slice::from_ref(value), |list| &list[..]);
        if items.is_empty() {
            return Err(self.error(value.span().start, format_args!("the list of `{name}` is empty")));
        }
        Ok(items)
    }

    /// The runs of a table, and what is to be shown of them.
    fn part(&self, table: &DeTable, inherited: &(Sweep<'a>, Wanted)) -> Result<(Sweep<'a>, Wanted)> {
        let (mut rest, mut wanted) = (table.clone(), inherited.1.clone());
        if let Some(value) = ["measures", "errors"].into_iter().find_map(|name| rest.remove(name)) {
            let measures =
                self.items("measures", &value)?.iter().map(|item| self.parsed(item, Wanted::measure));
            let measures: Vec<_> = measures.collect::<Result<_>>()?;
            (wanted.estimate, wanted.measures) =
                (measures.contains(&None), measures.into_iter().flatten().collect());
        }
        if let Some(value) = ["probe", "probes"].into_iter().find_map(|name| rest.remove(name)) {
            let items = self.items("probe", &value)?;
            // A list of bare numbers is one point.
            let is_point =
                items.iter().all(|item| matches!(item.get_ref(), DeValue::Integer(_) | DeValue::Float(_)));
            let points = if is_point { std::slice::from_ref(&value) } else { items };
            wanted.probes =
                points.iter().map(|point| self.parsed(point, Wanted::probe)).collect::<Result<_>>()?;
        }
        if let Some(value) = rest.remove("repeats") {
            wanted.repeats = Some(self.parsed(&value, Options::read_repeats)?);
        }
        Ok((self.sweep(&rest, &inherited.0)?, wanted))
    }

    /// A string, a number or a switch, as text.
    fn scalar(&self, value: &Spanned<DeValue>) -> Result<String> {
        match value.get_ref() {
            DeValue::String(text) if text.contains(char::REPLACEMENT_CHARACTER) => {
                Err(self.error(value.span().start, UNKNOWN_ENCODING))
            }
            DeValue::String(text) => Ok(text.trim().to_owned()),
            DeValue::Integer(integer) => Ok(integer.to_string()),
            DeValue::Float(float) => Ok(float.to_string()),
            DeValue::Boolean(switch) => Ok(switch.to_string()),
            // An element written as [r, k, m].
            DeValue::Array(parts) => {
                Ok(parts.iter().map(|part| self.scalar(part)).collect::<Result<Vec<_>>>()?.join(","))
            }
            other => Err(self.error(
                value.span().start,
                format_args!("expected a string or a number, found a {}", other.type_str()),
            )),
        }
    }

    fn key(&self, typed: &str, offset: usize) -> Result<&'a Setter<Settings>> {
        let is_named = |key: &&Setter<_>| {
            typed == key.syntax.name || typed == name_of(key) || key.syntax.aliases.contains(&typed)
        };
        self.keys.iter().find(is_named).ok_or_else(|| {
            let known = self.keys.iter().map(name_of).collect::<Vec<_>>().join(", ");
            let message =
                format!("unknown key `{typed}`; there are {known}, measures, probe and repeats, and at the top format, title, size, titles and sweep");
            self.error(offset, message)
        })
    }

    /// The keys of a table. A field that it does not mention is inherited.
    fn sweep(&self, table: &DeTable, inherited: &Sweep<'a>) -> Result<Sweep<'a>> {
        let mut values: Vec<Value> = Vec::new();
        let mut entries = Vec::new();
        for (name, value) in table {
            match value.get_ref().as_table().filter(|_| name.get_ref() == "amg") {
                Some(fields) => {
                    entries.extend(fields.iter().map(|(key, value)| (format!("amg.{key}"), key, value)))
                }
                None => entries.push((name.to_string(), name, value)),
            }
        }
        for (name, place, value) in entries {
            let key = self.key(&name, place.span().start)?;
            for item in self.items(&name, value)? {
                let (text, offset) = (self.scalar(item)?, item.span().start);
                if key.field == "element"
                    && values.iter().any(|other| other.key.field == key.field && other.text == text)
                {
                    return Err(self.error(
                        offset,
                        format_args!("element {text} is listed twice; write one element as \"r,k,m\""),
                    ));
                }
                let texts = if key.field == "eps" { self.parsed(item, expand_range)? } else { vec![text] };
                values.extend(texts.into_iter().map(|text| Value { key, text, offset }));
            }
        }
        for other in inherited {
            if values.iter().all(|own| own.key.field != other[0].key.field) {
                values.extend_from_slice(other);
            }
        }
        values.sort_by_key(|value| {
            (self.keys.iter().position(|key| key.field == value.key.field), value.offset)
        });
        Ok(values.chunk_by(|a, b| a.key.field == b.key.field).map(<[_]>::to_vec).collect())
    }

    /// The refusal of a value that is in no run that can work. `runs` are the sweep's combinations, in order.
    fn fault(&self, sweep: &Sweep, runs: &[Settings]) -> Option<Error> {
        // Which of each field's values a run has.
        let choices = |mut run: usize| {
            let mut choices = vec![0; sweep.len()];
            for (choice, values) in choices.iter_mut().zip(sweep).rev() {
                (*choice, run) = (run % values.len(), run / values.len());
            }
            choices.into_iter().enumerate()
        };
        let sound = (0..runs.len()).filter(|&run| runs[run].check(self.folder()).is_ok());
        let usable: HashSet<(usize, usize)> = sound.flat_map(choices).collect();
        let doomed = (0..runs.len()).find(|&run| choices(run).any(|choice| !usable.contains(&choice)))?;

        // The run is built again value by value, and the one from which on it fails takes the blame.
        let (mut run, mut fault) = (Settings::default(), None);
        for Value { key, text, offset } in choices(doomed).map(|(field, choice)| &sweep[field][choice]) {
            let outcome = (key.set)(&mut run, text).and_then(|()| run.check(self.folder()));
            fault = outcome.err().map(|cause| fault.unwrap_or_else(|| self.error(*offset, cause)));
        }
        fault
    }

    /// Every combination of the sweep's values.
    fn expand(&self, sweep: &Sweep) -> Result<Vec<Settings>> {
        let mut runs = vec![Settings::default()];
        for values in sweep {
            let mut combinations = Vec::with_capacity(runs.len() * values.len());
            for run in &runs {
                for Value { key, text, offset } in values {
                    let mut run = run.clone();
                    (key.set)(&mut run, text).map_err(|cause| self.error(*offset, cause))?;
                    combinations.push(run);
                }
            }
            runs = combinations;
        }
        for Value { key, offset, .. } in sweep.iter().map(|values| &values[0]) {
            if let Some(needed) = key.syntax.needs
                && sweep.iter().all(|values| values[0].key.syntax.name != needed)
            {
                return Err(self.error(*offset, format_args!("`{}` needs `{needed}`", name_of(key))));
            }
        }
        Ok(runs.into_iter().map(Settings::spelt_out).collect())
    }
}
