//! A lean copy of a well-conditioned matrix, for use inside a preconditioner.

use rayon::prelude::*;

use super::{Panel, Repeated, multiply};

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
        let round = |panel: &Panel| {
            let width = panel.columns.len().saturating_sub(panel.nodes() * panel.size);
            let (mut columns, mut values) =
                (Vec::with_capacity(width), Vec::with_capacity(width * panel.size));
            let mut starts = vec![0];
            for place in 0..panel.nodes() {
                let own = panel.first_row + place * panel.size..panel.first_row + (place + 1) * panel.size;
                for (column, entries) in
                    panel.row(place).entries().filter(|(column, _)| !own.contains(column))
                {
                    columns.push(column as u32);
                    values.extend(entries.iter().map(|&entry| entry as f32));
                }
                starts.push(columns.len() as u32);
            }
            Panel { first_row: panel.first_row, size: panel.size, starts, columns, values }
        };
        Self {
            panels: matrix.panels.par_iter().map(round).collect(),
            components,
            dim: matrix.nrows() * components,
        }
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
