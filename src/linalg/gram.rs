//! A matrix that is kept as its factor.

use multiversion::multiversion;

use super::kernel::{Source, arithmetic, large_row_product, row_product, with_constant_size};
use super::sparse::{ColumnSums, Panel, Row};
use super::vector::serial_dot;
use super::{Layout, Lists, Operator, SparseMatrix, dense};

/// The matrix FᵀF ⊗ I, applied as F and then Fᵀ.
///
/// Rounding in a stored FᵀF gives every vector a false energy, 1e-16 of what its entries would have one by
/// one, which swamps the softest vectors once the condition number nears 1e16. In factored form that share is
/// 1e-32.
pub struct Gram {
    pub factor: SparseMatrix,
    pub components: usize,
    /// For each column node, the row nodes that have a block there.
    pub(super) sources: Lists,
    sums: ColumnSums,
}

impl Gram {
    pub fn new(factor: SparseMatrix, components: usize) -> Self {
        Self { sources: factor.rows_of_columns(), sums: ColumnSums::new(&factor), factor, components }
    }

    /// The nodes of one component.
    pub fn layout(&self) -> &Layout {
        self.factor.column_layout()
    }

    /// One component, multiplied out.
    pub fn expanded(&self) -> SparseMatrix {
        self.factor.transpose().product(&self.factor)
    }
}

impl Operator for Gram {
    fn dim(&self) -> usize {
        self.factor.ncols() * self.components
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.sums.sum(&self.factor, self.components, y, &|panel, terms| {
            panel_terms(panel, self.components, x, terms)
        });
    }
}

/// One of several interleaved vectors.
#[derive(Clone, Copy)]
struct Component<'a> {
    x: &'a [f64],
    component: usize,
    components: usize,
}

impl Source for Component<'_> {
    #[inline(always)]
    fn run<const N: usize>(self, first: usize) -> [f64; N] {
        std::array::from_fn(|i| self.x[(first + i) * self.components + self.component])
    }
}

/// Overwrites `terms` with rowᵀ · row · x for each row node.
#[multiversion(targets("x86_64+avx2+fma"))]
fn panel_terms(panel: &Panel, components: usize, x: &[f64], terms: &mut [f64]) {
    #[inline(always)]
    fn through(
        image: &mut [f64],
        panel: &Panel,
        components: usize,
        x: &[f64],
        terms: &mut [f64],
        product: impl Fn(Row, Component, &mut [f64]),
    ) {
        for (row, terms) in panel.rows_with(components, terms) {
            let row = Row { size: image.len(), has_square_blocks: false, ..row };
            for component in 0..components {
                product(row, Component { x, component, components }, image);
                for (place, (_, values)) in row.entries().enumerate() {
                    terms[place * components + component] = serial_dot(values, image);
                }
            }
        }
    }
    with_constant_size!(panel.size,
    R => through(&mut [0.0; R], panel, components, x, terms, #[inline(always)] |row, x, image| {
        image.copy_from_slice(&row_product::<R>(arithmetic!(), row, x));
    }),
    _ => through(&mut [0.0; dense::LARGEST_NODE][..panel.size], panel, components, x, terms, #[inline(always)] |row, x, image| {
        large_row_product(row, x, image);
    }));
}
