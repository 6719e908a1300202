//! Everything that decides one run's result.

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::mesh::{Adaptation, Layers};
use crate::problem::Problem;
use crate::solver::{Blocks, Formulation, Norm, Options, Solver};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ProblemName {
    Named(String),
    Load(String),
    Exact(String),
}

impl ProblemName {
    pub fn build(&self) -> Result<Problem> {
        match self {
            Self::Named(name) => Problem::named(name),
            Self::Load(formula) => Problem::load(formula),
            Self::Exact(formula) => Problem::exact(formula),
        }
    }

    pub fn label(&self) -> String {
        self.build().map(|problem| problem.to_string()).unwrap_or_default()
    }
}

/// These are stored with each result, and a study resumes by comparing them. A field added later needs a
/// `serde` default, and is left out at that default, so that stored results keep their keys.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    pub mesh: String,
    /// A digest of a mesh file's contents.
    pub mesh_digest: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub layers: Option<Layers>,
    /// Only with `layers`, and then always.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub layer_width: Option<f64>,
    pub refine: usize,
    pub perturb: f64,
    pub element: [usize; 3],
    pub threads: Option<usize>,
    pub problem: ProblemName,
    pub formulation: Formulation,
    pub solver: Solver,
    /// None leaves the choice to bilap.
    pub norm: Option<Norm>,
    pub blocks: Blocks,
    pub tolerance: f64,
    pub max_iterations: usize,
    pub eps: f64,
}

impl Settings {
    pub fn options(&self) -> Options {
        let choices =
            Options::default().formulation(self.formulation).solver(self.solver).blocks(self.blocks);
        self.norm
            .map_or(choices, |norm| choices.norm(norm))
            .tolerance(self.tolerance)
            .max_iterations(self.max_iterations)
    }

    pub fn adaptation(&self) -> Option<Adaptation> {
        self.layers.map(|layers| Adaptation::new(layers, self.layer_width, self.eps, self.element[1]))
    }

    /// Whether two runs name the same mesh. With layers, its points still depend on ε.
    pub fn shares_mesh_name(&self, other: &Self) -> bool {
        let key = |run: &Self| (run.layers, run.layer_width, run.refine, run.perturb);
        self.mesh == other.mesh && key(self) == key(other)
    }

    /// Whether two runs can use one assembly.
    pub fn shares_assembly(&self, other: &Self) -> bool {
        let key = |run: &Self| (run.element, run.threads, run.layers.map(|_| run.eps));
        self.shares_mesh_name(other) && key(self) == key(other)
    }

    pub fn element_label(&self) -> String {
        self.element.map(|degree| degree.to_string()).join(",")
    }

    /// A name for these settings that others are all but sure not to have.
    pub fn key(&self) -> String {
        digest(&serde_json::to_vec(self).unwrap_or_default())
    }
}

/// The 64-bit FNV-1a hash, which unlike the standard library's is the same in every release.
pub fn digest(bytes: &[u8]) -> String {
    let step = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    format!("{:016x}", bytes.iter().fold(0xcbf2_9ce4_8422_2325, step))
}

impl Default for Settings {
    fn default() -> Self {
        let options = Options::default();
        Self {
            mesh: String::new(),
            mesh_digest: None,
            layers: None,
            layer_width: None,
            refine: 0,
            perturb: 0.0,
            element: crate::element::Element::default().degrees(),
            threads: None,
            problem: ProblemName::Named("smooth".to_owned()),
            formulation: options.formulation,
            solver: options.chosen_solver(),
            norm: options.norm,
            blocks: options.blocks,
            tolerance: options.tolerance,
            max_iterations: options.max_iterations,
            eps: 1.0,
        }
    }
}
