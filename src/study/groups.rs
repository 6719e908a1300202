//! Sorting runs into groups that differ only in mesh size and ε. The terminal, the tables and the plots all take
//! their figures from here.

use std::collections::HashMap;

use super::families::Family;
use super::quantity::{Basis, Quantity};
use super::settings::Settings;
use super::store::{Entry, Record};
use super::titles::Titles;
use super::wanted::Wanted;
use super::workers::Workers;
use super::{migration, names};
use crate::case::{Case, ProblemName};
use crate::mesh::Layers;
use crate::method::Measure;
use crate::output::counts::Marks;
use crate::output::label::Label;
use crate::output::table::Cell;
use crate::output::{floor, notation};
use crate::solver::{Options, Report, Solver};
use crate::sort;

#[derive(Default)]
pub struct Group<'a> {
    /// How the names of its files start.
    pub name: String,
    pub titles: Titles,
    /// The runs on each mesh, coarsest first.
    pub meshes: Vec<Vec<(&'a Record, &'a Report)>>,
    /// All that the study lists for it, largest first.
    pub eps: Vec<f64>,
    /// The runs that ended in an error, and so have no report.
    failures: Vec<&'a Settings>,
    pub wanted: Wanted,
    /// For each kind of [`Workers`], what it shares with groups that differ only in their number.
    pub apart: [Option<(&'a Family, String)>; 2],
    /// What it shares with groups that differ only in adaptivity and the estimate.
    pub without_adaptivity: Option<(&'a Family, String)>,
    is_built_in: bool,
    is_box: bool,
}

impl<'a> Group<'a> {
    /// The groups in which some run has a report.
    pub fn all(entries: impl Iterator<Item = Entry<'a>>) -> Vec<Self> {
        let (mut groups, mut shared_by, mut places) = (Vec::new(), Vec::new(), HashMap::new());
        for Entry { settings, record, family, wanted } in entries {
            let mut shared = Settings { mesh_digest: None, ..settings.clone() };
            (shared.case.mesh, shared.case.refine, shared.case.eps) = Default::default();
            let place = *places.entry((family, shared.key())).or_insert(groups.len());
            if place == groups.len() {
                groups.push(Self::new(&shared, family));
                shared_by.push((settings, family));
            }
            groups[place].add(settings, record, wanted);
        }
        let with_reports = groups.into_iter().zip(shared_by).filter(|(group, _)| !group.meshes.is_empty());
        let (mut groups, shared_by): (Vec<Self>, Vec<_>) = with_reports.unzip();
        let (mut names, mut captions) = (HashMap::new(), HashMap::new());
        let titles = Titles::of_groups(&shared_by);
        titles.iter().for_each(|titles| *captions.entry(titles.whole.clone()).or_insert(0) += 1);
        for (group, titles) in groups.iter_mut().zip(titles) {
            // Two families may start with the same file.
            let count = names.entry(group.name.clone()).and_modify(|count| *count += 1).or_insert(1);
            group.name.extend((*count > 1).then(|| format!("-{count}")));
            let name = (captions[&titles.whole] > 1).then(|| Label::words(format!("group {}", group.name)));
            group.titles = Titles { whole: Label::list([titles.whole, name.unwrap_or_default()]), ..titles };
            group.titles.notes.extend(group.failure_note());
            group.meshes.sort_by_cached_key(|runs| sort::falling(runs[0].1.mesh_size()));
            group.meshes.sort_by_cached_key(|runs| runs[0].1.adaptation.first().map_or(0, |step| step.cells));
            group.eps.sort_by_cached_key(|&eps| sort::falling(eps));
            group.eps.dedup();
        }
        groups
    }

    /// A group without runs, for the settings that those share.
    fn new(shared: &Settings, family: &'a Family) -> Self {
        let options = Options { adapt: None, max_cells: None, estimate: false, ..shared.options };
        Self {
            name: names::of_group(shared, family),
            without_adaptivity: Some((family, Settings { options, ..shared.clone() }.key())),
            is_box: matches!(family, Family::BuiltIn(shape) if shape != "lshape"),
            apart: Workers::ALL.map(|workers| Some((family, workers.key_apart(shared)))),
            is_built_in: matches!(family, Family::BuiltIn(_)),
            ..Self::default()
        }
    }

    fn add(&mut self, settings: &'a Settings, record: Option<&'a Record>, wanted: &Wanted) {
        self.eps.push(settings.case.eps);
        self.wanted.include(wanted);
        let Some(record) = record else { return };
        let Some(report) = &record.report else { return self.failures.push(settings) };
        match self.meshes.iter_mut().find(|runs| runs[0].0.settings.shares_mesh_name(settings)) {
            Some(runs) => runs.push((record, report)),
            None => self.meshes.push(vec![(record, report)]),
        }
    }

    /// The name of one of its tables or rows of panels.
    pub fn file_name(&self, what: &str) -> String {
        format!("{}-{what}", self.name)
    }

    /// Whether a run ended in an error or did not converge.
    pub fn has_failed(&self, mesh: usize, eps: f64) -> bool {
        self.report(mesh, eps).is_some_and(|report| !report.converged)
            || self
                .failures
                .iter()
                .any(|run| run.case.eps == eps && run.shares_mesh_name(self.settings(mesh)))
    }

    /// A sentence that names the runs that ended in an error, if there are any.
    pub fn failure_note(&self) -> Option<Label> {
        const MOST_NAMED: usize = 4;
        let describe = |run: &&Settings| {
            let Case { mesh, refine, eps, .. } = &run.case;
            let refined = if *refine == 0 { String::new() } else { format!(" refined {refine}×") };
            Label::words(format!("{mesh}{refined} at ")) + notation::eps(*eps)
        };
        let rest = self.failures.len().checked_sub(MOST_NAMED).filter(|&count| count > 0);
        let runs = self.failures.iter().take(MOST_NAMED).map(describe);
        let list = Label::list(runs.chain(rest.map(|count| Label::words(format!("and {count} more")))));
        (!list.is_empty()).then(|| Label::words("Failed: ") + list + ".")
    }

    /// The settings of some run on a mesh, for what does not depend on ε.
    pub fn settings(&self, mesh: usize) -> &'a Settings {
        &self.meshes[mesh][0].0.settings
    }

    /// The report of some run on a mesh, for what does not depend on ε.
    pub fn first_report(&self, mesh: usize) -> &'a Report {
        self.meshes[mesh][0].1
    }

    pub fn record(&self, mesh: usize, eps: f64) -> Option<&'a Record> {
        self.meshes[mesh].iter().find(|run| run.1.eps == eps).map(|run| run.0)
    }

    pub fn report(&self, mesh: usize, eps: f64) -> Option<&'a Report> {
        self.record(mesh, eps)?.report()
    }

    pub fn reports(&self) -> impl Iterator<Item = &'a Report> {
        self.meshes.iter().flatten().map(|run| run.1)
    }

    /// The marks of the group's preconditioners, which all its tables share.
    pub fn marks(&self) -> Marks<'a> {
        let of_eps = |&eps| (0..self.meshes.len()).filter_map(move |mesh| self.report(mesh, eps));
        Marks::of(self.eps.iter().flat_map(of_eps))
    }

    /// The measures that the study has chosen, as errors and as estimates, as far as the runs have them.
    pub fn quantities(&self) -> Vec<Quantity> {
        let usual = [self.usual_measure()];
        let is_open = self.wanted.measures.is_empty() && !self.wanted.estimate;
        let measures = if is_open { &usual[..] } else { &self.wanted.measures };
        let both =
            measures.iter().flat_map(|&measure| [Quantity::Error(measure), Quantity::Estimate(measure)]);
        let all = both.chain((is_open || self.wanted.estimate).then_some(Quantity::Indicated));
        all.filter(|quantity| self.reports().any(|report| quantity.of(report).is_some())).collect()
    }

    /// The paper has `err3` against the Poisson limit, and else `err1`. Only `balanced` sees a layer, and
    /// the estimate is of `energy`.
    fn usual_measure(&self) -> Measure {
        match self.settings(0).case.problem_name() {
            _ if self.first_report(0).estimate.is_some() => Measure::Energy,
            ProblemName::Named(name) if name == "layer" => Measure::Err3,
            ProblemName::Named(name) if name == "boundary-layer" => Measure::Balanced,
            ProblemName::Load(_) | ProblemName::Own(_) if self.has_layers() => Measure::Balanced,
            _ => Measure::Err1,
        }
    }

    /// The error at one ε, or for none the maximum over ε if there is a value for each. It comes with whether it is
    /// at the rounding floor.
    pub fn error(&self, mesh: usize, eps: Option<f64>, quantity: Quantity) -> Option<(f64, bool)> {
        let at = |eps: f64| {
            let report = self.report(mesh, eps).filter(|report| report.converged)?;
            Some((quantity.of(report)?, quantity.is_at_floor(report)))
        };
        let Some(eps) = eps else {
            let all: Option<Vec<_>> = self.eps.iter().copied().map(at).collect();
            return all?.into_iter().max_by(|a, b| a.0.total_cmp(&b.0));
        };
        at(eps)
    }

    /// An [error](Self::error) as a table shows it.
    pub fn error_cell(&self, mesh: usize, eps: Option<f64>, quantity: Quantity) -> Cell {
        match self.error(mesh, eps, quantity) {
            Some((value, is_at_floor)) => floor::cell(Some(value), is_at_floor),
            None => self.gap(mesh, eps),
        }
    }

    /// What a table shows where a run, or for no ε the maximum, has no figure.
    pub fn gap(&self, mesh: usize, eps: Option<f64>) -> Cell {
        match eps.is_some_and(|eps| self.has_failed(mesh, eps)) {
            true => Cell::Number("failed".to_owned()),
            false => Cell::Empty,
        }
    }

    /// The convergence rate of [an error](Self::error) from the next coarser mesh. One at the rounding floor has none.
    pub fn rate(&self, mesh: usize, eps: Option<f64>, quantity: Quantity, basis: Basis) -> Option<f64> {
        let point = |mesh| {
            let (h, (error, is_at_floor)) =
                (self.first_report(mesh).mesh_size(), self.error(mesh, eps, quantity)?);
            // Refining a Shishkin mesh keeps its transition point, and so its logarithm.
            let logarithm = -(h * (self.settings(mesh).case.refine as f64).exp2()).ln();
            (!is_at_floor).then_some((if basis == Basis::Shishkin { h * logarithm } else { h }, error))
        };
        rate(point(mesh.checked_sub(1)?)?, point(mesh)?).filter(|_| !self.is_adaptive())
    }

    pub fn bases(&self) -> &'static [Basis] {
        match self.settings(0).case.layers {
            Some(Layers::Shishkin) if self.is_box => &[Basis::MeshSize, Basis::Shishkin],
            _ => &[Basis::MeshSize],
        }
    }

    /// A sentence on the rates, if there are any.
    pub fn rates_note(&self) -> Label {
        Label::mixed(match self.bases().len() {
            _ if self.is_adaptive() => " The first mesh has $n_0$ cells.",
            _ if self.meshes.len() == 1 => "",
            2 => r" Rates are in $N$, and ln-rates in $N/\ln N$.",
            _ if self.has_divisions() => " Rates are in $N$.",
            _ if self.has_layers() && !self.is_box => " Rates are in the $h$ of the mesh beneath the layers.",
            _ => " Rates are in $h$.",
        })
    }

    /// A sentence that names the meshes whose stored runs may be wrong, if there are any.
    pub fn suspect_note(&self) -> Option<Label> {
        let is_suspect = |&mesh: &usize| self.meshes[mesh].iter().any(|run| migration::is_suspect(run.1));
        let sizes: Vec<String> =
            (0..self.meshes.len()).filter(is_suspect).map(|mesh| self.size(mesh)).collect();
        (!sizes.is_empty()).then(|| {
            Label::words("Runs with ")
                + Label::math(format!("{} = {}", self.size_symbol(), sizes.join(", ")))
                + Label::words(
                    " may be wrong, through a fault of the release that stored them; see results.csv.",
                )
        })
    }

    pub fn is_iterative(&self) -> bool {
        self.first_report(0).solver != Solver::Direct
    }

    pub fn has_modes(&self) -> bool {
        self.settings(0).options.is_for_modes()
    }

    pub fn is_adaptive(&self) -> bool {
        self.settings(0).options.adapt.is_some()
    }

    pub fn has_layers(&self) -> bool {
        self.settings(0).case.layers.is_some()
    }

    /// Whether each mesh has a whole N = 1/h, by which tables then know it.
    pub fn has_divisions(&self) -> bool {
        let is_whole =
            |report: &Report| (report.mesh_size() * report.mesh_size().recip().round() - 1.0).abs() < 1e-8;
        self.is_built_in && !self.is_adaptive() && self.reports().all(is_whole)
    }

    /// The symbol by which tables know the meshes.
    pub fn size_symbol(&self) -> &'static str {
        match () {
            () if self.is_adaptive() => "n_0",
            () if self.has_divisions() => "N",
            () => "h",
        }
    }

    /// The markup of that quantity for one of them.
    pub fn size(&self, mesh: usize) -> String {
        let report = self.first_report(mesh);
        match report.adaptation.first() {
            Some(step) => step.cells.to_string(),
            None if self.has_divisions() => format!("{:.0}", 1.0 / report.mesh_size()),
            None => notation::mesh_size(report.mesh_size()),
        }
    }

    pub fn size_label(&self, mesh: usize) -> Label {
        Label::math(format!("{} = {}", self.size_symbol(), self.size(mesh)))
    }
}

/// The slope between two pairs of mesh size and error, on logarithmic axes.
pub fn rate(coarse: (f64, f64), fine: (f64, f64)) -> Option<f64> {
    Some((coarse.1 / fine.1).ln() / (coarse.0 / fine.0).ln()).filter(|rate| rate.is_finite())
}
