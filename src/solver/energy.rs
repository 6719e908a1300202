//! Approximate inverses of an energy: a stored ε-norm, or the hybrid matrix.

use std::sync::Arc;

use super::options::Blocks;
use super::plan::Plan;
use super::rounding::measure_false_energy;
use crate::amg::{LevelMatrix, ROUNDING_MARGIN, Summary};
use crate::error::Result;
use crate::lazy::Lazy;
use crate::linalg::{
    Boxed, Cholesky, Diagonal, Factorization, Gram, Identity, Operator, PatchInverses, Pattern, Pointer,
    SparseMatrix,
};
use crate::machine;
use crate::method::{FineSpace, Hybrid, Spaces};

/// Above this share of false energy, the iteration count shows that the stored matrix is not the true one.
const DISTURBING_SHARE: f64 = 0.3;
/// Beyond this estimate of it, a residual in the stored matrix's norm would prove too little.
const HOPELESS_ESTIMATE: f64 = 1e3;
/// A factorization is cheap at up to this many multiplications for each entry of the matrix.
const CHEAP_FACTORIZATION: f64 = 2000.0;

/// An approximate inverse, and what is known of it.
pub struct Inverse<'a> {
    pub operator: Boxed<'a>,
    pub facts: Facts,
}

#[derive(Clone, Default)]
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
    pub fn of_stored(
        spaces: &Spaces,
        fine: FineSpace,
        matrix: &Arc<SparseMatrix>,
        plan: &Plan,
    ) -> Result<Self> {
        let mut facts = Facts::default();
        let operator: Boxed = match plan.blocks {
            Blocks::None => Box::new(Identity(matrix.nrows())),
            Blocks::Jacobi => Box::new(Diagonal::jacobi(matrix.diagonal())),
            Blocks::Exact => Box::new(Factorization::new(fine.places(spaces), matrix.triplets())?),
            Blocks::Amg | Blocks::Poisson | Blocks::Constants => {
                let given = |level, matrix: &_| {
                    Ok(plan.custom.smoothers.as_ref().and_then(|make| make(level, matrix)))
                };
                let multigrid =
                    plan.recipe.build(spaces, fine, LevelMatrix::Shared(matrix.clone()), &given)?;
                facts.multigrid = Some(multigrid.summary());
                Box::new(multigrid)
            }
        };
        Ok(Self { operator, facts }.measured(matrix, plan))
    }

    /// The caller's own.
    pub fn given(operator: &'a dyn Operator, plan: &Plan) -> Self {
        Self { operator: Box::new(Pointer(operator)), facts: Facts::default() }.assuming_the_worst(plan)
    }

    /// For an operator that may be too far from the inverse to measure with, and yet have the false energy.
    fn assuming_the_worst(mut self, plan: &Plan) -> Self {
        self.facts.false_share = plan.false_energy.unwrap_or(0.0);
        self.facts.excess_stiffness =
            plan.false_energy.filter(|&share| share > DISTURBING_SHARE).unwrap_or(0.0);
        self
    }

    /// With the facts of the false energy, if the plan fears any.
    fn measured(mut self, matrix: &SparseMatrix, plan: &Plan) -> Self {
        let Some(estimate) = plan.false_energy else { return self };
        if plan.custom.changes_multigrid() {
            return self.assuming_the_worst(plan);
        }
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
    pub form: Arc<Hybrid<'a>>,
    factored: Lazy<Arc<Gram>>,
}

impl<'a> HybridEnergy<'a> {
    pub fn assemble(spaces: &'a Spaces, eps: f64, plan: &Plan) -> Self {
        let mut form = Hybrid::assemble(spaces, eps);
        raise_above_rounding(Arc::make_mut(&mut form.matrix), plan);
        Self { form: Arc::new(form), factored: Lazy::default() }
    }

    pub fn factored(&self) -> &Arc<Gram> {
        self.factored.get(|| Arc::new(self.form.factored()))
    }

    /// The plan's inverse, or a factorization where that is known to do better.
    pub fn inverse(&self, plan: &Plan<'a>) -> Result<Inverse<'a>> {
        if let Some(given) = plan.custom.hybrid_inverse {
            return Ok(Inverse::given(given, plan));
        }
        let (spaces, matrix) = (self.form.spaces, &self.form.matrix);
        let pattern = if plan.prefers_factors { self.cheap_pattern()? } else { None };
        let stored = match pattern {
            Some(pattern) => {
                let choice = "one patch of all faces instead: it is cheaper on long lines of very thin cells";
                let operator =
                    Box::new(PatchInverses::of_factor(matrix, Cholesky::of_matrix(matrix, &pattern)?));
                Inverse { operator, facts: Facts { choices: vec![choice.to_owned()], ..Facts::default() } }
                    .measured(matrix, plan)
            }
            None => Inverse::of_stored(spaces, self.form.fine_space(), matrix, plan)?,
        };

        let Facts { false_share, excess_stiffness, .. } = stored.facts;
        if excess_stiffness == 0.0
            || plan.custom.changes_multigrid()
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
        let fits = machine::ensure_memory("the factor", 18.0 * (matrix.nnz() as f64 + cost.values)).is_ok();
        Ok((fits && cost.multiplications <= CHEAP_FACTORIZATION * matrix.nnz() as f64).then_some(pattern))
    }
}
