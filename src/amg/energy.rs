//! Lowering the energy of a prolongator within its sparsity pattern.
//!
//! Conjugate gradients on trace(PᵀAP), in the set of prolongators that map the coarse near-null vectors
//! to the fine ones (Olson, Schroder and Tuminaro, 2011). Plain Jacobi smoothing is not enough for a
//! fourth-order operator: with it the iteration count grows with every level.

use super::prolongation::NearNull;
use crate::error::Result;
use crate::linalg::{Layout, SparseMatrix, dense};

/// Improves `prolongator` by so many CG steps. A few are best: the minimizer itself is no better a
/// coarse basis.
pub fn minimize(
    matrix: &SparseMatrix,
    prolongator: &mut SparseMatrix,
    coarse: &NearNull,
    steps: usize,
) -> Result<()> {
    let (jacobi, constraints) = (matrix.node_jacobi()?, constraints(prolongator, coarse));
    let [mut gradient, mut direction, mut work] = [(); 3].map(|()| prolongator.duplicate());
    gradient.set_to_product(matrix, prolongator);
    project(&mut gradient, &constraints);
    let (mut previous, mut first) = (f64::INFINITY, 0.0_f64);
    for _ in 0..steps {
        work.combine(0.0, 1.0, &gradient);
        work.scale_rows(&jacobi);
        let square = gradient.inner_product(&work);
        first = first.max(square);
        direction.combine(square / previous, -1.0, &work);
        work.set_to_product(matrix, &direction);
        let curvature = direction.inner_product(&work);
        if square <= 1e-12 * first || curvature <= 0.0 {
            break;
        }
        project(&mut work, &constraints);
        prolongator.combine(1.0, square / curvature, &direction);
        gradient.combine(1.0, square / curvature, &work);
        previous = square;
    }
    Ok(())
}

/// For each node, an orthonormal basis of the coarse near-null vectors cut to its row's columns.
fn constraints(prolongator: &SparseMatrix, coarse: &NearNull) -> SparseMatrix {
    let layout = Layout::uniform(prolongator.row_layout().nodes(), coarse.count());
    SparseMatrix::build(&layout, prolongator.column_layout(), Vec::new, |basis, node, columns, values| {
        columns.extend(prolongator.row(node).columns);
        coarse.gather(columns.iter().map(|&column| column as usize), basis);
        dense::orthonormalize(basis, columns.len());
        dense::transpose_into(basis, columns.len(), values);
    })
}

/// Removes from each row of `update` what would change the image of the coarse near-null vectors.
fn project(update: &mut SparseMatrix, constraints: &SparseMatrix) {
    update.update_rows(<[Vec<f64>; 2]>::default, |[transposed, components], node, columns, values| {
        let (basis, width) = (constraints.row(node), columns.len());
        let size = values.len().checked_div(width).unwrap_or(0);
        // values −= (values · Q) · Qᵀ, where the constraints hold Qᵀ.
        dense::transpose_into(basis.values, basis.size, transposed);
        components.clear();
        components.resize(size * basis.size, 0.0);
        dense::add_matrix_product(values, transposed, components, size, width);
        components.iter_mut().for_each(|component| *component = -*component);
        dense::add_matrix_product(components, basis.values, values, size, basis.size);
    });
}
