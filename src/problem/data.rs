//! A problem that is ready to be evaluated, and the checks on its values.

use super::function::Function;
use super::program::Registers;
use crate::error::{Result, ensure};
use crate::mesh::{Corners, Mesh, Point, describe_point};

/// A problem in a given dimension.
pub struct Data {
    pub load: Function,
    /// Gives u, its gradient, and its Hessian by rows.
    pub exact: Option<Function>,
    /// Whether `exact` is meant to have no normal derivative on the boundary.
    pub(super) is_clamped: bool,
}

/// Fails, naming `what` and the point, unless all `values` are finite. They cycle through `points`.
pub fn ensure_finite(what: &str, values: &[f64], points: &[Point], dim: usize) -> Result<()> {
    for (value, point) in values.iter().zip(points.iter().cycle()) {
        ensure!(
            value.is_finite(),
            Invalid,
            "{what} is not finite at {}: it is {value}",
            describe_point(point, dim)
        );
    }
    Ok(())
}

impl Data {
    /// What is odd about the data on this mesh, without preventing a solve.
    pub fn warnings(&self, mesh: &Mesh, eps: f64) -> impl Iterator<Item = String> {
        self.singularity_warning(mesh, eps).into_iter().chain(self.boundary_warning(mesh, eps))
    }

    /// A warning if the load is not finite at a vertex. Quadrature points lie inside cells, and miss that.
    fn singularity_warning(&self, mesh: &Mesh, eps: f64) -> Option<String> {
        let vertices: Vec<Point> = (0..mesh.vertex_count()).map(|vertex| mesh.point(vertex)).collect();
        let mut registers = Registers::default();
        let fault = ensure_finite(
            "the load",
            self.load.evaluate(&vertices, eps, &mut registers),
            &vertices,
            mesh.dim(),
        )
        .err()?;
        Some(format!("{fault}; the result means something only if it is integrable there"))
    }

    /// A warning if the exact solution breaks the boundary conditions, so that errors cannot converge.
    pub(super) fn boundary_warning(&self, mesh: &Mesh, eps: f64) -> Option<String> {
        const TOLERANCE: f64 = 1e-6;
        let (exact, dim) = (self.exact.as_ref()?, mesh.dim());
        let sample = |cell: usize, face: Option<usize>| {
            mesh.simplex(cell).point(&Corners::such_that(dim, |corner| Some(corner) != face).uneven_centre())
        };
        let cells = (0..mesh.cell_count()).step_by(mesh.cell_count().div_ceil(4001));
        let inside: Vec<Point> = cells.map(|cell| sample(cell, None)).collect();
        let sides = mesh.boundary_faces().map(|face| mesh.first_side(face));
        let boundary: Vec<Point> = sides.map(|side| sample(side.cell, Some(side.local))).collect();

        // The largest size of the given outputs, and where it is.
        let largest = |points: &[Point], outputs: &std::ops::Range<usize>| {
            let mut registers = Registers::default();
            let values = &exact.evaluate(points, eps, &mut registers)[outputs.start * points.len()..];
            let sizes =
                values[..outputs.len() * points.len()].iter().map(|v| v.abs()).zip(points.iter().cycle());
            sizes.fold(
                (0.0, Point::default()),
                |best, (size, point)| if size > best.0 { (size, *point) } else { best },
            )
        };
        let conditions = [("u", 0..1), ("the gradient of u", 1..1 + dim)];
        let checked = if self.is_clamped && eps > 0.0 { 2 } else { 1 };
        conditions[..checked].iter().find_map(|(name, outputs)| {
            let (size, point) = largest(&boundary, outputs);
            (size > TOLERANCE * largest(&inside, outputs).0).then(|| {
                format!(
                    "the exact solution breaks the clamped conditions: {name} has size {size:.2e} at {} on the \
                     boundary, so the errors will not converge",
                    describe_point(&point, dim)
                )
            })
        })
    }
}
