//! The named and numbered groups of cells in a file.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::Mesh;
use super::labels::labelled;
use crate::error::{Result, ensure};
use crate::linalg::Lists;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Region {
    pub name: Option<String>,
    pub number: i64,
    pub cells: Vec<u32>,
}

/// Carries regions over to a mesh of `count` cells, each of which comes from one of the old mesh's `parents` cells.
pub fn inherited(
    regions: &[Region],
    parents: usize,
    count: usize,
    parent: impl Fn(usize) -> usize,
) -> Vec<Region> {
    if regions.is_empty() {
        return Vec::new();
    }
    let children = Lists::group(parents, || (0..count).map(|cell| (parent(cell), cell)));
    let of_children = |Region { name, number, cells }: &Region| Region {
        name: name.clone(),
        number: *number,
        cells: cells.iter().flat_map(|&cell| &children[cell as usize]).copied().collect(),
    };
    regions.iter().map(of_children).collect()
}

impl Mesh {
    pub(crate) fn regions(&self) -> &[Region] {
        &self.regions
    }

    /// All that a coefficient can see of the cells beside their places: their regions, and their given order.
    pub(crate) fn regions_as_bytes(&self) -> Vec<u8> {
        serde_json::to_vec(&(&self.regions, &self.given_places)).unwrap_or_default()
    }

    /// The cells of the regions with that name, or else that number, or else that name in another case.
    pub(crate) fn cells_of_region(&self, name: &str) -> Result<Vec<usize>> {
        let found = labelled(&self.regions, name, |region| (region.name.as_deref(), Some(region.number)));
        let describe = |Region { name, number, .. }: &Region| {
            name.as_ref().map_or(number.to_string(), |name| format!("{name} ({number})"))
        };
        let known = || match self.regions.is_empty() {
            true => "it has none, and a formula such as `1 + 9*(x<0.5)` can stand for one".to_owned(),
            false => format!("it has {}", self.regions.iter().map(describe).collect::<Vec<_>>().join(", ")),
        };
        ensure!(!found.is_empty(), Invalid, "the mesh has no region `{name}`; {}", known());
        Ok(found.iter().flat_map(|region| &region.cells).map(|&cell| cell as usize).collect())
    }

    /// The faces between cells that are not in the same regions.
    pub(super) fn interfaces(&self) -> impl Iterator<Item = usize> {
        // Cells of one class are in the same ones.
        let (mut classes, mut successors) = (vec![0; self.cell_count()], FxHashMap::default());
        for (place, region) in self.regions.iter().enumerate() {
            for &cell in &region.cells {
                let (class, unused) = (&mut classes[cell as usize], successors.len() + 1);
                *class = *successors.entry((*class, place)).or_insert(unused);
            }
        }
        (0..self.interior_face_count()).filter(move |&face| {
            self.sides(face).any(|side| classes[side.cell] != classes[self.first_side(face).cell])
        })
    }
}
