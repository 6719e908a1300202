//! Disjoint sets of bounded size.

use crate::linalg::Lists;

pub struct Partition {
    parents: Vec<usize>,
    sizes: Vec<usize>,
    largest: usize,
}

impl Partition {
    pub fn new(count: usize, largest: usize) -> Self {
        Self { parents: (0..count).collect(), sizes: vec![1; count], largest }
    }

    pub fn root(&self, mut member: usize) -> usize {
        while self.parents[member] != member {
            member = self.parents[member];
        }
        member
    }

    /// The size of a member's set.
    pub fn size(&self, member: usize) -> usize {
        self.sizes[self.root(member)]
    }

    /// Joins the sets of two members, unless that would make one too large.
    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        let (larger, smaller) = if self.sizes[a] >= self.sizes[b] { (a, b) } else { (b, a) };
        if a != b && self.sizes[a] + self.sizes[b] <= self.largest {
            self.parents[smaller] = larger;
            self.sizes[larger] += self.sizes[smaller];
        }
    }

    /// The sets, in the order of their lowest members.
    pub fn sets(&self) -> Lists {
        let (mut numbers, mut count) = (vec![None; self.parents.len()], 0);
        let mut number_of = |member| {
            *numbers[self.root(member)].get_or_insert_with(|| {
                count += 1;
                count - 1
            })
        };
        let pairs: Vec<_> = (0..self.parents.len()).map(|member| (number_of(member), member)).collect();
        Lists::group(count, || pairs.iter().copied())
    }
}
