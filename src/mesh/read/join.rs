//! Files of discontinuous fields, in which each cell has points of its own. NGSolve writes those, and so do we.

use crate::mesh::partition::Partition;
use crate::mesh::simplex::{Point, Simplex, difference, norm, padded};
use crate::mesh::twins::representatives;

/// If the cells are loose, makes them share their equal points. Tells whether that changed anything.
pub fn join_loose_cells(dim: usize, coordinates: &[f64], corners: &mut [usize]) -> bool {
    if !are_loose(dim, coordinates.len() / dim, corners) {
        return false;
    }
    let points: Vec<Point> = coordinates.chunks_exact(dim).map(padded).collect();
    let height =
        |cell: &[usize]| Simplex::new(dim, cell.iter().map(|&corner| points[corner])).smallest_height();
    let thinnest = corners.chunks_exact(dim + 1).map(height).fold(f64::INFINITY, f64::min);
    let width = corners
        .iter()
        .map(|&corner| norm(difference(points[corner], points[corners[0]])))
        .fold(0.0, f64::max);
    let rounding = 1e-6 * (width + norm(points[corners[0]]));
    let chosen = representatives(&points, rounding.min(1e-2 * thinnest));
    let used = |corners: &[usize]| corners.iter().collect::<std::collections::HashSet<_>>().len();
    let before = used(corners);
    corners.iter_mut().for_each(|corner| *corner = chosen[*corner]);
    used(corners) < before
}

/// Whether the mesh falls into several parts, each of which is one simplex, whole or cut into m^d pieces for plotting.
fn are_loose(dim: usize, point_count: usize, corners: &[usize]) -> bool {
    let (mut connected, mut is_used) = (Partition::new(point_count, usize::MAX), vec![false; point_count]);
    for cell in corners.chunks_exact(dim + 1) {
        for &corner in cell {
            connected.join(cell[0], corner);
            is_used[corner] = true;
        }
    }
    let (mut cells, mut points) = (vec![0_usize; point_count], vec![0_usize; point_count]);
    corners.iter().step_by(dim + 1).for_each(|&corner| cells[connected.root(corner)] += 1);
    (0..point_count).filter(|&point| is_used[point]).for_each(|point| points[connected.root(point)] += 1);

    let parts: Vec<(usize, usize)> = cells.into_iter().zip(points).filter(|&(cells, _)| cells > 0).collect();
    let m = (parts[0].0 as f64).powf(1.0 / dim as f64).round() as usize;
    let lattice_points = (1..=dim).fold(1, |count, i| count * (m + i) / i);
    parts.len() > 1 && parts.iter().all(|&part| part == (m.pow(dim as u32), lattice_points))
}
