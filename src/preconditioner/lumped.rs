//! Two inverses for element 1,1,1 that rest on [lumping](super::vertex_blocks), and so are as good on any cell.

use std::sync::Arc;

use nalgebra::SMatrix;
use rayon::prelude::*;

use super::vertex_blocks::VertexBlocks;
use crate::error::{Error, Result};
use crate::linalg::lanes::each;
use crate::linalg::{Boxed, Operator, Scratch, Steps};
use crate::method::cellwise::{
    FaceBasis, Frame, MixedProduct, Normals, by_faces, by_faces_mut, changed, changed_back, corner_of,
};
use crate::method::{Numbering, Spaces};
use crate::parallel::{self, ParallelLoop};

const FACES_PER_TASK: usize = 4096;

/// [`LumpedMass`] of either dimension.
pub trait Lumped: Send + Sync {
    /// A number of Chebyshev steps for M on its lumped form.
    fn polynomial(&self, steps: usize) -> Boxed<'_>;
}

/// The interval that holds the spectrum of M after its lumped form.
pub fn bounds(dim: usize) -> [f64; 2] {
    [1.0, dim as f64 + 2.0]
}

pub struct LumpedMass<const D: usize> {
    mass: Arc<dyn MixedProduct>,
    blocks: VertexBlocks<D>,
    /// For each face, the matrix from its fluxes to its coefficients, by rows.
    to_coefficients: Vec<[[f64; D]; D]>,
}

impl<const D: usize> LumpedMass<D> {
    pub fn new<const N: usize>(spaces: &Spaces, mass: &Arc<dyn MixedProduct>) -> Result<Self> {
        let (Spaces { mesh, kinds, .. }, frames) = (spaces, Frame::<f64, D, N>::of_kinds(spaces));
        let blocks = VertexBlocks::new(
            mesh,
            mesh.face_count(),
            |cell, corner| each!(a => frames[kinds.of_cell(cell)].response(corner, corner_of(corner, a))),
        )?;
        let to_fluxes = by_faces::<D>(mass.fluxes_of_coefficients());
        let invert = |face: usize| SMatrix::<f64, D, D>::from(to_fluxes[face]).try_inverse().map(Into::into);
        let to_coefficients = parallel::filter_map(to_fluxes.len(), invert);
        (to_coefficients.len() == to_fluxes.len())
            .then_some(())
            .ok_or(Error::NotPositiveDefinite("matrix"))?;
        Ok(Self { mass: mass.clone(), blocks, to_coefficients })
    }
}

impl<const D: usize> Lumped for LumpedMass<D> {
    fn polynomial(&self, steps: usize) -> Boxed<'_> {
        let (coefficients, damping) = Steps { bounds: bounds(D), count: steps }.powers();
        Box::new(Horner { lumped: self, coefficients, damping, work: Scratch::new() })
    }
}

/// The polynomial by Horner's rule. Each solve with L is then in place, and visits the scattered entries of one vector.
struct Horner<'a, const D: usize> {
    lumped: &'a LumpedMass<D>,
    /// The coefficients of the [powers](Steps::powers) of I − damping · L⁻¹M.
    coefficients: Vec<f64>,
    damping: f64,
    work: Scratch<[Vec<f64>; 2]>,
}

impl<const D: usize> Operator for Horner<'_, D> {
    fn dim(&self) -> usize {
        self.lumped.to_coefficients.len() * D * D
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) {
        let LumpedMass { mass, blocks, to_coefficients } = self.lumped;
        let changes = || to_coefficients.par_iter().with_min_len(FACES_PER_TASK);
        let Some((&highest, lower)) = self.coefficients.split_last() else { return x.fill(0.0) };
        self.work.with(
            || [(); 2].map(|()| vec![0.0; b.len()]),
            |[right, other]| {
                // The last iterate is to be in `x`.
                let [mut current, mut next] =
                    if lower.len() % 2 == 0 { [&mut *x, other] } else { [other, &mut *x] };
                let faces = by_faces_mut::<D>(right).par_iter_mut().zip_eq(by_faces_mut::<D>(current));
                changes().zip_eq(by_faces::<D>(b)).zip_eq(faces).par_for_each(
                    |((change, b), (right, first))| {
                        *right = changed_back(change, b);
                        *first = right.map(|row| row.map(|entry| highest * entry));
                    },
                );
                blocks.solve(current);
                for &coefficient in lower.iter().rev() {
                    mass.split_in_fluxes(self.damping, coefficient, right, current, next);
                    blocks.solve(next);
                    std::mem::swap(&mut current, &mut next);
                }
            },
        );
        changes().zip_eq(by_faces_mut::<D>(x)).par_for_each(|(change, x)| *x = changed(change, x));
    }
}

/// For the hybrid matrix's block of u_g, and zero on u_b. A cell's part of that block is the inverse of its
/// mass matrix, and is lumped in the same way once the unknowns are moments against the face's hat functions.
pub struct LumpedGradients<const D: usize> {
    blocks: VertexBlocks<D>,
    basis: FaceBasis<D>,
    faces: usize,
    work: Scratch<Vec<f64>>,
}

impl<const D: usize> LumpedGradients<D> {
    pub fn new<const N: usize>(spaces: &Spaces, faces: &Numbering) -> Result<Self> {
        let blocks = VertexBlocks::new(&spaces.mesh, faces.faces, |cell, corner| {
            let cell = Normals::<f64, D>::of(spaces, cell);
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
            || vec![0.0; self.faces * D * D],
            |work| {
                let faces = by_faces_mut::<D>(work).par_iter_mut().with_min_len(FACES_PER_TASK);
                let given = b.par_chunks_exact(width).map(|face| &by_faces(&face[1..])[0]);
                faces.zip_eq(given).par_for_each(|(right, b)| *right = changed(change, b));
                self.blocks.solve(work);
                let faces = by_faces::<D>(work).par_iter().with_min_len(FACES_PER_TASK);
                faces.zip_eq(x.par_chunks_exact_mut(width)).par_for_each(|(solution, x)| {
                    x[0] = 0.0;
                    x[1..].copy_from_slice(changed_back(change, solution).as_flattened());
                });
            },
        );
    }
}
