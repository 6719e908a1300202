//! The discrete problem on a whole mesh: spaces, the matrices of each formulation, fields and errors.

// Each module uses only those above it.
mod model;

mod space;

mod data;

mod post;

mod forms;

pub use model::{Boundary, BoundaryPart, Coefficient, Model, Space, Stress};
pub use post::{Errors, PointValues, WeakFunction};

pub(crate) use data::{Forcing, LoadDoubts, Testing, check_coefficients, check_conditions, check_kinks};
pub(crate) use forms::{
    FaceMass, FirstOrder, Hybrid, LeadingMass, Mixed, cellwise, compression, inertia, paper_seminorm,
    ridge_places,
};
pub(crate) use model::{Condition, Extremes, Material, Property, Restraints};
pub(crate) use post::{CellFields, ErrorSquares, Fields, Finer, Lifted, Measure, Norms, indicators};
pub(crate) use space::{Numbering, Restriction, Site, Spaces};
