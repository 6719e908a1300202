//! The unit of storage: the rows of up to a few hundred nodes of one size.

use std::ops::Range;
use std::sync::Arc;

use prefetch_index::prefetch_index;

use crate::linalg::Layout;

/// How many bytes ahead a kernel asks for stored rows. The processor's own guess stops at the end of each page.
pub const PREFETCH_BYTES: usize = 4096;
/// How many nodes ahead it asks for the vector's entries, where a row spans more of them than [`WIDE_BAND`].
const PREFETCH_NODES: usize = 12;
const WIDE_BAND: usize = 1 << 14;
const CACHE_LINE: usize = 64;

/// Whether rows of equal values are stored once. A mesh of few cell shapes has few such rows, and a product then
/// reads little but indices and vectors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Storage {
    Plain,
    Shared,
}

#[derive(Clone, Debug)]
pub struct Panel {
    pub first_row: usize,
    /// The number of rows in each node.
    pub size: usize,
    /// Whether all column nodes have that size too.
    pub(super) has_square_blocks: bool,
    /// Where each node's columns start, and where the last one's end.
    pub(super) starts: Vec<u32>,
    /// Ascending within a node, and made of whole nodes of the column layout.
    pub(super) columns: Arc<[u32]>,
    /// In shared storage, where each node's values start. In plain storage they follow each other, and this is empty.
    pub(super) value_starts: Vec<u32>,
    /// In shared storage, neighbouring panels have the same.
    pub(super) values: Arc<[f64]>,
}

/// The rows of one node.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub size: usize,
    /// Whether the columns are known to come in consecutive runs of `size`.
    pub has_square_blocks: bool,
    pub columns: &'a [u32],
    pub values: &'a [f64],
}

impl Panel {
    #[inline(always)]
    fn span(&self, place: usize) -> Range<usize> {
        self.starts[place] as usize..self.starts[place + 1] as usize
    }

    #[inline(always)]
    pub fn row(&self, place: usize) -> Row<'_> {
        let span = self.span(place);
        let first = self.value_starts.get(place).map_or(span.start * self.size, |&first| first as usize);
        let values = &self.values[first..first + span.len() * self.size];
        Row {
            size: self.size,
            has_square_blocks: self.has_square_blocks,
            columns: &self.columns[span],
            values,
        }
    }

    /// As [`row`](Self::row), for a kernel that goes through the rows in turn, up or down.
    #[inline(always)]
    pub fn streamed_row(&self, place: usize, is_ascending: bool) -> Row<'_> {
        let row = self.row(place);
        ask_ahead(row.columns, PREFETCH_BYTES / 2, is_ascending);
        if self.value_starts.is_empty() {
            ask_ahead(row.values, PREFETCH_BYTES, is_ascending);
        }
        row
    }

    /// Asks for what a later row of square blocks will read of `x`, which has so many entries a column.
    ///
    /// In 3D a row's furthest neighbours are new to the cache, and come in no order that the processor can guess.
    #[inline(always)]
    pub fn prefetch_operand<const R: usize, X>(
        &self,
        place: usize,
        is_ascending: bool,
        x: &[X],
        components: usize,
    ) {
        let later = if is_ascending { place + PREFETCH_NODES } else { place.wrapping_sub(PREFETCH_NODES) };
        if R > 1 && self.has_square_blocks && later < self.nodes() {
            let row = &self.columns[self.span(later)];
            if matches!(row, [first, .., last] if (last - first) as usize * components > WIDE_BAND) {
                for columns in row.as_chunks::<R>().0 {
                    prefetch_index(x, columns[0] as usize * components);
                    prefetch_index(x, (columns[0] as usize + R) * components - 1);
                }
            }
        }
    }

    pub fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of values, with the shared ones counted for each row.
    pub(super) fn entries(&self) -> usize {
        self.columns.len() * self.size
    }

    pub(super) fn index_bytes(&self) -> usize {
        (self.starts.len() + self.columns.len() + self.value_starts.len()) * size_of::<u32>()
    }

    /// Gives a plain panel its zeros, if it has no values yet.
    pub(super) fn complete(&mut self) {
        if self.value_starts.is_empty() && self.values.len() < self.entries() {
            self.values = std::iter::repeat_n(0.0, self.entries()).collect();
        }
    }

    /// For plain storage.
    pub(super) fn row_mut(&mut self, place: usize) -> (&[u32], &mut [f64]) {
        let Range { start, end } = self.span(place);
        (&self.columns[start..end], &mut Arc::make_mut(&mut self.values)[start * self.size..end * self.size])
    }

    /// Calls `change(place, columns, values)` on every node's rows, in plain storage.
    pub(super) fn update(&mut self, mut change: impl FnMut(usize, &[u32], &mut [f64])) {
        let values = Arc::make_mut(&mut self.values);
        for (place, ends) in self.starts.windows(2).enumerate() {
            let (start, end) = (ends[0] as usize, ends[1] as usize);
            change(place, &self.columns[start..end], &mut values[start * self.size..end * self.size]);
        }
    }
}

/// Asks for the memory that lies so many bytes after `items`, or before them.
#[inline(always)]
pub fn ask_ahead<T>(items: &[T], bytes: usize, is_ascending: bool) {
    let ahead = if is_ascending { bytes / size_of::<T>() } else { (bytes / size_of::<T>()).wrapping_neg() };
    let mut index = 0;
    while index < items.len() {
        prefetch_index(items, index.wrapping_add(ahead));
        index += CACHE_LINE / size_of::<T>();
    }
}

impl<'a> Row<'a> {
    /// Asks for the values, which will soon be read.
    #[inline(always)]
    pub fn prefetched(self) -> Self {
        ask_ahead(self.values, 0, true);
        self
    }

    /// Each column index with its `size` values.
    #[inline(always)]
    pub fn entries(self) -> impl Iterator<Item = (usize, &'a [f64])> {
        self.columns.iter().map(|&column| column as usize).zip(self.values.chunks_exact(self.size))
    }

    /// Each node of `layout` that the row couples to, with its dense block.
    #[inline(always)]
    pub fn node_blocks(self, layout: &'a Layout) -> impl Iterator<Item = (usize, &'a [f64])> {
        let mut place = 0;
        std::iter::from_fn(move || {
            let (node, width) = layout.node_at(*self.columns.get(place)? as usize);
            place += width;
            Some((node, &self.values[(place - width) * self.size..place * self.size]))
        })
    }

    /// The block in the given columns, which are those of one node, if it is stored.
    #[inline]
    pub fn node_block(self, columns: Range<usize>) -> Option<&'a [f64]> {
        let place = self.columns.binary_search(&(columns.start as u32)).ok()?;
        Some(&self.values[place * self.size..(place + columns.len()) * self.size])
    }
}
