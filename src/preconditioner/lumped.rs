//! Two inverses for element 1,1,1 that rest on [lumping](super::vertex_blocks), and so are as good on any cell.

use nalgebra::SMatrix;
use rayon::prelude::*;

use super::vertex_blocks::VertexBlocks;
use crate::error::Result;
use crate::linalg::lanes::{each, sum};
use crate::linalg::{Boxed, Chebyshev, Operator, Scratch, Splitting, Step};
use crate::method::cellwise::{FaceBasis, Frame, MixedProduct, Normals, by_faces, by_faces_mut, corner_of};
use crate::method::{Numbering, Spaces};

const FACES_PER_TASK: usize = 4096;

/// [`LumpedMass`] of either dimension.
pub trait Lumped: Send + Sync {
    /// So many Chebyshev steps for M on its lumped form.
    fn polynomial<'a>(&'a self, mass: &'a dyn MixedProduct, steps: usize) -> Boxed<'a>;
}

/// The interval that holds the spectrum of M after its lumped form.
pub fn bounds(dim: usize) -> [f64; 2] {
    [1.0, dim as f64 + 2.0]
}

pub struct LumpedMass<const D: usize> {
    blocks: VertexBlocks<D>,
    /// For each face, the matrix from its fluxes to its coefficients, by rows.
    to_coefficients: Vec<[[f64; D]; D]>,
}

impl<const D: usize> LumpedMass<D> {
    pub fn new<const N: usize>(spaces: &Spaces, mass: &dyn MixedProduct) -> Result<Self> {
        let Spaces { mesh, kinds, .. } = spaces;
        let frames: Vec<Frame<f64, D, N>> =
            (0..kinds.count()).into_par_iter().map(|kind| Frame::of(spaces, kinds.example(kind))).collect();
        let blocks = VertexBlocks::new(
            mesh,
            mesh.face_count(),
            |cell, corner| each!(a => frames[kinds.of_cell(cell)].response(corner, corner_of(corner, a))),
        )?;
        let inverse =
            |&rows: &[[f64; D]; D]| SMatrix::<f64, D, D>::from(rows).try_inverse().map_or(rows, Into::into);
        Ok(Self {
            blocks,
            to_coefficients: by_faces(mass.fluxes_of_coefficients()).par_iter().map(inverse).collect(),
        })
    }
}

impl<const D: usize> Lumped for LumpedMass<D> {
    fn polynomial<'a>(&'a self, mass: &'a dyn MixedProduct, steps: usize) -> Boxed<'a> {
        let splitting = InFluxes { lumped: self, mass, residual: Scratch::new() };
        Box::new(Polynomial {
            lumped: self,
            in_fluxes: Chebyshev::new(splitting, bounds(D), steps),
            right: Scratch::new(),
        })
    }
}

/// M and its lumped form, in the basis in which that is block diagonal.
struct InFluxes<'a, const D: usize> {
    lumped: &'a LumpedMass<D>,
    mass: &'a dyn MixedProduct,
    residual: Scratch<Vec<f64>>,
}

impl<const D: usize> Splitting for InFluxes<'_, D> {
    fn dim(&self) -> usize {
        self.lumped.to_coefficients.len() * D * D
    }

    fn start(&self, damping: f64, b: &[f64], x: &mut [f64]) {
        self.lumped.blocks.combine([0.0, 0.0, damping], b, b, x);
    }

    fn advance(&self, step: Step, b: &[f64], current: &[f64], older: &mut [f64]) {
        self.residual.with(
            || vec![0.0; b.len()],
            |residual| {
                self.mass.residual_in_fluxes(b, current, residual);
                self.lumped.blocks.combine(step.factors(), current, residual, older);
            },
        );
    }
}

/// The same polynomial in the orthonormal basis.
struct Polynomial<'a, const D: usize> {
    lumped: &'a LumpedMass<D>,
    in_fluxes: Chebyshev<'a>,
    right: Scratch<Vec<f64>>,
}

impl<const D: usize> Operator for Polynomial<'_, D> {
    fn dim(&self) -> usize {
        self.in_fluxes.dim()
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) {
        let changes = || self.lumped.to_coefficients.par_iter().with_min_len(FACES_PER_TASK);
        self.right.with(
            || vec![0.0; b.len()],
            |right| {
                changes().zip_eq(by_faces_mut::<D>(right)).zip(by_faces::<D>(b)).for_each(
                    |((change, right), b)| {
                        *right = each!(k => each!(i => sum!(q in D => change[q][k] * b[q][i])));
                    },
                );
                self.in_fluxes.apply(right, x);
            },
        );
        changes().zip_eq(by_faces_mut::<D>(x)).for_each(|(change, x)| {
            *x = each!(q => each!(i => sum!(k in D => change[q][k] * x[k][i])));
        });
    }
}

/// For the hybrid matrix's block of u_g, and zero on u_b. A cell's part of that block is the inverse of its mass matrix, and
/// is lumped in the same way once the unknowns are moments against the face's hat functions.
pub struct LumpedGradients<const D: usize> {
    blocks: VertexBlocks<D>,
    basis: FaceBasis<D>,
    faces: usize,
    work: Scratch<[Vec<f64>; 2]>,
}

impl<const D: usize> LumpedGradients<D> {
    pub fn new<const N: usize>(spaces: &Spaces, faces: &Numbering) -> Result<Self> {
        let normals = Normals::<f64, D>::of_kinds(spaces);
        let blocks = VertexBlocks::new(&spaces.mesh, faces.faces, |cell, corner| {
            let cell = &normals[spaces.kinds.of_cell(cell)];
            // The form lies between this one over d + 2, and this one.
            let (all, scale) = (cell.all::<N>(), (cell.volume * (N * (N + 1)) as f64).sqrt());
            each!(a => all[corner_of(corner, a)].map(|component| scale * component))
        })?;
        Ok(Self {
            blocks,
            basis: FaceBasis::new(&spaces.reference),
            faces: faces.faces,
            work: Scratch::new(),
        })
    }
}

impl<const D: usize> Operator for LumpedGradients<D> {
    fn dim(&self) -> usize {
        self.faces * (1 + D * D)
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) {
        let (width, change) = (1 + D * D, &self.basis.at_vertices);
        self.work.with(
            || [(); 2].map(|()| vec![0.0; self.faces * D * D]),
            |[right, solution]| {
                let faces = by_faces_mut::<D>(right).par_iter_mut().with_min_len(FACES_PER_TASK);
                faces.zip_eq(b.par_chunks_exact(width)).for_each(|(right, b)| {
                    *right = each!(k => each!(i => sum!(q in D => change[k][q] * b[1 + q * D + i])));
                });
                self.blocks.combine([0.0, 0.0, 1.0], right, right, solution);
                let faces = by_faces::<D>(solution).par_iter().with_min_len(FACES_PER_TASK);
                faces.zip_eq(x.par_chunks_exact_mut(width)).for_each(|(solution, x)| {
                    let moments: [[f64; D]; D] =
                        each!(q => each!(i => sum!(k in D => change[k][q] * solution[k][i])));
                    x[0] = 0.0;
                    x[1..].copy_from_slice(moments.as_flattened());
                });
            },
        );
    }
}
