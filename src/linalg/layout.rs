//! How the entries of a vector are grouped into nodes, and the nodes into panels.
//!
//! A *node* is a few consecutive unknowns that belong together, such as those of one face. A *panel*
//! is up to [`PANEL_NODES`] consecutive nodes of one size: the unit of storage and of parallel work.

use std::ops::Range;

pub const PANEL_NODES: usize = 256;

/// Consecutive nodes of one size.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Run {
    size: usize,
    first_node: usize,
    first_index: usize,
    first_panel: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Layout {
    runs: Vec<Run>,
    /// Where a further run would start, which gives the totals.
    end: Run,
}

impl Layout {
    /// A layout of `(number of nodes, unknowns in each)` runs. A run without unknowns has no nodes.
    pub fn new(runs: &[(usize, usize)]) -> Self {
        let mut layout = Self { runs: Vec::new(), end: Run::default() };
        for &(nodes, size) in runs.iter().filter(|(nodes, size)| nodes * size > 0) {
            layout.runs.push(Run { size, ..layout.end });
            layout.end.first_node += nodes;
            layout.end.first_index += nodes * size;
            layout.end.first_panel += nodes.div_ceil(PANEL_NODES);
        }
        layout
    }

    pub fn uniform(nodes: usize, size: usize) -> Self {
        Self::new(&[(nodes, size)])
    }

    /// The layout of some consecutive nodes. Unless they are all, they must have one size.
    pub fn part(&self, nodes: &Range<usize>) -> Self {
        if nodes.len() == self.nodes() {
            self.clone()
        } else {
            Self::uniform(nodes.len(), self.range(nodes.start).len())
        }
    }

    /// The number of unknowns.
    pub fn len(&self) -> usize {
        self.end.first_index
    }

    pub fn nodes(&self) -> usize {
        self.end.first_node
    }

    pub fn panels(&self) -> usize {
        self.end.first_panel
    }

    /// The size of the nodes, if there is only one run of them.
    pub fn uniform_size(&self) -> Option<usize> {
        if let [run] = self.runs[..] { Some(run.size) } else { None }
    }

    /// The nodes of each run, and their size.
    pub fn runs(&self) -> impl Iterator<Item = (Range<usize>, usize)> + '_ {
        let following = self.runs.iter().skip(1).chain([&self.end]);
        self.runs.iter().zip(following).map(|(run, next)| (run.first_node..next.first_node, run.size))
    }

    /// The last run that has begun, by the given test.
    #[inline(always)]
    fn run(&self, has_begun: impl Fn(&Run) -> bool) -> &Run {
        self.runs[1..].iter().rev().find(|run| has_begun(run)).unwrap_or(&self.runs[0])
    }

    /// The unknowns of a node.
    #[inline(always)]
    pub fn range(&self, node: usize) -> Range<usize> {
        let run = self.run(|run| run.first_node <= node);
        let start = run.first_index + (node - run.first_node) * run.size;
        start..start + run.size
    }

    /// The node that holds an unknown, and that node's size.
    #[inline(always)]
    pub fn node_at(&self, index: usize) -> (usize, usize) {
        let run = self.run(|run| run.first_index <= index);
        let offset = (index - run.first_index) as u32;
        let place = if run.size == 1 { offset } else { offset / run.size as u32 };
        (run.first_node + place as usize, run.size)
    }

    /// The panel that holds a node, and the node's place in it.
    #[inline(always)]
    pub fn locate(&self, node: usize) -> (usize, usize) {
        let run = self.run(|run| run.first_node <= node);
        let place = node - run.first_node;
        (run.first_panel + place / PANEL_NODES, place % PANEL_NODES)
    }

    pub fn panel_nodes(&self, panel: usize) -> Range<usize> {
        let first_node = |panel: usize| {
            let run = self.run(|run| run.first_panel <= panel);
            self.nodes().min(run.first_node + (panel - run.first_panel) * PANEL_NODES)
        };
        first_node(panel)..first_node(panel + 1)
    }
}
