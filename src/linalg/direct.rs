//! Sparse direct solves, by `faer`.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::cholesky::{
    LdltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::solvers::Lu;
use faer::sparse::{SparseColMat, Triplet};
use faer::{Conj, MatMut, Par, Side};

use super::{Diagonal, Operator, Statistics, vector};
use crate::error::{Error, Result};
use crate::machine;

enum Factors {
    Ldlt(Box<SymbolicCholesky<usize>>, Vec<f64>),
    Lu(Box<Lu<usize, f64>>),
}

/// A factorized matrix. As an operator it applies the inverse.
pub struct Factorization {
    factors: Factors,
    /// The reciprocals of the diagonal, which weigh residuals.
    weights: Diagonal,
}

fn failure(cause: impl std::fmt::Debug) -> Error {
    Error::Numerical(format!("the sparse factorization failed: {cause:?}"))
}

type Entry = (usize, usize, f64);

fn compress(n: usize, entries: impl Iterator<Item = Entry>) -> Result<(SparseColMat<usize, f64>, Diagonal)> {
    let entries: Vec<_> = entries.map(|(row, column, value)| Triplet::new(row, column, value)).collect();
    let mut diagonal = vec![0.0; n];
    entries.iter().filter(|entry| entry.row == entry.col).for_each(|entry| diagonal[entry.row] += entry.val);
    Ok((SparseColMat::try_new_from_triplets(n, n, &entries).map_err(failure)?, Diagonal::jacobi(diagonal)))
}

impl Factorization {
    /// LDLᵀ without pivoting, of a symmetric matrix that is definite or has the form [+ *; * −].
    pub fn symmetric(n: usize, entries: impl Iterator<Item = Entry>) -> Result<Self> {
        let (lower, weights) = compress(n, entries.filter(|(row, column, _)| row >= column))?;
        let symbolic = factorize_symbolic_cholesky(
            lower.symbolic(),
            Side::Lower,
            SymmetricOrdering::Amd,
            Default::default(),
        )
        .map_err(failure)?;
        machine::ensure_memory("the sparse factorization", (symbolic.len_val() * size_of::<f64>()) as f64)?;
        let mut values = vec![0.0; symbolic.len_val()];
        let threads = Par::rayon(0);
        let scratch = symbolic.factorize_numeric_ldlt_scratch::<f64>(threads, Default::default());
        let mut memory = MemBuffer::try_new(scratch).map_err(failure)?;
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
            .map_err(failure)?;
        Ok(Self { factors: Factors::Ldlt(Box::new(symbolic), values), weights })
    }

    /// LU with partial pivoting, of any invertible matrix.
    pub fn general(n: usize, entries: impl Iterator<Item = Entry>) -> Result<Self> {
        let (matrix, weights) = compress(n, entries)?;
        Ok(Self { factors: Factors::Lu(Box::new(matrix.sp_lu().map_err(failure)?)), weights })
    }

    /// Solves with iterative refinement, and checks the residual against the matrix itself.
    pub fn solve(
        &self,
        matrix: &dyn Operator,
        b: &[f64],
        x: &mut [f64],
        tolerance: f64,
    ) -> Result<Statistics> {
        const REFINEMENTS: usize = 2;
        let (mut residual, mut correction) = (vec![0.0; b.len()], vec![0.0; b.len()]);
        self.apply(b, x);
        for _ in 0..REFINEMENTS {
            matrix.apply(x, &mut residual);
            vector::update(&mut residual, [b], |residual, [b]| *residual = b - *residual);
            self.apply(&residual, &mut correction);
            vector::add_scaled(1.0, &correction, x);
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
        let x = MatMut::from_column_major_slice_mut(x, b.len(), 1);
        match &self.factors {
            Factors::Ldlt(symbolic, values) => {
                let mut memory = MemBuffer::new(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
                let stack = MemStack::new(&mut memory);
                LdltRef::new(symbolic, values).solve_in_place_with_conj(Conj::No, x, Par::Seq, stack);
            }
            Factors::Lu(factors) => factors.solve_in_place(x),
        }
    }
}
