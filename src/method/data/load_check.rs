//! Whether the quadrature has resolved a load.

use serde::{Deserialize, Serialize};

use super::layer_search::TOO_MUCH_HIDDEN;
use super::narrow::{Doubt, Narrow, SUSPECTS, allowed_share, over_neighbours, ranked};
use super::sampler::{Sampler, Workspace};
use crate::element::Quadrature;
use crate::element::matrix::Matrix;
use crate::element::polynomials::{Polynomials, count_below};
use crate::error::{Error, Result};
use crate::linalg::vector::serial_dot;
use crate::mesh::describe_point;
use crate::parallel;
use crate::problem::{CellSearch, Function, Range, Registers};

/// A solve fails if a finer rule changes the cells' integrals by this share of ∫|f|. Less is an error like that of the
/// discretization, and falls with it.
const TOO_ROUGH: f64 = 0.05;
/// This share in peaks at interior vertices is worth a warning, although those are integrated well.
const SIGNIFICANT_AT_VERTICES: f64 = 0.1;
/// A graded rule is right to this share, however small the cell is.
const GRADED_ACCURACY: f64 = 1e-3;

/// What integrating the load has shown of one cell.
#[derive(Clone, Copy, Default)]
pub struct Seen {
    /// ∫|f|.
    pub size: f64,
    /// The [roughness](Roughness) times the volume.
    pub roughness: f64,
    /// The largest |f| that the integrals account for.
    pub peak: f64,
    /// What a graded rule changed in ∫f, away from the boundary.
    pub at_vertices: f64,
    /// What a layer that is too thin to integrate may add to ∫|f|.
    pub hidden: f64,
    /// The square of the part of f that [no kept moment has](super::load::Unseen::remainders).
    pub remainder: f64,
}

/// Measures the part of a function in the highest degree that the usual rule can tell apart. Where that is small,
/// so is the rule's error.
pub struct Roughness {
    /// A column for each polynomial of that degree.
    projection: Matrix,
}

impl Roughness {
    pub fn new(sampler: &Sampler) -> Self {
        let (dim, degree) = (sampler.spaces.mesh.dim(), sampler.spaces.data_degree() / 2);
        let (basis, lower) = (Polynomials::new(dim, degree), count_below(dim, degree));
        let projection = sampler.usual_rule.projection(&basis, basis.len());
        Self { projection: projection.rows(lower, basis.len() - lower).transpose() }
    }

    pub fn of(&self, values: &[f64]) -> f64 {
        self.projection.as_slice().chunks_exact(values.len()).map(|row| serial_dot(row, values).abs()).sum()
    }
}

/// What is in doubt of a load's integrals. The sum over all ranks has the same form.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct LoadDoubts {
    /// ∫|f|.
    total: f64,
    /// In layers and singularities that are too sharp for double precision.
    hidden: Doubt,
    /// In features that no quadrature point meets.
    missed: Doubt,
    /// What a finer rule changes, or finds around a singularity inside a cell.
    rough: Doubt,
    /// In peaks at interior vertices.
    at_vertices: Doubt,
}

impl LoadDoubts {
    /// `accuracy` is the share of the load that adaptivity wants to be right.
    pub fn of(sampler: &Sampler, cells: &[Seen], accuracy: Option<f64>) -> Self {
        let total = cells.iter().map(|seen| seen.size).sum();
        let check = Check { sampler, cells, least: allowed_share(accuracy) * total };
        let peak =
            |cell| format!("it has a peak much narrower than {}", sampler.spaces.mesh.describe_cell(cell));
        let [missed, at_singularities] = check.missed();
        Self {
            total,
            hidden: check.sum(|seen| seen.hidden, |cell| sampler.describe_too_sharp(cell)),
            missed,
            rough: check.rough().with(at_singularities),
            at_vertices: check.sum(|seen| seen.at_vertices, peak),
        }
    }

    /// Whether there is any doubt at all.
    pub fn exist(&self) -> bool {
        [&self.hidden, &self.missed, &self.rough, &self.at_vertices].iter().any(|doubt| doubt.amount > 0.0)
    }

    pub fn with(self, other: Self) -> Self {
        Self {
            total: self.total + other.total,
            hidden: self.hidden.with(other.hidden),
            missed: self.missed.with(other.missed),
            rough: self.rough.with(other.rough),
            at_vertices: self.at_vertices.with(other.at_vertices),
        }
    }

    /// Fails if the load's integrals are wrong, and warns if they are only inexact. Measured errors show what a rough
    /// load costs, so with an exact solution that is no failure.
    pub fn verdict(self, accuracy: Option<f64>, has_exact: bool) -> Result<Option<String>> {
        let Self { total, hidden, missed, rough, at_vertices } = self;
        let (allowed, roughness) = (allowed_share(accuracy) * total, rough.amount / total);
        if hidden.amount > TOO_MUCH_HIDDEN * total {
            let remedy = "check that it is integrable, or give a concentrated force with --point-load";
            return Err(Error::Rounding(format!("{}; {remedy}", hidden.cause)));
        }
        if missed.amount > allowed {
            return Err(missed.into_error("load"));
        }
        if rough.amount > allowed {
            let cause =
                format!("its integrals are uncertain by {roughness:.1e} of their size, and {}", rough.cause);
            return match accuracy.is_some() || roughness > TOO_ROUGH && !has_exact {
                true => Err(Doubt { cause, ..rough }.into_error("load")),
                false => Ok(Some(format!("the load is not smooth on the scale of the cells: {cause}"))),
            };
        }
        Ok((at_vertices.amount > SIGNIFICANT_AT_VERTICES * total).then(|| {
            format!(
                "the mesh does not resolve the load: {}; a graded quadrature has integrated it, but refine the mesh there \
                 to see its shape",
                at_vertices.cause
            )
        }))
    }
}

struct Check<'a> {
    sampler: &'a Sampler<'a>,
    cells: &'a [Seen],
    /// A doubt about less of the load than this does not matter.
    least: f64,
}

impl Check<'_> {
    fn ranked(&self, score: fn(&Seen) -> f64) -> Vec<usize> {
        ranked(self.cells.len(), &|cell| score(&self.cells[cell]))
    }

    /// The sum of the cells' amounts, with words for the cell that has most.
    fn sum(&self, amount: fn(&Seen) -> f64, describe: impl Fn(usize) -> String) -> Doubt {
        let cause = self.ranked(amount).first().map(|&cell| describe(cell)).unwrap_or_default();
        Doubt { amount: self.cells.iter().map(amount).sum(), cause, cells: Vec::new() }
    }

    /// Looks between the quadrature points for a formula's values above twice those that were seen nearby. The
    /// second doubt is of the cells on which the formula has no bound.
    fn missed(&self) -> [Doubt; 2] {
        let &Sampler { spaces, function: Function::Formula(program), eps, .. } = self.sampler else {
            return Default::default();
        };
        let (mesh, negligible) = (&spaces.mesh, self.least / spaces.quality.volume);
        let anywhere = program.range(mesh.bounds(), eps).size();
        let cells: Vec<usize> =
            (0..self.cells.len()).filter(|&cell| anywhere > 2.0 * self.cells[cell].peak).collect();
        if cells.is_empty() {
            return Default::default();
        }
        let seen = over_neighbours(mesh, |cell| [0.0, self.cells[cell].peak]);
        let excess = &|cell: usize, range: Range| range.size() - 2.0 * seen[cell].high - negligible;
        let describe = &|cell: usize, point, value: f64| {
            let (place, most) = (describe_point(&point, mesh.dim()), seen[cell].high);
            format!(
                "it reaches {value:.2e} at {place}, and at most {most:.2e} at the quadrature points around that"
            )
        };
        let is_bounded = |&cell: &usize| {
            anywhere.is_finite() || CellSearch { program, eps, simplex: mesh.simplex(cell) }.is_bounded()
        };
        let has_bound = parallel::map(cells.len(), |at| is_bounded(&cells[at]));
        [true, false].map(|wanted| {
            let alike =
                cells.iter().zip(&has_bound).filter_map(|(&cell, &own)| (own == wanted).then_some(cell));
            Narrow { mesh, program, eps, margin: 0.0, excess, describe }.missed(alike.collect())
        })
    }

    /// Integrates the roughest cells again with a finer rule, and takes the others to err in proportion.
    fn rough(&self) -> Doubt {
        let roughness: f64 = self.cells.iter().map(|seen| seen.roughness).sum();
        if roughness <= self.least {
            return Doubt::default();
        }
        let mut cells = self.ranked(|seen| seen.roughness);
        let suspects = &cells[..SUSPECTS.min(cells.len())];
        let changes: Vec<f64> = parallel::map(suspects.len(), |at| {
            self.change(suspects[at]).unwrap_or(self.cells[suspects[at]].size)
        });
        let checked: f64 = suspects.iter().map(|&cell| self.cells[cell].roughness).sum();
        let worst =
            suspects.iter().zip(&changes).max_by(|a, b| a.1.total_cmp(b.1)).map_or(0, |(&cell, _)| cell);

        // Those that hold half of the roughness are the ones to refine.
        let mut left = roughness / 2.0;
        cells.retain(|&cell| {
            left -= self.cells[cell].roughness;
            left + self.cells[cell].roughness > 0.0
        });
        let cause =
            format!("a finer rule changes them most in {}", self.sampler.spaces.mesh.describe_cell(worst));
        Doubt { amount: changes.iter().sum::<f64>() * roughness / checked, cause, cells }
    }

    /// The most that a finer rule changes in a cell's integrals against linear functions. Under a load that oscillates,
    /// two rules may agree on the mean by chance.
    fn change(&self, cell: usize) -> Result<f64> {
        let (sampler, mut workspace) = (self.sampler, Workspace::default());
        let (simplex, basis) = (sampler.spaces.mesh.simplex(cell), &sampler.spaces.reference.basis);
        let values = sampler.evaluate(&sampler.usual_rule, &simplex, &mut workspace)?;
        let layers = sampler.find_layers(cell, &simplex, values, &mut Registers::default());
        let mut moments = |rule: &Quadrature| -> Result<Matrix> {
            let values = sampler.evaluate(rule, &simplex, &mut workspace)?;
            Ok(rule.projection(basis, simplex.dim + 1) * Matrix::from_column_slice(values.len(), 1, values))
        };
        let used = moments(sampler.graded_rule(&layers).as_ref().unwrap_or(&sampler.usual_rule))?;
        let change = (moments(&sampler.finer_rule(&layers))? - used).amax();
        let expected = if layers.cuts.is_empty() { 0.0 } else { GRADED_ACCURACY * self.cells[cell].size };
        Ok((simplex.volume * change - expected).max(0.0))
    }
}
