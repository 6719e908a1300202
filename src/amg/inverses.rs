//! The dense inverses that a batch of Gauss–Seidel steps needs.

use crate::error::{Error, Result};
use crate::linalg::{Distinct, SparseMatrix, Storage, dense};

/// Those of a matrix cut to each of some patches. If its rows are shared, equal patches share their inverse.
pub struct Inverses {
    starts: Vec<u32>,
    values: Vec<f64>,
}

impl Inverses {
    pub fn new<P: AsRef<[u32]>>(matrix: &SparseMatrix, patches: impl Iterator<Item = P>) -> Result<Self> {
        let (mut starts, mut values, mut blocks, mut block) =
            (Vec::new(), Vec::new(), Distinct::default(), Vec::new());
        for patch in patches {
            let n = matrix.size_of(patch.as_ref());
            block.clear();
            block.resize(n * n, 0.0);
            matrix.copy_submatrix(patch.as_ref(), &mut block);
            let start = match matrix.storage() {
                Storage::Shared => blocks.insert(&block),
                Storage::Plain => values.len() as u32,
            };
            if start as usize == values.len() {
                if !dense::invert_symmetric(&mut block, n) {
                    return Err(Error::NotPositiveDefinite("matrix"));
                }
                values.extend(&block);
            }
            starts.push(start);
        }
        Ok(Self { starts, values: values.to_vec() })
    }

    /// That of one patch, which has `size` unknowns.
    #[inline(always)]
    pub fn of(&self, patch: usize, size: usize) -> &[f64] {
        &self.values[self.starts[patch] as usize..][..size * size]
    }
}
