//! Prolongators that reproduce the near-null vectors.

use nalgebra::DMatrix;

use super::Direction::{Backward, Forward};
use super::aggregation::Aggregates;
use super::smoother::Smoother;
use crate::error::Result;
use crate::linalg::{Lanczos, Layout, Lists, SparseMatrix, dense, vector::serial_dot};
use crate::parallel;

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
            smoother.sweep(matrix, &zero, vector, Forward, 2);
            smoother.sweep(matrix, &zero, vector, Backward, 2);
        }
    }
}

/// The near-null vectors cut to one aggregate, as the columns of B = Q R.
///
/// Q has a row for each of the aggregate's unknowns, and orthogonal columns. They are scaled to about unit energy,
/// so that the stiffest aggregates do not dominate the prolongator's total.
struct LocalFactors {
    q: DMatrix<f64>,
    r: DMatrix<f64>,
}

impl LocalFactors {
    fn new(unknowns: impl Iterator<Item = usize> + Clone, diagonal: &[f64], near_null: &NearNull) -> Self {
        let (rows, count, mut b) = (unknowns.clone().count(), near_null.count(), Vec::new());
        near_null.gather(unknowns.clone(), &mut b);
        let (b, mut q) = (DMatrix::from_column_slice(rows, count, &b), DMatrix::from_vec(rows, count, b));
        dense::orthonormalize(q.as_mut_slice(), rows);
        let scale = (unknowns.map(|unknown| diagonal[unknown]).sum::<f64>() / rows as f64).sqrt();
        let r = DMatrix::from_fn(count, count, |i, j| {
            scale * serial_dot(q.column(i).as_slice(), b.column(j).as_slice())
        });
        Self { q: q / scale, r }
    }
}

/// The tentative prolongator P, and the near-null vectors B_c of the next level, for which P B_c = B.
///
/// P is block diagonal, with each aggregate's Q, and B_c stacks their R. P also stores zeros, for its energy to be
/// lowered in: a node's rows have columns for every aggregate in its list in `supports`.
pub fn tentative(
    fine: &Layout,
    diagonal: &[f64],
    aggregates: &Aggregates,
    near_null: &NearNull,
    supports: &Lists,
) -> (SparseMatrix, NearNull) {
    let (members, count) = (&aggregates.members, near_null.count());
    let coarse = Layout::uniform(members.len(), count);
    let unknowns_of = |aggregate: usize| members.of(aggregate).flat_map(|node| fine.range(node));
    let factors: Vec<LocalFactors> = parallel::map(members.len(), |aggregate| {
        LocalFactors::new(unknowns_of(aggregate), diagonal, near_null)
    });

    let fill = |(): &mut (), node: usize, columns: &mut Vec<u32>, values: &mut Vec<f64>| {
        let rows = fine.range(node);
        for aggregate in supports.of(node) {
            columns.extend(coarse.range(aggregate).map(|column| column as u32));
            if aggregates.owners[node] == Some(aggregate as u32) {
                let earlier_rows = unknowns_of(aggregate).take_while(|&unknown| unknown < rows.start).count();
                values.extend(factors[aggregate].q.rows(earlier_rows, rows.len()));
            } else {
                values.resize(columns.len() * rows.len(), 0.0);
            }
        }
    };
    let prolongator = SparseMatrix::build(fine, &coarse, || (), fill);

    let mut vectors = vec![Vec::with_capacity(coarse.len()); count];
    for LocalFactors { r, .. } in &factors {
        for (vector, column) in vectors.iter_mut().zip(r.column_iter()) {
            vector.extend(column);
        }
    }
    (prolongator, NearNull { vectors })
}

/// `(I − ω D⁻¹A) P` with ω = 4 / (3 ρ(D⁻¹A)): one damped block Jacobi step on each column.
pub fn jacobi_smoothed(matrix: &SparseMatrix, prolongator: &SparseMatrix) -> Result<SparseMatrix> {
    const LANCZOS_STEPS: usize = 8;
    let jacobi = matrix.node_jacobi()?;
    let [_, radius] = Lanczos::run(matrix, &jacobi, LANCZOS_STEPS).outer_ends();
    let mut smoothed = matrix.product(prolongator);
    smoothed.scale_rows(&jacobi);
    smoothed.combine(-4.0 / (3.0 * radius), 1.0, prolongator);
    Ok(smoothed)
}
