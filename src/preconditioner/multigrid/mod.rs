//! What the discretization tells the multigrid: a smoother, a first coarse space, and geometry.

mod coarse;
mod embedding;

mod nodes;
mod patches;
mod setup;

pub use embedding::FineSpace;
pub use patches::{star_centres, star_patches};

pub use nodes::CoarseNodes;
