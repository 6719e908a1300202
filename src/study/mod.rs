//! Sweeps over meshes, elements, ε and solver options, and the paper's own.

mod families;
mod file;
mod groups;
mod overview;
mod plots;
pub mod reproduce;
mod results;
mod runner;
mod settings;
mod store;
mod tables;
mod titles;
mod wanted;

pub use file::Study;
pub use overview::overview;
pub use results::write_results;
pub use runner::{Event, Shard, run};
pub use store::{Record, Store};
