//! Everything that is written for people or for other programs.

pub mod counts;
pub mod eps_table;
pub mod export;
pub mod file;
pub mod floor;
pub mod gmsh;
pub mod json;
pub mod label;
pub mod notation;
pub mod number;
pub mod ownership;
pub mod plot;
pub mod report;
pub mod section;
pub mod table;
pub mod vtu;

mod field;
mod field_plot;
mod latex;
mod matrix_formats;
mod profile;

pub use field::Field;
pub use field_plot::FieldPlot;
pub use profile::Profile;
