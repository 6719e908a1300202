//! Plots. Charts and field pictures lay themselves out on a [`Figure`], which is then written as PDF, SVG or PNG.

mod axis;
mod chart;
mod colour;
mod figure;
mod font;
mod frame;
mod heat_map;
mod look;
mod pdf;
mod pixels;
mod png;
mod save;
mod series;
mod slopes;
mod svg;
mod window;

pub use axis::Scale;
pub use chart::{Chart, Variable};
pub use figure::Figure;
pub use heat_map::HeatMap;
pub use look::{Look, Size};
pub use save::check_extension;
pub use series::{Series, Style};
pub use window::{AXES, Slice, Window, Zoom};
