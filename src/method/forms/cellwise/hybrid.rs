//! The hybrid form of element 1,1,1 on a whole mesh.

use std::ops::Range;

use rayon::prelude::*;

use super::fields::fields;
use super::geometry::Normals;
use super::hybrid_cell::{CellForm, FaceUnknowns};
use super::tiles::{Tile, Tiles, WIDEST};
use crate::linalg::lanes::{Isa, LANES, Quad, each, unrolled, vectorized};
use crate::linalg::vector::add_scaled;
use crate::linalg::{Operator, SparseMatrix};
use crate::method::post::Fields;
use crate::method::space::{Numbering, Spaces};
use crate::parallel::ParallelLoop;

/// [`HybridCells`] of either dimension.
pub trait HybridProduct: Operator + Send {
    /// The rows of A on some consecutive faces.
    fn rows(&self, spaces: &Spaces, faces: &Numbering, wanted: Range<usize>) -> SparseMatrix;

    /// The fields of a solution x without boundary data, whose means are `u`.
    fn fields(&self, spaces: &Spaces, u: &[f64], x: &[f64]) -> Fields;
}

/// For a mesh that has no supported or sliding face.
pub struct HybridCells<const D: usize, const N: usize> {
    form: CellForm<D>,
    tiles: Tiles<Normals<Quad, D>, N>,
}

impl<const D: usize, const N: usize> HybridCells<D, N> {
    const WIDTH: usize = 1 + D * D;

    pub fn new(spaces: &Spaces, faces: &Numbering, eps: f64) -> Self {
        let tiles = Tiles::new(&spaces.mesh, faces.faces, |cells| Normals::side_by_side(spaces, cells));
        Self { form: CellForm::new(spaces, eps), tiles }
    }
}

impl<const D: usize, const N: usize> Operator for HybridCells<D, N> {
    fn dim(&self) -> usize {
        self.tiles.tiles.last().map_or(0, |tile| tile.faces.end * Self::WIDTH)
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        assert_eq!(x.len(), y.len());
        let pieces = y.par_chunks_mut(self.tiles.size * Self::WIDTH);
        pieces.zip_eq(&self.tiles.tiles).with_max_len(1).par_for_each(|(piece, tile)| {
            piece.fill(0.0);
            vectorized!(isa => add_tile(isa, &self.form, tile, x, piece));
        });
    }
}

impl<const D: usize, const N: usize> HybridProduct for HybridCells<D, N> {
    fn rows(&self, spaces: &Spaces, faces: &Numbering, wanted: Range<usize>) -> SparseMatrix {
        let (mesh, width) = (&spaces.mesh, Self::WIDTH);
        let fill = |coupled: &mut Vec<usize>, place: usize, columns: &mut Vec<u32>, values: &mut Vec<f64>| {
            let face = wanted.start + place;
            coupled.clear();
            coupled.extend(mesh.sides(face).flat_map(|side| faces.nodes(mesh, side.cell)).map(|node| node.0));
            coupled.sort_unstable();
            coupled.dedup();
            columns.extend(coupled.iter().flat_map(|&other| faces.layout.range(other)).map(|at| at as u32));
            values.resize(columns.len() * width, 0.0);
            for side in mesh.sides(face) {
                let cell = &Normals::of(spaces, side.cell);
                // By symmetry, a row is the image of a unit vector. Each lane takes one.
                for rows in (0..width).step_by(LANES).map(|first| first..width.min(first + LANES)) {
                    let images: [_; N] =
                        vectorized!(isa => unit_images(isa, &self.form, cell, side.local, rows.start));
                    for (other, image) in mesh.cell_faces(side.cell).zip(images) {
                        let Ok(place) = coupled.binary_search(&other) else { continue };
                        let block = values[place * width * width..][..width * width].chunks_exact_mut(width);
                        for (index, column) in block.enumerate() {
                            add_scaled(1.0, &image[index], &mut column[rows.clone()]);
                        }
                    }
                }
            }
        };
        SparseMatrix::build_in(
            spaces.kinds.storage(),
            &faces.layout.part(&wanted),
            &faces.layout,
            Vec::new,
            fill,
        )
    }

    fn fields(&self, spaces: &Spaces, u: &[f64], x: &[f64]) -> Fields {
        fields::<D, N>(spaces, u, |cell, normals, slope| {
            let (mut faces, normals) = (spaces.mesh.cell_faces(cell), normals.all::<N>());
            let on_face =
                |face: usize| x.get(face * Self::WIDTH..(face + 1) * Self::WIDTH).map(FaceUnknowns::of);
            let unknowns = each!(_ => faces.next().and_then(on_face).unwrap_or(FaceUnknowns::all(0.0)));
            let scale = N as f64 / self.form.eps;
            let row = |i| self.form.hessian_row(&normals, &unknowns, i, slope[i]);
            each!(i => row(i).map(|at_corner| at_corner.map(|entry| scale * entry)))
        })
    }
}

/// In each lane, the image of a unit vector on one of a cell's faces. They are those from `first` on.
#[inline(always)]
fn unit_images<const D: usize, const N: usize>(
    isa: impl Isa,
    form: &CellForm<D>,
    cell: &Normals<f64, D>,
    face: usize,
    first: usize,
) -> [[Quad; WIDEST]; N] {
    let unit: [_; WIDEST] =
        each!(index => isa.lanes::<Quad>(each!(lane => f64::from(index == first + lane))));
    let mut units = [FaceUnknowns::all(isa.lanes(0.0)); N];
    units[face] = FaceUnknowns::of(&unit);
    let images = form.apply(&cell.in_lanes(isa), &units);
    each!(face => each!(index => images[face].at(index.min(D * D)).1))
}

#[inline(always)]
fn add_tile<const D: usize, const N: usize>(
    isa: impl Isa,
    form: &CellForm<D>,
    tile: &Tile<Normals<Quad, D>, N>,
    x: &[f64],
    sums: &mut [f64],
) {
    let width = 1 + D * D;
    for (index, batch) in tile.batches.iter().enumerate() {
        tile.prefetch(index, width, x, sums);
        let unknowns: [_; N] = each!(face => FaceUnknowns::of(&batch.gather(isa, face, x, width)));
        let images = form.apply(&batch.cells.in_lanes(isa), &unknowns);
        unrolled!(face in N => {
            let terms: [_; WIDEST] = each!(index => images[face].at(index.min(width - 1)));
            batch.add(isa, face, &terms[..width], tile.faces.start, sums);
        });
    }
}
