//! Loads that act at one point.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, ensure};
use crate::mesh::MAX_DIM;

/// The load `force` · δ at a point. It is written `X,Y=P`, or `X,Y` for a force of 1.
#[derive(Clone, Debug, PartialEq)]
pub struct PointLoad {
    pub point: Vec<f64>,
    pub force: f64,
}

impl PointLoad {
    pub fn new(point: &[f64], force: f64) -> Result<Self> {
        let load = Self { point: point.to_vec(), force };
        let is_sound =
            (2..=MAX_DIM).contains(&point.len()) && point.iter().chain([&force]).all(|x| x.is_finite());
        ensure!(
            is_sound,
            Invalid,
            "the point load `{load}` needs 2 to {MAX_DIM} coordinates and a force, all finite"
        );
        Ok(load)
    }
}

impl FromStr for PointLoad {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (point, force) = text.split_once('=').unwrap_or((text, "1"));
        let point: Result<Vec<f64>, _> = point.split(',').map(str::parse).collect();
        match (point, force.parse()) {
            (Ok(point), Ok(force)) => Self::new(&point, force),
            _ => Err(Error::Invalid(format!("`{text}` is not a point load such as 0.5,0.25 or 0.5,0.25=-2"))),
        }
    }
}

impl fmt::Display for PointLoad {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let number = |x: &f64| format!("{x:?}").trim_end_matches(".0").to_owned();
        write!(out, "{}={}", self.point.iter().map(number).collect::<Vec<_>>().join(","), number(&self.force))
    }
}

/// One or more, with spaces or semicolons between them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct PointLoads(pub Vec<PointLoad>);

impl TryFrom<String> for PointLoads {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        // A space beside a comma or an equals sign separates nothing.
        let mut tight = text.split_whitespace().collect::<Vec<_>>().join(" ");
        for (loose, plain) in [(", ", ","), (" ,", ","), ("= ", "="), (" =", "=")] {
            tight = tight.replace(loose, plain);
        }
        let loads: Vec<&str> = tight.split([' ', ';']).filter(|load| !load.is_empty()).collect();
        ensure!(!loads.is_empty(), Invalid, "give a point load such as 0.5,0.25 or 0.5,0.25=-2");
        loads.into_iter().map(str::parse).collect::<Result<_>>().map(Self)
    }
}

impl From<PointLoads> for String {
    fn from(loads: PointLoads) -> Self {
        loads.0.iter().map(PointLoad::to_string).collect::<Vec<_>>().join(" ")
    }
}
