//! Sharing a product among threads, and cells among the lanes of a register.
//!
//! A *tile* is a range of faces with all cells that touch them. One thread computes those cells and writes
//! only to those faces, so cells on a tile's border are computed twice. A face sums at most two terms, and
//! gets the same bits however the tiles are cut.

use std::ops::Range;

use prefetch_index::prefetch_index;

use crate::linalg::lanes::{Isa, LANES, Lanes, Quad, each, unrolled};
use crate::mesh::Mesh;
use crate::parallel;

/// Fewer faces than this are not worth a thread.
const SERIAL_FACES: usize = 2048;
/// A tile has about this many faces …
const TILE_FACES: f64 = 4096.0;
/// … or so many times those in a cross-section of the mesh, which keeps its border a small share.
const TILE_SECTIONS: f64 = 10.0;

/// How far ahead a kernel asks for its operands.
const PREFETCH_BATCHES: usize = 3;

/// The most unknowns on a face.
pub const WIDEST: usize = 10;
/// The values that are read for a face without unknowns.
static ZEROS: [f64; WIDEST] = [0.0; WIDEST];

pub struct Tiles<C, const N: usize> {
    /// The faces of each tile but the last.
    pub size: usize,
    pub tiles: Vec<Tile<C, N>>,
}

pub struct Tile<C, const N: usize> {
    pub faces: Range<usize>,
    pub batches: Vec<Batch<C, N>>,
}

/// A cell in each lane.
#[repr(C, align(32))]
pub struct Batch<C, const N: usize> {
    pub cells: C,
    /// For each corner, the faces opposite. Those of an idle lane are out of every range.
    faces: [[u32; LANES]; N],
}

impl<C: Send, const N: usize> Tiles<C, N> {
    /// For the first so many faces. `describe` gives what a product needs to know of four cells.
    pub fn new(mesh: &Mesh, faces: usize, describe: impl Fn([usize; LANES]) -> C + Sync) -> Self {
        let section = (faces as f64).powf(1.0 - 1.0 / mesh.dim() as f64);
        let wanted = (faces as f64 / TILE_FACES.max(TILE_SECTIONS * section)).ceil() as usize;
        let count = wanted.next_multiple_of(rayon::current_num_threads()).min(faces / SERIAL_FACES);
        let size = faces.div_ceil(count.max(1)).max(1);
        let curve = mesh.places_for_cache();
        let batch = |cells: &[usize]| {
            let mut faces = [[u32::MAX; LANES]; N];
            for (lane, &cell) in cells.iter().enumerate() {
                faces
                    .iter_mut()
                    .zip(mesh.cell_faces(cell))
                    .for_each(|(lanes, face)| lanes[lane] = face as u32);
            }
            Batch { faces, cells: describe(each!(lane => cells[lane % cells.len()])) }
        };
        let tile = |first: usize| {
            let own = first..faces.min(first + size);
            // A cell is listed once: by the first of its faces in the tile.
            let is_listed = |face, cell| mesh.cell_faces(cell).all(|other| other < first || other >= face);
            let listed_by =
                |face| mesh.sides(face).map(|side| side.cell).filter(move |&cell| is_listed(face, cell));
            let mut cells: Vec<usize> = own.clone().flat_map(listed_by).collect();
            cells.sort_by_cached_key(|&cell| mesh.cell_vertices(cell).next().map(|vertex| curve[vertex]));
            Tile { faces: own, batches: cells.chunks(LANES).map(batch).collect() }
        };
        Self { size, tiles: parallel::map(faces.div_ceil(size), |index| tile(index * size)) }
    }

    /// These tiles with another description of their cells.
    pub fn map<E: Send>(self, describe: impl Fn(C) -> E + Sync) -> Tiles<E, N>
    where
        C: Copy + Sync,
    {
        let batch = |&Batch { faces, cells }: &Batch<C, N>| Batch { faces, cells: describe(cells) };
        let tile = |tile: &Tile<C, N>| Tile {
            faces: tile.faces.clone(),
            batches: tile.batches.iter().map(batch).collect(),
        };
        Tiles { size: self.size, tiles: parallel::map(self.tiles.len(), |at| tile(&self.tiles[at])) }
    }
}

impl<C, const N: usize> Tile<C, N> {
    /// Asks for the entries of x, and of the tile's piece of y, that a batch some way after this one needs.
    /// Beyond 2D a cell's faces lie too far apart for the processor to guess them.
    #[inline(always)]
    pub fn prefetch(&self, batch: usize, width: usize, x: &[f64], piece: &[f64]) {
        let Some(later) = self.batches.get(batch + PREFETCH_BATCHES).filter(|_| N > 3) else { return };
        for &face in later.faces.as_flattened() {
            for entry in [0, width - 1] {
                prefetch_index(x, face as usize * width + entry);
                prefetch_index(piece, face.wrapping_sub(self.faces.start as u32) as usize * width + entry);
            }
        }
    }
}

impl<C, const N: usize> Batch<C, N> {
    /// The unknowns opposite a corner, from a vector that has `width` for each of the first so many faces.
    #[inline(always)]
    pub fn gather<I: Isa>(&self, isa: I, corner: usize, x: &[f64], width: usize) -> [Lanes<I>; WIDEST] {
        let rows: [&[f64]; LANES] = each!(lane => {
            let first = self.faces[corner][lane] as usize * width;
            &x.get(first..first + width).unwrap_or(&ZEROS)[..width]
        });
        let mut unknowns = [isa.lanes(0.0); WIDEST];
        for index in 0..width % LANES {
            unknowns[index] = isa.lanes::<Quad>(each!(lane => rows[lane][index]));
        }
        for quad in 0..width / LANES {
            let first = width % LANES + quad * LANES;
            let columns = isa.transpose(each!(lane => rows[lane][first..first + LANES].as_chunks().0[0]));
            for index in 0..LANES {
                unknowns[first + index] = isa.lanes(columns[index]);
            }
        }
        unknowns
    }

    /// Adds to the unknowns opposite a corner, where they are in `y`. That starts at the face `first`.
    #[inline(always)]
    pub fn add<I: Isa>(&self, isa: I, corner: usize, terms: &[Lanes<I>], first: usize, y: &mut [f64]) {
        let (width, (singles, quads)) = (terms.len(), terms.as_rchunks::<LANES>());
        let mut rows = [[[0.0; LANES]; LANES]; WIDEST / LANES];
        for quad in 0..quads.len() {
            rows[quad] = isa.transpose(each!(index => quads[quad][index].1));
        }
        unrolled!(lane in LANES => {
            let start = self.faces[corner][lane].wrapping_sub(first as u32) as usize * width;
            let Some(row) = y.get_mut(start..start + width) else { return };
            let (single_sums, quad_sums) = row.as_rchunks_mut::<LANES>();
            for index in 0..singles.len() {
                single_sums[index] += singles[index].1[lane];
            }
            for quad in 0..quads.len() {
                quad_sums[quad] = isa.add(quad_sums[quad], rows[quad][lane]);
            }
        });
    }
}
