//! Nested dissection: cutting the cells in two across few faces, again and again.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::{Mesh, Point};
use crate::linalg::Place;
use crate::parallel;

/// A part of up to 2³ cells is not cut.
const LEAF_LEVELS: u32 = 3;

/// Each cell has a leaf of its own. A face has the place of the cut that it lies in, or else that of its part.
pub struct Dissection {
    pub cells: Vec<Place>,
    pub faces: Vec<Place>,
}

struct Member {
    cell: u32,
    /// The sum of its corners.
    centre: Point,
    part: Place,
    leaf: Place,
}

struct Cutter<'a> {
    mesh: &'a Mesh,
    /// Where each cell stands among all members. Each part writes only within its own range of those.
    ranks: Vec<AtomicU32>,
}

impl Mesh {
    pub(crate) fn dissection(&self) -> Dissection {
        let member = |cell: usize| {
            let sum = |axis| self.cell_vertices(cell).map(|vertex| self.point(vertex)[axis]).sum();
            Member {
                cell: cell as u32,
                centre: std::array::from_fn(sum),
                part: Place::ROOT,
                leaf: Place::ROOT,
            }
        };
        let mut members: Vec<Member> = (0..self.cell_count()).map(member).collect();
        let ranks = members.iter().map(|member| AtomicU32::new(member.cell)).collect();
        Cutter { mesh: self, ranks }.cut(&mut members, 0, Place::ROOT);
        let mut places = vec![[Place::ROOT; 2]; members.len()];
        members.iter().for_each(|member| places[member.cell as usize] = [member.part, member.leaf]);
        let of_face = |face| {
            let parts = self.sides(face).map(|side| places[side.cell][0]);
            parts.reduce(Place::above_both).unwrap_or(Place::ROOT)
        };
        Dissection {
            cells: places.iter().map(|&[_, leaf]| leaf).collect(),
            faces: (0..self.face_count()).map(of_face).collect(),
        }
    }
}

impl Cutter<'_> {
    /// Dissects a part, whose first member has the rank `first`.
    fn cut(&self, members: &mut [Member], first: usize, place: Place) {
        if members.len() <= 1 << LEAF_LEVELS {
            for (index, member) in members.iter_mut().enumerate() {
                (member.part, member.leaf) = (place, place.below(LEAF_LEVELS, index));
            }
            return;
        }
        let mut best = (f64::INFINITY, 0, members.len() / 2);
        for axis in 0..self.mesh.dim() {
            self.sort(members, first, axis);
            let (cost, count) = self.sparsest_cut(members, first);
            best = if cost < best.0 { (cost, axis, count) } else { best };
        }
        let (_, axis, count) = best;
        self.sort(members, first, axis);
        let (left, right) = members.split_at_mut(count);
        parallel::join(&mut || self.cut(left, first, place.below(1, 0)), &mut || {
            self.cut(right, first + count, place.below(1, 1))
        });
    }

    fn sort(&self, members: &mut [Member], first: usize, axis: usize) {
        members.sort_by(|a, b| a.centre[axis].total_cmp(&b.centre[axis]));
        for (member, rank) in members.iter().zip(first as u32..) {
            self.ranks[member.cell as usize].store(rank, Relaxed);
        }
    }

    /// Among the cuts in the middle third of the members, the least number of faces over the product of the two
    /// sides' sizes, and how many members lie before that cut.
    fn sparsest_cut(&self, members: &[Member], first: usize) -> (f64, usize) {
        let (all, mut faces, mut best) = (members.len(), 0, (f64::INFINITY, 0));
        for (member, count) in members.iter().zip(1..=2 * all / 3) {
            for side in self.mesh.cell_faces(member.cell as usize).flat_map(|face| self.mesh.sides(face)) {
                let rank = (self.ranks[side.cell].load(Relaxed) as usize).wrapping_sub(first);
                faces += i64::from((count..all).contains(&rank)) - i64::from(rank < count - 1);
            }
            let cost = faces as f64 / (count as f64 * (all - count) as f64);
            best = if 3 * count >= all && cost < best.0 { (cost, count) } else { best };
        }
        best
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_box_is_first_cut_across_its_fewest_faces() {
        for (divisions, expected) in [(&[12, 30][..], 12), (&[9, 4, 5], 2 * 4 * 5)] {
            let faces = Mesh::unit_box(divisions).unwrap().dissection().faces;
            assert_eq!(faces.iter().filter(|&&place| place == Place::ROOT).count(), expected);
        }
    }
}
