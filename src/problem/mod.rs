//! Loads, boundary data and exact solutions, from formulas or closures.

mod compile;
mod data;
mod derivative;
mod expression;
mod function;
mod kinks;
mod parser;
mod point_load;
mod program;
mod range;
mod search;
mod ties;

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use crate::error::{Error, Result, ensure};
use crate::mesh::Axes;
pub(crate) use compile::Factors;
use compile::Kind;
pub(crate) use data::{Data, Derivatives, Jet, ensure_finite, sample_cells};
use function::Closure;
pub(crate) use function::Function;
pub(crate) use kinks::Jump;
pub(crate) use parser::Formula;
pub(crate) use point_load::{PointLoad, PointLoads};
pub(crate) use program::{Program, Registers};
pub(crate) use range::Range;
pub(crate) use search::{CellSearch, Excess};

const NO_SOLUTION: &str =
    "the boundary data `exact` needs an exact solution, and this problem has only a load";

/// The data of ε²Δ²u − Δu = f: a load, perhaps boundary data, and perhaps a solution to measure errors against.
///
/// Formulas are written in `x`, `y`, `z`, `w`, polar `r` and `theta`, `eps` and `pi`, and are differentiated exactly.
#[derive(Clone)]
pub struct Problem {
    kind: Kind,
    boundary_data: Option<BoundaryData>,
    point_loads: Vec<PointLoad>,
    /// What was last asked for. It serves every ε.
    compiled: Arc<Mutex<Option<Compiled>>>,
}

struct Compiled {
    axes: Axes,
    factors: Option<Factors>,
    data: Arc<Data>,
}

#[derive(Clone, Debug)]
enum BoundaryData {
    Formula(Formula),
    Exact,
}

impl Problem {
    fn new(kind: Kind) -> Self {
        Self { kind, boundary_data: None, point_loads: Vec::new(), compiled: Arc::default() }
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

    /// The solution u, from which f is derived. The rigidity, the tension and the foundation must then be constant.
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

    /// As [`load_fn`](Self::load_fn), for a closure that takes many points at once, as one in another language must.
    ///
    /// It gets the first coordinate of all n points, then the second, and so on, and overwrites their n values.
    ///
    /// ```
    /// let problem = bilap::Problem::load_batch_fn(2, |points, values| {
    ///     let (x, y) = points.split_at(values.len());
    ///     (0..values.len()).for_each(|i| values[i] = 1.0 + x[i] * y[i].exp());
    /// });
    /// ```
    pub fn load_batch_fn(dim: usize, load: impl Fn(&[f64], &mut [f64]) + Send + Sync + 'static) -> Self {
        Self::new(Kind::Closures { dim, load: Closure::of_batches(dim, 1, load), exact: None })
    }

    /// As [`exact_fn`](Self::exact_fn), in [batches](Self::load_batch_fn). `solution` writes the n values of u, then
    /// those of each component of its gradient, and then those of each entry of its Hessian.
    pub fn exact_batch_fn(
        dim: usize,
        load: impl Fn(&[f64], &mut [f64]) + Send + Sync + 'static,
        solution: impl Fn(&[f64], &mut [f64]) + Send + Sync + 'static,
    ) -> Self {
        let exact = Some(Closure::of_batches(dim, 1 + dim + dim * dim, solution));
        Self::new(Kind::Closures { dim, load: Closure::of_batches(dim, 1, load), exact })
    }

    /// Makes each boundary condition hold for u − g, where g is this formula. Only its values and derivatives on the
    /// boundary matter.
    ///
    /// # Errors
    /// If the formula does not parse.
    pub fn with_data(self, formula: &str) -> Result<Self> {
        let boundary_data = Some(BoundaryData::Formula(Formula::parse(formula)?));
        Ok(Self { boundary_data, compiled: Arc::default(), ..self })
    }

    /// As [`with_data`](Self::with_data), with the exact solution for g.
    ///
    /// # Errors
    /// If the problem has only a load.
    pub fn with_exact_data(self) -> Result<Self> {
        ensure!(
            !matches!(self.kind, Kind::Load(_) | Kind::Closures { exact: None, .. }),
            Invalid,
            "{NO_SOLUTION}"
        );
        Ok(Self { boundary_data: Some(BoundaryData::Exact), compiled: Arc::default(), ..self })
    }

    /// Adds `force` · δ at a point to the load. A built-in problem then has no known solution.
    ///
    /// # Errors
    /// If a number is not finite. A solve fails if the point is not in its mesh.
    pub fn with_point_load(mut self, point: &[f64], force: f64) -> Result<Self> {
        self.point_loads.push(PointLoad::new(point, force)?);
        Ok(Self { compiled: Arc::default(), ..self })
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

    /// The problem on a mesh with these axes, if it is defined there and for this ε.
    pub(crate) fn data(&self, axes: Axes, eps: f64, factors: Option<Factors>) -> Result<Arc<Data>> {
        self.check_eps(eps)?;
        let mut last = self.compiled.lock().unwrap_or_else(PoisonError::into_inner);
        match last.as_ref().filter(|last| (last.axes, last.factors) == (axes, factors)) {
            Some(last) => Ok(last.data.clone()),
            None => Ok(last
                .insert(Compiled { axes, factors, data: Arc::new(self.compile(axes, factors)?) })
                .data
                .clone()),
        }
    }

    fn compile(&self, axes: Axes, factors: Option<Factors>) -> Result<Data> {
        let data = self.kind.compile(axes, factors)?;
        let boundary = match &self.boundary_data {
            None => None,
            Some(BoundaryData::Formula(formula)) => Some(formula.jet(axes)?),
            Some(BoundaryData::Exact) => {
                Some(data.exact.clone().ok_or_else(|| Error::Invalid(NO_SOLUTION.to_owned()))?)
            }
        };
        let exact = data.exact.filter(|_| self.point_loads.is_empty() || !self.kind.is_built_in());
        let built_in = self.kind.is_built_in().then(|| Self::new(self.kind.clone()).to_string());
        Ok(Data { exact, boundary, built_in, point_loads: self.point_loads.clone(), ..data })
    }
}

impl fmt::Debug for Problem {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_tuple("Problem")
            .field(&self.kind)
            .field(&self.boundary_data)
            .field(&self.point_loads)
            .finish()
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
        }?;
        self.point_loads.iter().try_for_each(|load| write!(out, ", point load {load}"))?;
        match &self.boundary_data {
            Some(BoundaryData::Formula(formula)) => write!(out, ", g = {}", formula.text.trim()),
            Some(BoundaryData::Exact) => write!(out, ", g = u"),
            None => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests;
