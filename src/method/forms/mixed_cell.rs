//! The mixed method's three forms on one cell, for any element.

use super::stresses::Stresses;
use crate::element::matrix::{Matrix, Qr, for_each_row, gram, product};
use crate::method::space::{Restriction, Spaces};

pub struct LocalForm {
    /// (σ, τ) = FᵀF, on the face functions of one row group.
    pub mass_factor: Matrix,
    /// (div τ, G u).
    pub coupling: Matrix,
    /// (G u, G v).
    pub stiffness: Matrix,
}

pub fn local_form(spaces: &Spaces, cell: usize) -> LocalForm {
    let local = spaces.local(cell);
    let (g, stresses) = (&local.weak_gradient, Stresses::new(spaces, cell, &local));
    LocalForm {
        mass_factor: stresses.mass_factor(),
        // G comes last: its large entries would multiply the rounding in the basis.
        coupling: product(&stresses.divergences(), g),
        stiffness: gram(g) * (local.simplex.volume * spaces.tension()),
    }
}

impl LocalForm {
    /// With all rows of the tensor in one group, and without the moments of σn that the boundary fixes.
    pub fn restricted(self, spaces: &Spaces, cell: usize) -> Self {
        let restriction = Restriction::of_stresses(spaces, cell);
        let whole = for_each_row(&self.mass_factor, spaces.reference.row_groups);
        Self {
            mass_factor: if restriction.is_identity() {
                whole
            } else {
                Qr::new(restriction.of_energy(whole)).r()
            },
            coupling: restriction.of_rows(self.coupling),
            ..self
        }
    }
}
