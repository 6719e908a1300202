//! What the two blocks are, and how they are inverted.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result, ensure};
use crate::options::{choice, stored_as_text};

choice! {
    /// The discrete H² seminorm H in the preconditioner's block C + ε²H.
    Norm {
        /// B D⁻¹ Bᵀ, whose weights follow the degree and the cell shape.
        Lifted,
        /// The paper's seminorm, with weight 1/h on the jumps.
        Paper,
        /// B M⁻¹ Bᵀ, through the hybrid matrix, whose Schur complement the block then is. It suits any mesh.
        Schur,
    }
}

choice! {
    /// How the ε-norm or the hybrid matrix is inverted. The mass matrix follows suit, unless a [`Mass`] is named.
    Blocks {
        /// Multigrid, and a Chebyshev polynomial on the mass matrix.
        Amg,
        /// Sparse factorizations.
        Exact,
        /// A baseline: no preconditioner.
        None,
        /// A baseline: the diagonals.
        Jacobi,
        /// A baseline that ignores ε: multigrid on the Laplacian alone.
        #[value(alias = "ignore-eps")]
        Poisson,
        /// A baseline: multigrid whose aggregates hold constants only.
        Constants,
        /// A Cholesky factorization in minimum degree order, which suits stretched meshes.
        Cholesky,
        /// A sparse QR factorization of the hybrid matrix's factor, which rounding harms the least.
        Qr,
    }
}

impl Blocks {
    pub(crate) fn has_multigrid(self) -> bool {
        matches!(self, Self::Amg | Self::Poisson | Self::Constants)
    }

    pub(crate) fn is_factorization(self) -> bool {
        matches!(self, Self::Exact | Self::Cholesky | Self::Qr)
    }

    pub(crate) fn is_baseline(self) -> bool {
        self != Self::Amg && !self.is_factorization()
    }
}

/// What stands for M⁻¹. It is read from, and written as, a text such as `exact` or `chebyshev:5`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Mass {
    /// A sparse factorization.
    Exact,
    /// The inverse of M's diagonal, which is the identity.
    Jacobi,
    /// The Chebyshev iteration on that diagonal, with M rounded to 16 bits. A sweep over the lines of thin cells comes before it and
    /// after it, so it suits any mesh.
    Lines(Polynomial),
    /// The Chebyshev iteration on that diagonal alone. It needs more steps the thinner the cells are.
    Chebyshev(Polynomial),
    /// The Chebyshev iteration on additive Schwarz, with a patch around each vertex or line of vertices.
    Patches(Polynomial),
    /// The Chebyshev iteration on M under the vertex quadrature rule, which is as good on cells of any shape. It is for
    /// element 1,1,1 on triangles and tetrahedra, with a clamped boundary.
    Lumped(Polynomial),
}

/// How long a Chebyshev iteration is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Polynomial {
    /// A number of steps, from 1 to 1000: `chebyshev:5`.
    Steps(usize),
    /// The least odd number that brings the relative error below this percentage: `chebyshev:15%`.
    Percent(f64),
}

impl Mass {
    pub(crate) fn check(self) -> Result<()> {
        let is_in_range = match self {
            Self::Exact | Self::Jacobi => true,
            Self::Lines(length) | Self::Chebyshev(length) | Self::Patches(length) | Self::Lumped(length) => {
                match length {
                    Polynomial::Steps(steps) => (1..=1000).contains(&steps),
                    Polynomial::Percent(error) => error > 0.0 && error < 100.0,
                }
            }
        };
        ensure!(is_in_range, Invalid, "`{self}` needs 1 to 1000 steps, or an error between 0% and 100%");
        Ok(())
    }
}

impl FromStr for Mass {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let length = |text: &str| match text.strip_suffix('%') {
            Some(percent) => percent.trim().parse().ok().map(Polynomial::Percent),
            None => text.parse().ok().map(Polynomial::Steps),
        };
        let mass = match text.to_lowercase().split(':').map(str::trim).collect::<Vec<_>>()[..] {
            ["exact"] => Some(Self::Exact),
            ["jacobi"] => Some(Self::Jacobi),
            ["lines", rest] => length(rest).map(Self::Lines),
            ["chebyshev", rest] => length(rest).map(Self::Chebyshev),
            ["patches", rest] => length(rest).map(Self::Patches),
            ["lumped", rest] => length(rest).map(Self::Lumped),
            _ => None,
        };
        let known = "auto, exact, jacobi, lines:N, chebyshev:N, patches:N, lumped:N, with N such as 5 steps or an error of 15%";
        let mass = mass.ok_or_else(|| Error::Invalid(format!("`{text}` is not one of {known}")))?;
        mass.check().map(|()| mass)
    }
}

impl fmt::Display for Mass {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (name, length) = match self {
            Self::Exact => return write!(out, "exact"),
            Self::Jacobi => return write!(out, "jacobi"),
            Self::Lines(length) => ("lines", length),
            Self::Chebyshev(length) => ("chebyshev", length),
            Self::Patches(length) => ("patches", length),
            Self::Lumped(length) => ("lumped", length),
        };
        match length {
            Polynomial::Steps(steps) => write!(out, "{name}:{steps}"),
            Polynomial::Percent(error) => write!(out, "{name}:{error}%"),
        }
    }
}

stored_as_text!(Mass);
