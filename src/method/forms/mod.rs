//! The matrices of each formulation.

mod assemble;
mod first_order;
mod hybrid;
mod hybrid_factor;
mod mass;
mod mixed;
mod stresses;

pub use first_order::FirstOrder;
pub use hybrid::Hybrid;
pub use mass::FaceMass;
pub use mixed::{Mixed, paper_seminorm};
