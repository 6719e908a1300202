//! One level of a hierarchy, and its setup from one reading of its matrix.

use std::ops::Deref;
use std::sync::Arc;

use super::smoother::{GaussSeidel, Smoother};
use super::summary::LevelSize;
use crate::error::Result;
use crate::linalg::{
    BySlabs, Lists, Patches, Precision, Rounded, Rounding, SparseMatrix, Stack, Steps, SweepsAround,
    Transposed, write_residual,
};

/// A smoothing polynomial of a higher degree would amplify what rounding to 8 bits does to the smallest eigenvalues.
const MOST_STEPS_ON_EIGHT_BITS: usize = 20;
/// The largest eigenvalue is taken to be this multiple of what `LANCZOS_STEPS` steps find.
const RADIUS_MARGIN: f64 = 1.1;
const LANCZOS_STEPS: usize = 12;

pub struct Level<'a> {
    pub matrix: LevelMatrix<'a>,
    pub size: LevelSize,
    /// The patches of thin cells, which are relaxed first and last.
    pub sweeps: Option<SweepsAround>,
    pub smoothing: Smoothing,
    /// The coarsest level has none.
    pub transfer: Option<Transfer>,
}

/// A hierarchy that shares its finest matrix can be kept beside it.
pub enum LevelMatrix<'a> {
    Borrowed(&'a SparseMatrix),
    Shared(Arc<dyn BySlabs>),
}

impl<'a> Deref for LevelMatrix<'a> {
    type Target = dyn BySlabs + 'a;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Borrowed(matrix) => *matrix,
            Self::Shared(matrix) => &**matrix,
        }
    }
}

pub enum Smoothing {
    /// A Chebyshev polynomial in the rounded matrix. It never reads the level's own matrix.
    Polynomial(Rounded, Steps),
    /// A smoother that reads the level's own matrix, and the number of its passes.
    Passes(Box<dyn Smoother>, usize),
    /// An exact solve.
    Factorized(Patches),
}

/// How a level is to be smoothed.
pub struct Relaxation {
    pub sweep: Sweep,
    /// The patches of thin cells.
    pub patches: Lists,
}

pub enum Sweep {
    /// With a bound on the eigenvalues after block Jacobi, if one is known.
    Polynomial(Option<f64>),
    /// Gauss–Seidel over the nodes.
    Nodes,
    /// Gauss–Seidel over patches that cover the nodes.
    Patches(Lists),
    Given(Box<dyn Smoother>),
    Factorized,
}

pub struct Transfer {
    pub prolongator: Rectangular,
    /// A P, for a coarse space that was given. It is smaller than A, so the cycle uses it unless products with A need no storage.
    pub image: Option<Rectangular>,
    /// How often the next level is visited: 2 makes a W-cycle.
    pub visits: usize,
}

/// A matrix that is applied in both directions.
pub struct Rectangular {
    pub matrix: SparseMatrix,
    transposed: Transposed,
}

impl Rectangular {
    pub fn new(matrix: SparseMatrix) -> Self {
        Self { transposed: Transposed::new(&matrix), matrix }
    }

    /// `y += factor · matrixᵀ x`.
    pub fn add_transposed(&self, factor: f64, x: &[f64], y: &mut [f64]) {
        self.transposed.add_product(&self.matrix, factor, x, y);
    }
}

/// What the Galerkin product needs of a level's matrix A.
pub struct ForGalerkin {
    pub diagonal: Vec<f64>,
    /// A P, if it was asked for.
    pub image: Option<SparseMatrix>,
}

impl<'a> Level<'a> {
    /// `residual = b − A x`.
    pub fn residual(&self, b: &[f64], x: &[f64], residual: &mut [f64]) {
        let Some(product) = self.matrix.unstored_product() else {
            return self.matrix.whole().residual(b, x, residual);
        };
        write_residual(product, b, x, residual);
    }

    /// A level that still lacks its transfer. If a prolongator is given, its image is formed on the way.
    pub fn new(
        matrix: LevelMatrix<'a>,
        Relaxation { sweep, patches }: Relaxation,
        passes: usize,
        prolongator: Option<&SparseMatrix>,
    ) -> Result<(Self, ForGalerkin)> {
        let (layout, is_covered) = (matrix.layout(), patches.members(matrix.layout().nodes()));
        let precision =
            if passes <= MOST_STEPS_ON_EIGHT_BITS { Precision::Eight } else { Precision::Sixteen };
        let mut rounding = Rounding::new(layout, precision);
        let (mut image, mut patch_rows, mut diagonal, mut entries) =
            (Stack::default(), Stack::default(), Vec::new(), 0);
        if !matches!(sweep, Sweep::Polynomial(_)) {
            // Gauss–Seidel needs all rows, so they are assembled once.
            matrix.whole();
        }
        matrix.for_each_slab(&mut |slab| {
            entries += slab.rows.nnz();
            diagonal.append(&mut slab.diagonal());
            prolongator.inspect(|prolongator| image.push(slab.rows.product(prolongator)));
            if !patches.is_empty() {
                patch_rows.push(SweepsAround::needed_rows(slab, &is_covered));
            }
            if matches!(sweep, Sweep::Polynomial(_)) { rounding.push(slab, 0) } else { Ok(()) }
        })?;

        let smoothing = match sweep {
            Sweep::Polynomial(radius) => {
                let rounded = rounding.finish();
                let estimate =
                    || RADIUS_MARGIN * rounded.spectrum(|_| true, |steps, _| steps >= LANCZOS_STEPS)[1];
                let steps = Steps::Smoothing { radius: radius.unwrap_or_else(estimate), count: passes };
                Smoothing::Polynomial(rounded, steps)
            }
            Sweep::Nodes => Smoothing::Passes(Box::new(GaussSeidel::new(matrix.whole())?), passes),
            Sweep::Patches(all) => {
                Smoothing::Passes(Box::new(Patches::rounded(matrix.whole(), 1, &all)?), passes)
            }
            Sweep::Given(smoother) => Smoothing::Passes(smoother, passes),
            Sweep::Factorized => Smoothing::Factorized(Patches::whole(matrix.whole(), 1)?),
        };
        let sweeps =
            patch_rows.finish(layout).map(|rows| SweepsAround::new(rows, 1, &patches)).transpose()?;
        let (size, image) = (LevelSize { unknowns: layout.len(), entries }, image.finish(layout));
        Ok((Self { matrix, size, sweeps, smoothing, transfer: None }, ForGalerkin { diagonal, image }))
    }
}
