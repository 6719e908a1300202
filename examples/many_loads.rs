//! Keeps one preconditioner for many loads.

use bilap::{Discretization, Element, Formulation, Mesh, Options, Problem};

pub fn main() -> bilap::Result<()> {
    let method = Discretization::new(Mesh::lshape(8)?, Element::new(2, 2, 2)?)?;
    let eps = 0.05;
    let system = method.system(eps, &Options::default().formulation(Formulation::Hybrid))?;

    // The first solve builds the multigrid, and the others reuse it.
    let (mut loads, mut solutions) = (Vec::new(), Vec::new());
    for [a, b] in [[-0.5, -0.5], [-0.5, 0.5], [0.5, 0.5]] {
        let problem = Problem::load_fn(move |[x, y]| (-20.0 * ((x - a).powi(2) + (y - b).powi(2))).exp());
        let solution = system.solve(&problem)?;
        println!("a load at ({a}, {b}): {} iterations", solution.report().total_iterations);
        assert!(solution.report().converged);
        loads.push(method.load_vector(&problem, eps)?);
        solutions.push(solution.weak_function().expect("the hybrid form has one").clone());
    }

    // Betti's theorem: each load does the same work on the other's deflection.
    let work = |i: usize, j: usize| -> f64 {
        loads[i].iter().zip(solutions[j].coefficients()).map(|(f, u)| f * u).sum()
    };
    for (i, j) in [(0, 1), (0, 2), (1, 2)] {
        assert!((work(i, j) / work(j, i) - 1.0).abs() < 1e-6);
    }
    Ok(())
}
