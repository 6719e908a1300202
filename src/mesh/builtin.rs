//! Boxes and the L-shape, in the Kuhn triangulation.

use super::labels::Labels;
use super::simplex::{MAX_DIM, factorial};
use super::{Mesh, ensure_fits};
use crate::error::{Result, ensure};

impl Mesh {
    /// The unit square with h = 1/n. Every diagonal runs from lower left to upper right.
    ///
    /// # Errors
    /// If `n` is zero or too large for the machine.
    pub fn square(n: usize) -> Result<Self> {
        Self::unit_box(&[n; 2])
    }

    /// The unit cube with h = 1/n, in six tetrahedra a small cube.
    ///
    /// # Errors
    /// If `n` is zero or too large for the machine.
    pub fn cube(n: usize) -> Result<Self> {
        Self::unit_box(&[n; 3])
    }

    /// The unit box in two to four dimensions, with the given number of divisions along each axis.
    ///
    /// # Errors
    /// If there are too few or too many axes, or a division is zero or too large for the machine.
    pub fn unit_box(divisions: &[usize]) -> Result<Self> {
        let dim = divisions.len();
        ensure!((2..=MAX_DIM).contains(&dim), Invalid, "a box has 2 to {MAX_DIM} axes, not {dim}");
        ensure!(!divisions.contains(&0), Invalid, "a mesh needs at least one division along each axis");
        ensure_fits(box_cell_count(divisions), dim)?;
        let (grid, cells) = kuhn_cells(divisions);
        let coordinates = grid.iter().zip(divisions.iter().cycle()).map(|(&i, &n)| i as f64 / n as f64);
        Self::connect(dim, coordinates.collect(), cells, &Labels::default()).map(Self::with_sides)
    }

    /// The square (−1, 1)² without its lower right quarter, with h = 1/n.
    ///
    /// # Errors
    /// If `n` is zero or too large for the machine.
    pub fn lshape(n: usize) -> Result<Self> {
        ensure!(n > 0, Invalid, "a mesh needs at least one division along each axis");
        ensure_fits(4.0 * box_cell_count(&[n, n]), 2)?;
        let (grid, cells) = kuhn_cells(&[2 * n; 2]);
        let (mut coordinates, mut new_numbers) = (Vec::new(), Vec::new());
        for position in grid.chunks_exact(2) {
            new_numbers.push(coordinates.len() as u32 / 2);
            if position[0] <= n || position[1] >= n {
                coordinates.extend(position.iter().map(|&i| (i as f64 - n as f64) / n as f64));
            }
        }
        let is_kept = |cell: &&[u32]| grid[2 * cell[0] as usize] < n || grid[2 * cell[0] as usize + 1] >= n;
        let cells =
            cells.chunks_exact(3).filter(is_kept).flatten().map(|&vertex| new_numbers[vertex as usize]);
        Self::connect(2, coordinates, cells.collect(), &Labels::default())
    }
}

pub fn box_cell_count(divisions: &[usize]) -> f64 {
    divisions.iter().fold(factorial(divisions.len()), |count, &n| count * n as f64)
}

/// The integer coordinates of a grid's vertices, and its simplices with their vertices ascending.
///
/// Each small box gives a simplex for every path along its edges from the lowest corner to the highest.
pub fn kuhn_cells(divisions: &[usize]) -> (Vec<usize>, Vec<u32>) {
    let stride = |axis: usize| divisions[..axis].iter().map(|n| n + 1).product::<usize>();
    let strides: Vec<usize> = (0..divisions.len()).map(stride).collect();
    let mut paths = vec![Vec::new()];
    for _ in divisions {
        let extend = |path: &Vec<usize>| -> Vec<Vec<usize>> {
            strides
                .iter()
                .filter(|step| !path.contains(step))
                .map(|&step| [path, &[step][..]].concat())
                .collect()
        };
        paths = paths.iter().flat_map(extend).collect();
    }

    let (mut grid, mut cells) = (Vec::new(), Vec::new());
    for corner in 0..stride(divisions.len()) {
        grid.extend(strides.iter().zip(divisions).map(|(stride, n)| corner / stride % (n + 1)));
        if grid[corner * divisions.len()..].iter().zip(divisions).all(|(i, n)| i < n) {
            for path in &paths {
                cells.push(corner as u32);
                path.iter().for_each(|&step| cells.push(cells[cells.len() - 1] + step as u32));
            }
        }
    }
    (grid, cells)
}
