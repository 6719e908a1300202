//! Finding the features of a formula that fall between the points at which a solve samples it.

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::mesh::{Mesh, Point};
use crate::parallel;
use crate::problem::{CellSearch, Excess, Program, Range};
use crate::sort;

/// A solve fails if features that it misses altogether hold this share of a load or a coefficient.
const SIGNIFICANT: f64 = 5e-3;
/// The number of cells that are examined at a time.
pub const SUSPECTS: usize = 32;

/// The share that may be missed. Adaptivity's tolerance lowers it.
pub fn allowed_share(accuracy: Option<f64>) -> f64 {
    accuracy.map_or(SIGNIFICANT, |accuracy| accuracy.min(SIGNIFICANT))
}

/// Something that a solve does not see of its data.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Doubt {
    /// The integral that is in doubt. It is finite, so that JSON can hold it.
    pub amount: f64,
    /// What and where the worst of it is, in words.
    pub cause: String,
    /// The cells to refine. They are known on one rank only.
    #[serde(skip)]
    pub cells: Vec<usize>,
}

impl Doubt {
    /// The sum of both, with the cause of the graver.
    pub fn with(self, other: Self) -> Self {
        let cause = if other.amount > self.amount { other.cause } else { self.cause };
        Self { amount: self.amount + other.amount, cause, cells: [self.cells, other.cells].concat() }
    }

    /// The failure of a solve whose `subject`, such as its load, is in this doubt.
    pub fn into_error(self, subject: &str) -> Error {
        let message = format!(
            "the mesh does not resolve the {subject}: {}; refine the mesh there, as --adapt TOL does",
            self.cause
        );
        Error::Unresolved { message, cells: self.cells }
    }
}

/// The numbers below `count` that have positive scores, the highest first.
pub fn ranked(count: usize, score: &(dyn Fn(usize) -> f64 + Sync)) -> Vec<usize> {
    let mut scored = parallel::filter_map(count, |place| Some((score(place), place)).filter(|it| it.0 > 0.0));
    scored.sort_by_cached_key(|&(score, _)| sort::falling(score));
    scored.into_iter().map(|(_, place)| place).collect()
}

/// For each cell, the hull of the ranges of all cells that share a vertex with it.
pub fn over_neighbours(mesh: &Mesh, range: impl Fn(usize) -> [f64; 2]) -> Vec<Range> {
    let mut at_vertices = vec![[f64::INFINITY, f64::NEG_INFINITY]; mesh.vertex_count()];
    for cell in 0..mesh.cell_count() {
        let [low, high] = range(cell);
        for vertex in mesh.cell_vertices(cell) {
            at_vertices[vertex] = [at_vertices[vertex][0].min(low), at_vertices[vertex][1].max(high)];
        }
    }
    let hull = |cell| Range::of(mesh.cell_vertices(cell).flat_map(|vertex| at_vertices[vertex]));
    parallel::map(mesh.cell_count(), hull)
}

/// A formula on a mesh, and how far a value lies beyond what the solve has seen of it.
pub struct Narrow<'a> {
    pub mesh: &'a Mesh,
    pub program: &'a Program,
    pub eps: f64,
    /// A point counts only if its barycentric coordinates are at least this.
    pub margin: f64,
    /// For a cell, the most by which any value in a range exceeds those that were seen around it.
    pub excess: &'a (dyn Fn(usize, Range) -> f64 + Sync),
    /// Words for a value at a point of a cell.
    pub describe: &'a (dyn Fn(usize, Point, f64) -> String + Sync),
}

impl Narrow<'_> {
    /// The integral of the excess over these cells, where a point proves that there is any.
    ///
    /// Interval bounds also leave room where there is nothing, so the search ends with the first suspects that are
    /// all innocent.
    pub fn missed(&self, cells: Vec<usize>) -> Doubt {
        let &Self { mesh, program, eps, margin, excess, describe } = self;
        let anywhere = program.range(mesh.bounds(), eps);
        let room = |cell| match mesh.owns_cell(cell) && excess(cell, anywhere) > 0.0 {
            true => excess(cell, program.range(mesh.bounds_of(mesh.cell_vertices(cell)), eps)),
            false => 0.0,
        };
        let examine = |cell: usize| {
            let search = CellSearch { program, eps, simplex: mesh.simplex(cell) };
            let Excess { point, value, amount } = search.exceeding(margin, |range| excess(cell, range))?;
            Some(Doubt { amount, cause: describe(cell, point, value), cells: vec![cell] })
        };
        let suspects = ranked(cells.len(), &|place| room(cells[place]));
        let batches = suspects
            .chunks(SUSPECTS)
            .map(|batch| parallel::filter_map(batch.len(), |at| examine(cells[batch[at]])));
        let found: Vec<Doubt> = batches.take_while(|found| !found.is_empty()).flatten().collect();
        let worst = found.iter().max_by(|a, b| a.amount.total_cmp(&b.amount));
        Doubt {
            amount: found.iter().map(|doubt| doubt.amount).sum::<f64>().min(f64::MAX),
            cause: worst.map(|doubt| doubt.cause.clone()).unwrap_or_default(),
            cells: found.iter().flat_map(|doubt| &doubt.cells).copied().collect(),
        }
    }
}
