//! A problem that is ready to be evaluated, and the checks on its values.

use super::function::Function;
use super::point_load::PointLoad;
use super::program::{Program, Registers};
use super::ties::OnFaces;
use crate::error::{Result, ensure};
use crate::mesh::{Corners, MAX_DIM, Mesh, Point, describe_point, difference, norm};

/// A problem in a given dimension.
pub struct Data {
    pub load: Function,
    pub point_loads: Vec<PointLoad>,
    pub exact: Option<Jet>,
    /// Whether `exact` is only the solution's limit as ε → 0.
    pub is_limit: bool,
    /// The g for which u − g meets the boundary conditions.
    pub boundary: Option<Jet>,
    /// The problem's name, if it is a built-in one.
    pub built_in: Option<String>,
    /// Where one of these formulas vanishes, the exact solution's formula [may not be smooth](super::kinks).
    pub kinks: Vec<Program>,
}

/// A function with the derivatives that errors and boundary conditions need.
#[derive(Clone)]
pub struct Jet {
    /// Gives the value, the gradient, and the Hessian by rows.
    pub derivatives: Function,
    /// A closure has none.
    pub laplacian_gradient: Option<Function>,
}

/// A [`Jet`] at one point.
#[derive(Clone, Copy, Default)]
pub struct Derivatives {
    pub value: f64,
    pub gradient: Point,
    pub hessian: [Point; MAX_DIM],
    /// Zero if it is not known.
    pub laplacian_gradient: Point,
}

impl Jet {
    /// Whether it is a formula with a [switch](super::ties), which may lie on a face.
    pub fn can_switch(&self) -> bool {
        matches!(&self.derivatives, Function::Formula(program) if OnFaces::are_needed_for(program))
    }

    /// The function on each face of the boundary, with its [ties](super::ties) decided.
    pub fn on_boundary<'a>(
        &'a self,
        mesh: &Mesh,
        eps: f64,
    ) -> impl Fn(usize, &[Point]) -> Vec<Derivatives> + use<'a> {
        let (dim, first) = (mesh.dim(), mesh.interior_face_count());
        let [low, third] =
            [Some(&self.derivatives), self.laplacian_gradient.as_ref()].map(|function| match function {
                Some(Function::Formula(program)) => Some(OnFaces::new(program, mesh, eps)),
                _ => None,
            });
        move |face, points| {
            let Some((low, third)) = low.as_ref().zip(third.as_ref()) else {
                return self.at(points, dim, eps);
            };
            let (mut registers, mut more_registers) = Default::default();
            let third = third.of(face - first).evaluate(points, eps, &mut more_registers);
            Derivatives::at_each(dim, low.of(face - first).evaluate(points, eps, &mut registers), Some(third))
        }
    }

    pub fn at(&self, points: &[Point], dim: usize, eps: f64) -> Vec<Derivatives> {
        let (mut registers, mut more_registers) = Default::default();
        let low = self.derivatives.evaluate(points, eps, &mut registers);
        let third =
            self.laplacian_gradient.as_ref().map(|third| third.evaluate(points, eps, &mut more_registers));
        Derivatives::at_each(dim, low, third)
    }
}

impl Derivatives {
    /// From the outputs of a [`Jet`]'s two functions.
    fn at_each(dim: usize, low: &[f64], third: Option<&[f64]>) -> Vec<Self> {
        let count = low.len() / (1 + dim + dim * dim);
        let at = |place: usize| {
            let vector =
                |outputs: &[f64], first: usize| -> Point {
                    std::array::from_fn(|axis| {
                        if axis < dim { outputs[(first + axis) * count + place] } else { 0.0 }
                    })
                };
            let row =
                |row: usize| if row < dim { vector(low, 1 + dim * (1 + row)) } else { Point::default() };
            Self {
                value: low[place],
                gradient: vector(low, 1),
                hessian: std::array::from_fn(row),
                laplacian_gradient: third.map(|third| vector(third, 0)).unwrap_or_default(),
            }
        };
        (0..count).map(at).collect()
    }

    pub fn minus(&self, other: &Self) -> Self {
        Self {
            value: self.value - other.value,
            gradient: difference(self.gradient, other.gradient),
            hessian: std::array::from_fn(|row| difference(self.hessian[row], other.hessian[row])),
            laplacian_gradient: difference(self.laplacian_gradient, other.laplacian_gradient),
        }
    }

    pub fn hessian_norm(&self) -> f64 {
        norm(self.hessian.map(norm))
    }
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

/// Some thousands of cells from all over the mesh, and a point in each.
pub fn sample_cells(mesh: &Mesh) -> (Vec<usize>, Vec<Point>) {
    let cells = (0..mesh.cell_count()).step_by(mesh.cell_count().div_ceil(4001));
    cells.map(|cell| (cell, mesh.simplex(cell).point(&Corners::all(mesh.dim()).uneven_centre()))).unzip()
}

impl Data {
    pub(super) fn new(load: Function, exact: Option<Jet>) -> Self {
        Self {
            load,
            point_loads: Vec::new(),
            exact,
            is_limit: false,
            boundary: None,
            built_in: None,
            kinks: Vec::new(),
        }
    }

    /// Whether the load is only what rounding leaves of terms that cancel, as for a biharmonic solution of a plate.
    pub fn is_load_rounding(&self, mesh: &Mesh, eps: f64) -> bool {
        const SHARE: f64 = 1e-12;
        let (Some(exact), (cells, points)) = (&self.exact, sample_cells(mesh)) else { return false };
        let loads = self.load.evaluate(&points, eps, &mut Registers::default()).to_vec();
        let (mut is_any_nonzero, mut are_all_small) = (false, true);
        for ((cell, load), u) in cells.into_iter().zip(loads).zip(exact.at(&points, mesh.dim(), eps)) {
            let size = mesh.simplex(cell).diameter(None);
            let terms = (u.hessian_norm() + norm(u.gradient) / size) * (1.0 + (10.0 * eps / size).powi(2));
            is_any_nonzero |= load != 0.0;
            are_all_small &= load.abs() <= SHARE * terms;
        }
        is_any_nonzero && are_all_small
    }
}
