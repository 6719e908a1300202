//! Whether two meshes are of one domain, whose boundary may be curved.

use super::simplex::{difference, norm};
use super::{Mesh, Point};

/// The number of boundary vertices of each mesh that are sought on the other's boundary.
const SAMPLES: usize = 500;
/// A point of a face is within 0.62 of its diameter from a vertex, and the face may cut a curve short.
const REACH: f64 = 0.75;

/// The vertices on a mesh's boundary, each with the largest diameter of its faces there.
pub struct Domain {
    dim: usize,
    boundary: Vec<(Point, f64)>,
}

impl Domain {
    pub fn of(mesh: &Mesh) -> Self {
        let mut diameters = vec![0.0_f64; mesh.vertex_count()];
        for face in mesh.boundary_faces() {
            let side = mesh.first_side(face);
            let diameter = mesh.simplex(side.cell).diameter(Some(side.local));
            mesh.face_vertices(face).for_each(|vertex| diameters[vertex] = diameters[vertex].max(diameter));
        }
        let on_boundary = diameters.into_iter().enumerate().filter(|&(_, diameter)| diameter > 0.0);
        Self {
            dim: mesh.dim(),
            boundary: on_boundary.map(|(vertex, diameter)| (mesh.point(vertex), diameter)).collect(),
        }
    }

    /// Whether each one's boundary vertices lie on the other's boundary, as far as its faces can tell.
    pub fn resembles(&self, other: &Self) -> bool {
        self.dim == other.dim && self.lies_on(other) && other.lies_on(self)
    }

    fn lies_on(&self, other: &Self) -> bool {
        let is_near = |point: Point| {
            other
                .boundary
                .iter()
                .any(|&(vertex, diameter)| norm(difference(point, vertex)) <= REACH * diameter)
        };
        self.boundary.iter().step_by(self.boundary.len().div_ceil(SAMPLES)).all(|&(point, _)| is_near(point))
    }
}
