//! The compiled part of the Python package. It only carries values between Python and bilap's public interface.
//!
//! `package/bilap` checks and converts the arguments, and has the documentation.

#![forbid(unsafe_code)]

// Each module uses only those above it.
mod work;

mod callbacks;
mod pickling;

mod linalg;

mod request;

mod mesh;

mod solution;

mod modes;
mod system;

mod discretization;

mod study;

mod parallel;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        discretization::Discretization, linalg::Multigrid, mesh::Mesh, modes::write_modes, request::Request,
        solution::Solution, solution::check_output, study::run_study, system::System,
    };

    #[pymodule_export]
    use crate::parallel::{Coarsening, Command, Draft, Local, LocalOperator, Outcome, Partial};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
