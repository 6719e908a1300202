//! Taking the fixed unknowns of supported, sliding and free faces out of a cell's matrices.
//!
//! Only some directions of u_g or σn are fixed there, and they need not be axes. So that all faces keep one size,
//! the fixed directions stay as dummies: they are projected out of each form, and get an energy of their own that
//! makes them zero.

use super::spaces::Spaces;
use crate::element::matrix::{Matrix, product};
use crate::method::model::Condition;

/// An orthogonal projection of local unknowns, which differs from the identity in a few runs of them.
#[derive(Default)]
pub struct Restriction(Vec<Run>);

struct Run {
    first: usize,
    projection: Matrix,
}

impl Restriction {
    /// For the hybrid form's unknowns of the given faces, one face after another.
    pub fn of_hybrid(spaces: &Spaces, faces: impl Iterator<Item = usize>) -> Self {
        let (values, gradients) = (spaces.u.per_face, spaces.sigma.per_face);
        let mut runs = Vec::new();
        for (place, face) in
            faces.enumerate().filter(|(_, face)| spaces.conditions.loose_faces().contains(face))
        {
            let first = place * (values + gradients);
            if spaces.conditions.of(face) == Some(Condition::Supported) {
                runs.push(Run { first, projection: Matrix::zeros(values, values) });
            }
            runs.push(Run { first: first + values, projection: unknown_gradients(spaces, face) });
        }
        Self(runs)
    }

    /// For a cell's moments of σn, which are unknowns where u_g is none.
    pub fn of_stresses(spaces: &Spaces, cell: usize) -> Self {
        let (size, faces) = (spaces.sigma.per_face, spaces.mesh.cell_faces(cell).enumerate());
        let run = |(place, face)| Run {
            first: place * size,
            projection: Matrix::identity(size, size) - unknown_gradients(spaces, face),
        };
        Self(faces.filter(|(_, face)| spaces.conditions.loose_faces().contains(face)).map(run).collect())
    }

    pub fn is_identity(&self) -> bool {
        self.0.is_empty()
    }

    /// `matrix · Π`. Further columns stay as they are.
    pub fn of_columns(&self, mut matrix: Matrix) -> Matrix {
        for Run { first, projection } in &self.0 {
            let mut columns = matrix.columns_mut(*first, projection.ncols());
            let projected = &columns * projection;
            columns.copy_from(&projected);
        }
        matrix
    }

    /// `Π · matrix`. Further rows stay as they are.
    pub fn of_rows(&self, mut matrix: Matrix) -> Matrix {
        for Run { first, projection } in &self.0 {
            let mut rows = matrix.rows_mut(*first, projection.nrows());
            let projected = product(projection, &rows.clone_owned());
            rows.copy_from(&projected);
        }
        matrix
    }

    /// From the F of an energy |Fx|², that of |FΠx|² + |s(I − Π)x|². The dummies' scale s is that of their columns.
    pub fn of_energy(&self, factor: Matrix) -> Matrix {
        let scales: Vec<f64> = self.0.iter().map(|run| run.scale_in(&factor)).collect();
        let mut factor = self.of_columns(factor);
        for (Run { first, projection }, scale) in self.0.iter().zip(scales) {
            let (height, size) = (factor.nrows(), projection.nrows());
            factor = factor.insert_rows(height, size, 0.0);
            let dummies = (Matrix::identity(size, size) - projection) * scale;
            factor.view_mut((height, *first), (size, size)).copy_from(&dummies);
        }
        factor
    }
}

impl Run {
    fn scale_in(&self, factor: &Matrix) -> f64 {
        let size = self.projection.ncols();
        factor.columns(self.first, size).norm() / (size as f64).sqrt()
    }
}

/// The projection onto the free part of u_g.
pub fn free_gradients(spaces: &Spaces, face: usize) -> Matrix {
    for_each_moment(spaces, &spaces.conditions.free_directions(&spaces.mesh, face))
}

/// The projection onto the part of u_g that is an unknown.
fn unknown_gradients(spaces: &Spaces, face: usize) -> Matrix {
    for_each_moment(spaces, &spaces.conditions.unknown_directions(&spaces.mesh, face))
}

/// The coefficients of u_g are each moment's components in turn.
fn for_each_moment(spaces: &Spaces, directions: &Matrix) -> Matrix {
    let moments = spaces.sigma.per_face / spaces.mesh.dim();
    Matrix::identity(moments, moments).kronecker(directions)
}
