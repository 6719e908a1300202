//! Additive Schwarz, with sparse factors.

use rayon::prelude::*;

use super::kernel::{SharedVector, with_constant_size};
use super::{Cholesky, Gram, Layout, Lists, Operator, Pattern, Scratch, SparseMatrix, vector};
use crate::error::Result;
use crate::machine;
use crate::parallel::{self, ParallelLoop};

/// The sum of the inverses of a matrix cut to each of some patches. It is positive definite if they
/// cover the nodes.
pub struct PatchInverses {
    layout: Layout,
    components: usize,
    /// Patches of one colour share no node, so they can add to the result at the same time.
    colours: Vec<Vec<Cholesky>>,
    work: Scratch<Vec<f64>>,
}

impl PatchInverses {
    /// The one patch of all nodes, which gives the exact inverse.
    pub fn whole(layout: &Layout) -> Lists {
        std::iter::once(0..layout.nodes() as u32).collect()
    }

    /// The zero that no patches sum to.
    pub fn none(layout: &Layout) -> Self {
        Self { layout: layout.clone(), components: 1, colours: Vec::new(), work: Scratch::new() }
    }

    /// By QR factorizations.
    pub fn of_gram(gram: &Gram, patches: &Lists) -> Result<Self> {
        Self::new(gram.layout(), gram.components, patches, |patch| {
            Ok(Cholesky::of_gram(gram, &fitting(Pattern::of_gram(gram, patch)?, gram.layout())?))
        })
    }

    /// By Cholesky factorizations of a matrix that is repeated for so many components.
    pub fn of_matrix(matrix: &SparseMatrix, components: usize, patches: &Lists) -> Result<Self> {
        Self::new(matrix.row_layout(), components, patches, |patch| {
            Cholesky::of_matrix(matrix, &fitting(Pattern::of_matrix(matrix, patch)?, matrix.row_layout())?)
        })
    }

    fn new(
        layout: &Layout,
        components: usize,
        patches: &Lists,
        factorize: impl Fn(&[u32]) -> Result<Cholesky> + Sync,
    ) -> Result<Self> {
        let mut colours: Vec<(Vec<bool>, Vec<&[u32]>)> = Vec::new();
        for patch in patches.iter() {
            let fits = |(is_taken, _): &(Vec<bool>, _)| patch.iter().all(|&node| !is_taken[node as usize]);
            let colour = colours.iter().position(fits).unwrap_or(colours.len());
            colours.resize_with(colours.len().max(colour + 1), || (vec![false; layout.nodes()], Vec::new()));
            patch.iter().for_each(|&node| colours[colour].0[node as usize] = true);
            colours[colour].1.push(patch);
        }
        let colours =
            colours.iter().map(|(_, patches)| parallel::try_map(patches.len(), |at| factorize(patches[at])));
        let colours = colours.collect::<Result<_>>()?;
        Ok(Self { layout: layout.clone(), components, colours, work: Scratch::new() })
    }

    /// Adds the solutions on some patches, for all `N` components at once.
    fn add_patches<const N: usize>(
        &self,
        factors: &[Cholesky],
        b: &[f64],
        x: SharedVector,
        work: &mut Vec<f64>,
    ) {
        for factor in factors {
            work.resize(N * factor.len(), 0.0);
            let (local, b) = (work.as_chunks_mut::<N>().0, b.as_chunks::<N>().0);
            for (node, unknowns) in factor.nodes() {
                local[unknowns].copy_from_slice(&b[self.layout.range(node)]);
            }
            factor.solve_several(local);
            for (node, unknowns) in factor.nodes() {
                x.add(N * self.layout.range(node).start, local[unknowns].as_flattened());
            }
        }
    }
}

/// The pattern, if there is memory for its factor.
fn fitting(pattern: Pattern, layout: &Layout) -> Result<Pattern> {
    const BYTES_PER_VALUE: f64 = 12.0;
    // Asking the system takes longer than a small factorization.
    const SMALL_BYTES: f64 = 1e6;
    let bytes = BYTES_PER_VALUE * pattern.cost(layout).values;
    if bytes < SMALL_BYTES {
        return Ok(pattern);
    }
    machine::ensure_more_memory("the sparse factorization", bytes).map(|()| pattern)
}

impl Operator for PatchInverses {
    fn dim(&self) -> usize {
        self.layout.len() * self.components
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) {
        const TASKS: usize = 64;
        vector::clear(x);
        let x = SharedVector::new(x);
        for colour in &self.colours {
            colour.par_chunks(colour.len().div_ceil(TASKS)).par_for_each(|factors| {
                self.work.with(Vec::new, |work| {
                    with_constant_size!(self.components, [1, 2, 3, 4],
                        N => self.add_patches::<N>(factors, b, x, work),
                        _ => unreachable!("a tensor has at most four rows"));
                });
            });
        }
    }
}
