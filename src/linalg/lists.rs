//! A sequence of index lists in two flat arrays: graphs, patches and incidences.

use crate::parallel;

#[derive(Clone, Debug)]
pub struct Lists {
    starts: Vec<usize>,
    items: Vec<u32>,
}

impl Lists {
    pub fn new() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }

    /// Builds `count` sorted lists without repeats, in parallel. `fill` pushes the items of one list.
    pub fn build(count: usize, fill: impl Fn(usize, &mut Vec<u32>) + Sync) -> Self {
        const BATCH: usize = 1024;
        let build_batch = |batch: usize| {
            let (mut lists, mut list) = (Self::new(), Vec::new());
            for index in batch * BATCH..count.min((batch + 1) * BATCH) {
                fill(index, &mut list);
                lists.push_sorted(&mut list);
            }
            lists
        };
        let batches: Vec<Self> = parallel::map(count.div_ceil(BATCH), build_batch);
        let mut all = Self::new();
        for batch in &batches {
            all.starts.extend(batch.starts[1..].iter().map(|end| all.items.len() + end));
            all.items.extend(&batch.items);
        }
        all
    }

    /// Sorts `(list, item)` pairs into `count` lists, keeping their order. `pairs` is run twice.
    pub fn group<I: Iterator<Item = (usize, usize)>>(count: usize, pairs: impl Fn() -> I) -> Self {
        let mut starts = vec![0; count + 1];
        pairs().for_each(|(list, _)| starts[list + 1] += 1);
        (0..count).for_each(|list| starts[list + 1] += starts[list]);
        let (mut next, mut items) = (starts.clone(), vec![0; starts[count]]);
        pairs().for_each(|(list, item)| {
            items[next[list]] = item as u32;
            next[list] += 1;
        });
        Self { starts, items }
    }

    /// For a graph, the vertices whose lists hold each vertex.
    pub fn transpose(&self) -> Self {
        Self::group(self.len(), || {
            (0..self.len()).flat_map(|list| self.of(list).map(move |item| (item, list)))
        })
    }

    pub fn push(&mut self, list: impl IntoIterator<Item = u32>) {
        self.items.extend(list);
        self.starts.push(self.items.len());
    }

    /// Moves the items into a new list, sorted and without repeats.
    pub fn push_sorted(&mut self, items: &mut Vec<u32>) {
        items.sort_unstable();
        items.dedup();
        self.push(items.drain(..));
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        (0..self.len()).map(|list| &self[list])
    }

    /// For each index below `count`, whether some list has it.
    pub fn members(&self, count: usize) -> Vec<bool> {
        let mut is_member = vec![false; count];
        self.items.iter().for_each(|&item| is_member[item as usize] = true);
        is_member
    }

    /// The items of one list, as indices.
    pub fn of(&self, list: usize) -> impl Iterator<Item = usize> + Clone + '_ {
        self[list].iter().map(|&item| item as usize)
    }
}

impl std::ops::Index<usize> for Lists {
    type Output = [u32];

    #[inline]
    fn index(&self, list: usize) -> &[u32] {
        &self.items[self.starts[list]..self.starts[list + 1]]
    }
}

impl<I: IntoIterator<Item = u32>> FromIterator<I> for Lists {
    fn from_iter<T: IntoIterator<Item = I>>(lists: T) -> Self {
        let mut all = Self::new();
        lists.into_iter().for_each(|list| all.push(list));
        all
    }
}
