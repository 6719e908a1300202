//! One rank's part in coarsening a level that many ranks share.
//!
//! A rank numbers its own nodes and the other ranks' nodes that they touch, all in the whole level's order.
//! Only its own nodes have rows in the matrix. Aggregates never cross a border between ranks, but their
//! functions do.

use std::ops::Range;

use super::aggregation::{Aggregates, Geometry};
use super::energy::Descent;
use super::hierarchy::{active_nodes, graphs_along_lines};
use super::prolongation::{NearNull, tentative};
use super::smoother::GaussSeidel;
use crate::error::Result;
use crate::linalg::{Lists, SparseMatrix};

pub struct SharedLevel {
    pub matrix: SparseMatrix,
    pub own: Range<usize>,
    pub near_null: NearNull,
    pub geometry: Geometry,
}

/// The aggregates of a rank's nodes.
pub struct OwnAggregates {
    pub aggregates: Aggregates,
    /// For each node, those whose aggregates' functions reach it.
    pub spreading: Lists,
    /// The groups of tied nodes on the next level.
    pub groups: Lists,
}

impl SharedLevel {
    /// Also fits the near-null vectors to the boundary, with the other ranks' entries held fixed.
    pub fn aggregate(&mut self) -> Result<OwnAggregates> {
        self.near_null.relax(&self.matrix, &GaussSeidel::new(&self.matrix)?);
        let active = active_nodes(&self.matrix, &self.matrix.diagonal());
        let [joining, spreading] = graphs_along_lines(&self.geometry);
        let aggregates = Aggregates::new(&joining, &active).with_singles(&active);
        Ok(OwnAggregates { groups: self.geometry.coarse_groups(&aggregates), aggregates, spreading })
    }

    /// The tentative prolongator, and the next level's near-null vectors, which are right on this rank's aggregates.
    ///
    /// The `supports` name so many `columns`, among which its own aggregates start at `first`.
    pub fn tentative(
        &self,
        aggregates: &Aggregates,
        supports: &Lists,
        [first, columns]: [usize; 2],
    ) -> (SparseMatrix, NearNull) {
        let owners = aggregates.owners.iter().map(|owner| owner.map(|owner| owner + first as u32));
        let shifted = Aggregates::of_owners(owners.collect(), columns);
        tentative(self.matrix.row_layout(), &self.matrix.diagonal(), &shifted, &self.near_null, supports)
    }

    /// The descent from that prolongator, once it has the other ranks' rows, and the vectors their entries.
    pub fn descent(&self, prolongator: SparseMatrix, coarse: &NearNull) -> Result<Descent> {
        Descent::new(&self.matrix, prolongator, coarse)
    }
}
