//! A lean copy of a well-conditioned matrix, for use inside a preconditioner.

use std::ops::Range;

use super::{Panel, Repeated, Storage, builder, in_tasks, multiply};

/// A − I in single precision, for a matrix A whose diagonal blocks are the identity.
///
/// Products with it move under half the bytes. The ε-norm and its coarse levels cannot be stored so: their
/// lowest eigenvalues lie below single-precision rounding.
pub struct Rounded {
    panels: Panels,
    components: usize,
    dim: usize,
}

enum Panels {
    Single(Vec<Panel<f32>>),
    /// Shared values stay in cache, where widening them would only cost time.
    Double(Vec<Panel>),
}

impl Rounded {
    pub fn new(Repeated { matrix, components }: Repeated) -> Self {
        let layout = matrix.row_layout();
        let off_diagonal = |indices: Range<usize>| {
            builder::panels([layout; 2], indices, matrix.storage, &mut |node, columns, values| {
                let own = layout.range(node);
                for (column, entries) in
                    matrix.row(node).entries().filter(|(column, _)| !own.contains(column))
                {
                    columns.push(column as u32);
                    values.extend(entries);
                }
            })
        };
        // One panel at a time, so that no second copy in double precision is ever whole.
        let rounded = |indices: Range<usize>| {
            indices
                .flat_map(|index| off_diagonal(index..index + 1))
                .map(Panel::into_single_precision)
                .collect()
        };
        let panels = match matrix.storage {
            Storage::Plain => Panels::Single(in_tasks(layout, &rounded)),
            Storage::Shared => Panels::Double(in_tasks(layout, &off_diagonal)),
        };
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
        match &self.panels {
            Panels::Single(panels) => multiply::add_product(panels, self.components, factor, x, y, &prepare),
            Panels::Double(panels) => multiply::add_product(panels, self.components, factor, x, y, &prepare),
        }
    }
}
