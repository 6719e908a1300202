//! An inverse for a matrix on the faces that block Jacobi makes well conditioned, except on thin cells.

use crate::error::Result;
use crate::linalg::{
    BySlabs, Gram, Iteration, Lists, Operator, Precision, Rounded, Rounding, Scratch, Slab, SparseMatrix,
    Stack, Steps, SweepsAround, spectral_bounds,
};
use crate::method::{FaceMass, Hybrid, Numbering, Spaces};

use super::description::Recipe;
use super::multigrid::{FineSpace, star_patches};

/// The matrix in 16 bits, and its patches on thin cells.
pub struct Patched {
    rounded: Rounded,
    sweeps: Option<SweepsAround>,
    /// The number of interleaved vectors that the matrix acts on.
    components: usize,
    /// An interval that holds the rounded matrix's spectrum.
    pub bounds: [f64; 2],
    work: Scratch<Iteration>,
}

/// A Chebyshev polynomial in the rounded matrix, between two sweeps over the patches.
pub struct PatchedPolynomial<'a>(pub &'a Patched, pub Steps);

impl Patched {
    /// For M. Each line of tied vertices has a patch.
    pub fn of_mass(spaces @ Spaces { mesh, .. }: &Spaces, mass: &FaceMass) -> Result<Self> {
        let lines = spaces.vertex_groups().lines.iter().filter(|line| line.len() > 1);
        let lines: Lists = lines.map(|line| line.iter().copied()).collect();
        let patches = star_patches(spaces, &Numbering::new(mesh, mesh.face_count(), 1, 0), &lines);
        let (is_covered, (_, components)) = (patches.members(mesh.face_count()), mass.one_group());

        let round = |rows: &SparseMatrix| {
            let mut rounding = Rounding::new(rows.layout(), Precision::Sixteen);
            rows.for_each_slab(&mut |slab| rounding.push(slab, 0)).map(|()| rounding.finish())
        };
        let rounded = match mass {
            FaceMass::Stored { matrix, .. } => round(matrix)?,
            FaceMass::Factored(gram) => round(&gram.expanded())?,
        };
        let sweeps = || match mass {
            FaceMass::Stored { matrix: rows, .. } => SweepsAround::new(
                SweepsAround::needed_rows(Slab { first: 0, rows }, &is_covered),
                components,
                &patches,
            ),
            FaceMass::Factored(gram) => {
                let near =
                    gram.factor.some_blocks(&|cell, _| mesh.cell_faces(cell).any(|face| is_covered[face]));
                SweepsAround::new(Gram::new(near, 1), components, &patches)
            }
        };
        let sweeps = (!patches.is_empty()).then(sweeps).transpose()?;
        // The polynomial leaves the patches their small eigenvalues, but must not amplify their large ones. None of those is above the
        // number of faces in a cell.
        let [low, high] = spectral_bounds(|is_enough| rounded.spectrum(|face| !is_covered[face], is_enough));
        let most = mesh.dim() as f64 + 1.0;
        let bounds = if patches.is_empty() { [low, high] } else { [low.min(0.5 / most), 1.001 * most] };
        Ok(Self { rounded, sweeps, components, bounds, work: Scratch::new() })
    }

    /// For the hybrid matrix with u_b held fixed, which is then like the inverse of a mass matrix. It has the patches of the
    /// standard smoother.
    pub fn of_face_gradients(hybrid: &Hybrid) -> Result<Self> {
        let (spaces, layout) = (&*hybrid.spaces, hybrid.layout());
        let patches =
            Recipe::STANDARD.in_spaces(spaces).relaxation.on(spaces, FineSpace::of_hybrid(hybrid)).patches;
        let (held, width, is_covered) =
            (spaces.u.per_face, hybrid.faces.per_face, patches.members(layout.nodes()));
        let (mut rounding, mut rows) = (Rounding::new(layout, Precision::Sixteen), Stack::default());
        hybrid.for_each_slab(&mut |slab| {
            if !patches.is_empty() {
                let mut needed = SweepsAround::needed_rows(slab, &is_covered);
                needed.update_rows(
                    || (),
                    |(), _, _, values| {
                        for (j, column) in values.chunks_exact_mut(width).enumerate() {
                            column[..if j % width < held { width } else { held }].fill(0.0);
                        }
                    },
                );
                rows.push(needed);
            }
            rounding.push(slab, held)
        })?;
        let sweeps = rows.finish(layout).map(|rows| SweepsAround::new(rows, 1, &patches)).transpose()?;
        // No eigenvalue is above the number of nodes in a cell. CG takes care of any below the interval.
        let highest = 1.01 * (spaces.mesh.dim() + 1 + spaces.ridges.most_in_a_cell()) as f64;
        let bounds = [0.15 / (spaces.mesh.dim() - 1) as f64, highest];
        Ok(Self { rounded: rounding.finish(), sweeps, components: 1, bounds, work: Scratch::new() })
    }
}

impl Operator for PatchedPolynomial<'_> {
    fn dim(&self) -> usize {
        self.0.rounded.dim() * self.0.components
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) {
        let &Self(Patched { rounded, sweeps, components, work, .. }, steps) = self;
        work.with(
            || rounded.iteration(*components),
            |iteration| {
                SweepsAround::solve(sweeps.as_ref(), b, x, &mut |b, x| rounded.start(steps, b, x, iteration))
            },
        );
    }
}
