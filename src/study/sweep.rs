//! From the values that a sweep lists to its runs.

use std::collections::HashSet;
use std::path::Path;

use super::settings::Settings;
use crate::error::{Error, Result};
use crate::options::Setter;

/// One value of a key, and where it stands in the file.
#[derive(Clone)]
pub struct Value<'a> {
    pub key: &'a Setter<Settings>,
    pub text: String,
    pub offset: usize,
}

/// For each field that is set, its values. They are the loops of a sweep, outermost first.
pub type Sweep<'a> = Vec<Vec<Value<'a>>>;

/// An error, with the offset in the file of the value that causes it.
pub type Fault = (usize, Error);

/// A key's name in a study.
pub fn name_of(key: &Setter<Settings>) -> String {
    key.syntax.name.replace('-', "_")
}

/// The refusal of a value that is in no run that can work. `runs` are the sweep's combinations, in order.
pub fn fault(sweep: &Sweep, runs: &[Settings], folder: &Path) -> Option<Fault> {
    // Which of each field's values a run has.
    let choices = |mut run: usize| {
        let mut choices = vec![0; sweep.len()];
        for (choice, values) in choices.iter_mut().zip(sweep).rev() {
            (*choice, run) = (run % values.len(), run / values.len());
        }
        choices.into_iter().enumerate()
    };
    let sound = (0..runs.len()).filter(|&run| runs[run].check(folder).is_ok());
    let usable: HashSet<(usize, usize)> = sound.flat_map(choices).collect();
    let doomed = (0..runs.len()).find(|&run| choices(run).any(|choice| !usable.contains(&choice)))?;

    // The run is built again value by value, and the one from which on it fails takes the blame.
    let (mut run, mut fault) = (Settings::default(), None);
    for Value { key, text, offset } in choices(doomed).map(|(field, choice)| &sweep[field][choice]) {
        let outcome = (key.set)(&mut run, text).and_then(|()| run.check(folder));
        fault = outcome.err().map(|cause| fault.unwrap_or((*offset, cause)));
    }
    fault
}

/// Every combination of the sweep's values.
pub fn expand(sweep: &Sweep) -> Result<Vec<Settings>, Fault> {
    let mut runs = vec![Settings::default()];
    for values in sweep {
        let mut combinations = Vec::with_capacity(runs.len() * values.len());
        for run in &runs {
            for Value { key, text, offset } in values {
                let mut run = run.clone();
                (key.set)(&mut run, text).map_err(|cause| (*offset, cause))?;
                combinations.push(run);
            }
        }
        runs = combinations;
    }
    for Value { key, offset, .. } in sweep.iter().map(|values| &values[0]) {
        if let Some(needed) = key.syntax.needs
            && sweep.iter().all(|values| values[0].key.syntax.name != needed)
        {
            return Err((*offset, Error::Invalid(format!("`{}` needs `{needed}`", name_of(key)))));
        }
    }
    Ok(runs.into_iter().map(Settings::spelt_out).collect())
}
