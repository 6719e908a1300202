//! The solve of the mixed method, and of the weak Galerkin method that is the same system.

use super::job::{Diagnostics, Job, Outcome, Stage};
use super::preconditioner::{MASS_ACCURACY, for_saddle_point, preconditioner_eps};
use super::report::timed;
use super::saddle_point::SaddlePoint;
use super::{Discretization, Seconds, Solver, Spectrum};
use crate::error::Result;
use crate::linalg::{Chebyshev, Factorization, Krylov, Operator, Statistics, vector};

pub fn solve(discretization: &Discretization, job: &Job) -> Result<Outcome> {
    let &Job { load, eps, options, watch } = job;
    let (spaces, mut seconds) = (&*discretization.spaces, Seconds::default());
    let blocks = discretization.blocks(&mut seconds.assemble)?;
    let (system, offset) = (SaddlePoint { blocks, eps }, spaces.sigma.len());
    let (mut right, mut x) = (vec![0.0; system.dim()], vec![0.0; system.dim()]);
    vector::scale_into(-1.0, load, &mut right[offset..]);

    watch(Stage::SettingUp);
    let mut diagnostics = Diagnostics::default();
    let mut statistics = if options.chosen_solver() == Solver::Direct {
        let factors =
            timed(&mut seconds.setup, || Factorization::new(system.dim(), system.lower_triplets()))?;
        timed(&mut seconds.solve, || factors.solve(&system, &right, &mut x, options.tolerance))?
    } else {
        let norm_eps = preconditioner_eps(options.blocks, eps);
        let norm = discretization.timed_norm_matrix(norm_eps, options.norm, &mut seconds.setup)?;
        let (preconditioner, multigrid) =
            for_saddle_point(discretization, &norm, norm_eps, options.blocks, &mut seconds.setup)?;
        let spectrum = options.spectrum.then(|| Spectrum::of_saddle_point(&system, &norm, &preconditioner));
        diagnostics = Diagnostics { multigrid, spectrum };
        timed(&mut seconds.solve, || job.iterate(&system, &preconditioner, &right, &mut x))?
    };

    watch(Stage::Recovering);
    let (sigma, u) = x.split_at_mut(offset);
    let hessian = &mut sigma[..spaces.sigma.face_len()];
    let bounds = discretization.mass_bounds(&mut 0.0)?;
    let finish = || solve_for_hessian(&system, bounds, u, hessian, options.tolerance);
    statistics.converged &= timed(&mut seconds.solve, finish)?.converged;
    let fields = timed(&mut seconds.total, || blocks.fields(spaces, u, hessian));
    Ok(Outcome { u: Some(u.to_vec()), fields, system_size: system.dim(), statistics, diagnostics, seconds })
}

/// Turns σ/ε on the faces into ε⁻²σ, by solving M (ε⁻²σ) = −Bᵀu.
///
/// For tiny ε the system's residual does not see σ, and the main solve leaves it wrong in every digit.
fn solve_for_hessian(
    system: &SaddlePoint,
    mass_bounds: [f64; 2],
    u: &[f64],
    sigma: &mut [f64],
    tolerance: f64,
) -> Result<Statistics> {
    let (mass, eps) = (system.blocks.face_mass(), system.eps);
    let mut right = vec![0.0; system.blocks.b_transposed.nrows()];
    system.blocks.b_transposed.add_product(-1.0, u, &mut right);
    let right = &right[..sigma.len()];
    // The main solve's σ is the start, unless it is not even of the right size.
    let is_plausible =
        eps > 0.0 && vector::dot(sigma, sigma).sqrt() < 1e3 * eps * vector::dot(right, right).sqrt();
    vector::update(sigma, [], |entry, []| *entry = if is_plausible { *entry / eps } else { 0.0 });
    Krylov::cg().tolerance(tolerance).solve(
        &mass,
        &Chebyshev::new(mass, mass_bounds, MASS_ACCURACY),
        right,
        sigma,
    )
}
