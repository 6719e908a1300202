//! The linear systems, written for other solvers. `docs/formats.md` lists the files.

use std::path::Path;

use clap::ValueEnum;

use super::file;
use super::matrix_formats::Object::{self, Matrix, Vector};
use crate::error::{Error, Result};
use crate::linalg::SparseMatrix;
use crate::mesh::MAX_DIM;
use crate::method::{Forcing, Spaces};
use crate::preconditioner::{CoarseNodes, CoarseSpace, FineSpace, Norm};
use crate::problem::Problem;
use crate::solver::{Discretization, Matrices};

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

/// Every name that an export may have, but for those of the near-null vectors.
const NAMES: [&str; 10] =
    ["M", "B", "C", "norm", "load", "right", "embedding", "hybrid", "hybrid_load", "hybrid_right"];

/// A folder, with the files that have been written to it.
struct Writer<'a> {
    folder: &'a Path,
    formats: &'a [Format],
    files: Vec<String>,
}

impl Writer<'_> {
    fn save(&mut self, name: &str, object: Object) -> Result<()> {
        for format in Format::ALL.into_iter().filter(|format| self.formats.contains(format)) {
            file::write_with(&self.folder.join(format.file_name(name)), |out| match format {
                Format::MatrixMarket => object.matrix_market(out),
                Format::Petsc => object.petsc(out),
            })?;
            self.files.push(format.file_name(name));
        }
        Ok(())
    }

    /// Removes what an earlier export has left, and tells how many files that was.
    fn remove_others(&self) -> Result<usize> {
        let names = NAMES
            .map(String::from)
            .into_iter()
            .chain((0..=MAX_DIM).map(|which| format!("near_null_{which}")));
        let files = names.flat_map(|name| Format::ALL.map(|format| format.file_name(&name)));
        let others = files.filter(|file| !self.files.contains(file));
        others.map(|file| remove(&self.folder.join(file)).map(usize::from)).sum()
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
    let (spaces, forcing) = (discretization.spaces(), discretization.forcing(problem, eps)?);
    let Spaces { mesh, model, sigma, u, .. } = spaces;
    spaces.restraints.check(mesh)?;
    let has_norm = !model.is_symmetric() && !model.boundary.names_free();
    let norm_matrix = has_norm.then(|| discretization.norm_matrix(eps, norm)).transpose()?;

    // The manifest comes last and vouches for the rest, so an older one must not outlive a failure.
    let manifest_path = folder.join("manifest.json");
    remove(&manifest_path)?;
    let mut writer = Writer { folder, formats, files: Vec::new() };
    let mut manifest = serde_json::json!({
        "format": FORMAT,
        "version": env!("CARGO_PKG_VERSION"),
        "dim": mesh.dim(),
        "element": spaces.reference.element.degrees(),
        "eps": eps,
        "problem": problem.to_string(),
        "model": model,
        "norm": norm,
        "unknowns": {},
        "u_per_face": u.per_face,
        "hybrid_per_face": u.per_face + sigma.per_face,
    });
    norm_matrix.iter().try_for_each(|matrix| writer.save("norm", Matrix(matrix)))?;
    if !model.is_symmetric() {
        write_mixed(&mut writer, discretization, &forcing, eps)?;
        manifest["unknowns"] = serde_json::json!({ "sigma": sigma.len(), "u": spaces.dimensions()[1] });
        manifest["compliance_offset"] = forcing.fixed_work.into();
    }
    if !model.is_lagrange() {
        let system = discretization.hybrid_system(eps)?;
        writer.save("hybrid", Matrix(system.matrix()))?;
        writer.save("hybrid_load", Vector(&system.right_hand_side(&forcing.load)?))?;
        if !forcing.boundary.is_empty() {
            writer.save("hybrid_right", Vector(&system.0.right_hand_side(&forcing)))?;
        }
        let (cells_alone, _) = system.0.recover(&vec![0.0; system.matrix().nrows()], &forcing);
        manifest["unknowns"]["hybrid"] = system.matrix().nrows().into();
        manifest["hybrid_compliance_offset"] = forcing.compliance(&cells_alone).into();
    }

    let removed = writer.remove_others()?;
    manifest["files"] = writer.files.into();
    file::write_json(&manifest_path, &manifest)?;
    let removal = (removed > 0).then(|| format!("{removed} files of an earlier export were removed"));
    Ok(spaces
        .warnings()
        .chain(forcing.warning)
        .chain(discretization.rounding_warning(eps))
        .chain(removal)
        .collect())
}

fn write_mixed(
    writer: &mut Writer,
    discretization: &Discretization,
    forcing: &Forcing,
    eps: f64,
) -> Result<()> {
    let (spaces, Matrices { m, b, c }) = (discretization.spaces(), discretization.matrices()?);
    writer.save("M", Matrix(m))?;
    writer.save("B", Matrix(b))?;
    writer.save("C", Matrix(c))?;
    if let Some(lagrange) = &spaces.lagrange {
        return writer.save("load", Vector(&lagrange.restrict_load(&forcing.load)));
    }
    writer.save("load", Vector(&forcing.load))?;
    if !forcing.boundary.is_empty() {
        writer.save("right", Vector(&discretization.mixed()?.right_hand_side(spaces, forcing, eps)))?;
    }
    writer.save("embedding", Matrix(&linear_embedding(spaces)?))?;
    for which in 0..=spaces.mesh.dim() {
        let linear = discretization.interpolate(|point| if which == 0 { 1.0 } else { point[which - 1] });
        writer.save(&format!("near_null_{which}"), Vector(linear.coefficients()))?;
    }
    Ok(())
}

/// Removes a file, and tells whether there was one.
fn remove(path: &Path) -> Result<bool> {
    match std::fs::remove_file(path) {
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => Ok(false),
        outcome => outcome.map(|()| true).map_err(Error::io(path)),
    }
}

/// The hat functions of the vertices where u is not fixed, in the unknowns of V_h.
fn linear_embedding(spaces: &Spaces) -> Result<SparseMatrix> {
    let padded = CoarseSpace::Linear.embedding(spaces, FineSpace::Virtual, &CoarseNodes::of_vertices(spaces));
    let is_fixed = spaces.is_fixed_vertex();
    let free: Vec<usize> = (0..is_fixed.len()).filter(|&vertex| !is_fixed[vertex]).collect();
    let entries = padded
        .triplets()
        .filter_map(|(row, vertex, value)| Some((row, free.binary_search(&vertex).ok()?, value)));
    SparseMatrix::from_triplets(padded.nrows(), free.len(), entries)
}
