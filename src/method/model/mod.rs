//! The equation and its boundary conditions.

mod boundary;
mod conditions;
mod equation;

pub use boundary::{Boundary, Condition};
pub use conditions::Conditions;
pub use equation::{Model, Space, Stress};
