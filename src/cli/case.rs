//! The arguments that say which problem to discretize, and how.

use std::path::Path;

use clap::Args;

use crate::element::Element;
use crate::error::Result;
use crate::mesh::{Adaptation, Layers, MeshSource};
use crate::problem::Problem;
use crate::solver::{Discretization, Norm, Options, check_eps, check_size};

#[derive(Args)]
#[command(next_help_heading = "Problem")]
pub struct Case {
    /// square:N, cube:N, box4:N, lshape:N, square:NxM, or a Gmsh or VTU file.
    #[arg(long, default_value = "square:32", value_hint = clap::ValueHint::FilePath)]
    pub mesh: String,
    /// Move the points of square:N, cube:N or box4:N into the boundary layers. N is a multiple of 4.
    #[arg(long, value_enum)]
    pub layers: Option<Layers>,
    /// The L in the layers' width min(1/4, L ε ln N) [default: k + 1].
    #[arg(long, value_name = "L", requires = "layers", allow_hyphen_values = true)]
    layer_width: Option<f64>,
    /// How many times to refine the mesh uniformly.
    #[arg(long, default_value_t = 0, value_name = "R")]
    pub refine: usize,
    /// Move interior vertices at random by up to this share of their cells' height, at most 0.35.
    #[arg(long, default_value_t = 0.0, value_name = "SHARE", allow_hyphen_values = true)]
    pub perturb: f64,
    /// The element r,k,m: one of (k-1,k,k), (k,k,k) and (k,k,k+1). A bare k means k,k,k.
    #[arg(long, default_value = "1")]
    element: Element,
    /// The parameter ε, from 0 up.
    #[arg(long, default_value_t = 1.0, allow_hyphen_values = true)]
    pub eps: f64,
    /// A built-in problem. smooth is u = Π sin²(πxᵢ). layer has a boundary layer, and errors against its Poisson
    /// limit. boundary-layer has one too, and errors against its own solution [default: smooth].
    #[arg(long, group = "data", value_parser = ["smooth", "layer", "boundary-layer"])]
    problem: Option<String>,
    /// The load f, as a formula in x, y, z, w, eps and pi.
    #[arg(long, group = "data", value_name = "EXPR", allow_hyphen_values = true)]
    load: Option<String>,
    /// The solution u as a formula, from which f is derived.
    #[arg(long, group = "data", value_name = "EXPR", allow_hyphen_values = true)]
    exact: Option<String>,
    /// The H² seminorm in the preconditioner of the mixed system [default: the faster robust one for the mesh
    /// and ε; lifted in an export].
    #[arg(long, value_enum, help_heading = "Solver")]
    pub norm: Option<Norm>,
}

impl Case {
    pub fn adaptation(&self) -> Option<Adaptation> {
        self.layers.map(|layers| Adaptation::new(layers, self.layer_width, self.eps, self.element.k))
    }

    /// Checks all that can be checked cheaply, then builds the mesh.
    pub fn build(&self, options: &Options) -> Result<(Discretization, Problem)> {
        check_eps(self.eps)?;
        options.check(self.element)?;
        let problem = match (&self.load, &self.exact) {
            (Some(load), _) => Problem::load(load)?,
            (_, Some(exact)) => Problem::exact(exact)?,
            _ => Problem::named(self.problem.as_deref().unwrap_or("smooth"))?,
        };
        let approve = |dim, cells| check_size(dim, cells, self.element, options);
        let mesh = MeshSource::parse(&self.mesh, Path::new(""))?.build(
            self.adaptation(),
            self.refine,
            self.perturb,
            approve,
        )?;
        Ok((Discretization::new(mesh, self.element)?, problem))
    }
}
