//! The equation and its boundary conditions.

mod boundary;
mod conditions;
mod corners;
mod equation;
mod exponents;

pub use boundary::{Boundary, BoundaryPart, Condition};
pub use conditions::Conditions;
pub use corners::Corners;
pub use equation::{Model, Space, Stress};
