//! Grouping the nodes of a level into the nodes of the next.

use crate::linalg::{Lists, SparseMatrix, vector::serial_dot};

/// A coupling is strong if it reaches this share of the node's strongest.
const STRONG_SHARE: f64 = 0.3;
/// A neighbour is near if it lies within this multiple of the nearest one's distance.
const NEAR_MULTIPLE: f64 = 2.5;

/// Where the nodes are and which ones touch.
///
/// A fourth-order matrix couples nodes two rings apart, so its own graph gives aggregates that are far
/// too large. Geometry, where there is any, gives the right ones.
#[derive(Clone)]
pub struct Geometry {
    pub neighbours: Lists,
    /// `dim` coordinates a node.
    pub points: Vec<f64>,
    pub dim: usize,
}

impl Geometry {
    fn point(&self, node: usize) -> &[f64] {
        &self.points[node * self.dim..][..self.dim]
    }

    /// The near neighbours of each node. On stretched cells these lie across the thin direction only.
    pub(super) fn near_neighbours(&self) -> Lists {
        Lists::build(self.neighbours.len(), |node, near| {
            let square = |other| -> f64 {
                self.point(node).iter().zip(self.point(other)).map(|(a, b)| (a - b) * (a - b)).sum()
            };
            let others = self.neighbours.of(node).filter(|&other| other != node);
            let reach = NEAR_MULTIPLE.powi(2) * others.clone().map(square).fold(f64::INFINITY, f64::min);
            near.extend(others.filter(|&other| square(other) <= reach).map(|other| other as u32));
        })
    }

    /// The aggregates' centres and adjacency.
    pub(super) fn coarsen(&self, aggregates: &Aggregates) -> Self {
        let neighbours = Lists::build(aggregates.members.len(), |aggregate, list| {
            let touched = aggregates.members.of(aggregate).flat_map(|node| self.neighbours.of(node));
            list.extend(touched.filter_map(|node| aggregates.owners[node]));
        });
        let centre = |members: &[u32], axis: usize| {
            members.iter().map(|&node| self.point(node as usize)[axis]).sum::<f64>() / members.len() as f64
        };
        let centres =
            aggregates.members.iter().flat_map(|members| (0..self.dim).map(|axis| centre(members, axis)));
        Self { neighbours, points: centres.collect(), dim: self.dim }
    }
}

/// The nodes that each node is strongly coupled to, by the norms of the matrix's blocks.
pub fn strong_couplings(matrix: &SparseMatrix) -> Lists {
    let layout = matrix.row_layout();
    let norm = |block: &[f64]| serial_dot(block, block).sqrt();
    let own: Vec<f64> = (0..layout.nodes())
        .map(|node| matrix.row(node).block(layout.range(node)).map_or(0.0, norm))
        .collect();
    Lists::build(layout.nodes(), |node, strong| {
        let couplings = || {
            let others =
                matrix.row(node).blocks(layout).filter(|&(other, _)| other != node && own[other] > 0.0);
            others.map(|(other, block)| (other as u32, norm(block) / own[other].sqrt()))
        };
        let threshold = STRONG_SHARE * couplings().map(|(_, strength)| strength).fold(0.0, f64::max);
        strong.extend(couplings().filter(|&(_, strength)| strength > threshold).map(|(other, _)| other));
    })
}

pub struct Aggregates {
    /// Each node's aggregate. A node without neighbours has none: the smoother solves for it.
    pub owners: Vec<Option<u32>>,
    pub members: Lists,
}

impl Aggregates {
    /// Greedy aggregation of the `active` nodes (Vaněk, Mandel and Brezina, 1996).
    pub fn new(graph: &Lists, active: &[bool]) -> Self {
        let nodes = || (0..graph.len()).filter(|&node| active[node]);
        let neighbours = |node| graph.of(node).filter(|&other| active[other]);
        let (mut owners, mut count) = (vec![None; graph.len()], 0);

        // A node whose whole neighbourhood is free becomes a root and takes it.
        for node in nodes() {
            let is_free = owners[node].is_none() && neighbours(node).all(|other| owners[other].is_none());
            if is_free && neighbours(node).next().is_some() {
                neighbours(node).chain([node]).for_each(|member| owners[member] = Some(count));
                count += 1;
            }
        }
        // Each other node joins the aggregate that holds most of its neighbours.
        let cores = owners.clone();
        for node in nodes().filter(|&node| cores[node].is_none()) {
            let candidates = neighbours(node).filter_map(|other| cores[other]);
            owners[node] =
                candidates.clone().max_by_key(|&one| candidates.clone().filter(|&c| c == one).count());
        }

        let pairs = || owners.iter().enumerate().filter_map(|(node, owner)| Some(((*owner)? as usize, node)));
        Self { members: Lists::group(count as usize, pairs), owners }
    }

    /// For each node, the aggregates within so many steps of it in `graph`.
    pub fn within(&self, graph: &Lists, steps: usize) -> Lists {
        let own: Lists = self.owners.iter().copied().collect();
        (0..steps).fold(own, |reached, _| {
            Lists::build(graph.len(), |node, list| {
                graph.of(node).chain([node]).for_each(|other| list.extend(&reached[other]))
            })
        })
    }
}
