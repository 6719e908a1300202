//! The error measures of the paper's section 6.

use serde::{Deserialize, Serialize};

use super::fields::Fields;
use super::lifted::Lifted;
use crate::element::matrix::{Matrix, column, product, reshape};
use crate::element::{Quadrature, Reference};
use crate::error::Result;
use crate::linalg::vector::dot;
use crate::mesh::Simplex;
use crate::method::data::{Sampler, Workspace};
use crate::method::space::{Numbering, Spaces};
use crate::problem::{Function, Registers};

/// Errors against the exact solution u, or estimates of them, with p_h = Q^div ∇_h u_h and e = Q^div ∇u − p_h.
///
/// Where the Hessian of u is too sharp to integrate, the measures that hold it are NaN or none, and a warning says so.
///
/// With a rigidity or Poisson's ratio, σ_h stands in them for ε² times the Hessian that has it for its moment.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Errors {
    /// `err_sigma` + (ε² |||u − u_h|||²₂,h + ‖∇u − p_h‖²₀)^½.
    #[serde(deserialize_with = "crate::options::nan_for_null")]
    pub err1: f64,
    /// ε⁻¹ ‖σ − σ_h‖₀.
    #[serde(deserialize_with = "crate::options::nan_for_null")]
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
    /// (ε²‖∇²u − ε⁻²σ_h‖₀² + ‖∇u − p_h‖₀²)^½, which the [estimate](crate::Report::estimate) is of. For a plate, ε over
    /// the domain's width weighs the gradient. A material weighs the two terms by D and
    /// T, and adds κ‖u − R u_h‖₀². A stored result may lack it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub energy: Option<f64>,
    /// The L² error of the [lifted solution](crate::PointValues::u_lifted). The double mesh does not estimate it, and a
    /// stored result may lack it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub l2_lifted: Option<f64>,
}

/// One of the [`Errors`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, clap::ValueEnum)]
#[value(rename_all = "snake_case")]
pub enum Measure {
    Err1,
    ErrSigma,
    ErrU,
    Err3,
    L2,
    Balanced,
    Energy,
    L2Lifted,
}

impl Measure {
    pub const ALL: [Self; 8] = [
        Self::Err1,
        Self::ErrSigma,
        Self::ErrU,
        Self::Err3,
        Self::L2,
        Self::Balanced,
        Self::Energy,
        Self::L2Lifted,
    ];

    /// Its key in a report.
    pub fn name(self) -> &'static str {
        match self {
            Self::Err1 => "err1",
            Self::ErrSigma => "err_sigma",
            Self::ErrU => "err_u",
            Self::Err3 => "err3",
            Self::L2 => "l2",
            Self::Balanced => "balanced",
            Self::Energy => "energy",
            Self::L2Lifted => "l2_lifted",
        }
    }
}

impl Errors {
    /// None if the measure was not taken, or is withheld.
    pub(crate) fn get(&self, measure: Measure) -> Option<f64> {
        self.value(measure).filter(|value| !value.is_nan())
    }

    pub(crate) fn value(&self, measure: Measure) -> Option<f64> {
        match measure {
            Measure::Err1 => Some(self.err1),
            Measure::ErrSigma => Some(self.err_sigma),
            Measure::ErrU => Some(self.err_u),
            Measure::Err3 => Some(self.err3),
            Measure::L2 => Some(self.l2),
            Measure::Balanced => self.balanced,
            Measure::Energy => self.energy,
            Measure::L2Lifted => self.l2_lifted,
        }
    }
}

/// The squared norms that the [`Errors`] are made of, on a mesh's own cells and faces: those of the errors in
/// u, its gradient, its Hessian and u*, then of e, of e's slopes, of its jumps, and in the energy norm.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct ErrorSquares(pub [f64; 8]);

impl ErrorSquares {
    pub fn errors(self, eps: f64) -> Errors {
        let [u, gradient, hessian, lifted, e, slopes, jumps, energy] = self.0;
        let (bending, err_sigma) = (eps * eps * (slopes + jumps), eps * hessian.sqrt());
        Errors {
            err1: err_sigma + (bending + gradient).sqrt(),
            err_sigma,
            err_u: (bending + e).sqrt(),
            err3: eps * slopes.sqrt() + gradient.sqrt(),
            l2: u.sqrt(),
            balanced: Some((eps * hessian).sqrt() + gradient.sqrt()),
            energy: Some(energy.sqrt()),
            l2_lifted: Some(lifted.sqrt()),
        }
    }

    /// `exact` gives u, its gradient and its Hessian. If it could not be integrated, words say where.
    pub(crate) fn measure(
        spaces: &Spaces,
        fields: &Fields,
        lifted: &Lifted,
        exact: &Function,
        eps: f64,
    ) -> Result<(Self, Option<String>)> {
        let dim = spaces.mesh.dim();
        let sampler = Sampler::of_solution(spaces, exact, eps);
        let usual = Tables::new(spaces, sampler.usual_rule.clone());
        let compare = |(workspace, registers): &mut (Workspace, Registers), cell, simplex: &Simplex| {
            let mut exact = sampler.usual_values(cell, simplex, workspace)?;
            let layers = sampler.find_layers(cell, simplex, exact, registers);
            let graded = sampler.graded_rule(&layers).map(|rule| Tables::new(spaces, rule));
            if let Some(graded) = &graded {
                exact = sampler.evaluate(&graded.rule, simplex, workspace)?;
            }
            let Tables {
                rule,
                values: [u_values, gradient_values, hessian_values, lifted_values],
                projection,
            } = graded.as_ref().unwrap_or(&usual);

            let n = rule.weights.len();
            let (u, gradient, hessian) = (&exact[..n], &exact[n..(1 + dim) * n], &exact[(1 + dim) * n..]);
            let mean_square = |exact: &[f64], values: &Matrix, coefficients: &[f64]| {
                let discrete = product(values, &reshape(column(coefficients), values.ncols()));
                let terms = exact.iter().zip(discrete.as_slice()).zip(rule.weights.iter().cycle());
                terms.map(|((exact, discrete), weight)| weight * (exact - discrete).powi(2)).sum::<f64>()
            };
            Ok(CellComparison {
                mean_squares: [
                    mean_square(u, u_values, fields.reconstruction(spaces, cell).as_slice()),
                    mean_square(gradient, gradient_values, fields.gradient(cell)),
                    mean_square(hessian, hessian_values, &fields.curvature(spaces, cell)),
                    mean_square(u, lifted_values, lifted.coefficients(cell)),
                ],
                gradient: product(projection, &reshape(column(gradient), n)),
                is_unresolved: layers.hidden > 0.0,
            })
        };
        let (errors, unresolved) = Self::sum(spaces, fields, eps, compare)?;
        Ok((errors, unresolved.map(|cell| sampler.describe_too_sharp(cell))))
    }

    /// The squared errors against whatever `compare` knows on each cell, and the first cell that it could not resolve.
    pub(super) fn sum<Workspace: Default>(
        spaces: &Spaces,
        fields: &Fields,
        eps: f64,
        compare: impl Fn(&mut Workspace, usize, &Simplex) -> Result<CellComparison> + Sync,
    ) -> Result<(Self, Option<usize>)> {
        let (mesh, reference) = (&spaces.mesh, &spaces.reference);
        // Each cell gives its sides of the jumps, then six squared norms.
        let jumps = Numbering::new(mesh, mesh.face_count(), reference.seminorm_sizes()[0], 0);
        let sides = jumps.local_len(mesh);
        let (locals, is_unresolved) = spaces.try_map_cells(sides + 6, |workspace, cell, local| {
            let simplex = mesh.simplex(cell);
            let CellComparison { mean_squares, gradient, is_unresolved } =
                compare(workspace, cell, &simplex)?;
            let (basis, own) = (reference.gradient_space.basis(&simplex), fields.gradient(cell));
            let e = basis.expand(basis.project(reshape(gradient, own.len()))) - column(own);
            let e_squared = simplex.volume * e.norm_squared();
            let terms = spaces.seminorm_terms(cell, &simplex, e);
            let (own_sides, slopes) = terms.as_slice().split_at(sides);
            let [u, gradient, hessian, lifted] = mean_squares.map(|mean| simplex.volume * mean);
            local[..sides].copy_from_slice(own_sides);
            local[sides..].copy_from_slice(&[u, gradient, hessian, lifted, e_squared, dot(slopes, slopes)]);
            Ok(is_unresolved)
        })?;

        let own = || locals.chunks_exact(sides + 6).enumerate().filter(|&(cell, _)| mesh.owns_cell(cell));
        let [u, gradient, hessian, lifted, e, slopes] =
            std::array::from_fn(|index| own().map(|(_, local)| local[sides + index]).sum::<f64>());
        let energy = own()
            .map(|(cell, local)| spaces.energy_norm(cell, eps).square([0, 1, 2].map(|at| local[sides + at])))
            .sum();
        let mut jumps = jumps.sum(mesh, &locals, sides + 6);
        let faces = jumps.chunks_exact_mut(reference.seminorm_sizes()[0]).enumerate();
        faces.filter(|&(face, _)| !mesh.owns_face(face)).for_each(|(_, jumps)| jumps.fill(0.0));
        let errors = Self([u, gradient, hessian, lifted, e, slopes, dot(&jumps, &jumps), energy]);
        Ok((errors, is_unresolved.iter().position(|&is_so| is_so)))
    }
}

/// A solution beside a better one, on one cell.
pub(super) struct CellComparison {
    /// The mean squares of the differences in u, in its gradient, in its Hessian and in u*.
    pub mean_squares: [f64; 4],
    /// The ambient coefficients of the better gradient's L² projection.
    pub gradient: Matrix,
    /// Whether the better one is too sharp to integrate.
    pub is_unresolved: bool,
}

/// A rule, with the polynomials at its points.
struct Tables {
    rule: Quadrature,
    /// From the coefficients of u, of its gradient, of its Hessian and of u* to their values.
    values: [Matrix; 4],
    /// From the values of a gradient to its coefficients.
    projection: Matrix,
}

impl Tables {
    fn new(spaces: &Spaces, rule: Quadrature) -> Self {
        let (Reference { basis, gradient_space, stress_space, .. }, lifted) =
            (&spaces.reference, &spaces.lifting().basis);
        let all = rule.values(lifted, lifted.len());
        let [u, gradient, hessian] = [basis.len(), gradient_space.ambient, stress_space.ambient]
            .map(|count| all.columns(0, count).into_owned());
        let projection =
            gradient.transpose().map_with_location(|_, point, value| rule.weights[point] * value);
        Self { values: [u, gradient, hessian, all], projection, rule }
    }
}
