//! What shapes a multigrid cycle.

use serde::{Deserialize, Serialize};

use crate::error::{Result, ensure};
use crate::options::choice;

/// How a hierarchy is built and cycled. Start from one of the constants, and change its fields.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Parameters {
    /// Smoothing passes on the finest level, before the coarse correction and again after it: 1 to 100. A pass of a polynomial
    /// smoother is one step.
    pub fine_passes: usize,
    /// Smoothing passes on every other level: 1 to 100.
    pub coarse_passes: usize,
    /// How often the first coarse space of a [`Recipe`](crate::Recipe) is visited: 1 to 4.
    pub first_visits: usize,
    /// How often a level made by aggregation is visited: 1 for a V-cycle or 2 for a W-cycle. A level with over
    /// two fifths of the unknowns above it is visited once.
    pub coarse_visits: usize,
    /// How aggregates and their basis functions grow, where there is a mesh.
    pub coarsening: Coarsening,
    /// How many rings of neighbours a coarse basis function may spread beyond its aggregate: 0 to 4.
    pub rings: usize,
    /// CG steps on the energy of each aggregation prolongator: 0 to 100.
    pub energy_steps: usize,
}

choice! {
    /// How aggregates grow on a mesh. Without one, they follow the matrix's strong couplings.
    Coarsening {
        /// An aggregate is a node with its near neighbours, and its functions spread to all that touch it.
        Isotropic,
        /// For a smoother that solves along lines. Aggregates are longer there, and functions spread to near
        /// neighbours only, which keeps the coarse matrices sparse.
        AlongLines,
    }
}

impl Parameters {
    /// For an operator of fourth order, whose coarse functions must be smooth.
    pub const FOURTH_ORDER: Self = Self {
        fine_passes: 2,
        coarse_passes: 2,
        first_visits: 2,
        coarse_visits: 2,
        coarsening: Coarsening::Isotropic,
        rings: 2,
        energy_steps: 6,
    };

    /// For a Laplacian.
    pub const SECOND_ORDER: Self = Self { rings: 1, energy_steps: 4, ..Self::FOURTH_ORDER };

    pub(crate) fn check(&self) -> Result<()> {
        for (name, value, least, most) in [
            ("fine_passes", self.fine_passes, 1, 100),
            ("coarse_passes", self.coarse_passes, 1, 100),
            ("first_visits", self.first_visits, 1, 4),
            ("coarse_visits", self.coarse_visits, 1, 2),
            ("rings", self.rings, 0, 4),
            ("energy_steps", self.energy_steps, 0, 100),
        ] {
            ensure!(
                (least..=most).contains(&value),
                Invalid,
                "{name} must be from {least} to {most}, but is {value}"
            );
        }
        Ok(())
    }
}
