//! Cutting a mesh along a surface, so that no edge crosses it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Mesh, Point, ensure_fits, ordering};
use crate::error::Result;
use crate::parallel;

/// Where a surface crosses an edge.
#[derive(Clone, Copy)]
pub struct Crossing {
    pub point: Point,
    /// Whether the cut is needed at this point of the surface.
    pub is_needed: bool,
}

impl Mesh {
    /// Splits edges at the point that `crossing` gives for their ends, and the cells around them too. A plane is then
    /// made of faces. Returns the new mesh with each cell's parent, or none if no cut is needed.
    ///
    /// A cell that needs the cut on one edge is cut right through, so that a second surface can meet it inside the cell.
    pub(crate) fn cut(
        &self,
        crossing: impl Fn([Point; 2]) -> Option<Crossing> + Sync,
    ) -> Result<Option<(Self, Vec<usize>)>> {
        let (dim, graph, old_count) = (self.dim, self.vertex_graph(), self.vertex_count());
        let crossings: Vec<([usize; 2], Crossing)> = parallel::concat(old_count, &|vertices| {
            let edges = vertices.flat_map(|a| graph.of(a).filter(move |&b| a < b).map(move |b| [a, b]));
            edges.filter_map(|ends| Some((ends, crossing(ends.map(|end| self.point(end)))?))).collect()
        });
        let needed: FxHashSet<[usize; 2]> =
            crossings.iter().filter(|it| it.1.is_needed).map(|it| it.0).collect();
        let pairs =
            |cell| self.cell_vertices(cell).flat_map(move |a| self.cell_vertices(cell).map(move |b| [a, b]));
        let cut_cells = (0..self.cell_count()).filter(|&cell| pairs(cell).any(|ends| needed.contains(&ends)));
        let in_cut_cells: FxHashSet<[usize; 2]> = cut_cells.flat_map(pairs).collect();
        let crossed: Vec<([usize; 2], Point)> = crossings
            .into_iter()
            .filter(|it| in_cut_cells.contains(&it.0))
            .map(|it| (it.0, it.1.point))
            .collect();
        if crossed.is_empty() {
            return Ok(None);
        }
        let new_vertices: FxHashMap<[usize; 2], usize> =
            crossed.iter().map(|edge| edge.0).zip(old_count..).collect();
        let mut coordinates = self.coordinates.clone();
        coordinates.extend(crossed.iter().flat_map(|(_, point)| &point[..dim]));

        let (mut cells, mut parents) = (Vec::new(), Vec::new());
        for parent in 0..self.cell_count() {
            let mut pieces = vec![Vec::from_iter(self.cell_vertices(parent))];
            while let Some(piece) = pieces.pop() {
                // All cells split their edges in one order, so that neighbours split their common face alike.
                let pairs = piece.iter().flat_map(|&a| piece.iter().map(move |&b| [a, b]));
                if let Some((&new, ends)) =
                    pairs.filter_map(|ends| Some((new_vertices.get(&ends)?, ends))).min()
                {
                    pieces.extend(
                        ends.map(|end| piece.iter().map(|&old| if old == end { new } else { old }).collect()),
                    );
                } else {
                    cells.extend(piece.into_iter().map(|vertex| vertex as u32));
                    parents.push(parent);
                }
            }
        }
        ensure_fits(parents.len() as f64, dim)?;
        let between =
            |vertex: usize| vertex.checked_sub(old_count).map_or([vertex; 2], |edge| crossed[edge].0);
        let (mesh, places) =
            self.derived(ordering::for_locality(dim, &coordinates, &cells), between, |place| parents[place])?;
        Ok(Some((
            Self { beneath: self.beneath.clone(), ..mesh },
            places.into_iter().map(|place| parents[place]).collect(),
        )))
    }
}
