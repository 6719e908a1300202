//! The figures whose convergence a study shows, and what their rates are the powers of.

use crate::method::Measure;
use crate::output::label::Label;
use crate::output::notation;
use crate::solver::Report;

/// A figure that should fall as the mesh is refined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantity {
    Error(Measure),
    /// From the double mesh.
    Estimate(Measure),
    /// The estimate from the cells' indicators.
    Indicated,
}

impl Quantity {
    pub fn all() -> impl Iterator<Item = Self> {
        Measure::ALL
            .map(Self::Error)
            .into_iter()
            .chain(Measure::ALL.map(Self::Estimate))
            .chain([Self::Indicated])
    }

    pub fn of(self, report: &Report) -> Option<f64> {
        match self {
            Self::Error(measure) => report.errors?.get(measure),
            Self::Estimate(measure) => report.estimates?.get(measure),
            Self::Indicated => report.estimate,
        }
    }

    /// Whether rounding decides it.
    pub fn is_at_floor(self, report: &Report) -> bool {
        report.at_rounding_floor.contains(&self.name())
    }

    /// Its column in `results.csv`.
    pub fn name(self) -> String {
        match self {
            Self::Error(measure) => measure.name().to_owned(),
            Self::Estimate(measure) => format!("estimate_{}", measure.name()),
            Self::Indicated => "estimate".to_owned(),
        }
    }

    pub fn label(self) -> Label {
        match self {
            Self::Error(measure) => notation::measure(measure),
            Self::Estimate(measure) => Label::words("estimated ") + notation::measure(measure),
            Self::Indicated => Label::words("estimated error in the energy norm"),
        }
    }
}

/// What a rate is the power of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Basis {
    /// h, which is 1/N.
    MeshSize,
    /// ln N / N.
    Shishkin,
}

impl Basis {
    pub fn heading(self) -> &'static str {
        match self {
            Self::MeshSize => "rate",
            Self::Shishkin => "ln-rate",
        }
    }
}
