//! Everything that is written for people or for other programs.

pub mod export;
pub mod file;
pub mod plot;
pub mod report;
pub mod table;
pub mod vtu;

mod field;
mod field_plot;
mod latex;
mod matrix_formats;

pub use field::Field;
pub use field_plot::FieldPlot;
