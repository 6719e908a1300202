//! Sorting runs into groups that differ only in mesh size and ε: a table or a panel each.

use std::path::Path;

use super::settings::Settings;
use super::store::Record;
use crate::mesh::{Adaptation, MeshSource};
use crate::method::Measure;
use crate::options::name_of;
use crate::output::table::{mesh_size, short};
use crate::solver::{Options, Report};

pub fn mesh_label(settings: &Settings) -> String {
    let name = with_layers(settings.case.mesh.clone(), settings);
    if settings.case.refine == 0 { name } else { format!("{name} refined {}×", settings.case.refine) }
}

/// What the meshes of one convergence sequence have in common.
fn mesh_family(settings: &Settings) -> String {
    let built_in =
        MeshSource::parse(&settings.case.mesh, Path::new("")).ok().and_then(|source| source.family());
    with_layers(built_in.unwrap_or_else(|| settings.case.mesh.clone()), settings)
}

fn with_layers(name: String, settings: &Settings) -> String {
    let Some(adaptation) = settings.case.adaptation() else { return name };
    let is_usual = adaptation.width == Adaptation::usual_width(settings.case.element[1]);
    let width = if is_usual { String::new() } else { format!(" (L = {})", adaptation.width) };
    format!("{} {name}{width}", name_of(&adaptation.layers))
}

/// What defines a run's group, in words. The first [`ALWAYS_NAMED`] are named even if all runs agree.
fn traits(run: &Settings) -> Vec<String> {
    /// The options that vary within a group, or have words of their own below. Any other is named with its value.
    const WORDED: [&str; 18] = [
        "point_load",
        "data",
        "boundary",
        "plate",
        "stress",
        "space",
        "mesh",
        "layers",
        "layer_width",
        "refine",
        "eps",
        "element",
        "formulation",
        "problem",
        "perturb",
        "solver",
        "tolerance",
        "max_iterations",
    ];
    let Settings { case, model, options, .. } = run;
    let solver = options.chosen_solver();
    let is_usual_solver =
        solver == Options::default().formulation(options.formulation).for_model(model).chosen_solver();
    let mut traits = vec![
        mesh_family(run),
        format!("element {}", run.element_label()),
        name_of(&options.formulation),
        model.remarks().join(", "),
        case.build_problem().map(|problem| problem.to_string()).unwrap_or_default(),
        if case.perturb == 0.0 { String::new() } else { format!("perturbed by {}", case.perturb) },
        if is_usual_solver { String::new() } else { name_of(&solver) },
    ];
    for (field, value) in run.other_than(&WORDED) {
        traits.push(value.map_or(String::new(), |value| format!("{field} {value}")));
    }
    traits.extend([
        format!("tol {}", short(options.tolerance)),
        format!("at most {} iterations", options.max_iterations),
        run.threads.map_or(String::new(), |n| format!("{n} thread{}", if n == 1 { "" } else { "s" })),
    ]);
    traits
}

const ALWAYS_NAMED: usize = 4;

#[derive(Default)]
pub struct Group<'a> {
    traits: Vec<String>,
    pub title: String,
    /// Only what sets it apart from the other groups.
    pub difference: String,
    /// The part of the title that all groups share.
    pub common: String,
    /// The runs on each mesh, coarsest first.
    pub meshes: Vec<Vec<(&'a Record, &'a Report)>>,
    /// Largest first.
    pub eps: Vec<f64>,
}

impl<'a> Group<'a> {
    /// The groups of the runs that have a report.
    pub fn all(records: impl Iterator<Item = &'a Record>) -> Vec<Self> {
        let mut groups: Vec<Self> = Vec::new();
        for (record, report) in records.filter_map(|record| Some((record, record.report.as_ref()?))) {
            let traits = traits(&record.settings);
            let index = groups.iter().rposition(|group| group.traits == traits).unwrap_or(groups.len());
            if index == groups.len() {
                groups.push(Self { traits, ..Self::default() });
            }
            let Self { meshes, eps, .. } = &mut groups[index];
            match meshes.iter_mut().find(|runs| runs[0].0.settings.shares_mesh_name(&record.settings)) {
                Some(runs) => runs.push((record, report)),
                None => meshes.push(vec![(record, report)]),
            }
            eps.push(report.eps);
        }

        let varies = |index: usize| groups.iter().any(|group| group.traits[index] != groups[0].traits[index]);
        let varying: Vec<bool> =
            (0..groups.first().map_or(0, |group| group.traits.len())).map(varies).collect();
        for group in &mut groups {
            let describe = |is_named: &dyn Fn(usize) -> bool| {
                let named = group
                    .traits
                    .iter()
                    .enumerate()
                    .filter(|&(index, text)| is_named(index) && !text.is_empty());
                // A mesh file is known by its name, without its folder.
                let words = named.map(|(index, text)| {
                    if index == 0 { text.rsplit(['/', '\\']).next().unwrap_or(text) } else { text }
                });
                words.collect::<Vec<_>>().join(", ")
            };
            group.title = describe(&|index| index < ALWAYS_NAMED || varying[index]);
            group.difference = describe(&|index| varying[index]);
            group.common = describe(&|index| index < ALWAYS_NAMED && !varying[index]);
            group.meshes.sort_by(|a, b| b[0].1.h.total_cmp(&a[0].1.h));
            group.eps.sort_by(|a, b| b.total_cmp(a));
            group.eps.dedup();
        }
        groups
    }

    pub fn report(&self, mesh: usize, eps: f64) -> Option<&'a Report> {
        self.meshes[mesh].iter().map(|run| run.1).find(|report| report.eps == eps)
    }

    /// Any report on a mesh, for what does not depend on ε.
    pub fn first_report(&self, mesh: usize) -> &'a Report {
        self.meshes[mesh][0].1
    }

    /// The convergence rate of an error measure from the next coarser mesh, if both solves converged.
    pub fn rate(&self, mesh: usize, eps: f64, measure: Measure) -> Option<f64> {
        let point = |mesh| {
            let report = self.report(mesh, eps).filter(|report| report.converged)?;
            Some((report.h, report.errors?.get(measure)?))
        };
        rate(point(mesh.checked_sub(1)?)?, point(mesh)?)
    }

    /// Whether its meshes are layer-adapted. They are then known by N = 1/h, since their cells differ in size.
    pub fn has_layers(&self) -> bool {
        self.meshes[0][0].0.settings.case.layers.is_some()
    }

    /// The name of what tells its meshes apart.
    pub fn size_name(&self) -> &'static str {
        if self.has_layers() { "N" } else { "h" }
    }

    /// That quantity for one of its meshes, as text.
    pub fn size_label(&self, mesh: usize) -> String {
        let h = self.first_report(mesh).h;
        if self.has_layers() { format!("{:.0}", 1.0 / h) } else { mesh_size(h) }
    }

    /// The measure that suits the problem. The paper has `err3` against the Poisson limit, and else `err1`.
    pub fn main_measure(&self) -> Measure {
        match self.meshes[0][0].0.settings.case.problem_name().label().as_str() {
            "layer" => Measure::Err3,
            "boundary-layer" => Measure::Balanced,
            _ => Measure::Err1,
        }
    }
}

/// The slope between two pairs of mesh size and error, on logarithmic axes.
pub fn rate(coarse: (f64, f64), fine: (f64, f64)) -> Option<f64> {
    Some((coarse.1 / fine.1).ln() / (coarse.0 / fine.0).ln()).filter(|rate| rate.is_finite())
}
