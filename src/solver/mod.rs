//! From a problem to its solution. Start at `system/solving.rs`.

// Each module uses only those above it.
mod options;
pub(crate) mod rounding;

mod choose;
mod memory;

mod iteration;
mod refusals;

mod assembly;

mod forms;

mod report;

mod matrices;
mod settling;
mod solution;

mod system;
mod timing;

mod adaptation;

mod discretization;
mod modes;

mod stored;

pub use discretization::Discretization;
pub use forms::SaddlePoint;
pub use iteration::{AdaptationStep, FurtherIterations, Seconds, Settled, Spectrum, Stage};
pub use matrices::{HybridSystem, Matrices};
pub use options::{Formulation, Options, Solver};
pub use report::{Report, Spread, Unknowns};
pub use solution::Solution;
pub use system::System;

pub(crate) use choose::is_mixed_cellwise;
pub(crate) use forms::ExactOnConstants;
pub(crate) use iteration::SIGMA_SLACK;
pub(crate) use memory::check_least_size;
pub(crate) use options::check_eps;
pub(crate) use report::{
    FAILED_ON_REFINED_MESH, Noise, Premises, RIGID, SHORT_OF_TOLERANCE, Withheld, slow_at_corners,
};
pub(crate) use settling::tolerance_for_errors;

#[cfg(test)]
mod tests;

pub use modes::Modes;
