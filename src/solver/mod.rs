//! From a problem to its solution. Start at `System::solve_monitored`.

// Each module uses only those above it.
mod options;
mod rounding;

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

mod discretization;

mod stored;

pub use discretization::Discretization;
pub use forms::SaddlePoint;
pub use iteration::{Seconds, Spectrum, Stage};
pub use matrices::{HybridSystem, Matrices};
pub use options::{Formulation, Options, Solver};
pub use report::{Report, Spread, Unknowns};
pub use solution::Solution;
pub use system::System;

pub(crate) use memory::check_least_size;
pub(crate) use options::check_eps;
pub(crate) use report::FAILED_ON_REFINED_MESH;

#[cfg(test)]
mod tests;
