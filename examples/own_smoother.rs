//! Changes the multigrid's parameters, and then its smoother.

use bilap::amg::{Direction, Smoother};
use bilap::linalg::{Operator, SparseMatrix};
use bilap::{Discretization, Element, Formulation, Mesh, Options, Problem};

/// Jacobi with each row's absolute sum in place of its diagonal, which converges without damping.
struct L1Jacobi {
    row_sums: Vec<f64>,
}

impl L1Jacobi {
    fn new(matrix: &SparseMatrix) -> Self {
        let mut row_sums = vec![0.0; matrix.nrows()];
        matrix.triplets().for_each(|(row, _, entry)| row_sums[row] += entry.abs());
        Self { row_sums }
    }
}

impl Smoother for L1Jacobi {
    // Jacobi is its own adjoint, so the direction does not matter.
    fn sweep(&self, matrix: &SparseMatrix, b: &[f64], x: &mut [f64], _: Direction, passes: usize) {
        let mut image = vec![0.0; x.len()];
        for _ in 0..passes {
            matrix.apply(x, &mut image);
            for (i, &sum) in self.row_sums.iter().enumerate().filter(|(_, sum)| **sum > 0.0) {
                x[i] += (b[i] - image[i]) / sum;
            }
        }
    }
}

pub fn main() -> bilap::Result<()> {
    let method = Discretization::new(Mesh::square(32)?, Element::new(1, 1, 1)?)?;
    let system = || method.system(1.0, &Options::default().formulation(Formulation::Hybrid));

    let mut recipe = system()?.recipe();
    recipe.cycle.fine_passes = 12;
    recipe.cycle.first_visits = 2;

    let mut counts = Vec::new();
    for (name, system) in [
        ("a heavier cycle", system()?.with_recipe(recipe)?),
        ("the default", system()?),
        (
            "Jacobi on every level",
            system()?.with_smoothers(|_, matrix| Some(Box::new(L1Jacobi::new(matrix))))?,
        ),
    ] {
        let solution = system.solve(&Problem::smooth())?;
        let report = solution.report();
        println!("{name}: {} iterations", report.total_iterations);
        assert!(report.converged && report.errors.is_some_and(|errors| (errors.err1 - 0.1552).abs() < 1e-4));
        counts.push(report.total_iterations);
    }
    assert!(counts[0] < counts[1] && counts[1] < counts[2]);
    Ok(())
}
