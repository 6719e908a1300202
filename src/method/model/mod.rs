//! The equation, its material and its boundary conditions.

mod boundary;
mod coefficient;
mod conditions;
mod corners;
mod equation;
mod exponents;
mod material;
mod property;
mod restraints;

pub use boundary::{Boundary, BoundaryPart, Condition};
pub use coefficient::Coefficient;
pub use conditions::Conditions;
pub use corners::Corners;
pub use equation::{Model, Space, Stress};
pub use material::{Extremes, Material, Substance};
pub use property::Property;
pub use restraints::Restraints;
