//! How far the lifted solution is from being smooth, and from meeting the boundary conditions.

use super::lifted::Lifted;
use crate::element::matrix::{Matrix, product};
use crate::element::{Lifting, Quadrature};
use crate::linalg::dense;
use crate::linalg::vector::{add_scaled, serial_dot};
use crate::mesh::{Point, Side};
use crate::method::space::Spaces;
use crate::parallel;
use crate::problem::{Derivatives, Jet};

/// For each face, those of u* and of its gradient. On the boundary the jumps are against the data, in what the
/// condition fixes.
pub fn mean_square_jumps(spaces: &Spaces, lifted: &Lifted, data: Option<&Jet>, eps: f64) -> Vec<[f64; 2]> {
    let (Spaces { mesh, conditions, .. }, dim) = (spaces, spaces.mesh.dim());
    let &Lifting { on_face: [per_value, per_axis], ref traces, ref face_basis, .. } = spaces.lifting();
    let (rule, slopes) = (Quadrature::new(dim - 1, spaces.data_degree()), spaces.barycentric_gradients());
    let (projection, data) = (rule.projection(face_basis, per_value), data.map(|g| g.on_boundary(mesh, eps)));

    let of_face = |[jump, trace]: &mut [Vec<f64>; 2], face: usize| {
        jump.fill(0.0);
        let (value, gradient) = jump.split_at_mut(per_value);
        for (Side { cell, local }, sign) in mesh.sides(face).zip([1.0, -1.0]) {
            trace.fill(0.0);
            dense::add_product(traces[local].as_slice(), lifted.coefficients(cell), trace);
            add_scaled(sign, trace, value);
            for (corner, slope) in slopes(cell)[1..=dim].iter().enumerate() {
                let by_lambda = &trace[per_value + corner * per_axis..][..per_axis];
                (0..dim).for_each(|axis| {
                    add_scaled(sign * slope[axis], by_lambda, &mut gradient[axis * per_axis..])
                });
            }
        }
        if let Some(g) = data.as_ref().filter(|_| mesh.boundary_faces().contains(&face)) {
            let points: Vec<Point> =
                rule.points.iter().map(|weights| mesh.face_point(face, weights)).collect();
            let parts = product(&projection, &values_and_gradients(&g(face, &points), dim));
            let own = [&mut *value].into_iter().chain(gradient.chunks_mut(per_axis));
            own.zip(parts.column_iter()).for_each(|(own, part)| add_scaled(-1.0, part.as_slice(), own));
        }
        if conditions.loose_faces().contains(&face) {
            let free = product(
                &Matrix::from_column_slice(per_axis, dim, gradient),
                &conditions.free_directions(mesh, face),
            );
            add_scaled(-1.0, free.as_slice(), gradient);
        }
        let is_value_free = mesh.boundary_faces().contains(&face) && face < spaces.u.faces;
        [if is_value_free { 0.0 } else { serial_dot(value, value) }, serial_dot(gradient, gradient)]
    };
    parallel::concat(mesh.face_count(), &|faces| {
        let mut buffers = [(); 2].map(|()| vec![0.0; per_value + dim * per_axis]);
        faces.map(|face| of_face(&mut buffers, face)).collect()
    })
}

/// A row for each point.
fn values_and_gradients(g: &[Derivatives], dim: usize) -> Matrix {
    Matrix::from_fn(
        g.len(),
        1 + dim,
        |point, part| if part == 0 { g[point].value } else { g[point].gradient[part - 1] },
    )
}
