//! The hybrid form of element 1,1,1.
//!
//! On each face F, let w = ε (u_g − G u), and let μ_Fv be the mean of λ_v w. The moments of ε∇²_w u against the cell's
//! hat functions are then |T| h_v, with h_v = Σ_F μ_Fv ⊗ n_F. The hats' mass matrix has a known inverse, which gives
//!
//! ```text
//! ε² ‖∇²_w u‖² = |T| (d + 1) [ (d + 2) Σ_v |h_v|² − |Σ_v h_v|² ]
//! ```

use rayon::prelude::*;

use super::fields::fields;
use super::geometry::{FaceBasis, Normals, at_corner, corner_of};
use super::tiles::{Tile, Tiles, WIDEST};
use crate::linalg::lanes::{Isa, LANES, Quad, Real, dot, each, sum, unrolled, vectorized};
use crate::linalg::vector::add_scaled;
use crate::linalg::{Operator, Scratch, SparseMatrix};
use crate::method::post::Fields;
use crate::method::space::{Numbering, Spaces};

/// Gets the index of the first entry of a piece of y, the same piece of A x, and that piece of y to overwrite.
pub type Finish<'a> = &'a (dyn Fn(usize, &[f64], &mut [f64]) + Sync);

/// [`HybridCells`] of either dimension.
pub trait HybridProduct: Operator + Send {
    /// Computes A x piece by piece, and hands each to `finish` while it is in cache.
    fn product(&self, x: &[f64], y: &mut [f64], finish: Finish);

    /// A diagonal matrix Δ for which Δ − A is positive semidefinite.
    fn diagonal_bound(&self, spaces: &Spaces, faces: &Numbering) -> Vec<f64>;

    /// The rows of A on some faces. The others are empty.
    fn rows(&self, spaces: &Spaces, faces: &Numbering, is_wanted: &[bool]) -> SparseMatrix;

    /// Those of a solution x without boundary data, whose means are `u`.
    fn fields(&self, spaces: &Spaces, u: &[f64], x: &[f64]) -> Fields;
}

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
    eps: f64,
    tension: f64,
}

impl<const D: usize> CellForm<D> {
    pub fn new(spaces: &Spaces, eps: f64) -> Self {
        Self { hats: FaceBasis::new(&spaces.reference).hats, eps, tension: spaces.tension() }
    }

    /// Row i of ε∇²_w u / (d + 1) at each corner. It meets component i of w alone, and `slope` is that of G u.
    #[inline(always)]
    fn hessian_row<T: Real, const N: usize>(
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

    /// The diagonal of the cell's matrix on a face, over |T| |n_F|²: for the mean, without and with the Hessian, and for
    /// each moment of u_g.
    fn diagonal<const N: usize>(&self, normals: &[[f64; D]; N]) -> ([f64; 2], [f64; D]) {
        let (d, squares) = (D as f64, normals.as_flattened().iter().map(|n| n * n).sum::<f64>());
        let bending = (d + 1.0) * (d + 2.0) * (self.eps / d).powi(2) * squares;
        let of_moment = |q: usize| {
            let total = sum!(k in D => self.hats[k][q]);
            (d + 1.0) * ((d + 2.0) * sum!(k in D => self.hats[k][q].powi(2)) - total * total)
        };
        ([self.tension, self.tension + bending], each!(q => of_moment(q)))
    }

    /// For each face, its part of a diagonal matrix that bounds the cell's.
    ///
    /// Both G u and the Hessian are sums Σ_F a_F n_F, whose square is at most κ Σ_F |a_F n_F|² for the largest eigenvalue κ
    /// of Σ_F n̂_F ⊗ n̂_F. Young's inequality then parts u_g from G u. It costs the factor 1 + √s, where s is the Hessian's share
    /// of the mean's diagonal entry.
    pub fn diagonal_bound<const N: usize>(&self, cell: &Normals<f64, D>) -> [FaceUnknowns<f64, D>; N] {
        let (normals, d) = (cell.all::<N>(), D as f64);
        let squares = normals.map(|normal| sum!(axis in D => normal[axis] * normal[axis]));
        let (inverses, mean) = (squares.map(f64::recip), (d + 1.0) / d);
        let deviation = |i: usize, j: usize| {
            sum!(face in N => normals[face][i] * normals[face][j] * inverses[face]) - mean * f64::from(i == j)
        };
        // No eigenvalue lies further from their mean than this (Wolkowicz and Styan, 1980).
        let spread = sum!(i in D => sum!(j in D => deviation(i, j).powi(2))) * (d - 1.0) / d;
        let ([stretching, whole], of_moments) = self.diagonal(&normals);
        let factor = (mean + spread.sqrt()) * (1.0 + (1.0 - stretching / whole).sqrt()) * cell.volume;
        squares.map(|square| FaceUnknowns {
            mean: factor * square * whole,
            gradient: each!(q => [factor * square * of_moments[q]; D]),
        })
    }
}

/// The form on a whole mesh that has no supported or sliding face.
pub struct HybridCells<const D: usize, const N: usize> {
    form: CellForm<D>,
    kinds: Vec<Normals<f64, D>>,
    tiles: Tiles<Normals<Quad, D>, N>,
    sums: Scratch<Vec<f64>>,
}

impl<const D: usize, const N: usize> HybridCells<D, N> {
    const WIDTH: usize = 1 + D * D;

    pub fn new(spaces: &Spaces, faces: &Numbering, eps: f64) -> Self {
        let kinds = Normals::of_kinds(spaces);
        let tiles = Tiles::new(&spaces.mesh, faces.faces, |cells| {
            Normals::side_by_side(cells.map(|cell| &kinds[spaces.kinds.of_cell(cell)]))
        });
        Self { form: CellForm::new(spaces, eps), kinds, tiles, sums: Scratch::new() }
    }
}

impl<const D: usize, const N: usize> Operator for HybridCells<D, N> {
    fn dim(&self) -> usize {
        self.tiles.tiles.last().map_or(0, |tile| tile.faces.end * Self::WIDTH)
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.product(x, y, &|_, image, y| y.copy_from_slice(image));
    }
}

impl<const D: usize, const N: usize> HybridProduct for HybridCells<D, N> {
    fn product(&self, x: &[f64], y: &mut [f64], finish: Finish) {
        assert_eq!(x.len(), y.len());
        let pieces = y.par_chunks_mut(self.tiles.size * Self::WIDTH);
        pieces.zip_eq(&self.tiles.tiles).with_max_len(1).for_each(|(piece, tile)| {
            self.sums.with(Vec::new, |sums| {
                sums.clear();
                sums.resize(piece.len(), 0.0);
                vectorized!(isa => add_tile(isa, &self.form, tile, x, sums));
                finish(tile.faces.start * Self::WIDTH, sums, piece);
            });
        });
    }

    fn diagonal_bound(&self, spaces: &Spaces, faces: &Numbering) -> Vec<f64> {
        let mut bound = vec![0.0; faces.len()];
        bound.par_chunks_exact_mut(Self::WIDTH).with_min_len(1024).enumerate().for_each(|(face, entries)| {
            for side in spaces.mesh.sides(face) {
                let terms = self.form.diagonal_bound::<N>(&self.kinds[spaces.kinds.of_cell(side.cell)]);
                entries
                    .iter_mut()
                    .enumerate()
                    .for_each(|(index, entry)| *entry += terms[side.local].at(index));
            }
        });
        bound
    }

    fn rows(&self, spaces: &Spaces, faces: &Numbering, is_wanted: &[bool]) -> SparseMatrix {
        let (mesh, width) = (&spaces.mesh, Self::WIDTH);
        let fill = |coupled: &mut Vec<usize>, face: usize, columns: &mut Vec<u32>, values: &mut Vec<f64>| {
            if !is_wanted[face] {
                return;
            }
            coupled.clear();
            coupled.extend(mesh.sides(face).flat_map(|side| faces.nodes(mesh, side.cell)).map(|node| node.0));
            coupled.sort_unstable();
            coupled.dedup();
            columns.extend(coupled.iter().flat_map(|&other| faces.layout.range(other)).map(|at| at as u32));
            values.resize(columns.len() * width, 0.0);
            for side in mesh.sides(face) {
                let cell = &self.kinds[spaces.kinds.of_cell(side.cell)];
                // By symmetry, a row is the image of a unit vector. Each lane takes one.
                for rows in (0..width).step_by(LANES).map(|first| first..width.min(first + LANES)) {
                    let images: [[Quad; WIDEST]; N] = vectorized!(isa => {
                        let mut units = [FaceUnknowns::all(isa.lanes(0.0)); N];
                        let unit: [_; WIDEST] = each!(index => isa.lanes::<Quad>(each!(lane => f64::from(index == rows.start + lane))));
                        units[side.local] = FaceUnknowns::of(&unit);
                        let images = self.form.apply(&cell.in_lanes(isa), &units);
                        each!(face => each!(index => images[face].at(index.min(width - 1)).1))
                    });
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
        SparseMatrix::build_in(spaces.kinds.storage(), &faces.layout, &faces.layout, Vec::new, fill)
    }

    fn fields(&self, spaces: &Spaces, u: &[f64], x: &[f64]) -> Fields {
        fields::<D, N>(spaces, &self.kinds, u, |cell, normals, slope| {
            let (mut faces, normals) = (spaces.mesh.cell_faces(cell), normals.all::<N>());
            let on_face =
                |face: usize| x.get(face * Self::WIDTH..(face + 1) * Self::WIDTH).map(FaceUnknowns::of);
            let unknowns = each!(_ => faces.next().and_then(on_face).unwrap_or(FaceUnknowns::all(0.0)));
            let scale = N as f64 / self.form.eps;
            each!(i => self.form.hessian_row(&normals, &unknowns, i, slope[i]).map(|row| row.map(|entry| scale * entry)))
        })
    }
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
