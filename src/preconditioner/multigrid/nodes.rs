//! The nodes of the first coarse space.
//!
//! They are the mesh's vertices. Where stiff parts touch in a vertex alone, as on a checkerboard, each part gets a node of
//! its own there: it can tilt or rise without the other at little cost, and the coarse space must hold that.

use crate::linalg::Lists;
use crate::mesh::{Side, difference, norm};
use crate::method::Spaces;
use crate::parallel;
use crate::sort;

/// A cell is soft beside one that is so many times as stiff.
const CONTRAST: f64 = 16.0;

pub struct CoarseNodes<'a> {
    spaces: &'a Spaces,
    /// The ε of the form, if its material jumps.
    eps: Option<f64>,
    /// For each vertex, the mean length of its edges. It has 24 bits, so that rounding does not tell equal vertices apart.
    pub lengths: Vec<f64>,
    /// For each node, the nodes of its cells.
    pub neighbours: Lists,
    /// The vertex of each node beyond the vertices' own.
    further: Vec<usize>,
    /// The node at each corner of each cell, if there are any such.
    at_corners: Vec<u32>,
}

impl<'a> CoarseNodes<'a> {
    /// A node for each vertex.
    pub fn of_vertices(spaces: &'a Spaces) -> Self {
        let (mesh, neighbours) = (&spaces.mesh, spaces.mesh.vertex_graph());
        let length = |a, b| norm(difference(mesh.point(a), mesh.point(b)));
        let total = |vertex| neighbours.of(vertex).map(|other| length(vertex, other)).sum::<f64>();
        let mean = |vertex| total(vertex) / (neighbours[vertex].len() - 1) as f64;
        let lengths = parallel::map(neighbours.len(), |vertex| f64::from(mean(vertex) as f32));
        Self { spaces, eps: None, lengths, neighbours, further: Vec::new(), at_corners: Vec::new() }
    }

    /// A node for each stiff part at each vertex.
    pub fn for_material(spaces: &'a Spaces, eps: f64) -> Self {
        let (mut nodes, mesh) = (Self::of_vertices(spaces), &spaces.mesh);
        if !spaces.material.has_jumps() {
            return nodes;
        }
        nodes.eps = Some(eps);
        let (around, corners) = (mesh.cells_around_vertices(), mesh.dim() + 1);
        let parts: Vec<Vec<usize>> =
            parallel::map(around.len(), |vertex| nodes.parts_at(vertex, &around[vertex]));
        nodes.at_corners =
            (0..mesh.cell_count()).flat_map(|cell| mesh.cell_vertices(cell)).map(|at| at as u32).collect();
        for (vertex, parts) in parts.iter().enumerate() {
            for (cell, part) in around.of(vertex).zip(parts).filter(|it| *it.1 > 0) {
                let own = nodes.at_corners[cell * corners..][..corners]
                    .iter_mut()
                    .filter(|at| **at as usize == vertex);
                own.for_each(|at| *at = (mesh.vertex_count() + nodes.further.len() + part - 1) as u32);
            }
            nodes.further.extend(std::iter::repeat_n(vertex, parts.iter().copied().max().unwrap_or(0)));
        }
        let cells = nodes.cells();
        nodes.neighbours = Lists::build(nodes.count(), |node, list| {
            list.extend(cells.of(node).flat_map(|cell| nodes.of_cell(cell)).map(|at| at as u32))
        });
        nodes
    }

    /// For each of the `cells` around a vertex, the number of its part. Each joins a stiffer neighbour's, and two parts
    /// merge unless a soft cell is all that links them. None are listed if no cell is soft.
    fn parts_at(&self, vertex: usize, cells: &[u32]) -> Vec<usize> {
        let mesh = &self.spaces.mesh;
        let stiffness: Vec<f64> = cells.iter().map(|&cell| self.stiffness(cell as usize, vertex)).collect();
        let mut order: Vec<usize> = (0..cells.len()).collect();
        order.sort_by_cached_key(|&at| sort::falling(stiffness[at]));
        if stiffness[order[0]] <= CONTRAST * stiffness[order[order.len() - 1]] {
            return Vec::new();
        }
        // A part is known by the rank in that order of its stiffest cell.
        let mut peaks = vec![usize::MAX; cells.len()];
        for (rank, &own) in order.iter().enumerate() {
            let beside = mesh.cell_faces(cells[own] as usize).flat_map(|face| mesh.sides(face));
            let linked: Vec<usize> = beside
                .filter_map(|side| Some(peaks[cells.iter().position(|&it| it as usize == side.cell)?]))
                .collect();
            let highest = linked.iter().copied().fold(rank, usize::min);
            let merges = |peak: usize| {
                peak < rank && linked.contains(&peak) && stiffness[order[peak]] <= CONTRAST * stiffness[own]
            };
            peaks.iter_mut().filter(|peak| merges(**peak)).for_each(|peak| *peak = highest);
            peaks[own] = highest;
        }
        peaks.iter().map(|&peak| (0..peak).filter(|earlier| peaks.contains(earlier)).count()).collect()
    }

    /// A cell's, for a wave as short as the edges at a vertex.
    fn stiffness(&self, cell: usize, vertex: usize) -> f64 {
        let own = self.spaces.material.at(cell);
        own.tension + own.law.rigidity * (4.0 * self.eps.unwrap_or(0.0) / self.lengths[vertex]).powi(2)
    }

    pub fn count(&self) -> usize {
        self.lengths.len() + self.further.len()
    }

    pub fn vertex(&self, node: usize) -> usize {
        node.checked_sub(self.lengths.len()).map_or(node, |further| self.further[further])
    }

    /// The node at each of a cell's corners.
    pub fn of_cell(&self, cell: usize) -> impl Iterator<Item = usize> + '_ {
        let corners = self.spaces.mesh.cell_vertices(cell).zip(cell * (self.spaces.mesh.dim() + 1)..);
        corners.map(|(vertex, corner)| self.at_corners.get(corner).map_or(vertex, |&node| node as usize))
    }

    fn cells(&self) -> Lists {
        let cells = 0..self.spaces.mesh.cell_count();
        Lists::group(self.count(), || {
            cells.clone().flat_map(|cell| self.of_cell(cell).map(move |node| (node, cell)))
        })
    }

    /// The side from which a face takes its coarse functions: the stiffer one, if they differ.
    pub fn leading_side(&self, face: usize) -> Side {
        let mesh = &self.spaces.mesh;
        let mut sides = mesh
            .sides(face)
            .filter(|side| !self.further.is_empty() && side.cell != mesh.first_side(face).cell);
        let stiffness = |side: &Side| {
            mesh.face_vertices(face).map(|vertex| self.stiffness(side.cell, vertex)).sum::<f64>()
        };
        sides
            .find(|side| stiffness(side) > stiffness(&mesh.first_side(face)))
            .unwrap_or(mesh.first_side(face))
    }

    /// For each node, its neighbours in those of its cells that are not soft. None if that is all of them.
    pub fn firm_neighbours(&self) -> Option<Lists> {
        let cells = self.eps.map(|_| self.cells())?;
        let firm = Lists::build(self.count(), |node, list| {
            let stiffness = |cell| self.stiffness(cell, self.vertex(node));
            let largest = cells.of(node).map(stiffness).fold(0.0, f64::max);
            let firm = cells.of(node).filter(|&cell| CONTRAST * stiffness(cell) >= largest);
            list.extend(firm.flat_map(|cell| self.of_cell(cell)).map(|at| at as u32));
        });
        firm.iter().ne(self.neighbours.iter()).then_some(firm)
    }
}
