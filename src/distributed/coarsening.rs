//! A rank's steps from one stored level to the next, on flat arrays.

use std::sync::Arc;

use super::blocks::{Blocks, Graph, values_of};
use super::local::LocalOperator;
use crate::amg::{Aggregates, Descent, Geometry, NearNull, SharedLevel};
use crate::error::{Error, Result};
use crate::linalg::{Lists, Patches, SparseMatrix, Sum};

/// A level as one rank sees it: its own nodes and those that they touch, in the whole level's order.
///
/// The steps are `aggregate`, `tentative` and `start_descent`, then `square`, `turn`, `curvature` and
/// `advance` in a loop. Between them the caller brings what the other ranks have found. Near-null vectors go
/// by unknowns, then by vectors.
pub struct Coarsening {
    level: SharedLevel,
    /// The unknowns of a node, and of an aggregate.
    shape: [usize; 2],
    aggregates: Option<Aggregates>,
    prolongator: Option<SparseMatrix>,
    descent: Option<Descent>,
}

/// What a rank has made of its own nodes.
pub struct Aggregation {
    /// The aggregate of each, if it has one.
    pub owners: Graph,
    /// The number of aggregates.
    pub count: usize,
    /// For each, the nodes whose aggregates' functions reach it.
    pub spreading: Graph,
    /// The aggregates that are to be relaxed together.
    pub groups: Graph,
}

fn out_of_order() -> Error {
    Error::Invalid("the steps of coarsening are out of order".to_owned())
}

fn by_vectors(entries: &[f64], count: usize) -> NearNull {
    let vector = |first| entries.iter().skip(first).step_by(count).copied().collect();
    NearNull { vectors: (0..count).map(vector).collect() }
}

impl Coarsening {
    /// From the `rows` and the `neighbours` of its own nodes, which start at `first` among so many. The
    /// `groups` count from there too.
    pub fn new(
        rows: &Blocks,
        [neighbours, groups]: [&Graph; 2],
        [first, count]: [usize; 2],
        (points, dim): (Vec<f64>, usize),
        (near_null, vectors): (&[f64], usize),
    ) -> Self {
        let own = first..first + rows.graph.len();
        // Another rank's node has those neighbours that are known here.
        let known = neighbours.placed(first, count);
        let mirrored = known.transpose();
        let neighbours =
            Lists::build(count, |node, list| list.extend(known[node].iter().chain(&mirrored[node])));
        let groups = groups.placed(0, groups.len());
        let groups = groups.iter().map(|group| group.iter().map(|node| node + first as u32)).collect();
        let level = SharedLevel {
            matrix: rows.placed(first, [count; 2]),
            own,
            near_null: by_vectors(near_null, vectors),
            geometry: Geometry { neighbours, firm: None, points, dim, groups },
        };
        Self { level, shape: [rows.shape[0], vectors], aggregates: None, prolongator: None, descent: None }
    }

    /// The inverses of the matrix on each group and on each other node, for vectors on its own nodes.
    pub fn block_jacobi(&self) -> Result<LocalOperator> {
        let SharedLevel { matrix, own, geometry: Geometry { groups, .. }, .. } = &self.level;
        let is_grouped = groups.members(matrix.row_layout().nodes());
        let nodes: Vec<usize> = own.clone().collect();
        let singles = matrix.inverses_on(&nodes, self.shape[0], |node| !is_grouped[node])?;
        if groups.is_empty() {
            return Ok(Arc::new(singles));
        }
        let patches = groups.iter().map(|group| group.iter().map(|node| node - own.start as u32)).collect();
        Ok(Arc::new(Sum::new(singles, Patches::exact(&matrix.square_on(own.clone()), 1, &patches)?)))
    }

    /// Groups its own nodes.
    pub fn aggregate(&mut self) -> Result<Aggregation> {
        let (found, own) = (self.level.aggregate()?, self.level.own.clone());
        let aggregation = Aggregation {
            owners: Graph::of(found.aggregates.owners[own.clone()].iter().copied()),
            count: found.aggregates.members.len(),
            spreading: Graph::of_lists(&found.spreading, own),
            groups: Graph::of_lists(&found.groups, 0..found.groups.len()),
        };
        self.aggregates = Some(found.aggregates);
        Ok(aggregation)
    }

    /// Makes its own rows of the tentative prolongator. Returns them, and the near-null vectors on its own aggregates.
    ///
    /// Every node has `supports` among so many `columns`, where its own aggregates start at `first`.
    pub fn tentative(&mut self, supports: &Graph, [first, columns]: [usize; 2]) -> Result<[Vec<f64>; 2]> {
        let (aggregates, width) = (self.aggregates.take().ok_or_else(out_of_order)?, self.shape[1]);
        let (prolongator, NearNull { vectors }) =
            self.level.tentative(&aggregates, &supports.placed(0, supports.len()), [first, columns]);
        let unknowns = first * width..(first + aggregates.members.len()) * width;
        let near_null = unknowns.flat_map(|unknown| vectors.iter().map(move |vector| vector[unknown]));
        Ok([values_of(self.prolongator.insert(prolongator), self.level.own.clone()), near_null.collect()])
    }

    /// Given the other nodes' rows of that prolongator, and the near-null vectors on all its columns.
    pub fn start_descent(&mut self, others: &[f64], near_null: &[f64]) -> Result<()> {
        let mut prolongator = self.prolongator.take().ok_or_else(out_of_order)?;
        prolongator.set_rows_outside(self.level.own.clone(), others);
        self.descent = Some(self.level.descent(prolongator, &by_vectors(near_null, self.shape[1]))?);
        Ok(())
    }

    /// Its term of the gradient's square.
    pub fn square(&mut self) -> Result<f64> {
        Ok(self.descent.as_mut().ok_or_else(out_of_order)?.square())
    }

    /// Given the whole square, returns its own rows of the next direction.
    pub fn turn(&mut self, square: f64) -> Result<Vec<f64>> {
        let descent = self.descent.as_mut().ok_or_else(out_of_order)?;
        Ok(values_of(descent.turn(square), self.level.own.clone()))
    }

    /// Given the other nodes' rows of that direction, returns its term of the curvature.
    pub fn curvature(&mut self, others: &[f64]) -> Result<f64> {
        let descent = self.descent.as_mut().ok_or_else(out_of_order)?;
        descent.direction.set_rows_outside(self.level.own.clone(), others);
        Ok(descent.curvature(&self.level.matrix))
    }

    /// Given the whole curvature, takes the step. Tells whether there was one to take.
    pub fn advance(&mut self, curvature: f64) -> Result<bool> {
        Ok(self.descent.as_mut().ok_or_else(out_of_order)?.advance(curvature))
    }

    /// Ends the descent, and returns its own rows of the prolongator.
    pub fn prolongator(&mut self) -> Result<Vec<f64>> {
        Ok(values_of(&self.descent.take().ok_or_else(out_of_order)?.prolongator, self.level.own.clone()))
    }
}
