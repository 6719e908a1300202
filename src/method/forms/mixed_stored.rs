//! M, B and C as stored matrices, and the paper's seminorm beside them.

use super::assemble::assemble;
use super::mass::FaceMass;
use super::mixed_cell::local_form;
use crate::element::matrix::gram;
use crate::lazy::Lazy;
use crate::linalg::{Gram, Operator, SparseMatrix, Transposed};
use crate::method::space::{Numbering, Spaces};

pub struct StoredMixed {
    pub face_mass: FaceMass,
    pub b_transposed: SparseMatrix,
    b_product: Transposed,
    /// B itself, once something has asked for its entries.
    b: Lazy<SparseMatrix>,
    pub c: SparseMatrix,
}

/// M, Bᵀ and C in the basis that is dual to the moments of σn.
pub(super) struct InMoments {
    pub face_mass: FaceMass,
    b_transposed: SparseMatrix,
    c: SparseMatrix,
    /// The face unknowns of one row group.
    pub one_group: Numbering,
    pub row_groups: usize,
}

impl InMoments {
    pub fn assemble(spaces: &Spaces, is_factored: bool) -> Self {
        let Spaces { mesh, sigma, u, .. } = spaces;
        // A condition on σn ties the tensor's rows together.
        let is_restricted = spaces.conditions.is_loose;
        let row_groups = if is_restricted { 1 } else { spaces.row_groups() };
        let one_group = Numbering::new(mesh, sigma.faces, sigma.per_face / row_groups, 0);
        // A factored M stacks the cells' F, and a stored one sums their FᵀF.
        let mass_rows = if is_factored {
            Numbering::new(mesh, 0, 0, one_group.local_len(mesh))
        } else {
            one_group.clone()
        };
        let shapes = [[&mass_rows, &one_group], [sigma, u], [u, u]];
        let [mass, b_transposed, c] = assemble(spaces, shapes, |cell| {
            let form = local_form(spaces, cell);
            let form = if is_restricted { form.restricted(spaces, cell) } else { form };
            [
                if is_factored { form.mass_factor } else { gram(&form.mass_factor) },
                form.coupling,
                form.stiffness,
            ]
        });

        let face_mass = if is_factored {
            FaceMass::Factored(Gram::new(mass, row_groups))
        } else {
            FaceMass::Stored { matrix: mass, row_groups }
        };
        Self { face_mass, b_transposed, c, one_group, row_groups }
    }

    /// In the basis whose functions have the moments in the columns of `to_moments`.
    pub fn in_basis(self, spaces: &Spaces, to_moments: &SparseMatrix) -> StoredMixed {
        let Self { mut face_mass, mut b_transposed, mut c, row_groups, .. } = self;
        face_mass.change_basis(to_moments);
        b_transposed.combine_rows(to_moments, row_groups);
        if let Some(lagrange) = &spaces.lagrange {
            (b_transposed, c) = (b_transposed.product(&lagrange.embedding), lagrange.restrict_form(&c));
        }
        let b_product = Transposed::new(&b_transposed);
        StoredMixed { face_mass, b_transposed, b_product, b: Lazy::default(), c }
    }
}

impl StoredMixed {
    pub fn b(&self) -> &SparseMatrix {
        self.b.get(|| self.b_transposed.transpose())
    }

    /// `[first, second] += factor · [Bᵀu, B σ]`.
    pub fn add_couplings(&self, factor: f64, [sigma, u]: [&[f64]; 2], images: [&mut [f64]; 2]) {
        self.b_product.add_both(&self.b_transposed, factor, [u, sigma], images);
    }

    /// The entries of M, in no particular order.
    pub fn mass_triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        let bubbles = self.face_mass.dim()..self.b_transposed.nrows();
        self.face_mass.triplets().chain(bubbles.map(|i| (i, i, 1.0)))
    }
}

/// The matrix of |||v|||²₂,h = |G v|²₁,h + Σ_F ‖[G v]‖²_F / h_F, boundary faces included.
pub fn paper_seminorm(spaces: &Spaces) -> SparseMatrix {
    let Spaces { mesh, reference, u, .. } = spaces;
    let [per_face, per_cell] = reference.seminorm_sizes();
    let rows = Numbering::new(mesh, mesh.face_count(), per_face, per_cell);
    let [mut terms] = assemble(spaces, [[&rows, u]], |cell| {
        let local = spaces.local(cell);
        [spaces.seminorm_terms(cell, &local.simplex, local.basis_gradients())]
    });
    if let Some(lagrange) = &spaces.lagrange {
        terms = terms.product(&lagrange.embedding);
    }
    terms.transpose().product(&terms)
}
