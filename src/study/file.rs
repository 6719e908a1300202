//! Reading study files. `docs/studies.md` describes the format.

use std::collections::HashMap;
use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::definition::Study;
use super::launcher::Launcher;
use super::settings::{Settings, digest};
use super::sweep::{self, Sweep, Value, expand, name_of};
use super::wanted::Wanted;
use crate::error::{Error, Result, ensure};
use crate::mesh::MeshSource;
use crate::options::{Setter, expand_range, read_switch};
use crate::output::plot::Look;
use crate::solver::Options;
use crate::text;

const FORMAT: &str = "1";
const UNKNOWN_ENCODING: &str = "this text is in an unknown encoding; save the file as UTF-8";
const MOST_RUNS: usize = 100_000;
const LARGEST_FILE: u64 = 1 << 20;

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
}

struct Reader<'a> {
    path: &'a Path,
    text: &'a str,
    keys: &'a [Setter<Settings>],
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
        if line.contains([char::REPLACEMENT_CHARACTER, '\0']) {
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
            let own = expand(sweep).map_err(|(offset, cause)| self.error(offset, cause))?;
            study.fault = study.fault.or_else(|| {
                sweep::fault(sweep, &own, self.folder())
                    .map(|(offset, cause)| self.error(offset, cause).to_string())
            });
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
        values.sort_by_cached_key(|value| {
            (
                self.keys.iter().take_while(|key| key.field != value.key.field).count() as u64,
                value.offset as u64,
            )
        });
        Ok(values.chunk_by(|a, b| a.key.field == b.key.field).map(<[_]>::to_vec).collect())
    }
}
