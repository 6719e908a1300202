//! A solution as `serde` stores it. Its spaces are built again from the mesh and the report.

use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::discretization::Discretization;
use super::report::Report;
use super::solution::Solution;
use crate::element::Element;
use crate::error::{Result, ensure};
use crate::mesh::Mesh;
use crate::method::{Fields, WeakFunction};

const FORMAT: u32 = 1;

/// It is written from references, and read into values.
#[derive(Serialize, Deserialize)]
struct Stored<M, R, F, V> {
    format: u32,
    mesh: M,
    report: R,
    fields: F,
    unknowns: V,
    /// Its free and its fixed values.
    weak_function: Option<[V; 2]>,
}

impl Solution {
    fn restore(stored: Stored<Mesh, Report, Fields, Vec<f64>>) -> Result<Self> {
        let Stored { format, mesh, report, fields, unknowns, weak_function } = stored;
        ensure!(
            format == FORMAT,
            Invalid,
            "the stored solution has format {format}; this version of bilap reads {FORMAT}"
        );
        let [r, k, m] = report.element;
        let spaces = Discretization::as_stored(mesh, Element::new(r, k, m)?, &report.model)?.assembly.spaces;
        let is_whole = fields.fit(&spaces)
            && (!report.formulation.is_mixed() || unknowns.len() >= spaces.sigma.len())
            && weak_function.as_ref().is_none_or(|[values, _]| values.len() == spaces.u.len());
        ensure!(is_whole, Invalid, "the stored solution is damaged");
        let weak_function =
            weak_function.map(|[values, fixed]| WeakFunction { spaces: Arc::clone(&spaces), values, fixed });
        Ok(Self { spaces, fields, weak_function, unknowns, report, began: None })
    }
}

impl Serialize for Solution {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let Self { fields, unknowns, report, .. } = self;
        let weak_function = self.weak_function.as_ref().map(|u| [&u.values, &u.fixed]);
        Stored { format: FORMAT, mesh: self.mesh(), report, fields, unknowns, weak_function }.serialize(out)
    }
}

impl<'de> Deserialize<'de> for Solution {
    fn deserialize<D: Deserializer<'de>>(stored: D) -> Result<Self, D::Error> {
        Self::restore(Stored::deserialize(stored)?).map_err(serde::de::Error::custom)
    }
}
