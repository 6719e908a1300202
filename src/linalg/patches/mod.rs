//! Exact solves on overlapping patches of nodes, combined by addition (Schwarz) or in turn (Gauss–Seidel).

mod around;
mod rows;

use std::ops::Range;

use super::kernel::{SharedVector, with_constant_size};
use super::{Cholesky, Direction, Layout, Lists, Operator, Schedule, Scratch, vector};
use crate::error::{Error, Result};
use crate::{machine, parallel};
pub use around::SweepsAround;
pub use rows::NodeRows;

/// The sparse factors of a matrix cut to each of some patches.
///
/// As an [`Operator`] it is the sum of the patches' inverses, which is positive definite if they cover the nodes.
pub struct Patches {
    layout: Layout,
    /// The number of interleaved vectors that the patches act on.
    components: usize,
    factors: Vec<Factor>,
    schedule: Schedule,
    /// The multiply-adds of one pass of Gauss–Seidel.
    pub multiply_adds: usize,
    work: Scratch<Vec<f64>>,
}

enum Factor {
    Single(Cholesky<f32>),
    Double(Cholesky),
}

impl Factor {
    fn len(&self) -> usize {
        match self {
            Self::Single(factor) => factor.len(),
            Self::Double(factor) => factor.len(),
        }
    }

    /// Calls `visit` with each node, and with its unknowns in the patch's numbering.
    fn for_nodes(&self, mut visit: impl FnMut(usize, Range<usize>)) {
        match self {
            Self::Single(factor) => factor.nodes().for_each(|(node, unknowns)| visit(node, unknowns)),
            Self::Double(factor) => factor.nodes().for_each(|(node, unknowns)| visit(node, unknowns)),
        }
    }

    fn solve(&self, components: usize, x: &mut [f64]) {
        match self {
            Self::Single(factor) => factor.solve(x),
            Self::Double(factor) => with_constant_size!(components, [1, 2, 3, 4],
                N => factor.solve_several::<N>(x.as_chunks_mut().0),
                _ => unreachable!("a tensor has at most four rows")),
        }
    }
}

impl Patches {
    /// The exact inverse: one patch of all nodes.
    pub fn whole(matrix: &dyn NodeRows, components: usize) -> Result<Self> {
        Self::exact(matrix, components, &std::iter::once(0..matrix.node_layout().nodes() as u32).collect())
    }

    /// With factors in double precision. Each patch lists its nodes in ascending order.
    pub fn exact(matrix: &dyn NodeRows, components: usize, patches: &Lists) -> Result<Self> {
        Self::new(matrix, components, patches, Factor::Double)
    }

    /// For sweeps. The factor for a single vector is kept in single precision where its condition number allows.
    pub fn rounded(matrix: &dyn NodeRows, components: usize, patches: &Lists) -> Result<Self> {
        let lean = |factor: Cholesky| factor.rounded().map_or(Factor::Double(factor), Factor::Single);
        Self::new(matrix, components, patches, if components == 1 { lean } else { Factor::Double })
    }

    /// A node's entries in the interleaved vectors.
    fn entries(&self, node: usize) -> Range<usize> {
        self.spread(self.layout.range(node))
    }

    fn spread(&self, unknowns: Range<usize>) -> Range<usize> {
        self.components * unknowns.start..self.components * unknowns.end
    }

    fn new(
        matrix: &dyn NodeRows,
        components: usize,
        patches: &Lists,
        keep: fn(Cholesky) -> Factor,
    ) -> Result<Self> {
        const BYTES_PER_VALUE: usize = 12;
        // Asking the system for its memory takes longer than a small factorization.
        const SMALL_BYTES: usize = 1 << 20;
        let layout = matrix.node_layout();
        let mut plans = parallel::try_map::<_, Error>(patches.len(), |patch| {
            let (pattern, mut read) = (matrix.pattern(&patches[patch])?, 0);
            patches.of(patch).for_each(|node| matrix.for_columns(node, &mut |_, values| read += values));
            Ok((pattern.cost(layout).values as usize, read, patch, pattern))
        })?;
        let values: usize = plans.iter().map(|plan| plan.0).sum();
        if BYTES_PER_VALUE * values > SMALL_BYTES {
            machine::ensure_more_memory("the sparse factorization", (BYTES_PER_VALUE * values) as f64)?;
        }

        // The largest patches go first, where they can share a colour and so run side by side.
        plans.sort_by_cached_key(|plan| usize::from(plan.0 < values / 32));
        let costs: Vec<usize> = plans.iter().map(|&(values, read, ..)| 2 * values + read).collect();
        let schedule = Schedule::new(layout.len(), &costs, &|place, writes, reads| {
            for node in patches.of(plans[place].2) {
                writes.extend(layout.range(node));
                matrix
                    .for_columns(node, &mut |columns, _| reads.extend(columns.iter().map(|&it| it as usize)));
            }
        });
        let factors = parallel::try_map(plans.len(), |place| matrix.factorize(&plans[place].3).map(keep))?;
        let multiply_adds = costs.iter().sum();
        Ok(Self {
            layout: layout.clone(),
            components,
            factors,
            schedule,
            multiply_adds,
            work: Scratch::new(),
        })
    }

    /// Improves `x` by Gauss–Seidel over the patches, for the matrix that they were made from.
    pub fn sweep(
        &self,
        matrix: &dyn NodeRows,
        b: &[f64],
        x: &mut [f64],
        direction: Direction,
        passes: usize,
    ) {
        self.add_solutions(Some(matrix), b, SharedVector::new(x), direction, passes);
    }

    /// Adds each patch's solution to `x`: for the residual of `matrix` if that is given, and else for `b`.
    fn add_solutions(
        &self,
        matrix: Option<&dyn NodeRows>,
        b: &[f64],
        x: SharedVector,
        direction: Direction,
        passes: usize,
    ) {
        self.schedule.run(direction, passes, &|patch, _| {
            let factor = &self.factors[patch];
            self.work.with(Vec::new, |local| {
                local.resize(self.components * factor.len(), 0.0);
                factor.for_nodes(|node, unknowns| {
                    let own = &mut local[self.spread(unknowns)];
                    own.copy_from_slice(&b[self.entries(node)]);
                    matrix.inspect(|matrix| matrix.subtract_products(node, x, self.components, own));
                });
                factor.solve(self.components, local);
                factor.for_nodes(|node, unknowns| {
                    x.add(self.entries(node).start, &local[self.spread(unknowns)])
                });
            });
        });
    }
}

impl Operator for Patches {
    fn dim(&self) -> usize {
        self.layout.len() * self.components
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) {
        vector::clear(x);
        self.add_solutions(None, b, SharedVector::new(x), Direction::Forward, 1);
    }
}
