//! Distances along a mesh's edges.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Mesh, difference, norm};

impl Mesh {
    /// For each vertex, the length of the shortest path to a source, by Dijkstra's method.
    pub(crate) fn distances_from(&self, is_source: &[bool]) -> Vec<f64> {
        let (neighbours, mut distances) = (self.vertex_graph(), vec![f64::INFINITY; self.vertex_count()]);
        // The bits of numbers that are not negative have their order.
        let sources = (0..is_source.len()).filter(|&vertex| is_source[vertex]);
        let mut front: BinaryHeap<_> = sources.map(|vertex| Reverse((0, vertex))).collect();
        while let Some(Reverse((bits, vertex))) = front.pop() {
            if distances[vertex].is_finite() {
                continue;
            }
            distances[vertex] = f64::from_bits(bits);
            for other in neighbours.of(vertex).filter(|&other| distances[other].is_infinite()) {
                let further = distances[vertex] + norm(difference(self.point(vertex), self.point(other)));
                front.push(Reverse((further.to_bits(), other)));
            }
        }
        distances
    }
}
