//! From a problem to its solution: preconditioners, and the solve of each formulation.

mod balanced;
mod discretization;
mod first_order;
mod hybrid;
mod job;
mod memory;
mod mixed;
mod options;
mod preconditioner;
mod recipe;
mod report;
mod saddle_point;
mod solution;
mod spectrum;

pub use discretization::Discretization;
pub use options::{Blocks, Formulation, Norm, Options, Solver};
pub use report::{Report, Seconds, Unknowns};
pub use solution::Solution;
pub use spectrum::Spectrum;

pub(crate) use job::Stage;
pub(crate) use memory::check_size;
pub(crate) use options::{check_eps, name_of};

#[cfg(test)]
mod tests;
