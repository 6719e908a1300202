//! From a problem to its solution: preconditioners, and the solve of each formulation.

mod balanced;
mod discretization;
mod energy;
mod first_order;
mod hybrid;
mod job;
mod mass;
mod memory;
mod mixed;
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
mod verdict;

pub use discretization::Discretization;
pub use options::{Blocks, Formulation, Norm, Options, Solver};
pub use report::{Report, Seconds, Unknowns};
pub use solution::Solution;
pub use spectrum::Spectrum;

pub(crate) use job::Stage;
pub(crate) use memory::check_size;
pub(crate) use options::{check_eps, name_of};
pub(crate) use rounding::stored_matrix_warning;

#[cfg(test)]
mod tests;
