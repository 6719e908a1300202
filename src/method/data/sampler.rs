//! A load or an exact solution at the quadrature points of each cell, with graded rules where it has layers.

use std::ops::Range;

use super::layer_search::{FoundLayers, Integrand, LayerSearch, Scales};
use crate::element::Quadrature;
use crate::error::Result;
use crate::mesh::{Corners, MAX_DIM, Point, Simplex};
use crate::method::space::Spaces;
use crate::problem::{Function, Registers, ensure_finite};

/// Beside an output's largest value at any vertex, this share of it is nothing.
const FLOOR: f64 = 1e-12;
/// How many points a function that wants batches gets at once.
const BATCH_POINTS: usize = 1 << 14;

pub struct Sampler<'a> {
    pub spaces: &'a Spaces,
    pub function: &'a Function,
    pub eps: f64,
    /// What messages call the function.
    name: &'static str,
    integrand: Integrand,
    /// The rule for cells without layers.
    pub usual_rule: Quadrature,
    /// The first output at every vertex, then the second, and so on.
    at_vertices: Vec<f64>,
    floors: Vec<f64>,
    is_boundary: Vec<bool>,
}

/// Memory that one thread reuses from cell to cell.
#[derive(Default)]
pub struct Workspace {
    points: Vec<Point>,
    registers: Registers,
    /// The cells of the last batch, with the outputs on their usual rules.
    batch: (Range<usize>, Vec<f64>),
    of_cell: Vec<f64>,
}

impl<'a> Sampler<'a> {
    pub fn of_load(spaces: &'a Spaces, load: &'a Function, eps: f64) -> Self {
        Self::new(spaces, load, eps, "the load", Integrand::Itself)
    }

    pub fn of_solution(spaces: &'a Spaces, exact: &'a Function, eps: f64) -> Self {
        Self::new(spaces, exact, eps, "the exact solution or a derivative of it", Integrand::Square)
    }

    fn new(
        spaces: &'a Spaces,
        function: &'a Function,
        eps: f64,
        name: &'static str,
        integrand: Integrand,
    ) -> Self {
        let mesh = &spaces.mesh;
        let vertices: Vec<Point> = (0..mesh.vertex_count()).map(|vertex| mesh.point(vertex)).collect();
        let at_vertices = function.evaluate(&vertices, eps, &mut Registers::default()).to_vec();
        let floor = |values: &[f64]| {
            FLOOR * values.iter().filter(|v| v.is_finite()).fold(0.0, |most, v| v.abs().max(most))
        };
        let floors = at_vertices.chunks_exact(vertices.len()).map(floor).collect();
        let (usual_rule, is_boundary) =
            (Quadrature::new(mesh.dim(), spaces.data_degree()), mesh.is_boundary_vertex());
        Self { spaces, function, eps, name, integrand, usual_rule, at_vertices, floors, is_boundary }
    }

    /// The first output at each of the rule's points in a cell, then the second, and so on. All must be finite.
    pub fn evaluate<'w>(
        &self,
        rule: &Quadrature,
        simplex: &Simplex,
        workspace: &'w mut Workspace,
    ) -> Result<&'w [f64]> {
        let Workspace { points, registers, .. } = workspace;
        rule.map_to(simplex, points);
        let values = self.function.evaluate(points, self.eps, registers);
        ensure_finite(self.name, values, points, simplex.dim)?;
        Ok(values)
    }

    /// As [`evaluate`](Self::evaluate) on the usual rule, for a pass that takes the cells in order.
    pub fn usual_values<'w>(
        &self,
        cell: usize,
        simplex: &Simplex,
        workspace: &'w mut Workspace,
    ) -> Result<&'w [f64]> {
        if !self.function.wants_batches() {
            return self.evaluate(&self.usual_rule, simplex, workspace);
        }
        let (Workspace { points, registers, batch: (cells, outputs), of_cell }, rule) =
            (workspace, &self.usual_rule);
        let (mesh, count) = (&self.spaces.mesh, rule.weights.len());
        if !cells.contains(&cell) {
            *cells = cell..mesh.cell_count().min(cell + BATCH_POINTS.div_ceil(count));
            let mut all = Vec::with_capacity(cells.len() * count);
            for other in cells.clone() {
                rule.map_to(&mesh.simplex(other), points);
                all.extend(&*points);
            }
            self.function.evaluate(&all, self.eps, registers).clone_into(outputs);
        }
        of_cell.clear();
        for output in outputs.chunks_exact(cells.len() * count) {
            of_cell.extend(&output[(cell - cells.start) * count..][..count]);
        }
        if of_cell.iter().any(|value| !value.is_finite()) {
            rule.map_to(simplex, points);
            ensure_finite(self.name, of_cell, points, simplex.dim)?;
        }
        Ok(of_cell)
    }

    /// The layers in a cell, given the `values` on the usual rule. They are sought at the boundary, and at any
    /// vertex whose value lies far outside the range of those, as where a Shishkin mesh turns coarse.
    pub fn find_layers(
        &self,
        cell: usize,
        simplex: &Simplex,
        values: &[f64],
        registers: &mut Registers,
    ) -> FoundLayers {
        let (mesh, count) = (&self.spaces.mesh, self.usual_rule.weights.len());
        let (mut is_suspect, mut peak) = ([false; MAX_DIM + 1], 0.0_f64);
        let at_vertices = self.at_vertices.chunks_exact(mesh.vertex_count());
        for ((inside, at_vertices), floor) in values.chunks_exact(count).zip(at_vertices).zip(&self.floors) {
            let (low, high) = extremes(inside);
            let margin = high - low + floor;
            peak = peak.max(high).max(-low);
            for (is_suspect, vertex) in is_suspect.iter_mut().zip(mesh.cell_vertices(cell)) {
                let is_expected = (low - margin..=high + margin).contains(&at_vertices[vertex]);
                *is_suspect |= self.is_boundary[vertex] || !is_expected;
            }
        }
        if !is_suspect.contains(&true) {
            return FoundLayers { peak, ..FoundLayers::default() };
        }
        let scales_of = |(inside, &floor): (&[f64], &f64)| {
            let (low, high) = extremes(inside);
            Scales { size: self.usual_rule.mean_size(inside), spread: high - low, floor }
        };
        let scales = values.chunks_exact(count).zip(&self.floors).map(scales_of).collect();
        let &Self { function, eps, integrand, .. } = self;
        let search = LayerSearch { function, eps, integrand, simplex, scales, registers };
        let found = search.run(Corners::such_that(simplex.dim, |corner| is_suspect[corner]));
        FoundLayers { peak: found.peak.max(peak), ..found }
    }

    /// The rule that follows the layers, if there are any.
    pub fn graded_rule(&self, layers: &FoundLayers) -> Option<Quadrature> {
        (!layers.cuts.is_empty())
            .then(|| Quadrature::graded(self.spaces.mesh.dim(), self.order(), &layers.cuts))
    }

    /// A rule to check the usual or the graded one against.
    pub fn finer_rule(&self, layers: &FoundLayers) -> Quadrature {
        Quadrature::graded_and_halved(self.spaces.mesh.dim(), self.order(), &layers.cuts)
    }

    fn order(&self) -> usize {
        self.spaces.data_degree() / 2
    }

    pub fn touches_boundary(&self, cell: usize) -> bool {
        self.spaces.mesh.cell_vertices(cell).any(|vertex| self.is_boundary[vertex])
    }

    /// Words for a cell with a [hidden](FoundLayers::hidden) layer.
    pub fn describe_too_sharp(&self, cell: usize) -> String {
        format!(
            "{} has a layer or a singularity that is too sharp to integrate in double precision, in {}",
            self.name,
            self.spaces.mesh.describe_cell(cell)
        )
    }
}

/// The least and the greatest of some finite values.
fn extremes(values: &[f64]) -> (f64, f64) {
    let (mut low, mut high) = (values[0], values[0]);
    for &value in values {
        (low, high) = (if value < low { value } else { low }, if value > high { value } else { high });
    }
    (low, high)
}
