//! The mass matrix of element 1,1,1 under the vertex quadrature rule, which makes it block diagonal.
//!
//! Each flux belongs to one vertex of one face. A cell's form is Σ_v |τ(v)|² + |Σ_v τ(v)|², where τ(v) depends on the
//! fluxes at v alone. *Lumping* drops the second term (Wheeler and Yotov, 2006), which is at most d + 1 times the first. So
//! whatever the cell's shape, the form lies between the lumped one and d + 2 times that.

use nalgebra::DMatrix;

use crate::error::Result;
use crate::linalg::{Gram, Layout, Lists, Operator, Patches, Scratch, SparseMatrix};
use crate::method::Spaces;
use crate::method::cellwise::{Frame, MixedProduct, corner_of, vertex_of};

/// The inverse of the lumped matrix.
pub struct LumpedInverse {
    /// From each face's fluxes to its coefficients, and the transpose.
    changes: [SparseMatrix; 2],
    dim: usize,
    in_fluxes: Patches,
    work: Scratch<Vec<f64>>,
}

impl LumpedInverse {
    pub fn new<const D: usize, const N: usize>(spaces: &Spaces, mass: &dyn MixedProduct) -> Result<Self> {
        let (mesh, frames) = (&spaces.mesh, Frame::<f64, D, N>::of_kinds(spaces));
        let (corners, fluxes) =
            (Layout::uniform(N * mesh.cell_count(), D), Layout::uniform(D * mesh.face_count(), 1));
        let values_at_corners =
            SparseMatrix::build(&corners, &fluxes, Vec::new, |terms, node, columns, values| {
                let (cell, corner) = (node / N, node % N);
                let touching = mesh.cell_faces(cell).enumerate().filter(|&(local, _)| local != corner);
                terms.extend(touching.map(|(local, face)| (D * face + vertex_of(local, corner), local)));
                terms.sort_unstable();
                for (flux, local) in terms.drain(..) {
                    columns.push(flux as u32);
                    values.extend(frames[spaces.kinds.of_cell(cell)].response(corner, local));
                }
            });
        let vertex_of_flux = |flux: usize| {
            let side = mesh.first_side(flux / D);
            mesh.cell_vertices(side.cell).nth(corner_of(side.local, flux % D)).map(|vertex| (vertex, flux))
        };
        let at_vertices = Lists::group(mesh.vertex_count(), || (0..fluxes.len()).filter_map(vertex_of_flux));

        let faces = Layout::uniform(mesh.face_count(), D);
        let to_coefficients = SparseMatrix::build(
            &faces,
            &faces,
            || (),
            |(), face, columns, values| {
                let to_fluxes =
                    DMatrix::from_row_slice(D, D, &mass.fluxes_of_coefficients()[face * D * D..][..D * D]);
                columns.extend(faces.range(face).map(|column| column as u32));
                values.extend(to_fluxes.try_inverse().iter().flatten());
            },
        );
        let (transposed, in_fluxes) =
            (to_coefficients.transpose(), Patches::exact(&Gram::new(values_at_corners, D), D, &at_vertices)?);
        Ok(Self { changes: [to_coefficients, transposed], dim: D, in_fluxes, work: Scratch::new() })
    }
}

impl Operator for LumpedInverse {
    fn dim(&self) -> usize {
        self.in_fluxes.dim()
    }

    fn apply(&self, b: &[f64], x: &mut [f64]) {
        self.work.with(
            || vec![0.0; b.len()],
            |fluxes| {
                self.changes[1].repeated(self.dim).apply(b, x);
                self.in_fluxes.apply(x, fluxes);
                self.changes[0].repeated(self.dim).apply(fluxes, x);
            },
        );
    }
}
