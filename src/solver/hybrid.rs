//! The solve of the hybrid form.

use super::balanced::Balanced;
use super::job::{Diagnostics, Job, Outcome, Stage};
use super::preconditioner::{for_energy, preconditioner_eps};
use super::report::timed;
use super::{Seconds, Solver, Spectrum};
use crate::error::Result;
use crate::linalg::{Factorization, Krylov, SparseMatrix, Statistics, dense, vector};
use crate::method::{Hybrid, Spaces, Target};

pub fn solve(spaces: &Spaces, job: &Job) -> Result<Outcome> {
    let &Job { load, eps, options, watch } = job;
    let (hybrid, mut seconds) = (Hybrid::new(spaces, eps), Seconds::default());
    let (matrix, right) = timed(&mut seconds.assemble, || hybrid.assemble(load));
    let system = timed(&mut seconds.assemble, || Balanced::new(&matrix));
    let mut x = vec![0.0; right.len()];

    watch(Stage::SettingUp);
    let mut diagnostics = Diagnostics::default();
    let mut statistics = if options.chosen_solver() == Solver::Direct {
        let factors = timed(&mut seconds.setup, || Factorization::new(x.len(), matrix.triplets()))?;
        timed(&mut seconds.solve, || factors.solve(&system, &right, &mut x, options.tolerance))?
    } else {
        let model = Hybrid::new(spaces, preconditioner_eps(options.blocks, eps));
        let own_matrix =
            (model.eps != hybrid.eps).then(|| timed(&mut seconds.setup, || model.assemble(load).0));
        let target = Target { numbering: &model.faces, gradient_scale: Some(model.eps) };
        let build =
            || for_energy(spaces, target, own_matrix.as_ref().unwrap_or(&matrix), model.eps, options.blocks);
        let (preconditioner, multigrid) = timed(&mut seconds.setup, build)?;
        let spectrum = options.spectrum.then(|| Spectrum::of_definite(&matrix, &*preconditioner));
        diagnostics = Diagnostics { multigrid, spectrum };
        timed(&mut seconds.solve, || job.iterate(&system, &*preconditioner, &right, &mut x))?
    };

    watch(Stage::Recovering);
    let finish = || solve_for_face_gradients(spaces, &hybrid, &matrix, &right, &mut x, options.tolerance);
    statistics.converged &= timed(&mut seconds.solve, finish)?.converged;
    let (u, fields) = timed(&mut seconds.total, || hybrid.recover(&x, load));
    Ok(Outcome { u: Some(u), fields, system_size: x.len(), statistics, diagnostics, seconds })
}

/// Solves for u_g with u_b held fixed.
///
/// The residual weighs the Hessian by ε, so for tiny ε the main solve leaves u_g, and with it σ, unresolved.
/// A preconditioner that is zero on u_b keeps CG within u_g, where the matrix is well conditioned.
fn solve_for_face_gradients(
    spaces: &Spaces,
    hybrid: &Hybrid,
    matrix: &SparseMatrix,
    right: &[f64],
    x: &mut [f64],
    tolerance: f64,
) -> Result<Statistics> {
    // By Poincaré's inequality, ε‖∇²u‖ is at least about this share of the energy norm.
    let share = (6.0 * hybrid.eps / spaces.mesh.diameter()).min(1.0);
    let energy = vector::dot(right, x).abs().sqrt();
    if share == 1.0 || energy == 0.0 {
        return Ok(Statistics { converged: true, ..Statistics::default() });
    }
    let jacobi = matrix.map_diagonal_blocks(|block, n| {
        // The inverse is zero on unknowns whose rows and columns are.
        let is_on_u_b = |entry: usize| (entry / n).min(entry % n) < spaces.u.per_face;
        (0..n * n).filter(|&entry| is_on_u_b(entry)).for_each(|entry| block[entry] = 0.0);
        dense::invert_symmetric(block, n)
    })?;
    Krylov::cg().tolerance(tolerance).relative_to(share * energy).solve(matrix, &jacobi, right, x)
}
