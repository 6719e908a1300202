//! Element 1,1,1 under the vertex quadrature rule, which makes its mass matrix block diagonal.
//!
//! Each unknown belongs to one vertex of one face. A cell's form is Σ_v |τ(v)|² + |Σ_v τ(v)|², where τ(v)
//! depends on the unknowns at v alone. *Lumping* drops the second term (Wheeler and Yotov, 2006), which is at
//! most d + 1 times the first. So whatever the cell's shape, the form lies between the lumped one and d + 2
//! times that.

use prefetch_index::prefetch_index;
use rayon::prelude::*;

use crate::error::{Error, Result, ensure};
use crate::linalg::dense;
use crate::linalg::kernel::{SharedVector, Source, with_constant_size};
use crate::linalg::lanes::{Isa, Lanes, Quad, Times, each, sum, vectorized};
use crate::mesh::Mesh;
use crate::method::cellwise::{corner_of, vertex_of};
use crate::parallel::{self, ParallelLoop};

const VERTICES_PER_TASK: usize = 512;
/// The most faces around a vertex. A block's work vectors live on the stack.
const LARGEST_BLOCK: usize = 600;

/// The inverse of a lumped form. It acts on `D` interleaved vectors.
pub struct VertexBlocks<const D: usize> {
    tasks: Vec<Task>,
}

/// The blocks of some vertices, one after another.
#[derive(Default)]
struct Task {
    sizes: Vec<u32>,
    /// The unknowns of each: `D · face + k` for a face's k-th vertex.
    slots: Vec<u32>,
    /// The upper triangles of the inverses, by columns.
    inverses: Vec<f64>,
}

impl<const D: usize> VertexBlocks<D> {
    /// For the unknowns of the first so many faces. `responses` gets a
    /// cell and a corner v, and gives τ(v) for a unit unknown on each face that touches v.
    pub fn new(
        mesh: &Mesh,
        faces: usize,
        responses: impl Fn(usize, usize) -> [[f64; D]; D] + Sync,
    ) -> Result<Self> {
        let (cells, curve) = (mesh.cells_around_vertices(), mesh.places_for_cache());
        let mut vertices: Vec<usize> = (0..mesh.vertex_count()).collect();
        vertices.sort_by_cached_key(|&vertex| curve[vertex]);
        let task = |vertices: &[usize]| {
            let (mut task, mut corners, mut block) = (Task::default(), Vec::new(), Vec::new());
            for &vertex in vertices {
                let start = task.slots.len();
                for cell in cells.of(vertex) {
                    let corner = mesh.cell_vertices(cell).take_while(|&other| other != vertex).count();
                    let mut places = [None; D];
                    for (a, place) in places.iter_mut().enumerate() {
                        let local = corner_of(corner, a);
                        let face = mesh.cell_faces(cell).nth(local).filter(|&face| face < faces);
                        *place = face.map(|face| task.place_of(start, D * face + vertex_of(local, corner)));
                    }
                    corners.push((places, responses(cell, corner)));
                }
                let n = task.slots.len() - start;
                ensure!(
                    n <= LARGEST_BLOCK,
                    TooLarge,
                    "{n} faces meet at one vertex, which is too many to lump"
                );
                block.clear();
                block.resize(n * n, 0.0);
                for (places, responses) in corners.drain(..) {
                    let present =
                        || places.iter().zip(responses).filter_map(|(place, tau)| Some(((*place)?, tau)));
                    for ((i, first), (j, second)) in present().flat_map(|a| present().map(move |b| (a, b))) {
                        block[j * n + i] += sum!(axis in D => first[axis] * second[axis]);
                    }
                }
                if !dense::invert_symmetric(&mut block, n) {
                    return Err(Error::NotPositiveDefinite("matrix"));
                }
                task.sizes.push(n as u32);
                (0..n).for_each(|j| task.inverses.extend(&block[j * n..=j * n + j]));
            }
            task.inverses.shrink_to_fit();
            Ok(task)
        };
        let pieces = Vec::from_iter(vertices.chunks(VERTICES_PER_TASK));
        parallel::try_map(pieces.len(), |at| task(pieces[at])).map(|tasks| Self { tasks })
    }

    /// `x = L⁻¹ x`.
    pub fn solve(&self, x: &mut [f64]) {
        let x = SharedVector::new(x);
        self.tasks
            .par_iter()
            .with_min_len(2)
            .par_for_each(|task| vectorized!(isa => solve::<_, D>(isa, task, x)));
    }
}

impl Task {
    /// The place of a slot among those from `start` on. A new one is added.
    fn place_of(&mut self, start: usize, slot: usize) -> usize {
        self.slots[start..].iter().position(|&known| known as usize == slot).unwrap_or_else(|| {
            self.slots.push(slot as u32);
            self.slots.len() - 1 - start
        })
    }
}

#[inline(always)]
fn solve<I: Isa, const D: usize>(isa: I, task: &Task, x: SharedVector) {
    let (mut slots, mut inverses, zero) = (&task.slots[..], &task.inverses[..], isa.lanes(0.0));
    let [right, solution] = &mut [[zero; LARGEST_BLOCK]; 2];
    for &size in &task.sizes {
        let n = size as usize;
        let own = slots.split_off(..n).unwrap_or_default();
        let inverse = inverses.split_off(..n * (n + 1) / 2).unwrap_or_default();
        if D > 2 {
            // The next block's entries are scattered, and its inverse lies across the end of a page.
            for &slot in slots.iter().take(n) {
                prefetch_index(x.atomics(), D * slot as usize);
                prefetch_index(x.atomics(), D * slot as usize + D - 1);
            }
            (0..inverse.len()).step_by(8).for_each(|ahead| prefetch_index(inverses, ahead));
        }
        // Most vertices of a planar mesh have one of these sizes.
        with_constant_size!(n, [5, 6, 7],
            N => solve_block::<I, D>(isa, &own[..N], inverse, x, [&mut [zero; N], &mut [zero; N]]),
            _ => solve_block::<I, D>(isa, own, inverse, x, [&mut right[..n], &mut solution[..n]]));
    }
}

/// Each of the interleaved vectors has a lane.
#[inline(always)]
fn solve_block<I: Isa, const D: usize>(
    isa: I,
    slots: &[u32],
    mut inverse: &[f64],
    x: SharedVector,
    [right, solution]: [&mut [Lanes<I>]; 2],
) {
    let n = slots.len();
    for i in 0..n {
        right[i] = isa.lanes::<Quad>({
            let entries = x.run::<D>(D * slots[i] as usize);
            each!(lane => if lane < D { entries[lane] } else { 0.0 })
        });
    }
    // Two columns at a time, which halves the loads and gives two sums that need not wait for each other.
    if n % 2 == 1 {
        (solution[0], inverse) = (right[0] * inverse[0], &inverse[1..]);
    }
    for pair in 0..n / 2 {
        let j = n % 2 + 2 * pair;
        let (first, rest) = inverse.split_at(j + 1);
        let (second, rest) = rest.split_at(j + 2);
        let (own, next) = (right[j], right[j + 1]);
        let mut sums =
            [own.times_plus(first[j], next * second[j]), own.times_plus(second[j], next * second[j + 1])];
        for i in 0..j {
            sums = [right[i].times_plus(first[i], sums[0]), right[i].times_plus(second[i], sums[1])];
            solution[i] = own.times_plus(first[i], next.times_plus(second[i], solution[i]));
        }
        (solution[j], solution[j + 1], inverse) = (sums[0], sums[1], rest);
    }
    for i in 0..n {
        x.set(D * slots[i] as usize, &solution[i].1[..D]);
    }
}
