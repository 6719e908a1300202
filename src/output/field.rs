//! The fields that can be drawn.

use clap::ValueEnum;

use crate::method::PointValues;

/// A field to draw. Vectors and tensors are drawn by their Euclidean or Frobenius norm.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
#[non_exhaustive]
pub enum Field {
    /// The reconstruction of u.
    U,
    /// The norm of the gradient p.
    Gradient,
    /// The norm of σ.
    Sigma,
    /// The norm of ε⁻²σ.
    #[value(alias = "hessian_norm", alias = "hessian-norm")]
    Hessian,
    /// The norm of the flux φ = div σ − p.
    Flux,
}

impl Field {
    pub(super) fn of(self, values: &PointValues) -> f64 {
        let norm = |rows: &[Vec<f64>]| rows.iter().flatten().fold(0.0, |norm: f64, &entry| norm.hypot(entry));
        match self {
            Self::U => values.u,
            Self::Gradient => norm(std::slice::from_ref(&values.gradient)),
            Self::Sigma => norm(&values.sigma),
            Self::Hessian => norm(&values.hessian),
            Self::Flux => norm(std::slice::from_ref(&values.flux)),
        }
    }

    pub(super) fn symbol(self) -> &'static str {
        match self {
            Self::U => "u",
            Self::Gradient => "|∇u|",
            Self::Sigma => "|σ|",
            Self::Hessian => "|ε⁻²σ|",
            Self::Flux => "|φ|",
        }
    }
}
