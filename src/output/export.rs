//! The linear systems, written for other solvers. `docs/formats.md` lists the files.

use std::path::Path;

use clap::ValueEnum;

use super::file;
use super::matrix_formats::Object::{self, Matrix, Vector};
use crate::error::Result;
use crate::linalg::{SparseMatrix, vector::dot};
use crate::method::{self, CoarseSpace, Hybrid, Spaces, Target};
use crate::problem::Problem;
use crate::solver::{Discretization, Norm};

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
    let spaces = &*discretization.spaces;
    let Spaces { mesh, sigma, u, .. } = spaces;
    problem.check_eps(eps)?;
    let load = method::load_vector(spaces, &problem.compile(mesh.dim())?.load, eps)?;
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
    let blocks = discretization.blocks(&mut 0.0)?;
    save("M", Matrix(&SparseMatrix::from_triplets(sigma.len(), sigma.len(), blocks.mass_triplets())?))?;
    save("B", Matrix(blocks.b()))?;
    save("C", Matrix(&blocks.c))?;
    save("norm", Matrix(&norm_matrix))?;
    save("load", Vector(&load))?;
    save("embedding", Matrix(&linear_embedding(spaces)?))?;
    for which in 0..=mesh.dim() {
        let linear = discretization.interpolate(|point| which.checked_sub(1).map_or(1.0, |axis| point[axis]));
        save(&format!("near_null_{which}"), Vector(&linear.values))?;
    }

    let hybrid = Hybrid::assemble(spaces, eps);
    let mut hybrid_load = vec![0.0; hybrid.faces.len()];
    hybrid.condense_load(&load, &mut hybrid_load);
    save("hybrid", Matrix(&hybrid.matrix))?;
    save("hybrid_load", Vector(&hybrid_load))?;
    let mut cells_alone = vec![0.0; u.len()];
    hybrid.recover_u(&vec![0.0; hybrid_load.len()], &load, &mut cells_alone);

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
        "hybrid_per_face": hybrid.faces.per_face,
        "hybrid_compliance_offset": dot(&load, &cells_alone),
    });
    file::write_json(&manifest_path, &manifest)
}

/// The hat functions of the interior vertices, in the unknowns of V_h.
fn linear_embedding(spaces: &Spaces) -> Result<SparseMatrix> {
    let target = Target { numbering: &spaces.u, gradient_scale: None };
    let padded = CoarseSpace::Linear.embedding(spaces, target, &[]);
    let is_boundary = spaces.mesh.is_boundary_vertex();
    let interior: Vec<usize> = (0..is_boundary.len()).filter(|&vertex| !is_boundary[vertex]).collect();
    let entries = padded
        .triplets()
        .filter_map(|(row, vertex, value)| Some((row, interior.binary_search(&vertex).ok()?, value)));
    SparseMatrix::from_triplets(padded.nrows(), interior.len(), entries)
}
