use bilap::{Discretization, Element, Mesh, Options, Problem};

fn main() -> bilap::Result<()> {
    let method = Discretization::new(Mesh::square(32)?, Element::new(1, 1, 1)?)?;
    let problem = Problem::exact("sin(pi*x)^2 * sin(pi*y)^2")?;
    for (eps, published) in [(1.0, 1.552e-1), (1e-1, 1.104e-1), (1e-6, 1.309e-1)] {
        let solution = method.solve(&problem, eps, &Options::default())?;
        let (report, u) = (solution.report(), solution.at(&[0.5, 0.5])?.u);
        println!("ε = {eps:e}: {} iterations, u(½, ½) = {u:.4}", report.total_iterations);
        assert!(report.errors.is_some_and(|errors| (errors.err1 - published).abs() < 1e-4));
    }
    Ok(())
}
