//! The lifted norm of element 1,1,1, assembled without B.
//!
//! G u is constant on a cell, so Bᵀu has only its jumps, and B Bᵀ is the form Σ_F ω_F |[G u]|². Here ω_F sums
//! the squared total fluxes of the face's orthonormal functions.

use super::geometry::Normals;
use crate::linalg::SparseMatrix;
use crate::linalg::lanes::each;
use crate::method::space::Spaces;
use crate::parallel;

/// C + ε² B Bᵀ, given the matrix from each face's coefficients to its moments. Two cells are not coupled
/// where ε² ω_F is below the share `negligible` of both their weights in C. That changes no energy by more
/// than d + 1 times that share.
pub fn lifted_norm<const D: usize, const N: usize>(
    spaces: &Spaces,
    to_moments: &SparseMatrix,
    eps: f64,
    negligible: f64,
) -> SparseMatrix {
    let (Spaces { mesh, kinds, u, .. }, normals) = (spaces, |cell| Normals::<f64, D>::of(spaces, cell));
    let stiffness = |cell: usize| spaces.material.extremes.least_tension * normals(cell).volume;
    let weight = |face| to_moments.row(face).entries().map(|(_, moments)| (eps * moments[0]).powi(2)).sum();
    let weights: Vec<f64> = parallel::map(mesh.face_count(), weight);
    let fill = |terms: &mut Vec<(u32, f64)>, face: usize, columns: &mut Vec<u32>, values: &mut Vec<f64>| {
        for side in mesh.sides(face) {
            let normal = normals(side.cell).all::<N>()[side.local];
            let mut add = |cell: usize, weight: f64| {
                let loads = normals(cell).gradient_transposed::<N>(each!(axis => weight * normal[axis]));
                for (other, load) in mesh.cell_faces(cell).zip(loads).filter(|&(other, _)| other < u.faces) {
                    match terms.iter_mut().find(|term| term.0 == other as u32) {
                        Some(term) => term.1 += load,
                        None => terms.push((other as u32, load)),
                    }
                }
            };
            let mut own_weight = stiffness(side.cell);
            for across in mesh.cell_faces(side.cell) {
                own_weight += weights[across];
                for other in mesh.sides(across).map(|it| it.cell).filter(|&other| other != side.cell) {
                    if weights[across] >= negligible * stiffness(side.cell).min(stiffness(other)) {
                        add(other, -weights[across]);
                    }
                }
            }
            add(side.cell, own_weight);
        }
        terms.sort_unstable_by_key(|term| term.0);
        columns.extend(terms.iter().map(|term| term.0));
        values.extend(terms.drain(..).map(|term| term.1));
    };
    SparseMatrix::build_in(kinds.storage(), &u.layout, &u.layout, Vec::new, fill)
}
