//! The discrete problem on a whole mesh: spaces, the matrices of each formulation, fields and errors.

mod coarse;
mod embedding;
mod errors;
mod fields;
mod first_order;
mod hybrid;
mod hybrid_factor;
mod layer_search;
mod load;
mod load_check;
mod mass;
mod mixed;
mod patches;
mod quality;
mod sampler;
mod spaces;
mod stresses;
mod weak_function;

pub use coarse::CoarseSpace;
pub use errors::Errors;
pub use fields::PointValues;
pub use weak_function::WeakFunction;

pub(crate) use embedding::FineSpace;
pub(crate) use errors::Measure;
pub(crate) use fields::{CellFields, Fields};
pub(crate) use first_order::FirstOrder;
pub(crate) use hybrid::Hybrid;
pub(crate) use load::{Load, load_vector, projected_load_vector};
pub(crate) use mass::FaceMass;
pub(crate) use mixed::{Mixed, paper_seminorm};
pub(crate) use patches::{ridge_patches, star_patches};
pub(crate) use quality::Quality;
pub(crate) use spaces::{Numbering, Spaces};
