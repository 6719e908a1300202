//! Sparse direct solves, by `faer`.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::{
    LdltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Conj, MatMut, Par, Side};

use super::{Diagonal, Operator, SparseMatrix, Statistics, vector};
use crate::error::{Error, Result};
use crate::machine;

/// The address space that `faer` reserves for packing dense blocks.
const BUFFER_PER_THREAD: f64 = 1.5e8;

type Entry = (usize, usize, f64);

/// LDLᵀ of a symmetric matrix, without pivoting. As an operator it applies the inverse.
pub struct Factorization {
    symbolic: SymbolicCholesky<usize>,
    values: Vec<f64>,
    /// The reciprocals of the diagonal, which weigh residuals.
    weights: Diagonal,
}

fn failure(cause: impl std::fmt::Debug) -> Error {
    Error::Numerical(format!("the sparse factorization failed: {cause:?}"))
}

fn lower_triangle(n: usize, entries: impl Iterator<Item = Entry>) -> Result<SparseColMat<usize, f64>> {
    let lower: Vec<_> =
        entries.filter(|(i, j, _)| i >= j).map(|(i, j, value)| Triplet::new(i, j, value)).collect();
    SparseColMat::try_new_from_triplets(n, n, &lower).map_err(failure)
}

fn analyse(
    lower: &SparseColMat<usize, f64>,
    ordering: SymmetricOrdering<usize>,
) -> Result<SymbolicCholesky<usize>> {
    factorize_symbolic_cholesky(lower.symbolic(), Side::Lower, ordering, Default::default()).map_err(failure)
}

impl Factorization {
    /// Factorizes a matrix that is definite or has the form [+ *; * −], for which any order is safe.
    pub fn new(n: usize, entries: impl Iterator<Item = Entry>) -> Result<Self> {
        Self::with_ordering(lower_triangle(n, entries)?, SymmetricOrdering::Amd)
    }

    /// Eliminates the unknowns in the given order, which must meet no zero pivot.
    pub fn in_order(order: &[usize], entries: impl Iterator<Item = Entry>) -> Result<Self> {
        let mut places = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &unknown)| places[unknown] = place);
        let ordering = SymmetricOrdering::Custom(PermRef::new_checked(order, &places, order.len()));
        Self::with_ordering(lower_triangle(order.len(), entries)?, ordering)
    }

    /// An order of elimination that causes little fill in a matrix with this pattern.
    pub fn sparse_order(pattern: &SparseMatrix) -> Result<Vec<usize>> {
        let symbolic =
            analyse(&lower_triangle(pattern.nrows(), pattern.triplets())?, SymmetricOrdering::Amd)?;
        Ok(symbolic.perm().map_or_else(|| (0..pattern.nrows()).collect(), |order| order.arrays().0.to_vec()))
    }

    fn with_ordering(lower: SparseColMat<usize, f64>, ordering: SymmetricOrdering<usize>) -> Result<Self> {
        let symbolic = analyse(&lower, ordering)?;
        let threads = Par::rayon(0);
        let scratch = symbolic.factorize_numeric_ldlt_scratch::<f64>(threads, Default::default());
        let bytes = (symbolic.len_val() + 4 * lower.val().len()) * size_of::<f64>() + scratch.size_bytes();
        let buffers = BUFFER_PER_THREAD * rayon::current_num_threads() as f64;
        machine::ensure_more_memory_and_addresses("the sparse factorization", bytes as f64, buffers)?;
        let (mut values, mut memory) =
            (vec![0.0; symbolic.len_val()], MemBuffer::try_new(scratch).map_err(failure)?);
        let (stack, plain) = (MemStack::new(&mut memory), Default::default());
        symbolic
            .factorize_numeric_ldlt(
                &mut values,
                lower.as_ref(),
                Side::Lower,
                plain,
                threads,
                stack,
                Default::default(),
            )
            .map_err(|_| Error::Rounding("a pivot of the sparse factorization is zero".to_owned()))?;
        let diagonal = (0..lower.ncols()).map(|i| lower.get(i, i).copied().unwrap_or(0.0));
        Ok(Self { symbolic, values, weights: Diagonal::jacobi(diagonal.collect()) })
    }

    /// Solves with iterative refinement, and checks the residual against the matrix itself.
    pub fn solve(
        &self,
        matrix: &dyn Operator,
        b: &[f64],
        x: &mut [f64],
        tolerance: f64,
    ) -> Result<Statistics> {
        const MOST_REFINEMENTS: usize = 20;
        let (mut residual, mut correction) = (vec![0.0; b.len()], vec![0.0; b.len()]);
        self.apply(b, x);
        let mut previous = vector::dot(x, x);
        for _ in 0..MOST_REFINEMENTS {
            matrix.apply(x, &mut residual);
            vector::update(&mut residual, [b], |residual, [b]| *residual = b - *residual);
            self.apply(&residual, &mut correction);
            let square = vector::dot(&correction, &correction);
            if square >= previous / 4.0 {
                break;
            }
            vector::add_scaled(1.0, &correction, x);
            previous = square;
        }
        Statistics::of_solution(matrix, &self.weights, b, x, tolerance)
    }
}

impl Operator for Factorization {
    fn dim(&self) -> usize {
        self.weights.dim()
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) {
        x.copy_from_slice(b);
        let mut memory = MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let (x, stack) = (MatMut::from_column_major_slice_mut(x, b.len(), 1), MemStack::new(&mut memory));
        LdltRef::new(&self.symbolic, &self.values).solve_in_place_with_conj(Conj::No, x, Par::Seq, stack);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::tridiagonal;

    #[test]
    fn wrong_factors_do_not_pass_as_a_solution() {
        let (matrix, b) = (tridiagonal(30, 2.0), vector::random(30, 1));
        let converges = |factorized: &SparseMatrix| {
            let factors = Factorization::new(30, factorized.triplets()).unwrap();
            factors.solve(&matrix, &b, &mut [0.0; 30], 1e-10).unwrap().converged
        };
        assert!(converges(&matrix) && !converges(&tridiagonal(30, 3.0)));
    }
}
