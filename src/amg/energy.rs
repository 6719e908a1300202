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
    prolongator: SparseMatrix,
    coarse: &NearNull,
    steps: usize,
) -> Result<SparseMatrix> {
    let mut descent = Descent::new(matrix, prolongator, coarse)?;
    for _ in 0..steps {
        let square = descent.square();
        descent.turn(square);
        let curvature = descent.curvature(matrix);
        if !descent.advance(curvature) {
            break;
        }
    }
    Ok(descent.prolongator)
}

/// The minimization of a prolongator's energy in single steps, between which ranks can sum the two inner products and exchange the direction's rows.
pub struct Descent {
    pub prolongator: SparseMatrix,
    pub direction: SparseMatrix,
    gradient: SparseMatrix,
    work: SparseMatrix,
    jacobi: SparseMatrix,
    constraints: SparseMatrix,
    /// The gradient's last square, and its largest.
    squares: [f64; 2],
    /// The length of a step that the gradient has yet to follow.
    step: Option<f64>,
}

impl Descent {
    pub fn new(matrix: &SparseMatrix, prolongator: SparseMatrix, coarse: &NearNull) -> Result<Self> {
        let (jacobi, constraints) = (matrix.node_jacobi()?, constraints(&prolongator, coarse));
        let [mut gradient, direction, work] = [(); 3].map(|()| prolongator.duplicate());
        gradient.set_to_product(matrix, &prolongator);
        project(&mut gradient, &constraints);
        let squares = [f64::INFINITY, 0.0];
        Ok(Self { prolongator, direction, gradient, work, jacobi, constraints, squares, step: None })
    }

    /// The square of the gradient, in Jacobi's norm.
    pub fn square(&mut self) -> f64 {
        if let Some(step) = self.step.take() {
            project(&mut self.work, &self.constraints);
            self.gradient.combine(1.0, step, &self.work);
        }
        self.work.combine(0.0, 1.0, &self.gradient);
        self.work.scale_rows(&self.jacobi);
        self.gradient.inner_product(&self.work)
    }

    /// Finds the next direction.
    pub fn turn(&mut self, square: f64) -> &SparseMatrix {
        self.direction.combine(square / self.squares[0], -1.0, &self.work);
        self.squares = [square, square.max(self.squares[1])];
        &self.direction
    }

    /// The curvature of the energy along the direction.
    pub fn curvature(&mut self, matrix: &SparseMatrix) -> f64 {
        self.work.set_to_product(matrix, &self.direction);
        self.direction.inner_product(&self.work)
    }

    /// Takes the step, and tells whether there was one to take.
    pub fn advance(&mut self, curvature: f64) -> bool {
        let [square, largest] = self.squares;
        self.step = (square > 1e-12 * largest && curvature > 0.0).then_some(square / curvature);
        self.step.inspect(|&step| self.prolongator.combine(1.0, step, &self.direction)).is_some()
    }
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
