//! Takes the matrices out, and solves the mixed and the hybrid system by hand.

use bilap::linalg::{Identity, Krylov, Operator};
use bilap::{Discretization, Element, Mesh, Options, Problem};

fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

fn times(matrix: &dyn Operator, x: &[f64]) -> Vec<f64> {
    let mut image = vec![0.0; matrix.dim()];
    matrix.apply(x, &mut image);
    image
}

pub fn main() -> bilap::Result<()> {
    let method = Discretization::new(Mesh::square(4)?, Element::new(2, 2, 2)?)?;
    let (problem, eps) = (Problem::load("1 + x*exp(y)")?, 0.1);
    let (matrices, load) = (method.matrices()?, method.load_vector(&problem, eps)?);
    println!("B is {} × {}", matrices.b.nrows(), matrices.b.ncols());

    // The saddle-point system is for (σ/ε, u), with the right-hand side (0, −f).
    let (system, sigma_len) = (method.saddle_point(eps)?, matrices.m.nrows());
    let right: Vec<f64> = vec![0.0; sigma_len].into_iter().chain(load.iter().map(|f| -f)).collect();
    let mut x = vec![0.0; system.dim()];
    let mut minres = Krylov::minres().tolerance(1e-11).max_iterations(5000);
    assert!(minres.solve(&system, &Identity(x.len()), &right, &mut x)?.converged);
    let (sigma, u) = x.split_at(sigma_len);
    let energy = dot(sigma, &times(matrices.m, sigma)) + dot(u, &times(matrices.c, u));

    // The hybrid system is positive definite. Its matrix also converts to that of `sprs`.
    let hybrid = method.hybrid_system(eps)?;
    let (right, matrix) = (hybrid.right_hand_side(&load)?, sprs::CsMat::from(hybrid.matrix()));
    let mut x = vec![0.0; matrix.rows()];
    assert!(
        Krylov::cg().tolerance(1e-11).solve(hybrid.matrix(), &Identity(x.len()), &right, &mut x)?.converged
    );
    let hybrid_u = hybrid.recover(&x, &load)?;

    // The energy and the work of the load, by either system, are the compliance.
    let compliance = method.solve(&problem, eps, &Options::default())?.report().compliance;
    for value in [energy, dot(&load, u), dot(&load, &hybrid_u)] {
        println!("{value:.8e}");
        assert!((value / compliance - 1.0).abs() < 1e-8);
    }
    Ok(())
}
