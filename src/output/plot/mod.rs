//! Plots. Charts and field pictures lay themselves out on a [`Figure`], which `plotters` draws.

mod axis;
mod chart;
mod colour;
mod figure;
mod heat_map;

pub use axis::Scale;
pub use chart::{Chart, Series};
pub use figure::{Figure, check_extension};
pub use heat_map::{HeatMap, Slice};
