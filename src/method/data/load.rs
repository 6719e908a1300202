//! The distributed load ⟨⟨f, v⟩⟩, cell by cell.
//!
//! For k = 1 it is (f, v), with the true (enriched) Crouzeix–Raviart functions, and above that (f, Q_{m−2} v). A cell on
//! a foundation has (f, R v), with the R of the foundation's own term (κ R u, R v), so that f = κu gives u.

use super::load_check::{LoadDoubts, Roughness, Seen};
use super::sampler::{Sampler, Workspace};
use crate::element::Quadrature;
use crate::element::matrix::Matrix;
use crate::error::Result;
use crate::linalg::{dense, vector::serial_dot};
use crate::method::space::Spaces;
use crate::problem::{Function, Registers};

pub struct LocalLoads {
    /// An entry for each local unknown of each cell.
    pub values: Vec<f64>,
    pub unseen: Unseen,
    pub doubts: LoadDoubts,
}

/// What the error estimate must know of the load on each cell.
#[derive(Default)]
pub struct Unseen {
    /// ‖f − Q_{m−2} f‖², or on a foundation ‖f − Q_m f‖². It is no more than if all of f were [at a point](as_point_load).
    pub remainders: Vec<f64>,
    /// The coefficients of Q_m f, if any cell rests on a foundation.
    pub coefficients: Vec<f64>,
    /// The cells with point loads, each with [its ‖f‖²](as_point_load).
    pub at_points: Vec<(usize, f64)>,
}

/// Which function of v the load is tested with.
#[derive(Clone, Copy, PartialEq)]
pub enum Testing {
    /// v itself for k = 1, R v on a foundation, and else Q_{m−2} v.
    Usual,
    /// Q_{m−2} v for every k, which touches cell unknowns only.
    Projected,
}

/// The ‖f‖² of a load that is as hard on the method as a force at a point of the cell.
pub fn as_point_load(spaces: &Spaces, cell: usize, force: f64) -> f64 {
    (force / (3.0 * spaces.poincare_constant())).powi(2) / spaces.quality.shapes[cell].volume
}

/// A rule, with the polynomials at its points.
struct Tables {
    rule: Quadrature,
    /// From values to coefficients.
    projection: Matrix,
    /// From coefficients to the values' negatives.
    negated: Matrix,
}

impl Tables {
    fn new(spaces: &Spaces, rule: Quadrature, count: usize) -> Self {
        let basis = &spaces.reference.basis;
        Self { projection: rule.projection(basis, count), negated: -rule.values(basis, count), rule }
    }
}

/// `accuracy` is the share of the load that adaptivity wants to be right.
pub fn local_loads(
    spaces @ Spaces { mesh, reference, material, u, .. }: &Spaces,
    load: &Function,
    eps: f64,
    testing: Testing,
    accuracy: Option<f64>,
) -> Result<LocalLoads> {
    let is_lowest = reference.element.k == 1 && testing == Testing::Usual;
    let count = if is_lowest || material.has_foundation() { reference.basis.len() } else { u.per_cell };
    // The linear functions have the same coefficients on every cell. The enrichment |x|² does not.
    let linear = (reference.element.m == 1).then(|| spaces.local(0).weighed_basis());
    let (width, kept) = (reference.local_unknowns(), if material.has_foundation() { count } else { 0 });

    let sampler = Sampler::of_load(spaces, load, eps);
    let (usual, roughness) =
        (Tables::new(spaces, sampler.usual_rule.clone(), count), Roughness::new(&sampler));
    type Memory = (Workspace, Registers, [Vec<f64>; 2]);
    let integrate = |(workspace, registers, [coefficients, rest]): &mut Memory, cell, local: &mut [f64]| {
        let (simplex, is_resting) = (mesh.simplex(cell), material.at(cell).foundation > 0.0);
        let mut values = sampler.usual_values(cell, &simplex, workspace)?;
        let (usual_mean, roughness) = (serial_dot(&usual.rule.weights, values), roughness.of(values));
        let mut layers = sampler.find_layers(cell, &simplex, values, registers);
        let graded = sampler.graded_rule(&layers).map(|rule| Tables::new(spaces, rule, count));
        if let Some(graded) = &graded {
            values = sampler.evaluate(&graded.rule, &simplex, workspace)?;
            layers.peak = values.iter().fold(layers.peak, |peak, value| peak.max(value.abs()));
        }
        let tables = graded.as_ref().unwrap_or(&usual);
        coefficients.clear();
        coefficients.resize(count, 0.0);
        dense::add_product(tables.projection.as_slice(), values, coefficients);

        let (entries, copies) = local.split_at_mut(width);
        copies.copy_from_slice(&coefficients[..kept]);
        if is_lowest || is_resting {
            let own = linear.is_none().then(|| spaces.local(cell).weighed_basis());
            let functions = own.iter().chain(&linear).flat_map(|all| all.as_slice().chunks_exact(count));
            entries.iter_mut().zip(functions).for_each(|(entry, it)| *entry = serial_dot(it, coefficients));
        } else {
            entries[width - u.per_cell..].copy_from_slice(&coefficients[..u.per_cell]);
        }
        entries.iter_mut().for_each(|entry| *entry *= simplex.volume);

        values.clone_into(rest);
        let seen = &coefficients[..if is_resting { count } else { u.per_cell }];
        dense::add_product(&tables.negated.as_slice()[..seen.len() * rest.len()], seen, rest);
        let size = simplex.volume * tables.rule.mean_size(values);
        let is_graded_inside = graded.is_some() && !sampler.touches_boundary(cell);
        Ok(Seen {
            size,
            roughness: simplex.volume * roughness,
            peak: layers.peak,
            at_vertices: if is_graded_inside {
                simplex.volume * (coefficients[0] - usual_mean).abs()
            } else {
                0.0
            },
            hidden: simplex.volume * layers.hidden,
            remainder: (simplex.volume * tables.rule.mean_square(rest))
                .min(as_point_load(spaces, cell, size)),
        })
    };
    let (mut values, seen) = spaces.try_map_cells(width + kept, integrate)?;
    let mut unseen =
        Unseen { remainders: seen.iter().map(|cell| cell.remainder).collect(), ..Unseen::default() };
    if kept > 0 {
        let part = |range: std::ops::Range<usize>| {
            values.chunks_exact(width + kept).flat_map(|cell| &cell[range.clone()]).copied().collect()
        };
        (values, unseen.coefficients) = (part(0..width), part(width..width + kept));
    }
    Ok(LocalLoads { values, unseen, doubts: LoadDoubts::of(&sampler, &seen, accuracy) })
}
