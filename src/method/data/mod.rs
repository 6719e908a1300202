//! What drives a solve: loads and boundary data, and their quadrature.

mod boundary_check;
mod boundary_values;
mod coefficient_check;
mod forcing;
mod free_check;
mod kink_check;
mod layer_search;
mod load;
mod load_check;
mod narrow;
mod sampler;

pub use boundary_check::check_conditions;
pub use boundary_values::{BoundaryValues, CellValues};
pub use coefficient_check::check_coefficients;
pub use forcing::Forcing;
pub use kink_check::check_kinks;
pub use load::{Testing, Unseen};
pub use load_check::LoadDoubts;
pub use sampler::{Sampler, Workspace};
