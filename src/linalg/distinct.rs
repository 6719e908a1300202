//! Runs of numbers, each stored once however often it is met.

use std::sync::Arc;

use rustc_hash::FxHashMap;

/// A number of values that no longer fits in a core's cache.
const ENOUGH_VALUES: usize = 1 << 20;

#[derive(Default)]
pub struct Distinct {
    values: Vec<f64>,
    /// Where the latest run of each digest starts.
    known: FxHashMap<u64, u32>,
}

impl Distinct {
    /// Where the values have this run. It is appended if it is new, which the flag tells.
    pub fn insert(&mut self, run: &[f64]) -> (u32, bool) {
        let mut digest = 0_u64;
        for (value, weight) in run.iter().zip((1_u64..).step_by(2)) {
            let bits = value.to_bits();
            digest = digest.wrapping_add((bits ^ (bits >> 31)).wrapping_mul(weight));
        }
        match self.known.get(&digest) {
            Some(&start) if self.values[start as usize..].starts_with(run) => (start, false),
            _ => {
                let start = self.values.len() as u32;
                self.known.insert(digest, start);
                self.values.extend(run);
                (start, true)
            }
        }
    }

    /// Whether it is time to [`take`](Self::take) the values.
    pub fn is_full(&self) -> bool {
        self.values.len() >= ENOUGH_VALUES
    }

    /// The values so far. It then starts afresh.
    pub fn take(&mut self) -> Arc<[f64]> {
        self.known.clear();
        self.values.drain(..).collect()
    }
}
