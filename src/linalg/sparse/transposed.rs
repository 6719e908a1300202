//! Products with a matrix's transpose, without storing it.

use multiversion::multiversion;

use super::kernel::{
    Arithmetic, Component, SharedVector, arithmetic, large_row_product, row_product, with_constant_size,
};
use super::{Panel, Row, SparseMatrix};
use crate::linalg::vector::serial_dot;
use crate::linalg::{Direction, Schedule, dense};

/// The order in which threads may add a matrix's rows to one vector. Each method takes the matrix that it was made from.
pub struct Transposed(Schedule);

/// What the transpose of a matrix A is applied to.
#[derive(Clone, Copy)]
enum Operand<'a> {
    Given(&'a [f64]),
    /// A given vector. In the same pass over A, the `image` gains A x.
    Beside {
        given: &'a [f64],
        x: &'a [f64],
        image: SharedVector<'a>,
    },
    /// A x, for each of some interleaved vectors.
    Image {
        x: &'a [f64],
        components: usize,
    },
}

impl Transposed {
    pub fn new(matrix: &SparseMatrix) -> Self {
        let costs: Vec<usize> = matrix.panels.iter().map(Panel::entries).collect();
        Self(Schedule::new(matrix.ncols(), &costs, &|panel, writes, _| {
            writes.extend(matrix.panels[panel].columns.iter().map(|&column| column as usize))
        }))
    }

    /// `y += factor · Aᵀx`.
    pub fn add_product(&self, matrix: &SparseMatrix, factor: f64, x: &[f64], y: &mut [f64]) {
        self.add(matrix, factor, Operand::Given(x), y);
    }

    /// `[first, second] += factor · [A x, Aᵀv]`, which reads A once.
    pub fn add_both(
        &self,
        matrix: &SparseMatrix,
        factor: f64,
        [x, v]: [&[f64]; 2],
        [first, second]: [&mut [f64]; 2],
    ) {
        self.add(matrix, factor, Operand::Beside { given: v, x, image: SharedVector::new(first) }, second);
    }

    /// `y += (AᵀA ⊗ I) x`, for so many interleaved vectors.
    pub fn add_gram_product(&self, matrix: &SparseMatrix, components: usize, x: &[f64], y: &mut [f64]) {
        self.add(matrix, 1.0, Operand::Image { x, components }, y);
    }

    fn add(&self, matrix: &SparseMatrix, factor: f64, operand: Operand, y: &mut [f64]) {
        let y = SharedVector::new(y);
        self.0.run(Direction::Forward, 1, &|panel, _| add_panel(&matrix.panels[panel], factor, operand, y));
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn add_panel(panel: &Panel, factor: f64, operand: Operand, y: SharedVector) {
    with_constant_size!(panel.size,
        R => add_rows::<R>(arithmetic!(), panel, factor, operand, y, &mut [0.0; R]),
        _ => add_rows::<0>(arithmetic!(), panel, factor, operand, y, &mut [0.0; dense::LARGEST_NODE][..panel.size]));
}

/// `own` has room for one node's entries. `R` is their number, or zero if they do not fit in the registers.
#[inline(always)]
fn add_rows<const R: usize>(
    arithmetic: Arithmetic,
    panel: &Panel,
    factor: f64,
    operand: Operand,
    y: SharedVector,
    own: &mut [f64],
) {
    let (size, components) =
        (own.len(), if let Operand::Image { components, .. } = operand { components } else { 1 });
    for place in 0..panel.nodes() {
        let first = panel.first_row + place * size;
        let row = Row { size, has_square_blocks: false, ..panel.streamed_row(place, true) };
        for component in 0..components {
            if let Operand::Beside { x, .. } | Operand::Image { x, .. } = operand {
                let x = Component { all: x, component, components };
                match R {
                    0 => large_row_product(row, x, own),
                    _ => own.copy_from_slice(&row_product::<R>(arithmetic, row, x)),
                }
            }
            if let Operand::Beside { image, .. } = operand {
                own.iter_mut().for_each(|entry| *entry *= factor);
                image.add(first, own);
            }
            if let Operand::Beside { given, .. } | Operand::Given(given) = operand {
                own.copy_from_slice(&given[first..first + size]);
            }
            for (column, values) in row.entries() {
                y.add(column * components + component, &[factor * serial_dot(values, own)]);
            }
        }
    }
}
