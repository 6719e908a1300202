//! Composite rules whose pieces shrink towards faces, edges or vertices, where a function has a layer.
//!
//! The simplex is cut into one cube for each vertex, by the centres of its edges and faces. The vertex is the cube's
//! origin, and each axis leads to another vertex. Every face or edge at the vertex is then a coordinate plane or
//! axis, so boxes can follow a layer along it.

use nalgebra::Matrix4;

use super::quadrature::{Quadrature, gauss_jacobi};
use crate::mesh::{Corners, MAX_DIM, Point, factorial};
use crate::sort;

/// Separates what lies within a barycentric `distance` of some corners, in the direction of some others.
#[derive(Clone, Copy, Debug)]
pub struct Cut {
    pub from: Corners,
    pub towards: Corners,
    pub distance: f64,
}

/// A box within a vertex's cube.
#[derive(Clone, Copy)]
struct Piece {
    low: Point,
    high: Point,
}

impl Piece {
    /// Keeps the part below `position`, and returns the part above.
    fn split_off(&mut self, axis: usize, position: f64) -> Self {
        let mut above = *self;
        (self.high[axis], above.low[axis]) = (position, position);
        above
    }
}

impl Quadrature {
    /// A rule of `order` Gauss points along each axis of each piece. It is exact to degree 2·`order` − `dim`.
    pub fn graded(dim: usize, order: usize, cuts: &[Cut]) -> Self {
        Self::on_pieces(dim, &gauss_jacobi(order, 0.0), cuts)
    }

    /// The [graded](Self::graded) rule with every piece halved along every axis.
    pub fn graded_and_halved(dim: usize, order: usize, cuts: &[Cut]) -> Self {
        let halves = |(x, weight): (f64, f64)| [(x / 2.0, weight / 2.0), (x / 2.0 + 0.5, weight / 2.0)];
        Self::on_pieces(dim, &gauss_jacobi(order, 0.0).into_iter().flat_map(halves).collect::<Vec<_>>(), cuts)
    }

    fn on_pieces(dim: usize, line: &[(f64, f64)], cuts: &[Cut]) -> Self {
        let mut cuts = cuts.to_vec();
        cuts.sort_by_cached_key(|cut| sort::falling(cut.distance));
        let mut rule = Self { points: Vec::new(), weights: Vec::new() };
        for vertex in 0..=dim {
            for Piece { low, high } in pieces(dim, vertex, &cuts) {
                for mut index in 0..line.len().pow(dim as u32) {
                    let (mut position, mut weight) = (Point::default(), factorial(dim));
                    for axis in 0..dim {
                        let ((x, share), width) = (line[index % line.len()], high[axis] - low[axis]);
                        position[axis] = low[axis] + x * width;
                        weight *= share * width;
                        index /= line.len();
                    }
                    let (others, determinant) = to_simplex(dim, position);
                    let own = 1.0 - others.iter().sum::<f64>();
                    rule.points.push([&others[..vertex], &[own], &others[vertex..dim]].concat());
                    rule.weights.push(weight * determinant);
                }
            }
        }
        rule
    }
}

/// The boxes that the cuts, the widest first, make of a vertex's cube.
fn pieces(dim: usize, vertex: usize, cuts: &[Cut]) -> Vec<Piece> {
    let mut pieces = vec![Piece { low: [0.0; MAX_DIM], high: [1.0; MAX_DIM] }];
    for cut in cuts.iter().filter(|cut| cut.from.contains(vertex)) {
        // Along an axis, the barycentric coordinate grows at a rate between 1/2 and 1/(dim + 1).
        let position = 3.0 * cut.distance;
        let axes = || (0..dim).filter(|&axis| cut.towards.contains(axis + usize::from(axis >= vertex)));
        for index in 0..pieces.len() {
            if axes().all(|axis| pieces[index].low[axis] < position) {
                for axis in axes() {
                    if position < pieces[index].high[axis] {
                        let above = pieces[index].split_off(axis, position);
                        pieces.push(above);
                    }
                }
            }
        }
    }
    pieces
}

/// The barycentric coordinates of the other vertices at a point of a vertex's cube, and the map's determinant.
///
/// The map is multilinear, and takes each corner of the cube to the centre of the vertices that it leads to.
fn to_simplex(dim: usize, position: Point) -> (Point, f64) {
    let (mut others, mut jacobian) = (Point::default(), Matrix4::identity());
    (0..dim).for_each(|axis| jacobian[(axis, axis)] = 0.0);
    for corner in 1..1_usize << dim {
        let is_far = |axis: usize| corner >> axis & 1 == 1;
        let factor = |axis: usize| if is_far(axis) { position[axis] } else { 1.0 - position[axis] };
        let height = 1.0 / f64::from(corner.count_ones() + 1);
        for axis in 0..dim {
            let rest = height * (0..dim).filter(|&other| other != axis).map(factor).product::<f64>();
            if is_far(axis) {
                others[axis] += rest * position[axis];
            }
            for row in (0..dim).filter(|&row| is_far(row)) {
                jacobian[(row, axis)] += if is_far(axis) { rest } else { -rest };
            }
        }
    }
    let determinant = match dim {
        MAX_DIM => jacobian.determinant(),
        _ => jacobian.fixed_view::<3, 3>(0, 0).determinant(),
    };
    (others, determinant)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::element::matrix::{Matrix, product};
    use crate::element::polynomials::Polynomials;

    #[test]
    fn graded_rules_keep_polynomials_orthonormal() {
        for dim in 2..=MAX_DIM {
            let cut =
                |from: Corners, distance| Cut { from, towards: Corners::all(dim).without(from), distance };
            let cuts: Vec<Cut> =
                Corners::parts_of(dim).zip([0.2, 1e-3, 0.05, 1e-9]).map(|(s, t)| cut(s, t)).collect();
            let basis = Polynomials::new(dim, 2);
            for rule in [Quadrature::graded(dim, 4, &cuts), Quadrature::graded_and_halved(dim, 4, &cuts[..1])]
            {
                let gram = product(&rule.projection(&basis, basis.len()), &rule.values(&basis, basis.len()));
                assert!((gram - Matrix::identity(basis.len(), basis.len())).amax() < 1e-11, "{dim}");
            }
        }
    }
}
