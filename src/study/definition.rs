//! A study in memory: its runs, and what is to be shown of them.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::launcher::Launcher;
use super::parts::StudyParts;
use super::settings::{Settings, digest};
use super::wanted::Wanted;
use crate::mesh::Mesh;
use crate::output::plot::Look;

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
    /// The meshes among the [parts](crate::StudyParts).
    pub(super) given_meshes: HashMap<String, Arc<Mesh>>,
    /// Whether stored runs of a program's own code are set aside.
    pub(super) repeats_own_code: bool,
}

impl Study {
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
