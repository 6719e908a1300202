//! The four coefficients of a material, and the values that each may take.

use crate::error::{Error, Result};

/// Beyond these sizes, products of coefficients and lengths might leave double precision.
const SIZES: [f64; 2] = [1e-50, 1e50];

/// One of the four coefficients.
#[derive(Clone, Copy, PartialEq)]
pub enum Property {
    Rigidity,
    Tension,
    Foundation,
    Density,
}

impl Property {
    pub const ALL: [Self; 4] = [Self::Rigidity, Self::Tension, Self::Foundation, Self::Density];

    /// The properties that a static solve depends on.
    pub const STATIC: [Self; 3] = [Self::Rigidity, Self::Tension, Self::Foundation];

    pub fn name(self) -> &'static str {
        ["rigidity", "tension", "foundation", "density"][self as usize]
    }

    /// Its value where the model says nothing.
    pub fn usual(self) -> f64 {
        f64::from(self != Self::Foundation)
    }

    /// `place` tells where it has this value.
    pub(super) fn check(self, value: f64, place: impl FnOnce() -> String) -> Result<()> {
        let ([least, most], name) = (SIZES, self.name());
        let may_vanish = matches!(self, Self::Tension | Self::Foundation);
        let wanted = match value {
            _ if !value.is_finite() => "finite".to_owned(),
            ..0.0 if may_vanish => "positive or zero".to_owned(),
            ..=0.0 if !may_vanish => "positive".to_owned(),
            _ if value > most || (value < least && !may_vanish) => format!("from {least:e} to {most:e}"),
            _ => return Ok(()),
        };
        Err(Error::Invalid(format!("the {name} must be {wanted}, but is {value:?}{}", place())))
    }

    /// Says whose error it is.
    pub(super) fn blame(self, cause: Error) -> Error {
        Error::Invalid(format!("the {} does not fit the mesh: {cause}", self.name()))
    }
}
