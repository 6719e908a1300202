//! Rows of thin cells for the layers of width ε along the boundary.
//!
//! A box has its points moved. Any other mesh has rows inserted.

mod boxes;
mod deepening;
mod insertion;
mod rays;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::Mesh;
use crate::error::{Result, ensure};
pub use boxes::check_divisions;
pub use insertion::{Depth, Origin};

/// A step must span this many rounding units of its coordinates, so that a layer has the cells that it should.
const SMALLEST_STEP: f64 = 100.0 * f64::EPSILON;
pub const MOST_ROWS: usize = 1000;

/// How rows of cells fill a layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Layers {
    /// Equal steps.
    Shishkin,
    /// Steps that grow away from the boundary, so that e^(−x/Lε) falls by the same amount in each.
    Bakhvalov,
}

/// How a mesh is fitted to the boundary layers.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Layering {
    pub layers: Layers,
    pub eps: f64,
    /// L.
    pub width: f64,
    /// The rows to insert, if they are named.
    pub count: Option<usize>,
}

/// What a mesh with layers was made from. Adaptivity refines that, and inserts the layers anew.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Beneath {
    pub mesh: Mesh,
    pub layering: Layering,
}

impl Layering {
    /// The width that suits an element of the given degree.
    pub fn usual_width(degree: usize) -> f64 {
        (degree + 1) as f64
    }

    pub fn rows(&self) -> usize {
        self.count.unwrap_or(8)
    }

    /// L ε.
    pub fn scale(&self) -> f64 {
        self.width * self.eps
    }

    /// The depth of inserted layers: τ = L ε ln 4N.
    fn depth(&self) -> f64 {
        self.scale() * (4.0 * self.rows() as f64).ln()
    }

    pub fn check(&self) -> Result<()> {
        let eps = self.eps;
        check_layer_width(self.width)?;
        check_layer_count(self.rows())?;
        ensure!(eps > 0.0, Invalid, "a layer-adapted mesh needs eps above 0, but it is {eps}");
        Ok(())
    }
}

impl Mesh {
    pub(crate) fn beneath(&self) -> Option<&Beneath> {
        self.beneath.as_deref()
    }

    /// Gives it what was `beneath` before some change, with the same change.
    pub(super) fn over(
        self,
        beneath: Option<Box<Beneath>>,
        change: impl Fn(Self) -> Result<Self>,
    ) -> Result<Self> {
        let Some(Beneath { mesh, layering }) = beneath.map(|it| *it) else { return Ok(self) };
        Ok(Self { beneath: Some(Box::new(Beneath { mesh: change(mesh)?, layering })), ..self })
    }
}

pub fn check_layer_width(width: f64) -> Result<()> {
    ensure!(
        width > 0.0 && width.is_finite(),
        Invalid,
        "the layer width must be a positive number, but is {width}"
    );
    Ok(())
}

pub fn check_layer_count(count: usize) -> Result<usize> {
    ensure!(
        (1..=MOST_ROWS).contains(&count),
        Invalid,
        "the layer count must be from 1 to {MOST_ROWS}, but is {count}"
    );
    Ok(count)
}
