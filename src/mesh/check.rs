//! What makes a mesh unusable.

use super::labels::Labels;
use super::simplex::{MAX_DIM, norm};
use super::{Mesh, Side, ensure_fits};
use crate::error::{Error, Result, ensure};
use crate::parallel;

/// Domains outside this range of diameters would take powers of h out of double precision.
const DIAMETERS: std::ops::RangeInclusive<f64> = 1e-15..=1e15;

/// Checks that the arrays describe cells at all.
pub fn arrays(dim: usize, coordinates: &[f64], cells: &[usize], labels: &Labels) -> Result<()> {
    ensure!((2..=MAX_DIM).contains(&dim), Mesh, "the dimension must be from 2 to {MAX_DIM}, but is {dim}");
    let whole = coordinates.len().is_multiple_of(dim) && cells.len().is_multiple_of(dim + 1);
    ensure!(whole, Mesh, "a vertex needs {dim} coordinates and a cell {} vertices", dim + 1);
    ensure!(!cells.is_empty(), Mesh, "the mesh has no cells");
    ensure_fits((cells.len().max(coordinates.len()) / (dim + 1)) as f64, dim)?;
    if let Some(index) = coordinates.iter().position(|x| !x.is_finite()) {
        return Err(Error::Mesh(format!(
            "node {} has a coordinate that is not finite",
            labels.vertices([index / dim])
        )));
    }
    for (cell, vertices) in cells.chunks_exact(dim + 1).enumerate() {
        for (place, &vertex) in vertices.iter().enumerate() {
            let cell = || labels.cells([cell]);
            ensure!(
                vertex < coordinates.len() / dim,
                Mesh,
                "cell {} uses node {vertex}, which is missing",
                cell()
            );
            let repeats = vertices[..place].contains(&vertex);
            ensure!(
                !repeats,
                Mesh,
                "cell {} has no volume: it repeats node {}",
                cell(),
                labels.vertices([vertex])
            );
        }
    }
    Ok(())
}

/// Checks that every cell has volume and that neighbours lie on opposite sides of their face.
pub fn geometry(mesh: &Mesh, labels: &Labels) -> Result<()> {
    let diameter = mesh.diameter();
    let (smallest, largest) = (DIAMETERS.start(), DIAMETERS.end());
    ensure!(
        DIAMETERS.contains(&diameter),
        Mesh,
        "the mesh is {diameter:e} wide; rescale it to between {smallest:e} and {largest:e}"
    );
    let handedness = |cell| {
        let simplex = mesh.simplex(cell);
        let size = simplex.diameter(None);
        // Thinner than this, the cell is flat to within the rounding of its coordinates.
        let thinnest = 1e-12 * size + 4.0 * f64::EPSILON * norm(simplex.vertices[0]) + 1e-20 * diameter;
        let has_volume = simplex.volume > 0.0 && simplex.smallest_height() > thinnest;
        has_volume.then_some(simplex.is_right_handed)
    };
    let handedness: Vec<Option<bool>> = parallel::map(mesh.cell_count(), handedness);
    if let Some(cell) = handedness.iter().position(Option::is_none) {
        let (cell, nodes) = (labels.cells([cell]), labels.vertices(mesh.cell_vertices(cell)));
        return Err(Error::Mesh(format!("cell {cell} (nodes {nodes}) has no volume")));
    }
    for face in 0..mesh.interior_face_count() {
        let is_above = |side: &Side| handedness[side.cell] == Some(side.local.is_multiple_of(2));
        let cells = || labels.cells(mesh.sides(face).map(|side| side.cell));
        let opposite = mesh.sides(face).filter(is_above).count() == 1;
        ensure!(opposite, Mesh, "cells {} overlap: they lie on the same side of their common face", cells());
    }
    Ok(())
}
