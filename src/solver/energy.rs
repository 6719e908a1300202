//! Approximate inverses of an energy: a stored ε-norm, or the hybrid matrix.

use std::sync::OnceLock;

use super::Blocks;
use super::plan::Plan;
use super::recipe::Recipe;
use super::rounding::measure_false_energy;
use crate::amg::{ROUNDING_MARGIN, Summary};
use crate::error::Result;
use crate::linalg::{
    Cholesky, Diagonal, Factorization, Gram, Identity, Operator, PatchInverses, Pattern, SparseMatrix,
};
use crate::machine;
use crate::method::{Hybrid, Spaces, Target};

/// Above this share of false energy, the iteration count shows that the stored matrix is not the true one.
const DISTURBING_SHARE: f64 = 0.3;
/// Beyond this estimate of it, a residual in the stored matrix's norm would prove too little.
const HOPELESS_ESTIMATE: f64 = 1e3;
/// A factorization is cheap at up to this many multiplications for each entry of the matrix.
const CHEAP_FACTORIZATION: f64 = 2000.0;

/// An approximate inverse, and what is known of it.
pub struct Inverse<'a> {
    pub operator: Box<dyn Operator + 'a>,
    pub facts: Facts,
}

#[derive(Default)]
pub struct Facts {
    pub multigrid: Option<Summary>,
    /// The largest share of a vector's energy that is the stored matrix's rounding margin.
    pub false_share: f64,
    /// If the operator has the false energy too, an estimate of how many times too stiff that makes it.
    pub excess_stiffness: f64,
    /// What was chosen while building it, in words.
    pub choices: Vec<String>,
}

/// Keeps a matrix positive definite, if the plan fears that rounding might not.
pub fn raise_above_rounding(matrix: &mut SparseMatrix, plan: &Plan) {
    if plan.false_energy.is_some() {
        let margins: Vec<f64> = matrix.diagonal().iter().map(|entry| ROUNDING_MARGIN * entry).collect();
        matrix.raise_diagonal(&margins);
    }
}

impl<'a> Inverse<'a> {
    /// What the plan's [`Blocks`] stand for, for a matrix that is [raised](raise_above_rounding).
    pub fn of_stored(spaces: &Spaces, target: Target, matrix: &'a SparseMatrix, plan: &Plan) -> Result<Self> {
        let mut facts = Facts::default();
        let operator: Box<dyn Operator> = match plan.blocks {
            Blocks::None => Box::new(Identity(matrix.nrows())),
            Blocks::Jacobi => Box::new(Diagonal::jacobi(matrix.diagonal())),
            Blocks::Exact => Box::new(Factorization::new(matrix.nrows(), matrix.triplets())?),
            Blocks::Amg | Blocks::Poisson | Blocks::Constants => {
                let multigrid = plan.recipe.build(spaces, target, matrix)?;
                facts.multigrid = Some(multigrid.summary());
                Box::new(multigrid)
            }
        };
        Ok(Self { operator, facts }.measured(matrix, plan))
    }

    /// With the facts of the false energy, if the plan fears any.
    fn measured(mut self, matrix: &SparseMatrix, plan: &Plan) -> Self {
        let Some(estimate) = plan.false_energy else { return self };
        // A baseline is too far from the inverse to measure with.
        if matches!(plan.blocks, Blocks::Amg | Blocks::Exact) {
            self.facts.false_share = measure_false_energy(&matrix.diagonal(), &*self.operator);
            self.facts.excess_stiffness =
                if self.facts.false_share > DISTURBING_SHARE { estimate } else { 0.0 };
        } else {
            self.facts.false_share = estimate;
        }
        self
    }
}

/// The hybrid form, with its factored matrix once that is needed.
pub struct HybridEnergy<'a> {
    pub form: Hybrid<'a>,
    factored: OnceLock<Gram>,
}

impl<'a> HybridEnergy<'a> {
    pub fn assemble(spaces: &'a Spaces, eps: f64, plan: &Plan) -> Self {
        let mut form = Hybrid::assemble(spaces, eps);
        raise_above_rounding(&mut form.matrix, plan);
        Self { form, factored: OnceLock::new() }
    }

    pub fn factored(&self) -> &Gram {
        self.factored.get_or_init(|| self.form.factored())
    }

    pub fn target(&self) -> Target<'_> {
        Target { numbering: &self.form.faces, gradient_scale: Some(self.form.eps) }
    }

    /// The plan's inverse, or a factorization where that is known to do better.
    pub fn inverse(&self, plan: &Plan) -> Result<Inverse<'_>> {
        let (spaces, matrix) = (self.form.spaces, &self.form.matrix);
        // The cubic's normal slope is only linear along an edge, and across very thin cells that costs so much
        // energy that the coarse levels do little. Few lines lie side by side there, so factors are sparse.
        let is_locked = plan.blocks == Blocks::Amg
            && plan.recipe.name == Recipe::LINES.name
            && spaces.quality.has_long_lines;
        let pattern = if is_locked { self.cheap_pattern()? } else { None };
        let stored = match pattern {
            Some(pattern) => {
                let choice = "one patch of all faces instead: it is cheaper on long lines of very thin cells";
                let operator =
                    Box::new(PatchInverses::of_factor(matrix, Cholesky::of_matrix(matrix, &pattern)?));
                Inverse { operator, facts: Facts { choices: vec![choice.to_owned()], ..Facts::default() } }
                    .measured(matrix, plan)
            }
            None => Inverse::of_stored(spaces, self.target(), matrix, plan)?,
        };

        let Facts { false_share, excess_stiffness, .. } = stored.facts;
        if excess_stiffness == 0.0
            || (excess_stiffness < HOPELESS_ESTIMATE && self.cheap_pattern()?.is_none())
        {
            return Ok(stored);
        }
        drop(stored);
        let choice = "sparse QR instead: the stored matrix has lost its softest functions to rounding";
        Ok(Inverse {
            operator: Box::new(PatchInverses::whole(self.factored())?),
            facts: Facts { false_share, choices: vec![choice.to_owned()], ..Facts::default() },
        })
    }

    /// The pattern of the matrix's factor, if that costs no more than a slow multigrid would.
    fn cheap_pattern(&self) -> Result<Option<Pattern>> {
        let (matrix, nodes) = (&self.form.matrix, (0..self.form.faces.faces as u32).collect::<Vec<_>>());
        let pattern = Pattern::of_matrix(matrix, &nodes)?;
        let cost = pattern.cost(matrix.row_layout());
        let fits =
            machine::ensure_memory("the factor", 2.0 * (matrix.bytes() as f64 + 9.0 * cost.values)).is_ok();
        Ok((fits && cost.multiplications <= CHEAP_FACTORIZATION * matrix.nnz() as f64).then_some(pattern))
    }
}
