//! What a solve reports, and whether it can be believed.

mod compose;
mod doubts;
mod findings;
mod floor;
mod keys;
mod spread;
pub mod verdict;
mod withheld;

pub use compose::RIGID;
pub use doubts::{Premises, slow_at_corners};
pub use findings::{FAILED_ON_REFINED_MESH, Findings, SHORT_OF_TOLERANCE, Solved};
pub use floor::Noise;
pub use keys::{Report, Unknowns};
pub use spread::Spread;
pub use withheld::Withheld;

pub(super) use doubts::unresolved_dilution;
