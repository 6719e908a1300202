//! The solve of the first-order system.

use super::Seconds;
use super::energy::Facts;
use super::job::{Job, Outcome, Progress, Stage};
use super::report::timed;
use crate::amg::ROUNDING_MARGIN;
use crate::error::Result;
use crate::linalg::{Factorization, Operator, SparseMatrix, vector};
use crate::method::{Fields, FirstOrder, Spaces};

pub fn solve(job: &Job) -> Result<Outcome> {
    let &Job { spaces, load, eps, plan, watch, .. } = job;
    let (system, mut seconds) = (FirstOrder::new(spaces, eps), Seconds::default());
    let (matrix, right) = timed(&mut seconds.assemble, || system.assemble(load))?;
    watch(Stage::SettingUp);
    let factors = timed(&mut seconds.setup, || {
        Factorization::in_order(&system.elimination_order()?, matrix.triplets())
    })?;
    let mut x = vec![0.0; system.len()];
    let statistics = timed(&mut seconds.solve, || factors.solve(&matrix, &right, &mut x, plan.tolerance))?;
    let fields = timed(&mut seconds.total, || system.fields(&x));

    let mut progress = Progress::of(statistics);
    if spaces.quality.has_thin_cells || plan.false_energy.is_some() {
        let change = timed(&mut seconds.solve, || change_by_rounding(&matrix, &factors, &right, &x));
        let pairs = system.fields(&change).norms(spaces).into_iter().zip(fields.norms(spaces));
        progress.sigma_floor =
            pairs.filter(|pair| pair.1 != 0.0).map(|(change, size)| change / size).fold(0.0, f64::max);
    }
    let preconditioner = Facts::default();
    Ok(Outcome { u: None, fields, system_size: x.len(), progress, preconditioner, spectrum: None, seconds })
}

/// The solution's error: its response to what is left of the residual, and to a few rounding units in the
/// matrix's diagonal. This system is stored, so on thin cells a small residual alone proves little.
fn change_by_rounding(matrix: &SparseMatrix, factors: &Factorization, right: &[f64], x: &[f64]) -> Vec<f64> {
    let (mut force, mut change) = (vec![0.0; x.len()], vec![0.0; x.len()]);
    matrix.residual(right, x, &mut force);
    vector::update(&mut force, [&matrix.diagonal(), x], |force, [diagonal, x]| {
        *force += ROUNDING_MARGIN * diagonal * x
    });
    factors.apply(&force, &mut change);
    change
}

/// (f, u_h), from a projected load vector.
pub fn compliance(spaces: &Spaces, load: &[f64], fields: &Fields) -> f64 {
    let loads = load[spaces.u.face_len()..].chunks_exact(spaces.u.per_cell);
    loads.enumerate().map(|(cell, load)| vector::serial_dot(load, fields.moments(cell))).sum()
}
