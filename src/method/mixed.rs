//! The blocks of the mixed method, which are also those of the weak Galerkin method.

use std::sync::OnceLock;

use super::spaces::Numbering;
use super::{FaceMass, Fields, Spaces};
use crate::element::matrix::{Matrix, column, gram, interleave, product, separate};
use crate::element::{DivConforming, Local, WeakHessian};
use crate::error::Result;
use crate::linalg::{Assembler, Gram, Operator, SparseMatrix, Transposed, vector};

/// Above this aspect ratio, patches on a factored M cost less than a long polynomial in a stored one.
const FACTORED_RATIO: f64 = 8.0;

/// M = (σ, τ), B = (div σ, G v) and C = (G u, G v). None depends on ε.
///
/// The bubbles of Σ_h are orthonormal, and so are the basis functions of any one face. M is therefore
/// diag(`face_mass`, I), and its diagonal blocks D are the identity.
pub struct Mixed {
    pub face_mass: FaceMass,
    pub b_transposed: SparseMatrix,
    b_product: Transposed,
    /// B itself, once something has asked for its entries.
    b: OnceLock<SparseMatrix>,
    pub c: SparseMatrix,
    /// From the coefficients on a face to the moments of σn there, for one copy.
    to_moments: SparseMatrix,
}

/// A cell's basis of one copy of Σ_h, times √|T|. Its face functions are dual to single-valued integrals.
fn local_basis(spaces: &Spaces, cell: usize, local: &Local, hessian: &WeakHessian) -> DivConforming {
    let mut weights = spaces.signs(cell);
    weights.iter_mut().for_each(|weight| *weight *= local.simplex.volume.sqrt());
    DivConforming::new(hessian.of_faces.clone(), &weights)
}

impl Mixed {
    pub fn assemble(spaces: &Spaces) -> Result<Self> {
        let Spaces { mesh, reference, sigma, u, quality } = spaces;
        let copies = reference.copies;
        let one_copy = Numbering::new(mesh, sigma.faces, sigma.per_face / copies, 0);
        let (is_factored, height) = (
            quality.has_thin_cells && quality.largest_aspect_ratio > FACTORED_RATIO,
            one_copy.local_len(mesh),
        );
        let mass_rows = if is_factored { Numbering::new(mesh, 0, 0, height) } else { one_copy.clone() };
        let (mut mass, mut b_transposed, mut c) =
            (mass_rows.pattern(mesh, &one_copy), sigma.pattern(mesh, u), u.pattern(mesh, u));

        let [mass_sum, b_sum, c_sum] = [&mut mass, &mut b_transposed, &mut c].map(Assembler::new);
        spaces.for_each_cell(|cell| {
            let local = spaces.local(cell);
            let (hessian, volume) = (local.weak_hessian(), local.simplex.volume);
            let basis = local_basis(spaces, cell, &local, &hessian);
            let mass = if is_factored { basis.mass_factor() } else { gram(&basis.mass_factor()) };
            // G comes last: its large entries would multiply the rounding in the basis.
            let n = reference.gradient_space.len();
            let by_parts = hessian.of_gradients(local.gradient_basis.expand(Matrix::identity(n, n)));
            let divergences = interleave(&basis.inner_products(by_parts * -volume.sqrt()), copies);
            let coupling = product(&divergences, &local.weak_gradient);
            let stiffness = gram(&local.weak_gradient) * volume;

            let [mass_rows, faces, sigma, u] =
                [&mass_rows, &one_copy, sigma, u].map(|space| space.nodes(mesh, cell).collect::<Vec<_>>());
            mass_sum.add(&mass_rows, &faces, mass.as_slice(), height);
            b_sum.add(&sigma, &u, coupling.as_slice(), coupling.nrows());
            c_sum.add(&u, &u, stiffness.as_slice(), stiffness.nrows());
        });

        let mut face_mass = if is_factored {
            FaceMass::Factored(Gram::new(mass, copies))
        } else {
            FaceMass::Stored { matrix: mass, copies }
        };
        let to_moments = face_mass.orthonormal_combinations(spaces, &one_copy)?;
        face_mass.change_basis(&to_moments);
        b_transposed.combine_rows(&to_moments, copies);
        // Only the lifted norm needs B's entries, and on thin cells it is seldom the one in use.
        let b_product = match quality.has_thin_cells {
            true => Transposed::new(&b_transposed, || b_transposed.transpose()),
            false => Transposed::Stored(b_transposed.transpose()),
        };
        Ok(Self { face_mass, b_transposed, b_product, b: OnceLock::new(), c, to_moments })
    }

    pub fn b(&self) -> &SparseMatrix {
        match (&self.b_product, self.b.get()) {
            (Transposed::Stored(b), _) | (_, Some(b)) => b,
            _ => {
                // No lock is held meanwhile: a rayon thread that waited on it might be needed to finish.
                let b = self.b_transposed.transpose();
                self.b.get_or_init(|| b)
            }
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

    /// The fields of u and of ε⁻²σ, of which only the face coefficients are given: u fixes the bubbles.
    pub fn fields(&self, spaces: &Spaces, u: &[f64], hessian_on_faces: &[f64]) -> Fields {
        let (Spaces { mesh, sigma, .. }, copies) = (spaces, spaces.reference.copies);
        let mut moments = vec![0.0; hessian_on_faces.len()];
        self.to_moments.repeated(copies).apply(hessian_on_faces, &mut moments);
        let faces = Numbering::new(mesh, sigma.faces, sigma.per_face, 0);
        Fields::new(spaces, |cell, local| {
            let (unknowns, hessian) = (spaces.u.gather(mesh, cell, u), local.weak_hessian());
            let (gradient, basis) =
                (local.gradient_of(&unknowns), local_basis(spaces, cell, local, &hessian));
            // A bubble τ is orthogonal to the rest, so its coefficient is −(G u, div τ).
            let mut coefficients = basis.inner_products(hessian.of_gradients(column(gradient.as_slice())));
            let on_faces = separate(faces.gather(mesh, cell, &moments).as_slice(), copies);
            coefficients.rows_mut(0, on_faces.nrows()).copy_from(&(on_faces / local.simplex.volume.sqrt()));
            [spaces.reference.moments(&unknowns), gradient, hessian.expand(basis.combine(coefficients))]
        })
    }
}

/// The matrix of |||v|||²₂,h = |G v|²₁,h + Σ_F ‖[G v]‖²_F / h_F, boundary faces included.
pub fn paper_seminorm(spaces: &Spaces) -> SparseMatrix {
    let Spaces { mesh, reference, u, .. } = spaces;
    let [per_face, per_cell] = reference.seminorm_sizes();
    let rows = Numbering::new(mesh, mesh.face_count(), per_face, per_cell);
    let mut terms = rows.pattern(mesh, u);
    let sum = Assembler::new(&mut terms);
    spaces.for_each_cell(|cell| {
        let local = spaces.local(cell);
        let terms = reference.seminorm_terms(&local.simplex, &spaces.signs(cell), local.basis_gradients());
        let [rows, columns] = [&rows, u].map(|space| space.nodes(mesh, cell).collect::<Vec<_>>());
        sum.add(&rows, &columns, terms.as_slice(), terms.nrows());
    });
    terms.transpose().product(&terms)
}
