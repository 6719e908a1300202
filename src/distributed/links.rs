//! Which entries of a vector a rank owns, and which it has in common with each other rank.
//!
//! A rank needs the entries of the cells around its vertices. Their owners hold those cells too, and so can
//! list the same entries in the same order without being asked.

use super::blocks::Graph;
use crate::linalg::Lists;
use crate::mesh::{Mesh, Share};
use crate::method::{Numbering, Site, Spaces};

/// For vectors on a rank's share of the mesh.
pub struct Links {
    /// The length of the rank's vectors.
    pub len: usize,
    /// The entries that it owns, ascending.
    pub own: Vec<u32>,
    /// For each rank, the places in `own` of the entries that it needs.
    pub sent: Graph,
    /// For each rank, the entries that are needed of it.
    pub received: Graph,
}

impl Links {
    /// For vectors that have the unknowns of each of the `spaces` in turn.
    pub(super) fn of_spaces(
        Spaces { mesh, ridges, .. }: &Spaces,
        share: &Share,
        spaces: &[&Numbering],
    ) -> Self {
        let (mut owners, mut firsts) = (Vec::new(), Vec::new());
        for space in spaces {
            firsts.push(owners.len());
            for node in 0..space.layout.nodes() {
                let lowest = match space.site(node) {
                    Site::Face(face) => mesh.face_vertices(face).next(),
                    Site::Cell(cell) => mesh.cell_vertices(cell).next(),
                    Site::Ridge(ridge) => ridges.first_side(ridge).vertices(mesh).next(),
                };
                owners.extend(space.layout.range(node).map(|_| share.owners[lowest.unwrap_or_default()]));
            }
        }
        Self::new(mesh, share, &owners, |cell, entries| {
            for (space, first) in spaces.iter().zip(&firsts) {
                entries.extend(space.all_indices(mesh, cell).map(|(index, _)| first + index));
            }
        })
    }

    /// For one entry a vertex.
    pub(super) fn of_vertices(mesh: &Mesh, share: &Share) -> Self {
        Self::new(mesh, share, &share.owners, |cell, entries| entries.extend(mesh.cell_vertices(cell)))
    }

    fn new(mesh: &Mesh, share: &Share, owners: &[u32], entries_of: impl Fn(usize, &mut Vec<usize>)) -> Self {
        let rank = share.rank.index as u32;
        let own: Vec<u32> =
            (0..owners.len() as u32).filter(|&entry| owners[entry as usize] == rank).collect();
        let (mut sent, mut received, mut entries) = (Vec::new(), Vec::new(), Vec::new());
        for cell in 0..mesh.cell_count() {
            let ranks = || mesh.cell_vertices(cell).map(|vertex| share.owners[vertex]);
            if ranks().all(|other| other == rank) || ranks().all(|other| other != rank) {
                continue;
            }
            entries_of(cell, &mut entries);
            for entry in entries.drain(..) {
                match own.binary_search(&(entry as u32)) {
                    Ok(place) => sent.extend(ranks().filter(|&it| it != rank).map(|it| (it as usize, place))),
                    Err(_) => received.push((owners[entry] as usize, entry)),
                }
            }
        }
        let by_rank = |mut pairs: Vec<(usize, usize)>| {
            pairs.sort_unstable();
            pairs.dedup();
            Graph::of_lists(&Lists::group(share.rank.count, || pairs.iter().copied()), 0..share.rank.count)
        };
        Self { len: owners.len(), own, sent: by_rank(sent), received: by_rank(received) }
    }
}
