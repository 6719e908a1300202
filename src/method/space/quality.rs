//! What the cells' sizes and shapes mean for a solve.

use crate::linalg::Lists;
use crate::mesh::{Mesh, Shape, VertexGroups};

/// A mesh has thin cells if one has an aspect ratio above this, in 2, 3 and 4 dimensions …
const THIN_RATIOS: [f64; 3] = [8.0, 15.0, 15.0];
/// … or if [`STRETCHED_SHARE`] of them are above this, as on a box stretched 1.6 : 1 in 2D or 2.5 : 1 in 3D.
const STRETCHED_RATIOS: [f64; 3] = [2.2, 4.0, 5.0];
const STRETCHED_SHARE: f64 = 0.45;
/// A line is long if it spans this many times the length of its cells …
const LONG_LINE: f64 = 5.0;
/// … and most of those have this aspect ratio.
const LONG_LINE_RATIO: f64 = 14.0;

/// The figures of a mesh that the solver's choices rest on.
pub struct Quality {
    pub shapes: Vec<Shape>,
    /// The mesh's [diameter](Mesh::diameter) and [mean size](Mesh::mean_size).
    pub diameter: f64,
    pub mean_size: f64,
    pub smallest_height: f64,
    pub largest_aspect_ratio: f64,
    pub has_thin_cells: bool,
    /// The groups of several vertices that thin cells tie together.
    pub groups: Lists,
    /// If there are thin cells: all vertices in groups, with the islands left apart.
    pub lines: Lists,
    /// Every group, and every other vertex, touches a cell of at least this diameter.
    pub smallest_spacing: f64,
    /// Whether a group runs a long way across very thin cells, as on a stretched box but not in a layer.
    pub has_long_lines: bool,
}

impl Quality {
    pub fn of(mesh: &Mesh) -> Self {
        let shapes = mesh.shapes();
        let ratios = || shapes.iter().map(Shape::aspect_ratio);
        let largest_aspect_ratio = ratios().fold(0.0, f64::max);
        let stretched = ratios().filter(|&ratio| ratio > STRETCHED_RATIOS[mesh.dim() - 2]).count();
        let has_thin_cells = largest_aspect_ratio > THIN_RATIOS[mesh.dim() - 2]
            || stretched as f64 > STRETCHED_SHARE * shapes.len() as f64;
        let smallest_height = shapes.iter().map(|shape| shape.height).fold(f64::INFINITY, f64::min);
        let mut quality = Self {
            shapes,
            diameter: mesh.diameter(),
            mean_size: mesh.mean_size(),
            smallest_height,
            largest_aspect_ratio,
            has_thin_cells,
            groups: Lists::new(),
            lines: Lists::new(),
            smallest_spacing: smallest_height,
            has_long_lines: false,
        };
        if has_thin_cells {
            quality.find_groups(mesh);
        }
        quality
    }

    fn find_groups(&mut self, mesh: &Mesh) {
        let VertexGroups { lines, with_islands } = mesh.vertex_groups(&self.shapes);
        self.lines = lines;
        let mut spacings = largest_at_vertices(mesh, &self.shapes, |shape| shape.diameter);
        let ratios = largest_at_vertices(mesh, &self.shapes, Shape::aspect_ratio);
        for group in with_islands.iter().filter(|group| group.len() > 1) {
            let vertices = group.iter().map(|&vertex| vertex as usize);
            let spacing = vertices.clone().map(|vertex| spacings[vertex]).fold(0.0, f64::max);
            let very_thin = vertices.clone().filter(|&vertex| ratios[vertex] >= LONG_LINE_RATIO).count();
            self.has_long_lines |=
                2 * very_thin > group.len() && mesh.extent(vertices.clone()) >= LONG_LINE * spacing;
            vertices.for_each(|vertex| spacings[vertex] = spacing);
            self.groups.push(group.iter().copied());
        }
        self.smallest_spacing = spacings.into_iter().fold(f64::INFINITY, f64::min);
    }

    /// The groups, and as groups of their own the other vertices of cells above the given aspect ratio.
    pub fn groups_and_vertices(&self, mesh: &Mesh, ratio: f64) -> Lists {
        if ratio >= self.largest_aspect_ratio {
            return self.groups.clone();
        }
        let mut ratios = largest_at_vertices(mesh, &self.shapes, Shape::aspect_ratio);
        self.groups.iter().flatten().for_each(|&vertex| ratios[vertex as usize] = 0.0);
        let mut all = self.groups.clone();
        (0..ratios.len())
            .filter(|&vertex| ratios[vertex] > ratio)
            .for_each(|vertex| all.push([vertex as u32]));
        all
    }
}

/// For each vertex, the largest measure of a cell around it.
fn largest_at_vertices(mesh: &Mesh, shapes: &[Shape], measure: impl Fn(&Shape) -> f64) -> Vec<f64> {
    let mut largest = vec![0.0; mesh.vertex_count()];
    for (cell, value) in shapes.iter().map(measure).enumerate() {
        mesh.cell_vertices(cell).for_each(|vertex| largest[vertex] = value.max(largest[vertex]));
    }
    largest
}
