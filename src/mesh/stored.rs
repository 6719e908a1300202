//! A mesh as `serde` stores it. It comes back with the same numbers for its vertices, cells and faces.

use std::collections::HashMap;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::labels::Labels;
use super::{Beneath, Mesh, Part, Plane, Provenance, Region, Side, check};
use crate::error::{Result, ensure};

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Stored {
    format: u32,
    dim: usize,
    coordinates: Vec<f64>,
    cells: Vec<u32>,
    /// Each boundary face in turn: its cell, and its place there.
    boundary: Vec<(usize, usize)>,
    cell_labels: Vec<u64>,
    parts: Vec<Part>,
    why_no_parts: Option<String>,
    warnings: Vec<String>,
    #[serde(default)]
    regions: Vec<Region>,
    #[serde(default)]
    beneath: Option<Box<Beneath>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    given_places: Vec<u32>,
    #[serde(default)]
    plane: Plane,
    #[serde(default)]
    slit: Option<String>,
}

impl Mesh {
    fn boundary_sides(&self) -> Vec<(usize, usize)> {
        self.boundary_faces()
            .map(|face| self.first_side(face))
            .map(|Side { cell, local }| (cell, local))
            .collect()
    }

    fn restore(stored: Stored) -> Result<Self> {
        let Stored {
            format,
            dim,
            coordinates,
            cells,
            boundary,
            cell_labels,
            parts,
            why_no_parts,
            warnings,
            regions,
            beneath,
            given_places,
            plane,
            slit,
        } = stored;
        ensure!(
            format == FORMAT,
            Mesh,
            "the stored mesh has format {format}; this version of bilap reads {FORMAT}"
        );
        let labels = &Labels::default();
        check::arrays(dim, &coordinates, &cells.iter().map(|&at| at as usize).collect::<Vec<_>>(), labels)?;
        ensure!(cells.chunks_exact(dim + 1).all(<[u32]>::is_sorted), Mesh, "the stored mesh is damaged");
        let mut mesh = Self::connect(dim, coordinates, cells, labels)?;
        check::geometry(&mesh, labels)?;

        let (first, sides) = (mesh.interior_face_count(), mesh.boundary_sides());
        let ranks: HashMap<_, usize> = boundary.iter().zip(0..).collect();
        mesh.sort_boundary(|face| ranks.get(&sides[face - first]));
        let is_whole = mesh.boundary_sides() == boundary
            && (plane == Plane::Xy || dim == 2)
            && beneath.as_ref().is_none_or(|beneath| beneath.mesh.dim == dim)
            && regions
                .iter()
                .flat_map(|region| &region.cells)
                .all(|&cell| (cell as usize) < mesh.cell_count())
            && [0, mesh.cell_count()].contains(&cell_labels.len())
            && [0, mesh.cell_count()].contains(&given_places.len())
            && given_places.iter().all(|&place| (place as usize) < mesh.cell_count())
            && parts.iter().flat_map(|part| &part.faces).all(|face| mesh.boundary_faces().contains(face));
        ensure!(is_whole, Mesh, "the stored mesh is damaged");
        // Release 8d09fc7 stored a slit among the warnings.
        let (slits, warnings): (Vec<_>, _) =
            warnings.into_iter().partition(|it| it.contains("a slit between them"));
        let provenance =
            Provenance { plane, why_no_parts, slit: slit.or(slits.into_iter().next()), warnings };
        Ok(Self { cell_labels, given_places, parts, regions, provenance, beneath, ..mesh })
    }
}

impl Serialize for Mesh {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let Provenance { plane, why_no_parts, slit, warnings } = self.provenance.clone();
        Stored {
            format: FORMAT,
            dim: self.dim,
            coordinates: self.coordinates.clone(),
            cells: self.cells.clone(),
            boundary: self.boundary_sides(),
            cell_labels: self.cell_labels.clone(),
            parts: self.parts.clone(),
            why_no_parts,
            warnings,
            plane,
            slit,
            regions: self.regions.clone(),
            beneath: self.beneath.clone(),
            given_places: self.given_places.clone(),
        }
        .serialize(out)
    }
}

impl<'de> Deserialize<'de> for Mesh {
    fn deserialize<D: Deserializer<'de>>(stored: D) -> Result<Self, D::Error> {
        Self::restore(Stored::deserialize(stored)?).map_err(serde::de::Error::custom)
    }
}
