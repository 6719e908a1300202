//! The hybrid form on one cell, with the cell's own unknowns eliminated.
//!
//! The form is a sum of squares, |F_f x + F_0 u₀|², in the face unknowns x and the cell's own u₀. With
//! F_0 = Q [R; 0] and QᵀF_f = [Y; Z], the u₀ of least energy is −R⁻¹Y x, and the energy that remains is |Z x|².

use super::hybrid_boundary::FaceMap;
use super::hybrid_factor::{Columns, LocalFactor, Rows};
use crate::element::matrix::{Matrix, Qr, beside, symmetric_parts};
use crate::method::model::Substance;
use crate::method::space::Spaces;

/// With symmetric stress, some u_g at singular vertices and edges would have no energy, and no effect on u or σ. So
/// much of the Hessian's skew part keeps the matrix definite, and changes the solution by its square.
const SKEW_WEIGHT: f64 = 1e-5;

/// The F for which ε²(A⁻¹∇²_w u, ∇²_w v) + (T ∇_w u, ∇_w v) + (κ R u, R v) = Fu · Fv:
///
/// ```text
///                 u_b, u₀   ε u_g
///              [  √T G      0  ]    ∇_w u
/// F = √|cell| · [  √κ R      0  ]    the reconstruction
///              [  ε K G     N  ]    ε ∇²_w u, under the cell's law
/// ```
///
/// In that order QR pivots on the gradient, and the Hessian's rows keep their digits however small ε is.
///
/// Symmetric stress takes the symmetric part of the last row.
fn local_form(spaces: &Spaces, cell: usize, eps: f64) -> LocalFactor {
    let (local, Substance { law, tension, foundation, .. }) = (spaces.local(cell), spaces.material.at(cell));
    let (hessian, root) = (local.weak_hessian(law), local.simplex.volume.sqrt());
    let in_stress_space = |tensors: Matrix| match spaces.model.is_symmetric() {
        true => symmetric_parts(&tensors, local.simplex.dim) * (1.0 - SKEW_WEIGHT) + tensors * SKEW_WEIGHT,
        false => tensors,
    };
    let mut factor = LocalFactor::zeros(local.reference, foundation > 0.0);
    if tension > 0.0 {
        factor.add(Rows::Gradient, Columns::U, root * tension.sqrt(), &local.weak_gradient);
    }
    if foundation > 0.0 {
        factor.add(Rows::Value, Columns::U, root * foundation.sqrt(), &local.weighed_basis());
    }
    factor.add(Rows::Hessian, Columns::U, root * eps, &in_stress_space(hessian.of_u()));
    factor.add(Rows::Hessian, Columns::FaceGradients, root, &in_stress_space(hessian.of_face_gradients()));
    factor
}

/// Z, and [−R⁻¹Y  R⁻¹], as if all of a cell's unknowns were free.
pub fn condense(spaces: &Spaces, cell: usize, eps: f64) -> [Matrix; 2] {
    let LocalFactor { of_faces, of_cell, .. } = local_form(spaces, cell, eps);
    let own = of_cell.ncols();
    if own == 0 {
        let no_elimination = Matrix::zeros(0, of_faces.ncols());
        return [of_faces, no_elimination];
    }
    let qr = Qr::new(of_cell);
    let turned = qr.q_transposed_times(of_faces);
    let elimination = qr.divide(beside(&-turned.rows(0, own), &Matrix::identity(own, own)));
    [turned.remove_rows(0, own), elimination]
}

/// A cell's [condensed form](condense) under the boundary conditions. Z has columns for the cell's ridges, and the elimination has none.
pub fn condense_free(spaces: &Spaces, cell: usize, eps: f64) -> [Matrix; 2] {
    let ([factor, elimination], map) = (condense(spaces, cell, eps), FaceMap::of(spaces, cell, eps));
    [map.of_energy(factor), map.of_face_columns(elimination)]
}

/// The transpose of −R⁻¹Y, with a row for each unknown of the cell's faces and then of its ridges.
pub fn whole_elimination(spaces: &Spaces, cell: usize, eps: f64) -> Matrix {
    let [factor, elimination] = condense(spaces, cell, eps);
    FaceMap::of(spaces, cell, eps).loads(elimination.columns(0, factor.ncols()).transpose())
}
