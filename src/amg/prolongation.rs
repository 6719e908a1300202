//! Prolongators that reproduce the near-null vectors.

use rayon::prelude::*;

use super::aggregation::Aggregates;
use super::schedule::Direction::{Backward, Forward};
use super::smoother::Smoother;
use crate::error::Result;
use crate::linalg::{Lanczos, Layout, Lists, SparseMatrix, dense, vector::serial_dot};

/// Vectors of low energy that every coarse space must hold: 1 for a Laplacian, the linears for a plate.
#[derive(Clone)]
pub struct NearNull {
    pub vectors: Vec<Vec<f64>>,
}

impl NearNull {
    pub fn count(&self) -> usize {
        self.vectors.len()
    }

    /// Overwrites `matrix` with the given entries of each vector, one vector a column.
    pub(super) fn gather(&self, indices: impl Iterator<Item = usize> + Clone, matrix: &mut Vec<f64>) {
        matrix.clear();
        self.vectors.iter().for_each(|vector| matrix.extend(indices.clone().map(|index| vector[index])));
    }

    /// Smooths each vector as a solution of A v = 0.
    ///
    /// Inside the domain A v is zero already and nothing changes. Near a clamped boundary the vectors bend
    /// down to meet it, so that the coarse spaces need not hold functions of high energy.
    pub(super) fn relax(&mut self, matrix: &SparseMatrix, smoother: &dyn Smoother) {
        let zero = vec![0.0; matrix.nrows()];
        for vector in &mut self.vectors {
            [Forward, Backward]
                .into_iter()
                .for_each(|direction| smoother.sweep(matrix, &zero, vector, direction, 2));
        }
    }
}

/// The tentative prolongator, and the near-null vectors of the next level.
///
/// Its columns are the near-null vectors cut to each aggregate and orthonormalized there. They are scaled by
/// the matrix's `diagonal`, so that the stiffest aggregates do not dominate the total energy. It is stored
/// with room to grow: a row has a block for each aggregate in its node's list in `room`.
pub fn tentative(
    fine: &Layout,
    diagonal: &[f64],
    aggregates: &Aggregates,
    near_null: &NearNull,
    room: &Lists,
) -> (SparseMatrix, NearNull) {
    let count = near_null.count();
    let coarse = Layout::uniform(aggregates.members.len(), count);
    let factorize = |aggregate: usize| {
        let mut vectors = Vec::new();
        near_null.gather(aggregates.members.of(aggregate).flat_map(|node| fine.range(node)), &mut vectors);
        let (mut q, rows) = (vectors.clone(), vectors.len() / count);
        dense::orthonormalize(&mut q, rows);
        let stiffness =
            aggregates.members.of(aggregate).flat_map(|node| &diagonal[fine.range(node)]).sum::<f64>()
                / rows as f64;
        let scale = stiffness.sqrt();
        let r = vectors
            .chunks(rows)
            .flat_map(|vector| q.chunks(rows).map(|q| scale * serial_dot(q, vector)))
            .collect();
        q.iter_mut().for_each(|entry| *entry /= scale);
        (q, r)
    };
    let factors: Vec<(Vec<f64>, Vec<f64>)> = (0..coarse.nodes()).into_par_iter().map(factorize).collect();

    let mut prolongator = SparseMatrix::zeros(fine, &coarse, |node, list| list.extend(room.of(node)));
    prolongator.update_rows(
        || (),
        |(), node, columns, values| {
            let Some(owner) = aggregates.owners[node].map(|owner| owner as usize) else { return };
            let (q, size) = (&factors[owner].0, fine.range(node).len());
            let earlier = aggregates.members.of(owner).take_while(|&member| member != node);
            let first_row: usize = earlier.map(|member| fine.range(member).len()).sum();
            let place = columns.partition_point(|&column| (column as usize) < owner * count);
            for (target, q) in values[place * size..].chunks_mut(size).zip(q.chunks(q.len() / count)) {
                target.copy_from_slice(&q[first_row..first_row + size]);
            }
        },
    );

    let coarse_vector =
        |j| factors.iter().flat_map(|(_, r)| &r[j * count..(j + 1) * count]).copied().collect();
    (prolongator, NearNull { vectors: (0..count).map(coarse_vector).collect() })
}

/// `(I − ω D⁻¹A) P` with ω = 4 / (3 ρ(D⁻¹A)): one damped block Jacobi step on each column.
pub fn jacobi_smoothed(matrix: &SparseMatrix, prolongator: &SparseMatrix) -> Result<SparseMatrix> {
    const LANCZOS_STEPS: usize = 8;
    let jacobi = matrix.inverse_diagonal_blocks()?;
    let [_, radius] = Lanczos::run(matrix, &jacobi, LANCZOS_STEPS).outer_ends();
    let mut smoothed = matrix.product(prolongator);
    smoothed.scale_rows(&jacobi);
    smoothed.combine(-4.0 / (3.0 * radius), 1.0, prolongator);
    Ok(smoothed)
}
