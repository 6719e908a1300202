//! The matrices of the mixed method, which are also those of the weak Galerkin method:
//!
//! ```text
//! ε⁻²(σ, τ)    + (div τ, G u) = 0            τ in Σ_h
//! (div σ, G v) − (G u, G v)   = −⟨⟨f, v⟩⟩    v in V_h
//! ```

use super::assemble::assemble;
use super::mass::FaceMass;
use super::stresses::Stresses;
use crate::element::matrix::{Matrix, Qr, for_each_row, gram, inner, product};
use crate::error::Result;
use crate::lazy::Lazy;
use crate::linalg::{Gram, Operator, SparseMatrix, Transposed, vector};
use crate::method::data::{BoundaryValues, Forcing};
use crate::method::post::{CellParts, Fields};
use crate::method::space::{Numbering, Restriction, Spaces};

/// M = (σ, τ), B = (div σ, G v) and C = (G u, G v). None depends on ε.
///
/// The bubbles of Σ_h are orthonormal, and so are the basis functions of any one face. M is therefore
/// diag(`face_mass`, I), and its diagonal blocks D are the identity.
pub struct Mixed {
    pub face_mass: FaceMass,
    pub b_transposed: SparseMatrix,
    b_product: Transposed,
    /// B itself, once something has asked for its entries.
    b: Lazy<SparseMatrix>,
    pub c: SparseMatrix,
    /// From the coefficients on a face to the moments of σn there, for one row group.
    to_moments: SparseMatrix,
    row_groups: usize,
}

/// The three forms on one cell.
struct LocalForm {
    /// (σ, τ) = FᵀF, on the face functions of one row group.
    mass_factor: Matrix,
    /// (div τ, G u).
    coupling: Matrix,
    /// (G u, G v).
    stiffness: Matrix,
}

fn local_form(spaces: &Spaces, cell: usize) -> LocalForm {
    let local = spaces.local(cell);
    let (g, stresses) = (&local.weak_gradient, Stresses::new(spaces, cell, &local));
    LocalForm {
        mass_factor: stresses.mass_factor(),
        // G comes last: its large entries would multiply the rounding in the basis.
        coupling: product(&stresses.divergences(), g),
        stiffness: gram(g) * (local.simplex.volume * spaces.tension()),
    }
}

impl LocalForm {
    /// With all rows of the tensor in one group, and without the moments of σn that the boundary fixes.
    fn restricted(self, spaces: &Spaces, cell: usize) -> Self {
        let restriction = Restriction::of_stresses(spaces, cell);
        let whole = for_each_row(&self.mass_factor, spaces.reference.row_groups);
        Self {
            mass_factor: if restriction.is_identity() {
                whole
            } else {
                Qr::new(restriction.of_energy(whole)).r()
            },
            coupling: restriction.of_rows(self.coupling),
            ..self
        }
    }
}

impl Mixed {
    /// Thin cells need M to be [factored](FaceMass).
    pub fn assemble(spaces: &Spaces, is_factored: bool) -> Result<Self> {
        let Spaces { mesh, reference, sigma, u, .. } = spaces;
        // A condition on σn ties the tensor's rows together.
        let is_restricted = !spaces.conditions.loose_faces().is_empty();
        let row_groups = if is_restricted { 1 } else { reference.row_groups };
        let one_group = Numbering::new(mesh, sigma.faces, sigma.per_face / row_groups, 0);
        // A factored M stacks the cells' F, and a stored one sums their FᵀF.
        let mass_rows = if is_factored {
            Numbering::new(mesh, 0, 0, one_group.local_len(mesh))
        } else {
            one_group.clone()
        };
        let shapes = [[&mass_rows, &one_group], [sigma, u], [u, u]];
        let ([mass, mut b_transposed, mut c], _) = assemble(spaces, shapes, 0, |cell, _| {
            let form = local_form(spaces, cell);
            let form = if is_restricted { form.restricted(spaces, cell) } else { form };
            [
                if is_factored { form.mass_factor } else { gram(&form.mass_factor) },
                form.coupling,
                form.stiffness,
            ]
        });

        let mut face_mass = if is_factored {
            FaceMass::Factored(Gram::new(mass, row_groups))
        } else {
            FaceMass::Stored { matrix: mass, row_groups }
        };
        let to_moments = face_mass.orthonormal_combinations(spaces, &one_group)?;
        face_mass.change_basis(&to_moments);
        b_transposed.combine_rows(&to_moments, row_groups);
        if let Some(lagrange) = &spaces.lagrange {
            (b_transposed, c) = (b_transposed.product(&lagrange.embedding), lagrange.restrict_form(&c));
        }
        // Only the lifted norm needs B's entries, and on thin cells it is seldom the one in use.
        let b_product = match is_factored {
            true => Transposed::new(&b_transposed, || b_transposed.transpose()),
            false => Transposed::Stored(b_transposed.transpose()),
        };
        Ok(Self { face_mass, b_transposed, b_product, b: Lazy::default(), c, to_moments, row_groups })
    }

    pub fn b(&self) -> &SparseMatrix {
        match &self.b_product {
            Transposed::Stored(b) => b,
            _ => self.b.get(|| self.b_transposed.transpose()),
        }
    }

    /// `y = factor · B x`.
    pub fn apply_b(&self, factor: f64, x: &[f64], y: &mut [f64]) {
        self.b_product.apply(&self.b_transposed, factor, x, y);
    }

    /// `y = M x`.
    pub fn apply_mass(&self, x: &[f64], y: &mut [f64]) {
        let faces = self.face_mass.dim();
        self.face_mass.apply(&x[..faces], &mut y[..faces]);
        vector::scale_into(1.0, &x[faces..], &mut y[faces..]);
    }

    /// The entries of M, in no particular order.
    pub fn mass_triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        let bubbles = self.face_mass.dim()..self.b_transposed.nrows();
        self.face_mass.triplets().chain(bubbles.map(|i| (i, i, 1.0)))
    }

    /// H = B D⁻¹ Bᵀ: the weak Hessian's norm, with the mass matrix cut to its diagonal blocks.
    pub fn lifted_seminorm(&self) -> SparseMatrix {
        self.b().product(&self.b_transposed)
    }

    /// What the boundary data adds to the right of the first equation, in which ε⁻²σ is the unknown:
    /// ⟨u_g, τn⟩ − (div τ, G u) − (ε⁻²σ, τ), for the fixed parts of u_g, u and σ.
    pub fn data_on_stresses(&self, spaces: &Spaces, boundary: &BoundaryValues) -> Vec<f64> {
        let (Spaces { mesh, sigma, .. }, mut right) = (spaces, vec![0.0; spaces.sigma.len()]);
        for (&cell, fixed) in &boundary.0 {
            let form = local_form(spaces, cell);
            let mass = gram(&for_each_row(&form.mass_factor, spaces.reference.row_groups));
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

/// The matrix of |||v|||²₂,h = |G v|²₁,h + Σ_F ‖[G v]‖²_F / h_F, boundary faces included.
pub fn paper_seminorm(spaces: &Spaces) -> SparseMatrix {
    let Spaces { mesh, reference, u, .. } = spaces;
    let [per_face, per_cell] = reference.seminorm_sizes();
    let rows = Numbering::new(mesh, mesh.face_count(), per_face, per_cell);
    let ([mut terms], _) = assemble(spaces, [[&rows, u]], 0, |cell, _| {
        let local = spaces.local(cell);
        [spaces.seminorm_terms(cell, &local.simplex, local.basis_gradients())]
    });
    if let Some(lagrange) = &spaces.lagrange {
        terms = terms.product(&lagrange.embedding);
    }
    terms.transpose().product(&terms)
}
