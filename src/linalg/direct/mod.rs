//! Direct solves with a whole matrix, by faer's supernodal LDLᵀ on a nested dissection (George, 1973).

mod place;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::{
    LdltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};
use nalgebra_sparse::{CooMatrix, CscMatrix};
use rayon::prelude::*;

use super::{Diagonal, Operator, Statistics, vector, write_residual};
use crate::error::{Error, Result};
use crate::machine;
pub use place::Place;

/// LDLᵀ of a symmetric matrix, without pivoting. As an operator it applies the inverse.
pub struct Factorization {
    pattern: SymbolicCholesky<usize>,
    values: Vec<f64>,
    /// The reciprocals of the diagonal, which weigh residuals.
    weights: Diagonal,
}

impl Factorization {
    /// Factorizes a matrix that has the given place for each unknown. Repeated entries add up, and those above the
    /// diagonal are ignored.
    ///
    /// Any places will do for a matrix that is definite or has the form [+ *; * −]; good ones cause less fill. Within
    /// a place, unknowns keep their order.
    pub fn new(mut places: Vec<Place>, entries: impl Iterator<Item = (usize, usize, f64)>) -> Result<Self> {
        let n = places.len();
        let (mut triplets, mut diagonal) = (CooMatrix::new(n, n), vec![0.0; n]);
        entries.filter(|(row, column, _)| row >= column).for_each(|(row, column, value)| {
            triplets.push(row, column, value);
            diagonal[row] += if row == column { value } else { 0.0 };
            Place::separate(&mut places, row, column);
        });
        // Zeros chain the unknowns of a place, so that faer can take them as one dense block.
        let [order, positions] = Place::elimination_order(&places);
        for pair in order.windows(2).filter(|pair| places[pair[0]] == places[pair[1]]) {
            triplets.push(pair[1], pair[0], 0.0);
        }
        let lower = CscMatrix::from(&triplets);
        drop(triplets);
        let graph =
            SymbolicSparseColMatRef::new_checked(n, n, lower.col_offsets(), None, lower.row_indices());

        let ordering = SymmetricOrdering::Custom(PermRef::new_checked(&order, &positions, n));
        let pattern = factorize_symbolic_cholesky(graph, Side::Lower, ordering, Default::default()).map_err(
            |cause| Error::TooLarge(format!("the sparse factorization cannot be planned: {cause}")),
        )?;
        let threads = Par::rayon(0);
        let scratch = pattern.factorize_numeric_ldlt_scratch::<f64>(threads, Default::default());
        let bytes = size_of::<f64>() * pattern.len_val() + scratch.size_bytes();
        machine::ensure_more_memory("the sparse factorization", bytes as f64)?;

        // All threads touch the pages first, which faer would leave to one.
        let mut values: Vec<f64> = rayon::iter::repeat_n(0.0, pattern.len_val()).collect();
        let (matrix, mut scratch) = (SparseColMatRef::new(graph, lower.values()), MemBuffer::new(scratch));
        let stack = MemStack::new(&mut scratch);
        pattern
            .factorize_numeric_ldlt(
                &mut values,
                matrix,
                Side::Lower,
                Default::default(),
                threads,
                stack,
                Default::default(),
            )
            .map_err(|_| Error::Rounding("a pivot of the sparse factorization is zero".to_owned()))?;
        Ok(Self { pattern, values, weights: Diagonal::jacobi(diagonal) })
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
            write_residual(matrix, b, x, &mut residual);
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
        let mut scratch = MemBuffer::new(self.pattern.solve_in_place_scratch::<f64>(1, Par::Seq));
        let (factors, x) =
            (LdltRef::new(&self.pattern, &self.values), MatMut::from_column_major_slice_mut(x, b.len(), 1));
        factors.solve_in_place_with_conj(Conj::No, x, Par::Seq, MemStack::new(&mut scratch));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::SparseMatrix;
    use crate::linalg::testing::tridiagonal;

    #[test]
    fn any_places_give_the_inverse_of_a_saddle_point_matrix() {
        for (n, levels, seed) in [(1, 0, 1), (40, 5, 2), (700, 0, 3), (900, 2, 4), (900, 9, 5)] {
            let (picks, mut entries) = (vector::random(8 * n, seed), Vec::new());
            let index = |pick: f64, count: usize| (pick.abs() * count as f64) as usize;
            for (i, picks) in picks.chunks(8).enumerate() {
                entries.push((i, i, if i % 3 == 0 { -30.0 } else { 30.0 }));
                for &pick in &picks[1..] {
                    entries.extend([(i, index(pick, n), pick), (index(pick, n), i, pick)]);
                }
            }
            let matrix = SparseMatrix::from_triplets(n, n, entries).unwrap();
            let places =
                picks.iter().step_by(8).map(|&pick| Place::ROOT.below(levels, index(pick, 1 << levels)));
            let factors = Factorization::new(places.collect(), matrix.triplets()).unwrap();
            let (x, mut b, mut found) = (vector::random(n, 9), vec![0.0; n], vec![0.0; n]);
            matrix.apply(&x, &mut b);
            factors.apply(&b, &mut found);
            assert!(x.iter().zip(found).all(|(x, found)| (x - found).abs() < 1e-13), "{n} {levels}");
        }
    }

    #[test]
    fn wrong_factors_do_not_pass_as_a_solution() {
        let (matrix, b) = (tridiagonal(30, 2.0), vector::random(30, 1));
        let converges = |factorized: &SparseMatrix| {
            let factors = Factorization::new(vec![Place::ROOT; 30], factorized.triplets()).unwrap();
            factors.solve(&matrix, &b, &mut [0.0; 30], 1e-10).unwrap().converged
        };
        assert!(converges(&matrix) && !converges(&tridiagonal(30, 3.0)));
    }
}
