//! What a report is made from: a solve, perhaps another on the refined mesh, and their errors.

use super::floor::Noise;
use super::verdict;
use crate::error::Result;
use crate::linalg::vector::dot;
use crate::method::{ErrorSquares, Errors, Finer, Lifted, Norms, Spaces, indicators};
use crate::problem::Data;
use crate::solver::assembly::Refined;
use crate::solver::forms::Outcome;
use crate::solver::iteration::Job;

/// How a failure of the second solve begins.
pub const FAILED_ON_REFINED_MESH: &str = "on the refined mesh, ";
/// How the failure of an adaptive solve begins, if its last solution is sound.
pub const SHORT_OF_TOLERANCE: &str = "adaptivity stopped early: ";
/// Halving the cells multiplies ‖ε⁻²σ_h‖₀ by √2 while a layer lies within them, and by about 1 once it is resolved.
const UNRESOLVED_GROWTH: f64 = 1.15;

/// An outcome with its verdict.
pub struct Solved {
    pub outcome: Outcome,
    pub norms: Norms,
    pub failure: Option<String>,
}

impl Solved {
    pub fn judge(job: &Job, outcome: Outcome) -> Self {
        let norms = Norms::of(job.spaces, &outcome.recovered.fields, job.plan.eps);
        Self { failure: verdict::failure(job, &outcome, norms.hessian), outcome, norms }
    }
}

pub struct Findings {
    pub solved: Solved,
    pub errors: Option<Errors>,
    /// From the cells' indicators.
    pub estimate: Option<f64>,
    /// The solve on the refined mesh, and the differences from it.
    pub finer: Option<(Solved, Errors)>,
    /// Where the exact solution is too sharp to integrate, if it is.
    pub too_sharp: Option<String>,
    /// The doubts about those figures.
    pub warnings: Vec<String>,
}

impl Findings {
    pub fn measure(job: &Job, data: &Data, mut solved: Solved) -> Result<Self> {
        let (&Job { spaces, forcing, plan, .. }, fields) = (job, &mut solved.outcome.recovered.fields);
        let (eps, mut errors, mut too_sharp) = (plan.eps, None, None);
        if data.exact.is_some() || plan.options.estimate {
            let lifted = Lifted::new(spaces, fields, eps);
            if let Some(exact) = &data.exact {
                let (squares, doubt) =
                    ErrorSquares::measure(spaces, fields, &lifted, &exact.derivatives, eps)?;
                (errors, too_sharp) = (Some(squares.errors(eps)), doubt);
            }
            let indicators =
                || indicators(spaces, fields, &lifted, &forcing.unseen, data.boundary.as_ref(), eps);
            fields.indicators = plan.options.estimate.then(indicators);
        }
        let estimate = fields.indicators.as_ref().map(|all| dot(all, all).sqrt());
        Ok(Self { solved, errors, estimate, finer: None, too_sharp, warnings: Vec::new() })
    }

    /// Adds the estimates. If the second solve has failed, the first one fails too, and keeps its figures.
    pub fn compare(
        &mut self,
        spaces: &Spaces,
        eps: f64,
        refined: &Refined,
        finer: Result<Solved, String>,
    ) -> Result<()> {
        let finer = match finer.and_then(|finer| finer.failure.clone().map_or(Ok(finer), Err)) {
            Ok(finer) => finer,
            Err(cause) => {
                self.solved.failure = Some(format!("{FAILED_ON_REFINED_MESH}{cause}"));
                return Ok(());
            }
        };
        let fields = &finer.outcome.recovered.fields;
        let better = Finer { spaces: &refined.assembly.spaces, fields, children: &refined.children };
        let estimates = Errors::between(spaces, &self.solved.outcome.recovered.fields, &better, eps)?;
        if finer.norms.hessian > UNRESOLVED_GROWTH * self.solved.norms.hessian && eps > 0.0 {
            self.warnings.push(
                "sigma still grows as the mesh is refined, as in a layer that neither mesh resolves, so the estimates \
                 may be far too low; use a finer or a layer-adapted mesh"
                    .to_owned(),
            );
        }
        self.finer = Some((finer, estimates));
        Ok(())
    }

    pub fn estimates(&self) -> Option<&Errors> {
        self.finer.as_ref().map(|(_, estimates)| estimates)
    }

    /// The errors and the estimates that there are.
    pub fn measures(&self) -> impl Iterator<Item = &Errors> {
        self.errors.iter().chain(self.estimates())
    }

    /// The names of the errors and the estimates that rounding decides.
    pub fn at_rounding_floor(&self, &Job { spaces, plan, .. }: &Job) -> Vec<String> {
        let noise = |Solved { outcome, norms, .. }: &Solved| {
            Noise::new(spaces, plan.eps, plan.options.formulation, *norms, outcome.progress.rounding_error)
        };
        let (own, mut names) = (noise(&self.solved), Vec::new());
        names.extend(self.errors.iter().flat_map(|errors| own.hidden_among(errors)).map(str::to_owned));
        if let Some((finer, estimates)) = &self.finer {
            names.extend(noise(finer).hidden_among(estimates).map(|name| format!("estimate_{name}")));
        }
        names.extend(self.estimate.filter(|&estimate| own.hides(estimate)).map(|_| "estimate".to_owned()));
        names
    }

    pub fn has_failed(&self) -> bool {
        self.solved.failure.is_some()
    }
}
