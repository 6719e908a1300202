//! One rank's share of a mesh.
//!
//! Each vertex has an owner, who also owns the faces and the cells whose lowest vertex it is. A rank holds
//! the cells around its own vertices, and one more layer. So it can compute the rows of all that touches
//! those vertices without asking another rank.
//!
//! Vertices and cells keep the order that they have in the whole mesh. All ranks thus agree on each face's
//! basis and normal, and list what they have in common in the same order.

mod bisection;
mod grid;

use super::labels::Labels;
use super::source::MeshSource;
use super::{Layering, Mesh, Point, ordering, regions};
use crate::error::Result;
use grid::Grid;

/// With fewer cells for each rank, a mesh that is to be refined is refined whole, so that its shares come out equal.
const FEWEST_CELLS: f64 = 256.0;

/// One of so many processes.
#[derive(Clone, Copy, Debug)]
pub struct Rank {
    /// From 0.
    pub index: usize,
    /// How many there are.
    pub count: usize,
}

/// What a mesh knows if it is a share.
#[derive(Clone, Debug)]
pub struct Share {
    pub rank: Rank,
    /// The owner of each vertex.
    pub owners: Vec<u32>,
    /// For each cell, the connected component of the whole mesh that it lies in.
    pub components: Vec<u32>,
    /// The number of faces, at the end of the list, that lie where the share was cut out. They are no part of the boundary.
    pub(super) cut_faces: usize,
    pub whole: Whole,
}

/// The figures of the whole mesh.
#[derive(Clone, Copy, Debug)]
pub struct Whole {
    pub bounds: [Point; 2],
    pub volume: f64,
    pub cells: f64,
    /// If it has layers, the mean size of the mesh beneath them.
    pub size_beneath: Option<f64>,
}

impl MeshSource {
    /// Builds one rank's share. `approve` sees the dimension and about its number of cells before anything
    /// large is built.
    pub fn build_share(
        &self,
        layering: Option<Layering>,
        mut refinements: usize,
        rank: Rank,
        approve: impl Fn(usize, f64) -> Result<()>,
    ) -> Result<Mesh> {
        self.check(layering, refinements)?;
        let growth = |dim: usize| (dim as f64 * refinements as f64).exp2();
        let approve = |dim: usize, cells: f64| approve(dim, cells * growth(dim) / rank.count as f64);
        let is_small = |cells: f64| cells < FEWEST_CELLS * rank.count as f64;
        let mut mesh = match Grid::of(self, layering)? {
            Some(grid) if refinements == 0 || !is_small(grid.cells()) => {
                approve(grid.dim(), grid.cells())?;
                grid.share(rank)?
            }
            _ => {
                let mut whole = self.build(layering, 0, 0.0, approve)?;
                super::refine::check_refinement(whole.dim, refinements)?;
                while refinements > 0 && is_small(whole.cell_count() as f64) {
                    (whole, refinements) = (whole.refined(1)?, refinements - 1);
                }
                whole.shared(rank)?
            }
        };
        for _ in 0..refinements {
            mesh = mesh.refined_share()?;
        }
        Ok(mesh)
    }
}

impl Mesh {
    pub(crate) fn share(&self) -> Option<&Share> {
        self.share.as_deref()
    }

    /// If the whole mesh has layers, the mean size of the mesh beneath them.
    pub(crate) fn size_beneath(&self) -> Option<f64> {
        match self.share() {
            Some(share) => share.whole.size_beneath,
            None => self.beneath().map(|beneath| beneath.mesh.mean_size()),
        }
    }

    /// In a whole mesh, everything is its own.
    pub(crate) fn owns_vertex(&self, vertex: usize) -> bool {
        self.share().is_none_or(|share| share.owners[vertex] as usize == share.rank.index)
    }

    pub(crate) fn owns_face(&self, face: usize) -> bool {
        self.share.is_none() || self.face_vertices(face).take(1).all(|vertex| self.owns_vertex(vertex))
    }

    pub(crate) fn owns_cell(&self, cell: usize) -> bool {
        self.cell_vertices(cell).take(1).all(|vertex| self.owns_vertex(vertex))
    }

    fn shared(self, rank: Rank) -> Result<Self> {
        let shapes = self.shapes();
        let owners = bisection::owners(&self, &self.vertex_groups(&shapes).tied, rank.count);
        let components = self.pieces();
        let whole = Whole {
            bounds: self.bounds(),
            volume: shapes.iter().map(|shape| shape.volume).sum(),
            cells: self.cell_count() as f64,
            size_beneath: self.size_beneath(),
        };
        self.cut_to(Share { rank, owners, components, cut_faces: 0, whole })
    }

    /// A midpoint goes to the owner of its lower end.
    fn refined_share(mut self) -> Result<Self> {
        let Some(share) = self.share.take() else { return self.refined(1) };
        let (dim, mut owners) = (self.dim, Vec::new());
        let (refined, parents) = self.refined_in_order(|coordinates, cells, ends| {
            let mut order: Vec<usize> = (0..ends.len()).collect();
            order.sort_unstable_by_key(|&vertex| ends[vertex]);
            owners.extend(order.iter().map(|&vertex| share.owners[ends[vertex][0] as usize]));
            ordering::in_order(dim, coordinates, cells, order)
        })?;
        let components = parents.into_iter().map(|cell| share.components[cell]).collect();
        let size_beneath = share.whole.size_beneath.map(|size| size / 2.0);
        let whole = Whole { cells: share.whole.cells * (dim as f64).exp2(), size_beneath, ..share.whole };
        refined.cut_to(Share { owners, components, whole, ..*share })
    }

    /// Keeps what a rank needs. `share` has this mesh's numbers.
    fn cut_to(self, share: Share) -> Result<Self> {
        let cells_at = |is_marked: &[bool]| -> Vec<usize> {
            let touches = |&cell: &usize| self.cell_vertices(cell).any(|vertex| is_marked[vertex]);
            (0..self.cell_count()).filter(touches).collect()
        };
        let vertices_of = |cells: &[usize]| {
            let mut is_marked = vec![false; self.vertex_count()];
            cells.iter().flat_map(|&cell| self.cell_vertices(cell)).for_each(|at| is_marked[at] = true);
            is_marked
        };
        let is_own: Vec<bool> =
            share.owners.iter().map(|&owner| owner as usize == share.rank.index).collect();
        let is_near = vertices_of(&cells_at(&is_own));
        let mut cells = cells_at(&is_near);
        if cells.is_empty() {
            // A rank that owns nothing still goes through every step.
            cells.push(0);
        }
        let is_kept = vertices_of(&cells);
        let vertices: Vec<usize> = (0..self.vertex_count()).filter(|&vertex| is_kept[vertex]).collect();
        let mut new_numbers = vec![0; self.vertex_count()];
        vertices.iter().zip(0..).for_each(|(&old, new)| new_numbers[old] = new);

        let coordinates = vertices.iter().flat_map(|&vertex| self.vertex(vertex)).copied().collect();
        let corners = cells.iter().flat_map(|&cell| self.cell_vertices(cell)).map(|old| new_numbers[old]);
        let mut mesh = Self::connect(self.dim, coordinates, corners.collect(), &Labels::default())?;
        let is_far = |face| !mesh.face_vertices(face).any(|vertex| is_near[vertices[vertex]]);
        let (first, is_cut) = (mesh.interior_face_count(), Vec::from_iter(mesh.boundary_faces().map(is_far)));
        mesh.sort_boundary(|face| is_cut[face - first]);
        mesh.share = Some(Box::new(Share {
            owners: vertices.iter().map(|&vertex| share.owners[vertex]).collect(),
            components: cells.iter().map(|&cell| share.components[cell]).collect(),
            cut_faces: is_cut.iter().filter(|&&is_cut| is_cut).count(),
            ..share
        }));

        let faces = mesh.boundary_faces_by_key(|vertex| vertices[vertex]);
        let kept = |&face: &usize| faces.get(&super::face_key(self.face_vertices(face))).copied();
        let cut_part = |part: &super::Part| super::Part {
            faces: part.faces.iter().filter_map(kept).collect(),
            ..part.clone()
        };
        Ok(Self {
            cell_labels: cells.iter().filter_map(|&cell| self.cell_labels.get(cell).copied()).collect(),
            parts: self.parts.iter().map(cut_part).collect(),
            regions: regions::inherited(&self.regions, self.cell_count(), cells.len(), |cell| cells[cell]),
            provenance: self.provenance,
            ..mesh
        })
    }
}
