//! A solution as polynomials on each cell, whichever formulation found it.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::element::matrix::{Matrix, column, product, reshape};
use crate::element::{Known, Local};
use crate::linalg::vector::serial_dot;
use crate::method::space::Spaces;
use crate::parallel;

/// The fields of a solution at one point. Tensors are lists of rows.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PointValues {
    /// The point.
    pub point: Vec<f64>,
    /// The piecewise polynomial reconstruction of u_h, of degree m.
    pub u: f64,
    /// The lifted solution u*, of degree k + 2, which fits the gradient and the Hessian below. Every solve gives it; only
    /// a stored result may lack it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub u_lifted: Option<f64>,
    /// p_h = Q^div ∇_h u_h, which is the weak gradient.
    pub gradient: Vec<f64>,
    /// σ_h.
    pub sigma: Vec<Vec<f64>>,
    /// The symmetric part of σ_h.
    pub sym_sigma: Vec<Vec<f64>>,
    /// ε⁻²σ_h, which approximates ∇²u, or for a material D ((1 − ν)∇²u + ν Δu I). At ε = 0 it is the limit.
    pub hessian: Vec<Vec<f64>>,
    /// φ_h = div σ_h − T p_h, with the tension T.
    pub flux: Vec<f64>,
}

/// For each cell, the known moments of u and the ambient coefficients of p and of ε⁻²σ.
#[derive(Serialize, Deserialize)]
pub struct Fields {
    values: Vec<f64>,
    /// Where the gradient and the Hessian start within a cell's values, and where those end.
    bounds: [usize; 3],
    /// The ambient coefficients of φ, if it was solved for.
    flux: Option<Vec<f64>>,
    /// Each cell's part of the estimate, if that was asked for.
    #[serde(default)]
    pub indicators: Option<Vec<f64>>,
}

/// What [`Fields`] keeps of one cell.
pub struct CellParts {
    pub moments: Matrix,
    pub gradient: Matrix,
    pub hessian: Matrix,
}

/// Takes a cell's parts.
pub type Store<'a> = &'a mut dyn FnMut(usize, CellParts);

impl Fields {
    /// `parts` gets some cells of one kind with their local operators, and stores the parts of each.
    pub fn new(spaces: &Spaces, parts: impl Fn(&Local, &[usize], Store) + Sync) -> Self {
        const CELLS_PER_TASK: usize = 512;
        let (Spaces { mesh, kinds, .. }, [gradient_start, hessian_start, end]) =
            (spaces, Self::bounds(spaces));
        let mut values = vec![0.0; end * mesh.cell_count()];
        parallel::chunks(&mut values, end * CELLS_PER_TASK, &|task, values| {
            let first = task * CELLS_PER_TASK;
            let mut cells: Vec<usize> = (first..first + values.len() / end).collect();
            cells.sort_by_cached_key(|&cell| kinds.of_cell(cell));
            for alike in cells.chunk_by(|&a, &b| kinds.of_cell(a) == kinds.of_cell(b)) {
                let local = spaces.local(alike[0]);
                parts(&local, alike, &mut |cell, CellParts { moments, gradient, hessian }| {
                    let values = &mut values[(cell - first) * end..][..end];
                    values[..gradient_start].copy_from_slice(moments.as_slice());
                    values[gradient_start..hessian_start].copy_from_slice(gradient.as_slice());
                    values[hessian_start..].copy_from_slice(hessian.as_slice());
                });
            }
        });
        Self { values, bounds: [gradient_start, hessian_start, end], flux: None, indicators: None }
    }

    /// `fill` gets a cell, and overwrites its moments, its gradient and its Hessian.
    pub fn of_cells(spaces: &Spaces, fill: impl Fn(usize, [&mut [f64]; 3]) + Sync) -> Self {
        let bounds @ [gradient_start, hessian_start, end] = Self::bounds(spaces);
        let values = spaces.map_cells(end, |cell, values| {
            let (rest, hessian) = values.split_at_mut(hessian_start);
            let (moments, gradient) = rest.split_at_mut(gradient_start);
            fill(cell, [moments, gradient, hessian]);
        });
        Self { values, bounds, flux: None, indicators: None }
    }

    fn bounds(Spaces { reference, .. }: &Spaces) -> [usize; 3] {
        let gradient_start = reference.known_moments();
        let hessian_start = gradient_start + reference.gradient_space.ambient_len();
        [
            gradient_start,
            hessian_start,
            hessian_start + reference.row_groups * reference.stress_space.ambient_len(),
        ]
    }

    /// Whether they have the sizes of a solution in these spaces.
    pub fn fit(&self, spaces: &Spaces) -> bool {
        let (bounds, cells) = (Self::bounds(spaces), spaces.mesh.cell_count());
        (self.bounds, self.values.len()) == (bounds, bounds[2] * cells)
            && self.flux.as_ref().is_none_or(|flux| flux.len() == (bounds[1] - bounds[0]) * cells)
            && self.indicators.as_ref().is_none_or(|indicators| indicators.len() == cells)
    }

    pub fn with_flux(self, flux: Vec<f64>) -> Self {
        Self { flux: Some(flux), ..self }
    }

    pub fn moments(&self, cell: usize) -> &[f64] {
        &self.values[cell * self.bounds[2]..][..self.bounds[0]]
    }

    pub fn gradient(&self, cell: usize) -> &[f64] {
        &self.values[cell * self.bounds[2]..][self.bounds[0]..self.bounds[1]]
    }

    pub fn hessian(&self, cell: usize) -> &[f64] {
        &self.values[cell * self.bounds[2]..][self.bounds[1]..self.bounds[2]]
    }

    /// The Hessian that has ε⁻²σ for its moment.
    pub fn curvature(&self, spaces: &Spaces, cell: usize) -> Cow<'_, [f64]> {
        spaces.material.at(cell).law.curvature(self.hessian(cell), spaces.mesh.dim())
    }

    /// The coefficients of the reconstruction of u.
    pub fn reconstruction(&self, spaces: &Spaces, cell: usize) -> Matrix {
        spaces.reference.reconstruct(
            &spaces.mesh.simplex(cell),
            &column(self.moments(cell)),
            &column(self.gradient(cell)),
        )
    }

    /// A cell's coefficients of the reconstruction that a foundation [weighs](crate::element::Reference::reconstruct_stably).
    pub fn weighed(&self, spaces: &Spaces, cell: usize) -> Matrix {
        spaces.reference.reconstruct_stably(
            &spaces.mesh.simplex(cell),
            &column(self.moments(cell)),
            &column(self.gradient(cell)),
        )
    }

    /// [Lifts](crate::element::Lifting::lift) as many cells from `first` on as `lifted` holds.
    pub(super) fn lift(&self, spaces: &Spaces, eps: f64, first: usize, lifted: &mut [f64]) {
        let known = |offset: usize| {
            let cell = first + offset;
            let (gradient, hessian) = (self.gradient(cell), self.curvature(spaces, cell));
            let length = spaces.energy_norm(cell, eps).length;
            Known {
                simplex: spaces.mesh.simplex(cell),
                mean: self.moments(cell)[0],
                length,
                gradient,
                hessian,
            }
        };
        spaces.lifting().lift(&known, lifted);
    }

    /// Everything on one cell, ready to be evaluated.
    pub fn on_cell<'a>(&'a self, spaces: &'a Spaces, eps: f64, cell: usize) -> CellFields<'a> {
        let mut lifted = vec![0.0; spaces.lifting().width()];
        self.lift(spaces, eps, cell, &mut lifted);
        lifted.pop();
        CellFields { lifted: Some(lifted), ..self.unlifted(spaces, eps, cell) }
    }

    /// The fields on a cell without u*, which costs more than all the rest.
    pub fn unlifted<'a>(&'a self, spaces: &'a Spaces, eps: f64, cell: usize) -> CellFields<'a> {
        let (reference, dim) = (&spaces.reference, spaces.mesh.dim());
        let (gradient, hessian) = (self.gradient(cell), self.hessian(cell));
        let flux = match &self.flux {
            Some(flux) => column(&flux[cell * gradient.len()..][..gradient.len()]),
            None => {
                let (outputs, inputs) = (reference.gradient_space.ambient, reference.stress_space.ambient);
                let slopes = reference.gradient(&spaces.mesh.simplex(cell), outputs, inputs);
                let divergence = Matrix::from_fn(outputs, dim * inputs, |b, j| {
                    slopes[(j / inputs * outputs + b, j % inputs)]
                });
                let rows = product(&divergence, &reshape(column(hessian), dim * inputs));
                reshape(rows, gradient.len()) * (eps * eps)
                    - column(gradient) * spaces.material.at(cell).tension
            }
        };
        CellFields {
            spaces,
            eps,
            cell,
            u: self.reconstruction(spaces, cell),
            lifted: None,
            gradient,
            hessian,
            flux,
        }
    }
}

pub struct CellFields<'a> {
    spaces: &'a Spaces,
    eps: f64,
    cell: usize,
    u: Matrix,
    lifted: Option<Vec<f64>>,
    gradient: &'a [f64],
    hessian: &'a [f64],
    pub flux: Matrix,
}

/// The values of a field's `components`, given the basis functions' values.
pub(super) fn evaluate(coefficients: &[f64], components: usize, basis: &[f64]) -> Vec<f64> {
    let count = coefficients.len() / components;
    coefficients.chunks_exact(count).map(|component| serial_dot(component, &basis[..count])).collect()
}

impl CellFields<'_> {
    /// The values at the point with the given barycentric coordinates.
    pub fn at(&self, lambda: &[f64]) -> PointValues {
        let dim = self.spaces.mesh.dim();
        let basis =
            if self.lifted.is_some() { &self.spaces.lifting().basis } else { &self.spaces.reference.basis };
        let basis: Vec<f64> = basis.at(lambda).collect();
        let hessian = evaluate(self.hessian, dim * dim, &basis);
        let tensor = |entry: &dyn Fn(usize, usize) -> f64| {
            (0..dim).map(|i| (0..dim).map(|j| entry(i, j)).collect()).collect()
        };
        let sigma = |i, j| self.eps * self.eps * hessian[i * dim + j];
        PointValues {
            point: self.spaces.mesh.simplex(self.cell).point(lambda)[..dim].to_vec(),
            u: serial_dot(self.u.as_slice(), &basis[..self.u.len()]),
            u_lifted: self.lifted.as_ref().map(|lifted| serial_dot(lifted, &basis)),
            gradient: evaluate(self.gradient, dim, &basis),
            sigma: tensor(&sigma),
            sym_sigma: tensor(&|i, j| f64::midpoint(sigma(i, j), sigma(j, i))),
            hessian: tensor(&|i, j| hessian[i * dim + j]),
            flux: evaluate(self.flux.as_slice(), dim, &basis),
        }
    }
}
