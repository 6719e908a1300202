//! How small and how thin the cells are.

use super::Mesh;
use crate::parallel;

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// The smallest distance from a face to the opposite vertex.
    pub height: f64,
    pub diameter: f64,
    pub volume: f64,
}

impl Shape {
    /// It is √(2d) for the cells of a uniform box, and about a for those of one that is stretched a : 1.
    pub fn aspect_ratio(&self) -> f64 {
        self.diameter / self.height
    }
}

impl Mesh {
    pub(crate) fn shapes(&self) -> Vec<Shape> {
        let shape = |cell| {
            let simplex = self.simplex(cell);
            Shape {
                height: simplex.smallest_height(),
                diameter: simplex.diameter(None),
                volume: simplex.volume,
            }
        };
        parallel::map(self.cell_count(), shape)
    }

    /// Words that let a user find a cell: its number in their file, its place and its size.
    pub(crate) fn describe_cell(&self, cell: usize) -> String {
        let (simplex, label) =
            (self.simplex(cell), self.cell_labels.get(cell).copied().unwrap_or(cell as u64));
        let centre = simplex.point(&vec![1.0 / (self.dim + 1) as f64; self.dim + 1]);
        format!(
            "cell {label} at {}, which is {:.1e} long and {:.1e} thick",
            super::describe_point(&centre, self.dim),
            simplex.diameter(None),
            simplex.smallest_height()
        )
    }
}
