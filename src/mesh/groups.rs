//! Groups of vertices that thin cells tie together: lines across layers, and clumps around slivers.

use std::collections::VecDeque;

use super::partition::Partition;
use super::simplex::{difference, norm};
use super::{Mesh, Shape};
use crate::linalg::Lists;
use crate::sort;

/// An edge is short, and a cell small beside another, below this share of the diameter.
const SHORT_SHARE: f64 = 1.0 / 3.0;
/// A cell without a short edge is a sliver above this aspect ratio.
const SLIVER_RATIO: f64 = 6.0;
/// An island is joined whole if it is no deeper than this, in lengths of the thin cells beside it …
const ISLAND_DEPTH: f64 = 2.0;
/// … and else to this depth, within which their pull fades.
const RIM_DEPTH: f64 = 0.5;
/// The most vertices in a group, in 2, 3 and 4 dimensions. It keeps the cost of factorizing one in bounds.
const LARGEST_GROUPS: [usize; 3] = [70_000, 800, 100];
/// A larger share of the vertices could touch every face, and a smoother would then factorize the whole matrix.
const FEWEST_GROUPS: usize = 4;

#[derive(Clone, Copy)]
struct Island {
    /// One of its cells.
    number: usize,
    /// The largest diameter of a thin cell beside it.
    thin_length: f64,
}

/// Most vertices of a well-shaped mesh are alone in their group.
pub struct VertexGroups {
    /// All vertices, with the ends of short edges joined, and the vertices of slivers.
    pub lines: Lists,
    /// Only the groups of several vertices, with islands joined too: regions of small cells beside large thin ones, as
    /// in a Shishkin mesh's corners.
    pub tied: Lists,
    /// Whether one line holds so much of the mesh that those groups cut it into pieces.
    pub is_tangled: bool,
}

impl Mesh {
    pub(crate) fn vertex_groups(&self, shapes: &[Shape]) -> VertexGroups {
        // Each tie has its length as a share of its cell's diameter.
        let (mut ties, mut has_short_edge) = (Vec::new(), vec![false; self.cell_count()]);
        for (cell, shape) in shapes.iter().enumerate() {
            for [a, b] in self.edges(cell) {
                let share = norm(difference(self.point(a), self.point(b))) / shape.diameter;
                if share < SHORT_SHARE {
                    ties.push((share, a, b));
                    has_short_edge[cell] = true;
                }
            }
            if !has_short_edge[cell] && shape.aspect_ratio() > SLIVER_RATIO {
                ties.extend(self.edges(cell).map(|[a, b]| (1.0 / shape.aspect_ratio(), a, b)));
            }
        }
        // The tightest come first, in case a group fills up. Rounding must not shuffle equal ones.
        ties.sort_by_cached_key(|&(share, ..)| sort::rising((4.0 * share.log2()).round() + 0.0));
        let joined = |largest: usize| {
            let mut groups = Partition::new(self.vertex_count(), largest.min(LARGEST_GROUPS[self.dim - 2]));
            ties.iter().for_each(|&(_, a, b)| groups.join(a, b));
            groups
        };
        let of_whole = self.share().map_or(0.0, |share| share.whole.cells / super::factorial(self.dim));
        let largest = self.vertex_count().max(of_whole as usize) / FEWEST_GROUPS;
        let mut tied = joined(largest);
        if has_short_edge.contains(&true) {
            for cell in self.island_cells(shapes, &has_short_edge) {
                self.edges(cell).for_each(|[a, b]| tied.join(a, b));
            }
        }
        let tied = tied.sets().iter().filter(|set| set.len() > 1).map(|set| set.iter().copied()).collect();
        let lines = joined(usize::MAX).sets();
        let is_tangled = lines.iter().any(|line| line.len() > largest.max(1));
        VertexGroups { lines, tied, is_tangled }
    }

    fn edges(&self, cell: usize) -> impl Iterator<Item = [usize; 2]> + '_ {
        let vertices = self.cell_vertices(cell);
        vertices.clone().flat_map(move |a| vertices.clone().filter(move |&b| b > a).map(move |b| [a, b]))
    }

    /// The cells near the rim of each island: a connected region without short edges, whose cells are all small
    /// beside a thin cell next to it.
    fn island_cells(&self, shapes: &[Shape], is_thin: &[bool]) -> Vec<usize> {
        let islands = self.islands(shapes, is_thin);
        let depths = self.depths_in(&islands, shapes, is_thin);
        let mut is_deep = vec![false; shapes.len()];
        let mut is_reached = vec![false; shapes.len()];
        depths.iter().for_each(|&(cell, _)| is_reached[cell] = true);
        for (cell, island) in islands.iter().enumerate() {
            if let Some(island) = island {
                is_deep[island.number] |= !is_reached[cell];
            }
        }
        let is_joined = |&(cell, depth): &(usize, f64)| {
            islands[cell]
                .is_some_and(|island| !is_deep[island.number] || depth <= RIM_DEPTH * island.thin_length)
        };
        depths.into_iter().filter(is_joined).map(|(cell, _)| cell).collect()
    }

    /// For each cell, the island that it lies in.
    fn islands(&self, shapes: &[Shape], is_thin: &[bool]) -> Vec<Option<Island>> {
        let neighbours = || {
            let pair = |face| Some([self.first_side(face).cell, self.sides(face).last()?.cell]);
            (0..self.interior_face_count()).filter_map(pair)
        };
        let mut regions = Partition::new(self.cell_count(), usize::MAX);
        neighbours().filter(|&[a, b]| !is_thin[a] && !is_thin[b]).for_each(|[a, b]| regions.join(a, b));

        let (mut largest_inside, mut largest_beside) = (vec![0.0; shapes.len()], vec![0.0; shapes.len()]);
        for (cell, shape) in shapes.iter().enumerate() {
            let region = regions.root(cell);
            largest_inside[region] = shape.diameter.max(largest_inside[region]);
        }
        for [plain, thin] in neighbours().flat_map(|[a, b]| [[a, b], [b, a]]) {
            if is_thin[thin] && !is_thin[plain] {
                let region = regions.root(plain);
                largest_beside[region] = shapes[thin].diameter.max(largest_beside[region]);
            }
        }
        let island_of = |cell: usize| {
            let (number, thin_length) = (regions.root(cell), largest_beside[regions.root(cell)]);
            (largest_inside[number] < SHORT_SHARE * thin_length).then_some(Island { number, thin_length })
        };
        (0..shapes.len()).map(island_of).collect()
    }

    /// The islands' cells with their depths, from the rim inwards, as far as [`ISLAND_DEPTH`].
    fn depths_in(&self, islands: &[Option<Island>], shapes: &[Shape], is_thin: &[bool]) -> Vec<(usize, f64)> {
        let (mut is_reached, mut depths) = (is_thin.to_vec(), Vec::new());
        let mut front: VecDeque<_> =
            (0..shapes.len()).filter(|&cell| is_thin[cell]).map(|cell| (cell, 0.0)).collect();
        while let Some((cell, depth)) = front.pop_front() {
            for other in self.cell_faces(cell).flat_map(|face| self.sides(face)).map(|side| side.cell) {
                let is_near = islands[other].is_some_and(|island| depth < ISLAND_DEPTH * island.thin_length);
                if is_near && !is_reached[other] {
                    // Two layers of cells advance by about one cell's size.
                    let step = (other, depth + shapes[other].height / 2.0);
                    is_reached[other] = true;
                    front.push_back(step);
                    depths.push(step);
                }
            }
        }
        depths
    }
}
