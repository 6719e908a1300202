//! The fields that can be drawn.

use std::str::FromStr;

use clap::ValueEnum;

use super::label::Label;
use crate::error::{Error, Result};
use crate::method::PointValues;
use crate::options::{name_of, read_choice};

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
    /// The lifted solution u*.
    #[value(name = "u_lifted", aliases = ["u-lifted", "lifted"])]
    ULifted,
}

/// Reads a field's name, as `--field` does.
impl FromStr for Field {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        read_choice(name)
    }
}

impl Field {
    pub(crate) fn of(self, values: &PointValues) -> f64 {
        let norm = |rows: &[Vec<f64>]| rows.iter().flatten().fold(0.0, |norm: f64, &entry| norm.hypot(entry));
        match self {
            Self::U => values.u,
            Self::ULifted => values.u_lifted.unwrap_or(f64::NAN),
            Self::Gradient => norm(std::slice::from_ref(&values.gradient)),
            Self::Sigma => norm(&values.sigma),
            Self::Hessian => norm(&values.hessian),
            Self::Flux => norm(std::slice::from_ref(&values.flux)),
        }
    }

    /// Each field with its name on the command line.
    pub(super) fn named() -> impl Iterator<Item = (String, Self)> {
        Self::value_variants().iter().map(|field| (name_of(field), *field))
    }

    /// A logarithmic scale shows the size of u.
    pub(super) fn symbol(self, is_log: bool) -> Label {
        Label::math(match self {
            Self::U if is_log => "|u|",
            Self::U => "u",
            Self::ULifted if is_log => "|u^*|",
            Self::ULifted => "u^*",
            Self::Gradient => "|∇u|",
            Self::Sigma => "|σ|",
            Self::Hessian => "|ε^{−2}σ|",
            Self::Flux => "|φ|",
        })
    }
}
