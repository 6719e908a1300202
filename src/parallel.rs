//! Parallel loops on rayon's threads.
//!
//! rayon's own `for_each` and `collect` compile its whole scheduler again for each closure, which would be a quarter of bilap's
//! machine code. These loops reach the scheduler through one `join` of trait objects. A loop's body is still inlined.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::iter::plumbing::{Producer, ProducerCallback};
use rayon::prelude::*;

/// A loop is cut into this many pieces for each thread, so that uneven pieces even out.
const PIECES_PER_THREAD: usize = 8;

/// Runs both, on two threads if another is idle.
pub fn join(left: &mut (dyn FnMut() + Send), right: &mut (dyn FnMut() + Send)) {
    rayon::join(left, right);
}

/// The loop over one of rayon's iterators.
pub trait ParallelLoop: IndexedParallelIterator {
    /// Runs `work` on each item. It allocates nothing, and keeps to `with_min_len` and `with_max_len`.
    fn par_for_each(self, work: impl Fn(Self::Item) + Sync) {
        let length = self.len();
        self.with_producer(Loop { length, work });
    }
}

impl<I: IndexedParallelIterator> ParallelLoop for I {}

struct Loop<W> {
    length: usize,
    work: W,
}

impl<T, W: Fn(T) + Sync> ProducerCallback<T> for Loop<W> {
    type Output = ();

    fn callback<P: Producer<Item = T>>(self, items: P) {
        let even = self.length.div_ceil(PIECES_PER_THREAD * rayon::current_num_threads());
        let longest = even.min(items.max_len()).max(2 * items.min_len().max(1) - 1);
        halve(items, self.length, longest, &self.work);
    }
}

/// Halves the items until a piece has at most `longest` of them.
fn halve<P: Producer>(items: P, length: usize, longest: usize, work: &(impl Fn(P::Item) + Sync)) {
    if length <= longest {
        for item in items.into_iter() {
            work(item);
        }
        return;
    }
    let (left, right) = items.split_at(length / 2);
    let [mut left, mut right] =
        [(Some(left), length / 2), (Some(right), length - length / 2)].map(|(mut half, length)| {
            move || {
                if let Some(items) = half.take() {
                    halve(items, length, longest, work);
                }
            }
        });
    join(&mut left, &mut right);
}

/// Runs `work` on each number below `count`. Each is a task that any thread may take.
pub fn tasks(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().with_max_len(1).par_for_each(work);
}

/// Runs `work` on each piece of `length` values, with the piece's number.
pub fn chunks(values: &mut [f64], length: usize, work: &(dyn Fn(usize, &mut [f64]) + Sync)) {
    values.par_chunks_mut(length).enumerate().par_for_each(|(index, piece)| work(index, piece));
}

/// What `collect` gives for consecutive ranges of the numbers below `count`, one after another.
pub fn concat<T: Send>(count: usize, collect: &(dyn Fn(Range<usize>) -> Vec<T> + Sync)) -> Vec<T> {
    let ranges = count.min(4 * PIECES_PER_THREAD * rayon::current_num_threads());
    let mut pieces: Vec<Mutex<Vec<T>>> = Vec::new();
    pieces.resize_with(ranges, Mutex::default);
    tasks(ranges, &|index| {
        let piece = collect(index * count / ranges..(index + 1) * count / ranges);
        *pieces[index].lock().unwrap_or_else(PoisonError::into_inner) = piece;
    });
    let mut length = 0;
    for piece in &mut pieces {
        length += piece.get_mut().unwrap_or_else(PoisonError::into_inner).len();
    }
    let mut all = Vec::with_capacity(length);
    for piece in pieces {
        all.append(&mut piece.into_inner().unwrap_or_else(PoisonError::into_inner));
    }
    all
}

/// The value for each number below `count`.
pub fn map<T: Send>(count: usize, value: impl Fn(usize) -> T + Sync) -> Vec<T> {
    concat(count, &|range| {
        let mut values = Vec::with_capacity(range.len());
        for index in range {
            values.push(value(index));
        }
        values
    })
}

/// The values of those numbers below `count` that have one, in order.
pub fn filter_map<T: Send>(count: usize, value: impl Fn(usize) -> Option<T> + Sync) -> Vec<T> {
    concat(count, &|range| {
        let mut values = Vec::new();
        for index in range {
            if let Some(value) = value(index) {
                values.push(value);
            }
        }
        values
    })
}

/// The value for each number below `count`, or the first error among them.
pub fn try_map<T: Send, E: Send>(
    count: usize,
    value: impl Fn(usize) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    let mut values = Vec::with_capacity(count);
    for outcome in map(count, value) {
        values.push(outcome?);
    }
    Ok(values)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_item_is_visited_once_and_results_keep_their_order() {
        for count in [0, 1, 2, 7, 1000] {
            let mut values = vec![0; count];
            values.par_iter_mut().enumerate().with_min_len(3).par_for_each(|(index, value)| *value += index);
            assert!(values.into_iter().eq(0..count));
            assert!(
                filter_map(count, |index| (index % 3 == 0).then_some(index))
                    .into_iter()
                    .eq((0..count).step_by(3))
            );
            let first_error =
                try_map(count, |index| if index % 5 == 4 { Err(index) } else { Ok(index) }).err();
            assert_eq!(first_error, (count > 4).then_some(4));
        }
    }
}
