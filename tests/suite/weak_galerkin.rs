//! The weak Galerkin solution (u₀, u_b) against the definition of ∇_w, with a quadrature of this file's own.

use bilap::{Discretization, Formulation, Mesh, Solution};
use nalgebra::{DMatrix, DVector};

use crate::common::*;

/// The five-point Gauss rule on (−1, 1).
const GAUSS: [(f64, f64); 5] = [
    (-0.906_179_845_938_664, 0.236_926_885_056_189_1),
    (-0.538_469_310_105_683_1, 0.478_628_670_499_366_5),
    (0.0, 128.0 / 225.0),
    (0.538_469_310_105_683_1, 0.478_628_670_499_366_5),
    (0.906_179_845_938_664, 0.236_926_885_056_189_1),
];

/// Points and weights for the mean over a simplex, as a cone over its first face.
fn mean_rule(corners: &[DVector<f64>]) -> Vec<(DVector<f64>, f64)> {
    let (apex, base) = corners.split_last().unwrap();
    if base.is_empty() {
        return vec![(apex.clone(), 1.0)];
    }
    let mut rule = Vec::new();
    for (point, weight) in mean_rule(base) {
        for (node, own) in GAUSS {
            let t = (1.0 + node) / 2.0;
            rule.push((
                apex + (&point - apex) * t,
                weight * own / 2.0 * base.len() as f64 * t.powi(base.len() as i32 - 1),
            ));
        }
    }
    rule
}

/// The field q = c · (a·x + shift)ⁿ, where c is a unit vector or x itself.
#[derive(Clone, Copy, Debug)]
struct TestField {
    direction: Option<usize>,
    power: i32,
    slope: [f64; 3],
    shift: f64,
}

impl TestField {
    fn factor(&self, x: &[f64], less: i32) -> f64 {
        (self.shift + x.iter().zip(self.slope).map(|(x, a)| a * x).sum::<f64>())
            .powi((self.power - less).max(0))
    }

    fn component(&self, x: &[f64], axis: usize) -> f64 {
        self.direction.map_or(x[axis], |direction| f64::from(direction == axis)) * self.factor(x, 0)
    }

    fn divergence(&self, x: &[f64]) -> f64 {
        let along = |axis: usize| self.slope[axis] * f64::from(self.power) * self.factor(x, 1);
        match self.direction {
            Some(axis) => along(axis),
            None => (0..x.len()).map(|axis| self.factor(x, 0) + x[axis] * along(axis)).sum(),
        }
    }
}

/// On each cell, (∇_w u, q) and −(u₀, div q) + ⟨u_b, q·n⟩, both over |T|.
///
/// The parts' bases are orthonormal in the mean, so a part's product with a function is a dot product with the
/// function's interpolant.
fn both_sides(discretization: &Discretization, solution: &Solution, q: TestField) -> Vec<[f64; 2]> {
    let (mesh, u, dim) = (solution.mesh(), solution.weak_function().unwrap(), solution.mesh().dim());
    let divergence = discretization.interpolate(|x| q.divergence(x));
    let components: Vec<_> =
        (0..dim).map(|axis| discretization.interpolate(|x| q.component(x, axis))).collect();
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let of_cell = |cell: usize| {
        let corners: Vec<_> =
            mesh.cell_vertices(cell).map(|vertex| DVector::from_column_slice(mesh.vertex(vertex))).collect();
        let integrand = |x: &[f64]| -> f64 {
            let gradient = solution.at(x).unwrap().gradient;
            (0..dim).map(|axis| gradient[axis] * q.component(x, axis)).sum()
        };
        let left = mean_rule(&corners).iter().map(|(x, weight)| weight * integrand(x.as_slice())).sum();

        // Row i of the inverse holds ∇λᵢ, and the outward normal times |F|/|T| is −d ∇λᵢ.
        let homogeneous =
            DMatrix::from_fn(dim + 1, dim + 1, |axis, i| if axis < dim { corners[i][axis] } else { 1.0 });
        let slopes = homogeneous.try_inverse().unwrap();
        let mut right = -dot(u.cell_part(cell), divergence.cell_part(cell));
        for (i, face) in mesh.cell_faces(cell).enumerate() {
            for (axis, component) in components.iter().enumerate() {
                right -= dim as f64 * slopes[(i, axis)] * dot(u.face_part(face), component.face_part(face));
            }
        }
        [left, right]
    };
    (0..mesh.cell_count()).map(of_cell).collect()
}

#[test]
fn the_two_parts_give_the_weak_gradient_by_its_definition() {
    for (mesh, highest) in [(Mesh::lshape(2), 3), (Mesh::cube(2), 2)] {
        let mesh = mesh.unwrap().perturbed(0.3, 1).unwrap();
        for (k, element) in (1..=highest).flat_map(|k| families(k).map(|element| (k, element))) {
            let discretization = discretize(mesh.clone(), &element);
            let solution = solve(&discretization, LOAD, 0.2, tight(Formulation::WeakGalerkin));
            // The third family's space also holds x times the polynomials of the top degree.
            let has_x = solution.report().element[2] > k;
            for direction in (0..mesh.dim()).map(Some).chain(has_x.then_some(None)) {
                for (slope, shift) in [([0.7, -0.4, 0.5], 0.3), ([-0.2, 0.9, 0.6], -1.1)] {
                    let q = TestField { direction, power: k as i32 - 1, slope, shift };
                    let sides = both_sides(&discretization, &solution, q);
                    let size = sides.iter().map(|[left, _]| left.abs()).fold(0.0, f64::max);
                    let agree = sides.iter().all(|[left, right]| (left - right).abs() < 1e-10 * size);
                    assert!(agree && size > 1e-4, "{element}, {q:?}: {sides:?}");
                }
            }
        }
    }
}
