//! Renumbering a mesh so that neighbours are close in memory.

use std::collections::VecDeque;

use super::Mesh;
use crate::linalg::Lists;
use crate::sort;

/// A renumbered mesh, with the old number of each vertex and cell.
pub struct Ordered {
    pub coordinates: Vec<f64>,
    pub cells: Vec<u32>,
    pub old_vertices: Vec<usize>,
    pub old_cells: Vec<usize>,
}

pub fn cells_around_vertices(dim: usize, vertex_count: usize, cells: &[u32]) -> Lists {
    Lists::group(vertex_count, || {
        let cells = cells.chunks_exact(dim + 1).enumerate();
        cells.flat_map(|(cell, vertices)| vertices.iter().map(move |&vertex| (vertex as usize, cell)))
    })
}

pub fn vertex_graph(dim: usize, vertex_count: usize, cells: &[u32]) -> Lists {
    let around = cells_around_vertices(dim, vertex_count, cells);
    Lists::build(vertex_count, |vertex, list| {
        around.of(vertex).for_each(|cell| list.extend(&cells[cell * (dim + 1)..][..=dim]));
    })
}

/// Numbers the used vertices breadth first from a corner, and sorts the cells by their vertices.
///
/// The numbering moves through the mesh as a front. That suits the cache, packs greedy aggregates tightly,
/// and lets a threaded Gauss–Seidel sweep do with few colours.
pub fn for_locality(dim: usize, coordinates: &[f64], cells: &[u32]) -> Ordered {
    let vertex_count = coordinates.len() / dim;
    let graph = vertex_graph(dim, vertex_count, cells);
    let point = |vertex: usize| &coordinates[vertex * dim..][..dim];
    let mut seeds: Vec<usize> = (0..vertex_count).filter(|&vertex| !graph[vertex].is_empty()).collect();
    let sums: Vec<f64> = (0..vertex_count).map(|vertex| point(vertex).iter().sum()).collect();
    seeds.sort_by_cached_key(|&seed| (sort::rising(sums[seed]), seed as u64));

    let (mut is_visited, mut old_vertices) = (vec![false; vertex_count], Vec::new());
    for seed in seeds {
        if is_visited[seed] {
            continue;
        }
        // A vertex is among its own neighbours, so the seed gets its number with them.
        let mut front = VecDeque::from([seed]);
        while let Some(vertex) = front.pop_front() {
            for neighbour in graph.of(vertex) {
                if !std::mem::replace(&mut is_visited[neighbour], true) {
                    old_vertices.push(neighbour);
                    front.push_back(neighbour);
                }
            }
        }
    }

    in_order(dim, coordinates, cells, old_vertices)
}

/// Numbers the used vertices as they are listed, and sorts the cells by their vertices.
pub fn in_order(dim: usize, coordinates: &[f64], cells: &[u32], old_vertices: Vec<usize>) -> Ordered {
    let point = |vertex: usize| &coordinates[vertex * dim..][..dim];
    let mut new_numbers = vec![0; coordinates.len() / dim];
    old_vertices.iter().zip(0..).for_each(|(&old, new)| new_numbers[old] = new);
    let mut renumbered: Vec<u32> = cells.iter().map(|&vertex| new_numbers[vertex as usize]).collect();
    renumbered.chunks_exact_mut(dim + 1).for_each(<[u32]>::sort_unstable);
    let cell = |cell: usize| &renumbered[cell * (dim + 1)..][..=dim];
    let by_first_vertex = Lists::group(old_vertices.len(), || {
        (0..cells.len() / (dim + 1)).map(|old| (cell(old)[0] as usize, old))
    });
    let mut old_cells = Vec::with_capacity(cells.len() / (dim + 1));
    for sharing in by_first_vertex.iter() {
        let first = old_cells.len();
        old_cells.extend(sharing.iter().map(|&old| old as usize));
        old_cells[first..].sort_unstable_by_key(|&old| (cell(old), old));
    }
    Ordered {
        coordinates: old_vertices.iter().flat_map(|&old| point(old)).copied().collect(),
        cells: old_cells.iter().flat_map(|&old| cell(old)).copied().collect(),
        old_vertices,
        old_cells,
    }
}

impl Mesh {
    /// For each vertex, a key to sort by where work may take the vertices in any order.
    ///
    /// A planar front fits in cache, and all keys are equal. Beyond 2D they are places on a Z-curve, which
    /// comes back to a vertex's neighbours far sooner than the front does.
    pub(crate) fn places_for_cache(&self) -> Vec<u64> {
        const BITS: usize = 16;
        if self.dim == 2 {
            return vec![0; self.vertex_count()];
        }
        let [low, high] = self.bounds();
        let place = |point: &[f64]| {
            let steps = |axis: usize| {
                ((point[axis] - low[axis]) / (high[axis] - low[axis]) * f64::from(u16::MAX)) as u64
            };
            let spread =
                |steps: u64| (0..BITS).map(|bit| (steps >> bit & 1) << (bit * self.dim)).sum::<u64>();
            (0..self.dim).map(|axis| spread(steps(axis)) << axis).sum()
        };
        self.coordinates.chunks_exact(self.dim).map(place).collect()
    }
}
