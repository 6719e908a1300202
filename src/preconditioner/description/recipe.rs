//! What shapes a multigrid on a mesh, and the presets.

use std::fmt;
use std::str::FromStr;

use clap::ValueEnum;
use serde::{Deserialize, Deserializer, Serialize};

use crate::amg::{Coarsening, Parameters};
use crate::element::Element;
use crate::error::{Error, Result, ensure};
use crate::method::Spaces;
use crate::options::{choice, stored_as_text};

/// Under this alias, serde does not try to borrow it from its input.
type Name = &'static str;

/// A multigrid for the hybrid matrix or a stored ε-norm. Start from a preset or from
/// [`System::recipe`](crate::System::recipe), and change its fields.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Recipe {
    /// What the report's `choices` call it. In a [`Preconditioner`](crate::Preconditioner), it is the nearest preset.
    #[serde(deserialize_with = "known_name")]
    pub name: Name,
    /// What the finest level relaxes together.
    pub relaxation: Relaxation,
    /// The first coarse space.
    pub coarse_space: CoarseSpace,
    /// The damped Jacobi steps on its basis functions: 0 to 4.
    pub jacobi_steps: usize,
    /// The near-null vectors are the polynomials up to this degree: 0 to 2.
    pub near_null_degree: usize,
    /// The sweeps and the aggregation levels.
    #[serde(flatten)]
    pub cycle: Parameters,
}

fn known_name<'de, D: Deserializer<'de>>(stored: D) -> Result<Name, D::Error> {
    let name = String::deserialize(stored)?;
    Ok(Recipe::presets().map(|preset| preset.name).find(|known| *known == name).unwrap_or("unknown"))
}

/// How the levels are smoothed. All kinds but the last are Gauss–Seidel, and name its blocks on the finest level.
///
/// Where thin cells tie vertices into a group, all that touches it is a patch. Patches that cover only a part of the mesh get one pass.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Relaxation {
    /// Each face, and then all around each ridge of a cell whose aspect ratio is above 3: `faces`.
    Faces,
    /// All around each ridge, which is a vertex in 2D and an edge in 3D: `ridges`.
    Ridges,
    /// All that touches each vertex of some cells, after each face that touches none: `stars`, or `stars:RATIO`.
    Stars {
        /// The aspect ratio above which a cell is among them; 0 for all.
        above_ratio: f64,
    },
    /// A Chebyshev polynomial in the rounded matrix, on every level, with a step for each pass. All faces of each of some cells are a
    /// patch: `chebyshev:RATIO`.
    Chebyshev {
        /// The aspect ratio above which a cell is among them.
        above_ratio: f64,
    },
}

choice! {
    /// A multigrid's first coarse space: continuous functions that vanish at the vertices where u is fixed. There is a
    /// node for every vertex, so the value at such a vertex is a zero column.
    CoarseSpace {
        /// Piecewise linear: a value a vertex.
        Linear,
        /// Zienkiewicz's cubic: a value and a gradient a vertex. It holds the quadratics, so smooth functions
        /// cost no energy in kinks.
        Hermite,
    }
}

choice! {
    /// A [`Recipe`] by its name.
    Preset {
        /// The default, for every ε and every mesh.
        Standard,
        /// Fewer iterations than standard on hard meshes, and several times its time.
        Robust,
        /// For well-shaped triangles, where ε is not far below their size.
        Plate,
        /// As plate, with a cheaper setup for ε near the cells' size.
        Transition,
        /// For well-shaped cells beyond 2D, where ε is not far below their size.
        Solid,
        /// For ε far below every cell's thickness.
        Membrane,
        /// A strong cycle for well-shaped cells.
        Stars,
        /// For thin cells, where ε is not far below their length.
        Lines,
        /// For thin cells, where ε is far below their length.
        Layers,
        /// For the lifted norm on Crouzeix–Raviart triangles.
        Linear,
        /// For the lifted norm on triangles of a higher degree.
        Ridges,
        /// As plate, with polynomials for smoothers.
        ChebyshevPlate,
        /// As solid, with polynomials for smoothers.
        ChebyshevSolid,
        /// As membrane, with polynomials for smoothers.
        ChebyshevMembrane,
        /// As lines, with polynomials for smoothers.
        ChebyshevLines,
        /// As layers, with polynomials for smoothers.
        ChebyshevLayers,
    }
}

impl From<Preset> for Recipe {
    fn from(preset: Preset) -> Self {
        match preset {
            Preset::Standard => Self::STANDARD,
            Preset::Robust => Self::ROBUST,
            Preset::Plate => Self::PLATE,
            Preset::Transition => Self::TRANSITION,
            Preset::Solid => Self::SOLID,
            Preset::Membrane => Self::MEMBRANE,
            Preset::Stars => Self::STARS,
            Preset::Lines => Self::LINES,
            Preset::Layers => Self::LAYERS,
            Preset::Linear => Self::LINEAR,
            Preset::Ridges => Self::RIDGES,
            Preset::ChebyshevPlate => Self::CHEBYSHEV_PLATE,
            Preset::ChebyshevSolid => Self::CHEBYSHEV_SOLID,
            Preset::ChebyshevMembrane => Self::CHEBYSHEV_MEMBRANE,
            Preset::ChebyshevLines => Self::CHEBYSHEV_LINES,
            Preset::ChebyshevLayers => Self::CHEBYSHEV_LAYERS,
        }
    }
}

impl Recipe {
    /// The default for triangles of degree 1, for every ε and every mesh. Every level is smoothed by a polynomial in its rounded matrix.
    pub const STANDARD: Self = Self {
        name: "standard",
        relaxation: Relaxation::Chebyshev { above_ratio: 3.5 },
        cycle: Parameters {
            fine_passes: 5,
            coarse_passes: 7,
            first_visits: 1,
            coarse_visits: 2,
            coarsening: Coarsening::AlongLines,
            rings: 1,
            energy_steps: 4,
        },
        ..Self::STARS
    };

    /// For every ε and every mesh, with a patch around each vertex. The Jacobi step mends the cubic where it is too stiff: on thin cells, and in 3D.
    pub const ROBUST: Self = Self {
        name: "robust",
        jacobi_steps: 1,
        cycle: Parameters { coarsening: Coarsening::AlongLines, ..Self::STARS.cycle },
        ..Self::STARS
    };

    /// A strong cycle for well-shaped cells, with a patch around each vertex.
    pub const STARS: Self = Self {
        name: "stars",
        relaxation: Relaxation::Stars { above_ratio: 0.0 },
        coarse_space: CoarseSpace::Hermite,
        jacobi_steps: 0,
        near_null_degree: 2,
        cycle: Parameters { fine_passes: 1, ..Parameters::FOURTH_ORDER },
    };

    /// For a fourth-order operator on well-shaped triangles.
    pub const PLATE: Self = Self {
        name: "plate",
        relaxation: Relaxation::Faces,
        cycle: Parameters { first_visits: 1, rings: 1, energy_steps: 3, ..Parameters::FOURTH_ORDER },
        ..Self::STARS
    };

    /// For ε near the cells' size, where coarse functions need be less smooth.
    pub const TRANSITION: Self = Self {
        name: "transition",
        cycle: Parameters { energy_steps: 2, ..Self::PLATE.cycle },
        ..Self::PLATE
    };

    /// For a fourth-order operator beyond 2D. An aggregate holds some thirty vertices there, which leaves the
    /// smoother more to do, and its ten quadratics cost more than they save.
    pub const SOLID: Self = Self {
        name: "solid",
        near_null_degree: 1,
        cycle: Parameters { coarse_passes: 4, ..Parameters::FOURTH_ORDER },
        ..Self::PLATE
    };

    /// For a Laplacian in all but name.
    pub const MEMBRANE: Self = Self {
        name: "membrane",
        coarse_space: CoarseSpace::Linear,
        near_null_degree: 0,
        cycle: Parameters { energy_steps: 2, ..Parameters::SECOND_ORDER },
        ..Self::PLATE
    };

    /// For a fourth-order operator on thin cells.
    pub const LINES: Self = Self {
        name: "lines",
        relaxation: Relaxation::Stars { above_ratio: 2.6 },
        cycle: Parameters { fine_passes: 2, ..Self::ROBUST.cycle },
        ..Self::STARS
    };

    /// For thin cells on which the operator is of fourth order along the lines only, as in a resolved layer. The
    /// smoother then leaves the coarse levels a Laplacian.
    pub const LAYERS: Self = Self {
        name: "layers",
        near_null_degree: 1,
        cycle: Parameters {
            coarse_passes: 1,
            first_visits: 1,
            rings: 1,
            energy_steps: 3,
            ..Self::LINES.cycle
        },
        ..Self::LINES
    };

    /// For a stored norm on Crouzeix–Raviart triangles, which have no more unknowns than the cubic. A Jacobi step takes
    /// the worst kinks out of P1, and without the quadratics the coarse functions need a second ring.
    pub const LINEAR: Self = Self {
        name: "linear",
        coarse_space: CoarseSpace::Linear,
        jacobi_steps: 1,
        near_null_degree: 1,
        cycle: Parameters { first_visits: 1, ..Parameters::FOURTH_ORDER },
        ..Self::PLATE
    };

    /// For a stored norm on triangles with m > 1, where smaller blocks make the count grow with the degree.
    pub const RIDGES: Self = Self {
        name: "ridges",
        relaxation: Relaxation::Ridges,
        cycle: Parameters { fine_passes: 1, first_visits: 2, ..Self::PLATE.cycle },
        ..Self::PLATE
    };

    /// As [`PLATE`](Self::PLATE), with polynomials for smoothers.
    pub const CHEBYSHEV_PLATE: Self = Self {
        name: "chebyshev-plate",
        relaxation: Relaxation::Chebyshev { above_ratio: 2.6 },
        cycle: Parameters { fine_passes: 3, coarse_passes: 3, ..Self::PLATE.cycle },
        ..Self::PLATE
    };

    /// As [`SOLID`](Self::SOLID), with polynomials for smoothers. It has the quadratics, on one ring.
    pub const CHEBYSHEV_SOLID: Self = Self {
        name: "chebyshev-solid",
        relaxation: Relaxation::Chebyshev { above_ratio: 4.0 },
        cycle: Parameters {
            fine_passes: 6,
            coarse_passes: 10,
            first_visits: 1,
            rings: 1,
            ..Self::SOLID.cycle
        },
        ..Self::PLATE
    };

    /// As [`MEMBRANE`](Self::MEMBRANE), with polynomials for smoothers.
    pub const CHEBYSHEV_MEMBRANE: Self = Self {
        name: "chebyshev-membrane",
        relaxation: Relaxation::Chebyshev { above_ratio: 3.5 },
        cycle: Parameters { fine_passes: 5, coarse_passes: 3, ..Self::MEMBRANE.cycle },
        ..Self::MEMBRANE
    };

    /// As [`LINES`](Self::LINES), with polynomials for smoothers.
    pub const CHEBYSHEV_LINES: Self = Self {
        name: "chebyshev-lines",
        cycle: Parameters { fine_passes: 4, coarse_passes: 5, ..Self::LINES.cycle },
        ..Self::CHEBYSHEV_PLATE
    };

    /// As [`LAYERS`](Self::LAYERS), with polynomials for smoothers.
    pub const CHEBYSHEV_LAYERS: Self = Self {
        name: "chebyshev-layers",
        relaxation: Self::CHEBYSHEV_PLATE.relaxation,
        cycle: Parameters { fine_passes: 3, coarse_passes: 3, ..Self::LAYERS.cycle },
        ..Self::LAYERS
    };

    /// The default for a dimension and an element. A higher degree leaves the coarse levels more to do, and a higher dimension the
    /// smoothers too.
    pub fn standard(dim: usize, element: Element) -> Self {
        let (above_ratio, fine_passes, coarse_passes, first_visits) = match (dim, element.k) {
            (..=2, 1) => return Self::STANDARD,
            (..=2, 2) => (3.5, 8, 6, 2),
            (..=2, _) => (3.5, 12, 6, 2),
            (_, 1) => (4.0, 12, 6, 2),
            (_, _) => (4.0, 18, 8, 2),
        };
        let cycle = Parameters { fine_passes, coarse_passes, first_visits, ..Self::STANDARD.cycle };
        Self { relaxation: Relaxation::Chebyshev { above_ratio }, cycle, ..Self::STANDARD }
    }

    /// A preset as it runs in some spaces.
    pub(crate) fn in_spaces(self, spaces: &Spaces) -> Self {
        if self == Self::STANDARD {
            Self::standard(spaces.mesh.dim(), spaces.reference.element)
        } else {
            self
        }
    }

    /// Every preset.
    pub fn presets() -> impl Iterator<Item = Self> {
        Preset::value_variants().iter().map(|&preset| preset.into())
    }

    pub(crate) fn check(&self) -> Result<()> {
        let Self { jacobi_steps, near_null_degree, .. } = *self;
        ensure!(jacobi_steps <= 4, Invalid, "jacobi_steps must be from 0 to 4, but is {jacobi_steps}");
        ensure!(
            near_null_degree <= 2,
            Invalid,
            "near_null_degree must be from 0 to 2, but is {near_null_degree}"
        );
        if let Relaxation::Stars { above_ratio } | Relaxation::Chebyshev { above_ratio } = self.relaxation {
            ensure!(
                above_ratio >= 0.0,
                Invalid,
                "above_ratio must be a number from 0 up, but is {above_ratio}"
            );
        }
        self.cycle.check()
    }
}

impl Relaxation {
    pub(crate) fn is_polynomial(self) -> bool {
        matches!(self, Self::Chebyshev { .. })
    }
}

impl FromStr for Relaxation {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.to_lowercase().split(':').map(str::trim).collect::<Vec<_>>()[..] {
            ["faces"] => Ok(Self::Faces),
            ["ridges"] => Ok(Self::Ridges),
            ["stars"] => Ok(Self::Stars { above_ratio: 0.0 }),
            ["stars", ratio] if let Ok(above_ratio) = ratio.parse() => Ok(Self::Stars { above_ratio }),
            ["chebyshev", ratio] if let Ok(above_ratio) = ratio.parse() => {
                Ok(Self::Chebyshev { above_ratio })
            }
            _ => Err(Error::Invalid(format!(
                "`{text}` is not one of faces, ridges, stars, stars:RATIO, chebyshev:RATIO"
            ))),
        }
    }
}

impl fmt::Display for Relaxation {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Faces => write!(out, "faces"),
            Self::Ridges => write!(out, "ridges"),
            Self::Stars { above_ratio: 0.0 } => write!(out, "stars"),
            Self::Stars { above_ratio } => write!(out, "stars:{above_ratio}"),
            Self::Chebyshev { above_ratio } => write!(out, "chebyshev:{above_ratio}"),
        }
    }
}

stored_as_text!(Relaxation);
