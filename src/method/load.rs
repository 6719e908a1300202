//! The right-hand side ⟨⟨f, v⟩⟩.

use super::Spaces;
use crate::element::Quadrature;
use crate::element::matrix::Matrix;
use crate::error::Result;
use crate::linalg::{dense, vector::serial_dot};
use crate::mesh::Point;
use crate::problem::{Function, Registers, ensure_finite};

/// (f, v) with the true (enriched) Crouzeix–Raviart functions for k = 1, and (f, Q_{m−2} v) above.
pub fn load_vector(spaces: &Spaces, load: &Function, eps: f64) -> Result<Vec<f64>> {
    let reference = &spaces.reference;
    if reference.element.k > 1 {
        return projected_load_vector(spaces, load, eps);
    }
    let shape_functions = |cell| {
        let (local, n) = (spaces.local(cell), reference.local_unknowns());
        reference.reconstruct(
            &local.simplex,
            &reference.moments(&Matrix::identity(n, n)),
            &local.basis_gradients(),
        )
    };
    // The linear functions have the same coefficients on every cell. The enrichment |x|² does not.
    let shared = (reference.element.m == 1).then(|| shape_functions(0));
    integrate(spaces, load, eps, reference.basis.len(), |cell, moments, local| {
        let own = shared.is_none().then(|| shape_functions(cell));
        let functions =
            own.iter().chain(&shared).flat_map(|functions| functions.as_slice().chunks_exact(moments.len()));
        local.iter_mut().zip(functions).for_each(|(entry, function)| *entry = serial_dot(function, moments));
    })
}

/// (f, Q_{m−2} v), which touches cell unknowns only.
pub fn projected_load_vector(spaces: &Spaces, load: &Function, eps: f64) -> Result<Vec<f64>> {
    integrate(spaces, load, eps, spaces.u.per_cell, |_, moments, local| {
        let first = local.len() - moments.len();
        local[first..].copy_from_slice(moments);
    })
}

/// Sums the local vectors that `distribute` makes from the first `count` of each cell's (f, ψₐ).
fn integrate(
    spaces: &Spaces,
    load: &Function,
    eps: f64,
    count: usize,
    distribute: impl Fn(usize, &[f64], &mut [f64]) + Sync,
) -> Result<Vec<f64>> {
    let (mesh, width) = (&spaces.mesh, spaces.reference.local_unknowns());
    let rule = Quadrature::new(mesh.dim(), spaces.data_degree());
    let projection = rule.projection(&spaces.reference.basis, count);
    type Workspace = (Vec<Point>, Registers, Vec<f64>);
    let locals =
        spaces.try_map_cells(width, |(points, registers, moments): &mut Workspace, cell, local| {
            let simplex = mesh.simplex(cell);
            rule.map_to(&simplex, points);
            let values = load.evaluate(points, eps, registers);
            ensure_finite("the load", values, points, mesh.dim())?;
            moments.clear();
            moments.resize(count, 0.0);
            dense::add_product(projection.as_slice(), values, moments);
            moments.iter_mut().for_each(|moment| *moment *= simplex.volume);
            distribute(cell, moments, local);
            Ok(())
        })?;
    Ok(spaces.u.sum(mesh, &locals, width))
}
