//! Groups of unknowns that a smoother relaxes together.

use super::embedding::FineSpace;
use crate::amg::{self, Sweep};
use crate::linalg::Lists;
use crate::mesh::{MAX_DIM, Mesh, Shape};
use crate::method::{Numbering, Spaces};
use crate::parallel;
use crate::preconditioner::description::Relaxation;

/// Above this aspect ratio a cell is too distorted for single faces to smooth well.
const DISTORTED_RATIO: f64 = 3.0;

impl Relaxation {
    /// How it smooths the finest level.
    pub(crate) fn on(self, spaces: &Spaces, fine: FineSpace) -> amg::Relaxation {
        let (mesh, numbering) = (&spaces.mesh, fine.numbering(spaces));
        let is_above = |ratio| move |cell: usize| spaces.quality.shapes[cell].aspect_ratio() > ratio;
        let centres = star_centres(
            spaces,
            if let Self::Stars { above_ratio } = self { above_ratio } else { f64::INFINITY },
        );
        let mut stars = star_patches(spaces, numbering, &centres);
        // With r = 0, u_e can vary slowly along a free edge at little cost, while all else stays.
        if spaces.reference.element.r == 0 && !numbering.ridge_nodes().is_empty() {
            stars.push(numbering.ridge_nodes().map(|node| node as u32));
        }
        let with_stars =
            |small: Lists| small.iter().chain(stars.iter()).map(|patch| patch.iter().copied()).collect();
        let (sweep, patches) = match self {
            Self::Stars { above_ratio: 0.0 } => (Sweep::Patches(stars), Lists::new()),
            Self::Stars { .. } => (Sweep::Nodes, stars),
            Self::Ridges => {
                (Sweep::Patches(with_stars(ridge_patches(mesh, numbering, |_| true, &centres))), Lists::new())
            }
            Self::Faces => (
                Sweep::Nodes,
                with_stars(ridge_patches(mesh, numbering, is_above(DISTORTED_RATIO), &centres)),
            ),
            Self::Chebyshev { above_ratio } => (
                Sweep::Polynomial(fine.jacobi_radius(spaces)),
                with_stars(cell_patches(mesh, numbering, is_above(above_ratio), &centres)),
            ),
        };
        amg::Relaxation { sweep, patches }
    }
}

/// The nodes of each chosen cell. One with two vertices in `groups` is left to their [`star_patches`].
fn cell_patches(
    mesh: &Mesh,
    numbering: &Numbering,
    is_chosen: impl Fn(usize) -> bool,
    groups: &Lists,
) -> Lists {
    let is_covered = groups.members(mesh.vertex_count());
    let is_apart = |&cell: &usize| mesh.cell_vertices(cell).filter(|&vertex| is_covered[vertex]).count() < 2;
    let cells: Vec<usize> = (0..mesh.cell_count()).filter(|&cell| is_chosen(cell)).filter(is_apart).collect();
    Lists::build(cells.len(), |index, nodes| {
        nodes.extend(numbering.all_nodes(mesh, cells[index]).map(|node| node.0 as u32))
    })
}

/// The nodes of the faces and cells around each ridge: each vertex in 2D, each edge in 3D. Only the ridges
/// of chosen cells get a patch, and none that touches a vertex in `groups`, whose [`star_patches`] hold it.
fn ridge_patches(
    mesh: &Mesh,
    numbering: &Numbering,
    is_chosen: impl Fn(usize) -> bool + Sync,
    groups: &Lists,
) -> Lists {
    if !(0..mesh.cell_count()).any(&is_chosen) {
        return Lists::new();
    }
    let (cells, is_covered) = (mesh.cells_around_vertices(), groups.members(mesh.vertex_count()));
    let patches_from = |lowest: usize| {
        // A ridge of a cell is where two of its faces meet.
        let mut incidences = Vec::new();
        let has_patches = cells.of(lowest).any(&is_chosen);
        for cell in cells.of(lowest).filter(|_| has_patches) {
            let faces = || mesh.cell_faces(cell).enumerate();
            for ((i, first), (j, second)) in faces().flat_map(|a| faces().skip(a.0 + 1).map(move |b| (a, b)))
            {
                let vertices =
                    mesh.cell_vertices(cell).enumerate().filter(|&(place, _)| place != i && place != j);
                let mut ridge = [0; MAX_DIM];
                ridge.iter_mut().zip(vertices).for_each(|(slot, (_, vertex))| *slot = vertex);
                if ridge[0] == lowest && !ridge[..mesh.dim() - 1].iter().any(|&vertex| is_covered[vertex]) {
                    incidences.push((ridge, cell, [first, second]));
                }
            }
        }
        incidences.sort_unstable();
        let ridges =
            incidences.chunk_by(|a, b| a.0 == b.0).filter(|around| around.iter().any(|at| is_chosen(at.1)));
        let patch = |around: &[(_, usize, [usize; 2])]| {
            let faces = around.iter().flat_map(|at| at.2).filter(|&face| face < numbering.faces);
            let cells = around.iter().map(|at| numbering.faces + at.1).filter(|_| numbering.per_cell > 0);
            let ridges = around.iter().flat_map(|at| numbering.on_ridges(mesh, at.1)).map(|(node, _)| node);
            let mut nodes: Vec<u32> = faces.chain(cells).chain(ridges).map(|node| node as u32).collect();
            nodes.sort_unstable();
            nodes.dedup();
            nodes
        };
        ridges.map(patch).collect::<Vec<_>>()
    };
    let patches: Vec<Vec<u32>> =
        parallel::concat(mesh.vertex_count(), &|vertices| vertices.flat_map(patches_from).collect());
    patches.into_iter().collect()
}

/// The groups that thin cells tie, and as groups of their own the other vertices of cells above an aspect ratio.
pub fn star_centres(spaces: &Spaces, ratio: f64) -> Lists {
    let mut centres = spaces.vertex_groups().tied.clone();
    if ratio < spaces.quality.largest_aspect_ratio {
        let mut ratios = spaces.quality.largest_at_vertices(&spaces.mesh, Shape::aspect_ratio);
        centres.iter().flatten().for_each(|&vertex| ratios[vertex as usize] = 0.0);
        (0..ratios.len())
            .filter(|&vertex| ratios[vertex] > ratio)
            .for_each(|vertex| centres.push([vertex as u32]));
    }
    centres
}

/// The nodes of all faces, cells and ridges that touch each group of vertices.
pub fn star_patches(Spaces { mesh, ridges, .. }: &Spaces, numbering: &Numbering, groups: &Lists) -> Lists {
    if groups.is_empty() {
        return Lists::new();
    }
    let cells = mesh.cells_around_vertices();
    Lists::build(groups.len(), |group, nodes| {
        for vertex in groups.of(group) {
            for cell in cells.of(vertex) {
                // Every face of the cell touches the vertex but the opposite one.
                let opposite =
                    mesh.cell_vertices(cell).zip(mesh.cell_faces(cell)).find(|pair| pair.0 == vertex);
                let touching = numbering.nodes(mesh, cell).filter(|&(node, first)| {
                    first >= (mesh.dim() + 1) * numbering.per_face || Some((vertex, node)) != opposite
                });
                let has_vertex = |&(_, &ridge): &(_, &u32)| {
                    ridges.first_side(ridge as usize).vertices(mesh).any(|it| it == vertex)
                };
                let on_ridges = numbering
                    .on_ridges(mesh, cell)
                    .zip(ridges.of_cell(cell))
                    .filter(has_vertex)
                    .map(|it| it.0);
                nodes.extend(touching.chain(on_ridges).map(|(node, _)| node as u32));
            }
        }
    })
}
