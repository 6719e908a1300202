//! A field over the domain, or over a slice of it, with a colour bar.

use std::str::FromStr;

use rayon::prelude::*;

use super::axis::{Axis, Frame, Scale};
use super::colour::{self, BLACK, WHITE};
use super::figure::{Align, Figure, Raster};
use crate::error::{Error, Result, ensure};
use crate::mesh::{Mesh, Point};
use crate::output::field::Field;
use crate::solver::Solution;

const AXES: [&str; 4] = ["x", "y", "z", "w"];
/// The length of the picture's longer side, on the figure and in samples.
const LONGER_SIDE: f64 = 384.0;
const SAMPLES: f64 = 768.0;

/// A plane on which one coordinate is fixed, written `z=0.5`.
#[derive(Clone, Copy, Debug)]
pub struct Slice {
    pub axis: usize,
    pub value: f64,
}

impl FromStr for Slice {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parse = |(axis, value): (&str, &str)| {
            Some(Self {
                axis: AXES.iter().position(|name| name.eq_ignore_ascii_case(axis.trim()))?,
                value: value.trim().parse().ok()?,
            })
        };
        text.split_once('=')
            .and_then(parse)
            .ok_or_else(|| Error::Invalid(format!("`{text}` is not a slice such as z=0.5")))
    }
}

/// What to draw, and the plane to draw it on.
pub struct HeatMap {
    field: Field,
    scale: Scale,
    /// The axes that run across and up the picture.
    axes: [usize; 2],
    /// Two corners of the plane's bounding box. They agree along the other axes.
    bounds: [Point; 2],
}

impl HeatMap {
    /// Beyond two dimensions, the last axes that `slice` leaves over are fixed at the middle of the mesh.
    pub fn new(mesh: &Mesh, field: Field, scale: Scale, slice: Option<Slice>) -> Result<Self> {
        let [mut low, mut high] = mesh.bounds();
        if let Some(Slice { axis, value }) = slice {
            ensure!(
                mesh.dim() > axis.max(2),
                Invalid,
                "a {}D mesh has no slice at a fixed {}",
                mesh.dim(),
                AXES.get(axis).map_or(format!("axis {axis}"), |&name| name.to_owned())
            );
            let inside = (low[axis]..=high[axis]).contains(&value);
            ensure!(
                inside,
                Invalid,
                "the slice misses the mesh, where {} runs from {} to {}",
                AXES[axis],
                low[axis],
                high[axis]
            );
            (low[axis], high[axis]) = (value, value);
        }
        let free: Vec<usize> =
            (0..mesh.dim()).filter(|&axis| slice.is_none_or(|slice| slice.axis != axis)).collect();
        for &axis in &free[2..] {
            low[axis] = low[axis].midpoint(high[axis]);
            high[axis] = low[axis];
        }
        Ok(Self { field, scale, axes: [free[0], free[1]], bounds: [low, high] })
    }

    /// The field at the centre of each pixel, from the top row down; NaN outside the domain.
    fn sample(&self, solution: &Solution, pixels: [usize; 2]) -> Vec<f64> {
        let (mesh, [low, high]) = (solution.mesh(), self.bounds);
        let steps = [0, 1].map(|i| (high[self.axes[i]] - low[self.axes[i]]) / pixels[i] as f64);
        let of_cell = |cell: usize| {
            let (simplex, mut fields, mut samples) = (mesh.simplex(cell), None, Vec::new());
            let extent = |axis: usize| {
                [f64::min, f64::max].map(|pick| {
                    simplex.vertices[..=mesh.dim()].iter().map(|v| v[axis]).reduce(pick).unwrap_or(0.0)
                })
            };
            if (0..mesh.dim()).any(|axis| extent(axis)[0] > high[axis] || extent(axis)[1] < low[axis]) {
                return samples;
            }
            let covered = |i: usize| {
                let [first, last] =
                    extent(self.axes[i]).map(|x| ((x - low[self.axes[i]]) / steps[i]) as usize);
                first..pixels[i].min(last + 1)
            };
            for (column, row) in covered(0).flat_map(|column| covered(1).map(move |row| (column, row))) {
                let mut point = low;
                point[self.axes[0]] += (column as f64 + 0.5) * steps[0];
                point[self.axes[1]] += (row as f64 + 0.5) * steps[1];
                let lambda = simplex.barycentric(point);
                if lambda.iter().all(|&weight| weight > -1e-7) {
                    let values = fields.get_or_insert_with(|| solution.on_cell(cell)).at(&lambda);
                    samples.push(((pixels[1] - 1 - row) * pixels[0] + column, self.field.of(&values)));
                }
            }
            samples
        };
        let mut values = vec![f64::NAN; pixels[0] * pixels[1]];
        let samples: Vec<(usize, f64)> =
            (0..mesh.cell_count()).into_par_iter().flat_map_iter(of_cell).collect();
        samples.into_iter().for_each(|(pixel, value)| values[pixel] = value);
        values
    }

    pub fn figure(&self, solution: &Solution, title: &str) -> Figure {
        let [low, high] = self.bounds;
        let extents = self.axes.map(|axis| high[axis] - low[axis]);
        // A very thin domain is stretched until it can be seen.
        let shares = extents.map(|extent| (extent / extents[0].max(extents[1])).max(0.4));
        let pixels = shares.map(|share| (share * SAMPLES).round() as usize);
        let values = self.sample(solution, pixels);

        // On a logarithmic bar the field's zeros would take up most colours, so its lowest hundredth shares one.
        let mut positive: Vec<f64> = values.iter().copied().filter(|&value| value > 0.0).collect();
        positive.sort_unstable_by(f64::total_cmp);
        let floor = positive
            .get(positive.len() / 100)
            .filter(|_| self.scale == Scale::Log)
            .map_or(f64::MIN, |&low| low);
        let shown = |value: f64| (!value.is_nan()).then(|| value.max(floor));
        let bar = Axis::around(self.scale, values.iter().filter_map(|&value| shown(value)), 0.0);
        let colours =
            values.iter().map(|&value| shown(value).map_or(WHITE, |value| colour::ramp(bar.fraction(value))));

        // The frame stands off the domain, so that it does not cover a boundary layer.
        let axes =
            self.axes.map(|axis| Axis::around(Scale::Linear, [low[axis], high[axis]].into_iter(), 0.02));
        let (left, size) = (Frame::left_margin(&axes[1]), shares.map(|share| 1.04 * share * LONGER_SIDE));
        let fixed = (0..solution.mesh().dim()).filter(|axis| !self.axes.contains(axis));
        let title = fixed
            .fold(title.to_owned(), |title, axis| format!("{title}, {} = {}", AXES[axis], low[axis] as f32));
        let (mut figure, top) =
            Figure::titled(&title, [left + size[0] + 46.0 + Frame::left_margin(&bar), size[1] + 56.0]);
        let frame = Frame { corner: [left, top], size, axes };
        let corner = frame.place([low[self.axes[0]], high[self.axes[1]]]);
        figure.raster(Raster {
            corner,
            size: size.map(|side| side / 1.04),
            width: pixels[0],
            colours: colours.collect(),
        });
        frame.draw(&mut figure, self.axes.map(|axis| AXES[axis]), false);
        self.colour_bar(&mut figure, &frame, &bar);
        figure
    }

    fn colour_bar(&self, figure: &mut Figure, frame: &Frame, bar: &Axis) {
        let [right, top] = frame.at([1.0, 1.0]);
        let colours = (0..256).rev().map(|step| colour::ramp(f64::from(step) / 255.0)).collect();
        figure.raster(Raster { corner: [right + 20.0, top], size: [18.0, frame.size[1]], width: 1, colours });
        for (fraction, label) in bar.ticks() {
            let y = frame.at([1.0, fraction])[1];
            figure.line(
                vec![[right + 38.0, y], [right + if label.is_empty() { 41.0 } else { 44.0 }, y]],
                BLACK,
                1.0,
            );
            figure.text(&label, [right + 47.0, y], Align::Left);
        }
        figure.text(
            self.field.symbol(),
            [right + 24.0 + Frame::left_margin(bar), top + frame.size[1] / 2.0],
            Align::Upright,
        );
    }
}
