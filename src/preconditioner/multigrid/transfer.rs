//! The first prolongator P of element 1,1,1 without a matrix: P, Pᵀ and PᵀAP.

use multiversion::multiversion;

use super::face_embedding::{AtVertex, FaceEmbedding};
use crate::amg::ROUNDING_MARGIN;
use crate::linalg::lanes::{Isa, Lanes, Quad, each, unrolled, vectorized};
use crate::linalg::{Layout, Lists, SparseMatrix};
use crate::method::cellwise::{CellForm, FaceUnknowns, Normals, corner_of};
use crate::method::{Hybrid, Spaces};
use crate::parallel;
use crate::preconditioner::description::CoarseSpace;

const FACES_PER_TASK: usize = 4096;
/// Pᵀ shares the vertices among threads in ranges of this many, or of so many cross-sections of the mesh.
const TASK_VERTICES: f64 = 2048.0;
const TASK_SECTIONS: f64 = 4.0;

/// [`CellwiseTransfer`] of either dimension.
pub trait Transfer: Send + Sync {
    /// `fine += P coarse`.
    fn add_prolonged(&self, coarse: &[f64], fine: &mut [f64]);

    /// `coarse = Pᵀ fine`.
    fn restrict(&self, fine: &[f64], coarse: &mut [f64]);
}

pub struct CellwiseTransfer<const D: usize> {
    embedding: FaceEmbedding<D>,
    face_vertices: Vec<[u32; D]>,
    /// The unknowns at a vertex.
    width: usize,
    /// For each vertex, the value and the slope that its unknowns stand for.
    units: Vec<[f64; 2]>,
    /// For each range of so many vertices, the faces that touch it. They ascend, so sums have one order.
    task_vertices: usize,
    task_faces: Lists,
}

impl<const D: usize> CellwiseTransfer<D> {
    /// With PᵀAP, which is [raised above rounding](ROUNDING_MARGIN) by way of a `bound` on A's diagonal. A
    /// vertex's gradient is measured in its entry of `lengths`.
    pub fn new<const N: usize>(
        hybrid: &Hybrid,
        coarse: CoarseSpace,
        neighbours: &Lists,
        lengths: &[f64],
        bound: &[f64],
    ) -> (Self, SparseMatrix) {
        let (spaces @ Spaces { mesh, .. }, faces) = (&*hybrid.spaces, hybrid.faces.faces);
        let vertices_of = |face| {
            let mut vertices = [0; D];
            vertices.iter_mut().zip(mesh.face_vertices(face)).for_each(|(to, vertex)| *to = vertex as u32);
            vertices
        };
        let face_vertices: Vec<[u32; D]> = parallel::map(faces, vertices_of);
        let section = (mesh.vertex_count() as f64).powf(1.0 - 1.0 / D as f64);
        let task_vertices = TASK_VERTICES.max(TASK_SECTIONS * section) as usize;
        let task_faces = Lists::group(mesh.vertex_count().div_ceil(task_vertices), || {
            face_vertices.iter().enumerate().flat_map(|(face, vertices)| {
                let tasks = vertices.map(|vertex| (vertex / task_vertices as u32) as usize);
                (0..D).filter(move |&k| k == 0 || tasks[k] != tasks[k - 1]).map(move |k| (tasks[k], face))
            })
        });
        let unit = |(is_fixed, length): (bool, &f64)| [f64::from(!is_fixed), 1.0 / length];
        let cubic_faces = if coarse == CoarseSpace::Hermite { faces } else { 0 };
        let transfer = Self {
            embedding: FaceEmbedding::new::<N>(spaces, cubic_faces, hybrid.eps),
            face_vertices,
            width: coarse.width(D),
            units: spaces.is_fixed_vertex().into_iter().zip(lengths).map(unit).collect(),
            task_vertices,
            task_faces,
        };

        let (form, cells) = (CellForm::new(spaces, hybrid.eps), mesh.cells_around_vertices());
        let galerkin = Galerkin { transfer: &transfer, spaces, form, bound };
        let layout = Layout::uniform(mesh.vertex_count(), transfer.width);
        let fill = |(): &mut (), vertex: usize, columns: &mut Vec<u32>, values: &mut Vec<f64>| {
            columns.extend(neighbours.of(vertex).flat_map(|other| layout.range(other)).map(|at| at as u32));
            values.resize(columns.len() * transfer.width, 0.0);
            vectorized!(isa => add_rows::<_, D, N>(isa, &galerkin, vertex, &cells[vertex], &neighbours[vertex], values));
        };
        let matrix = SparseMatrix::build_in(spaces.kinds.storage(), &layout, &layout, || (), fill);
        (transfer, matrix)
    }
}

impl<const D: usize> Transfer for CellwiseTransfer<D> {
    fn add_prolonged(&self, coarse: &[f64], fine: &mut [f64]) {
        parallel::chunks(fine, FACES_PER_TASK * (1 + D * D), &|task, piece| {
            add_prolonged(self, task * FACES_PER_TASK, coarse, piece)
        });
    }

    fn restrict(&self, fine: &[f64], coarse: &mut [f64]) {
        parallel::chunks(coarse, self.task_vertices * self.width, &|task, piece| {
            restrict(self, task, fine, piece)
        });
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn add_prolonged<const D: usize>(
    transfer: &CellwiseTransfer<D>,
    first: usize,
    coarse: &[f64],
    piece: &mut [f64],
) {
    let CellwiseTransfer { embedding, face_vertices, width, units, .. } = transfer;
    for (face, entries) in (first..).zip(piece.chunks_exact_mut(1 + D * D)) {
        let mut at = [AtVertex::all(0.0); D];
        for (at, vertex) in at.iter_mut().zip(face_vertices[face]) {
            let ([value, slope], first) = (units[vertex as usize], vertex as usize * width);
            at.value = value * coarse[first];
            if *width > 1 {
                let gradient = &coarse[first + 1..][..D];
                at.gradient = each!(axis => slope * gradient[axis]);
            }
        }
        let unknowns = embedding.embed(face, &at);
        for (index, entry) in entries.iter_mut().enumerate() {
            *entry += unknowns.at(index);
        }
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn restrict<const D: usize>(transfer: &CellwiseTransfer<D>, task: usize, fine: &[f64], piece: &mut [f64]) {
    let CellwiseTransfer { embedding, face_vertices, width, units, task_vertices, task_faces } = transfer;
    let (first, count) = (task * task_vertices, piece.len() / width);
    piece.fill(0.0);
    for face in task_faces.of(task) {
        let loads = &fine[face * (1 + D * D)..][..1 + D * D];
        let terms = embedding.restrict(face, &FaceUnknowns::of(loads));
        for (term, vertex) in terms.iter().zip(face_vertices[face]) {
            let place = (vertex as usize).wrapping_sub(first);
            if place < count {
                piece[place * width] += term.value;
                if *width > 1 {
                    let sums = &mut piece[place * width + 1..][..D];
                    (0..D).for_each(|axis| sums[axis] += term.gradient[axis]);
                }
            }
        }
    }
    for (sums, [value, slope]) in piece.chunks_exact_mut(*width).zip(&units[first..]) {
        sums[0] *= value;
        sums[1..].iter_mut().for_each(|sum| *sum *= slope);
    }
}

/// What PᵀAP is made from.
struct Galerkin<'a, const D: usize> {
    transfer: &'a CellwiseTransfer<D>,
    spaces: &'a Spaces,
    form: CellForm<D>,
    bound: &'a [f64],
}

/// Adds to a vertex's rows of PᵀAP. Each of its functions has a lane, and goes through P, A and Pᵀ on each of
/// its cells.
#[inline(always)]
fn add_rows<I: Isa, const D: usize, const N: usize>(
    isa: I,
    galerkin: &Galerkin<D>,
    vertex: usize,
    cells: &[u32],
    neighbours: &[u32],
    values: &mut [f64],
) {
    let Galerkin {
        transfer: CellwiseTransfer { embedding, face_vertices, width, units, .. }, spaces, ..
    } = galerkin;
    let ([value, slope], zero) = (units[vertex], isa.lanes(0.0));
    let functions = AtVertex {
        value: isa.lanes(in_lane(0, value)),
        gradient: each!(axis => isa.lanes(in_lane(1 + axis, slope))),
    };
    let mut add = |other: usize, terms: &[Quad; N]| {
        let place = neighbours.partition_point(|&known| (known as usize) < other);
        match width {
            1 => values[place] += terms[0][0],
            _ => {
                let block = &mut values[place * N * N..][..N * N];
                (0..N * N).for_each(|entry| block[entry] += terms[entry / N][entry % N]);
            }
        }
    };
    let mut sizes = zero;
    for &cell in cells {
        let (mut vertices, mut faces) =
            (spaces.mesh.cell_vertices(cell as usize), spaces.mesh.cell_faces(cell as usize));
        let [vertices, faces]: [[usize; N]; 2] = [
            std::array::from_fn(|_| vertices.next().unwrap_or_default()),
            std::array::from_fn(|_| faces.next().unwrap_or_default()),
        ];
        let mut unknowns = [FaceUnknowns::all(zero); N];
        for local in 0..N {
            if faces[local] < face_vertices.len() && vertices[local] != vertex {
                let at = each!(k => if vertices[corner_of(local, k)] == vertex { functions } else { AtVertex::all(zero) });
                let (on_face, bound) = (
                    embedding.embed(faces[local], &at),
                    &galerkin.bound[faces[local] * (1 + D * D)..][..1 + D * D],
                );
                for (index, &bound) in bound.iter().enumerate() {
                    sizes += on_face.at(index) * on_face.at(index) * bound;
                }
                unknowns[local] = on_face;
            }
        }
        let normals = Normals::<f64, D>::of(spaces, cell as usize).in_lanes(isa);
        let (loads, mut sums) =
            (galerkin.form.apply(&normals, &unknowns), [AtVertex::<Lanes<I>, D>::all(zero); N]);
        unrolled!(local in N => {
            if faces[local] < face_vertices.len() {
                let terms = embedding.restrict(faces[local], &loads[local]);
                for k in 0..D {
                    let sums = &mut sums[corner_of(local, k)];
                    sums.value += terms[k].value;
                    sums.gradient = each!(axis => sums.gradient[axis] + terms[k].gradient[axis]);
                }
            }
        });
        for corner in 0..N {
            let ([value, slope], sums) = (units[vertices[corner]], &sums[corner]);
            add(
                vertices[corner],
                &each!(at => if at == 0 { sums.value * value } else { sums.gradient[at - 1] * slope }.1),
            );
        }
    }
    // Each face has counted twice, and the bound is at least about twice the diagonal.
    add(vertex, &each!(function => in_lane(function, ROUNDING_MARGIN / 4.0 * sizes.1[function])));
}

#[inline(always)]
fn in_lane(lane: usize, value: f64) -> Quad {
    each!(other => if other == lane { value } else { 0.0 })
}
