//! The degrees (r, k, m) that name an element.

use std::fmt;
use std::str::FromStr;

use super::polynomials::count_below;
use crate::error::{Error, Result, ensure};

/// The highest k in 2, 3 and 4 dimensions.
const HIGHEST_DEGREES: [usize; 3] = [8, 4, 2];

/// An element of Huang and Tang's family: (k−1, k, k), (k, k, k) or (k, k, k+1), with k ≥ 1.
///
/// The normal traces of σ have degree r. The unknowns of u are its moments of degree k − 1 on faces and
/// m − 2 in cells. It parses from `r,k,m`, or from a bare `k` for (k, k, k).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Element {
    pub(crate) r: usize,
    pub(crate) k: usize,
    pub(crate) m: usize,
}

impl Element {
    /// The element (r, k, m).
    ///
    /// # Errors
    /// If that is not in the family, or k is above 8. The message lists the valid ones.
    pub fn new(r: usize, k: usize, m: usize) -> Result<Self> {
        ensure!(
            k <= HIGHEST_DEGREES[0],
            Invalid,
            "degree k = {k} is above the limit of {}",
            HIGHEST_DEGREES[0]
        );
        let near = k.max(1);
        let valid = [(near - 1, near, near), (near, near, near), (near, near, near + 1)];
        ensure!(
            valid.contains(&(r, k, m)),
            Invalid,
            "there is no element {r},{k},{m}; the valid ones are (k-1,k,k), (k,k,k) and (k,k,k+1) with k >= 1, such as {}",
            valid.map(|(r, k, m)| format!("{r},{k},{m}")).join(" or ")
        );
        Ok(Self { r, k, m })
    }

    /// The degrees `[r, k, m]`.
    pub fn degrees(self) -> [usize; 3] {
        [self.r, self.k, self.m]
    }

    pub(crate) fn check_dimension(self, dim: usize) -> Result<()> {
        let highest = HIGHEST_DEGREES[dim - 2];
        ensure!(
            self.k <= highest,
            Invalid,
            "degree k = {} is above the limit of {highest} in {dim}D",
            self.k
        );
        Ok(())
    }

    pub(crate) fn sizes(self, dim: usize) -> Sizes {
        let Self { r, k, m } = self;
        let of_degree = |degree: usize| count_below(dim, degree + 1) - count_below(dim, degree);
        let extra_per_degree = if r < k { dim } else { m - k };
        let sigma_face = dim * count_below(dim - 1, r + 1);
        let sigma = dim * dim * count_below(dim, r + 1) + extra_per_degree * of_degree(k - 1);
        Sizes {
            u_face: count_below(dim - 1, k),
            u_cell: count_below(dim, m - 1),
            sigma_face,
            sigma_cell: sigma - (dim + 1) * sigma_face,
        }
    }
}

/// The number of unknowns on each face and inside each cell.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    pub u_face: usize,
    pub u_cell: usize,
    pub sigma_face: usize,
    pub sigma_cell: usize,
}

impl Default for Element {
    fn default() -> Self {
        Self { r: 1, k: 1, m: 1 }
    }
}

impl FromStr for Element {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parts = text.trim().trim_start_matches('(').trim_end_matches(')').split(',');
        match parts.map(|part| part.trim().parse().ok()).collect::<Option<Vec<usize>>>().as_deref() {
            Some(&[k]) => Self::new(k, k, k),
            Some(&[r, k, m]) => Self::new(r, k, m),
            _ => Err(Error::Invalid(format!(
                "`{text}` is not an element; give k, or r,k,m as one of (k-1,k,k), (k,k,k) and (k,k,k+1), such as 0,1,1"
            ))),
        }
    }
}

impl fmt::Display for Element {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{},{},{}", self.r, self.k, self.m)
    }
}
