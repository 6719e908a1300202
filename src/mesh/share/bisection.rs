//! Sharing a mesh's vertices by recursive coordinate bisection.

use std::ops::Range;

use crate::linalg::Lists;
use crate::mesh::{Mesh, Point};
use crate::sort;

/// Vertices that go to one rank.
struct Bundle {
    centre: Point,
    /// Its number among the groups, or after those among the vertices.
    number: usize,
    size: usize,
}

/// The owner of each vertex, among so many ranks. Each of the `groups` has one owner.
pub fn owners(mesh: &Mesh, groups: &Lists, ranks: usize) -> Vec<u32> {
    let of_group = |number: usize| {
        let [low, high] = mesh.bounds_of(groups.of(number));
        let centre = std::array::from_fn(|axis| low[axis].midpoint(high[axis]));
        Bundle { centre, number, size: groups[number].len() }
    };
    let is_grouped = groups.members(mesh.vertex_count());
    let singles = (0..mesh.vertex_count()).filter(|&vertex| !is_grouped[vertex]);
    let of_vertex = |vertex| Bundle { centre: mesh.point(vertex), number: groups.len() + vertex, size: 1 };
    let mut bundles: Vec<Bundle> = (0..groups.len()).map(of_group).chain(singles.map(of_vertex)).collect();

    let mut owners = vec![0; mesh.vertex_count()];
    bisect(&mut bundles, 0..ranks, &mut |number, rank| match number.checked_sub(groups.len()) {
        Some(vertex) => owners[vertex] = rank as u32,
        None => groups.of(number).for_each(|vertex| owners[vertex] = rank as u32),
    });
    owners
}

fn bisect(bundles: &mut [Bundle], ranks: Range<usize>, assign: &mut dyn FnMut(usize, usize)) {
    if ranks.len() == 1 || bundles.len() <= 1 {
        return bundles.iter().for_each(|bundle| assign(bundle.number, ranks.start));
    }
    let extent = |axis: usize| {
        let along = || bundles.iter().map(|bundle| bundle.centre[axis]);
        along().fold(f64::MIN, f64::max) - along().fold(f64::MAX, f64::min)
    };
    let longest =
        (1..crate::mesh::MAX_DIM).fold(0, |best, it| if extent(it) > extent(best) { it } else { best });
    bundles.sort_by_cached_key(|bundle| sort::rising(bundle.centre[longest]));

    let (middle, total) = (ranks.start + ranks.len() / 2, bundles.iter().map(|it| it.size).sum::<usize>());
    let mut taken = 0;
    let is_lower = |bundle: &&Bundle| {
        taken += bundle.size;
        (2 * taken - bundle.size) * ranks.len() <= 2 * total * (middle - ranks.start)
    };
    let count = bundles.iter().take_while(is_lower).count();
    let (lower, upper) = bundles.split_at_mut(count);
    bisect(lower, ranks.start..middle, assign);
    bisect(upper, middle..ranks.end, assign);
}
