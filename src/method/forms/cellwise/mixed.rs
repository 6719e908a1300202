//! The mixed form of element 1,1,1 on a whole mesh.

use rayon::prelude::*;

use super::fields::fields;
use super::geometry::{FaceBasis, Normals, changed, changed_back};
use super::mixed_cell::{Frame, at_corners, mass, orthonormal_functions};
use super::tiles::{Batch, Tile, Tiles};
use crate::error::{Error, Result};
use crate::linalg::lanes::{Isa, LANES, Lanes, Quad, each, sum, unrolled, vectorized};
use crate::linalg::{Layout, Scratch, SparseMatrix};
use crate::method::post::Fields;
use crate::method::space::Spaces;
use crate::parallel::{self, ParallelLoop};

/// [`MixedCells`] of either dimension.
pub trait MixedProduct: Send + Sync {
    /// `[first, second] = [M σ + ε Bᵀu, ε B σ − C u]`.
    fn apply(&self, eps: f64, x: [&[f64]; 2], y: [&mut [f64]; 2]);

    /// `y = M x`.
    fn apply_mass(&self, x: &[f64], y: &mut [f64]);

    /// M for one row of the tensor.
    fn mass_matrix(&self, spaces: &Spaces) -> SparseMatrix;

    /// For each face, the matrix from its coefficients to its fluxes, by rows.
    fn fluxes_of_coefficients(&self) -> &[f64];

    /// The fields of u and of ε⁻²σ, without boundary data.
    fn fields(&self, spaces: &Spaces, u: &[f64], hessian: &[f64]) -> Fields;
}

/// For a mesh that has no supported or sliding face.
pub struct MixedCells<const D: usize, const N: usize> {
    tiles: Tiles<Frame<Quad, D, N>, N>,
    /// The normals of each tile's batches. M alone does not read them.
    normals: Vec<Vec<Normals<Quad, D>>>,
    tension: f64,
    to_fluxes: Vec<[[f64; D]; D]>,
    fluxes: Scratch<Vec<f64>>,
}

impl<const D: usize, const N: usize> MixedCells<D, N> {
    /// Also gives the block diagonal matrix from a face's coefficients to its moments, which makes its
    /// functions orthonormal.
    pub fn new(spaces: &Spaces) -> Result<(Self, SparseMatrix)> {
        let Spaces { mesh, kinds, .. } = spaces;
        let (frames, basis) = (Frame::<f64, D, N>::of_kinds(spaces), FaceBasis::<D>::new(&spaces.reference));
        let cells = Tiles::<_, N>::new(mesh, mesh.face_count(), |cells| cells);
        let normals_of = |tile: &Tile<[usize; LANES], N>| {
            tile.batches.iter().map(|batch| Normals::side_by_side(spaces, batch.cells)).collect()
        };
        let normals = parallel::map(cells.tiles.len(), |at| normals_of(&cells.tiles[at]));
        let tiles = cells.map(|cells| {
            let frames = cells.map(|cell| &frames[kinds.of_cell(cell)]);
            Frame {
                corners: each!(corner => each!(axis => frames.map(|frame| frame.corners[corner][axis]))),
                signs: each!(face => frames.map(|frame| frame.signs[face])),
            }
        });

        let orthonormal = |face| {
            let edges = mesh.sides(face).map(|side| frames[kinds.of_cell(side.cell)].edges()[side.local]);
            orthonormal_functions(&basis, edges)
        };
        let mut blocks = parallel::filter_map(mesh.face_count(), orthonormal);
        (blocks.len() == mesh.face_count()).then_some(()).ok_or(Error::NotPositiveDefinite("matrix"))?;
        let layout = Layout::uniform(mesh.face_count(), D);
        let fill = |(): &mut (), face: usize, columns: &mut Vec<u32>, values: &mut Vec<f64>| {
            columns.extend(layout.range(face).map(|column| column as u32));
            values.extend(blocks[face].as_flattened());
        };
        let to_moments = SparseMatrix::build_in(kinds.storage(), &layout, &layout, || (), fill);
        blocks.par_iter_mut().par_for_each(|block| {
            *block = each!(k => each!(column => sum!(q in D => basis.at_vertices[k][q] * block[column][q])));
        });
        Ok((
            Self {
                tiles,
                normals,
                tension: spaces.material.extremes.least_tension,
                to_fluxes: blocks,
                fluxes: Scratch::new(),
            },
            to_moments,
        ))
    }

    /// Runs `work` on the fluxes of σ.
    fn with_fluxes(&self, sigma: &[f64], work: impl FnOnce(&[f64])) {
        self.fluxes.with(
            || vec![0.0; sigma.len()],
            |fluxes| {
                let faces = by_faces_mut::<D>(fluxes).par_iter_mut().zip_eq(by_faces::<D>(sigma));
                faces
                    .zip(&self.to_fluxes)
                    .with_min_len(4096)
                    .par_for_each(|((fluxes, sigma), change)| *fluxes = changed(change, sigma));
                work(fluxes);
            },
        );
    }

    /// Takes a tile's piece of a result from the basis of the fluxes to that of the coefficients.
    fn to_coefficients(&self, first: usize, piece: &mut [f64]) {
        for (face, change) in by_faces_mut::<D>(piece).iter_mut().zip(&self.to_fluxes[first..]) {
            *face = changed_back(change, face);
        }
    }

    /// Runs `work` on each tile with its piece of `y`.
    fn on_tiles(&self, y: &mut [f64], work: impl Fn(&Tile<Frame<Quad, D, N>, N>, &mut [f64]) + Sync) {
        let pieces = y.par_chunks_mut(self.tiles.size * D * D).zip_eq(&self.tiles.tiles);
        pieces.with_max_len(1).par_for_each(|(piece, tile)| work(tile, piece));
    }
}

/// A vector of Σ_h: by faces, then coefficients or vertices, then rows of the tensor.
fn by_faces<const D: usize>(vector: &[f64]) -> &[[[f64; D]; D]] {
    vector.as_chunks().0.as_chunks().0
}

fn by_faces_mut<const D: usize>(vector: &mut [f64]) -> &mut [[[f64; D]; D]] {
    vector.as_chunks_mut().0.as_chunks_mut().0
}

impl<const D: usize, const N: usize> MixedProduct for MixedCells<D, N> {
    fn apply(&self, eps: f64, [sigma, u]: [&[f64]; 2], [first, second]: [&mut [f64]; 2]) {
        // The last tiles may have no unknown of u.
        let without_u = second.len().div_ceil(self.tiles.size)..self.tiles.tiles.len();
        let seconds = second
            .par_chunks_mut(self.tiles.size)
            .chain(without_u.into_par_iter().map(|_| Default::default()));
        self.with_fluxes(sigma, |fluxes| {
            let pieces = first.par_chunks_mut(self.tiles.size * D * D).zip_eq(seconds);
            let tiles = self.tiles.tiles.par_iter().zip(&self.normals);
            pieces.zip(tiles).with_max_len(1).par_for_each(|((first, second), (tile, normals))| {
                first.fill(0.0);
                second.fill(0.0);
                let (factors, y) = ([eps, self.tension], [&mut *first, second]);
                vectorized!(isa => add_system(isa, tile, normals, factors, [fluxes, u], y));
                self.to_coefficients(tile.faces.start, first);
            });
        });
    }

    fn apply_mass(&self, x: &[f64], y: &mut [f64]) {
        self.with_fluxes(x, |fluxes| {
            self.on_tiles(y, |tile, piece| {
                piece.fill(0.0);
                add_mass(tile, fluxes, piece);
                self.to_coefficients(tile.faces.start, piece);
            });
        });
    }

    fn mass_matrix(&self, spaces: &Spaces) -> SparseMatrix {
        let (mesh, frames) = (&spaces.mesh, Frame::<f64, D, N>::of_kinds(spaces));
        let layout = Layout::uniform(mesh.face_count(), D);
        let fill = |blocks: &mut Vec<(usize, [[f64; D]; D])>,
                    face,
                    columns: &mut Vec<u32>,
                    values: &mut Vec<f64>| {
            // The face's own functions are orthonormal.
            blocks.push((face, each!(p => each!(q => f64::from(p == q)))));
            for side in mesh.sides(face) {
                let frame = &frames[spaces.kinds.of_cell(side.cell)];
                let images: [_; D] = each!(q => {
                    let mut fluxes = [[0.0; D]; N];
                    fluxes[side.local] = each!(k => frame.signs[side.local] * self.to_fluxes[face][k][q]);
                    mass(&frame.edges(), &fluxes)
                });
                for (local, other) in mesh.cell_faces(side.cell).enumerate().filter(|it| it.1 != face) {
                    let (sign, change) = (frame.signs[local], &self.to_fluxes[other]);
                    blocks.push((
                        other,
                        each!(p => each!(q => sign * sum!(k in D => change[k][p] * images[q][local][k]))),
                    ));
                }
            }
            blocks.sort_unstable_by_key(|block| block.0);
            for (other, block) in blocks.drain(..) {
                columns.extend(layout.range(other).map(|column| column as u32));
                values.extend(block.as_flattened());
            }
        };
        SparseMatrix::build_in(spaces.kinds.storage(), &layout, &layout, Vec::new, fill)
    }

    fn fluxes_of_coefficients(&self) -> &[f64] {
        self.to_fluxes.as_flattened().as_flattened()
    }

    fn fields(&self, spaces: &Spaces, u: &[f64], hessian: &[f64]) -> Fields {
        fields::<D, N>(spaces, u, |cell, normals, _| {
            let (frame, mut faces) = (Frame::<f64, D, N>::of(spaces, cell), spaces.mesh.cell_faces(cell));
            let faces: [usize; N] = each!(_ => faces.next().unwrap_or_default());
            let scale = ((N * (N + 1)) as f64 / normals.volume).sqrt();
            let (changes, sigma) = (&self.to_fluxes, by_faces::<D>(hessian));
            let fluxes = faces.map(|face| changed(&changes[face], &sigma[face]));
            let outward =
                |i: usize| each!(face => each!(k => scale * frame.signs[face] * fluxes[face][k][i]));
            each!(i => at_corners(&frame.edges(), &outward(i)))
        })
    }
}

/// For each row of the tensor, a batch's fluxes by faces and their vertices.
type Fluxes<I, const D: usize, const N: usize> = [[[Lanes<I>; D]; N]; D];

impl<const D: usize, const N: usize> Batch<Frame<Quad, D, N>, N> {
    #[inline(always)]
    fn outward_fluxes<I: Isa>(&self, isa: I, fluxes: &[f64]) -> Fluxes<I, D, N> {
        let on_faces: [_; N] = each!(face => self.gather(isa, face, fluxes, D * D));
        each!(i => each!(face => each!(k => on_faces[face][k * D + i] * self.cells.signs[face])))
    }

    /// The transpose.
    #[inline(always)]
    fn add_outward<I: Isa>(&self, isa: I, outward: &Fluxes<I, D, N>, first: usize, y: &mut [f64]) {
        unrolled!(face in N => {
            let terms: [[_; D]; D] = each!(k => each!(i => outward[i][face][k] * self.cells.signs[face]));
            self.add(isa, face, terms.as_flattened(), first, y);
        });
    }
}

fn add_mass<const D: usize, const N: usize>(
    tile: &Tile<Frame<Quad, D, N>, N>,

    fluxes: &[f64],
    y: &mut [f64],
) {
    vectorized!(isa => for (index, batch) in tile.batches.iter().enumerate() {
        tile.prefetch(index, D * D, fluxes, y);
        let (edges, mut rows) = (batch.cells.in_lanes(isa).edges(), batch.outward_fluxes(isa, fluxes));
        for row in &mut rows {
            *row = mass(&edges, row);
        }
        batch.add_outward(isa, &rows, tile.faces.start, y);
    });
}

#[inline(always)]
fn add_system<const D: usize, const N: usize>(
    isa: impl Isa,
    tile: &Tile<Frame<Quad, D, N>, N>,
    normals: &[Normals<Quad, D>],
    [eps, tension]: [f64; 2],
    [fluxes, u]: [&[f64]; 2],
    [first, second]: [&mut [f64]; 2],
) {
    let coupling = eps / D as f64;
    for (index, (batch, cell)) in tile.batches.iter().zip(normals).enumerate() {
        tile.prefetch(index, D * D, fluxes, first);
        let (edges, cell) = (batch.cells.in_lanes(isa).edges(), cell.in_lanes(isa));
        let slope = cell.gradient::<N>(each!(face => batch.gather(isa, face, u, 1)[0]));
        let (mut rows, mut force) = (batch.outward_fluxes(isa, fluxes), slope);
        for i in 0..D {
            let outflow = sum!(face in N => sum!(k in D => rows[i][face][k]));
            force[i] = outflow * coupling - slope[i] * cell.volume * tension;
            let (image, bending) = (mass(&edges, &rows[i]), slope[i] * coupling);
            rows[i] = each!(face => each!(k => image[face][k] + bending));
        }
        batch.add_outward(isa, &rows, tile.faces.start, first);
        let loads = cell.gradient_transposed::<N>(force);
        unrolled!(face in N => {
            batch.add(isa, face, &[loads[face]], tile.faces.start, second);
        });
    }
}
