//! Meshes by name: `square:64`, `cube:8x8x80`, `lshape:16` or a file.

use std::path::{Path, PathBuf};

use super::builtin::box_cell_count;
use super::layers::check_divisions;
use super::refine::check_refinement;
use super::{Depth, Layering, Mesh};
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

    /// The dimension of a built-in mesh.
    pub fn dim(&self) -> Option<usize> {
        match self {
            Self::Box(divisions) => Some(divisions.len()),
            Self::LShape(_) => Some(2),
            Self::File(_) => None,
        }
    }

    /// Checks that the mesh can be given these layers and refinements.
    pub fn check(&self, layering: Option<Layering>, refinements: usize) -> Result<()> {
        layering.as_ref().map(Layering::check).transpose()?;
        if let (Self::Box(divisions), Some(_)) = (self, layering) {
            check_divisions(divisions)?;
            ensure!(
                layering.is_none_or(|layering| layering.count.is_none()),
                Invalid,
                "a box has N/4 rows in each layer; the layer count is for lshape:N and mesh files"
            );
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
        layering: Option<Layering>,
        refinements: usize,
        perturbation: f64,
        approve: impl Fn(usize, f64) -> Result<()>,
    ) -> Result<Mesh> {
        self.check(layering, refinements)?;
        let approve = |dim: usize, cells: f64| approve(dim, cells * (dim as f64 * refinements as f64).exp2());
        let mesh = match self {
            Self::Box(divisions) => {
                approve(divisions.len(), box_cell_count(divisions))?;
                match layering {
                    Some(Layering { layers, eps, width, .. }) => {
                        Mesh::layer_adapted(divisions, layers, eps, width)?
                    }
                    None => Mesh::unit_box(divisions)?,
                }
            }
            Self::LShape(n) => {
                approve(2, 3.0 * box_cell_count(&[*n; 2]))?;
                Mesh::lshape(*n)?.with_any_layers(layering, approve)?
            }
            Self::File(path) => Mesh::read(path)?.with_any_layers(layering, approve)?,
        };
        mesh.refined_and_perturbed(refinements, perturbation)
    }
}

impl Mesh {
    /// `approve` sees the dimension and the number of cells first.
    pub(crate) fn with_any_layers(
        self,
        layering: Option<Layering>,
        approve: impl Fn(usize, f64) -> Result<()>,
    ) -> Result<Self> {
        approve(self.dim(), self.cells_with_rows(layering.map_or(0, |layering| layering.rows())))?;
        let Some(layering) = layering else { return Ok(self) };
        Ok(self.layered(layering, Depth::Squeezed)?.0)
    }

    /// As the options `refine` and `perturb` ask.
    pub(crate) fn refined_and_perturbed(self, refinements: usize, perturbation: f64) -> Result<Self> {
        self.refined(refinements)?.perturbed(perturbation, PERTURBATION_SEED)
    }
}
