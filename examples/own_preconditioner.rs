//! Gives MINRES another inverse of M, of the ε-norm, and of both, and compares the spectra.

use bilap::linalg::{Identity, Operator, SparseMatrix};
use bilap::{Discretization, Element, Mesh, Norm, Options, Problem};

/// Symmetric Gauss–Seidel. Any symmetric positive definite operator will do.
struct GaussSeidel(sprs::CsMat<f64>);

impl GaussSeidel {
    fn new(matrix: &SparseMatrix) -> Self {
        Self(matrix.into())
    }
}

impl Operator for GaussSeidel {
    fn dim(&self) -> usize {
        self.0.rows()
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) {
        x.fill(0.0);
        for i in (0..x.len()).chain((0..x.len()).rev()) {
            let row = self.0.outer_view(i).expect("the matrix has this row");
            x[i] += (b[i] - row.iter().map(|(j, entry)| entry * x[j]).sum::<f64>()) / row[i];
        }
    }
}

pub fn main() -> bilap::Result<()> {
    let method = Discretization::new(Mesh::square(8)?, Element::new(1, 1, 1)?)?;
    let (problem, eps) = (Problem::smooth(), 0.1);
    let options = Options::default().norm(Norm::Lifted).spectrum(true);

    let mass = method.matrices()?.m;
    let (no_mass_inverse, mass_inverse) = (Identity(mass.nrows()), GaussSeidel::new(mass));
    let norm_inverse = GaussSeidel::new(&method.norm_matrix(eps, Norm::Lifted)?);
    let system = || method.system(eps, &options);
    for (name, system) in [
        ("bilap's own", system()?),
        ("no mass block", system()?.with_mass_inverse(&no_mass_inverse)?),
        ("norm block", system()?.with_norm_inverse(&norm_inverse)?),
        ("both blocks", system()?.with_mass_inverse(&mass_inverse)?.with_norm_inverse(&norm_inverse)?),
    ] {
        let solution = system.solve(&problem)?;
        let report = solution.report();
        println!("{name}: {} iterations\n  {:.3?}", report.total_iterations, report.spectrum);
        assert!(report.converged && (report.compliance - 5.55838).abs() < 1e-5);
    }
    Ok(())
}
