//! The solve of the first-order system.

use super::Seconds;
use super::job::{Diagnostics, Job, Outcome, Stage};
use super::report::timed;
use crate::error::Result;
use crate::linalg::{Factorization, vector::serial_dot};
use crate::method::{Fields, FirstOrder, Spaces};

pub fn solve(spaces: &Spaces, job: &Job) -> Result<Outcome> {
    let &Job { load, eps, options, watch } = job;
    let (system, mut seconds) = (FirstOrder::new(spaces, eps), Seconds::default());
    let (matrix, right) = timed(&mut seconds.assemble, || system.assemble(load))?;
    watch(Stage::SettingUp);
    let factors = timed(&mut seconds.setup, || {
        Factorization::in_order(&system.elimination_order()?, matrix.triplets())
    })?;
    let mut x = vec![0.0; system.len()];
    let statistics = timed(&mut seconds.solve, || factors.solve(&matrix, &right, &mut x, options.tolerance))?;
    let fields = timed(&mut seconds.total, || system.fields(&x));
    Ok(Outcome {
        u: None,
        fields,
        system_size: x.len(),
        statistics,
        diagnostics: Diagnostics::default(),
        seconds,
    })
}

/// (f, u_h), from a projected load vector.
pub fn compliance(spaces: &Spaces, load: &[f64], fields: &Fields) -> f64 {
    let loads = load[spaces.u.face_len()..].chunks_exact(spaces.u.per_cell);
    loads.enumerate().map(|(cell, load)| serial_dot(load, fields.moments(cell))).sum()
}
