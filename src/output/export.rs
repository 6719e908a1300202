//! The linear systems, written for other solvers. `docs/formats.md` lists the files.

use std::path::Path;

use clap::ValueEnum;

use super::file;
use super::matrix_formats::Object::{self, Matrix, Vector};
use crate::error::{Error, Result};
use crate::linalg::{SparseMatrix, vector::dot};
use crate::mesh::MAX_DIM;
use crate::method::{CoarseSpace, FineSpace, Load, Spaces};
use crate::problem::Problem;
use crate::solver::{Discretization, Matrices, Norm};

/// The version of the folder's layout.
const FORMAT: u32 = 1;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Format {
    /// Matrix Market text, as NAME.mtx.
    #[value(alias = "mtx")]
    MatrixMarket,
    /// PETSc binary, as NAME.petsc.
    Petsc,
}

impl Format {
    const ALL: [Self; 2] = [Self::MatrixMarket, Self::Petsc];

    fn file_name(self, name: &str) -> String {
        match self {
            Self::MatrixMarket => format!("{name}.mtx"),
            Self::Petsc => format!("{name}.petsc"),
        }
    }
}

/// Writes the export, and returns its warnings.
pub fn write(
    folder: &Path,
    formats: &[Format],
    discretization: &Discretization,
    problem: &Problem,
    eps: f64,
    norm: Norm,
) -> Result<Vec<String>> {
    let spaces = discretization.spaces();
    let Spaces { mesh, sigma, u, .. } = spaces;
    let Load { vector: load, warning } = discretization.load(problem, eps)?;
    let norm_matrix = discretization.norm_matrix(eps, norm)?;

    // The manifest comes last and vouches for the rest, so an older one must not outlive a failure.
    let manifest_path = folder.join("manifest.json");
    remove(&manifest_path)?;
    let (mut files, mut stale) = (Vec::new(), Vec::new());
    let mut save = |name: &str, object: Object| {
        for format in Format::ALL {
            let name = format.file_name(name);
            if !formats.contains(&format) {
                stale.push(name);
                continue;
            }
            file::write_with(&folder.join(&name), |out| match format {
                Format::MatrixMarket => object.matrix_market(out),
                Format::Petsc => object.petsc(out),
            })?;
            files.push(name);
        }
        Ok::<_, Error>(())
    };
    let Matrices { m, b, c } = discretization.matrices()?;
    save("M", Matrix(m))?;
    save("B", Matrix(b))?;
    save("C", Matrix(c))?;
    save("norm", Matrix(&norm_matrix))?;
    save("load", Vector(&load))?;
    save("embedding", Matrix(&linear_embedding(spaces)?))?;
    for which in 0..=mesh.dim() {
        let linear = discretization.interpolate(|point| if which == 0 { 1.0 } else { point[which - 1] });
        save(&format!("near_null_{which}"), Vector(linear.coefficients()))?;
    }

    let hybrid = discretization.hybrid_system(eps)?;
    let hybrid_load = hybrid.right_hand_side(&load)?;
    save("hybrid", Matrix(hybrid.matrix()))?;
    save("hybrid_load", Vector(&hybrid_load))?;
    let cells_alone = hybrid.recover(&vec![0.0; hybrid_load.len()], &load)?;

    // An earlier export may have had another format or a higher dimension.
    for which in mesh.dim() + 1..=MAX_DIM {
        stale.extend(Format::ALL.map(|format| format.file_name(&format!("near_null_{which}"))));
    }
    let mut removed = 0;
    for name in stale {
        removed += usize::from(remove(&folder.join(name))?);
    }

    let manifest = serde_json::json!({
        "format": FORMAT,
        "version": env!("CARGO_PKG_VERSION"),
        "dim": mesh.dim(),
        "element": spaces.reference.element.degrees(),
        "eps": eps,
        "problem": problem.to_string(),
        "norm": norm,
        "unknowns": { "sigma": sigma.len(), "u": u.len(), "hybrid": hybrid_load.len() },
        "u_per_face": u.per_face,
        "hybrid_per_face": u.per_face + sigma.per_face,
        "hybrid_compliance_offset": dot(&load, &cells_alone),
        "files": files,
    });
    file::write_json(&manifest_path, &manifest)?;
    let removal = (removed > 0).then(|| format!("{removed} files of an earlier export were removed"));
    Ok(spaces.warnings().chain(warning).chain(discretization.rounding_warning(eps)).chain(removal).collect())
}

/// Removes a file, and tells whether there was one.
fn remove(path: &Path) -> Result<bool> {
    match std::fs::remove_file(path) {
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => Ok(false),
        outcome => outcome.map(|()| true).map_err(Error::io(path)),
    }
}

/// The hat functions of the interior vertices, in the unknowns of V_h.
fn linear_embedding(spaces: &Spaces) -> Result<SparseMatrix> {
    let padded = CoarseSpace::Linear.embedding(spaces, FineSpace::Virtual, &[]);
    let is_boundary = spaces.mesh.is_boundary_vertex();
    let interior: Vec<usize> = (0..is_boundary.len()).filter(|&vertex| !is_boundary[vertex]).collect();
    let entries = padded
        .triplets()
        .filter_map(|(row, vertex, value)| Some((row, interior.binary_search(&vertex).ok()?, value)));
    SparseMatrix::from_triplets(padded.nrows(), interior.len(), entries)
}
