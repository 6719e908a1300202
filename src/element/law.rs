//! The law between curvature and bending moment.

use std::borrow::Cow;

use super::matrix::{Matrix, gram, inner, product, reshape};
use super::reference::Reference;
use super::space::Basis;
use crate::linalg::dense;
use crate::linalg::vector::add_scaled;
use crate::mesh::{MAX_DIM, Point};

/// The moment D ((1 − ν) H + ν tr H · I) of a curvature H. Its inverse is the compliance
/// A σ = (σ − c tr σ · I) / ((1 − ν) D), with c = ν / (1 − ν + dν).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Law {
    pub rigidity: f64,
    pub poisson: f64,
}

/// A W for which WᵀW inverts the compliance on Σ(T). In the coordinates y of σ = Wᵀy, (Aσ, τ) is a dot product.
pub(super) enum Root {
    /// Without Poisson's ratio, the tensor's rows stay apart.
    Scalar(f64),
    /// For the coefficients of all row groups in turn.
    Tied(Matrix),
}

impl Law {
    /// The law of ε²Δ²u, whose moment is the Hessian itself.
    pub const IDENTITY: Self = Self { rigidity: 1.0, poisson: 0.0 };

    fn trace_share(self, dim: usize) -> f64 {
        self.poisson / (1.0 + (dim - 1) as f64 * self.poisson)
    }

    fn shear_rigidity(self) -> f64 {
        (1.0 - self.poisson) * self.rigidity
    }

    /// The moment at a point, by rows.
    pub fn moment(self, hessian: &[Point; MAX_DIM], dim: usize) -> [Point; MAX_DIM] {
        let trace: f64 = (0..dim).map(|axis| hessian[axis][axis]).sum();
        let mut moment = hessian.map(|row| row.map(|entry| self.shear_rigidity() * entry));
        (0..dim).for_each(|axis| moment[axis][axis] += self.rigidity * self.poisson * trace);
        moment
    }

    /// A σ, for a field's coefficients, one component after another.
    pub fn curvature(self, moment: &[f64], dim: usize) -> Cow<'_, [f64]> {
        if self == Self::IDENTITY {
            return Cow::Borrowed(moment);
        }
        let size = moment.len() / (dim * dim);
        let mut curvature: Vec<f64> = moment.iter().map(|entry| entry / self.shear_rigidity()).collect();
        let weight = -self.trace_share(dim) / self.shear_rigidity();
        for diagonal in curvature.chunks_exact_mut(size).step_by(dim + 1) {
            moment.chunks_exact(size).step_by(dim + 1).for_each(|term| add_scaled(weight, term, diagonal));
        }
        Cow::Owned(curvature)
    }

    /// `basis` is that of one row group.
    pub(super) fn root(self, reference: &Reference, basis: &Basis) -> Root {
        if self.poisson == 0.0 {
            return Root::Scalar(self.rigidity.sqrt());
        }
        let Reference { dim, stress_space, row_groups, .. } = reference;
        let (size, ambient) = (stress_space.len(), stress_space.ambient);
        let tensors =
            Matrix::identity(*row_groups, *row_groups).kronecker(&basis.expand(Matrix::identity(size, size)));
        let traces: Matrix =
            (0..*dim).map(|axis| tensors.rows(axis * (dim + 1) * ambient, ambient).into_owned()).sum();
        let all = traces.ncols();
        let mut compliance = Matrix::identity(all, all) - gram(&traces) * self.trace_share(*dim);
        let is_definite = dense::invert_cholesky_factor(compliance.as_mut_slice(), all);
        assert!(is_definite, "Poisson's ratio is in its range");
        Root::Tied(compliance.transpose() * self.shear_rigidity().sqrt())
    }
}

impl Root {
    /// W times functionals on Σ(T), each of which has a column for every row group.
    pub fn times(&self, functionals: Matrix) -> Matrix {
        match self {
            Self::Scalar(1.0) => functionals,
            Self::Scalar(root) => functionals * *root,
            Self::Tied(root) => product(root, &reshape(functionals, root.ncols())),
        }
    }

    /// Wᵀy, with a column of `size` coefficients for every row group.
    pub fn transposed_times(&self, coordinates: Matrix, size: usize) -> Matrix {
        match self {
            Self::Scalar(_) => self.times(coordinates),
            Self::Tied(root) => reshape(inner(root, &coordinates), size),
        }
    }
}
