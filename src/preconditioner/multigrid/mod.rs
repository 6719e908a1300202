//! What the discretization tells the multigrid: a smoother, a first coarse space, and geometry.

mod coarse;
mod embedding;
mod patches;
mod setup;

pub use embedding::FineSpace;
pub use patches::star_patches;
