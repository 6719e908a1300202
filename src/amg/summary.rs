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
    /// The unknowns of all levels over those of the finest.
    #[serde(default)]
    pub grid_complexity: f64,
    /// The multiply-adds of a cycle over the entries of the finest level. A run of an earlier release lacks it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cycle_complexity: Option<f64>,
}

impl Summary {
    pub(crate) fn new(levels: Vec<LevelSize>, multiply_adds: Option<usize>) -> Self {
        let over_finest = |size: fn(&LevelSize) -> usize, count: usize| {
            count as f64 / levels.first().map_or(0, size).max(1) as f64
        };
        let complexity = |size| 1.0 + over_finest(size, levels.iter().skip(1).map(size).sum());
        Self {
            operator_complexity: complexity(|level| level.entries),
            grid_complexity: complexity(|level| level.unknowns),
            cycle_complexity: multiply_adds.map(|count| over_finest(|level| level.entries, count)),
            levels,
        }
    }

    /// The complexities in words.
    pub(crate) fn complexities(&self) -> String {
        let cycle =
            self.cycle_complexity.map(|cycle| format!(", cycle complexity {cycle:.1}")).unwrap_or_default();
        format!(
            "operator complexity {:.2}, grid complexity {:.2}{cycle}",
            self.operator_complexity, self.grid_complexity
        )
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "level   unknowns      entries   per row")?;
        for (index, LevelSize { unknowns, entries }) in self.levels.iter().enumerate() {
            let per_row = *entries as f64 / (*unknowns).max(1) as f64;
            writeln!(out, "{index:>5} {unknowns:>10} {entries:>12} {per_row:>9.1}")?;
        }
        out.write_str(&self.complexities())
    }
}
