//! Finding the faces that cells share.

use super::labels::Labels;
use super::simplex::MAX_DIM;
use crate::error::{Error, Result};
use crate::linalg::Lists;

/// A face as one of its cells sees it.
#[derive(Clone, Copy, Debug)]
pub struct Side {
    pub cell: usize,
    /// The place in the cell of the vertex opposite the face.
    pub local: usize,
}

#[derive(Clone, Debug)]
pub struct Faces {
    corners: usize,
    /// The face at each slot, where a slot is `cell · corners + local`.
    pub of_cells: Vec<u32>,
    /// The two slots of each face. They are equal on the boundary.
    slots: Vec<[u32; 2]>,
    pub interior: usize,
}

impl Faces {
    /// Numbers the faces by their vertices, the interior ones first.
    pub fn find(dim: usize, vertex_count: usize, cells: &[u32], labels: &Labels) -> Result<Self> {
        let corners = dim + 1;
        let vertices = |slot: usize| -> [u32; MAX_DIM] {
            let (first, local) = (slot - slot % corners, slot % corners);
            std::array::from_fn(|i| if i < dim { cells[first + i + usize::from(i >= local)] } else { 0 })
        };
        let by_lowest_vertex = Lists::group(vertex_count, || {
            cells.chunks_exact(corners).enumerate().flat_map(|(cell, vertices)| {
                (0..corners)
                    .map(move |local| (vertices[usize::from(local == 0)] as usize, cell * corners + local))
            })
        });

        let (mut slots, mut boundary, mut bucket) =
            (Vec::with_capacity(cells.len() / 2), Vec::new(), Vec::new());
        for candidates in by_lowest_vertex.iter() {
            bucket.clear();
            bucket.extend(candidates.iter().map(|&slot| (vertices(slot as usize), slot)));
            bucket.sort_unstable();
            for sharing in bucket.chunk_by(|a, b| a.0 == b.0) {
                match *sharing {
                    [(_, only)] => boundary.push([only, only]),
                    [(_, first), (_, second)] => slots.push([first, second]),
                    _ => {
                        let cells = sharing.iter().take(8).map(|&(_, slot)| slot as usize / corners);
                        let face = sharing[0].0[..dim].iter().map(|&vertex| vertex as usize);
                        return Err(Error::Mesh(format!(
                            "the face with nodes {} is shared by {} cells ({}); at most two may share one",
                            labels.vertices(face),
                            sharing.len(),
                            labels.cells(cells)
                        )));
                    }
                }
            }
        }
        let interior = slots.len();
        slots.append(&mut boundary);
        let mut of_cells = vec![0; cells.len()];
        for (face, pair) in slots.iter().enumerate() {
            pair.iter().for_each(|&slot| of_cells[slot as usize] = face as u32);
        }
        Ok(Self { corners, of_cells, slots, interior })
    }

    /// Gives the boundary faces new numbers. `order` has the old one of each.
    pub fn reorder_boundary(&mut self, order: &[usize]) {
        let reordered: Vec<[u32; 2]> = order.iter().map(|&old| self.slots[old]).collect();
        for (face, pair) in (self.interior..).zip(reordered) {
            self.slots[face] = pair;
            self.of_cells[pair[0] as usize] = face as u32;
        }
    }

    pub fn count(&self) -> usize {
        self.slots.len()
    }

    fn side(&self, slot: u32) -> Side {
        Side { cell: (slot / self.corners as u32) as usize, local: (slot % self.corners as u32) as usize }
    }

    pub fn first_side(&self, face: usize) -> Side {
        self.side(self.slots[face][0])
    }

    pub fn sides(&self, face: usize) -> impl Iterator<Item = Side> + Clone + '_ {
        self.slots[face][..1 + usize::from(face < self.interior)].iter().map(|&slot| self.side(slot))
    }
}
