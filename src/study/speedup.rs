//! Runs that differ in their number of threads or of ranks: strong scaling on one mesh, and weak scaling on
//! growing ones.

use std::collections::HashMap;

use super::groups::Group;
use super::store::Record;
use super::workers::Workers;
use crate::output::label::Label;
use crate::output::notation;
use crate::solver::{Report, Seconds};

/// In weak scaling, each rank has the same number of unknowns to within this factor.
const EQUAL_SHARES: f64 = 1.25;

/// Groups that differ only in the number of workers.
pub struct WorkerSweep<'g, 'a> {
    pub workers: Workers,
    pub is_weak: bool,
    pub groups: Vec<&'g Group<'a>>,
    pub problems: Vec<Timings<'a>>,
}

/// Runs for one ε that converged, fewest workers first.
pub struct Timings<'a> {
    pub runs: Vec<Run<'a>>,
}

#[derive(Clone)]
pub struct Run<'a> {
    pub workers: usize,
    pub mesh: Label,
    pub record: &'a Record,
    pub report: &'a Report,
}

impl Run<'_> {
    /// The system's unknowns for each worker.
    pub fn unknowns_each(&self) -> f64 {
        self.report.unknowns.system as f64 / self.workers as f64
    }
}

impl<'a> Timings<'a> {
    /// The unknowns in a second of one stage, over those of the first run. The `seconds` are some of the run's.
    pub fn speedup(&self, run: &Run, seconds: &Seconds, stage: fn(&Seconds) -> f64) -> Option<f64> {
        let first = self.runs[0].report;
        let growth = run.report.unknowns.system as f64 / first.unknowns.system as f64;
        Some(growth * stage(&first.seconds) / stage(seconds)).filter(|ratio| ratio.is_finite())
    }

    /// The speed-up if so many workers shared the work perfectly.
    pub fn ideal(&self, workers: usize) -> f64 {
        workers as f64 / self.runs[0].workers as f64
    }

    /// The first mesh, and ε.
    pub fn label(&self, is_weak: bool) -> Label {
        let start = Label::words(if is_weak { "from " } else { "" }) + self.runs[0].mesh.clone();
        Label::list([start, notation::eps(self.runs[0].report.eps)])
    }

    /// Takes from the runs, which are in order, the first one and for each larger number the best that `misfit` allows.
    fn take(runs: &mut Vec<Run<'a>>, misfit: impl Fn(&Run, &Run) -> Option<f64>) -> Self {
        let mut own = vec![runs.remove(0)];
        loop {
            let fit = |(place, run): (usize, &Run)| {
                let is_next = run.workers > own[own.len() - 1].workers && run.report.eps == own[0].report.eps;
                Some((run.workers, misfit(&own[0], run).filter(|_| is_next)?, place))
            };
            let fits = runs.iter().enumerate().filter_map(fit);
            let Some((.., place)) = fits.min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))) else {
                return Self { runs: own };
            };
            own.push(runs.remove(place));
        }
    }
}

impl<'g, 'a> WorkerSweep<'g, 'a> {
    /// The sweeps of strong scaling, or else of weak scaling, which only ranks have.
    pub fn all(groups: &'g [Group<'a>], is_weak: bool) -> Vec<Self> {
        let mut sweeps: Vec<Self> = Vec::new();
        for workers in Workers::ALL.into_iter().filter(|&workers| !is_weak || workers == Workers::Ranks) {
            let mut places = HashMap::new();
            for group in groups {
                let place = *places.entry(&group.apart[workers as usize]).or_insert(sweeps.len());
                if place == sweeps.len() {
                    sweeps.push(Self { workers, is_weak, groups: Vec::new(), problems: Vec::new() });
                }
                sweeps[place].groups.push(group);
            }
        }
        sweeps.iter_mut().for_each(Self::find_problems);
        sweeps.retain(|sweep| !sweep.problems.is_empty());
        sweeps
    }

    fn find_problems(&mut self) {
        let mut runs = Vec::new();
        for group in &self.groups {
            for (mesh, on_mesh) in group.meshes.iter().enumerate() {
                runs.extend(on_mesh.iter().filter(|run| run.1.converged).map(|&(record, report)| Run {
                    workers: self.workers.count(record),
                    mesh: group.size_label(mesh),
                    record,
                    report,
                }));
            }
        }
        runs.sort_by_cached_key(|run| run.workers);
        let misfit = |first: &Run, run: &Run| {
            let is_same_mesh = first.record.settings.shares_mesh_name(&run.record.settings);
            let distance = (run.unknowns_each() / first.unknowns_each()).ln().abs();
            let fits =
                if self.is_weak { !is_same_mesh && distance <= EQUAL_SHARES.ln() } else { is_same_mesh };
            fits.then_some(distance)
        };
        while !runs.is_empty() {
            self.problems.extend(Some(Timings::take(&mut runs, misfit)).filter(|it| it.runs.len() > 1));
        }
    }

    /// The name of its own table and panels.
    pub fn file_name(&self) -> String {
        self.groups[0].file_name(&format!("{}-{}", Self::name(self.is_weak), self.workers.name()))
    }

    /// The name of the plots of all such sweeps.
    pub fn name(is_weak: bool) -> &'static str {
        if is_weak { "weak-scaling" } else { "speedup" }
    }

    /// What one of the groups' titles has for all of them.
    pub fn title(&self, of: fn(&'g Group<'a>) -> &'g Label) -> Label {
        Label::list(Label::take_shared(
            &mut self.groups.iter().map(|group| of(group).items()).collect::<Vec<_>>(),
        ))
    }
}
