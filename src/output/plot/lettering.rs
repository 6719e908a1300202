//! Writing labels on plotters' drawing areas.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::backend::{Area, Drawn, units};
use super::text::{FONT_SIZE, width};
use crate::output::label::Label;

/// The font in its usual size, or in this share of it if that is smaller.
pub fn font(share: f64) -> TextStyle<'static> {
    ("serif", units(FONT_SIZE * share.min(1.0))).into()
}

/// Writes a label that is no longer than `room`, level with a point.
pub fn write(area: &Area, label: &Label, [x, y]: [f64; 2], side: HPos, room: f64) -> Drawn {
    let style = font(room / width(label)).pos(Pos::new(side, VPos::Center));
    area.draw_text(&label.markup(), &style, (units(x), units(y)))
}
