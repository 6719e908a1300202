//! Finding the layers that a function has at a cell's faces, edges and vertices, however thin they are.
//!
//! A *ladder* is a line of points that approach such a part, each at a quarter of the distance before. The *bend* of
//! three successive values is their departure from a straight line. For a smooth function it falls sixteenfold from
//! rung to rung, from about the function's spread over the cell. Where it is four times what that leads one to
//! expect, the function varies on the scale of that rung, and the quadrature needs a cut there.

use crate::element::Cut;
use crate::mesh::{Corners, Point, Simplex, Weights};
use crate::problem::{Function, Registers};

const TOP_RUNG: f64 = 0.8;
/// The lowest rung is at least this many roundings of the coordinates away.
const LOWEST_RUNG: f64 = 64.0;
/// A bend is ignored if it weighs less than this share of the function on the cell.
const NEGLIGIBLE: f64 = 1e-6;
/// A layer below the lowest rung is reported if it may hold this share of an integral.
pub const TOO_MUCH_HIDDEN: f64 = 1e-3;
/// Up to this multiple of the [floor](Scales::floor), such a layer is only the faint edge of one elsewhere.
const FAINT: f64 = 1e6;
/// The number of points that are sampled so close together that they differ from a line only by the formula's rounding.
const HUDDLE: usize = 6;
const HUDDLE_STEP: f64 = 1e-7;

/// How a function enters an integral.
#[derive(Clone, Copy)]
pub enum Integrand {
    Itself,
    Square,
}

impl Integrand {
    /// What a unit value on a `share` of the cell adds to the function's mean, or to its root mean square.
    fn weight(self, share: f64) -> f64 {
        match self {
            Self::Itself => share,
            Self::Square => share.sqrt(),
        }
    }
}

/// What the search has found on one cell.
#[derive(Default)]
pub struct FoundLayers {
    pub cuts: Vec<Cut>,
    /// The largest size of a value at the ladders' lower ends, which is infinite at a singularity.
    pub peak: f64,
    /// What a layer that is thinner than the coordinates can resolve may add to the mean; zero if that is little.
    pub hidden: f64,
}

/// Where ladders run: in the whole cell, or inside a layer along some corners.
#[derive(Clone, Copy)]
struct Region {
    corners: Corners,
    /// The step away from those corners into the layer.
    offset: Weights,
    /// Its part of the cell's volume.
    share: f64,
}

/// The search on one cell.
pub struct LayerSearch<'a> {
    pub function: &'a Function,
    pub eps: f64,
    pub integrand: Integrand,
    pub simplex: &'a Simplex,
    /// The scales of each of the function's outputs.
    pub scales: Vec<Scales>,
    pub registers: &'a mut Registers,
}

/// What to measure an output's bends against.
pub struct Scales {
    /// Its size on the cell, as far as that is known.
    pub size: f64,
    /// The distance between its extremes on the usual rule.
    pub spread: f64,
    /// A value that is nothing beside those elsewhere on the mesh.
    pub floor: f64,
}

impl LayerSearch<'_> {
    /// Searches each face, edge and vertex whose corners are all suspects.
    pub fn run(mut self, suspects: Corners) -> FoundLayers {
        let dim = self.simplex.dim;
        let mut regions = vec![Region { corners: Corners::all(dim), offset: Weights::default(), share: 1.0 }];
        let mut found = FoundLayers::default();
        for part in Corners::parts_of(dim).filter(|part| part.is_within(suspects)) {
            // An edge of a face with a layer needs cuts of its own only if that layer varies along the face.
            let around = regions.iter().filter(|region| part.is_within(region.corners));
            let region = *around.min_by_key(|region| region.corners.count()).unwrap_or(&regions[0]);
            regions.extend(self.descend(part, region, &mut found));
        }
        found
    }

    /// Takes the ladder within `region` down to `part`, and returns the layer there if there is one.
    fn descend(&mut self, part: Corners, region: Region, found: &mut FoundLayers) -> Option<Region> {
        let towards = region.corners.without(part);
        let lowest = LOWEST_RUNG * self.simplex.resolution_of(|corner| towards.contains(corner));
        let rungs: Vec<f64> =
            std::iter::successors(Some(TOP_RUNG), |rung| Some(rung / 4.0).filter(|&next| next >= lowest))
                .collect();
        let (foot, top) = (part.uneven_centre(), towards.uneven_centre());
        let remaining = 1.0 - region.offset.iter().sum::<f64>();
        let at = |&t: &f64| {
            let weights: Weights = std::array::from_fn(|corner| {
                remaining * ((1.0 - t) * foot[corner] + t * top[corner]) + region.offset[corner]
            });
            self.simplex.point(&weights)
        };
        let step = HUDDLE_STEP.max(4.0 * self.simplex.resolution());
        let huddle: [f64; HUDDLE] = std::array::from_fn(|index| 0.3 + index as f64 * step);
        let points: Vec<Point> = rungs.iter().chain(&[0.0]).chain(&huddle).map(at).collect();
        let share = |rung: usize| region.share * rungs[rung].powi(towards.count() as i32);
        let weights: Vec<f64> = (0..rungs.len()).map(|rung| self.integrand.weight(share(rung))).collect();

        let mut needs_cut = vec![false; rungs.len()];
        let (mut layer_rung, mut prominence) = (None, 0.0);
        let outputs = self.function.evaluate(&points, self.eps, self.registers).chunks_exact(points.len());
        for (values, Scales { size, spread, floor }) in outputs.zip(&mut self.scales) {
            for value in &values[rungs.len() - 1..=rungs.len()] {
                found.peak = if value.is_nan() { f64::INFINITY } else { found.peak.max(value.abs()) };
            }
            let ladder = Ladder::new(values, *floor);
            let heft = |rung: usize| ladder.bends[rung] * weights[rung + 2];
            *size = (0..ladder.bends.len()).map(heft).fold(*size, f64::max);
            let matters = |&rung: &usize| ladder.bends[rung] * weights[rung] > NEGLIGIBLE * *size;
            // Where there is a layer, its faint upper rungs get cuts too: it may be stronger further along.
            let has_layer = ladder.rough_rungs(spread.max(ladder.first_step)).iter().any(matters);
            for rung in ladder.rough_rungs(0.0).into_iter().filter(|rung| has_layer && matters(rung)) {
                needs_cut[rung..rung + 2].fill(true);
                if heft(rung) / *size > prominence {
                    (layer_rung, prominence) = (Some(rung + 2), heft(rung) / *size);
                }
            }
            let hidden = ladder.last_bend * weights[rungs.len() - 1];
            if hidden > self.integrand.weight(TOO_MUCH_HIDDEN) * *size && ladder.last_bend > FAINT * *floor {
                found.hidden = found.hidden.max(hidden);
            }
        }
        let cut_rungs = (0..rungs.len()).filter(|&rung| needs_cut[rung]);
        found.cuts.extend(cut_rungs.map(|rung| Cut { from: part, towards, distance: rungs[rung] }));
        layer_rung.map(|rung| Region {
            corners: part,
            offset: std::array::from_fn(|corner| {
                region.offset[corner] + remaining * rungs[rung] * top[corner]
            }),
            share: share(rung),
        })
    }
}

/// One output along a ladder. What is lost in rounding or is not finite counts as zero.
struct Ladder {
    /// How far the values bend over each rung and the two below it.
    bends: Vec<f64>,
    /// The change between the first two rungs.
    first_step: f64,
    /// How far the foot lies from the line through the last two rungs.
    last_bend: f64,
}

impl Ladder {
    /// `values` are those on the rungs, at the foot and in the huddle.
    fn new(values: &[f64], floor: f64) -> Self {
        let (on_rungs, rest) = values.split_at(values.len() - HUDDLE - 1);
        let noise = rest[1..].windows(3).map(|v| (v[0] - 2.0 * v[1] + v[2]).abs()).fold(0.0, f64::max);
        let clear = |x: f64| if x.is_finite() && x.abs() > floor + 100.0 * noise { x.abs() } else { 0.0 };
        let (first_step, last_bend) = match (on_rungs, rest[0]) {
            (&[.., lowest], foot) if !foot.is_finite() => (0.0, lowest),
            (&[first, second, .., above, lowest], foot) => {
                (first - second, foot - (4.0 * lowest - above) / 3.0)
            }
            // The whole cell is only some thousand roundings wide.
            _ => (0.0, 0.0),
        };
        Self {
            bends: on_rungs.windows(3).map(|v| clear(v[0] - 5.0 * v[1] + 4.0 * v[2])).collect(),
            first_step: clear(first_step),
            last_bend: clear(last_bend),
        }
    }

    fn rough_rungs(&self, spread: f64) -> Vec<usize> {
        // Earlier rungs count too, since a smooth function's bend can be near zero on any one.
        let (mut expected, mut rough) = (spread, Vec::new());
        for (rung, &bend) in self.bends.iter().enumerate() {
            if rung > 0 && bend > 4.0 * expected {
                rough.push(rung);
            }
            expected = expected.max(bend) / 16.0;
        }
        rough
    }
}
