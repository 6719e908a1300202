//! Sparse direct solves, by the multifrontal method (Duff and Reid, 1983) on a nested dissection (George, 1973).

mod place;
mod strip;
mod tree;

use std::sync::OnceLock;

use rayon::prelude::*;

use super::{Diagonal, Operator, Statistics, vector};
use crate::error::Result;
use crate::machine;
pub use place::Place;
use strip::Strip;
use tree::{Entry, Tree};

/// LDLᵀ of a symmetric matrix, without pivoting. As an operator it applies the inverse.
pub struct Factorization {
    tree: Tree,
    /// The columns of L and D of each front.
    factors: Vec<Vec<Strip>>,
    /// The reciprocals of the diagonal, which weigh residuals.
    weights: Diagonal,
}

/// A factorization under way.
struct Elimination<'a> {
    tree: &'a Tree,
    entries: &'a [Entry],
    factors: Vec<OnceLock<Vec<Strip>>>,
}

impl Elimination<'_> {
    /// Eliminates the fronts in one of the tree's lists of children, and returns the update that each leaves.
    fn of_children(&self, parent: usize) -> Result<Vec<Vec<Strip>>> {
        self.tree.children[parent].par_iter().map(|&child| self.of_front(child as usize)).collect()
    }

    fn of_front(&self, front: usize) -> Result<Vec<Strip>> {
        let (tree, updates) = (self.tree, self.of_children(front)?);
        let (own, rows) = (&tree.fronts[front], tree.rows(front));
        let local = |row: usize| rows.partition_point(|&other| other < row);
        let mut strips: Vec<Strip> = Strip::zeros(0..own.len(), rows.len()).collect();
        let own_strips = strips.len();
        strips.extend(Strip::zeros(own.len()..rows.len(), rows.len()));

        for &Entry { row, column, value } in tree::in_columns(self.entries, own) {
            let j = column as usize - own.start;
            strip::column_mut(&mut strips, j)[local(row as usize) - j] += value;
        }
        for (child, update) in tree.children.of(front).zip(updates) {
            let targets: Vec<usize> = tree.borders.of(child).map(local).collect();
            for (_, values) in update.iter().flat_map(Strip::lower) {
                let targets = &targets[targets.len() - values.len()..];
                let column = strip::column_mut(&mut strips, targets[0]);
                targets.iter().zip(values).for_each(|(row, value)| column[row - targets[0]] += value);
            }
        }
        strip::eliminate(&mut strips, own_strips)?;
        let update = strips.split_off(own_strips);
        strips.shrink_to_fit();
        self.factors[front].get_or_init(|| strips);
        Ok(update)
    }
}

/// The factor, with the two largest fronts for the updates that are alive at once.
fn peak_bytes(tree: &Tree) -> f64 {
    const BYTES_PER_FRONT: f64 = 100.0;
    let (mut factor, mut largest) = (0.0, 0.0_f64);
    for (own, border) in tree.fronts.iter().zip(tree.borders.iter()) {
        let [own, border] = [own.len(), border.len()].map(|count| count as f64);
        factor += own * ((own + own.min(strip::WIDTH as f64)) / 2.0 + border);
        largest = largest.max((own + border).powi(2) / 2.0);
    }
    size_of::<f64>() as f64 * (factor + 2.0 * largest) + BYTES_PER_FRONT * tree.fronts.len() as f64
}

impl Factorization {
    /// Factorizes a matrix that has the given place for each unknown. Repeated entries add up, and those above the
    /// diagonal are ignored.
    ///
    /// Any places will do for a matrix that is definite or has the form [+ *; * −]; good ones cause less fill. Within
    /// a place, unknowns keep their order.
    pub fn new(places: Vec<Place>, entries: impl Iterator<Item = (usize, usize, f64)>) -> Result<Self> {
        let (mut lower, mut diagonal) = (Vec::new(), vec![0.0; places.len()]);
        entries.filter(|(row, column, _)| row >= column).for_each(|(row, column, value)| {
            lower.push(Entry { row: row as u32, column: column as u32, value });
            diagonal[row] += if row == column { value } else { 0.0 };
        });
        let tree = Tree::new(places, &mut lower);
        machine::ensure_more_memory("the sparse factorization", peak_bytes(&tree))?;
        let factors = tree.fronts.iter().map(|_| OnceLock::new()).collect();
        let elimination = Elimination { tree: &tree, entries: &lower, factors };
        elimination.of_children(tree.fronts.len())?;
        let factors = elimination.factors.into_iter().map(|strips| strips.into_inner().unwrap_or_default());
        Ok(Self { factors: factors.collect(), tree, weights: Diagonal::jacobi(diagonal) })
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
        let Tree { order, fronts, borders, .. } = &self.tree;
        let (mut ordered, mut part): (Vec<f64>, _) =
            (order.iter().map(|&i| b[i as usize]).collect(), Vec::new());
        let mut on_front = |front: usize, substitute: &dyn Fn(&[Strip], &mut [f64])| {
            let rows = || fronts[front].clone().chain(borders.of(front));
            part.clear();
            part.extend(rows().map(|row| ordered[row]));
            substitute(&self.factors[front], &mut part);
            rows().zip(&part).for_each(|(row, &value)| ordered[row] = value);
        };
        for front in 0..fronts.len() {
            on_front(front, &|strips, x| strips.iter().for_each(|strip| strip.substitute_forward(x)));
        }
        for front in (0..fronts.len()).rev() {
            on_front(front, &|strips, x| strips.iter().rev().for_each(|strip| strip.substitute_backward(x)));
        }
        order.iter().zip(ordered).for_each(|(&i, value)| x[i as usize] = value);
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
