//! The sizes of a hierarchy's levels.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The size of one level's matrix.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LevelSize {
    /// The number of rows.
    pub unknowns: usize,
    /// The number of stored values.
    pub entries: usize,
}

/// The shape of a multigrid hierarchy. It prints as a table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The levels, finest first.
    pub levels: Vec<LevelSize>,
    /// The entries of all levels over those of the finest.
    pub operator_complexity: f64,
}

impl Summary {
    pub(super) fn new(levels: Vec<LevelSize>) -> Self {
        let coarse: usize = levels[1..].iter().map(|level| level.entries).sum();
        Self { operator_complexity: 1.0 + coarse as f64 / levels[0].entries.max(1) as f64, levels }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "level   unknowns      entries   per row")?;
        for (index, LevelSize { unknowns, entries }) in self.levels.iter().enumerate() {
            let per_row = *entries as f64 / (*unknowns).max(1) as f64;
            writeln!(out, "{index:>5} {unknowns:>10} {entries:>12} {per_row:>9.1}")?;
        }
        write!(out, "operator complexity {:.2}", self.operator_complexity)
    }
}
