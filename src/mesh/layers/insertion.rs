//! Layers along any boundary.
//!
//! Each boundary vertex moves inwards along a [ray](super::rays), and leaves a point on it for each row. Over a boundary
//! face that opens a stack of quadrilaterals or prisms, which is filled by moving the face up one vertex at a time.

use super::deepening::deepen;
use super::rays::Rays;
use super::{Beneath, Layering, Layers, SMALLEST_STEP};
use crate::error::{Error, Result, ensure};
use crate::linalg::vector::add_scaled;
use crate::mesh::labels::Labels;
use crate::mesh::{Mesh, check, describe_point, ensure_fits, norm, ordering};

const TOO_THIN: &str = "use a larger eps or layer width, or fewer rows";

/// Where a cell of a mesh with layers comes from.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    /// The cell beneath that made room for it, or that it is.
    pub cell: usize,
    /// The thickness of the cell's row, if it lies in a layer.
    pub thickness: Option<f64>,
}

/// What is done where the cells beside the boundary are too small to give up the whole depth.
#[derive(Clone, Copy, PartialEq)]
pub enum Depth {
    /// All rows are squeezed into a third of those cells.
    Squeezed,
    /// The cells further in [give way](super::deepening) too, and the rows that still find no room are left out.
    Kept,
}

impl Layering {
    /// How many of the rows of the whole depth reach into a smaller one.
    fn rows_within(&self, depth: f64) -> usize {
        let share = match self.layers {
            Layers::Shishkin => depth / self.depth(),
            Layers::Bakhvalov => (-depth / self.scale()).exp_m1() / (-self.depth() / self.scale()).exp_m1(),
        };
        ((share * self.rows() as f64).ceil() as usize).clamp(1, self.rows())
    }

    /// Where this share of the rows ends, in layers of the given depth.
    fn depth_of(&self, share: f64, depth: f64) -> f64 {
        let scale = self.scale();
        match self.layers {
            Layers::Bakhvalov if share < 1.0 && depth > f64::EPSILON * scale => {
                -scale * ((-depth / scale).exp_m1() * share).ln_1p()
            }
            _ => depth * share,
        }
    }
}

impl Mesh {
    /// The mesh with `count` rows of thin cells along its whole boundary, for the layers of ε²Δ²u − Δu. The domain,
    /// the names of its boundary's parts and a file's regions stay as they are.
    ///
    /// The rows are τ = L ε ln(4·count) deep, or about a third of the cells beside them if that is less. L is `width`,
    /// and k + 1 suits an element of degree k.
    ///
    /// ```
    /// use bilap::{Layers, Mesh};
    ///
    /// let mesh = Mesh::lshape(2)?.with_layers(Layers::Bakhvalov, 1e-4, 2.0, 8)?;
    /// assert_eq!(mesh.cell_count(), 24 + 16 * 8 * 2);
    /// # Ok::<(), bilap::Error>(())
    /// ```
    ///
    /// # Errors
    /// Unless `eps`, `width` and `count` are positive; in four dimensions; if a corner in three admits no layer; or if the
    /// rows are too thin for double precision.
    pub fn with_layers(self, layers: Layers, eps: f64, width: f64, count: usize) -> Result<Self> {
        Ok(self.layered(Layering { layers, eps, width, count: Some(count) }, Depth::Squeezed)?.0)
    }

    /// Inserts layers, and also returns the origin of each cell.
    pub(crate) fn layered(self, layering: Layering, depth: Depth) -> Result<(Self, Vec<Origin>)> {
        let dim = self.dim;
        layering.check()?;
        ensure!(dim <= 3, Invalid, "layers can be inserted in 2D and 3D; in 4D, only box4:N has them");
        ensure_fits(self.cells_with_rows(layering.rows()), dim)?;
        let (mut rays, mut coordinates) = (Rays::new(&self, layering.depth())?, self.coordinates.clone());
        if depth == Depth::Kept {
            let shifts = deepen(&self, &mut rays, &layering);
            coordinates
                .chunks_exact_mut(dim)
                .zip(shifts)
                .for_each(|(point, shift)| add_scaled(1.0, &shift, point));
        }
        let mut stacks = Stacks { mesh: &self, layering, rays, lines: Vec::new(), coordinates };
        stacks.lay_lines(depth)?;
        let (cells, origins) = stacks.cells();

        let ordered = ordering::for_locality(dim, &stacks.coordinates, &cells);
        let (mesh, places) = self.derived(ordered, |vertex| [vertex], |place| origins[place].cell)?;
        check::geometry(&mesh, &Labels::default()).map_err(|_| {
            Error::Invalid(format!("the layers' cells would be flat to within rounding; {TOO_THIN}"))
        })?;
        let beneath = Some(Box::new(Beneath { mesh: Self { beneath: None, ..self }, layering }));
        Ok((Self { beneath, ..mesh }, places.into_iter().map(|place| origins[place]).collect()))
    }

    /// How many cells it would have with so many rows inserted.
    pub(crate) fn cells_with_rows(&self, rows: usize) -> f64 {
        self.cell_count() as f64 + (self.boundary_faces().len() * self.dim) as f64 * rows as f64
    }
}

/// The layers while they are made.
struct Stacks<'a> {
    mesh: &'a Mesh,
    layering: Layering,
    rays: Rays,
    /// The vertices on each ray, from the boundary inwards.
    lines: Vec<Vec<u32>>,
    coordinates: Vec<f64>,
}

impl Stacks<'_> {
    fn lay_lines(&mut self, depth: Depth) -> Result<()> {
        let dim = self.mesh.dim;
        for (number, ray) in self.rays.all.iter().enumerate() {
            let rows = match depth {
                _ if ray.depth == 0.0 => 0,
                Depth::Squeezed => self.layering.rows(),
                Depth::Kept => self.layering.rows_within(ray.depth),
            };
            let new = (self.coordinates.len() / dim..).take(rows);
            self.lines.push([ray.vertex].into_iter().chain(new).map(|vertex| vertex as u32).collect());
            let foot = self.mesh.point(ray.vertex);
            for row in 1..=rows {
                let end = self.end_of(number, row);
                ensure!(
                    end > SMALLEST_STEP * norm(foot),
                    Invalid,
                    "the layers' first step would be {end:.1e}, which double precision cannot hold at {}; {TOO_THIN}",
                    describe_point(&foot, dim)
                );
                self.coordinates.extend((0..dim).map(|axis| foot[axis] + end * ray.direction[axis]));
            }
        }
        Ok(())
    }

    fn rows(&self, ray: usize) -> usize {
        self.lines[ray].len() - 1
    }

    fn share_of(&self, ray: usize, row: usize) -> f64 {
        row as f64 / self.rows(ray) as f64
    }

    fn end_of(&self, ray: usize, row: usize) -> f64 {
        self.layering.depth_of(self.share_of(ray, row), self.rays.all[ray].depth)
    }

    /// The vertices of all cells, the old ones first, and their origins.
    fn cells(&self) -> (Vec<u32>, Vec<Origin>) {
        let (Self { mesh, rays, lines, .. }, mut cells, mut origins) = (self, Vec::new(), Vec::new());
        for (cell, corners) in mesh.cells.chunks_exact(mesh.dim + 1).enumerate() {
            let moved = |corner| {
                rays.of_corner(cell, corner).map_or(corners[corner], |ray| lines[ray][self.rows(ray)])
            };
            cells.extend((0..=mesh.dim).map(moved));
            origins.push(Origin { cell, thickness: None });
        }
        for face in mesh.boundary_faces() {
            // All faces move their vertices in the same order, so neighbours cut their common side alike.
            let (own, cell) = (rays.of_face(mesh, face), mesh.first_side(face).cell);
            let moves_of = |(at, &ray): (usize, &usize)| (1..=self.rows(ray)).map(move |row| (ray, row, at));
            let mut moves: Vec<_> = own.iter().enumerate().flat_map(moves_of).collect();
            moves.sort_by_cached_key(|&(ray, row, _)| (self.share_of(ray, row).to_bits(), ray as u64));
            let mut front: Vec<u32> = own.iter().map(|&ray| lines[ray][0]).collect();
            for (ray, row, at) in moves {
                cells.extend(&front);
                front[at] = lines[ray][row];
                cells.push(front[at]);
                origins.push(Origin {
                    cell,
                    thickness: Some(self.end_of(ray, row) - self.end_of(ray, row - 1)),
                });
            }
        }
        (cells, origins)
    }
}
