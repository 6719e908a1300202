//! The solve of the mixed method, and of the weak Galerkin method that is the same system.

use super::energy::{Facts, Inverse};
use super::job::{Job, Outcome, Progress, Stage, System};
use super::mass::{MASS_ACCURACY, MassSetup, floor_of};
use super::norm::EpsNorm;
use super::report::timed;
use super::saddle_point::{BlockDiagonal, SaddlePoint};
use super::schur::SchurComplement;
use super::{Discretization, Seconds, Solver, Spectrum};
use crate::error::Result;
use crate::linalg::{Factorization, Floor, Krylov, Operator, Statistics, vector};

pub fn solve(discretization: &Discretization, job: &Job) -> Result<Outcome> {
    let (&Job { spaces, load, eps, plan, watch, .. }, mut seconds) = (job, Seconds::default());
    let blocks = discretization.blocks(&mut seconds.assemble)?;
    let (saddle_point, offset) = (SaddlePoint { blocks, eps }, spaces.sigma.len());
    let (mut right, mut x) = (vec![0.0; saddle_point.dim()], vec![0.0; saddle_point.dim()]);
    vector::scale_into(-1.0, load, &mut right[offset..]);

    watch(Stage::SettingUp);
    let mass = discretization.mass_setup(&mut seconds.setup)?;
    let (mut progress, preconditioner, spectrum) = if plan.solver == Solver::Direct {
        let factors =
            timed(&mut seconds.setup, || Factorization::new(x.len(), saddle_point.lower_triplets()))?;
        let statistics =
            timed(&mut seconds.solve, || factors.solve(&saddle_point, &right, &mut x, plan.tolerance))?;
        (Progress::of(statistics), Facts::default(), None)
    } else {
        let norm = discretization.eps_norm(plan, &mut seconds.setup)?;
        let Inverse { operator, facts } = timed(&mut seconds.setup, || norm.inverse(spaces, plan))?;
        let faces = timed(&mut seconds.setup, || mass.inverse(&blocks.face_mass, plan))?;
        let preconditioner = BlockDiagonal::new(spaces, faces, operator, plan);
        let spectrum =
            job.options.spectrum.then(|| spectrum(job, &saddle_point, mass, &norm, &preconditioner));
        let bending_share = |x: &[f64]| {
            let ((sigma, u), mut image) = (x.split_at(offset), vec![0.0; offset]);
            blocks.apply_mass(sigma, &mut image);
            (vector::dot(sigma, &image) / vector::dot(load, u)).sqrt()
        };
        let floor = if plan.false_energy.is_some() && matches!(norm, EpsNorm::Schur(_)) {
            Floor::Observed
        } else {
            floor_of(&blocks.face_mass)
        };
        let system = System { matrix: &saddle_point, preconditioner: &preconditioner, floor, right: &right };
        (timed(&mut seconds.solve, || job.iterate(&system, &mut x, bending_share))?, facts, spectrum)
    };

    watch(Stage::Recovering);
    let (sigma, u) = x.split_at_mut(offset);
    let hessian = &mut sigma[..spaces.sigma.face_len()];
    let finish = || solve_for_hessian(&saddle_point, mass, u, hessian, plan.tolerance);
    progress.add_for_sigma(&timed(&mut seconds.solve, finish)?, 1.0);
    let fields = timed(&mut seconds.total, || blocks.fields(spaces, u, hessian));
    Ok(Outcome {
        u: Some(u.to_vec()),
        fields,
        system_size: right.len(),
        progress,
        preconditioner,
        spectrum,
        seconds,
    })
}

fn spectrum(
    job: &Job,
    system: &SaddlePoint,
    mass: &MassSetup,
    norm: &EpsNorm,
    preconditioner: &BlockDiagonal,
) -> Spectrum {
    const SCHUR_ACCURACY: f64 = 1e-6;
    match norm {
        EpsNorm::Stored(matrix) => Spectrum::of_saddle_point(system, matrix, preconditioner),
        EpsNorm::Schur(_) => {
            let mass_inverse = &mass.polynomial(&system.blocks.face_mass, SCHUR_ACCURACY);
            let complement = SchurComplement { blocks: system.blocks, eps: job.plan.model_eps, mass_inverse };
            Spectrum::of_saddle_point(system, &complement, preconditioner)
        }
    }
}

/// Turns σ/ε on the faces into ε⁻²σ, by solving M (ε⁻²σ) = −Bᵀu.
///
/// For tiny ε the system's residual does not see σ, and the main solve leaves it wrong in every digit.
fn solve_for_hessian(
    system: &SaddlePoint,
    setup: &MassSetup,
    u: &[f64],
    sigma: &mut [f64],
    tolerance: f64,
) -> Result<Statistics> {
    let (mass, eps) = (&system.blocks.face_mass, system.eps);
    let mut right = vec![0.0; system.blocks.b_transposed.nrows()];
    system.blocks.b_transposed.add_product(-1.0, u, &mut right);
    let right = &right[..sigma.len()];
    // The main solve's σ is the start if it is nearer than zero, in M's norm: if σ·Mσ < 2ε σ·right.
    let mut image = vec![0.0; sigma.len()];
    mass.apply(sigma, &mut image);
    let is_near = vector::dot(sigma, &image) < 2.0 * eps * vector::dot(sigma, right);
    vector::update(sigma, [], |entry, []| *entry = if is_near { *entry / eps } else { 0.0 });
    let mut solver = Krylov::cg().tolerance(tolerance).floor(floor_of(mass));
    solver.solve(mass, &setup.polynomial(mass, MASS_ACCURACY), right, sigma)
}
