//! The hybrid form of element 1,1,1 on one cell.
//!
//! On each face F, let w = ε (u_g − G u), and let μ_Fv be the mean of λ_v w. The moments of ε∇²_w u against the cell's
//! hat functions are then |T| h_v, with h_v = Σ_F μ_Fv ⊗ n_F. The hats' mass matrix has a known inverse, which gives
//!
//! ```text
//! ε² ‖∇²_w u‖² = |T| (d + 1) [ (d + 2) Σ_v |h_v|² − |Σ_v h_v|² ]
//! ```

use super::geometry::{FaceBasis, Normals, at_corner, corner_of};
use crate::linalg::lanes::{Real, dot, each, sum, unrolled};
use crate::method::space::Spaces;

/// The mean of u on a face, and for each φ_q the moment of ε u_g.
#[derive(Clone, Copy)]
pub struct FaceUnknowns<T, const D: usize> {
    pub mean: T,
    pub gradient: [[T; D]; D],
}

impl<T: Real, const D: usize> FaceUnknowns<T, D> {
    /// From their order in a vector.
    #[inline(always)]
    pub fn of(entries: &[T]) -> Self {
        Self { mean: entries[0], gradient: each!(q => each!(i => entries[1 + q * D + i])) }
    }

    #[inline(always)]
    pub fn all(value: T) -> Self {
        Self { mean: value, gradient: [[value; D]; D] }
    }

    #[inline(always)]
    pub fn at(&self, index: usize) -> T {
        if index == 0 { self.mean } else { self.gradient.as_flattened()[index - 1] }
    }
}

/// The form on any one cell.
#[derive(Clone, Copy)]
pub struct CellForm<const D: usize> {
    hats: [[f64; D]; D],
    pub(super) eps: f64,
    tension: f64,
}

impl<const D: usize> CellForm<D> {
    pub fn new(spaces: &Spaces, eps: f64) -> Self {
        Self {
            hats: FaceBasis::new(&spaces.reference).hats,
            eps,
            tension: spaces.material.extremes.least_tension,
        }
    }

    /// Row i of ε∇²_w u / (d + 1) at each corner. It meets component i of w alone, and `slope` is that of G u.
    #[inline(always)]
    pub(super) fn hessian_row<T: Real, const N: usize>(
        &self,
        normals: &[[T; D]; N],
        x: &[FaceUnknowns<T, D>; N],
        i: usize,
        slope: T,
    ) -> [[T; D]; N] {
        let moments: [[T; D]; N] = each!(face => {
            let mut w: [T; D] = each!(q => x[face].gradient[q][i]);
            w[0] = slope.times_plus(-self.eps, w[0]);
            each!(k => dot!(q in D => w[q], self.hats[k][q]))
        });
        let h: [[T; D]; N] =
            each!(v => each!(j => dot!(a in D => at_corner(&moments, v, a), normals[corner_of(v, a)][j])));
        let total: [T; D] = each!(j => sum!(v in N => h[v][j]) * -1.0);
        each!(v => each!(j => h[v][j].times_plus((D + 2) as f64, total[j])))
    }

    /// The cell's matrix times its unknowns.
    #[inline(always)]
    pub fn apply<T: Real, const N: usize>(
        &self,
        cell: &Normals<T, D>,
        x: &[FaceUnknowns<T, D>; N],
    ) -> [FaceUnknowns<T, D>; N] {
        let (normals, weight) = (cell.all::<N>(), cell.volume * (D + 1) as f64);
        let slope = cell.gradient::<N>(each!(face => x[face].mean));
        let (mut y, mut force) = ([FaceUnknowns::all(weight.zero()); N], slope);
        unrolled!(i in D => {
            let h = self.hessian_row(&normals, x, i, slope[i]);
            // The transpose of the steps that lead to h.
            unrolled!(face in N => {
                let moments: [T; D] = each!(k => dot!(j in D => h[corner_of(face, k)][j], normals[face][j]) * weight);
                for q in 0..D {
                    y[face].gradient[q][i] = dot!(k in D => moments[k], self.hats[k][q]);
                }
            });
            let shear = sum!(face in N => y[face].gradient[0][i]);
            force[i] = shear.times_plus(-self.eps, slope[i] * cell.volume * self.tension);
        });
        let loads = cell.gradient_transposed::<N>(force);
        for face in 0..N {
            y[face].mean = loads[face];
        }
        y
    }
}
