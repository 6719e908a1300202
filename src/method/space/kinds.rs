//! Sorting cells into kinds that have the same local matrices.
//!
//! Boxes and refined meshes have few kinds. They are found by comparing the cells' edges, on any mesh.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::quality::Quality;
use crate::linalg::Storage;
use crate::mesh::{Mesh, difference};
use crate::method::model::{Conditions, Material};
use crate::parallel::{self, ParallelLoop};

/// With more kinds than this share of the cells, each cell counts as its own.
const MOST_KINDS: f64 = 1.0 / 3.0;
/// Edges are equal if they differ by the rounding of the coordinates, and that is below this share of any height.
const HARMLESS_ROUNDING: f64 = 1e-11;
/// In a cell with a larger aspect ratio, the same rounding would show.
const HARMLESS_RATIO: f64 = 15.0;

/// Cells of one kind are translates of each other, with their corners in the same order and their faces' normals
/// pointing the same ways, and are of one substance. A cell with a boundary face that is not clamped has a kind of its own.
pub struct Kinds {
    /// Both are empty if each cell is its own kind.
    of_cells: Vec<u32>,
    examples: Vec<u32>,
    count: usize,
}

impl Kinds {
    pub fn of(mesh: &Mesh, conditions: &Conditions, material: &Material, quality: &Quality) -> Self {
        let cells = mesh.cell_count();
        let reach = mesh.bounds().as_flattened().iter().fold(0.0, |most: f64, x| most.max(x.abs()));
        let rounding = 4.0 * f64::EPSILON * reach;
        let is_harmless = quality.largest_aspect_ratio <= HARMLESS_RATIO
            && rounding <= HARMLESS_ROUNDING * quality.smallest_height;
        let tolerance = if is_harmless { rounding } else { 0.0 };
        // Edges that are equal within the tolerance seldom round to different multiples of this.
        let grain = 1e5 * tolerance;

        let edges = |cell: usize| {
            let mut corners = mesh.cell_vertices(cell).map(|vertex| mesh.point(vertex));
            let origin = corners.next().unwrap_or_default();
            corners.flat_map(move |corner| difference(corner, origin).into_iter().take(mesh.dim()))
        };
        let outward = |cell: usize| mesh.cell_faces(cell).map(move |face| mesh.first_side(face).cell == cell);
        let digest = |cell: usize| {
            let coarse = |x: f64| {
                if grain > 0.0 { (x / grain + 0.5f64.copysign(x)) as i64 as u64 } else { x.to_bits() }
            };
            let words = edges(cell).map(coarse).chain(outward(cell).map(u64::from));
            let words = words.chain(material.varying().map(|values| values[cell].to_bits()));
            let is_loose = mesh.cell_faces(cell).any(|face| conditions.loose_faces().contains(&face));
            (!is_loose).then(|| {
                words.fold(0, |all: u64, word| {
                    (all.rotate_left(23) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15)
                })
            })
        };
        let are_alike = |a: usize, b: usize| {
            edges(a).zip(edges(b)).all(|(a, b)| (a - b).abs() <= tolerance)
                && outward(a).eq(outward(b))
                && material.is_alike(a, b)
        };

        // The first cell of each digest is a candidate for the example, and all are then compared with theirs.
        let digests: Vec<Option<u64>> = parallel::map(cells, digest);
        let (mut firsts, mut candidates) = (FxHashMap::default(), Vec::with_capacity(cells));
        let each_its_own = Self { of_cells: Vec::new(), examples: Vec::new(), count: cells };
        for (digest, cell) in digests.into_iter().zip(0..) {
            candidates.push(digest.map_or(cell, |digest| *firsts.entry(digest).or_insert(cell)));
            if firsts.len() as f64 > MOST_KINDS * cells as f64 {
                return each_its_own;
            }
        }
        candidates.par_iter_mut().enumerate().par_for_each(|(cell, candidate): (usize, &mut u32)| {
            if !are_alike(cell, *candidate as usize) {
                *candidate = cell as u32;
            }
        });
        let (mut of_cells, mut examples) = (candidates, Vec::new());
        for cell in 0..cells {
            let example = of_cells[cell] as usize;
            of_cells[cell] = if example == cell { examples.len() as u32 } else { of_cells[example] };
            examples.extend((example == cell).then_some(cell as u32));
        }
        if examples.len() as f64 > MOST_KINDS * cells as f64 {
            return each_its_own;
        }
        Self { count: examples.len(), of_cells, examples }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn of_cell(&self, cell: usize) -> usize {
        self.of_cells.get(cell).map_or(cell, |&kind| kind as usize)
    }

    /// The first cell of a kind.
    pub fn example(&self, kind: usize) -> usize {
        self.examples.get(kind).map_or(kind, |&cell| cell as usize)
    }

    /// What suits the matrices on this mesh.
    pub fn storage(&self) -> Storage {
        if self.examples.is_empty() { Storage::Plain } else { Storage::Shared }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::element::Element;
    use crate::method::{Model, Spaces};

    fn spaces(mesh: Mesh) -> Spaces {
        Spaces::new(mesh, Element::default(), &Model::default()).unwrap()
    }

    #[test]
    fn the_number_of_kinds_does_not_grow_with_a_box_whose_coordinates_are_rounded() {
        let counts = [16, 30, 70].map(|n| spaces(Mesh::square(n).unwrap()).kinds.count());
        assert!(counts[0] <= 8 && counts == [counts[0]; 3], "{counts:?}");
    }

    #[test]
    fn a_vertex_that_moves_by_more_than_rounding_sets_its_cells_apart() {
        let square = Mesh::square(12).unwrap();
        let cells: Vec<usize> =
            (0..square.cell_count()).flat_map(|cell| square.cell_vertices(cell)).collect();
        let mut coordinates: Vec<f64> =
            (0..square.vertex_count()).flat_map(|v| square.vertex(v)).copied().collect();
        coordinates[2 * 84] += 1e-14;
        let Spaces { mesh, kinds, .. } = spaces(Mesh::new(2, &coordinates, &cells).unwrap());
        for cell in 0..mesh.cell_count() {
            let [own, example] = [cell, kinds.example(kinds.of_cell(cell))].map(|cell| mesh.simplex(cell));
            assert!(
                (1..3).all(|to| crate::mesh::norm(difference(own.edge(0, to), example.edge(0, to))) < 2e-15)
            );
        }
        assert!(kinds.count() < 30);
    }
}
