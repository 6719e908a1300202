//! What the formulas need to know of a cell, and of the linear functions on a face.

use crate::element::{Quadrature, Reference};
use crate::linalg::lanes::{Isa, LANES, Lanes, Operand, Quad, Real, dot, each, sum, unrolled};
use crate::method::space::Spaces;

/// The corner of a cell that is the `vertex`-th of the face opposite corner `face`.
#[inline(always)]
pub fn corner_of(face: usize, vertex: usize) -> usize {
    vertex + usize::from(vertex >= face)
}

/// The place of a corner among the vertices of a face that touches it.
#[inline(always)]
pub fn vertex_of(face: usize, corner: usize) -> usize {
    corner - usize::from(corner > face)
}

/// `change · face`, for the coefficients of D vector fields on a face.
#[inline(always)]
pub fn changed<const D: usize>(change: &[[f64; D]; D], face: &[[f64; D]; D]) -> [[f64; D]; D] {
    each!(k => each!(i => sum!(q in D => change[k][q] * face[q][i])))
}

/// `changeᵀ · face`.
#[inline(always)]
pub fn changed_back<const D: usize>(change: &[[f64; D]; D], face: &[[f64; D]; D]) -> [[f64; D]; D] {
    each!(q => each!(i => sum!(k in D => change[k][q] * face[k][i])))
}

/// From values at the vertices of each face, that at a corner on the a-th face that touches it.
#[inline(always)]
pub fn at_corner<T: Copy, const D: usize, const N: usize>(
    on_faces: &[[T; D]; N],
    corner: usize,
    a: usize,
) -> T {
    let face = corner_of(corner, a);
    on_faces[face][vertex_of(face, corner)]
}

/// The corners of a cell's kind, with the first at the origin.
pub fn positions<const D: usize, const N: usize>(spaces: &Spaces, cell: usize) -> [[f64; D]; N] {
    let Spaces { mesh, kinds, .. } = spaces;
    let mut corners = [[0.0; D]; N];
    for (corner, vertex) in corners.iter_mut().zip(mesh.cell_vertices(kinds.example(kinds.of_cell(cell)))) {
        corner.copy_from_slice(mesh.vertex(vertex));
    }
    each!(corner => each!(axis => corners[corner][axis] - corners[0][axis]))
}

/// A cell's volume, and its outward normals of length |F| / |T|. They sum to zero, so the first is left out.
#[derive(Clone, Copy)]
pub struct Normals<T, const D: usize> {
    pub others: [[T; D]; D],
    pub volume: T,
}

impl<const D: usize> Normals<f64, D> {
    pub fn of(spaces: &Spaces, cell: usize) -> Self {
        let (numbers, width) = (spaces.kind_normals(), D * D + 1);
        let own = &numbers[spaces.kinds.of_cell(cell) * width..][..width];
        Self { others: own.as_chunks().0.as_chunks().0[0], volume: own[D * D] }
    }
}

impl<const D: usize> Normals<Quad, D> {
    pub fn side_by_side(spaces: &Spaces, cells: [usize; LANES]) -> Self {
        let cells = cells.map(|cell| Normals::<f64, D>::of(spaces, cell));
        Self {
            others: each!(face => each!(axis => each!(lane => cells[lane].others[face][axis]))),
            volume: each!(lane => cells[lane].volume),
        }
    }
}

impl<T: Operand, const D: usize> Normals<T, D> {
    #[inline(always)]
    pub fn in_lanes<I: Isa>(&self, isa: I) -> Normals<Lanes<I>, D> {
        Normals {
            others: each!(face => each!(axis => isa.lanes(self.others[face][axis]))),
            volume: isa.lanes(self.volume),
        }
    }
}

impl<T: Real, const D: usize> Normals<T, D> {
    #[inline(always)]
    pub fn all<const N: usize>(&self) -> [[T; D]; N] {
        let mut all = [[self.volume.zero(); D]; N];
        for face in 1..N {
            unrolled!(axis in D => {
                all[face][axis] = self.others[face - 1][axis];
                all[0][axis] -= self.others[face - 1][axis];
            });
        }
        all
    }

    /// G u = Σ u_F n_F, from the means on the faces. A constant gives exactly zero.
    #[inline(always)]
    pub fn gradient<const N: usize>(&self, u: [T; N]) -> [T; D] {
        each!(axis => dot!(face in D => u[face + 1] - u[0], self.others[face][axis]))
    }

    /// The transpose of [`gradient`](Self::gradient).
    #[inline(always)]
    pub fn gradient_transposed<const N: usize>(&self, force: [T; D]) -> [T; N] {
        let mut loads = [self.volume.zero(); N];
        for face in 1..N {
            let load = dot!(axis in D => force[axis], self.others[face - 1][axis]);
            loads[face] = load;
            loads[0] -= load;
        }
        loads
    }
}

/// The orthonormal linear functions φ_q of a face, beside its barycentric coordinates λ_k. Both tables go by k, then q.
#[derive(Clone, Copy)]
pub struct FaceBasis<const D: usize> {
    /// φ_q at vertex k.
    pub at_vertices: [[f64; D]; D],
    /// The mean of λ_k φ_q.
    pub hats: [[f64; D]; D],
}

impl<const D: usize> FaceBasis<D> {
    pub fn new(reference: &Reference) -> Self {
        let at_vertex = |k: usize| {
            let lambda: [f64; D] = each!(vertex => f64::from(vertex == k));
            each!(q => reference.face_basis.at(&lambda).nth(q).unwrap_or_default())
        };
        Self {
            at_vertices: each!(k => at_vertex(k)),
            hats: each!(k => Self::moments(reference, |lambda| lambda[k])),
        }
    }

    /// The means of φ_q times a quadratic in λ.
    pub fn moments(reference: &Reference, quadratic: impl Fn(&[f64]) -> f64) -> [f64; D] {
        let rule = Quadrature::new(D - 1, 3);
        let projection = rule.projection(&reference.face_basis, D);
        each!(q => rule.points.iter().zip(&projection.row(q)).map(|(at, weight)| weight * quadratic(at)).sum())
    }
}
