//! A field on a plane section of the domain, as a grid of values.

mod pixels;
mod window;

pub use pixels::Grid;
pub use window::{Slice, Window, Zoom};
