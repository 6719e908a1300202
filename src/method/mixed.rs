//! The blocks of the mixed method, which are also those of the weak Galerkin method.

use super::spaces::Numbering;
use super::{Fields, Spaces};
use crate::element::DivConforming;
use crate::element::matrix::{column, inner, interleave, product, separate};
use crate::error::Result;
use crate::linalg::{Assembler, Operator, Repeated, SparseMatrix, dense, vector};

/// M = (σ, τ), B = (div σ, G v) and C = (G u, G v). None depends on ε.
///
/// The bubbles of Σ_h are orthonormal, and so are the basis functions of any one face. M is therefore
/// diag(`face_mass` ⊗ I, I), and its diagonal blocks D are the identity.
pub struct Mixed {
    face_mass: SparseMatrix,
    copies: usize,
    pub b: SparseMatrix,
    pub b_transposed: SparseMatrix,
    pub c: SparseMatrix,
    /// From the coefficients on a face to the moments of σn there, for one copy.
    to_moments: SparseMatrix,
}

/// The weights that turn a cell's mean-normalized face moments into single-valued integrals.
fn face_weights(spaces: &Spaces, cell: usize, volume: f64) -> Vec<f64> {
    let mut weights = spaces.signs(cell);
    weights.iter_mut().for_each(|weight| *weight *= volume.sqrt());
    weights
}

impl Mixed {
    pub fn assemble(spaces: &Spaces) -> Result<Self> {
        let Spaces { mesh, reference, sigma, u } = spaces;
        let copies = reference.copies;
        let one_copy = Numbering::new(mesh, sigma.faces, sigma.per_face / copies, 0);
        let (mut face_mass, mut b_transposed, mut c) =
            (one_copy.pattern(mesh, &one_copy), sigma.pattern(mesh, u), u.pattern(mesh, u));

        let [mass_sum, b_sum, c_sum] = [&mut face_mass, &mut b_transposed, &mut c].map(Assembler::new);
        spaces.for_each_cell(|cell| {
            let local = spaces.local(cell);
            let (hessian, volume) = (local.weak_hessian(), local.simplex.volume);
            let basis = DivConforming::new(hessian.of_faces.clone(), &face_weights(spaces, cell, volume));
            let divergences = hessian.of_gradients(local.basis_gradients()) * -volume.sqrt();
            let coupling = interleave(&inner(&basis.functions(), &divergences), copies);
            let stiffness = inner(&local.weak_gradient, &local.weak_gradient) * volume;

            let [faces, sigma, u] =
                [&one_copy, sigma, u].map(|space| space.nodes(mesh, cell).collect::<Vec<_>>());
            mass_sum.add(&faces, &faces, basis.face_mass.as_slice(), basis.face_mass.nrows());
            b_sum.add(&sigma, &u, coupling.as_slice(), coupling.nrows());
            c_sum.add(&u, &u, stiffness.as_slice(), stiffness.nrows());
        });

        let to_moments = face_mass.map_diagonal_blocks(dense::invert_cholesky_factor)?;
        change_face_basis(&to_moments, &mut face_mass, &mut b_transposed, copies);
        Ok(Self { face_mass, copies, b: b_transposed.transpose(), b_transposed, c, to_moments })
    }

    /// M on the face unknowns.
    pub fn face_mass(&self) -> Repeated<'_> {
        self.face_mass.repeated(self.copies)
    }

    /// `y = M x`.
    pub fn apply_mass(&self, x: &[f64], y: &mut [f64]) {
        let faces = self.face_mass().dim();
        self.face_mass().apply(&x[..faces], &mut y[..faces]);
        vector::scale_into(1.0, &x[faces..], &mut y[faces..]);
    }

    /// The entries of M, in no particular order.
    pub fn mass_triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        let copies = self.copies;
        let repeat =
            move |(i, j, value)| (0..copies).map(move |copy| (i * copies + copy, j * copies + copy, value));
        let bubbles = self.face_mass().dim()..self.b.ncols();
        self.face_mass.triplets().flat_map(repeat).chain(bubbles.map(|i| (i, i, 1.0)))
    }

    /// H = B D⁻¹ Bᵀ: the weak Hessian's norm, with the mass matrix cut to its diagonal blocks.
    pub fn lifted_seminorm(&self) -> SparseMatrix {
        self.b.product(&self.b_transposed)
    }

    /// The fields of u and of ε⁻²σ, of which only the face coefficients are given: u fixes the bubbles.
    pub fn fields(&self, spaces: &Spaces, u: &[f64], hessian_on_faces: &[f64]) -> Fields {
        let Spaces { mesh, sigma, .. } = spaces;
        let mut moments = vec![0.0; hessian_on_faces.len()];
        self.to_moments.repeated(self.copies).apply(hessian_on_faces, &mut moments);
        let faces = Numbering::new(mesh, sigma.faces, sigma.per_face, 0);
        Fields::new(spaces, |cell, local| {
            let (unknowns, hessian) = (spaces.u.gather(mesh, cell, u), local.weak_hessian());
            let gradient = local.gradient_of(&unknowns);
            // Start from K p, which has the right bubbles, and lift what its face moments lack.
            let start = hessian.of_gradients(column(gradient.as_slice()));
            let basis = DivConforming::new(hessian.of_faces.clone(), &spaces.signs(cell));
            let mut lacking =
                separate(faces.gather(mesh, cell, &moments).as_slice(), self.copies) / local.simplex.volume;
            let (present, per_face) = (inner(&hessian.of_faces, &start), sigma.per_face / self.copies);
            for (face, sign) in spaces.signs(cell).into_iter().enumerate() {
                let present = present.rows(face * per_face, per_face);
                lacking
                    .rows_mut(face * per_face, per_face)
                    .zip_apply(&present, |lack, has| *lack -= sign * has);
            }
            let hessian = hessian.expand(start + product(&basis.face_functions, &lacking));
            [spaces.reference.moments(&unknowns), gradient, hessian]
        })
    }
}

/// Replaces each face's basis functions by the combinations that the columns of its block in `change` give.
fn change_face_basis(
    change: &SparseMatrix,
    mass: &mut SparseMatrix,
    b_transposed: &mut SparseMatrix,
    copies: usize,
) {
    let (faces, size) = (change.row_layout().nodes(), change.row(0).size);
    // Multiplies each stretch of `height · size` values, as a matrix of `size` columns, by a block.
    let multiply = |original: &mut Vec<f64>, values: &mut [f64], height: usize, face: usize| {
        for values in values.chunks_exact_mut(height * size) {
            original.clear();
            original.extend_from_slice(values);
            values.fill(0.0);
            dense::add_matrix_product(original, change.row(face).values, values, height, size);
        }
    };
    mass.update_rows(Vec::new, |original, face, columns, values| {
        multiply(original, values, 1, face);
        for (columns, block) in columns.chunks_exact(size).zip(values.chunks_exact_mut(size * size)) {
            multiply(original, block, size, columns[0] as usize / size);
        }
    });
    b_transposed.update_rows(Vec::new, |original, node, _, values| {
        if node < faces {
            multiply(original, values, copies, node);
        }
    });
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
