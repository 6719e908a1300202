//! The order in which a patch's nodes are eliminated, and the fill that it causes.

use crate::error::{Error, Result};
use crate::linalg::{Gram, Layout, Lists, SparseMatrix};

/// Where a triangular factor has blocks.
pub struct Pattern {
    /// In their order of elimination.
    pub(super) nodes: Vec<u32>,
    /// For each place in that order, the later places in its block row, ascending.
    pub(super) later: Lists,
    /// The nodes in ascending order, each with its place.
    pub(super) places: Vec<(u32, u32)>,
}

impl Pattern {
    /// For a matrix cut to `nodes`, which ascend.
    pub fn of_matrix(matrix: &SparseMatrix, nodes: &[u32]) -> Result<Self> {
        Self::new(nodes, |node| matrix.row(node).node_blocks(matrix.column_layout()).map(|(other, _)| other))
    }

    /// For FᵀF cut to `nodes`, which ascend.
    pub fn of_gram(gram: &Gram, nodes: &[u32]) -> Result<Self> {
        let of_row = |row| gram.factor.row(row).node_blocks(gram.layout()).map(|(other, _)| other);
        Self::new(nodes, |node| gram.sources.of(node).flat_map(of_row))
    }

    /// For a graph cut to `nodes`, which ascend.
    pub fn new<I: Iterator<Item = usize>>(nodes: &[u32], neighbours: impl Fn(usize) -> I) -> Result<Self> {
        let (mut graph, mut list) = (Lists::new(), Vec::new());
        for &node in nodes {
            let inside =
                neighbours(node as usize).filter_map(|other| nodes.binary_search(&(other as u32)).ok());
            list.extend(inside.map(|index| index as u32));
            graph.push_sorted(&mut list);
        }
        let (order, places) = minimum_degree_order(&graph)?;

        // A block row holds its own later neighbours, and what its children in the elimination tree pass on.
        let (mut later, mut children) = (Lists::new(), vec![Vec::new(); nodes.len()]);
        for (place, &index) in order.iter().enumerate() {
            list.extend(graph.of(index as usize).map(|other| places[other]));
            std::mem::take(&mut children[place]).into_iter().for_each(|child| list.extend(&later[child]));
            list.retain(|&other| other as usize > place);
            later.push_sorted(&mut list);
            if let Some(parent) = later.of(place).next() {
                children[parent].push(place);
            }
        }
        Ok(Self {
            nodes: order.iter().map(|&index| nodes[index as usize]).collect(),
            later,
            places: nodes.iter().copied().zip(places).collect(),
        })
    }

    /// A node's place in the order, if it is in the patch.
    pub(super) fn place_of(&self, node: usize) -> Option<usize> {
        let index = self.places.binary_search_by_key(&(node as u32), |pair| pair.0).ok()?;
        Some(self.places[index].1 as usize)
    }

    /// What the factor will cost.
    pub fn cost(&self, layout: &Layout) -> Cost {
        let size = |place: usize| layout.range(self.nodes[place] as usize).len() as f64;
        let mut cost = Cost { values: 0.0, multiplications: 0.0 };
        for place in 0..self.nodes.len() {
            let width = size(place) + self.later.of(place).map(size).sum::<f64>();
            cost.values += size(place) * width;
            cost.multiplications += size(place) * width * width / 2.0;
        }
        cost
    }
}

pub struct Cost {
    pub values: f64,
    /// The multiplications of Cholesky's elimination.
    pub multiplications: f64,
}

/// The vertices of a graph in an order that causes little fill, and each one's place in that order.
fn minimum_degree_order(graph: &Lists) -> Result<(Vec<u32>, Vec<u32>)> {
    let (n, mut starts, mut items) = (graph.len(), vec![0], Vec::new());
    for list in graph.iter() {
        items.extend(list);
        starts.push(items.len() as u32);
    }
    let (order, places, _) = amd::order(n as u32, &starts, &items, &amd::Control::default())
        .map_err(|cause| Error::TooLarge(format!("a sparse factorization cannot be ordered: {cause:?}")))?;
    Ok((order, places))
}
