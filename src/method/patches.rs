//! Groups of unknowns that a smoother relaxes together.

use rayon::prelude::*;

use super::Numbering;
use crate::linalg::Lists;
use crate::mesh::{MAX_DIM, Mesh};

/// The nodes of the faces and cells around each ridge: each vertex in 2D, each edge in 3D. Only the ridges
/// of chosen cells get a patch.
pub fn ridge_patches(mesh: &Mesh, numbering: &Numbering, is_chosen: impl Fn(usize) -> bool + Sync) -> Lists {
    if !(0..mesh.cell_count()).any(&is_chosen) {
        return Lists::new();
    }
    let cells = mesh.cells_around_vertices();
    let patches_from = |lowest: usize| {
        // A ridge of a cell is where two of its faces meet.
        let mut incidences = Vec::new();
        for cell in cells.of(lowest) {
            let faces = || mesh.cell_faces(cell).enumerate();
            for ((i, first), (j, second)) in faces().flat_map(|a| faces().skip(a.0 + 1).map(move |b| (a, b)))
            {
                let vertices =
                    mesh.cell_vertices(cell).enumerate().filter(|&(place, _)| place != i && place != j);
                let mut ridge = [0; MAX_DIM];
                ridge.iter_mut().zip(vertices).for_each(|(slot, (_, vertex))| *slot = vertex);
                if ridge[0] == lowest {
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
            let mut nodes: Vec<u32> = faces.chain(cells).map(|node| node as u32).collect();
            nodes.sort_unstable();
            nodes.dedup();
            nodes
        };
        ridges.map(patch).collect::<Vec<_>>()
    };
    let patches: Vec<Vec<u32>> =
        (0..mesh.vertex_count()).into_par_iter().flat_map_iter(patches_from).collect();
    patches.into_iter().collect()
}
