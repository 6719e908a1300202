//! The solve of the hybrid form.

use super::balanced::Balanced;
use super::energy::{Facts, HybridEnergy, Inverse};
use super::job::{Job, Outcome, Progress, Stage, System};
use super::report::timed;
use super::rounding::{least_share, visible_share};
use super::{Seconds, Solver, Spectrum};
use crate::amg::SymmetricSweep;
use crate::error::Result;
use crate::linalg::{Factorization, Floor, Krylov, Operator, Statistics, dense, vector};

/// Up to this share of false energy, as σ sees it, the stored matrix gives six digits.
const HARMLESS_SHARE: f64 = 2e-6;

pub fn solve(job: &Job) -> Result<Outcome> {
    let (&Job { spaces, load, eps, plan, watch, .. }, mut seconds) = (job, Seconds::default());
    let energy = timed(&mut seconds.assemble, || HybridEnergy::assemble(spaces, eps, plan));
    let (hybrid, size) = (&energy.form, energy.form.faces.len());
    let (mut right, mut x) = (vec![0.0; size], vec![0.0; size]);
    timed(&mut seconds.assemble, || hybrid.condense_load(load, &mut right));
    let stored = timed(&mut seconds.assemble, || Balanced::new(&hybrid.matrix, spaces.mesh.dim()));

    watch(Stage::SettingUp);
    let (mut progress, preconditioner, spectrum) = if plan.solver == Solver::Direct {
        let factors = timed(&mut seconds.setup, || Factorization::new(size, hybrid.matrix.triplets()))?;
        let statistics =
            timed(&mut seconds.solve, || factors.solve(&stored, &right, &mut x, plan.tolerance))?;
        (Progress::of(statistics), Facts::default(), None)
    } else {
        let assemble_model = || HybridEnergy::assemble(spaces, plan.model_eps, plan);
        let model = (plan.model_eps != eps).then(|| timed(&mut seconds.setup, assemble_model));
        let Inverse { operator, mut facts } =
            timed(&mut seconds.setup, || model.as_ref().unwrap_or(&energy).inverse(plan))?;
        let (matrix, floor): (&dyn Operator, _) =
            if facts.false_share > HARMLESS_SHARE * visible_share(spaces, eps) {
                facts
                    .choices
                    .push("the matrix in factored form: rounding would show in the stored one".to_owned());
                (timed(&mut seconds.assemble, || energy.factored()), Floor::Observed)
            } else {
                (&stored, Floor::Either)
            };
        let spectrum = job.options.spectrum.then(|| Spectrum::of_definite(matrix, &*operator));
        let bending_share = |x: &[f64]| {
            let (u, fields) = hybrid.recover(x, load);
            eps * fields.norms(spaces)[1] / vector::dot(load, &u).sqrt()
        };
        let system = System { matrix, preconditioner: &*operator, floor, right: &right };
        (timed(&mut seconds.solve, || job.iterate(&system, &mut x, bending_share))?, facts, spectrum)
    };

    watch(Stage::Recovering);
    if hybrid.eps < spaces.quality.smallest_height {
        let statistics =
            timed(&mut seconds.solve, || solve_for_face_gradients(job, &energy, &right, &mut x))?;
        progress.add_for_sigma(&statistics, 0.0);
    }
    let (u, fields) = timed(&mut seconds.total, || hybrid.recover(&x, load));
    Ok(Outcome { u: Some(u), fields, system_size: size, progress, preconditioner, spectrum, seconds })
}

/// Solves for u_g with u_b held fixed.
///
/// The residual weighs the Hessian by ε, so for ε below the cells' size the main solve leaves u_g, and with it σ,
/// unresolved. A preconditioner that is zero on u_b keeps CG within u_g, where smoothing alone is enough.
fn solve_for_face_gradients(
    job: &Job,
    energy: &HybridEnergy,
    right: &[f64],
    x: &mut [f64],
) -> Result<Statistics> {
    let (spaces, matrix, recipe) = (job.spaces, &energy.form.matrix, &job.plan.recipe);
    let reference = least_share(spaces, energy.form.eps) * vector::dot(right, x).abs().sqrt();
    if reference == 0.0 {
        return Ok(Statistics { converged: true, ..Statistics::default() });
    }
    // An inverse is zero on the unknowns whose rows and columns are.
    let clear_u_b = |block: &mut [f64], n: usize| {
        let is_on_u_b = |entry: usize| (entry / n).min(entry % n) < spaces.u.per_face;
        (0..n * n).filter(|&entry| is_on_u_b(entry)).for_each(|entry| block[entry] = 0.0);
    };
    let mut solver = Krylov::cg().tolerance(job.plan.tolerance).relative_to(reference).floor(Floor::Either);
    if !spaces.quality.has_thin_cells {
        let jacobi = matrix.map_diagonal_blocks(|block, n| {
            clear_u_b(block, n);
            dense::invert_symmetric(block, n)
        })?;
        return solver.solve(matrix, &jacobi, right, x);
    }
    let (mut cleared, n) = (matrix.duplicate(), energy.form.faces.per_face);
    cleared.update_rows(
        || (),
        |(), _, _, values| values.chunks_exact_mut(n * n).for_each(|block| clear_u_b(block, n)),
    );
    let smoother = recipe.smoother(spaces, energy.target(), &cleared)?;
    solver.solve(matrix, &SymmetricSweep { matrix: &cleared, smoother }, right, x)
}
