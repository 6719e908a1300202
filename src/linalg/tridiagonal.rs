//! Single eigenvalues of the tridiagonal matrix of a Lanczos process, by bisection on Sturm sequences.
//!
//! The time is linear in the number of steps, which may be many thousands.

/// For each row, its diagonal entry and its coupling to the next. The last row's couples to the rest of the space.
#[derive(Clone, Copy)]
pub struct Tridiagonal<'a>(pub(super) &'a [[f64; 2]]);

impl Tridiagonal<'_> {
    /// The smallest and the largest Ritz value, which approach the ends of the spectrum from inside; 1 for no rows.
    pub fn outer_ends(self) -> [f64; 2] {
        self.0.len().checked_sub(1).map_or([1.0; 2], |last| [0, last].map(|rank| self.eigenvalue(rank)))
    }

    /// The negative and the positive eigenvalue nearest to zero, where there is one.
    ///
    /// Plain Ritz values stray into the gap around zero, and harmonic ones never do. Those are the other eigenvalues of
    /// the matrix with one more row that is singular (Paige, Parlett and van der Vorst, 1995).
    pub fn inner_ends(self) -> [Option<f64>; 2] {
        let (Some(&[_, coupling]), Some(pivot)) = (self.0.last(), self.pivots(0.0).last()) else {
            return [None; 2];
        };
        let (rows, negative) =
            ([self.0, &[[coupling * coupling / pivot, 0.0]]].concat(), self.count_below(0.0));
        let ranks = [negative.checked_sub(1), (negative < self.0.len()).then_some(negative + 1)];
        ranks.map(|rank| rank.map(|rank| Tridiagonal(&rows).eigenvalue(rank)))
    }

    /// The D of the factors L D Lᵀ of the matrix less `shift` times the identity.
    fn pivots(self, shift: f64) -> impl Iterator<Item = f64> {
        self.0.iter().scan(0.0, move |from_above, &[diagonal, coupling]| {
            let pivot =
                Some(diagonal - shift - *from_above).filter(|&it| it != 0.0).unwrap_or(f64::MIN_POSITIVE);
            *from_above = coupling * coupling / pivot;
            Some(pivot)
        })
    }

    /// The number of eigenvalues below `shift`, by Sylvester's law of inertia.
    fn count_below(self, shift: f64) -> usize {
        self.pivots(shift).filter(|&pivot| pivot < 0.0).count()
    }

    /// The eigenvalue that has `rank` others below it.
    fn eigenvalue(self, rank: usize) -> f64 {
        let radius = 3.0 * self.0.as_flattened().iter().fold(0.0, |most: f64, entry| most.max(entry.abs()));
        let mut bracket = [-radius, radius];
        for _ in 0..2 * f64::MANTISSA_DIGITS {
            let middle = bracket[0].midpoint(bracket[1]);
            bracket[usize::from(self.count_below(middle) > rank)] = middle;
        }
        bracket[0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ends_are_those_of_the_shifted_second_difference() {
        let (n, shift) = (5000, 0.7);
        let exact = |j: usize| 2.0 - shift - 2.0 * (std::f64::consts::PI * j as f64 / (n + 1) as f64).cos();
        let mut rows = vec![[2.0 - shift, 1.0]; n];
        rows[n - 1][1] = 0.0;
        let first_positive = (1..=n).find(|&j| exact(j) > 0.0).unwrap();
        let found = [Tridiagonal(&rows).outer_ends(), Tridiagonal(&rows).inner_ends().map(Option::unwrap)];
        for (found, j) in found.concat().into_iter().zip([1, n, first_positive - 1, first_positive]) {
            assert!((found - exact(j)).abs() < 1e-12, "{j}: {found}");
        }
    }

    #[test]
    fn a_harmonic_value_of_one_step_is_the_mean_square_over_the_mean() {
        let [negative, positive] = Tridiagonal(&[[2.0, 3.0]]).inner_ends();
        assert!(negative.is_none() && (positive.unwrap() - 13.0 / 2.0).abs() < 1e-12);
    }
}
