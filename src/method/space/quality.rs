//! The cells' sizes and shapes.

use crate::mesh::{Mesh, Shape};

/// The figures of a mesh that the solver's choices rest on.
pub struct Quality {
    pub shapes: Vec<Shape>,
    /// The mesh's [diameter](Mesh::diameter) and [mean size](Mesh::mean_size).
    pub diameter: f64,
    pub mean_size: f64,
    pub volume: f64,
    pub smallest_height: f64,
    pub largest_aspect_ratio: f64,
}

impl Quality {
    pub fn of(mesh: &Mesh) -> Self {
        let shapes = mesh.shapes();
        let volume = mesh.volume(&shapes);
        Self {
            diameter: mesh.diameter(),
            volume,
            mean_size: mesh.mean_size_in(volume),
            smallest_height: shapes.iter().map(|shape| shape.height).fold(f64::INFINITY, f64::min),
            largest_aspect_ratio: shapes.iter().map(Shape::aspect_ratio).fold(0.0, f64::max),
            shapes,
        }
    }

    /// For each vertex, the largest measure of a cell around it.
    pub fn largest_at_vertices(&self, mesh: &Mesh, measure: impl Fn(&Shape) -> f64) -> Vec<f64> {
        let mut largest = vec![0.0; mesh.vertex_count()];
        for (cell, value) in self.shapes.iter().map(measure).enumerate() {
            mesh.cell_vertices(cell).for_each(|vertex| largest[vertex] = value.max(largest[vertex]));
        }
        largest
    }
}
