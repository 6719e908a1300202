//! What shapes a multigrid cycle.

/// How a hierarchy is built and cycled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Parameters {
    /// Smoothing passes on the finest level, before the coarse correction and again after it.
    pub fine_passes: usize,
    /// The same on every other level.
    pub coarse_passes: usize,
    /// How often a given first coarse space is visited. Aggregation levels are visited twice.
    pub first_visits: usize,
    /// How aggregates and their basis functions grow, where there is a mesh.
    pub coarsening: Coarsening,
    /// How many rings of neighbours a coarse basis function may spread beyond its aggregate.
    pub rings: usize,
    /// CG steps on the energy of each aggregation prolongator.
    pub energy_steps: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Coarsening {
    /// An aggregate is a node with its near neighbours, and its functions spread to all that touch it.
    Isotropic,
    /// For a smoother that solves along lines. Aggregates are longer there, and functions spread to near
    /// neighbours only, which keeps the coarse matrices sparse.
    AlongLines,
}

impl Parameters {
    /// For an operator of fourth order, whose coarse functions must be smooth.
    pub const FOURTH_ORDER: Self = Self {
        fine_passes: 2,
        coarse_passes: 2,
        first_visits: 2,
        coarsening: Coarsening::Isotropic,
        rings: 2,
        energy_steps: 6,
    };

    /// For a Laplacian.
    pub const SECOND_ORDER: Self = Self { rings: 1, energy_steps: 4, ..Self::FOURTH_ORDER };
}
