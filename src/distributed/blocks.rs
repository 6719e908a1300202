//! Graphs and matrices as flat arrays.

use crate::linalg::{Layout, Lists, SparseMatrix};

/// A list for each node.
#[derive(Clone, Default)]
pub struct Graph {
    /// Where each list starts, and where the last one ends.
    pub starts: Vec<usize>,
    /// All lists in turn.
    pub items: Vec<u32>,
}

impl Graph {
    pub(super) fn of<L: IntoIterator<Item = u32>>(lists: impl IntoIterator<Item = L>) -> Self {
        let mut graph = Self { starts: vec![0], items: Vec::new() };
        for list in lists {
            graph.items.extend(list);
            graph.starts.push(graph.items.len());
        }
        graph
    }

    /// Some of the lists.
    pub(super) fn of_lists(lists: &Lists, chosen: impl Iterator<Item = usize>) -> Self {
        Self::of(chosen.map(|list| lists[list].iter().copied()))
    }

    pub(super) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// With empty lists around them, so that they start at `first` among so many.
    pub(super) fn placed(&self, first: usize, count: usize) -> Lists {
        (0..count).map(|list| self.items[self.range(list.wrapping_sub(first))].iter().copied()).collect()
    }

    fn range(&self, list: usize) -> std::ops::Range<usize> {
        if list < self.len() { self.starts[list]..self.starts[list + 1] } else { 0..0 }
    }
}

/// Rows of a matrix whose blocks all have one shape.
pub struct Blocks {
    /// The column nodes of each row node, ascending.
    pub graph: Graph,
    /// The blocks in turn, each by columns.
    pub values: Vec<f64>,
    /// The rows and the columns of a block.
    pub shape: [usize; 2],
}

impl Blocks {
    /// The blocks in the rows of some nodes.
    pub(super) fn of(
        matrix: &SparseMatrix,
        nodes: impl Iterator<Item = usize> + Clone,
        shape: [usize; 2],
    ) -> Self {
        let firsts = |node| matrix.row(node).columns.iter().step_by(shape[1]);
        let graph = Graph::of(nodes.clone().map(|node| firsts(node).map(|column| column / shape[1] as u32)));
        Self { values: values_of(matrix, nodes), graph, shape }
    }

    /// As the rows from the node `first` on, in a matrix with so many row and column nodes.
    pub(super) fn placed(&self, first: usize, counts: [usize; 2]) -> SparseMatrix {
        let [rows, columns] = [0, 1].map(|side| Layout::uniform(counts[side], self.shape[side]));
        let size = self.shape[0] * self.shape[1];
        SparseMatrix::build(
            &rows,
            &columns,
            || (),
            |(), node, indices, values| {
                let blocks = self.graph.range(node.wrapping_sub(first));
                let unknowns =
                    self.graph.items[blocks.clone()].iter().flat_map(|&other| columns.range(other as usize));
                indices.extend(unknowns.map(|index| index as u32));
                values.extend(&self.values[blocks.start * size..blocks.end * size]);
            },
        )
    }
}

/// The values in the rows of some nodes.
pub(super) fn values_of(matrix: &SparseMatrix, nodes: impl Iterator<Item = usize> + Clone) -> Vec<f64> {
    let mut values = Vec::with_capacity(nodes.clone().map(|node| matrix.row(node).values.len()).sum());
    nodes.for_each(|node| values.extend(matrix.row(node).values));
    values
}
