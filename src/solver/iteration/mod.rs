//! The linear solves of one load: the main one, and those that make σ accurate.

mod further;
mod job;
mod linear_solver;
mod monitor;
mod spectrum;
mod step;
mod with_data;

pub use further::FurtherIterations;
pub use job::{Job, Progress, SIGMA_SLACK};
pub use linear_solver::{LinearSolver, Method};
pub use monitor::{Kept, Monitor, Seconds, Stage};
pub use spectrum::{Settled, Spectrum};
pub use step::AdaptationStep;
