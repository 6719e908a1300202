//! Everything that is written for people or for other programs.

pub mod export;
pub mod file;
pub mod plot;
pub mod report;
pub mod table;
pub mod vtu;

mod field;
mod matrix_formats;

pub use field::Field;
