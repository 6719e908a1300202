//! Solves the clamped problem ε²Δ²u − Δu = f, u = ∂ₙu = 0, by the mixed methods of X. Huang and Z. Tang,
//! *Robust and Optimal Mixed Methods for a Fourth-Order Elliptic Singular Perturbation Problem*.
//!
//! ```
#![doc = include_str!("../examples/quick_start.rs")]
//! ```
//!
//! Start from [`Discretization`]. A [`Model`] has other boundary conditions, plates and materials, a [`System`] keeps its
//! preconditioner between loads and takes parts of your own, and a [`Study`] sweeps the options.
//! `examples/` has a short program for each task.
//!
//! The Krylov solvers in [`linalg`] and the multigrid in [`amg`] also work
//! alone, on matrices from `sprs` or `nalgebra-sparse`.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod error;
mod lazy;
mod machine;
mod options;
mod parallel;
mod sort;
mod text;

// Each module uses only those above it.
pub mod linalg;

pub mod amg;

mod mesh;

mod problem;

mod element;

mod method;

mod preconditioner;

mod solver;

mod case;

mod output;

mod request;

#[doc(hidden)]
pub mod distributed;

mod study;

// The program's entry point, which is no part of the library's interface.
#[doc(hidden)]
pub mod cli;

// For the Python package, whose own copies and threads must fit too.
#[doc(hidden)]
pub use machine::{ensure_more_memory, new_pool};

// For the Python package, which checks its files before a solve too.
#[doc(hidden)]
pub use output::ownership::check_output;

// The versions whose matrices convert.
pub use {nalgebra_sparse, sprs};

pub use element::Element;
pub use error::{Error, Result};
pub use mesh::{Layers, Mesh};
pub use method::{
    Boundary, BoundaryPart, Coefficient, Errors, Model, PointValues, Space, Stress, WeakFunction,
};
pub use output::{Field, FieldPlot, Profile};
pub use preconditioner::{
    Blocks, CoarseSpace, Mass, Norm, OwnPart, Polynomial, Preconditioner, PreconditionerKind, Preset, Recipe,
    RecipeChanges, Relaxation,
};
pub use problem::Problem;
pub use request::Request;
pub use solver::{
    AdaptationStep, Discretization, Formulation, FurtherIterations, HybridSystem, Matrices, Modes, Options,
    Report, SaddlePoint, Seconds, Settled, Solution, Solver, Spectrum, Spread, Stage, System, Unknowns,
};
pub use study::{Record, Study, StudyParts};
