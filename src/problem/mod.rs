//! Loads and exact solutions, from formulas or closures.

mod data;
mod derivative;
mod expression;
mod function;
mod parser;
mod program;
mod range;

use std::fmt;
use std::sync::Arc;

use crate::error::{Error, Result, ensure};
use crate::lazy::Lazy;
use crate::mesh::MAX_DIM;
pub(crate) use data::{Data, ensure_finite};
use expression::{Binary, Graph, Id};
use function::Closure;
pub(crate) use function::Function;
use parser::Formula;
use program::Program;
pub(crate) use program::Registers;

const AXES: [&str; MAX_DIM] = ["x", "y", "z", "w"];

/// The data of ε²Δ²u − Δu = f: a load, and perhaps a solution to measure errors against.
///
/// Formulas are written in `x`, `y`, `z`, `w`, `eps` and `pi`, and are differentiated exactly.
#[derive(Clone)]
pub struct Problem {
    kind: Kind,
    /// For each dimension. It serves every ε.
    compiled: Arc<[Lazy<Data>; MAX_DIM + 1]>,
}

#[derive(Clone, Debug)]
enum Kind {
    Smooth,
    Layer,
    BoundaryLayer,
    Load(Formula),
    Exact(Formula),
    Closures { dim: usize, load: Closure, exact: Option<Closure> },
}

impl Problem {
    fn new(kind: Kind) -> Self {
        Self { kind, compiled: Arc::default() }
    }

    /// The solution u = Π sin²(πxᵢ), which has no boundary layer.
    pub fn smooth() -> Self {
        Self::new(Kind::Smooth)
    }

    /// The load f = −Δū with ū = Π sin(πxᵢ). The solution has a boundary layer; errors are against ū.
    pub fn layer() -> Self {
        Self::new(Kind::Layer)
    }

    /// The solution u = Π g(xᵢ), with a layer on every side of the unit box. It needs ε > 0.
    ///
    /// g(t) = sin πt + πε (e^(−t/ε) + e^((t−1)/ε) − 1 − e^(−1/ε)) / (1 − e^(−1/ε)).
    pub fn boundary_layer() -> Self {
        Self::new(Kind::BoundaryLayer)
    }

    /// The load f itself, such as `1 + x*exp(y)`.
    ///
    /// # Errors
    /// If the formula does not parse.
    pub fn load(formula: &str) -> Result<Self> {
        Ok(Self::new(Kind::Load(Formula::parse(formula)?)))
    }

    /// The solution u, from which f is derived.
    ///
    /// # Errors
    /// If the formula does not parse.
    pub fn exact(formula: &str) -> Result<Self> {
        Ok(Self::new(Kind::Exact(Formula::parse(formula)?)))
    }

    /// The load f as a closure of the point, for meshes of dimension `D`. It is called from many threads.
    ///
    /// ```
    /// let problem = bilap::Problem::load_fn(|[x, y]| 1.0 + x * y.exp());
    /// ```
    pub fn load_fn<const D: usize>(load: impl Fn([f64; D]) -> f64 + Send + Sync + 'static) -> Self {
        Self::new(Kind::Closures { dim: D, load: Closure::scalar(load), exact: None })
    }

    /// As [`load_fn`](Self::load_fn), with the solution to measure errors against. `solution` returns u, its
    /// gradient and its Hessian.
    ///
    /// A closure cannot be differentiated, so it is for you to make these agree, for the ε that you solve with.
    pub fn exact_fn<const D: usize>(
        load: impl Fn([f64; D]) -> f64 + Send + Sync + 'static,
        solution: impl Fn([f64; D]) -> (f64, [f64; D], [[f64; D]; D]) + Send + Sync + 'static,
    ) -> Self {
        let exact = Closure::new(1 + D + D * D, move |point, outputs| {
            let (u, gradient, hessian) = solution(point);
            outputs[0] = u;
            outputs[1..=D].copy_from_slice(&gradient);
            outputs[1 + D..].copy_from_slice(hessian.as_flattened());
        });
        Self::new(Kind::Closures { dim: D, load: Closure::scalar(load), exact: Some(exact) })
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

    /// Checks that the problem is defined for this ε.
    pub(crate) fn check_eps(&self, eps: f64) -> Result<()> {
        let is_defined = eps > 0.0 || !matches!(self.kind, Kind::BoundaryLayer);
        ensure!(
            is_defined,
            Invalid,
            "the boundary-layer problem needs eps above 0; its limit is the problem `layer`"
        );
        Ok(())
    }

    /// The problem in a dimension, if it is defined there and for this ε.
    pub(crate) fn data(&self, dim: usize, eps: f64) -> Result<&Data> {
        self.check_eps(eps)?;
        self.compiled[dim].try_get(|| self.compile(dim))
    }

    fn compile(&self, dim: usize) -> Result<Data> {
        // The product over the axes of a function of T.
        let product = |factor: &str| {
            let factors: Vec<String> =
                AXES[..dim].iter().map(|axis| format!("({})", factor.replace('T', axis))).collect();
            Formula::parse(&factors.join("*"))
        };
        let formula = match &self.kind {
            Kind::Smooth => product("sin(pi*T)^2")?,
            Kind::Layer => product("sin(pi*T)")?,
            // In this form nothing cancels for large ε.
            Kind::BoundaryLayer => {
                product("sin(pi*T) + pi*eps * expm1(-T/eps) * expm1((T - 1)/eps) / expm1(-1/eps)")?
            }
            Kind::Load(formula) | Kind::Exact(formula) => formula.clone(),
            Kind::Closures { dim: own, load, exact } => {
                ensure!(*own == dim, Invalid, "the closures take {own} coordinates, but the mesh has {dim}");
                let (load, exact) = (Function::Closure(load.clone()), exact.clone().map(Function::Closure));
                return Ok(Data { load, exact, is_clamped: true });
            }
        };
        let (mut graph, u) = formula.in_dimension(dim)?;
        if let Kind::Load(_) = self.kind {
            return Ok(Data {
                load: Function::Formula(Program::new(&graph, &[u])),
                exact: None,
                is_clamped: true,
            });
        }

        let is_clamped = !matches!(self.kind, Kind::Layer);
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
            load: Function::Formula(Program::new(&graph, &[load])),
            exact: Some(Function::Formula(Program::new(&graph, &outputs))),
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

impl fmt::Debug for Problem {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_tuple("Problem").field(&self.kind).finish()
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match &self.kind {
            Kind::Smooth => write!(out, "smooth"),
            Kind::Layer => write!(out, "layer"),
            Kind::BoundaryLayer => write!(out, "boundary-layer"),
            Kind::Load(formula) => write!(out, "f = {}", formula.text.trim()),
            Kind::Exact(formula) => write!(out, "u = {}", formula.text.trim()),
            Kind::Closures { .. } => write!(out, "closure"),
        }
    }
}

#[cfg(test)]
mod tests;
