//! Sparse matrix times vector.

use multiversion::multiversion;

use super::kernel::{arithmetic, row_product, with_constant_size};
use super::{Panel, SparseMatrix};
use crate::linalg::{Operator, vector::add_scaled};
use crate::parallel;

/// Below this many entries a second thread costs more than it gains.
const SERIAL_ENTRIES: usize = 1 << 16;

/// The matrix A ⊗ I: A acts on each of `components` interleaved vectors, and is read once for all.
#[derive(Clone, Copy)]
pub struct Repeated<'a> {
    pub matrix: &'a SparseMatrix,
    pub components: usize,
}

impl Repeated<'_> {
    /// `y = prepare(y) + factor · A x`, in one pass over memory. `prepare` gets the index of the first
    /// entry of a piece of `y`, and that piece.
    pub fn add_product(
        self,
        factor: f64,
        x: &[f64],
        y: &mut [f64],
        prepare: impl Fn(usize, &mut [f64]) + Sync,
    ) {
        let Self { matrix, components } = self;
        assert_eq!((y.len(), x.len()), (matrix.nrows() * components, matrix.ncols() * components));
        add_product(&matrix.panels, components, factor, x, y, &prepare);
    }
}

impl Operator for Repeated<'_> {
    fn dim(&self) -> usize {
        self.matrix.nrows() * self.components
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.add_product(1.0, x, y, |_, y| y.fill(0.0));
    }
}

impl SparseMatrix {
    pub(crate) fn repeated(&self, components: usize) -> Repeated<'_> {
        Repeated { matrix: self, components }
    }

    /// `y += factor · A x`.
    pub(crate) fn add_product(&self, factor: f64, x: &[f64], y: &mut [f64]) {
        self.repeated(1).add_product(factor, x, y, |_, _| ());
    }

    /// `residual = b − A x`.
    pub(crate) fn residual(&self, b: &[f64], x: &[f64], residual: &mut [f64]) {
        self.repeated(1).add_product(-1.0, x, residual, |first, piece| {
            piece.copy_from_slice(&b[first..first + piece.len()]);
        });
    }
}

/// A rectangular matrix applies too: `x` has a value a column, and `y` a value a row.
impl Operator for SparseMatrix {
    fn dim(&self) -> usize {
        self.nrows()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.repeated(1).apply(x, y);
    }

    fn is_square(&self) -> bool {
        self.nrows() == self.ncols()
    }
}

/// As [`Repeated::add_product`], for the matrix that the panels make.
fn add_product(
    panels: &[Panel],
    components: usize,
    factor: f64,
    x: &[f64],
    y: &mut [f64],
    prepare: &(dyn Fn(usize, &mut [f64]) + Sync),
) {
    let typical_entries = panels.get(panels.len() / 2).map_or(0, |panel| panel.entries() * components);
    for_each_panel(panels, components, (SERIAL_ENTRIES / typical_entries.max(1)).max(1), y, &|panel, y| {
        prepare(panel.first_row * components, y);
        add_panel_product(panel, components, factor, x, y);
    });
}

/// Runs `work` on each panel with its piece of `y`, halving the list until it is short.
fn for_each_panel(
    panels: &[Panel],
    components: usize,
    serial_panels: usize,
    mut y: &mut [f64],
    work: &(impl Fn(&Panel, &mut [f64]) + Sync),
) {
    if panels.len() <= serial_panels {
        for panel in panels {
            let (piece, rest) = y.split_at_mut(panel.nodes() * panel.size * components);
            work(panel, piece);
            y = rest;
        }
        return;
    }
    let (left, right) = panels.split_at(panels.len() / 2);
    let (y_left, y_right) = y.split_at_mut((right[0].first_row - left[0].first_row) * components);
    parallel::join(&mut || for_each_panel(left, components, serial_panels, y_left, work), &mut || {
        for_each_panel(right, components, serial_panels, y_right, work)
    });
}

fn add_panel_product(panel: &Panel, components: usize, factor: f64, x: &[f64], y: &mut [f64]) {
    if components == 1 {
        return with_constant_size!(panel.size,
            R => add_single::<R>(panel, factor, x, y),
            _ => add_any(panel, components, factor, x, y));
    }
    if !panel.has_square_blocks {
        return add_any(panel, components, factor, x, y);
    }
    with_constant_size!(components, [2, 3],
        C => with_constant_size!(panel.size, [1, 2, 3, 4, 5, 6],
            R => add_repeated::<R, C>(panel, factor, x, y),
            _ => add_any(panel, components, factor, x, y)),
        _ => add_any(panel, components, factor, x, y));
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn add_single<const R: usize>(panel: &Panel, factor: f64, x: &[f64], y: &mut [f64]) {
    for (place, y) in y.as_chunks_mut::<R>().0.iter_mut().enumerate() {
        panel.prefetch_operand::<R, _>(place, true, x, 1);
        add_scaled(factor, &row_product::<R>(arithmetic!(), panel.streamed_row(place, true), x), y);
    }
}

/// For square blocks. Its sums fill the wider registers of AVX-512, which gain nothing in the other kernels.
#[multiversion(targets("x86_64+avx512f+avx512vl+fma", "x86_64+avx2+fma"))]
fn add_repeated<const R: usize, const C: usize>(panel: &Panel, factor: f64, x: &[f64], y: &mut [f64]) {
    for (place, y) in y.chunks_exact_mut(R * C).enumerate() {
        panel.prefetch_operand::<R, _>(place, true, x, C);
        let (row, mut sums) = (panel.streamed_row(place, true), [[0.0; C]; R]);
        let blocks = row.values.as_chunks::<R>().0.as_chunks::<R>().0;
        for (columns, block) in row.columns.as_chunks::<R>().0.iter().zip(blocks) {
            let x = x[columns[0] as usize * C..][..R * C].as_chunks::<C>().0;
            for j in 0..R {
                for i in 0..R {
                    sums[i] = arithmetic!().add_column(sums[i], &x[j], block[j][i]);
                }
            }
        }
        add_scaled(factor, sums.as_flattened(), y);
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn add_any(panel: &Panel, components: usize, factor: f64, x: &[f64], y: &mut [f64]) {
    for (place, y) in y.chunks_exact_mut(panel.size * components).enumerate() {
        for (column, values) in panel.row(place).entries() {
            match &x[column * components..(column + 1) * components] {
                [x] => y.iter_mut().zip(values).for_each(|(y, &a)| *y += a * (factor * x)),
                x => y
                    .chunks_exact_mut(components)
                    .zip(values)
                    .for_each(|(y, &a)| add_scaled(factor * a, x, y)),
            }
        }
    }
}
