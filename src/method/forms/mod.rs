//! The matrices of each formulation.

mod assemble;
pub mod cellwise;
mod first_order;
mod hybrid;
mod hybrid_boundary;
mod hybrid_factor;
mod hybrid_local;
mod mass;
mod mixed;
mod mixed_cell;
mod mixed_stored;
mod stresses;
mod weights;

pub use first_order::FirstOrder;
pub use hybrid::Hybrid;
pub use hybrid_boundary::ridge_places;
pub use mass::FaceMass;
pub use mixed::{LeadingMass, Mixed};
pub use mixed_stored::paper_seminorm;

pub use weights::{compression, inertia};
