//! Threads and ranks, whose number a study may sweep.

use super::settings::Settings;
use super::store::Record;

/// What shares the work.
#[derive(Clone, Copy, PartialEq)]
pub enum Workers {
    Threads,
    Ranks,
}

impl Workers {
    pub const ALL: [Self; 2] = [Self::Threads, Self::Ranks];

    pub fn name(self) -> &'static str {
        match self {
            Self::Threads => "threads",
            Self::Ranks => "ranks",
        }
    }

    /// Equal for settings that differ in their number alone. A serial run is no run on one rank.
    pub fn key_apart(self, settings: &Settings) -> String {
        match self {
            Self::Threads => Settings { threads: None, ..settings.clone() }.key(),
            Self::Ranks => Settings { ranks: settings.ranks.map(|_| 1), ..settings.clone() }.key(),
        }
    }

    pub fn count(self, record: &Record) -> usize {
        match self {
            Self::Threads => record.threads,
            Self::Ranks => record.settings.ranks.unwrap_or(1),
        }
    }
}
