//! The unit of storage: the rows of up to a few hundred nodes of one size.

use std::ops::Range;

use crate::linalg::{Distinct, Layout};

/// Whether rows of equal values are stored once. A mesh of few cell shapes has few such rows, and a product then
/// reads little but indices and vectors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Storage {
    Plain,
    Shared,
}

#[derive(Clone, Debug)]
pub struct Panel<T = f64> {
    pub first_row: usize,
    /// The number of rows in each node.
    pub size: usize,
    /// Where each node's columns start, and where the last one's end.
    pub(super) starts: Vec<u32>,
    /// Ascending within a node, and made of whole nodes of the column layout.
    pub(super) columns: Vec<u32>,
    /// In shared storage, where each node's values start. In plain storage they follow each other, and this is empty.
    pub(super) value_starts: Vec<u32>,
    pub(super) values: Vec<T>,
}

/// The rows of one node.
#[derive(Clone, Copy)]
pub struct Row<'a, T = f64> {
    pub size: usize,
    pub columns: &'a [u32],
    pub values: &'a [T],
}

impl<T> Panel<T> {
    #[inline(always)]
    fn span(&self, place: usize) -> Range<usize> {
        self.starts[place] as usize..self.starts[place + 1] as usize
    }

    #[inline(always)]
    pub fn row(&self, place: usize) -> Row<'_, T> {
        let span = self.span(place);
        let first = self.value_starts.get(place).map_or(span.start * self.size, |&first| first as usize);
        let values = &self.values[first..first + span.len() * self.size];
        Row { size: self.size, columns: &self.columns[span], values }
    }

    /// For plain storage.
    pub(super) fn row_mut(&mut self, place: usize) -> (&[u32], &mut [T]) {
        assert!(self.value_starts.is_empty(), "a shared row cannot be changed alone");
        let Range { start, end } = self.span(place);
        (&self.columns[start..end], &mut self.values[start * self.size..end * self.size])
    }

    pub fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of values, with the shared ones counted for each row.
    pub(super) fn entries(&self) -> usize {
        self.columns.len() * self.size
    }

    pub(super) fn bytes(&self) -> usize {
        let indices = self.starts.len() + self.columns.len() + self.value_starts.len();
        size_of_val(&self.values[..]) + indices * size_of::<u32>()
    }
}

impl Panel {
    /// Calls `change(place, columns, values)` on every node's rows.
    pub(super) fn update(&mut self, mut change: impl FnMut(usize, &[u32], &mut [f64])) {
        if self.value_starts.is_empty() {
            for place in 0..self.nodes() {
                let (columns, values) = self.row_mut(place);
                change(place, columns, values);
            }
            return;
        }
        let (mut changed, mut copy) = (Distinct::default(), Vec::new());
        for place in 0..self.nodes() {
            let row = self.row(place);
            row.values.clone_into(&mut copy);
            change(place, row.columns, &mut copy);
            self.value_starts[place] = changed.insert(&copy);
        }
        self.values = changed.values.clone();
    }

    pub(super) fn into_single_precision(self) -> Panel<f32> {
        let Self { first_row, size, starts, columns, value_starts, values } = self;
        let values = values.iter().map(|&value| value as f32).collect();
        Panel { first_row, size, starts, columns, value_starts, values }
    }
}

/// Buffers in which one panel after another is gathered, to be copied to memory of its exact size.
#[derive(Default)]
pub(super) struct Builder {
    columns: Vec<u32>,
    values: Distinct,
    of_node: (Vec<u32>, Vec<f64>),
}

impl Builder {
    /// `fill` gets a node, and two empty vectors for its columns and values.
    pub fn panel(
        &mut self,
        layout: &Layout,
        index: usize,
        storage: Storage,
        mut fill: impl FnMut(usize, &mut Vec<u32>, &mut Vec<f64>),
    ) -> Panel {
        let (Self { columns, values, of_node }, nodes) = (self, layout.panel_nodes(index));
        let rows = layout.range(nodes.start);
        let (mut starts, mut value_starts) = (Vec::with_capacity(nodes.len() + 1), Vec::new());
        starts.push(0);
        columns.clear();
        values.clear();
        for node in nodes {
            fill(node, &mut of_node.0, &mut of_node.1);
            of_node.1.resize(of_node.0.len() * rows.len(), 0.0);
            match storage {
                Storage::Plain => values.values.extend(&of_node.1),
                Storage::Shared => value_starts.push(values.insert(&of_node.1)),
            }
            of_node.1.clear();
            columns.append(&mut of_node.0);
            starts.push(columns.len() as u32);
        }
        let (columns, values) = (columns.clone(), values.values.clone());
        Panel { first_row: rows.start, size: rows.len(), starts, columns, value_starts, values }
    }
}

impl<'a, T> Row<'a, T> {
    /// Each column index with its `size` values.
    #[inline(always)]
    pub fn entries(self) -> impl Iterator<Item = (usize, &'a [T])> {
        self.columns.iter().map(|&column| column as usize).zip(self.values.chunks_exact(self.size))
    }

    /// Each node of `layout` that the row couples to, with its dense block.
    #[inline(always)]
    pub fn node_blocks(self, layout: &'a Layout) -> impl Iterator<Item = (usize, &'a [T])> {
        let mut place = 0;
        std::iter::from_fn(move || {
            let (node, width) = layout.node_at(*self.columns.get(place)? as usize);
            place += width;
            Some((node, &self.values[(place - width) * self.size..place * self.size]))
        })
    }

    /// The block in the given columns, which are those of one node, if it is stored.
    #[inline]
    pub fn node_block(self, columns: Range<usize>) -> Option<&'a [T]> {
        let place = self.columns.binary_search(&(columns.start as u32)).ok()?;
        Some(&self.values[place * self.size..(place + columns.len()) * self.size])
    }
}
