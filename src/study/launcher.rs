//! Starting a run on ranks, as a process of its own.

use std::path::Path;
use std::process::{Command, Stdio};

use serde::Deserialize;

use super::settings::Settings;
use super::wanted::Wanted;
use crate::case::{Case, ProblemName};
use crate::error::{Error, Result, ensure};
use crate::mesh::MeshSource;
use crate::method::PointValues;
use crate::options::Declared;
use crate::output::json;
use crate::solver::{Report, Spread};

const VARIABLE: &str = "BILAP_LAUNCHER";
const USUAL: &str = "mpiexec -n {ranks} python3 -m bilap.parallel";
const PLACEHOLDER: &str = "{ranks}";

/// The words that start `bilap.parallel` on some ranks.
#[derive(Clone, Debug, Default)]
pub struct Launcher(pub Option<String>);

#[derive(Deserialize)]
struct Probes {
    #[serde(default)]
    probes: Vec<PointValues>,
}

impl Launcher {
    fn words(&self, ranks: usize) -> Result<Vec<String>> {
        let text = self.0.clone().or_else(|| std::env::var(VARIABLE).ok()).unwrap_or(USUAL.to_owned());
        let words = shlex::split(&text).unwrap_or_default();
        let has_count = words.iter().any(|word| word.contains(PLACEHOLDER));
        ensure!(
            has_count,
            Invalid,
            "the launcher `{text}` is no command with {PLACEHOLDER} in it, such as `{USUAL}`"
        );
        Ok(words.iter().map(|word| word.replace(PLACEHOLDER, &ranks.to_string())).collect())
    }

    /// Solves as often as is wanted. A relative path is from `folder`.
    pub fn solve(
        &self,
        run: &Settings,
        ranks: usize,
        wanted: &Wanted,
        folder: &Path,
    ) -> Result<(Report, Vec<PointValues>)> {
        let mut words = self.words(ranks)?;
        words
            .extend(["solve".to_owned(), "--json".to_owned()].into_iter().chain(flags(run, wanted, folder)?));
        let mut times = Vec::new();
        loop {
            let text = output_of(&words)?;
            let (mut report, Probes { probes }): (Report, _) = (json::read(&text)?, json::read(&text)?);
            let ran = report.ranks.unwrap_or(1);
            ensure!(
                ran == ranks,
                Invalid,
                "the launcher ran on {ran} ranks, not {ranks}; is it of the MPI that PETSc uses?"
            );
            times.push(report.seconds);
            if times.len() >= wanted.repeats.unwrap_or(1) || !report.converged {
                let (medians, spread) = Spread::with_medians(&times);
                (report.seconds, report.spread) = (medians, (times.len() > 1).then_some(spread));
                return Ok((report, probes));
            }
        }
    }
}

/// The flags that ask for a run.
fn flags(run: &Settings, wanted: &Wanted, folder: &Path) -> Result<Vec<String>> {
    fn changed<S: Declared>(options: &S) -> Vec<(&'static str, String)> {
        let pairs = options.texts().into_iter().zip(S::default().texts());
        pairs
            .filter(|(own, usual)| own != usual)
            .filter_map(|((field, text), _)| Some((field, text?)))
            .collect()
    }
    let mut case = Case { problem: None, ..run.case.clone() };
    if let MeshSource::File(path) = MeshSource::parse(&case.mesh, folder)? {
        case.mesh = path.display().to_string();
    }
    let problem = match run.case.problem_name() {
        ProblemName::Named(name) | ProblemName::Own(name) => ("problem", name),
        ProblemName::Load(formula) => ("load", formula),
        ProblemName::Exact(formula) => ("exact", formula),
    };
    let probes = wanted
        .probes
        .iter()
        .map(|point| ("probe", Vec::from_iter(point.iter().map(f64::to_string)).join(",")));
    let threads = run.threads.map(|count| ("threads", count.to_string()));
    let all = [changed(&case), changed(&run.model), changed(&run.options), vec![problem]].concat();
    let flag = |(field, text): (&str, String)| match field {
        "plate" => "--plate".to_owned(),
        "tolerance" => format!("--tol={text}"),
        _ => format!("--{}={text}", field.replace('_', "-")),
    };
    Ok(all.into_iter().chain(probes).chain(threads).map(flag).collect())
}

/// The report that a command prints, or else its error.
fn output_of(words: &[String]) -> Result<String> {
    let output = Command::new(&words[0]).args(&words[1..]).stdin(Stdio::null()).output();
    let output = output.map_err(|cause| {
        Error::Invalid(format!("cannot start `{}`: {cause}; set --launcher or {VARIABLE}", words[0]))
    })?;
    let [printed, remarks] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    printed.lines().find(|line| line.starts_with('{')).map(str::to_owned).ok_or_else(|| {
        let own = remarks.lines().find_map(|line| line.strip_prefix("error: "));
        let other = || {
            format!(
                "`{}` ended with {}: {}",
                words[0],
                output.status,
                Vec::from_iter(remarks.split_whitespace().take(60)).join(" ")
            )
        };
        Error::Invalid(own.map_or_else(other, str::to_owned))
    })
}
