//! The geometry of one cell.

use nalgebra::{Matrix2, Matrix4};

pub const MAX_DIM: usize = 4;

/// A point or a vector, padded with zeros beyond the mesh's dimension.
pub type Point = [f64; MAX_DIM];

pub fn padded(coordinates: &[f64]) -> Point {
    std::array::from_fn(|axis| coordinates.get(axis).copied().unwrap_or(0.0))
}

pub fn difference(a: Point, b: Point) -> Point {
    std::array::from_fn(|axis| a[axis] - b[axis])
}

pub fn dot(a: Point, b: Point) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn norm(a: Point) -> f64 {
    dot(a, a).sqrt()
}

/// The coordinates to eight digits, in brackets.
pub fn describe_point(point: &Point, dim: usize) -> String {
    let rounded = |x: &f64| format!("{x:.7e}").parse().unwrap_or(*x).to_string();
    format!("({})", point[..dim].iter().map(rounded).collect::<Vec<_>>().join(", "))
}

pub fn factorial(n: usize) -> f64 {
    (1..=n).product::<usize>() as f64
}

#[derive(Clone, Debug)]
pub struct Simplex {
    pub dim: usize,
    pub vertices: [Point; MAX_DIM + 1],
    /// The gradients of the barycentric coordinates.
    pub gradients: [Point; MAX_DIM + 1],
    pub volume: f64,
    pub is_right_handed: bool,
}

/// The inverse and the determinant of a Jacobian that is padded with the identity. The inverse's padding is not used.
fn invert(dim: usize, jacobian: &Matrix4<f64>) -> (Matrix4<f64>, f64) {
    const THIN_SHARE: f64 = 1e-3;
    let mut inverse = Matrix4::zeros();
    if dim == 2 {
        let [a, b, c, d] = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|entry| jacobian[entry]);
        let determinant = a * d - b * c;
        inverse.fixed_view_mut::<2, 2>(0, 0).copy_from(&(Matrix2::new(d, -b, -c, a) / determinant));
        return (if determinant == 0.0 { Matrix4::zeros() } else { inverse }, determinant);
    }
    let determinant = match dim {
        3 => jacobian.fixed_view::<3, 3>(0, 0).determinant(),
        _ => jacobian.determinant(),
    };
    if determinant.abs() > THIN_SHARE * jacobian.columns(0, dim).amax().powi(dim as i32) {
        return (jacobian.try_inverse().unwrap_or_default(), determinant);
    }
    // On a tilted needle, cofactors would lose the square of the aspect ratio. Elimination loses the ratio.
    let factors = jacobian.transpose().lu();
    (factors.try_inverse().unwrap_or_default().transpose(), factors.determinant())
}

impl Simplex {
    pub fn new(dim: usize, corners: impl Iterator<Item = Point>) -> Self {
        let mut vertices = [Point::default(); MAX_DIM + 1];
        vertices.iter_mut().zip(corners).for_each(|(vertex, corner)| *vertex = corner);
        let jacobian = Matrix4::from_fn(|axis, edge| {
            if edge < dim { vertices[edge + 1][axis] - vertices[0][axis] } else { f64::from(axis == edge) }
        });
        let (inverse, determinant) = invert(dim, &jacobian);
        let mut gradients = [Point::default(); MAX_DIM + 1];
        for edge in 0..dim {
            gradients[edge + 1] = std::array::from_fn(|axis| inverse[(edge, axis)]);
            gradients[0] = difference(gradients[0], gradients[edge + 1]);
        }
        let volume = determinant.abs() / factorial(dim);
        Self { dim, vertices, gradients, volume, is_right_handed: determinant > 0.0 }
    }

    /// The vector from vertex `from` to vertex `to`.
    pub fn edge(&self, from: usize, to: usize) -> Point {
        difference(self.vertices[to], self.vertices[from])
    }

    /// The point with the given barycentric coordinates.
    pub fn point(&self, weights: &[f64]) -> Point {
        let mut offset = Point::default();
        for (vertex, weight) in weights.iter().enumerate().take(self.dim + 1).skip(1) {
            offset.iter_mut().zip(self.edge(0, vertex)).for_each(|(offset, edge)| *offset += weight * edge);
        }
        std::array::from_fn(|axis| self.vertices[0][axis] + offset[axis])
    }

    pub fn barycentric(&self, point: Point) -> [f64; MAX_DIM + 1] {
        let offset = difference(point, self.vertices[0]);
        std::array::from_fn(|vertex| f64::from(vertex == 0) + dot(self.gradients[vertex], offset))
    }

    /// The most that rounding a point's coordinates changes its barycentric ones.
    pub fn resolution(&self) -> f64 {
        self.gradients.iter().map(|&gradient| self.rounding_along(gradient)).fold(0.0, f64::max)
    }

    /// The most that rounding a point's coordinates changes the sum of the chosen barycentric ones.
    pub fn resolution_of(&self, is_chosen: impl Fn(usize) -> bool) -> f64 {
        let chosen = || (0..=self.dim).filter(|&corner| is_chosen(corner));
        self.rounding_along(std::array::from_fn(|axis| {
            chosen().map(|corner| self.gradients[corner][axis]).sum()
        }))
    }

    fn rounding_along(&self, gradient: Point) -> f64 {
        let reach: Point = std::array::from_fn(|axis| {
            self.vertices.iter().map(|vertex| vertex[axis].abs()).fold(0.0, f64::max)
        });
        f64::EPSILON * dot(gradient.map(f64::abs), reach)
    }

    /// The outward normal of a face, of length |F| / |T|.
    pub fn scaled_normal(&self, face: usize) -> Point {
        self.gradients[face].map(|component| -(self.dim as f64) * component)
    }

    pub fn unit_normal(&self, face: usize) -> Point {
        let height = self.height(face);
        self.gradients[face].map(|component| -height * component)
    }

    /// The distance from a face to the opposite vertex.
    pub fn height(&self, face: usize) -> f64 {
        1.0 / norm(self.gradients[face])
    }

    pub fn smallest_height(&self) -> f64 {
        (0..=self.dim).map(|face| self.height(face)).fold(f64::INFINITY, f64::min)
    }

    pub fn face_area(&self, face: usize) -> f64 {
        self.volume * norm(self.scaled_normal(face))
    }

    /// The smallest height of a face, within its own plane.
    pub fn face_width(&self, face: usize) -> f64 {
        let normal = self.unit_normal(face);
        let slope = |corner: usize| {
            let across = dot(self.gradients[corner], normal);
            norm(difference(self.gradients[corner], normal.map(|component| across * component)))
        };
        let steepest = (0..=self.dim).filter(|&corner| corner != face).map(slope).fold(0.0, f64::max);
        self.diameter(Some(face)).min(1.0 / steepest)
    }

    /// The longest edge of a face, or of the whole cell.
    pub fn diameter(&self, face: Option<usize>) -> f64 {
        let vertices = || (0..=self.dim).filter(|&vertex| Some(vertex) != face);
        let edges = vertices()
            .flat_map(|to| vertices().take_while(move |&from| from < to).map(move |from| (from, to)));
        edges.map(|(from, to)| norm(self.edge(from, to))).fold(0.0, f64::max)
    }
}
