//! From a problem's formulas to programs for its load, its solution and its boundary data.

use super::data::{Data, Jet};
use super::expression::{Binary, Graph, Id};
use super::function::{Closure, Function};
use super::parser::{Formula, substitute};
use super::program::{Program, Registers};
use super::ties::OnFaces;
use crate::error::{Error, Result, ensure};
use crate::mesh::{Axes, Mesh, Point};
use crate::parallel;

/// x − y, but zero where only rounding is left of it. In a layer such as e^(−x/ε), bending and tension cancel so.
const DIFFERENCE: &str = "(x - y) * (abs(x - y) >= 1e-14 * min(abs(x), abs(y)))";

/// What gives a problem its load.
#[derive(Clone, Debug)]
pub enum Kind {
    Smooth,
    Layer,
    BoundaryLayer,
    Load(Formula),
    Exact(Formula),
    Closures { dim: usize, load: Closure, exact: Option<Closure> },
}

/// The D, T and κ of ε²D Δ²u − T Δu + κu. Where they are constant, Poisson's ratio shows on the boundary alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Factors {
    pub rigidity: f64,
    pub tension: f64,
    pub foundation: f64,
}

impl Kind {
    pub fn is_built_in(&self) -> bool {
        matches!(self, Self::Smooth | Self::Layer | Self::BoundaryLayer)
    }

    /// The load, and the solution if it is known. There are no `factors` if they vary.
    pub fn compile(&self, axes: Axes, factors: Option<Factors>) -> Result<Data> {
        let dim = axes.len();
        // The product over the axes of a function of T.
        let product = |factor: &str| {
            let factors: Vec<String> =
                axes.iter().map(|axis| format!("({})", factor.replace('T', axis))).collect();
            Formula::parse(&factors.join("*"))
        };
        let formula = match self {
            Self::Smooth => product("sin(pi*T)^2")?,
            Self::Layer => product("sin(pi*T)")?,
            // In this form nothing cancels for large ε.
            Self::BoundaryLayer => {
                product("sin(pi*T) + pi*eps * expm1(-T/eps) * expm1((T - 1)/eps) / expm1(-1/eps)")?
            }
            Self::Load(formula) | Self::Exact(formula) => formula.clone(),
            Self::Closures { dim: own, load, exact } => {
                ensure!(*own == dim, Invalid, "the closures take {own} coordinates, but the mesh has {dim}");
                let jet = |exact| Jet { derivatives: Function::Closure(exact), laplacian_gradient: None };
                return Ok(Data::new(Function::Closure(load.clone()), exact.clone().map(jet)));
            }
        };
        let (mut graph, u) = formula.in_axes(axes)?;
        if let Self::Load(_) = self {
            return Ok(Data::new(program(&graph, &[u], 0), None));
        }

        let Some(Factors { rigidity, tension, foundation }) = factors else {
            return Err(Error::Invalid("the load of an exact solution, such as a built-in problem's, is derived for a constant rigidity, tension and \
 foundation only; give the load itself with --load".to_owned()));
        };
        let (is_limit, laplacian) = (matches!(self, Self::Layer), graph.laplacian(u, dim)?);
        // A plate has no Poisson limit, and takes the limit's load without a solution.
        let lacks_limit = is_limit && tension == 0.0;
        let stiffness = if is_limit { graph.constant(0.0) } else { bending(&mut graph, laplacian, dim)? };
        let [stiffness, stretching, resting] =
            [(rigidity, stiffness), (if lacks_limit { 1.0 } else { tension }, laplacian), (foundation, u)]
                .map(|(factor, term)| scaled(&mut graph, factor, term));
        let load = match self.is_built_in() || tension == 0.0 {
            true => graph.binary(Binary::Subtract, stiffness, stretching),
            false => substitute(&mut graph, DIFFERENCE, &[stiffness, stretching])?,
        };
        let load = if foundation == 0.0 { load } else { graph.binary(Binary::Add, load, resting) };
        let exact = if lacks_limit { None } else { Some(jet(&mut graph, u, dim, 0)?) };
        let kinks = if self.is_built_in() { Vec::new() } else { graph.kinks(u)? };
        let kinks = kinks.into_iter().map(|kink| Program::new(&graph.nodes, &[kink], 0)).collect();
        Ok(Data { is_limit, kinks, ..Data::new(program(&graph, &[load], 0), exact) })
    }
}

impl Formula {
    /// The formula's value at the centre of each boundary face, and those centres.
    pub fn on_boundary(&self, mesh: &Mesh) -> Result<(Vec<f64>, Vec<Point>)> {
        let ((graph, root), mut registers) = (self.in_axes(mesh.axes())?, Registers::default());
        let programs = OnFaces::new(&Program::new(&graph.nodes, &[root], root + 1), mesh, 0.0);
        let centres = mesh.boundary_faces().map(|face| mesh.face_centre(face)).enumerate();
        Ok(centres
            .map(|(place, at)| (programs.of(place).evaluate(&[at], 0.0, &mut registers)[0], at))
            .unzip())
    }

    /// The program for its value on a mesh with these axes.
    pub fn program(&self, axes: Axes) -> Result<Program> {
        self.in_axes(axes).map(|(graph, root)| Program::new(&graph.nodes, &[root], 0))
    }

    /// The formula's values. It must not use ε.
    pub fn at(&self, points: &[Point], axes: Axes) -> Result<Vec<f64>> {
        const BATCH: usize = 256;
        let program = self.program(axes)?;
        Ok(parallel::concat(points.len(), &|range| {
            let (mut registers, mut values) = (Registers::default(), Vec::with_capacity(range.len()));
            points[range]
                .chunks(BATCH)
                .for_each(|batch| values.extend_from_slice(program.evaluate(batch, 0.0, &mut registers)));
            values
        }))
    }

    /// The formula as boundary data.
    pub fn jet(&self, axes: Axes) -> Result<Jet> {
        let (mut graph, root) = self.in_axes(axes)?;
        jet(&mut graph, root, axes.len(), root + 1)
    }
}

fn program(graph: &Graph, outputs: &[Id], written: usize) -> Function {
    Function::Formula(Program::new(&graph.nodes, outputs, written))
}

fn jet(graph: &mut Graph, u: Id, dim: usize, written: usize) -> Result<Jet> {
    let mut derivatives = vec![u];
    for of in 0..=dim {
        for axis in 0..dim {
            derivatives.push(graph.derivative(derivatives[of], axis)?);
        }
    }
    let laplacian = graph.laplacian(u, dim)?;
    let third: Vec<Id> = (0..dim).map(|axis| graph.derivative(laplacian, axis)).collect::<Result<_>>()?;
    Ok(Jet {
        derivatives: program(graph, &derivatives, written),
        laplacian_gradient: Some(program(graph, &third, written)),
    })
}

fn scaled(graph: &mut Graph, factor: f64, term: Id) -> Id {
    let constant = graph.constant(factor);
    match factor {
        0.0 => constant,
        1.0 => term,
        _ => graph.binary(Binary::Multiply, constant, term),
    }
}

/// ε²Δ²u, from Δu.
fn bending(graph: &mut Graph, laplacian: Id, dim: usize) -> Result<Id> {
    let (eps, bilaplacian) = (graph.eps(), graph.laplacian(laplacian, dim)?);
    let square = graph.binary(Binary::Multiply, eps, eps);
    Ok(graph.binary(Binary::Multiply, square, bilaplacian))
}
