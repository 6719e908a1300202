//! Strong scaling: runs that differ only in their number of threads.

use super::groups::Group;
use crate::output::label::Label;
use crate::solver::{Report, Seconds};

/// Groups that differ only so.
pub struct ThreadSweep<'g, 'a> {
    pub groups: Vec<&'g Group<'a>>,
    /// For each mesh and ε that ran with several numbers.
    pub problems: Vec<Timings<'a>>,
}

pub struct Timings<'a> {
    pub mesh: Label,
    pub eps: f64,
    /// Each number of threads with its run, fewest first. Only runs that converged count.
    pub runs: Vec<(usize, &'a Report)>,
}

impl Timings<'_> {
    /// Of one stage, over the run with the fewest threads.
    pub fn speedup(&self, seconds: &Seconds, stage: fn(&Seconds) -> f64) -> Option<f64> {
        Some(stage(&self.runs[0].1.seconds) / stage(seconds)).filter(|ratio| ratio.is_finite())
    }

    /// The speed-up if so many threads shared the work perfectly.
    pub fn ideal(&self, threads: usize) -> f64 {
        threads as f64 / self.runs[0].0 as f64
    }
}

impl<'g, 'a> ThreadSweep<'g, 'a> {
    pub fn all(groups: &'g [Group<'a>]) -> Vec<Self> {
        let mut alike: Vec<Vec<&Group>> = Vec::new();
        for group in groups {
            match alike.iter_mut().find(|known| known[0].apart_from_threads == group.apart_from_threads) {
                Some(known) => known.push(group),
                None => alike.push(vec![group]),
            }
        }
        alike.into_iter().map(Self::of).filter(|sweep| !sweep.problems.is_empty()).collect()
    }

    fn of(groups: Vec<&'g Group<'a>>) -> Self {
        let mut problems: Vec<(_, Timings)> = Vec::new();
        for (group, mesh) in
            groups.iter().flat_map(|group| (0..group.meshes.len()).map(move |mesh| (group, mesh)))
        {
            for &(record, report) in group.meshes[mesh].iter().filter(|run| run.1.converged) {
                let key = (&record.settings.case.mesh, record.settings.case.refine, report.eps);
                let place = problems.iter().position(|known| known.0 == key).unwrap_or_else(|| {
                    problems.push((
                        key,
                        Timings { mesh: group.size_label(mesh), eps: report.eps, runs: Vec::new() },
                    ));
                    problems.len() - 1
                });
                problems[place].1.runs.push((record.threads, report));
            }
        }
        let mut problems: Vec<Timings> = problems.into_iter().map(|problem| problem.1).collect();
        for Timings { runs, .. } in &mut problems {
            runs.sort_by_key(|run| run.0);
            runs.dedup_by_key(|run| run.0);
        }
        problems.retain(|timings| timings.runs.len() > 1);
        Self { groups, problems }
    }

    /// What one of the groups' titles has for all of them.
    pub fn title(&self, of: fn(&'g Group<'a>) -> &'g Label) -> Label {
        Label::list(Label::take_shared(
            &mut self.groups.iter().map(|group| of(group).items()).collect::<Vec<_>>(),
        ))
    }
}
