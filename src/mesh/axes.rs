//! The names of a mesh's coordinates, which are those of its file.

use serde::{Deserialize, Serialize};

use super::Mesh;
use super::simplex::MAX_DIM;

/// The axes of space.
pub const AXES: [&str; MAX_DIM] = ["x", "y", "z", "w"];

/// The name of each coordinate of a mesh, such as `["y", "z"]`.
pub type Axes = &'static [&'static str];

/// The coordinate plane that a file's triangles lie in. Every other mesh has `Xy`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Plane {
    #[default]
    Xy,
    Xz,
    Yz,
}

impl Plane {
    pub fn normal_to(axis: usize) -> Self {
        [Self::Yz, Self::Xz, Self::Xy][axis]
    }

    /// The axis of space that a mesh's coordinate runs along.
    pub fn axis_of(self, coordinate: usize) -> usize {
        match self {
            Self::Xy => coordinate,
            Self::Xz => 2 * coordinate,
            Self::Yz => coordinate + 1,
        }
    }

    /// The components along x, y and z of a point or a vector of the mesh.
    pub fn in_space(self, components: &[f64]) -> [f64; 3] {
        let mut vector = [0.0; 3];
        components.iter().enumerate().for_each(|(place, &component)| vector[self.axis_of(place)] = component);
        vector
    }
}

impl Mesh {
    pub(crate) fn plane(&self) -> Plane {
        self.provenance.plane
    }

    pub(crate) fn axes(&self) -> Axes {
        match self.plane() {
            Plane::Xy => &AXES[..self.dim],
            Plane::Xz => &["x", "z"],
            Plane::Yz => &["y", "z"],
        }
    }
}
