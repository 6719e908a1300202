//! A preconditioner as plain data, and as the text of flags, labels and stored results.

mod blocks;
mod changes;
mod recipe;
mod whole;

pub use blocks::{Blocks, Mass, Norm, Polynomial};
pub use changes::RecipeChanges;
pub use recipe::{CoarseSpace, Preset, Recipe, Relaxation};
pub use whole::{OwnPart, Preconditioner, PreconditionerKind};
