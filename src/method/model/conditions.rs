//! The boundary condition on each face of a mesh.
//!
//! | condition | u_b   | u_g is free in       | σn is free in        |
//! | --------- | ----- | -------------------- | -------------------- |
//! | free      | free  | every direction      | the face's plane     |
//! | sliding    | free  | the face's plane     | the normal direction |
//! | supported | fixed | the normal direction | the face's plane     |
//! | clamped   | fixed | no direction         | every direction      |
//!
//! On a free face, only the normal part of u_g is an unknown. The rest is tied to u_b and the face's ridges.
//!
//! The faces are numbered in that order, after the interior ones. Each space then has unknowns on the first so many.

use std::ops::Range;

use super::boundary::{Assignment, Boundary, BoundaryPart, Condition};
use crate::element::matrix::{Matrix, column};
use crate::error::Result;
use crate::mesh::Mesh;

pub struct Conditions {
    pub free: Range<usize>,
    pub sliding: Range<usize>,
    pub supported: Range<usize>,
    /// Whether some face is not clamped. For a share, whether one of the whole mesh may not be.
    pub is_loose: bool,
    /// Whether some face is free. For a share, whether one of the whole mesh may be.
    pub has_free: bool,
    pub parts: Vec<BoundaryPart>,
}

impl Conditions {
    /// Renumbers the mesh's boundary faces. Fails if a part is not there.
    pub fn impose(mesh: &mut Mesh, boundary: &Boundary) -> Result<Self> {
        let (Assignment { on_faces, parts }, first) = (boundary.assign(mesh)?, mesh.interior_face_count());
        mesh.sort_boundary(|face| on_faces[face - first]);
        let end_of =
            |last: Condition| first + on_faces.iter().filter(|&&condition| condition <= last).count();
        let [free, sliding, supported] =
            [Condition::Free, Condition::Sliding, Condition::Supported].map(end_of);
        let is_loose = if mesh.share().is_some() { !boundary.is_all_clamped() } else { supported > first };
        let has_free = if mesh.share().is_some() { boundary.names_free() } else { free > first };
        Ok(Self {
            free: first..free,
            sliding: free..sliding,
            supported: sliding..supported,
            is_loose,
            has_free,
            parts,
        })
    }

    /// None inside the domain.
    pub fn of(&self, face: usize) -> Option<Condition> {
        match face {
            _ if face < self.free.start => None,
            _ if face < self.free.end => Some(Condition::Free),
            _ if face < self.sliding.end => Some(Condition::Sliding),
            _ if face < self.supported.end => Some(Condition::Supported),
            _ => Some(Condition::Clamped),
        }
    }

    /// The boundary faces that are not clamped.
    pub fn loose_faces(&self) -> Range<usize> {
        self.free.start..self.supported.end
    }

    /// The faces on which the value of u is fixed.
    pub fn fixed_faces(&self, mesh: &Mesh) -> Range<usize> {
        self.sliding.end..mesh.boundary_faces().end
    }

    /// The orthogonal projection onto the directions in which u_g is free on a face.
    pub fn free_directions(&self, mesh: &Mesh, face: usize) -> Matrix {
        let (dim, normal) = (mesh.dim(), column(&mesh.face_normal(face)[..mesh.dim()]));
        let (all, across) = (Matrix::identity(dim, dim), &normal * normal.transpose());
        match self.of(face) {
            None | Some(Condition::Free) => all,
            Some(Condition::Sliding) => all - across,
            Some(Condition::Supported) => across,
            Some(Condition::Clamped) => Matrix::zeros(dim, dim),
        }
    }

    /// The projection onto the directions in which u_g is an unknown. In the other directions, σn is an unknown.
    pub fn unknown_directions(&self, mesh: &Mesh, face: usize) -> Matrix {
        let normal = column(&mesh.face_normal(face)[..mesh.dim()]);
        if self.free.contains(&face) {
            &normal * normal.transpose()
        } else {
            self.free_directions(mesh, face)
        }
    }
}
