//! Meshes by name: `square:64`, `cube:8x8x80`, `lshape:16` or a file.

use std::path::{Path, PathBuf};

use super::builtin::box_cell_count;
use super::layers::check_layers;
use super::refine::check_refinement;
use super::{Layers, Mesh};
use crate::error::{Error, Result, ensure};

const PERTURBATION_SEED: u64 = 1;
const SHAPES: [(&str, usize); 4] = [("square", 2), ("lshape", 2), ("cube", 3), ("box4", 4)];
const NAMES: &str = "square:N, cube:N, box4:N, lshape:N, or a mesh file";

#[derive(Clone, Debug)]
pub enum MeshSource {
    Box(Vec<usize>),
    LShape(usize),
    File(PathBuf),
}

/// How a box is fitted to the boundary layers.
#[derive(Clone, Copy, Debug)]
pub struct Adaptation {
    pub layers: Layers,
    pub eps: f64,
    pub width: f64,
}

impl Adaptation {
    /// The width that suits an element of the given degree.
    pub fn usual_width(degree: usize) -> f64 {
        (degree + 1) as f64
    }

    /// For a mesh that is no box.
    pub fn refuse(asked: Option<Self>) -> Result<()> {
        ensure!(asked.is_none(), Invalid, "only square:N, cube:N and box4:N can be given layers");
        Ok(())
    }

    pub fn new(layers: Layers, width: Option<f64>, eps: f64, degree: usize) -> Self {
        Self { layers, eps, width: width.unwrap_or(Self::usual_width(degree)) }
    }
}

impl MeshSource {
    /// Reads a name. A relative path is taken from `folder`.
    pub fn parse(name: &str, folder: &Path) -> Result<Self> {
        let (shape, size) = name.trim().split_once(':').unwrap_or((name.trim(), ""));
        let shape = shape.trim().to_lowercase();
        let Some(&(_, dim)) = SHAPES.iter().find(|known| known.0 == shape) else {
            return Self::file(name, folder);
        };
        let divisions: Option<Vec<usize>> =
            size.split(['x', 'X']).map(|n| n.trim().parse().ok().filter(|&n| n > 0)).collect();
        match (shape.as_str(), divisions.as_deref()) {
            ("lshape", Some(&[n])) => Ok(Self::LShape(n)),
            (_, Some(&[n])) => Ok(Self::Box(vec![n; dim])),
            (shape, Some(all)) if shape != "lshape" && all.len() == dim => Ok(Self::Box(all.to_vec())),
            _ => Err(Error::Invalid(format!(
                "the mesh `{name}` needs a positive whole size, as in {shape}:16"
            ))),
        }
    }

    /// Whether a name is meant for a built-in mesh, rightly or not: it is a word, a colon and no path.
    pub fn looks_built_in(name: &str) -> bool {
        let (shape, size) = name.trim().split_once(':').unwrap_or((name.trim(), "/"));
        SHAPES.iter().any(|known| known.0.eq_ignore_ascii_case(shape.trim()))
            || !shape.contains(['/', '\\', '.']) && !size.contains(['/', '\\', '.'])
    }

    /// That of a built-in mesh.
    pub fn dim(&self) -> Option<usize> {
        match self {
            Self::Box(divisions) => Some(divisions.len()),
            Self::LShape(_) => Some(2),
            Self::File(_) => None,
        }
    }

    /// Checks that the mesh can be given these layers and refinements.
    pub fn check(&self, adaptation: Option<Adaptation>, refinements: usize) -> Result<()> {
        match (self, adaptation) {
            (Self::Box(divisions), Some(Adaptation { eps, width, .. })) => {
                check_layers(divisions, eps, width)?
            }
            _ => Adaptation::refuse(adaptation)?,
        }
        self.dim().map_or(Ok(()), |dim| check_refinement(dim, refinements))
    }

    fn file(name: &str, folder: &Path) -> Result<Self> {
        // A path typed on Windows has backslashes.
        let mut paths = [folder.join(name), folder.join(name.replace('\\', "/"))].into_iter();
        let path = paths.find(|path| path.exists()).unwrap_or_else(|| folder.join(name));
        ensure!(
            path.exists() && !name.is_empty(),
            Invalid,
            "there is no mesh `{}`; give {NAMES}",
            path.display()
        );
        Ok(Self::File(path))
    }

    /// What a built-in mesh has in common with the finer ones of its kind, such as `square` or `square 10:1`.
    pub fn family(&self) -> Option<String> {
        let Self::Box(divisions) = self else {
            return matches!(self, Self::LShape(_)).then(|| "lshape".to_owned());
        };
        let (shape, fewest) = (["square", "cube", "box4"][divisions.len() - 2], *divisions.iter().min()?);
        let ratios: Vec<String> = divisions.iter().map(|&n| (n as f64 / fewest as f64).to_string()).collect();
        Some(if divisions.iter().all(|&n| n == fewest) {
            shape.to_owned()
        } else {
            format!("{shape} {}", ratios.join(":"))
        })
    }

    /// Builds, refines and perturbs the mesh. `approve` sees the final dimension and number of cells before
    /// anything large is built.
    pub fn build(
        &self,
        adaptation: Option<Adaptation>,
        refinements: usize,
        perturbation: f64,
        approve: impl Fn(usize, f64) -> Result<()>,
    ) -> Result<Mesh> {
        self.check(adaptation, refinements)?;
        let approve = |dim: usize, cells: f64| approve(dim, cells * (dim as f64 * refinements as f64).exp2());
        let mesh = match self {
            Self::Box(divisions) => {
                approve(divisions.len(), box_cell_count(divisions))?;
                match adaptation {
                    Some(Adaptation { layers, eps, width }) => {
                        Mesh::layer_adapted(divisions, layers, eps, width)?
                    }
                    None => Mesh::unit_box(divisions)?,
                }
            }
            Self::LShape(n) => {
                approve(2, 3.0 * box_cell_count(&[*n; 2]))?;
                Mesh::lshape(*n)?
            }
            Self::File(path) => {
                let mesh = Mesh::read(path)?;
                approve(mesh.dim(), mesh.cell_count() as f64)?;
                mesh
            }
        };
        mesh.refined_and_perturbed(refinements, perturbation)
    }
}

impl Mesh {
    /// As the options `refine` and `perturb` ask.
    pub(crate) fn refined_and_perturbed(self, refinements: usize, perturbation: f64) -> Result<Self> {
        self.refined(refinements)?.perturbed(perturbation, PERTURBATION_SEED)
    }
}
