//! A lean copy of a well-conditioned matrix, for use inside a preconditioner.

use rayon::prelude::*;

use super::{Builder, Panel, Repeated, multiply};

/// A − I in single precision, for a matrix A whose diagonal blocks are the identity.
///
/// Products with it move under half the bytes. The ε-norm and its coarse levels cannot be stored so: their
/// lowest eigenvalues lie below single-precision rounding.
pub struct Rounded {
    panels: Vec<Panel<f32>>,
    components: usize,
    dim: usize,
}

impl Rounded {
    pub fn new(Repeated { matrix, components }: Repeated) -> Self {
        let layout = matrix.row_layout();
        let round = |builder: &mut Builder, index: usize| {
            let panel = builder.panel(layout, index, matrix.storage, |node, columns, values| {
                let own = layout.range(node);
                for (column, entries) in
                    matrix.row(node).entries().filter(|(column, _)| !own.contains(column))
                {
                    columns.push(column as u32);
                    values.extend(entries);
                }
            });
            panel.into_single_precision()
        };
        let panels = (0..layout.panels()).into_par_iter().map_init(Builder::default, round).collect();
        Self { panels, components, dim: matrix.nrows() * components }
    }

    pub fn dim(&self) -> usize {
        self.dim
    }

    /// As [`Repeated::add_product`], with A − I.
    pub fn add_product(
        &self,
        factor: f64,
        x: &[f64],
        y: &mut [f64],
        prepare: impl Fn(usize, &mut [f64]) + Sync,
    ) {
        multiply::add_product(&self.panels, self.components, factor, x, y, &prepare);
    }
}
