//! The matrices of the mixed method, which are also those of the weak Galerkin method:
//!
//! ```text
//! ε⁻²(σ, τ)    + (div τ, G u) = 0            τ in Σ_h
//! (div σ, G v) − (G u, G v)   = −⟨⟨f, v⟩⟩    v in V_h
//! ```
//!
//! A material puts its compliance into the first term, and its tension and its foundation into the last.

use std::sync::Arc;

use super::cellwise::{MixedCells, MixedProduct, lifted_norm, with_dimension};
use super::mass::FaceMass;
use super::mixed_cell::{LocalForm, local_form};
use super::mixed_stored::{InMoments, StoredMixed};
use super::stresses::Stresses;
use crate::element::matrix::{for_each_row, gram, inner, product};
use crate::error::Result;
use crate::lazy::Lazy;
use crate::linalg::{Floor, Operator, SparseMatrix, vector};
use crate::method::data::{BoundaryValues, Forcing};
use crate::method::post::{CellParts, Fields};
use crate::method::space::{Numbering, Restriction, Spaces};

/// M = (σ, τ), B = (div σ, G v) and C = (G u, G v). None depends on ε.
///
/// The bubbles of Σ_h are orthonormal, and so are the basis functions of any one face. M is therefore
/// diag(M on the faces, I), and its diagonal blocks D are the identity.
pub struct Mixed {
    spaces: Arc<Spaces>,
    /// The products, where they need no stored matrix.
    pub cellwise: Option<Arc<dyn MixedProduct>>,
    stored: Lazy<StoredMixed>,
    /// Whether a stored M is [factored](super::FaceMass), as thin cells need it.
    pub is_factored: bool,
    /// From the coefficients on a face to the moments of σn there, for one row group.
    to_moments: SparseMatrix,
    row_groups: usize,
}

impl Mixed {
    /// The cellwise products must [cover](super::cellwise::covers) the spaces, if they are asked for.
    pub fn assemble(spaces: &Arc<Spaces>, is_cellwise: bool, is_factored: bool) -> Result<Self> {
        let (mut cellwise, stored, dim) = (None, Lazy::default(), spaces.mesh.dim());
        let (to_moments, row_groups) = if is_cellwise {
            with_dimension!(dim, D, N => {
                let (cells, to_moments) = MixedCells::<D, N>::new(spaces)?;
                cellwise = Some(Arc::new(cells) as Arc<dyn MixedProduct>);
                (to_moments, dim)
            })
        } else {
            let sums = InMoments::assemble(spaces, is_factored);
            let (to_moments, row_groups) =
                (sums.face_mass.orthonormal_combinations(spaces, &sums.one_group)?, sums.row_groups);
            stored.get(|| sums.in_basis(spaces, &to_moments));
            (to_moments, row_groups)
        };
        Ok(Self { spaces: spaces.clone(), cellwise, stored, is_factored, to_moments, row_groups })
    }

    /// The matrices, which are assembled now if products have not needed them.
    pub fn stored(&self) -> &StoredMixed {
        let Self { spaces, is_factored, to_moments, .. } = self;
        self.stored.get(|| InMoments::assemble(spaces, *is_factored).in_basis(spaces, to_moments))
    }

    pub fn is_stored(&self) -> bool {
        self.stored.if_known().is_some()
    }

    /// The lengths of σ and of u.
    pub fn sizes(&self) -> [usize; 2] {
        [self.spaces.sigma.len(), self.spaces.dimensions()[1]]
    }

    /// How a solve with M tells that it has reached rounding.
    pub fn floor(&self) -> Floor {
        if self.is_factored { Floor::Observed } else { Floor::Either }
    }

    /// `[first, second] = [M σ + ε Bᵀu, ε B σ − C u]`.
    pub fn apply(&self, eps: f64, [sigma, u]: [&[f64]; 2], [first, second]: [&mut [f64]; 2]) {
        if let Some(cellwise) = &self.cellwise {
            return cellwise.apply(eps, [sigma, u], [first, second]);
        }
        let stored = self.stored();
        self.apply_mass(sigma, first);
        stored.c.repeated(1).add_product(-1.0, u, second, |_, piece| piece.fill(0.0));
        stored.add_couplings(eps, [sigma, u], [first, second]);
    }

    /// Runs `work` on M on the faces. Where the products are cellwise, it is assembled for that alone.
    pub fn with_face_mass<T>(&self, work: impl FnOnce(&FaceMass) -> T) -> T {
        match &self.cellwise {
            Some(cellwise) => work(&FaceMass::Stored {
                matrix: cellwise.mass_matrix(&self.spaces),
                row_groups: self.row_groups,
            }),
            None => work(&self.stored().face_mass),
        }
    }

    /// `y = M x`, on the face unknowns or on all.
    pub fn apply_mass(&self, x: &[f64], y: &mut [f64]) {
        let faces = self.spaces.sigma.face_len();
        match &self.cellwise {
            Some(cellwise) => cellwise.apply_mass(x, y),
            None => self.stored().face_mass.apply(&x[..faces], &mut y[..faces]),
        }
        vector::scale_into(1.0, &x[faces..], &mut y[faces..]);
    }

    /// Bᵀu.
    pub fn moments_of(&self, u: &[f64]) -> Vec<f64> {
        let mut moments = vec![0.0; self.spaces.sigma.len()];
        match &self.cellwise {
            Some(cellwise) => cellwise.apply(1.0, [&moments.clone(), u], [&mut moments, &mut u.to_vec()]),
            None => self.stored().b_transposed.apply(u, &mut moments),
        }
        moments
    }

    /// C + ε²H for H = B D⁻¹ Bᵀ: the weak Hessian's norm, with the mass matrix cut to its diagonal blocks.
    ///
    /// A coupling of two cells may be left out if it is below the share `negligible` of their part of C.
    pub fn lifted_norm(&self, eps: f64, negligible: f64) -> SparseMatrix {
        if self.cellwise.is_some() {
            let Self { spaces, to_moments, .. } = self;
            return with_dimension!(spaces.mesh.dim(), D, N => lifted_norm::<D, N>(spaces, to_moments, eps, negligible));
        }
        let stored = self.stored();
        let mut matrix = stored.b().product(&stored.b_transposed);
        matrix.combine(eps * eps, 1.0, &stored.c);
        matrix
    }

    /// What the boundary data adds to the right of the first equation, in which ε⁻²σ is the unknown:
    /// ⟨u_g, τn⟩ − (div τ, G u) − (ε⁻²σ, τ), for the fixed parts of u_g, u and σ.
    pub fn data_on_stresses(&self, spaces: &Spaces, boundary: &BoundaryValues) -> Vec<f64> {
        let (Spaces { mesh, sigma, .. }, mut right) = (spaces, vec![0.0; spaces.sigma.len()]);
        for (&cell, fixed) in &boundary.0 {
            let form = local_form(spaces, cell);
            let mass = gram(&for_each_row(&form.mass_factor, spaces.row_groups()));
            let on_faces = &fixed.face_gradients - product(&mass, &fixed.bending);
            let terms =
                on_faces.resize_vertically(form.coupling.nrows(), 0.0) - product(&form.coupling, &fixed.u);
            sigma.add(mesh, cell, &Restriction::of_stresses(spaces, cell).of_rows(terms), &mut right);
        }
        if !boundary.is_empty() {
            let on_moments = right[..sigma.face_len()].to_vec();
            self.to_moments
                .transpose()
                .repeated(self.row_groups)
                .apply(&on_moments, &mut right[..sigma.face_len()]);
        }
        right
    }

    /// The right-hand side for the unknowns σ/ε and u.
    pub fn right_hand_side(&self, spaces: &Spaces, forcing: &Forcing, eps: f64) -> Vec<f64> {
        let mut load = forcing.load.clone();
        for (&cell, fixed) in &forcing.boundary.0 {
            let LocalForm { coupling, stiffness, .. } = local_form(spaces, cell);
            let bending = inner(&coupling.rows(0, fixed.bending.len()).into_owned(), &fixed.bending);
            let terms = &fixed.shear + bending * (eps * eps) - product(&stiffness, &fixed.u);
            spaces.u.add(&spaces.mesh, cell, &terms, &mut load);
        }
        if let Some(lagrange) = &spaces.lagrange {
            load = lagrange.restrict_load(&load);
        }
        let first = self.data_on_stresses(spaces, &forcing.boundary).into_iter().map(|term| eps * term);
        first.chain(load.into_iter().map(|term| -term)).collect()
    }

    /// The fields of u and of ε⁻²σ, of which only the face coefficients are given: u fixes the bubbles.
    pub fn fields(
        &self,
        spaces: &Spaces,
        u: &[f64],
        hessian_on_faces: &[f64],
        boundary: &BoundaryValues,
    ) -> Fields {
        if let Some(cellwise) = self.cellwise.as_ref().filter(|_| boundary.is_empty()) {
            return cellwise.fields(spaces, u, hessian_on_faces);
        }
        let Spaces { mesh, reference, sigma, .. } = spaces;
        let faces = Numbering::new(mesh, sigma.faces, sigma.per_face, 0);
        let mut face_moments = vec![0.0; hessian_on_faces.len()];
        self.to_moments.repeated(self.row_groups).apply(hessian_on_faces, &mut face_moments);
        Fields::new(spaces, |local, cells, store| {
            let stresses = Stresses::new(spaces, cells[0], local);
            for &cell in cells {
                let (u, free) = (boundary.gather_u(spaces, cell, u), faces.gather(mesh, cell, &face_moments));
                let mut face_moments = Restriction::of_stresses(spaces, cell).of_rows(free);
                if let Some(fixed) = boundary.of(cell) {
                    face_moments += &fixed.bending;
                }
                let gradient = local.gradient_of(&u);
                let hessian = stresses.hessian(face_moments.as_slice(), &gradient);
                store(cell, CellParts { moments: reference.moments(&u), gradient, hessian });
            }
        })
    }
}

/// M on the first so many unknowns of Σ_h, which include all those on faces.
pub struct LeadingMass<'a>(pub &'a Mixed, pub usize);

impl Operator for LeadingMass<'_> {
    fn dim(&self) -> usize {
        self.1
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.0.apply_mass(x, y);
    }
}
