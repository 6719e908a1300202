//! The symbolic factorization: which dense fronts a nested dissection leads to.

use std::cmp::Reverse;
use std::ops::Range;

use rayon::prelude::*;

use super::Place;
use crate::linalg::Lists;

/// An entry on or below the diagonal.
#[derive(Clone, Copy)]
pub struct Entry {
    pub row: u32,
    pub column: u32,
    pub value: f64,
}

/// A front is all unknowns of one place. It is eliminated as one dense block, after its children.
pub struct Tree {
    /// The unknowns in their order of elimination. All other indices are positions in this order.
    pub order: Vec<u32>,
    pub fronts: Vec<Range<usize>>,
    /// For each front, the later unknowns that its elimination changes, ascending.
    pub borders: Lists,
    /// The fronts whose borders begin in each front. A last list has those without a border.
    pub children: Lists,
}

impl Tree {
    /// Also renumbers the entries to the order of elimination, and sorts them by column.
    pub fn new(mut places: Vec<Place>, entries: &mut [Entry]) -> Self {
        separate(&mut places, entries);
        let mut order: Vec<u32> = (0..places.len() as u32).collect();
        order.par_sort_by_key(|&unknown| Reverse(places[unknown as usize]));
        let mut positions = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&unknown, position)| positions[unknown as usize] = position);
        entries.par_iter_mut().for_each(|entry| {
            let [a, b] = [entry.row, entry.column].map(|unknown| positions[unknown as usize]);
            (entry.row, entry.column) = (a.max(b), a.min(b));
        });
        entries.par_sort_by_key(|entry| entry.column);

        let (mut fronts, mut first) = (Vec::new(), 0);
        for alike in order.chunk_by(|&a, &b| places[a as usize] == places[b as usize]) {
            fronts.push(first..first + alike.len());
            first += alike.len();
        }
        let (mut borders, mut children) = (Lists::new(), vec![Vec::new(); fronts.len() + 1]);
        let (mut border, mut last_seen) = (Vec::new(), vec![usize::MAX; order.len()]);
        for (front, own) in fronts.iter().enumerate() {
            let rows = in_columns(entries, own).iter().map(|entry| entry.row as usize);
            for row in rows.chain(children[front].iter().flat_map(|&child| borders.of(child as usize))) {
                if row >= own.end && std::mem::replace(&mut last_seen[row], front) != front {
                    border.push(row as u32);
                }
            }
            borders.push_sorted(&mut border);
            let next = borders.of(front).next().unwrap_or(order.len());
            children[fronts.partition_point(|other| other.end <= next)].push(front as u32);
        }
        Self { order, fronts, borders, children: children.into_iter().collect() }
    }

    /// A front's own unknowns, and then its border.
    pub fn rows(&self, front: usize) -> Vec<usize> {
        self.fronts[front].clone().chain(self.borders.of(front)).collect()
    }
}

/// Those of entries that are sorted by column.
pub fn in_columns<'a>(entries: &'a [Entry], columns: &Range<usize>) -> &'a [Entry] {
    let first_of = |column: usize| entries.partition_point(|entry| (entry.column as usize) < column);
    &entries[first_of(columns.start)..first_of(columns.end)]
}

/// Where the matrix couples two branches of the tree, moves the unknown on the left up into their separator.
fn separate(places: &mut [Place], entries: &[Entry]) {
    for entry in entries {
        let (a, b) = (entry.row as usize, entry.column as usize);
        let above = places[a].above_both(places[b]);
        if above != places[a] && above != places[b] {
            let left = above.below(1, 0);
            places[if left.above_both(places[a]) == left { a } else { b }] = above;
        }
    }
}
