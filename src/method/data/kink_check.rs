//! Whether an exact solution is smooth enough for its load to be a function.
//!
//! The load is derived piece by piece. Where u or a derivative jumps, or is singular enough at a point, the true load
//! has a point mass as well, and u is not the solution for the derived one.

use crate::error::{Error, Result};
use crate::mesh::{Point, describe_point, difference, norm, padded};
use crate::method::space::Spaces;
use crate::parallel;
use crate::problem::{CellSearch, Data, Derivatives, Jet, Program, Registers, sample_cells};

/// How many of the cells on each possible kink are examined.
const MOST_CELLS: usize = 128;
/// A jump counts from this share of the solution's size on, and a singularity from the second.
const SIGNIFICANT: [f64; 2] = [1e-6, 1e-5];
/// A jump is the same across these two distances, as shares of the domain.
const JUMP_STEPS: [f64; 2] = [1e-11, 1e-13];
/// The flux out of a singularity does not fall from one of these radii to the next.
const RADII: [f64; 3] = [1e-2, 1e-4, 1e-6];
/// A point with a barycentric coordinate below this lies on that face.
const ON_FACE: f64 = 1e-3;
/// A direction that is unlikely to lie along a kink.
const ACROSS: Point = [0.79, 0.47, 0.31, 0.23];
const NAMES: [&str; 4] = ["u", "the gradient of u", "the Hessian of u", "the gradient of the Laplacian of u"];

/// Refuses an exact solution whose load would have a point mass inside the domain.
pub fn check_kinks(spaces: &Spaces, data: &Data, eps: f64) -> Result<()> {
    let Some(exact) = data.exact.as_ref().filter(|_| !data.kinks.is_empty()) else { return Ok(()) };
    let check = Check::new(spaces, exact, eps);
    let is_loaded = |point: Point| {
        let distance = |at: &[f64]| norm(difference(point, padded(at)));
        data.point_loads.iter().any(|load| distance(&load.point) < RADII[2] * spaces.quality.diameter)
    };
    for kink in &data.kinks {
        let fault = check.zeros(kink).into_iter().find_map(|point| {
            let singularity = || check.singularity(point).filter(|_| !is_loaded(point));
            Some((check.jump(kink, point).or_else(singularity)?, point))
        });
        if let Some((what, point)) = fault {
            return Err(Error::Invalid(format!(
                "the exact solution is not smooth enough: {what} at {}, so its load would have a point mass there. \
                 Give a smoother u, or the load itself with --load and --point-load",
                describe_point(&point, spaces.mesh.dim())
            )));
        }
    }
    Ok(())
}

struct Check<'a> {
    spaces: &'a Spaces,
    exact: &'a Jet,
    eps: f64,
    /// The largest [size](Self::sizes) of u or of a derivative in the domain.
    scale: f64,
    is_boundary: Vec<bool>,
}

impl<'a> Check<'a> {
    fn new(spaces @ Spaces { mesh, .. }: &'a Spaces, exact: &'a Jet, eps: f64) -> Self {
        let check = Self { spaces, exact, eps, scale: 0.0, is_boundary: mesh.is_boundary_vertex() };
        let samples = exact.at(&sample_cells(mesh).1, mesh.dim(), eps);
        // The derivatives may be huge beside a singularity, or in a layer.
        let sizes = samples.iter().flat_map(|u| check.sizes(u).take(2));
        Self { scale: sizes.filter(|size| size.is_finite()).fold(0.0, f64::max), ..check }
    }

    /// The sizes of u and of the derivatives that must not jump, each in the units of u.
    fn sizes(&self, u: &Derivatives) -> impl Iterator<Item = f64> + use<'_> {
        let sizes = [u.value.abs(), norm(u.gradient), u.hessian_norm(), norm(u.laplacian_gradient)];
        let scaled =
            sizes.into_iter().zip(0..).map(|(size, order)| size * self.spaces.quality.diameter.powi(order));
        scaled.take(if self.eps > 0.0 { 4 } else { 2 })
    }

    /// Points inside the domain at which a formula vanishes.
    fn zeros(&self, program: &Program) -> Vec<Point> {
        let (mesh, eps) = (&self.spaces.mesh, self.eps);
        if !program.range(mesh.bounds(), eps).contains(0.0) {
            return Vec::new();
        }
        let may_vanish = |&cell: &usize| {
            mesh.owns_cell(cell) && program.range(mesh.bounds_of(mesh.cell_vertices(cell)), eps).contains(0.0)
        };
        let cells = parallel::filter_map(mesh.cell_count(), |cell| Some(cell).filter(may_vanish));
        let zero = |&cell: &usize| {
            CellSearch { program, eps, simplex: mesh.simplex(cell) }
                .zero()
                .filter(|&at| self.is_inside(cell, at))
        };
        let step = cells.len().div_ceil(MOST_CELLS).max(1);
        parallel::filter_map(cells.len().div_ceil(step), |at| zero(&cells[at * step]))
    }

    /// Whether a point of a cell is sure to lie off the boundary, where any singularity belongs to the data.
    fn is_inside(&self, cell: usize, point: Point) -> bool {
        let mesh = &self.spaces.mesh;
        let weights = mesh.simplex(cell).barycentric(point);
        let faces = mesh.cell_faces(cell).zip(weights).filter(|&(_, weight)| weight < ON_FACE);
        match Vec::from_iter(faces)[..] {
            [] => true,
            [(face, _)] => face < mesh.interior_face_count(),
            _ => mesh
                .cell_vertices(cell)
                .zip(weights)
                .any(|(at, weight)| weight >= ON_FACE && !self.is_boundary[at]),
        }
    }

    /// The points on either side of one, at a share of the domain from it.
    fn beside(&self, point: Point, share: f64) -> [Point; 2] {
        let step = share * self.spaces.quality.diameter.max(norm(point));
        let dim = self.spaces.mesh.dim();
        [-step, step]
            .map(|step| std::array::from_fn(|axis| point[axis] + f64::from(axis < dim) * step * ACROSS[axis]))
    }

    fn at(&self, points: [Point; 2]) -> Vec<Derivatives> {
        self.exact.at(&points, self.spaces.mesh.dim(), self.eps)
    }

    /// Says what jumps across the surface on which `kink` changes its sign.
    fn jump(&self, kink: &Program, point: Point) -> Option<String> {
        let sides =
            kink.evaluate(&self.beside(point, JUMP_STEPS[0]), self.eps, &mut Registers::default()).to_vec();
        if (sides[0] > 0.0) == (sides[1] > 0.0) {
            return None;
        }
        let [wide, narrow] = JUMP_STEPS.map(|step| {
            let sides = self.at(self.beside(point, step));
            self.sizes(&sides[1].minus(&sides[0]))
        });
        let is_jump = |(wide, narrow): (f64, f64)| {
            narrow > SIGNIFICANT[0] * self.scale && (wide - narrow).abs() < 0.3 * narrow
        };
        wide.zip(narrow).position(is_jump).map(|order| format!("{} jumps", NAMES[order]))
    }

    /// Says what grows as 1/r or faster towards the point.
    fn singularity(&self, point: Point) -> Option<String> {
        let [outer, middle, inner] = RADII.map(|radius| {
            let sides = self.at(self.beside(point, radius));
            Vec::from_iter(self.sizes(&sides[0]).zip(self.sizes(&sides[1])).map(|(a, b)| radius * a.max(b)))
        });
        let is_singular = |&order: &usize| {
            let is_significant =
                [&outer, &middle, &inner].iter().all(|it| it[order] > SIGNIFICANT[1] * self.scale);
            is_significant && inner[order] > 0.9 * middle[order]
        };
        (0..inner.len()).find(is_singular).map(|order| format!("{} grows as 1/r or faster", NAMES[order]))
    }
}
