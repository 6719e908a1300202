//! Gives the load and the exact solution as closures.

use bilap::{Discretization, Element, Mesh, Options, Problem};

/// g(t) = t²(1 − t)² and its first, second and fourth derivatives.
fn bump(t: f64) -> [f64; 4] {
    [(t - t * t).powi(2), 2.0 * t - 6.0 * t * t + 4.0 * t.powi(3), 2.0 - 12.0 * t + 12.0 * t * t, 24.0]
}

pub fn main() -> bilap::Result<()> {
    let method = Discretization::new(Mesh::square(16)?, Element::new(2, 2, 2)?)?;
    let (eps, options) = (0.1, Options::default());

    // For u = g(x) g(y): f = ε²Δ²u − Δu, and then u with its gradient and Hessian.
    let load = move |[x, y]: [f64; 2]| {
        let ([a, _, a2, a4], [b, _, b2, b4]) = (bump(x), bump(y));
        eps * eps * (a4 * b + 2.0 * a2 * b2 + a * b4) - (a2 * b + a * b2)
    };
    let exact = |[x, y]: [f64; 2]| {
        let ([a, a1, a2, _], [b, b1, b2, _]) = (bump(x), bump(y));
        (a * b, [a1 * b, a * b1], [[a2 * b, a1 * b1], [a1 * b1, a * b2]])
    };

    let unmeasured = method.solve(&Problem::load_fn(load), eps, &options)?;
    println!("u(½, ½) = {:.6}", unmeasured.at(&[0.5, 0.5])?.u);
    assert!((unmeasured.at(&[0.5, 0.5])?.u * 256.0 - 1.0).abs() < 0.01);

    // The same solution as a formula, which bilap differentiates, has the same errors.
    let formula = Problem::exact("(x - x^2)^2 * (y - y^2)^2")?;
    let errors =
        |problem: &Problem| method.solve(problem, eps, &options).map(|solution| solution.report().errors);
    let (Some(of_closures), Some(of_formula)) = (errors(&Problem::exact_fn(load, exact))?, errors(&formula)?)
    else {
        panic!("both problems have a solution to measure against");
    };
    println!("{of_closures:?}");
    assert!((of_closures.err1 / of_formula.err1 - 1.0).abs() < 1e-8);
    Ok(())
}
