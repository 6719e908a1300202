//! Sorting runs into groups that differ only in mesh size and ε. The terminal, the tables and the plots all take
//! their figures from here.

use std::collections::HashMap;

use super::families::Family;
use super::migration;
use super::settings::Settings;
use super::store::{Entry, Record};
use super::titles::{Titles, Traits};
use super::wanted::Wanted;
use super::workers::Workers;
use crate::case::ProblemName;
use crate::mesh::Layers;
use crate::method::Measure;
use crate::output::counts::Marks;
use crate::output::label::Label;
use crate::output::notation;
use crate::solver::{Options, Report, Solver};

/// A figure that should fall as the mesh is refined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantity {
    Error(Measure),
    /// From the double mesh.
    Estimate(Measure),
    /// The estimate from the cells' indicators.
    Indicated,
}

impl Quantity {
    pub fn all() -> impl Iterator<Item = Self> {
        Measure::ALL
            .map(Self::Error)
            .into_iter()
            .chain(Measure::ALL.map(Self::Estimate))
            .chain([Self::Indicated])
    }

    pub fn of(self, report: &Report) -> Option<f64> {
        match self {
            Self::Error(measure) => report.errors?.get(measure),
            Self::Estimate(measure) => report.estimates?.get(measure),
            Self::Indicated => report.estimate,
        }
    }

    /// Its column in `results.csv`.
    pub fn name(self) -> String {
        match self {
            Self::Error(measure) => measure.name().to_owned(),
            Self::Estimate(measure) => format!("estimate_{}", measure.name()),
            Self::Indicated => "estimate".to_owned(),
        }
    }

    pub fn label(self) -> Label {
        match self {
            Self::Error(measure) => notation::measure(measure),
            Self::Estimate(measure) => Label::words("estimated ") + notation::measure(measure),
            Self::Indicated => Label::words("estimated error in the energy norm"),
        }
    }
}

/// What a rate is the power of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Basis {
    /// h, which is 1/N.
    MeshSize,
    /// ln N / N.
    Shishkin,
}

impl Basis {
    pub fn heading(self) -> &'static str {
        match self {
            Self::MeshSize => "rate",
            Self::Shishkin => "ln-rate",
        }
    }
}

#[derive(Default)]
pub struct Group<'a> {
    pub titles: Titles,
    /// The runs on each mesh, coarsest first.
    pub meshes: Vec<Vec<(&'a Record, &'a Report)>>,
    /// Largest first.
    pub eps: Vec<f64>,
    pub wanted: Wanted,
    /// For each kind of [`Workers`], what it shares with groups that differ only in their number.
    pub apart: [Option<(&'a Family, String)>; 2],
    /// The same for groups that differ only in adaptivity and the estimate.
    pub without_adaptivity: Option<(&'a Family, String)>,
    is_built_in: bool,
    is_box: bool,
}

impl<'a> Group<'a> {
    /// The groups of the runs that have a report.
    pub fn all(entries: impl Iterator<Item = Entry<'a>>) -> Vec<Self> {
        let (mut groups, mut traits, mut places) = (Vec::new(), Vec::new(), HashMap::new());
        for Entry { record, family, wanted } in entries {
            let Some(report) = &record.report else { continue };
            let mut shared = Settings { mesh_digest: None, ..record.settings.clone() };
            (shared.case.mesh, shared.case.refine, shared.case.eps) = Default::default();
            let place = *places.entry((family, shared.key())).or_insert(groups.len());
            if place == groups.len() {
                let options = Options { adapt: None, max_cells: None, estimate: false, ..shared.options };
                groups.push(Self {
                    without_adaptivity: Some((family, Settings { options, ..shared.clone() }.key())),
                    is_box: matches!(family, Family::BuiltIn(shape) if shape != "lshape"),
                    apart: Workers::ALL.map(|workers| Some((family, workers.key_apart(&shared)))),
                    is_built_in: matches!(family, Family::BuiltIn(_)),
                    ..Self::default()
                });
                traits.push(Traits::of(&record.settings, family));
            }
            let group = &mut groups[place];
            match group.meshes.iter_mut().find(|runs| runs[0].0.settings.shares_mesh_name(&record.settings)) {
                Some(runs) => runs.push((record, report)),
                None => group.meshes.push(vec![(record, report)]),
            }
            group.eps.push(report.eps);
            group.wanted.include(wanted);
        }
        for (group, titles) in groups.iter_mut().zip(Traits::titles(&traits)) {
            group.titles = titles;
            group.meshes.sort_by(|a, b| b[0].1.h.total_cmp(&a[0].1.h));
            group.meshes.sort_by_key(|runs| runs[0].1.adaptation.first().map(|step| step.cells));
            group.eps.sort_by(|a, b| b.total_cmp(a));
            group.eps.dedup();
        }
        groups
    }

    /// Those of a run on a mesh, for what does not depend on ε.
    pub fn settings(&self, mesh: usize) -> &'a Settings {
        &self.meshes[mesh][0].0.settings
    }

    /// Likewise.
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

    /// The same preconditioner has the same mark in all of a group's tables.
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

    /// Only a run that converged has one.
    pub fn value(&self, mesh: usize, eps: f64, quantity: Quantity) -> Option<f64> {
        quantity.of(self.report(mesh, eps).filter(|report| report.converged)?)
    }

    /// The maximum over ε, if there is a value for each.
    pub fn maximum(&self, mesh: usize, quantity: Quantity) -> Option<f64> {
        self.eps.iter().try_fold(0.0, |most: f64, &eps| Some(most.max(self.value(mesh, eps, quantity)?)))
    }

    /// The convergence rate from the next coarser mesh.
    pub fn rate(&self, mesh: usize, eps: f64, quantity: Quantity, basis: Basis) -> Option<f64> {
        self.rate_of(mesh, basis, |mesh| self.value(mesh, eps, quantity))
    }

    /// The same for any figure of each mesh.
    pub fn rate_of(&self, mesh: usize, basis: Basis, value: impl Fn(usize) -> Option<f64>) -> Option<f64> {
        let point = |mesh| {
            let h = self.first_report(mesh).h;
            // Refining a Shishkin mesh keeps its transition point, and so its logarithm.
            let logarithm = -(h * (self.settings(mesh).case.refine as f64).exp2()).ln();
            Some((if basis == Basis::Shishkin { h * logarithm } else { h }, value(mesh)?))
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
        let is_whole = |report: &Report| (report.h * (1.0 / report.h).round() - 1.0).abs() < 1e-8;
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
        let Report { h, adaptation, .. } = self.first_report(mesh);
        match adaptation.first() {
            Some(step) => step.cells.to_string(),
            None if self.has_divisions() => format!("{:.0}", 1.0 / h),
            None => notation::mesh_size(*h),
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
