//! The error measures of the paper's section 6.

use serde::{Deserialize, Serialize};

use super::spaces::Numbering;
use super::{Fields, Spaces};
use crate::element::Quadrature;
use crate::element::matrix::{Matrix, column, product, reshape};
use crate::error::Result;
use crate::linalg::vector::dot;
use crate::mesh::Point;
use crate::problem::{Function, Registers, ensure_finite};

/// Errors against the exact solution u, with p_h = Q^div ∇_h u_h and e = Q^div ∇u − p_h.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Errors {
    /// `err_sigma` + (ε² |||u − u_h|||²₂,h + ‖∇u − p_h‖²₀)^½.
    pub err1: f64,
    /// ε⁻¹ ‖σ − σ_h‖₀.
    pub err_sigma: f64,
    /// (ε² |||u − u_h|||²₂,h + ‖e‖²₀)^½.
    pub err_u: f64,
    /// ε |e|₁,h + ‖∇u − p_h‖₀.
    pub err3: f64,
    /// The L² error of the piecewise polynomial reconstruction of u_h.
    pub l2: f64,
    /// ε^½ ‖∇²u − ε⁻²σ_h‖₀ + ‖∇u − p_h‖₀, which keeps sight of the layer as ε → 0. Every solve gives it; only a
    /// stored result may lack it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub balanced: Option<f64>,
}

/// One of the [`Errors`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Measure {
    Err1,
    ErrSigma,
    ErrU,
    Err3,
    L2,
    Balanced,
}

impl Measure {
    pub const ALL: [Self; 6] = [Self::Err1, Self::ErrSigma, Self::ErrU, Self::Err3, Self::L2, Self::Balanced];

    /// Its key in a report.
    pub fn name(self) -> &'static str {
        match self {
            Self::Err1 => "err1",
            Self::ErrSigma => "err_sigma",
            Self::ErrU => "err_u",
            Self::Err3 => "err3",
            Self::L2 => "l2",
            Self::Balanced => "balanced",
        }
    }
}

impl Errors {
    pub(crate) fn get(&self, measure: Measure) -> Option<f64> {
        match measure {
            Measure::Err1 => Some(self.err1),
            Measure::ErrSigma => Some(self.err_sigma),
            Measure::ErrU => Some(self.err_u),
            Measure::Err3 => Some(self.err3),
            Measure::L2 => Some(self.l2),
            Measure::Balanced => self.balanced,
        }
    }

    /// `exact` gives u, its gradient and its Hessian.
    pub(crate) fn measure(spaces: &Spaces, fields: &Fields, exact: &Function, eps: f64) -> Result<Self> {
        let (mesh, reference, dim) = (&spaces.mesh, &spaces.reference, spaces.mesh.dim());
        let rule = Quadrature::new(dim, spaces.data_degree());
        let counts =
            [reference.basis.len(), reference.gradient_space.ambient, reference.stress_space.ambient];
        let [u_values, gradient_values, hessian_values] =
            counts.map(|count| rule.values(&reference.basis, count));
        let projection = rule.projection(&reference.basis, reference.gradient_space.ambient);

        // Each cell gives its sides of the jumps, then five squared norms.
        let jumps = Numbering::new(mesh, mesh.face_count(), reference.seminorm_sizes()[0], 0);
        let (sides, n) = (jumps.local_len(mesh), rule.weights.len());
        let locals = spaces.try_map_cells(
            sides + 5,
            |(points, registers): &mut (Vec<Point>, Registers), cell, local| {
                let simplex = mesh.simplex(cell);
                rule.map_to(&simplex, points);
                let exact = exact.evaluate(points, eps, registers);
                ensure_finite("the exact solution or a derivative of it", exact, points, dim)?;
                let (u, gradient, hessian) = (&exact[..n], &exact[n..(1 + dim) * n], &exact[(1 + dim) * n..]);
                let distance_squared = |exact: &[f64], values: &Matrix, coefficients: &[f64]| {
                    let discrete = product(values, &reshape(column(coefficients), values.ncols()));
                    let terms = exact.iter().zip(discrete.as_slice()).zip(rule.weights.iter().cycle());
                    simplex.volume
                        * terms
                            .map(|((exact, discrete), weight)| weight * (exact - discrete).powi(2))
                            .sum::<f64>()
                };

                let (basis, size) = (reference.gradient_space.basis(&simplex), fields.gradient(cell).len());
                let ambient = reshape(product(&projection, &reshape(column(gradient), n)), size);
                let e = basis.expand(basis.project(ambient)) - column(fields.gradient(cell));
                let e_squared = simplex.volume * e.norm_squared();
                let terms = reference.seminorm_terms(&simplex, &spaces.signs(cell), e);
                let (own_sides, slopes) = terms.as_slice().split_at(sides);
                local[..sides].copy_from_slice(own_sides);
                local[sides..].copy_from_slice(&[
                    distance_squared(u, &u_values, fields.reconstruction(spaces, cell).as_slice()),
                    distance_squared(gradient, &gradient_values, fields.gradient(cell)),
                    distance_squared(hessian, &hessian_values, fields.hessian(cell)),
                    e_squared,
                    dot(slopes, slopes),
                ]);
                Ok(())
            },
        )?;

        let [u, gradient, hessian, e, slopes] =
            std::array::from_fn(|index| locals[sides + index..].iter().step_by(sides + 5).sum::<f64>());
        let jumps = jumps.sum(mesh, &locals, sides + 5);
        let (bending, err_sigma) = (eps * eps * (slopes + dot(&jumps, &jumps)), eps * hessian.sqrt());
        Ok(Self {
            err1: err_sigma + (bending + gradient).sqrt(),
            err_sigma,
            err_u: (bending + e).sqrt(),
            err3: eps * slopes.sqrt() + gradient.sqrt(),
            l2: u.sqrt(),
            balanced: Some((eps * hessian).sqrt() + gradient.sqrt()),
        })
    }
}
