//! Sweeps over meshes, elements, ε and solver options, and the paper's own.

mod file;
mod groups;
mod plots;
pub mod reproduce;
mod results;
mod runner;
mod settings;
mod store;
mod tables;

pub use file::Study;
pub use results::{overview, write_results};
pub use runner::{Event, Shard, run};
pub use store::{Record, Store};
