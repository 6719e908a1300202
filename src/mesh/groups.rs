//! Groups of vertices that thin cells tie together: lines across layers, and clumps around slivers.

use super::simplex::{difference, norm};
use super::{Mesh, Shape};
use crate::linalg::Lists;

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

/// Disjoint sets of bounded size.
struct Partition {
    parents: Vec<usize>,
    sizes: Vec<usize>,
    largest: usize,
}

impl Partition {
    fn new(count: usize, largest: usize) -> Self {
        Self { parents: (0..count).collect(), sizes: vec![1; count], largest }
    }

    fn root(&self, mut member: usize) -> usize {
        while self.parents[member] != member {
            member = self.parents[member];
        }
        member
    }

    /// Joins the sets of two members, unless that would make one too large.
    fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        let (larger, smaller) = if self.sizes[a] >= self.sizes[b] { (a, b) } else { (b, a) };
        if a != b && self.sizes[a] + self.sizes[b] <= self.largest {
            self.parents[smaller] = larger;
            self.sizes[larger] += self.sizes[smaller];
        }
    }

    /// The sets, in the order of their lowest members.
    fn sets(&self) -> Lists {
        let (mut numbers, mut count) = (vec![None; self.parents.len()], 0);
        let mut number_of = |member| {
            *numbers[self.root(member)].get_or_insert_with(|| {
                count += 1;
                count - 1
            })
        };
        let pairs: Vec<_> = (0..self.parents.len()).map(|member| (number_of(member), member)).collect();
        Lists::group(count, || pairs.iter().copied())
    }
}

/// Whether islands become groups: regions of small cells beside large thin ones, as in a Shishkin mesh's corners.
#[derive(Clone, Copy, PartialEq)]
pub enum Islands {
    Joined,
    Apart,
}

impl Mesh {
    /// Sorts all vertices into groups, by joining the ends of short edges and the vertices of slivers. Most
    /// vertices of a well-shaped mesh stay alone.
    pub(crate) fn vertex_groups(&self, shapes: &[Shape], islands: Islands) -> Lists {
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
        ties.sort_by_key(|&(share, ..)| (4.0 * share.log2()).round() as i32);
        let mut groups = Partition::new(self.vertex_count(), LARGEST_GROUPS[self.dim - 2]);
        ties.into_iter().for_each(|(_, a, b)| groups.join(a, b));
        if islands == Islands::Joined {
            for cell in self.island_cells(shapes, &has_short_edge) {
                self.edges(cell).for_each(|[a, b]| groups.join(a, b));
            }
        }
        groups.sets()
    }

    fn edges(&self, cell: usize) -> impl Iterator<Item = [usize; 2]> + '_ {
        let vertices = self.cell_vertices(cell);
        vertices.clone().flat_map(move |a| vertices.clone().filter(move |&b| b > a).map(move |b| [a, b]))
    }

    /// The cells near the rim of each island: a connected region without short edges, whose cells are all small
    /// beside a thin cell next to it.
    fn island_cells(&self, shapes: &[Shape], has_short_edge: &[bool]) -> Vec<usize> {
        let neighbours = || {
            let pair = |face| Some([self.first_side(face).cell, self.sides(face).last()?.cell]);
            (0..self.interior_face_count()).filter_map(pair)
        };
        let mut regions = Partition::new(self.cell_count(), usize::MAX);
        neighbours()
            .filter(|&[a, b]| !has_short_edge[a] && !has_short_edge[b])
            .for_each(|[a, b]| regions.join(a, b));

        let plain_cells = || (0..self.cell_count()).filter(|&cell| !has_short_edge[cell]);
        let (mut largest_inside, mut largest_beside) = (vec![0.0; shapes.len()], vec![0.0; shapes.len()]);
        let record = |largest: &mut [f64], region_cell: usize, cell: usize| {
            let entry = &mut largest[regions.root(region_cell)];
            *entry = entry.max(shapes[cell].diameter);
        };
        plain_cells().for_each(|cell| record(&mut largest_inside, cell, cell));
        for [plain, thin] in neighbours().flat_map(|[a, b]| [[a, b], [b, a]]) {
            if has_short_edge[thin] && !has_short_edge[plain] {
                record(&mut largest_beside, plain, thin);
            }
        }
        let is_island = |region: usize| largest_inside[region] < SHORT_SHARE * largest_beside[region];

        // Inwards from the rim, a layer of cells at a time. Two layers advance by about one cell's size.
        let mut depths = vec![None; shapes.len()];
        let mut reached: Vec<usize> = (0..shapes.len()).filter(|&cell| has_short_edge[cell]).collect();
        reached.iter().for_each(|&cell| depths[cell] = Some(0.0));
        let (thin_cells, mut next) = (reached.len(), 0);
        while let Some(&cell) = reached.get(next) {
            next += 1;
            for other in self.cell_faces(cell).flat_map(|face| self.sides(face)).map(|side| side.cell) {
                let (region, depth) = (regions.root(other), depths[cell].unwrap_or(0.0));
                if depths[other].is_none()
                    && is_island(region)
                    && depth < ISLAND_DEPTH * largest_beside[region]
                {
                    depths[other] = Some(depth + shapes[other].height / 2.0);
                    reached.push(other);
                }
            }
        }
        let mut is_deep = vec![false; shapes.len()];
        plain_cells()
            .filter(|&cell| depths[cell].is_none())
            .for_each(|cell| is_deep[regions.root(cell)] = true);
        let is_joined = |&cell: &usize| {
            let region = regions.root(cell);
            !is_deep[region] || depths[cell].is_some_and(|depth| depth <= RIM_DEPTH * largest_beside[region])
        };
        reached.drain(thin_cells..).filter(is_joined).collect()
    }
}
