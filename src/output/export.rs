//! The linear systems, written for other solvers. `docs/formats.md` lists the files.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

use clap::ValueEnum;
use serde::Deserialize;
use serde_json::{Value, json};

use super::file;
use super::matrix_formats::Object::{self, Matrix, Vector};
use super::ownership::foreign;
use crate::error::{Error, Result};
use crate::linalg::SparseMatrix;
use crate::mesh::MAX_DIM;
use crate::method::{Forcing, Spaces};
use crate::preconditioner::{CoarseNodes, CoarseSpace, FineSpace, Norm};
use crate::problem::Problem;
use crate::solver::{Discretization, HybridSystem};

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

const MANIFEST: &str = "manifest.json";
/// While an export is being written, this file lists what it may have touched. The manifest comes last.
const UNFINISHED: &str = ".bilap-unfinished.json";

/// What a manifest says of its export's files.
#[derive(Deserialize)]
struct Listing {
    /// Every manifest of ours has this key, and no other file is likely to.
    #[serde(rename = "hybrid_per_face")]
    _hybrid_per_face: usize,
    /// The first release listed none.
    files: Option<Vec<String>>,
    /// The size of each file. The releases up to 8d09fc7 gave none.
    #[serde(default)]
    bytes: HashMap<String, u64>,
}

/// The files of an earlier export that are still as it left them.
fn earlier_files(folder: &Path) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for path in [MANIFEST, UNFINISHED].map(|name| folder.join(name)).iter().filter(|path| path.exists()) {
        let listing: Listing =
            serde_json::from_slice(&fs::read(path).map_err(Error::io(path))?).map_err(|_| foreign(path))?;
        let of_first_release =
            || file_names(all_names().filter(|name| !name.ends_with("right")), &Format::ALL);
        let is_unchanged = |name: &String| {
            let size = fs::metadata(folder.join(name)).map(|it| it.len());
            size.is_ok_and(|size| listing.bytes.get(name).is_none_or(|&listed| listed == size))
        };
        names.extend(listing.files.clone().unwrap_or_else(of_first_release).into_iter().filter(is_unchanged));
    }
    Ok(file_names(all_names(), &Format::ALL).into_iter().filter(|name| names.contains(name)).collect())
}

/// Every name that an export may have.
fn all_names() -> impl Iterator<Item = String> {
    let mixed = ["norm", "M", "B", "C", "load", "right", "embedding"].map(String::from);
    let hybrid = ["hybrid", "hybrid_load", "hybrid_right"].map(String::from);
    mixed.into_iter().chain((0..=MAX_DIM).map(|which| format!("near_null_{which}"))).chain(hybrid)
}

fn file_names(names: impl Iterator<Item = String>, formats: &[Format]) -> Vec<String> {
    let chosen = || Format::ALL.into_iter().filter(|format| formats.contains(format));
    names.flat_map(|name| chosen().map(move |format| format.file_name(&name))).collect()
}

/// The systems of one problem.
struct Systems<'a> {
    discretization: &'a Discretization,
    forcing: Forcing,
    eps: f64,
    norm: Option<SparseMatrix>,
    hybrid: Option<HybridSystem<'a>>,
}

impl Systems<'_> {
    /// The coordinate of a near-null vector, from 1, or 0 for the constant.
    fn near_null(name: &str) -> Option<usize> {
        name.strip_prefix("near_null_")?.parse().ok()
    }

    fn has(&self, name: &str) -> bool {
        let Spaces { mesh, model, .. } = self.discretization.spaces();
        let (has_mixed, has_data) = (!model.is_symmetric(), !self.forcing.boundary.is_empty());
        match name {
            "norm" => self.norm.is_some(),
            "M" | "B" | "C" | "load" => has_mixed,
            "right" => has_mixed && has_data,
            "hybrid" | "hybrid_load" => self.hybrid.is_some(),
            "hybrid_right" => self.hybrid.is_some() && has_data,
            _ => {
                has_mixed
                    && !model.is_lagrange()
                    && Self::near_null(name).is_none_or(|which| which <= mesh.dim())
            }
        }
    }

    /// Gives the matrix or the vector of a name that it [has](Self::has) to `save`.
    fn with(&self, name: &str, save: impl FnOnce(Object) -> Result<()>) -> Result<()> {
        let (Self { discretization, forcing, .. }, spaces) = (self, self.discretization.spaces());
        match (name, &self.norm, &self.hybrid) {
            ("norm", Some(norm), _) => save(Matrix(norm)),
            ("hybrid", _, Some(system)) => save(Matrix(system.matrix())),
            ("hybrid_load", _, Some(system)) => save(Vector(&system.right_hand_side(&forcing.load)?)),
            ("hybrid_right", _, Some(system)) => save(Vector(&system.0.right_hand_side(forcing))),
            ("M", ..) => save(Matrix(discretization.matrices()?.m)),
            ("B", ..) => save(Matrix(discretization.matrices()?.b)),
            ("C", ..) => save(Matrix(discretization.matrices()?.c)),
            ("load", ..) => match &spaces.lagrange {
                Some(lagrange) => save(Vector(&lagrange.restrict_load(&forcing.load))),
                None => save(Vector(&forcing.load)),
            },
            ("right", ..) => {
                save(Vector(&discretization.mixed()?.right_hand_side(spaces, forcing, self.eps)))
            }
            _ => match Self::near_null(name) {
                Some(which) => {
                    let linear =
                        discretization.interpolate(|point| if which == 0 { 1.0 } else { point[which - 1] });
                    save(Vector(linear.coefficients()))
                }
                None => save(Matrix(&linear_embedding(spaces)?)),
            },
        }
    }

    /// The manifest, without its list of files.
    fn describe(&self, problem: &Problem, norm: Norm) -> Value {
        let (spaces @ Spaces { mesh, model, sigma, u, .. }, forcing) =
            (self.discretization.spaces(), &self.forcing);
        let mut manifest = json!({
            "format": FORMAT,
            "version": env!("CARGO_PKG_VERSION"),
            "dim": mesh.dim(),
            "element": spaces.reference.element.degrees(),
            "eps": self.eps,
            "problem": problem.to_string(),
            "model": model,
            "norm": norm,
            "unknowns": {},
            "u_per_face": u.per_face,
            "hybrid_per_face": u.per_face + sigma.per_face,
        });
        if !model.is_symmetric() {
            manifest["unknowns"] = json!({ "sigma": sigma.len(), "u": spaces.dimensions()[1] });
            manifest["compliance_offset"] = forcing.fixed_work.into();
        }
        if let Some(system) = &self.hybrid {
            let (cells_alone, _) = system.0.recover(&vec![0.0; system.matrix().nrows()], forcing);
            manifest["unknowns"]["hybrid"] = system.matrix().nrows().into();
            manifest["hybrid_compliance_offset"] = forcing.compliance(&cells_alone).into();
        }
        manifest
    }
}

/// Writes the export, and returns its warnings. It replaces or removes only the files of an earlier export.
pub fn write(
    folder: &Path,
    formats: &[Format],
    discretization: &Discretization,
    problem: &Problem,
    eps: f64,
    norm: Norm,
) -> Result<Vec<String>> {
    let (earlier, spaces @ Spaces { mesh, model, .. }) = (earlier_files(folder)?, discretization.spaces());
    let forcing = discretization.forcing(problem, eps)?;
    spaces.restraints.check(mesh)?;
    let has_norm = !model.is_symmetric() && !model.boundary.names_free();
    let systems = Systems {
        discretization,
        forcing,
        eps,
        norm: has_norm.then(|| discretization.norm_matrix(eps, norm)).transpose()?,
        hybrid: (!model.is_lagrange()).then(|| discretization.hybrid_system(eps)).transpose()?,
    };
    let names = || all_names().filter(|name| systems.has(name));
    let files = file_names(names(), formats);
    if let Some(name) = files.iter().find(|name| !earlier.contains(name) && folder.join(name).is_file()) {
        return Err(foreign(&folder.join(name)));
    }

    // The manifest vouches for the rest, so an older one must not outlive a failure.
    let mut manifest = systems.describe(problem, norm);
    manifest["files"] = [&earlier[..], &files].concat().into();
    file::write_json(&folder.join(UNFINISHED), &manifest)?;
    file::remove(&folder.join(MANIFEST))?;
    for name in names() {
        systems.with(&name, |object| {
            Format::ALL.into_iter().filter(|format| formats.contains(format)).try_for_each(|format| {
                file::write_with(&folder.join(format.file_name(&name)), |out| match format {
                    Format::MatrixMarket => object.matrix_market(out),
                    Format::Petsc => object.petsc(out),
                })
            })
        })?;
    }
    let stale: Vec<&String> = earlier.iter().filter(|name| !files.contains(name)).collect();
    stale.iter().try_for_each(|name| file::remove(&folder.join(name)))?;
    let size = |name: &String| Some((name.clone(), fs::metadata(folder.join(name)).ok()?.len()));
    manifest["bytes"] = Value::from_iter(files.iter().filter_map(size));
    manifest["files"] = files.into();
    file::write_json(&folder.join(MANIFEST), &manifest)?;
    file::remove(&folder.join(UNFINISHED))?;

    let removal =
        (!stale.is_empty()).then(|| format!("{} files of an earlier export were removed", stale.len()));
    let doubts = systems.forcing.warning.clone().into_iter().chain(discretization.rounding_warning(eps));
    Ok(spaces.warnings().chain(doubts).chain(removal).collect())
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
