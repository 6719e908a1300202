//! The linear systems, written for other solvers. `docs/formats.md` lists the files.

use std::path::Path;

use clap::ValueEnum;

use super::file;
use super::matrix_formats::Object::{self, Matrix, Vector};
use crate::error::Result;
use crate::linalg::{SparseMatrix, vector::dot};
use crate::method::{CoarseSpace, FineSpace, Spaces};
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

pub fn write(
    folder: &Path,
    formats: &[Format],
    discretization: &Discretization,
    problem: &Problem,
    eps: f64,
    norm: Norm,
) -> Result<()> {
    let spaces = discretization.spaces();
    let Spaces { mesh, sigma, u, .. } = spaces;
    let load = discretization.load_vector(problem, eps)?;
    let norm_matrix = discretization.norm_matrix(eps, norm)?;

    // The manifest comes last and vouches for the rest, so an older one must not outlive a failure.
    let manifest_path = folder.join("manifest.json");
    _ = std::fs::remove_file(&manifest_path);
    let save = |name: &str, object: Object| {
        formats.iter().try_for_each(|format| match format {
            Format::MatrixMarket => {
                file::write_with(&folder.join(format!("{name}.mtx")), |out| object.matrix_market(out))
            }
            Format::Petsc => file::write_with(&folder.join(format!("{name}.petsc")), |out| object.petsc(out)),
        })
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
    });
    file::write_json(&manifest_path, &manifest)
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
