//! How tables and plots mark an error that rounding decides.

use super::label::Label;
use super::table::Cell;

pub const MARK: &str = "*";

pub fn cell(value: Option<f64>, is_at_floor: bool) -> Cell {
    match value {
        Some(value) if is_at_floor => Cell::MarkedScientific(value, MARK),
        _ => Cell::scientific(value),
    }
}

pub fn note() -> Label {
    Label::words(format!("{MARK}: at the rounding floor, so it is not the method's error and has no rate."))
}
