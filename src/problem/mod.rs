//! Loads and exact solutions, from formulas.

mod derivative;
mod expression;
mod parser;
mod program;

use std::fmt;

use crate::error::{Error, Result, ensure};
use crate::mesh::{MAX_DIM, Mesh, Point, describe_point};
use expression::{Binary, Graph, Id};
use parser::Formula;
pub(crate) use program::{Program, Registers};

const AXES: [&str; MAX_DIM] = ["x", "y", "z", "w"];

/// The data of ε²Δ²u − Δu = f: a load, and perhaps a solution to measure errors against.
///
/// Formulas are written in `x`, `y`, `z`, `w`, `eps` and `pi`, and are differentiated exactly.
#[derive(Clone, Debug)]
pub struct Problem(Kind);

#[derive(Clone, Debug)]
enum Kind {
    Smooth,
    Layer,
    BoundaryLayer,
    Load(Formula),
    Exact(Formula),
}

/// A problem, ready to be evaluated in a given dimension.
pub(crate) struct Data {
    pub load: Program,
    /// Gives u, its gradient, and its Hessian by rows.
    pub exact: Option<Program>,
    /// Whether `exact` is meant to have no normal derivative on the boundary.
    is_clamped: bool,
}

impl Problem {
    /// The solution u = Π sin²(πxᵢ), which has no boundary layer.
    pub fn smooth() -> Self {
        Self(Kind::Smooth)
    }

    /// The load f = −Δū with ū = Π sin(πxᵢ). The solution has a boundary layer; errors are against ū.
    pub fn layer() -> Self {
        Self(Kind::Layer)
    }

    /// The solution u = Π g(xᵢ), with a layer on every side of the unit box. It needs ε > 0.
    ///
    /// g(t) = sin πt + πε (e^(−t/ε) + e^((t−1)/ε) − 1 − e^(−1/ε)) / (1 − e^(−1/ε)).
    pub fn boundary_layer() -> Self {
        Self(Kind::BoundaryLayer)
    }

    /// The load f itself, such as `1 + x*exp(y)`.
    ///
    /// # Errors
    /// If the formula does not parse.
    pub fn load(formula: &str) -> Result<Self> {
        Ok(Self(Kind::Load(Formula::parse(formula)?)))
    }

    /// The solution u, from which f is derived.
    ///
    /// # Errors
    /// If the formula does not parse.
    pub fn exact(formula: &str) -> Result<Self> {
        Ok(Self(Kind::Exact(Formula::parse(formula)?)))
    }

    /// `smooth`, `layer` or `boundary-layer`.
    pub(crate) fn named(name: &str) -> Result<Self> {
        match name.trim().to_lowercase().as_str() {
            "smooth" => Ok(Self::smooth()),
            "layer" => Ok(Self::layer()),
            "boundary-layer" => Ok(Self::boundary_layer()),
            _ => Err(Error::Invalid(format!(
                "there is no problem `{name}`; the built-in ones are smooth, layer and boundary-layer"
            ))),
        }
    }

    pub(crate) fn check_eps(&self, eps: f64) -> Result<()> {
        let is_defined = eps > 0.0 || !matches!(self.0, Kind::BoundaryLayer);
        ensure!(
            is_defined,
            Invalid,
            "the boundary-layer problem needs eps above 0; its limit is the problem `layer`"
        );
        Ok(())
    }

    pub(crate) fn compile(&self, dim: usize) -> Result<Data> {
        // The product over the axes of a function of T.
        let product = |factor: &str| {
            let factors: Vec<String> =
                AXES[..dim].iter().map(|axis| format!("({})", factor.replace('T', axis))).collect();
            Formula::parse(&factors.join("*"))
        };
        let formula = match &self.0 {
            Kind::Smooth => product("sin(pi*T)^2")?,
            Kind::Layer => product("sin(pi*T)")?,
            // In this form nothing cancels for large ε.
            Kind::BoundaryLayer => {
                product("sin(pi*T) + pi*eps * expm1(-T/eps) * expm1((T - 1)/eps) / expm1(-1/eps)")?
            }
            Kind::Load(formula) | Kind::Exact(formula) => formula.clone(),
        };
        let (mut graph, u) = formula.in_dimension(dim)?;
        if let Kind::Load(_) = self.0 {
            return Ok(Data { load: Program::new(&graph, &[u]), exact: None, is_clamped: true });
        }

        let is_clamped = !matches!(self.0, Kind::Layer);
        let mut outputs = vec![u];
        for of in 0..=dim {
            for axis in 0..dim {
                outputs.push(graph.derivative(outputs[of], axis)?);
            }
        }
        let laplacian = graph.laplacian(u, dim)?;
        let stiffness = if is_clamped { bending(&mut graph, laplacian, dim)? } else { graph.constant(0.0) };
        let load = graph.binary(Binary::Subtract, stiffness, laplacian);
        Ok(Data {
            load: Program::new(&graph, &[load]),
            exact: Some(Program::new(&graph, &outputs)),
            is_clamped,
        })
    }
}

/// ε²Δ²u, from Δu.
fn bending(graph: &mut Graph, laplacian: Id, dim: usize) -> Result<Id> {
    let (eps, bilaplacian) = (graph.eps(), graph.laplacian(laplacian, dim)?);
    let square = graph.binary(Binary::Multiply, eps, eps);
    Ok(graph.binary(Binary::Multiply, square, bilaplacian))
}

impl fmt::Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match &self.0 {
            Kind::Smooth => write!(out, "smooth"),
            Kind::Layer => write!(out, "layer"),
            Kind::BoundaryLayer => write!(out, "boundary-layer"),
            Kind::Load(formula) => write!(out, "f = {}", formula.text.trim()),
            Kind::Exact(formula) => write!(out, "u = {}", formula.text.trim()),
        }
    }
}

/// Fails, naming `what` and the point, unless all `values` are finite. They cycle through `points`.
pub(crate) fn ensure_finite(what: &str, values: &[f64], points: &[Point], dim: usize) -> Result<()> {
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
    fn boundary_warning(&self, mesh: &Mesh, eps: f64) -> Option<String> {
        const TOLERANCE: f64 = 1e-6;
        /// Uneven weights, which a symmetric function's zeros are unlikely to meet.
        const WEIGHTS: [f64; MAX_DIM + 1] = [1.0, 1.7, 2.3, 1.3, 2.9];
        let (exact, dim) = (self.exact.as_ref()?, mesh.dim());
        let sample = |cell: usize, face: Option<usize>| {
            let weights: Vec<f64> =
                (0..=dim).map(|v| if Some(v) == face { 0.0 } else { WEIGHTS[v] }).collect();
            let total: f64 = weights.iter().sum();
            mesh.simplex(cell).point(&weights.iter().map(|weight| weight / total).collect::<Vec<_>>())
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

#[cfg(test)]
mod tests;
