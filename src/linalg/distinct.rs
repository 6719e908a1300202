//! Runs of numbers, each stored once however often it is met.

/// It suits the few hundred runs of a panel, since it searches them in turn.
#[derive(Default)]
pub struct Distinct {
    pub values: Vec<f64>,
    /// The sum of each run's bits, and where the run starts.
    known: Vec<(u64, u32)>,
}

impl Distinct {
    /// Where `values` has this run. It is appended if it is new.
    pub fn insert(&mut self, run: &[f64]) -> u32 {
        let sum = run.iter().fold(0, |sum: u64, value| sum.wrapping_add(value.to_bits()));
        let is_equal =
            |&&(other, start): &&(u64, u32)| other == sum && self.values[start as usize..].starts_with(run);
        if let Some(&(_, start)) = self.known.iter().find(is_equal) {
            return start;
        }
        let start = self.values.len() as u32;
        self.known.push((sum, start));
        self.values.extend(run);
        start
    }

    pub fn clear(&mut self) {
        self.values.clear();
        self.known.clear();
    }
}
