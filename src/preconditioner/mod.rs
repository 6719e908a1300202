//! The preconditioner diag(M⁻¹, θ (C + ε²H)⁻¹), and that of the hybrid matrix. `docs/preconditioner.md` has the
//! mathematics.
//!
//! A [`Preconditioner`] describes one as plain data, and [`build`] obeys it. Nothing here chooses anything.

// Each module uses only those above it.
mod description;

mod multigrid;

mod lumped;
mod polynomial;

mod mass;
mod own;
mod schur;

mod build;

pub use description::{
    Blocks, CoarseSpace, Mass, Norm, OwnPart, Polynomial, Preconditioner, PreconditionerKind, Preset, Recipe,
    RecipeChanges, Relaxation,
};

pub(crate) use build::{BlockDiagonal, Energy, build};
pub(crate) use mass::{MassSetup, MassSplitting, mass_on_patches};
pub(crate) use multigrid::{CoarseNodes, FineSpace, star_centres, star_patches};
pub(crate) use own::Own;
pub(crate) use polynomial::{Patched, PatchedPolynomial};
pub(crate) use schur::SchurComplement;
