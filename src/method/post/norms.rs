//! The sizes of a solution.

use serde::{Deserialize, Serialize};

use super::fields::Fields;
use crate::linalg::vector::serial_dot;
use crate::method::space::Spaces;

/// On a mesh's own cells, with h = ε⁻²σ_h.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Norms {
    /// ‖p_h‖₀.
    pub gradient: f64,
    /// ‖h‖₀.
    pub hessian: f64,
    /// ‖A h‖₀, which stands for ‖∇²u‖₀.
    pub curvature: f64,
    /// The roots of the three energies: ε (A h, h)^½, ‖√T p_h‖₀ and ‖√κ R u_h‖₀.
    pub bending: f64,
    pub stretching: f64,
    pub resting: f64,
    /// In the [norm](Spaces::energy_norm) that errors are estimated in.
    pub estimated: f64,
}

impl Norms {
    pub fn of(spaces: &Spaces, fields: &Fields, eps: f64) -> Self {
        let squares = spaces.map_cells(7, |cell, squares| {
            let volume = if spaces.mesh.owns_cell(cell) { spaces.quality.shapes[cell].volume } else { 0.0 };
            let (substance, hessian, curvature) =
                (spaces.material.at(cell), fields.hessian(cell), fields.curvature(spaces, cell));
            let value =
                if substance.foundation > 0.0 { fields.weighed(spaces, cell).norm_squared() } else { 0.0 };
            let [of_gradient, of_hessian, of_curvature] =
                [fields.gradient(cell), hessian, &curvature].map(|it| serial_dot(it, it));
            let means = [
                of_gradient,
                of_hessian,
                of_curvature,
                eps * eps * serial_dot(hessian, &curvature),
                substance.tension * of_gradient,
                substance.foundation * value,
                spaces.energy_norm(cell, eps).square([value, of_gradient, of_curvature]),
            ];
            squares.copy_from_slice(&means.map(|mean| volume * mean));
        });
        Self::from(std::array::from_fn(|first| squares[first..].iter().step_by(7).sum::<f64>().sqrt()))
    }

    fn from([gradient, hessian, curvature, bending, stretching, resting, estimated]: [f64; 7]) -> Self {
        Self { gradient, hessian, curvature, bending, stretching, resting, estimated }
    }

    pub fn all(self) -> [f64; 7] {
        let Self { gradient, hessian, curvature, bending, stretching, resting, estimated } = self;
        [gradient, hessian, curvature, bending, stretching, resting, estimated]
    }

    /// The norms on the union of two sets of cells.
    pub fn with(self, other: Self) -> Self {
        Self::from(std::array::from_fn(|index| self.all()[index].hypot(other.all()[index])))
    }

    /// The equation's own energy norm.
    pub fn energy(self) -> f64 {
        self.stretching.hypot(self.resting).hypot(self.bending)
    }
}
