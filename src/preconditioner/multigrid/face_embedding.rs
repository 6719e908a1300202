//! The [embedding](super::embedding) of a coarse space for element 1,1,1, as a formula on each face.
//!
//! Let the vertices have values U_i and gradients G_i, and let s_ij = G_i · (x_j − x_i). The number c_ij =
//! U_i − U_j + (s_ij − s_ji) / 2 is zero for a quadratic. With t_i for the gradient of λ_i along the face,
//! the cubic has
//!
//! ```text
//! u_b = mean of Σ_i λ_i U_i + Σ_{i≠j} λ_i λ_j s_ij / 2
//! u_g = Σ_i λ_i G_i + Σ_{i≠j} c_ij t_i (2 λ_i λ_j + λ_j − λ_j²)
//! ```

use crate::linalg::lanes::{Real, dot, each, sum, unrolled};
use crate::method::Spaces;
use crate::method::cellwise::{FaceBasis, FaceUnknowns, Normals, corner_of, positions};
use crate::parallel;

/// A coarse function's value and gradient at a vertex.
#[derive(Clone, Copy)]
pub struct AtVertex<T, const D: usize> {
    pub value: T,
    pub gradient: [T; D],
}

impl<T: Real, const D: usize> AtVertex<T, D> {
    #[inline(always)]
    pub fn all(value: T) -> Self {
        Self { value, gradient: [value; D] }
    }
}

/// The vertices of a face, and its t_i.
#[derive(Clone, Copy)]
struct Frame<const D: usize> {
    vertices: [[f64; D]; D],
    tangents: [[f64; D]; D],
}

pub struct FaceEmbedding<const D: usize> {
    /// Empty for the linear space, which has no gradients and leaves u_g at zero.
    frames: Vec<Frame<D>>,
    /// ε times the moments of λ_i, and of the polynomial beside c_ij t_i.
    hats: [[f64; D]; D],
    corrections: [[[f64; D]; D]; D],
}

impl<const D: usize> FaceEmbedding<D> {
    /// For the cubic on the first so many faces, or with none for the linear space.
    pub fn new<const N: usize>(spaces: &Spaces, faces: usize, eps: f64) -> Self {
        let frame = |face: usize| {
            let side = spaces.mesh.first_side(face);
            let (corners, normals) =
                (positions::<D, N>(spaces, side.cell), Normals::<f64, D>::of(spaces, side.cell).all::<N>());
            let across = |corner: usize| sum!(axis in D => normals[corner][axis] * normals[side.local][axis]);
            // A barycentric coordinate's gradient is −n_F / d, for the face opposite.
            let tangent = |corner: usize| {
                let share = across(corner) / across(side.local);
                each!(axis => (share * normals[side.local][axis] - normals[corner][axis]) / D as f64)
            };
            let corner = |k: usize| corner_of(side.local, k);
            Frame { vertices: each!(k => corners[corner(k)]), tangents: each!(k => tangent(corner(k))) }
        };
        let moments = |quadratic: &dyn Fn(&[f64]) -> f64| {
            FaceBasis::<D>::moments(&spaces.reference, |lambda| eps * quadratic(lambda))
        };
        Self {
            frames: parallel::map(faces, frame),
            hats: each!(i => moments(&|lambda| lambda[i])),
            corrections: each!(i => each!(j => moments(&|lambda| lambda[j] * (2.0 * lambda[i] + 1.0 - lambda[j])))),
        }
    }

    /// The face's unknowns of the function that has these at its vertices.
    #[inline(always)]
    pub fn embed<T: Real>(&self, face: usize, at: &[AtVertex<T, D>; D]) -> FaceUnknowns<T, D> {
        let mut unknowns = FaceUnknowns::all(at[0].value.zero());
        unknowns.mean = sum!(i in D => at[i].value) * (1.0 / D as f64);
        let Some(Frame { vertices, tangents }) = self.frames.get(face) else { return unknowns };
        unknowns.gradient = each!(q => each!(axis => dot!(i in D => at[i].gradient[axis], self.hats[i][q])));
        unrolled!(j in D => {
            unrolled!(i in D => if i < j {
                let edge: [f64; D] = each!(axis => (vertices[j][axis] - vertices[i][axis]) / 2.0);
                let (from_i, from_j) = (
                    sum!(axis in D => at[i].gradient[axis] * edge[axis]),
                    sum!(axis in D => at[j].gradient[axis] * edge[axis]),
                );
                unknowns.mean += (from_i - from_j) * (1.0 / (D * (D + 1)) as f64);
                let (misfit, pull) = (at[i].value - at[j].value + from_i + from_j, self.pull(tangents, i, j));
                unrolled!(q in D => {
                    unrolled!(axis in D => {
                        unknowns.gradient[q][axis] += misfit * pull[q][axis];
                    });
                });
            });
        });
        unknowns
    }

    /// The transpose of the embedding: from a face's loads to those on its vertices.
    #[inline(always)]
    pub fn restrict<T: Real>(&self, face: usize, loads: &FaceUnknowns<T, D>) -> [AtVertex<T, D>; D] {
        let mut at =
            [AtVertex { value: loads.mean * (1.0 / D as f64), ..AtVertex::all(loads.mean.zero()) }; D];
        let Some(Frame { vertices, tangents }) = self.frames.get(face) else { return at };
        unrolled!(i in D => {
            at[i].gradient = each!(axis => dot!(q in D => loads.gradient[q][axis], self.hats[i][q]));
        });
        let on_bulge = loads.mean * (1.0 / (D * (D + 1)) as f64);
        unrolled!(j in D => {
            unrolled!(i in D => if i < j {
                let pull = self.pull(tangents, i, j);
                let on_misfit = sum!(q in D => dot!(axis in D => loads.gradient[q][axis], pull[q][axis]));
                at[i].value += on_misfit;
                at[j].value -= on_misfit;
                unrolled!(axis in D => {
                    let edge = (vertices[j][axis] - vertices[i][axis]) / 2.0;
                    at[i].gradient[axis] += (on_misfit + on_bulge) * edge;
                    at[j].gradient[axis] += (on_misfit - on_bulge) * edge;
                });
            });
        });
        at
    }

    /// The moments of ε u_g for c_ij = −c_ji = 1.
    #[inline(always)]
    fn pull(&self, tangents: &[[f64; D]; D], i: usize, j: usize) -> [[f64; D]; D] {
        let (forth, back) = (&self.corrections[i][j], &self.corrections[j][i]);
        each!(q => each!(axis => forth[q] * tangents[i][axis] - back[q] * tangents[j][axis]))
    }
}
