//! Whether a body can move rigidly.
//!
//! A function without bending energy is a + b·x on each piece of the mesh. The boundary conditions restrain some of
//! those, tension all but the constants, and a foundation all.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::boundary::Condition;
use super::conditions::Conditions;
use super::material::Material;
use crate::element::matrix::{Matrix, column};
use crate::error::{Error, Result};
use crate::mesh::{MAX_DIM, Mesh, Point, Shape};

/// A motion is free if the boundary sees less than this share of it, in squares. That allows for a file's rounding.
const UNSEEN: f64 = 1e-12;

/// What holds each piece of a mesh. It is empty if the boundary conditions are sure to.
#[derive(Default, Serialize, Deserialize)]
pub struct Restraints(BTreeMap<u32, Piece>);

/// Sums over a piece's cells and boundary faces.
#[derive(Default, Serialize, Deserialize)]
struct Piece {
    /// The Gram matrix of the conditions on (a, b), in [scaled coordinates](scaled).
    conditions: [[f64; MAX_DIM + 1]; MAX_DIM + 1],
    /// The integrals of 1, T and κ.
    integrals: [f64; 3],
    /// One of its cells, in words.
    cell: String,
}

/// 1, and then a point's place in the bounding box, from its centre and over its diameter.
fn scaled(mesh: &Mesh) -> impl Fn(Point) -> Matrix {
    let ([low, high], diameter, dim) = (mesh.bounds(), mesh.diameter(), mesh.dim());
    move |point| {
        let coordinates = (0..dim).map(|axis| (point[axis] - low[axis].midpoint(high[axis])) / diameter);
        Matrix::from_iterator(dim + 1, 1, [1.0].into_iter().chain(coordinates))
    }
}

impl Restraints {
    /// A share has the terms of its own cells and faces.
    pub fn of(mesh: &Mesh, conditions: &Conditions, material: &Material, shapes: &[Shape]) -> Self {
        let mut all = BTreeMap::<u32, Piece>::new();
        if !conditions.is_loose {
            return Self(all);
        }
        let (pieces, dim, scaled) = (mesh.pieces(), mesh.dim(), scaled(mesh));
        for cell in (0..mesh.cell_count()).filter(|&cell| mesh.owns_cell(cell)) {
            let piece = all
                .entry(pieces[cell])
                .or_insert_with(|| Piece { cell: mesh.describe_cell(cell), ..Piece::default() });
            let own = material.at(cell);
            (piece.integrals.iter_mut().zip([1.0, own.tension, own.foundation]))
                .for_each(|(sum, value)| *sum += shapes[cell].volume * value);
        }
        for face in mesh.boundary_faces().filter(|&face| mesh.owns_face(face)) {
            let value =
                scaled(mesh.face_centre(face)) * f64::from(conditions.of(face) >= Some(Condition::Supported));
            let mut terms = &value * value.transpose();
            let mut on_slope = terms.view_mut((1, 1), (dim, dim));
            on_slope += Matrix::identity(dim, dim) - conditions.free_directions(mesh, face);
            let piece = all.entry(pieces[mesh.first_side(face).cell]).or_default();
            for (sums, terms) in piece.conditions.iter_mut().zip(terms.column_iter()) {
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            }
        }
        Self(all)
    }

    /// Adds another share's.
    pub fn with(mut self, other: Self) -> Self {
        for (number, other) in other.0 {
            let piece = self.0.entry(number).or_default();
            if piece.cell.is_empty() {
                piece.cell = other.cell;
            }
            let sums = piece.conditions.as_flattened_mut().iter_mut().chain(&mut piece.integrals);
            sums.zip(other.conditions.as_flattened().iter().chain(&other.integrals))
                .for_each(|(sum, term)| *sum += term);
        }
        self
    }

    /// The number of independent rigid motions.
    pub fn motions(&self, dim: usize) -> usize {
        self.0.values().map(|piece| piece.motions(dim).len()).sum()
    }

    /// Whether the boundary conditions alone leave one.
    pub fn is_afloat(&self, dim: usize) -> bool {
        self.0.values().any(|piece| !piece.unfixed(dim).is_empty())
    }

    /// The least energy density of a motion of unit size that only the tension or the foundation restrains.
    pub fn weakest_hold(&self, mesh: &Mesh) -> f64 {
        let hold = |piece: &Piece| {
            let [volume, tension, foundation] = piece.integrals;
            let of_tension =
                if piece.can_translate() { 0.0 } else { 3.0 * tension / mesh.diameter().powi(2) };
            (of_tension + foundation) / volume
        };
        let dim = mesh.dim();
        let held =
            self.0.values().filter(|piece| !piece.unfixed(dim).is_empty() && piece.motions(dim).is_empty());
        held.map(hold).fold(f64::INFINITY, f64::min)
    }

    /// Fails, naming the motion, if there is one.
    pub fn check(&self, mesh: &Mesh) -> Result<()> {
        let dim = mesh.dim();
        let Some(piece) = self.0.values().find(|piece| !piece.motions(dim).is_empty()) else { return Ok(()) };
        let body = match self.0.len() {
            1 => "the body".to_owned(),
            _ => format!("the piece with {},", piece.cell),
        };
        let motions = piece.motions(dim);
        let cause = match (piece.can_translate(), motions.len()) {
            (true, 1) if piece.unfixed(dim).len() == 1 => {
                format!("the boundary of {body} only slides, so any constant could be added to u")
            }
            (true, 1) => format!("{body} can translate rigidly, so any constant could be added to u"),
            (true, _) => format!(
                "{body} can translate and rotate rigidly, so any constant could be added to u, and any multiple of {}",
                motions[1..]
                    .iter()
                    .map(|motion| formula(mesh, motion, false))
                    .collect::<Vec<_>>()
                    .join(" or ")
            ),
            (false, _) => format!(
                "{body} can rotate rigidly about its support, so any multiple of {} could be added to u",
                formula(mesh, &motions[0], true)
            ),
        };
        Err(Error::Invalid(format!(
            "the problem is singular: {cause}; clamp or support a part of it, or give a foundation"
        )))
    }
}

impl Piece {
    fn can_translate(&self) -> bool {
        self.conditions[0][0] == 0.0
    }

    /// A basis of the (a, b) that the boundary conditions allow. Any constant comes first.
    fn unfixed(&self, dim: usize) -> Vec<Matrix> {
        let first = usize::from(self.can_translate());
        let size = dim + 1 - first;
        let gram = Matrix::from_fn(size, size, |i, j| self.conditions[first + i][first + j]);
        let (unseen, eigen) = (UNSEEN * gram.trace(), gram.symmetric_eigen());
        let others =
            eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues).filter(|&(_, &seen)| seen <= unseen);
        let others = others.map(|(motion, _)| column(motion.as_slice()).insert_rows(0, first, 0.0));
        self.can_translate().then(|| Matrix::identity(dim + 1, 1)).into_iter().chain(others).collect()
    }

    /// The rigid motions that have no energy.
    fn motions(&self, dim: usize) -> Vec<Matrix> {
        let ([_, tension, foundation], mut motions) = (self.integrals, self.unfixed(dim));
        if foundation > 0.0 || tension > 0.0 {
            motions.truncate(usize::from(foundation == 0.0 && self.can_translate()));
        }
        motions
    }
}

/// A rotation in the mesh's coordinates, such as `x - 0.5`.
fn formula(mesh: &Mesh, motion: &Matrix, has_constant: bool) -> String {
    let slopes = &motion.as_slice()[1..];
    let steepest = slopes.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(1.0);
    let at_origin = f64::from(has_constant) * motion.dot(&scaled(mesh)(Point::default())) / steepest;
    let terms =
        slopes.iter().zip(["*x", "*y", "*z", "*w"]).map(|(slope, axis)| (slope / steepest, 1.0, axis));
    let term = |(share, unit, axis): (f64, f64, &str)| {
        let size: f64 = format!("{:.3e}", share.abs() * unit).parse().unwrap_or_default();
        format!(" {} {size}{axis}", if share < 0.0 { '-' } else { '+' }).replace(" 1*", " ")
    };
    let terms = terms.chain([(at_origin, mesh.diameter(), "")]).filter(|term| term.0.abs() > UNSEEN.sqrt());
    terms.map(term).collect::<String>().trim_start_matches([' ', '+']).to_owned()
}
