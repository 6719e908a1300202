//! Lowering the energy of a prolongator within its sparsity pattern.
//!
//! Conjugate gradients on trace(PᵀAP), in the set of prolongators that map the coarse near-null vectors
//! to the fine ones (Olson, Schroder and Tuminaro, 2011). Plain Jacobi smoothing is not enough for a
//! fourth-order operator: with it the iteration count grows with every level.

use multiversion::multiversion;

use super::prolongation::NearNull;
use crate::error::Result;
use crate::linalg::kernel::{Arithmetic, arithmetic, with_constant_size};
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
    for step in 1..=steps {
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
        prolongator.combine(1.0, square / curvature, &direction);
        if step < steps {
            project(&mut work, &constraints);
            gradient.combine(1.0, square / curvature, &work);
        }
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
    update.update_rows(Vec::new, |components, node, _, values| {
        let basis = constraints.row(node);
        project_rows(basis.values, basis.size, values, components);
    });
}

/// `values −= (values · Q) · Qᵀ`, where `basis` holds Qᵀ, with `count` rows.
#[multiversion(targets("x86_64+avx2+fma"))]
fn project_rows(basis: &[f64], count: usize, values: &mut [f64], components: &mut Vec<f64>) {
    /// For `R` of the rows, which are `stride` in all.
    #[inline(always)]
    fn some<const R: usize>(
        arithmetic: Arithmetic,
        basis: std::slice::ChunksExact<f64>,
        values: &mut [f64],
        stride: usize,
        components: &mut [[f64; R]],
    ) {
        components.fill([0.0; R]);
        for (factors, column) in basis.clone().zip(values.chunks(stride)) {
            for (component, factor) in components.iter_mut().zip(factors) {
                *component = arithmetic.add_column(*component, &column.as_chunks().0[0], -factor);
            }
        }
        for (factors, column) in basis.zip(values.chunks_mut(stride)) {
            let column = &mut column.as_chunks_mut().0[0];
            *column = arithmetic.add_columns(*column, components, factors);
        }
    }
    let (size, basis) =
        ((values.len() * count).checked_div(basis.len()).unwrap_or(0), basis.chunks_exact(count));
    components.resize(size * count, 0.0);
    with_constant_size!(size, [1, 3, 4, 6, 10],
    R => some::<R>(arithmetic!(), basis, values, R, components.as_chunks_mut().0),
    _ => for row in 0..size {
        some::<1>(arithmetic!(), basis.clone(), &mut values[row..], size, components[..count].as_chunks_mut().0);
    });
}
