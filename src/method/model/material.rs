//! What each cell is made of:
//!
//! ```text
//! div div(ε² D ((1 − ν)∇²u + ν Δu I)) − div(T ∇u) + κ u = f,  or = Λ ρ u
//! ```

use std::borrow::Borrow;

use serde::{Deserialize, Serialize};

use super::coefficient::Coefficient;
use super::equation::Model;
use super::property::Property;
use crate::element::Law;
use crate::error::{Result, ensure};
use crate::mesh::{Mesh, Point};

/// The material of one cell.
#[derive(Clone, Copy, PartialEq)]
pub struct Substance {
    pub law: Law,
    pub tension: f64,
    pub foundation: f64,
    pub density: f64,
}

/// The substance of every cell.
#[derive(Clone)]
pub struct Material {
    poisson: f64,
    /// For each property, a value for each cell, or one for all.
    values: [Vec<f64>; 4],
    /// A share of a mesh gets those of the whole.
    pub extremes: Extremes,
}

/// The least and the largest values among the cells.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Extremes {
    pub rigidity: [f64; 2],
    /// T/D.
    pub tautness: [f64; 2],
    pub least_tension: f64,
    /// Of κ/D.
    pub largest_bedding: f64,
}

impl Property {
    /// A value for each cell, or one for all. A formula is taken at each cell's `point`.
    fn values(self, model: &Model, mesh: &Mesh, point: impl Fn(usize) -> Point + Sync) -> Result<Vec<f64>> {
        match (model.constant(self), model.coefficient(self)) {
            (None, Some(varying)) => {
                varying.on_cells(mesh, self.usual(), point).map_err(|cause| self.blame(cause))
            }
            (constant, _) => Ok(Vec::from_iter(constant)),
        }
    }

    /// Its value in each cell, at a share of the way from the centre to one corner.
    pub fn values_towards(self, model: &Model, mesh: &Mesh, corner: usize, reach: f64) -> Result<Vec<f64>> {
        self.values(model, mesh, |cell| {
            let (centre, vertex) =
                (mesh.cell_centre(cell), mesh.cell_vertices(cell).nth(corner).unwrap_or_default());
            std::array::from_fn(|axis| centre[axis] + reach * (mesh.point(vertex)[axis] - centre[axis]))
        })
    }

    /// For each cell, the root mean square by which its formula departs there from the cell's own value. None if no
    /// formula varies.
    pub fn oscillations(self, model: &Model, mesh: &Mesh) -> Option<Vec<f64>> {
        model.has_varying_formula(self).then_some(())?;
        let (own, corners) = (self.values_towards(model, mesh, 0, 0.0).ok()?, mesh.dim() + 1);
        // The first points make a rule of degree 2. The others see a jump that cuts off no more than a corner or a
        // strip along a face, and each weighs the step from the one before by the share that lies beyond it.
        let rule = (1.0 / (corners as f64 + 1.0).sqrt(), 1.0);
        let mut squares = vec![0.0; own.len()];
        for corner in 0..corners {
            let mut before = own.clone();
            for (reach, weight) in [rule, (0.9, 0.1), (0.99, 0.01), (0.999, 0.001)] {
                let values = self.values_towards(model, mesh, corner, reach).ok()?;
                for ((square, before), value) in squares.iter_mut().zip(&mut before).zip(values) {
                    let step =
                        if value.is_finite() { value - std::mem::replace(before, value) } else { *before };
                    *square += weight * step * step / corners as f64;
                }
            }
        }
        Some(squares.into_iter().map(f64::sqrt).collect())
    }
}

impl Material {
    /// Fails, naming the cell or the region, if the problem would be ill-posed.
    pub fn of(mesh: &Mesh, model: &Model) -> Result<Self> {
        let mut values: [Vec<f64>; 4] = Default::default();
        for (property, values) in Property::ALL.into_iter().zip(&mut values) {
            *values = property.values(model, mesh, |cell| mesh.cell_centre(cell))?;
            let is_by_cells = model.coefficient(property).is_some_and(Coefficient::is_by_cells);
            for (cell, &value) in values.iter().enumerate() {
                let entry = || {
                    if is_by_cells { format!(" at index {},", mesh.given_place(cell)) } else { String::new() }
                };
                property.check(value, || format!("{} in {}", entry(), mesh.describe_cell(cell)))?;
            }
        }
        Ok(Self::new(model.poisson, values))
    }

    /// The largest √(D/T) among the taut cells at the boundary, or else 1. Only a formula or a region needs the mesh.
    pub fn layer_factor<M: Borrow<Mesh>>(model: &Model, mesh: impl FnOnce() -> Result<M>) -> Result<f64> {
        let factor = |rigidity: f64, tension: f64| {
            (tension > 0.0 && rigidity > 0.0).then(|| (rigidity / tension).sqrt())
        };
        let factor = match [Property::Rigidity, Property::Tension].map(|property| model.constant(property)) {
            [Some(rigidity), Some(tension)] => factor(rigidity, tension),
            _ if model.is_by_cells() => None,
            _ => {
                let mesh = mesh()?;
                let (mesh, material) = (mesh.borrow(), Self::of(mesh.borrow(), model)?);
                let substances = mesh.boundary_faces().map(|face| material.at(mesh.first_side(face).cell));
                substances.filter_map(|own| factor(own.law.rigidity, own.tension)).reduce(f64::max)
            }
        };
        Ok(factor.unwrap_or(1.0))
    }

    fn new(poisson: f64, values: [Vec<f64>; 4]) -> Self {
        let first = Extremes::of(substance(poisson, &values, 0));
        let cells = 1..values.iter().map(Vec::len).fold(1, usize::max);
        let extremes =
            cells.map(|cell| Extremes::of(substance(poisson, &values, cell))).fold(first, Extremes::with);
        Self { poisson, values, extremes }
    }

    pub fn at(&self, cell: usize) -> Substance {
        substance(self.poisson, &self.values, cell)
    }

    pub fn value(&self, property: Property, cell: usize) -> f64 {
        let values = &self.values[property as usize];
        values[cell.min(values.len() - 1)]
    }

    /// Whether two cells have the same.
    pub fn is_alike(&self, a: usize, b: usize) -> bool {
        self.varying().all(|values| values[a] == values[b])
    }

    /// The values on each cell of the properties that vary.
    pub fn varying(&self) -> impl Iterator<Item = &[f64]> {
        self.values.iter().filter(|values| values.len() > 1).map(Vec::as_slice)
    }

    /// Whether the rigidity or the tension differs between cells.
    pub fn has_jumps(&self) -> bool {
        [self.extremes.rigidity, self.extremes.tautness].iter().any(|[least, largest]| least < largest)
    }

    /// Whether any cell rests on a foundation.
    pub fn has_foundation(&self) -> bool {
        self.extremes.largest_bedding > 0.0
    }

    /// Whether every cell is under tension.
    pub fn is_taut(&self) -> bool {
        self.extremes.least_tension > 0.0
    }

    pub fn check_eps(&self, eps: f64) -> Result<()> {
        ensure!(
            self.is_taut() || eps >= 1e-30,
            Invalid,
            "where the tension is zero, eps must be from 1e-30 up, but it is {eps:?}"
        );
        Ok(())
    }
}

fn substance(poisson: f64, values: &[Vec<f64>; 4], cell: usize) -> Substance {
    let [rigidity, tension, foundation, density] =
        values.each_ref().map(|values| values[cell.min(values.len() - 1)]);
    Substance { law: Law { rigidity, poisson }, tension, foundation, density }
}

impl Extremes {
    fn of(Substance { law: Law { rigidity, .. }, tension, foundation, .. }: Substance) -> Self {
        Self {
            rigidity: [rigidity; 2],
            tautness: [tension / rigidity; 2],
            least_tension: tension,
            largest_bedding: foundation / rigidity,
        }
    }

    /// The extremes over two sets of cells.
    pub fn with(self, other: Self) -> Self {
        let both = |[a, b]: [f64; 2], [c, d]: [f64; 2]| [a.min(c), b.max(d)];
        Self {
            rigidity: both(self.rigidity, other.rigidity),
            tautness: both(self.tautness, other.tautness),
            least_tension: self.least_tension.min(other.least_tension),
            largest_bedding: self.largest_bedding.max(other.largest_bedding),
        }
    }
}
