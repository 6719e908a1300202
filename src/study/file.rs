//! Study files, and the runs that they list. `docs/studies.md` describes the format.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::keys::{Draft, KEYS, Key};
use super::settings::{Settings, digest};
use crate::error::{Error, Result, ensure};
use crate::mesh::MeshSource;
use crate::solver::Options;
use crate::text;

const FORMAT: &str = "1";
const UNKNOWN_ENCODING: &str = "this text is in an unknown encoding; save the file as UTF-8";
const MOST_RUNS: usize = 100_000;
const LARGEST_FILE: u64 = 1 << 20;

/// One value of a key, and where it stands in the file.
#[derive(Clone)]
struct Value {
    key: &'static Key,
    text: String,
    offset: usize,
}

/// The values of each loop in [`KEYS`].
type Sweep = [Vec<Value>; KEYS.len()];

pub struct Study {
    pub title: String,
    /// What mesh paths are relative to.
    pub folder: PathBuf,
    pub(super) runs: Vec<Settings>,
}

impl Study {
    pub fn read(path: &Path) -> Result<Self> {
        let size = path.metadata().map_err(Error::io(path))?.len();
        ensure!(
            size <= LARGEST_FILE,
            Invalid,
            "{} has {size} bytes; a study file may have {LARGEST_FILE}",
            path.display()
        );
        let bytes = std::fs::read(path).map_err(Error::io(path))?;
        let text = String::from_utf8_lossy(&text::normalize(&bytes))
            .replace("\r\n", "\n")
            .replace('\r', "\n")
            .replace('\u{A0}', " ");
        let reader = Reader { path, text: text.trim_end_matches(['\x1A', '\0']) };
        let (title, mut runs) = reader.read()?;

        let folder = path.parent().unwrap_or(Path::new("")).to_owned();
        for same_mesh in runs.chunk_by_mut(|a, b| a.mesh == b.mesh) {
            // A mesh that cannot be read fails its runs later, and does not stop the others.
            if let Ok(MeshSource::File(file)) = MeshSource::parse(&same_mesh[0].mesh, &folder) {
                let digest = std::fs::read(file).ok().map(|bytes| digest(&bytes));
                same_mesh.iter_mut().for_each(|run| run.mesh_digest.clone_from(&digest));
            }
        }
        Ok(Self { title, folder, runs })
    }

    pub fn run_count(&self) -> usize {
        self.runs.len()
    }
}

struct Reader<'a> {
    path: &'a Path,
    text: &'a str,
}

impl Reader<'_> {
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
        let hint = if line.contains('\\') { "; a path with backslashes goes in 'single quotes'" } else { "" };
        self.error(offset, format_args!("{}, in `{}`{hint}", cause.message(), text::excerpt(line.as_bytes())))
    }

    /// The title and the runs.
    fn read(&self) -> Result<(String, Vec<Settings>)> {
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
        let parts = top.remove("sweep");
        let shared = self.sweep(&top, &Sweep::default())?;
        let sweeps = match &parts {
            None => vec![shared],
            Some(parts) => {
                let refuse = || self.error(parts.span().start, "write each sweep under a [[sweep]] heading");
                let tables = parts.get_ref().as_array().ok_or_else(refuse)?.iter();
                tables
                    .map(|table| self.sweep(table.get_ref().as_table().ok_or_else(refuse)?, &shared))
                    .collect::<Result<_>>()?
            }
        };

        let (mut runs, mut seen) = (Vec::new(), HashSet::new());
        for sweep in &sweeps {
            let count =
                sweep.iter().map(|values| values.len().max(1) as f64).product::<f64>() + runs.len() as f64;
            ensure!(
                count <= MOST_RUNS as f64,
                TooLarge,
                "the study has {count} runs or more; the limit is {MOST_RUNS}"
            );
            ensure!(
                !sweep[0].is_empty(),
                Invalid,
                "{} names no mesh; add a line such as mesh = \"square:32\"",
                self.path.display()
            );
            runs.extend(self.expand(sweep)?.into_iter().filter(|run| seen.insert(run.key())));
        }
        ensure!(!runs.is_empty(), Invalid, "{} lists no runs", self.path.display());
        Ok((title, runs))
    }

    /// A string or a number, as text.
    fn scalar(&self, value: &Spanned<DeValue>) -> Result<String> {
        match value.get_ref() {
            DeValue::String(text) if text.contains(char::REPLACEMENT_CHARACTER) => {
                Err(self.error(value.span().start, UNKNOWN_ENCODING))
            }
            DeValue::String(text) => Ok(text.trim().to_owned()),
            DeValue::Integer(integer) => Ok(integer.to_string()),
            DeValue::Float(float) => Ok(float.to_string()),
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

    /// The keys of a table. A loop that it does not mention is inherited.
    fn sweep(&self, table: &DeTable, inherited: &Sweep) -> Result<Sweep> {
        let mut sweep = Sweep::default();
        let all_keys =
            || KEYS.iter().enumerate().flat_map(|(index, keys)| keys.iter().map(move |key| (index, key)));
        for (name, value) in table {
            let Some((index, key)) = all_keys().find(|(_, key)| key.names.contains(&name.get_ref().as_ref()))
            else {
                let known = all_keys().map(|(_, key)| key.names[0]).collect::<Vec<_>>().join(", ");
                let message = format!(
                    "unknown key `{}`; there are {known}, and at the top format, title and sweep",
                    name.get_ref()
                );
                return Err(self.error(name.span().start, message));
            };
            let items = value.get_ref().as_array().map_or(std::slice::from_ref(value), |list| &list[..]);
            if items.is_empty() {
                return Err(
                    self.error(value.span().start, format_args!("the list of `{}` is empty", name.get_ref()))
                );
            }
            for item in items {
                let (text, offset) = (self.scalar(item)?, item.span().start);
                if key.names[0] == "element" && sweep[index].iter().any(|earlier| earlier.text == text) {
                    return Err(self.error(
                        offset,
                        format_args!("element {text} is listed twice; write one element as \"r,k,m\""),
                    ));
                }
                sweep[index].push(Value { key, text, offset });
            }
        }
        for (own, inherited) in sweep.iter_mut().zip(inherited) {
            own.sort_by_key(|value| value.offset);
            if own.is_empty() {
                own.clone_from(inherited);
            }
        }
        Ok(sweep)
    }

    /// Every combination of the sweep's values.
    fn expand(&self, sweep: &Sweep) -> Result<Vec<Settings>> {
        let mut drafts = vec![Draft { settings: Settings::default(), has_solver: false }];
        for values in sweep.iter().filter(|values| !values.is_empty()) {
            let apply = |mut draft: Draft, value: &Value| {
                (value.key.set)(&mut draft, &value.text)
                    .map(|()| draft)
                    .map_err(|cause| self.error(value.offset, cause))
            };
            let combinations =
                drafts.iter().flat_map(|draft| values.iter().map(|value| apply(draft.clone(), value)));
            drafts = combinations.collect::<Result<_>>()?;
        }
        if let Some(width) = sweep.iter().flatten().find(|value| value.key.names[0] == "layer_width")
            && sweep.iter().flatten().all(|value| value.key.names[0] != "layers")
        {
            return Err(self.error(width.offset, "`layer_width` needs `layers`"));
        }
        let finish = |Draft { mut settings, has_solver }| {
            settings.layer_width = settings.adaptation().map(|adaptation| adaptation.width);
            let usual = Options::default().formulation(settings.formulation).chosen_solver();
            Settings { solver: if has_solver { settings.solver } else { usual }, ..settings }
        };
        Ok(drafts.into_iter().map(finish).collect())
    }
}
