//! Plots, drawn by plotters. Its [backend](Figure) is ours, since it has none with PDF or with a built-in font.

mod axis;
mod backend;
mod brush;
mod chart;
mod frame;
mod heat_map;
mod lettering;
mod look;
mod page;
mod save;
mod slopes;
mod text;

pub use axis::Scale;
pub use backend::Figure;
pub use brush::Style;
pub use chart::{Chart, Series, Variable};
pub use heat_map::HeatMap;
pub use look::{Look, Size};
pub use page::{page, panel_letters};
pub use save::{check_extension, file_names};
