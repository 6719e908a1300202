//! What a solve reports, and whether it can be believed.

mod compose;
mod double_mesh;
mod keys;
pub mod verdict;

pub use double_mesh::{FAILED_ON_REFINED_MESH, add_estimates};
pub use keys::{Report, Unknowns};
