//! The lifted solution u* on all cells.

use super::fields::Fields;
use crate::method::space::Spaces;
use crate::parallel;

pub struct Lifted {
    values: Vec<f64>,
    width: usize,
}

impl Lifted {
    pub fn new(spaces: &Spaces, fields: &Fields, eps: f64) -> Self {
        const CELLS_PER_TASK: usize = 256;
        let width = spaces.lifting().width();
        let mut values = vec![0.0; width * spaces.mesh.cell_count()];
        parallel::chunks(&mut values, width * CELLS_PER_TASK, &|task, values| {
            fields.lift(spaces, eps, task * CELLS_PER_TASK, values)
        });
        Self { values, width }
    }

    pub fn coefficients(&self, cell: usize) -> &[f64] {
        &self.values[cell * self.width..][..self.width - 1]
    }

    /// The minimum that u* attains on a cell.
    pub fn misfit(&self, cell: usize) -> f64 {
        self.values[(cell + 1) * self.width - 1]
    }
}
