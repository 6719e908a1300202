//! LOBPCG's search space, and its Rayleigh–Ritz step.

use faer::Mat;

use super::Pencil;
use super::blocks::{eigenpairs, inner_products, orthonormal_combinations, recombine, restricted, times};
use crate::error::Result;
use crate::linalg::vector;

/// A new direction is dropped if less than this share of its square lies outside the space.
const INDEPENDENT: f64 = 1e-7;

/// The columns [X P W]: the Ritz vectors, their last steps, and new directions. [X P] is orthonormal in K.
pub struct Subspace {
    columns: Mat<f64>,
    /// Room for K W and M W.
    images: Mat<f64>,
    /// M on [X P].
    projected: Mat<f64>,
    /// The number of columns in X, and in W.
    pub size: usize,
    added: usize,
}

/// The Ritz pairs of all columns.
pub struct Ritz {
    /// Largest first.
    pub values: Vec<f64>,
    /// In an orthonormal basis that starts with [X P].
    pub vectors: Mat<f64>,
    /// The basis of `vectors`, as combinations of the columns. `projected` is M in that basis.
    basis: Mat<f64>,
    projected: Mat<f64>,
}

impl Subspace {
    pub fn new(length: usize) -> Self {
        Self {
            columns: Mat::zeros(length, 0),
            images: Mat::zeros(length, 0),
            projected: Mat::new(),
            size: 0,
            added: 0,
        }
    }

    /// Makes room for so many Ritz vectors.
    pub fn reserve(&mut self, size: usize) {
        if self.images.ncols() < 2 * size {
            self.columns.resize_with(self.columns.nrows(), 3 * size, |_, _| 0.0);
            self.images.resize_with(self.columns.nrows(), 2 * size, |_, _| 0.0);
        }
    }

    pub fn vector(&self, index: usize) -> &[f64] {
        self.columns.col_as_slice(index)
    }

    pub fn value(&self, index: usize) -> f64 {
        self.projected[(index, index)]
    }

    /// Adds a column to W, if `fill` writes one and returns true.
    pub fn add(&mut self, fill: impl FnOnce(&mut [f64]) -> bool) {
        self.added += usize::from(fill(self.columns.col_as_slice_mut(self.projected.nrows() + self.added)));
    }

    /// Drops P, and takes X for new directions. So rounding does not pile up in what is known of them.
    pub fn forget(&mut self) {
        (self.projected, self.added, self.size) = (Mat::new(), self.size, 0);
    }

    pub fn ritz(&mut self, Pencil { stiffness, mass, .. }: &Pencil) -> Result<Ritz> {
        let (known, added) = (self.projected.nrows(), self.added);
        for index in 0..added {
            stiffness.apply(self.columns.col_as_slice(known + index), self.images.col_as_slice_mut(index));
            mass.apply(self.columns.col_as_slice(known + index), self.images.col_as_slice_mut(added + index));
        }
        let all = known + added;
        let products = inner_products(self.columns.subcols(0, all), self.images.subcols(0, 2 * added));

        // Each new direction, scaled to unit length, less its part in the known ones.
        let apart = Mat::from_fn(all, added, |i, j| {
            let scale = products[(known + j, j)].max(f64::MIN_POSITIVE).sqrt().recip();
            scale * if i < known { -products[(i, j)] } else { f64::from(i == known + j) }
        });
        let form = |first: usize, on_known: &dyn Fn(usize, usize) -> f64| {
            Mat::from_fn(all, all, |i, j| match i.max(j).checked_sub(known) {
                Some(new) => products[(i.min(j), first + new)],
                None => on_known(i, j),
            })
        };
        let gram = restricted(form(0, &|i, j| f64::from(i == j)).as_ref(), apart.as_ref());
        let new = times(apart.as_ref(), orthonormal_combinations(gram.as_ref(), INDEPENDENT)?.as_ref());
        let basis = Mat::from_fn(all, known + new.ncols(), |i, j| {
            if j < known { f64::from(i == j) } else { new[(i, j - known)] }
        });

        let projected = restricted(form(added, &|i, j| self.projected[(i, j)]).as_ref(), basis.as_ref());
        let (values, vectors) = eigenpairs(projected.as_ref())?;
        Ok(Ritz { values, vectors, basis, projected })
    }

    /// Makes the first so many Ritz vectors X, and the steps of the `moving` ones P (Hetmaniuk and Lehoucq, 2006).
    pub fn advance(&mut self, ritz: &Ritz, size: usize, moving: &[usize]) -> Result<()> {
        let (kept, others) = ritz.vectors.as_ref().split_at_col(size);
        let mut steps =
            Mat::from_fn(
                kept.nrows(),
                moving.len(),
                |i, j| if i < self.size { 0.0 } else { kept[(i, moving[j])] },
            );
        for index in 0..moving.len() {
            let step = steps.col_as_slice_mut(index);
            let length = vector::dot(step, step).sqrt().max(f64::MIN_POSITIVE);
            step.iter_mut().for_each(|entry| *entry /= length);
        }
        let outside = times(others.transpose(), steps.as_ref());
        let gram = times(outside.transpose(), outside.as_ref());
        let steps = times(
            others,
            times(outside.as_ref(), orthonormal_combinations(gram.as_ref(), INDEPENDENT)?.as_ref()).as_ref(),
        );
        let both = Mat::from_fn(kept.nrows(), size + steps.ncols(), |i, j| {
            if j < size { kept[(i, j)] } else { steps[(i, j - size)] }
        });

        self.reserve(size);
        recombine(self.columns.as_mut(), times(ritz.basis.as_ref(), both.as_ref()).as_ref());
        (self.projected, self.size, self.added) =
            (restricted(ritz.projected.as_ref(), both.as_ref()), size, 0);
        Ok(())
    }
}
