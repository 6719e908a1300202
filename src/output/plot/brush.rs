//! How one curve is told from the others, in colour and in grey.

use std::f64::consts::TAU;

use plotters::element::DashedPathElement;
use plotters::prelude::*;
use serde::Serialize;

use super::backend::{Figure, units};

/// Okabe and Ito's palette for readers with any common colour blindness, without its yellow, which is faint.
const DISTINCT: [[u8; 3]; 7] =
    [[0, 114, 178], [230, 159, 0], [0, 158, 115], [213, 94, 0], [204, 121, 167], [86, 180, 233], [0; 3]];
/// Of each marker: the number of corners, the turn of the first one, and the radius.
const SHAPES: [(u32, f64, f64); 6] =
    [(16, 0.0, 2.1), (4, 0.5, 2.6), (3, 0.0, 3.0), (4, 0.0, 2.8), (3, 0.5, 3.0), (3, 0.25, 3.0)];

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Style {
    #[default]
    Marked,
    Solid,
    /// Black and dashed, for what the others are compared with.
    Reference,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Brush {
    colour: [u8; 3],
    /// Later curves are finer, so that one which coincides with an earlier one does not hide it.
    weight: f64,
    dash: Option<f64>,
    /// The marker.
    shape: Option<(u32, f64, f64)>,
    is_hollow: bool,
}

impl Brush {
    pub const REFERENCE: Self =
        Self { colour: [0; 3], weight: 0.9, dash: Some(2.5), shape: None, is_hollow: false };

    /// The brush for one of `count` curves. If there are too many in one panel for the palette, they take a ramp.
    pub fn new(index: usize, count: usize, most_together: usize, style: Style) -> Self {
        let (share, round) = (index as f64 / count.max(2) as f64, index / SHAPES.len());
        let colour = if most_together <= DISTINCT.len() {
            DISTINCT[index % DISTINCT.len()]
        } else {
            ViridisRGB::get_color(share).rgb().into()
        };
        let (dash, shape) =
            ((round > 1).then_some(1.5 * (round / 2 + 1) as f64), Some(SHAPES[index % SHAPES.len()]));
        let marked = Self { colour, weight: 1.2 - 0.5 * share, dash, shape, is_hollow: round % 2 == 1 };
        match style {
            Style::Marked => marked,
            Style::Solid => Self { shape: None, ..marked },
            Style::Reference => Self::REFERENCE,
        }
    }

    /// In this share of the curve's width.
    pub fn pen(&self, share: f64) -> ShapeStyle {
        RGBColor(self.colour[0], self.colour[1], self.colour[2])
            .stroke_width(units(share * self.weight) as u32)
    }

    pub fn line<P: Clone + 'static>(&self, points: Vec<P>) -> DynElement<'static, Figure, P> {
        match self.dash {
            Some(dash) => DashedPathElement::new(points, units(dash), units(2.5), self.pen(1.0)).into_dyn(),
            None => PathElement::new(points, self.pen(1.0)).into_dyn(),
        }
    }

    pub fn marker<P: Clone + 'static>(&self, at: P) -> DynElement<'static, Figure, P> {
        let Some((corners, turn, radius)) = self.shape else { return EmptyElement::at(at).into_dyn() };
        let polygon = |reach: f64| {
            let angles = (0..corners).map(|corner| TAU * (f64::from(corner) + turn) / f64::from(corners));
            angles.map(|angle| (units(reach * angle.sin()), -units(reach * angle.cos()))).collect::<Vec<_>>()
        };
        let (reach, hole) = (self.weight * radius, RGBAColor(255, 255, 255, self.is_hollow.into()));
        let outer = Polygon::new(polygon(reach + 0.4 * hole.3), self.pen(1.0));
        (EmptyElement::at(at) + outer + Polygon::new(polygon(0.62 * reach), hole)).into_dyn()
    }

    /// The marker of a run that did not converge.
    pub fn cross<P>(&self, at: P) -> Cross<P, i32> {
        Cross::new(at, units(2.8 * self.weight), self.pen(1.2))
    }
}
