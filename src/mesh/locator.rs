//! Finding the cell that a point lies in.

use std::sync::atomic::{AtomicUsize, Ordering};

use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::simplex::padded;
use super::{Mesh, Weights};
use crate::error::{Result, ensure};
use crate::lazy::Lazy;
use crate::parallel;

/// A point counts as inside a cell down to this barycentric coordinate.
const SLACK: f64 = 1e-9;
/// Building the tree costs about as much as trying every cell for this many points.
const SCANS_BEFORE_TREE: usize = 8;

/// Tries every cell for the first few points, and then builds a tree of the cells' bounding boxes.
#[derive(Default)]
pub struct Locator {
    scans: AtomicUsize,
    tree: Lazy<Tree>,
}

enum Tree {
    Two(Boxes<2>),
    Three(Boxes<3>),
    Four(Boxes<4>),
}

struct Boxes<const D: usize>(RTree<GeomWithData<Rectangle<[f64; D]>, usize>>);

impl<const D: usize> Boxes<D> {
    fn of(mesh: &Mesh) -> Self {
        let bounding_box = |cell: usize| {
            let [low, high] = mesh.bounds_of(mesh.cell_vertices(cell));
            let margin = |axis: usize| 10.0 * SLACK * (high[axis] - low[axis]);
            let below = std::array::from_fn(|axis| low[axis] - margin(axis));
            let above = std::array::from_fn(|axis| high[axis] + margin(axis));
            GeomWithData::new(Rectangle::from_corners(below, above), cell)
        };
        Self(RTree::bulk_load(parallel::map(mesh.cell_count(), bounding_box)))
    }

    fn around(&self, point: &[f64]) -> Vec<usize> {
        self.0.locate_all_at_point(std::array::from_fn(|axis| point[axis])).map(|found| found.data).collect()
    }
}

impl Locator {
    /// Readies it for so many points, which may then be located in parallel.
    pub fn expect(&self, mesh: &Mesh, points: usize) {
        if self.tree.if_known().is_none()
            && self.scans.fetch_add(points, Ordering::Relaxed) + points > SCANS_BEFORE_TREE
        {
            self.tree.get(|| match mesh.dim() {
                2 => Tree::Two(Boxes::of(mesh)),
                3 => Tree::Three(Boxes::of(mesh)),
                _ => Tree::Four(Boxes::of(mesh)),
            });
        }
    }

    /// The cell that a point lies deepest in, and its barycentric coordinates there. On a face the first cell wins.
    pub fn locate(&self, mesh: &Mesh, point: &[f64]) -> Result<(usize, Weights)> {
        let cells = self.all_around(mesh, point)?;
        let is_deeper = |a: &Weights, b: &Weights| depth(mesh, a) > depth(mesh, b);
        Ok(cells
            .iter()
            .fold(cells[0], |best, &other| if is_deeper(&other.1, &best.1) { other } else { best }))
    }

    /// Every cell that holds a point, in ascending order, with the barycentric coordinates. There is at least one.
    pub fn all_around(&self, mesh: &Mesh, point: &[f64]) -> Result<Vec<(usize, Weights)>> {
        let cells = self.cells_at(mesh, point)?;
        ensure!(!cells.is_empty(), Invalid, "the point {point:?} lies outside the mesh");
        Ok(cells)
    }

    /// The cells that hold a point, with its barycentric coordinates in each. A point outside the mesh has none.
    pub fn cells_at(&self, mesh: &Mesh, point: &[f64]) -> Result<Vec<(usize, Weights)>> {
        let fits = point.len() == mesh.dim() && point.iter().all(|x| x.is_finite());
        ensure!(fits, Invalid, "the point {point:?} needs {} finite coordinates", mesh.dim());
        self.expect(mesh, 1);
        let mut candidates = match self.tree.if_known() {
            Some(Tree::Two(boxes)) => boxes.around(point),
            Some(Tree::Three(boxes)) => boxes.around(point),
            Some(Tree::Four(boxes)) => boxes.around(point),
            None => (0..mesh.cell_count()).collect(),
        };
        candidates.sort_unstable();
        let placed = candidates.into_iter().map(|cell| (cell, mesh.simplex(cell).barycentric(padded(point))));
        let is_inside =
            |weights: &Weights| weights.iter().all(|w| w.is_finite()) && depth(mesh, weights) >= -SLACK;
        Ok(placed.filter(|(_, weights)| is_inside(weights)).collect())
    }
}

/// The least barycentric coordinate.
fn depth(mesh: &Mesh, weights: &Weights) -> f64 {
    weights[..=mesh.dim()].iter().copied().fold(f64::INFINITY, f64::min)
}
