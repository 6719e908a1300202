//! From a problem to its solution: preconditioners, and the solve of each formulation.

mod assembly;
mod custom;
mod discretization;
mod double_mesh;
mod energy;
mod exact_on_constants;
mod findings;
mod first_order;
mod form;
mod hybrid;
mod job;
mod mass;
mod matrices;
mod memory;
mod mixed;
mod monitor;
mod norm;
mod options;
mod plan;
mod recipe;
mod report;
mod rounding;
mod saddle_point;
mod schur;
mod solution;
mod spectrum;
mod system;
mod verdict;
mod with_data;

pub use discretization::Discretization;
pub use matrices::{HybridSystem, Matrices};
pub use monitor::Stage;
pub use options::{Blocks, Formulation, Norm, Options, Solver};
pub use recipe::{Recipe, Relaxation};
pub use report::{Report, Seconds, Unknowns};
pub use saddle_point::SaddlePoint;
pub use solution::Solution;
pub use spectrum::Spectrum;
pub use system::System;

pub(crate) use double_mesh::FAILED_ON_REFINED_MESH;
pub(crate) use memory::check_least_size;
pub(crate) use options::check_eps;

#[cfg(test)]
mod tests;
