//! The mixed form of element 1,1,1 on one cell.
//!
//! The formulas take each row τ of the tensor by its *fluxes* s_Fv = |F| τ(v)·n, at each vertex v of each
//! face F. Let x_F be the corner opposite F, and let ± make the normal point outwards. Then
//!
//! ```text
//! τ(v) = Σ_F ± s_Fv (x_v − x_F) / (d |T|)         (div τ, 1) = Σ_F Σ_v ± s_Fv / d
//!
//! (τ, τ) = |T| / ((d + 1)(d + 2)) [ Σ_v |τ(v)|² + |Σ_v τ(v)|² ]
//! ```

use super::geometry::{FaceBasis, at_corner, corner_of, positions, vertex_of};
use crate::linalg::dense;
use crate::linalg::lanes::{Isa, Lanes, Quad, Real, dot, each, sum};
use crate::method::space::Spaces;
use crate::parallel;

/// A cell's corners, scaled so that the mass matrix needs no factor, and the signs of its faces.
#[derive(Clone, Copy)]
pub struct Frame<T, const D: usize, const N: usize> {
    /// All but the first, which is the origin.
    pub(super) corners: [[T; D]; D],
    pub(super) signs: [T; N],
}

impl<const D: usize, const N: usize> Frame<f64, D, N> {
    pub fn of_kinds(spaces: &Spaces) -> Vec<Self> {
        parallel::map(spaces.kinds.count(), |kind| Self::of(spaces, spaces.kinds.example(kind)))
    }

    pub fn of(spaces: &Spaces, cell: usize) -> Self {
        let (Spaces { mesh, kinds, quality, .. }, d) = (spaces, D as f64);
        let volume = quality.shapes[kinds.example(kinds.of_cell(cell))].volume;
        let (corners, scale) =
            (positions::<D, N>(spaces, cell), 1.0 / (d * (volume * (d + 1.0) * (d + 2.0)).sqrt()));
        let mut signs = [-1.0; N];
        for (sign, face) in signs.iter_mut().zip(mesh.cell_faces(cell)) {
            if mesh.first_side(face).cell == cell {
                *sign = 1.0;
            }
        }
        Self { corners: each!(corner => corners[corner + 1].map(|x| scale * x)), signs }
    }

    /// The scaled τ(v) at a corner, for a unit flux through a face there.
    pub fn response(&self, corner: usize, face: usize) -> [f64; D] {
        self.edges()[face][vertex_of(face, corner)].map(|x| self.signs[face] * x)
    }
}

impl<T: Real, const D: usize, const N: usize> Frame<T, D, N> {
    #[inline(always)]
    pub(super) fn edges(&self) -> Edges<T, D, N> {
        let mut corners = [[self.signs[0].zero(); D]; N];
        corners[1..].copy_from_slice(&self.corners);
        each!(face => each!(k => each!(axis => corners[corner_of(face, k)][axis] - corners[face][axis])))
    }
}

impl<const D: usize, const N: usize> Frame<Quad, D, N> {
    #[inline(always)]
    pub(super) fn in_lanes<I: Isa>(&self, isa: I) -> Frame<Lanes<I>, D, N> {
        Frame {
            corners: each!(corner => each!(axis => isa.lanes(self.corners[corner][axis]))),
            signs: each!(face => isa.lanes(self.signs[face])),
        }
    }
}

/// The scaled x_v − x_F, by faces and their vertices.
pub(super) type Edges<T, const D: usize, const N: usize> = [[[T; D]; D]; N];

/// The scaled τ at each corner, from its outward fluxes.
#[inline(always)]
pub(super) fn at_corners<T: Real, const D: usize, const N: usize>(
    edges: &Edges<T, D, N>,
    fluxes: &[[T; D]; N],
) -> [[T; D]; N] {
    each!(v => each!(axis => dot!(a in D => at_corner(fluxes, v, a), at_corner(edges, v, a)[axis])))
}

/// The cell's mass matrix times the outward fluxes of one row.
#[inline(always)]
pub(super) fn mass<T: Real, const D: usize, const N: usize>(
    edges: &Edges<T, D, N>,
    fluxes: &[[T; D]; N],
) -> [[T; D]; N] {
    let tau = at_corners(edges, fluxes);
    let total: [T; D] = each!(axis => sum!(v in N => tau[v][axis]));
    let tau: [[T; D]; N] = each!(v => each!(axis => tau[v][axis] + total[axis]));
    each!(face => each!(k => dot!(axis in D => tau[corner_of(face, k)][axis], edges[face][k][axis])))
}

/// The moments of a face's orthonormal functions, one function after another. They come from the face's edges
/// in each of its cells. There are none if rounding makes the functions dependent.
pub(super) fn orthonormal_functions<const D: usize>(
    basis: &FaceBasis<D>,
    edges_in_cells: impl Iterator<Item = [[f64; D]; D]>,
) -> Option<[[f64; D]; D]> {
    let mut mass = [[0.0; D]; D];
    for edges in edges_in_cells {
        // The function that is dual to moment q, at each of the face's vertices. It is zero at the other corner.
        let at = |q: usize, k: usize, axis: usize| basis.at_vertices[k][q] * edges[k][axis];
        let totals: [[f64; D]; D] = each!(q => each!(axis => sum!(k in D => at(q, k, axis))));
        for (p, q) in (0..D).flat_map(|p| (0..D).map(move |q| (p, q))) {
            mass[p][q] += sum!(axis in D => {
                totals[p][axis] * totals[q][axis] + sum!(k in D => at(p, k, axis) * at(q, k, axis))
            });
        }
    }
    let is_semidefinite = dense::invert_cholesky_factor(mass.as_flattened_mut(), D);
    (is_semidefinite && (0..D).all(|q| mass[q][q] > 0.0)).then_some(mass)
}
