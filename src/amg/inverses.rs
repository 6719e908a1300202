//! The dense inverses that a batch of Gauss–Seidel steps needs.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::linalg::{Distinct, SparseMatrix, Storage, dense};
use crate::parallel;

/// If a matrix's rows are shared, equal patches in so many batches share their inverse.
const BATCHES_THAT_SHARE: usize = 64;

/// The inverses of a matrix cut to each patch of a batch.
pub struct Inverses {
    starts: Vec<u32>,
    values: Arc<[f64]>,
}

impl Inverses {
    /// For each of so many batches, whose patches `patches_of` lists.
    pub fn of_batches<I: Iterator<Item: AsRef<[u32]>>>(
        matrix: &SparseMatrix,
        count: usize,
        patches_of: impl Fn(usize) -> I + Sync,
    ) -> Result<Vec<Self>> {
        let step = if matrix.storage() == Storage::Shared { BATCHES_THAT_SHARE } else { 1 };
        let of_group = |group: usize| {
            let mut gathered = Gathered::default();
            let starts_of =
                |batch| patches_of(batch).map(|patch| gathered.add(matrix, patch.as_ref())).collect();
            let starts: Vec<Vec<u32>> =
                (group * step..count.min((group + 1) * step)).map(starts_of).collect::<Result<_>>()?;
            let values: Arc<[f64]> = gathered.inverses.into();
            Ok(starts.into_iter().map(|starts| Self { starts, values: values.clone() }).collect())
        };
        let groups: Vec<Vec<Self>> = parallel::try_map::<_, Error>(count.div_ceil(step), of_group)?;
        Ok(groups.into_iter().flatten().collect())
    }

    /// The inverse for one patch, which has `size` unknowns.
    #[inline(always)]
    pub fn of(&self, patch: usize, size: usize) -> &[f64] {
        &self.values[self.starts[patch] as usize..][..size * size]
    }
}

#[derive(Default)]
struct Gathered {
    inverses: Vec<f64>,
    /// What they are the inverses of, each in the same place, where that is needed to find equal ones.
    blocks: Distinct,
    block: Vec<f64>,
}

impl Gathered {
    /// Returns where the patch's inverse starts.
    fn add(&mut self, matrix: &SparseMatrix, patch: &[u32]) -> Result<u32> {
        let (Self { inverses, blocks, block }, n) = (self, matrix.size_of(patch));
        block.clear();
        block.resize(n * n, 0.0);
        matrix.copy_submatrix(patch, block);
        let (start, is_new) = match matrix.storage() {
            Storage::Shared => blocks.insert(block),
            Storage::Plain => (inverses.len() as u32, true),
        };
        if is_new {
            if !dense::invert_symmetric(block, n) {
                return Err(Error::NotPositiveDefinite("matrix"));
            }
            inverses.extend(&*block);
        }
        Ok(start)
    }
}
