//! A solution along a line segment.

use std::path::Path;

use super::field::Field;
use super::label::Label;
use super::notation;
use super::ownership::{Kind, Target};
use super::plot::{Chart, Scale, Series, Style, Variable};

use super::table::{Cell, Table};
use crate::element::Law;
use crate::error::Result;
use crate::mesh::{Axes, Piece, Point, Segment, padded};
use crate::method::PointValues;
use crate::problem::Problem;
use crate::solver::{Report, Solution};
use crate::sort;

/// The version of the CSV file.
const FORMAT: usize = 1;
/// The fewest samples on the whole segment.
const SAMPLES: f64 = 400.0;

/// The fields along a segment, sampled in every cell that it crosses, however thin. Draw it with
/// [`FieldPlot::save_profile`](crate::FieldPlot::save_profile).
///
/// Each cell's samples include both its ends, so a distance appears twice where the fields jump.
#[derive(Clone, Debug)]
pub struct Profile {
    samples: Vec<Sample>,
    /// Whether the exact solution is only the limit as ε → 0.
    is_limit: bool,
    ends: [Vec<f64>; 2],
    axes: Axes,
    pub(super) report: Report,
}

#[derive(Clone, Debug)]
struct Sample {
    distance: f64,
    follows_gap: bool,
    /// The point, moved into its cell by more than rounding.
    inside: Point,
    discrete: PointValues,
    exact: Option<PointValues>,
}

impl Profile {
    /// Samples a solution from one point to another. Parts outside the mesh are left out.
    ///
    /// # Errors
    /// If a point has the wrong dimension, the two are the same, or the segment misses the mesh.
    pub fn new(solution: &Solution, from: &[f64], to: &[f64]) -> Result<Self> {
        let (mesh, report) = (solution.mesh(), solution.report());
        let segment = Segment::new(mesh.dim(), from, to)?;
        let (pieces, mut samples) = (segment.pieces(mesh)?, Vec::new());
        // Each stretch runs through the mesh without a gap.
        let stretches = pieces.chunk_by(|_, next| !next.follows_gap);
        let with_ends = stretches.flat_map(|stretch| {
            let ends = [stretch[0].span[0], stretch[stretch.len() - 1].span[1]];
            stretch.iter().map(move |piece| (piece, ends))
        });
        let centre = 1.0 / (mesh.dim() + 1) as f64;
        for (piece, ends) in with_ends {
            let (simplex, fields) = (mesh.simplex(piece.cell), solution.on_cell(piece.cell));
            let shares = shares(piece, ends, report.element[2], report.eps / segment.length());
            for (index, share) in shares.into_iter().enumerate() {
                let point = segment.at(share);
                let lambda = simplex.barycentric(point);
                samples.push(Sample {
                    distance: share * segment.length(),
                    follows_gap: index == 0 && piece.follows_gap,
                    inside: simplex.point(&lambda.map(|weight| weight + 1e-10 * (centre - weight))),
                    discrete: PointValues { point: point[..mesh.dim()].to_vec(), ..fields.at(&lambda) },
                    exact: None,
                });
            }
        }
        Ok(Self {
            samples,
            is_limit: false,
            ends: [from.to_vec(), to.to_vec()],
            axes: mesh.axes(),
            report: report.clone(),
        })
    }

    /// Sets the exact solution of the problem that was solved beside it, if there is one.
    ///
    /// # Errors
    /// If the problem is not for this dimension or this ε.
    pub fn beside(mut self, problem: &Problem) -> Result<Self> {
        let Report { dim, eps, ref model, .. } = self.report;
        let data = problem.data(self.axes, eps, model.factors())?;
        let Some((exact, factors)) = data.exact.as_ref().zip(model.factors()) else { return Ok(self) };
        let can_switch = exact.can_switch();
        let point_of =
            |sample: &Sample| if can_switch { sample.inside } else { padded(&sample.discrete.point) };
        let points: Vec<Point> = self.samples.iter().map(point_of).collect();
        // A closure has no third derivatives, and so no flux.
        let bending =
            if exact.laplacian_gradient.is_some() { eps * eps * factors.rigidity } else { f64::NAN };
        let (law, tension) = (Law { rigidity: factors.rigidity, poisson: model.poisson }, factors.tension);
        for (sample, u) in self.samples.iter_mut().zip(exact.at(&points, dim, eps)) {
            let tensor = |factor: f64| {
                law.moment(&u.hessian, dim)[..dim]
                    .iter()
                    .map(|row| row[..dim].iter().map(|entry| factor * entry).collect())
                    .collect()
            };
            sample.exact = Some(PointValues {
                point: sample.discrete.point.clone(),
                u: u.value,
                u_lifted: Some(u.value),
                gradient: u.gradient[..dim].to_vec(),
                sigma: tensor(eps * eps),
                sym_sigma: tensor(eps * eps),
                hessian: tensor(1.0),
                flux: (0..dim)
                    .map(|axis| bending * u.laplacian_gradient[axis] - tension * u.gradient[axis])
                    .collect(),
            });
        }
        Ok(Self { is_limit: data.is_limit, ..self })
    }

    /// Each sample's distance from the start, with its fields, and those of the exact solution if it was set beside.
    pub fn samples(&self) -> impl Iterator<Item = (f64, &PointValues, Option<&PointValues>)> {
        self.samples.iter().map(|sample| (sample.distance, &sample.discrete, sample.exact.as_ref()))
    }

    /// Writes a row for each sample. `docs/formats.md` lists the columns.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> Result<()> {
        let row = |sample: &Sample| {
            let mut row = vec![("distance".to_owned(), sample.distance)];
            row.extend(
                self.axes.iter().zip(&sample.discrete.point).map(|(axis, x)| ((*axis).to_owned(), *x)),
            );
            row.extend(columns(&sample.discrete, self.axes));
            row.extend(
                sample
                    .exact
                    .iter()
                    .flat_map(|exact| columns(exact, self.axes))
                    .map(|(name, value)| (format!("exact_{name}"), value)),
            );
            let cells =
                row.into_iter().map(|(name, value)| (name, Cell::exact(value.is_finite().then_some(value))));
            let marks = [("follows_gap", Cell::text(sample.follows_gap)), ("format", Cell::count(FORMAT))];
            let lifted = ("u_lifted", Cell::exact(sample.discrete.u_lifted));
            cells
                .chain(marks.into_iter().chain([lifted]).map(|(name, cell)| (name.to_owned(), cell)))
                .collect()
        };
        Table::of_named_cells(self.samples.iter().map(row))
            .write_csv(&Target::new(path.as_ref(), Kind::Profile))
    }

    /// Where it runs.
    pub(super) fn course(&self) -> Label {
        let [from, to] = self.ends.each_ref().map(|end| Label::math(notation::point(end)));
        Label::words("from ") + from + " to " + to
    }

    /// On a logarithmic scale, the field's size is drawn.
    pub(super) fn chart(
        &self,
        field: Field,
        title: Label,
        [distance_scale, scale]: [Scale; 2],
    ) -> Option<Chart> {
        let curve = |label: &str, style: Style, values: fn(&Sample) -> Option<&PointValues>| {
            let mut points = Vec::new();
            for sample in &self.samples {
                let value = values(sample).map_or(f64::NAN, |values| field.of(values));
                points.extend(sample.follows_gap.then_some([f64::NAN; 2]));
                points.push([sample.distance, if scale == Scale::Log { value.abs() } else { value }]);
            }
            Series { label: Label::words(label), points, style, ..Series::default() }
        };
        let mut series = vec![curve("", Style::Solid, |sample| Some(&sample.discrete))];
        if self.samples[0].exact.is_some() {
            series[0].label = Label::words("computed");
            let label = if self.is_limit { "Poisson limit" } else { "exact" };
            series.push(curve(label, Style::Reference, |sample| sample.exact.as_ref()));
        }
        let distance = Label::words("distance from ") + Label::math(notation::point(&self.ends[0]));
        Chart::new(
            title,
            [
                Variable::new(distance, distance_scale),
                Variable::new(field.symbol(scale == Scale::Log), scale),
            ],
            series,
        )
    }
}

/// Where to sample a piece, as shares of the segment. The exact solution may have a layer of the given width at
/// either of the `ends` of the piece's stretch, so the steps shrink towards those.
fn shares(piece: &Piece, ends: [f64; 2], degree: usize, layer: f64) -> Vec<f64> {
    const GROWTH: f64 = 1.25;
    let [start, end] = piece.span;
    let steps = ((end - start) * SAMPLES).ceil().max(2.0 * degree as f64 + 2.0);
    let step = (end - start) / steps;
    let mut shares: Vec<f64> =
        (0..steps as usize).map(|index| start + index as f64 * step).chain([end]).collect();
    let first = (layer > 0.0).then_some((layer / 30.0).max(f64::EPSILON));
    let offsets = std::iter::successors(first, |offset| Some(GROWTH * offset));
    for offset in offsets.take_while(|offset| (GROWTH - 1.0) * offset < step) {
        shares.extend(
            [ends[0] + offset, ends[1] - offset].into_iter().filter(|share| start < *share && *share < end),
        );
    }
    shares.sort_by_cached_key(|&share| sort::rising(share));
    shares.dedup();
    shares
}

/// Each field but u* as it is drawn, and then the components of the gradient and of the Hessian.
fn columns(values: &PointValues, axes: Axes) -> Vec<(String, f64)> {
    let fields = Field::named().filter(|(_, field)| *field != Field::ULifted);
    let mut columns: Vec<_> = fields.map(|(name, field)| (name, field.of(values))).collect();
    columns
        .extend(axes.iter().zip(&values.gradient).map(|(axis, entry)| (format!("gradient_{axis}"), *entry)));
    for (first, row) in axes.iter().zip(&values.hessian) {
        columns
            .extend(axes.iter().zip(row).map(|(second, entry)| (format!("hessian_{first}{second}"), *entry)));
    }
    columns
}
