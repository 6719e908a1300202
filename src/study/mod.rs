//! Sweeps over meshes, elements, ε and solver options, and the paper's own.

mod definition;
mod families;
mod file;
mod folder;
mod groups;
mod launcher;
mod migration;
mod names;
mod overview;
mod parts;
mod plots;
mod quantity;
pub mod reproduce;
mod results;
mod runner;
mod settings;
mod speedup;
mod store;
mod sweep;
mod tables;
mod titles;
mod wanted;
mod workers;

pub use definition::Study;
pub use launcher::Launcher;
pub use overview::overview;
pub use parts::StudyParts;
pub use results::write_results;
pub use runner::{Event, Shard, run};
pub use store::{Record, Store};
