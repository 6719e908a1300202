//! A field's value at each pixel of a window, such that a layer shows even if it is thinner than a pixel.
//!
//! A pixel has the value at its centre. A cell that is thinner than two pixels is also sampled along its edges, and
//! a sample that stands out from the centres around it takes their place.

use super::window::{Corner, Window};
use crate::output::field::Field;
use crate::output::label::Label;
use crate::parallel;
use crate::solver::Solution;

/// A sample stands out if it is so many times the size of a centre's value, and this share of the bar away.
const STANDS_OUT: (f64, f64) = (1.5, 0.05);
/// It then covers the pixels within this distance, so that it can be seen in print.
const REACH: usize = 3;

/// All that a heat map shows.
#[derive(serde::Serialize)]
pub struct Grid {
    pub title: Label,
    /// The labels of the two coordinates, and of the field.
    pub labels: [Label; 3],
    /// The ends of each coordinate.
    pub bounds: [[f64; 2]; 2],
    /// The pixels across and up.
    pub counts: [usize; 2],
    /// From the top row down, with NaN outside the domain.
    #[serde(skip)]
    pub values: Vec<f64>,
    /// The ends of the colour bar, between which all values lie.
    pub range: [f64; 2],
    pub is_log: bool,
    /// The outline of each cell, if they are drawn.
    pub cells: Vec<Vec<[f64; 2]>>,
}

impl Grid {
    /// It has no title and no cells yet. For a logarithmic scale, the values are the field's size.
    pub fn sample(
        solution: &Solution,
        field: Field,
        window: &Window,
        counts: [usize; 2],
        is_log: bool,
    ) -> Self {
        let [x, y] = window.axes.map(|axis| Label::math(solution.mesh().axes()[axis]));
        let (labels, bounds, title, cells) =
            ([x, y, field.symbol(is_log)], window.ranges(), Label::default(), Vec::new());
        let (values, range, is_log) = Pixels::sample(solution, field, window, counts, is_log).shown();
        Self { title, labels, bounds, counts, values, range, is_log, cells }
    }
}

/// Lists run from the top row down, and have NaN where there is no value.
struct Pixels {
    counts: [usize; 2],
    is_log: bool,
    centres: Vec<f64>,
    /// The sample of the largest size from any thin cell in the pixel.
    peaks: Vec<f64>,
    /// The least and the greatest sample of all.
    range: [f64; 2],
}

enum Sample {
    Centre(usize, f64),
    Peak(usize, f64),
    /// At a corner of a cell that is not thin.
    Extreme(f64),
}

impl Pixels {
    fn sample(solution: &Solution, field: Field, window: &Window, counts: [usize; 2], is_log: bool) -> Self {
        // Few samples are held at once, unless a few cells have them all.
        const BATCHES: usize = 16;
        let count = solution.mesh().cell_count();
        let samples = (0..BATCHES).flat_map(|batch| {
            let [first, end] = [batch, batch + 1].map(|batch| batch * count / BATCHES);
            parallel::concat(end - first, &|cells| {
                cells.flat_map(|cell| sample_cell(solution, field, window, counts, first + cell)).collect()
            })
        });
        let unknown = vec![f64::NAN; counts[0] * counts[1]];
        let mut pixels =
            Self { counts, is_log, centres: unknown.clone(), peaks: unknown, range: [f64::NAN; 2] };
        for sample in samples {
            let (Sample::Centre(_, value) | Sample::Peak(_, value) | Sample::Extreme(value)) = sample;
            let value = if is_log { value.abs() } else { value };
            pixels.range = [pixels.range[0].min(value), pixels.range[1].max(value)];
            match sample {
                Sample::Centre(pixel, _) => pixels.centres[pixel] = value,
                Sample::Peak(pixel, _) if pixels.peaks[pixel].abs().max(0.0) <= value.abs() => {
                    pixels.peaks[pixel] = value
                }
                _ => {}
            }
        }
        pixels
    }

    /// The values to draw, the ends of the colour bar, and whether it can be logarithmic.
    fn shown(&self) -> (Vec<f64>, [f64; 2], bool) {
        // On a logarithmic bar the field's zeros would take up most colours, so its lowest hundredth shares one.
        let mut positive: Vec<f64> =
            self.centres.iter().copied().filter(|&value| self.is_log && value > 0.0).collect();
        positive.sort_unstable_by(f64::total_cmp);
        let (is_log, floor) =
            (!positive.is_empty(), *positive.get(positive.len() / 100).unwrap_or(&self.range[0]));
        let place = |value: f64| if is_log { value.max(floor).log10() } else { value };
        let span = place(self.range[1]) - place(floor);

        let ([width, height], mut shown) = (self.counts, self.centres.clone());
        for (pixel, &peak) in self.peaks.iter().enumerate().filter(|(_, peak)| !peak.is_nan()) {
            let near = |place: usize, count: usize| place.saturating_sub(REACH)..count.min(place + REACH + 1);
            for row in near(pixel / width, height) {
                for other in near(pixel % width, width).map(|column| row * width + column) {
                    let centre = self.centres[other];
                    if peak.abs() > (STANDS_OUT.0 * centre.abs()).max(shown[other].abs())
                        && !centre.is_nan()
                        && (place(peak) - place(centre)).abs() > STANDS_OUT.1 * span
                    {
                        shown[other] = peak;
                    }
                }
            }
        }
        shown.iter_mut().filter(|value| **value < floor).for_each(|value| *value = floor);
        (shown, [floor, self.range[1]], is_log)
    }
}

fn sample_cell(
    solution: &Solution,
    field: Field,
    window: &Window,
    counts: [usize; 2],
    cell: usize,
) -> Vec<Sample> {
    let Some(corners) = window.section(solution.mesh(), cell) else { return Vec::new() };
    let simplex = solution.mesh().simplex(cell);
    let fields = match field {
        Field::ULifted => solution.on_cell(cell),
        _ => solution.fields.unlifted(&solution.spaces, solution.report().eps, cell),
    };
    let value = |lambda: &[f64]| field.of(&fields.at(lambda));
    let in_pixels = |corner: &Corner| {
        let fractions = window.fractions(&corner.point);
        [0, 1].map(|axis| fractions[axis] * counts[axis] as f64)
    };
    let place = |position: [f64; 2]| [0, 1].map(|axis| (position[axis] as usize).min(counts[axis] - 1));
    let pixel = |[column, row]: [usize; 2]| (counts[1] - 1 - row) * counts[0] + column;
    let mut samples = Vec::new();

    let places = || corners.iter().map(|corner| place(in_pixels(corner)));
    let covered = |axis: usize| {
        places().map(|place| place[axis]).min().unwrap_or(0)
            ..=places().map(|place| place[axis]).max().unwrap_or(0)
    };
    let [low, high] = window.bounds;
    for place in covered(0).flat_map(|column| covered(1).map(move |row| [column, row])) {
        let mut point = low;
        for (side, axis) in window.axes.into_iter().enumerate() {
            point[axis] += (place[side] as f64 + 0.5) / counts[side] as f64 * (high[axis] - low[axis]);
        }
        let lambda = simplex.barycentric(point);
        if lambda.iter().all(|&weight| weight > -1e-7) {
            samples.push(Sample::Centre(pixel(place), value(&lambda)));
        }
    }

    let edges = || corners.iter().zip(corners.iter().cycle().skip(1));
    let length = |(from, to): (&Corner, &Corner)| {
        let [from, to] = [from, to].map(in_pixels);
        (to[0] - from[0]).hypot(to[1] - from[1])
    };
    let area = window.area(&corners) * (counts[0] * counts[1]) as f64;
    if area >= edges().map(length).fold(0.0, f64::max) {
        samples.extend(corners.iter().map(|corner| Sample::Extreme(value(&corner.lambda))));
        return samples;
    }
    for edge in edges() {
        let steps = length(edge) as usize + 1;
        let along = (0..steps).map(|step| edge.0.towards(edge.1, step as f64 / steps as f64));
        samples.extend(along.map(|at| Sample::Peak(pixel(place(in_pixels(&at))), value(&at.lambda))));
    }
    samples
}
