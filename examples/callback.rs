//! Watches a solve, and stops it early.

use std::ops::ControlFlow;

use bilap::{Discretization, Element, Mesh, Options, Problem, Stage};

pub fn main() -> bilap::Result<()> {
    let method = Discretization::new(Mesh::square(32)?, Element::new(1, 1, 1)?)?;
    let mut residuals = Vec::new();
    let solution = method.solve_watched(&Problem::smooth(), 1.0, &Options::default(), |stage| {
        println!("{stage:?}");
        let Stage::Iterating { residual, .. } = stage else { return ControlFlow::Continue(()) };
        residuals.push(residual);
        if residual < 1e-3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;

    // The last iterate is there to look at, and its report says that it is no solution.
    let report = solution.report();
    println!("{:?}, with u(½, ½) = {:.3}", report.failure, solution.at(&[0.5, 0.5])?.u);
    assert!(!report.converged && report.residual_history[1..] == residuals);
    assert!((1e-4..1e-3).contains(&report.residual) && (solution.at(&[0.5, 0.5])?.u - 1.0).abs() < 0.02);
    Ok(())
}
