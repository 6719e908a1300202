//! Whether the cells' values stand for a coefficient's formula, which is taken at their centres alone.

use super::narrow::{Doubt, Narrow, allowed_share, over_neighbours};
use crate::error::Result;
use crate::mesh::describe_point;
use crate::method::model::{Property, Substance};
use crate::method::space::Spaces;
use crate::parallel;
use crate::problem::Range;

/// A value is a feature of its own if it differs by this factor from all that are expected. Adaptivity has the second.
const CONTRASTS: [f64; 2] = [2.0, 1.1];
/// A cell's corners are sampled this far from its centre towards them, which keeps off any jump along its faces.
const NEAR_CORNER: f64 = 0.99;
/// Within this share of a cell from its faces, a value may come from the rounding of a jump that lies on the boundary.
const MARGIN: f64 = 1e-6;

/// Fails if one of these coefficients has a feature that is narrower than the cells. Their centres then miss it, or
/// spread it over whole cells. `accuracy` is the tolerance of adaptivity.
pub fn check_coefficients(
    spaces: &Spaces,
    eps: f64,
    properties: &[Property],
    accuracy: Option<f64>,
) -> Result<()> {
    for &property in properties.iter().filter(|&&it| spaces.model.has_varying_formula(it)) {
        let contrast = CONTRASTS[usize::from(accuracy.is_some())];
        let check = Check { spaces, property, contrast, base: base(spaces, eps, property) };
        let doubt = check.missed()?.with(check.spread()?);
        if doubt.amount > allowed_share(accuracy) * spaces.quality.volume {
            return Err(doubt.into_error(property.name()));
        }
    }
    Ok(())
}

/// The amount of a property that is nothing beside the rest of the body, in a wave as long as the domain.
fn base(Spaces { mesh, material, quality, restraints, .. }: &Spaces, eps: f64, property: Property) -> f64 {
    let mean = |value: fn(Substance) -> f64| {
        let cells = quality.shapes.iter().enumerate();
        cells.map(|(cell, shape)| shape.volume * value(material.at(cell))).sum::<f64>() / quality.volume
    };
    let square = quality.diameter.powi(-2);
    let of_bending = eps * eps * material.extremes.rigidity[0] * square;
    match property {
        Property::Rigidity => 0.0,
        Property::Tension => of_bending,
        Property::Foundation if restraints.is_afloat(mesh.dim()) => mean(|own| own.foundation),
        Property::Foundation => {
            mean(|own| own.foundation) + (material.extremes.least_tension + of_bending) * square
        }
        Property::Density => mean(|own| own.density),
    }
}

struct Check<'a> {
    spaces: &'a Spaces,
    property: Property,
    contrast: f64,
    base: f64,
}

impl Check<'_> {
    fn value(&self, cell: usize) -> f64 {
        self.spaces.material.value(self.property, cell)
    }

    /// By how many times a value in `range` may lie beyond those that a smooth formula with the `samples` could have.
    fn excess(&self, samples: Range, range: Range) -> f64 {
        let (spread, base) = (samples.high - samples.low, self.base);
        let above = (range.high + base) / (samples.high + spread + base);
        let below = (samples.low - spread + base) / (range.low + base).max(0.0);
        above.max(below) - self.contrast
    }

    /// The features that lie between the centres.
    fn missed(&self) -> Result<Doubt> {
        let Spaces { mesh, model, .. } = self.spaces;
        let at_centres = over_neighbours(mesh, |cell| [self.value(cell); 2]);
        let excess = &|cell: usize, range| self.excess(at_centres[cell], range);
        let describe = &|cell: usize, point, value: f64| {
            let (place, own) = (describe_point(&point, mesh.dim()), self.value(cell));
            format!(
                "it is {value:.2e} at {place}, which no centre of a cell sees, and that cell takes {own:.2e}"
            )
        };
        let formulas = model.coefficient(self.property).map(|it| it.varying_formulas(mesh)).transpose()?;
        let missed = |(program, cells)| {
            Narrow { mesh, program: &program, eps: 0.0, margin: MARGIN, excess, describe }.missed(cells)
        };
        Ok(formulas.into_iter().flatten().map(missed).fold(Doubt::default(), Doubt::with))
    }

    /// The features that hold a centre, and no corner of any cell around it.
    fn spread(&self) -> Result<Doubt> {
        let Spaces { mesh, model, quality, .. } = self.spaces;
        let towards = |corner| self.property.values_towards(model, mesh, corner, NEAR_CORNER);
        let samples: Vec<Vec<f64>> = (0..=mesh.dim()).map(towards).collect::<Result<_>>()?;
        let at_corners = over_neighbours(mesh, |cell| {
            let Range { low, high } = Range::of(samples.iter().map(|values| values[cell]));
            [low, high]
        });
        let amount = |cell: usize| {
            quality.shapes[cell].volume * self.excess(at_corners[cell], Range::of([self.value(cell)]))
        };
        let if_alone = |cell| (mesh.owns_cell(cell) && amount(cell) > 0.0).then_some(cell);
        let cells: Vec<usize> = parallel::filter_map(mesh.cell_count(), if_alone);
        let cause = cells.first().map(|&cell| {
            let (own, place) = (self.value(cell), mesh.describe_cell(cell));
            format!("it is {own:.2e} at the centre of {place}, but only in a small part of that cell")
        });
        Ok(Doubt { amount: cells.iter().copied().map(amount).sum(), cause: cause.unwrap_or_default(), cells })
    }
}
