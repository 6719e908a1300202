//! How much rounding can do to a solve, and what to tell the user when it is too much.

use super::options::Formulation;
use crate::linalg::vector;
use crate::mesh::Shape;
use crate::method::Spaces;

/// A relative error above this reaches the fourth digit.
pub const SPOILT: f64 = 1e-4;
/// The limit for [`hessian_noise`]. It is lower, since that leaves out the rounding of the products and so falls short.
pub const SPOILT_BY_NOISE: f64 = 2e-5;

/// While the [false energy](false_energy_estimate) leaves σ within this, a stored matrix is trusted.
const TRUSTED_ERROR: f64 = 1e-6;
/// Up to this false energy, it is still close enough to precondition with.
pub const TOLERATED: f64 = 1e-2;

pub fn is_trusted(spaces: &Spaces, eps: f64, false_energy: f64) -> bool {
    false_energy <= TRUSTED_ERROR * visible_share(spaces, eps)
}

/// The relative error that a trusted hybrid matrix may leave. It is smooth, so no indicator shows it.
pub fn hidden_from_estimate(spaces: &Spaces, eps: f64, formulation: Formulation) -> f64 {
    let false_energy =
        if formulation == Formulation::Hybrid { false_energy_estimate(spaces, eps) } else { 0.0 };
    if is_trusted(spaces, eps, false_energy) { false_energy } else { 0.0 }
}

/// The [inner false energy](inner_false_energy), or zero if that is tolerated.
pub fn excess_stiffness(inner: f64) -> f64 {
    if inner > TOLERATED { inner } else { 0.0 }
}

/// How far a cell's weak derivative amplifies its unknowns: about this over its height.
fn amplification(spaces: &Spaces) -> f64 {
    ((spaces.reference.element.m + 1) * (spaces.reference.element.r + spaces.mesh.dim())) as f64 / 1.5
}

/// How far a weak derivative amplifies the unknowns of the thinnest cell.
pub fn highest_wavenumber(spaces: &Spaces) -> f64 {
    amplification(spaces) / spaces.quality.smallest_height
}

/// The lowest wavenumber that the boundary conditions allow, over that of a clamped boundary.
fn softness(spaces: &Spaces) -> f64 {
    match &spaces.conditions {
        conditions if conditions.has_free => 0.2,
        conditions if !conditions.sliding.is_empty() => 0.25,
        conditions if !conditions.supported.is_empty() => 0.7,
        _ => 1.0,
    }
}

/// By Poincaré's inequality, `length`·‖∇²u‖ is at least about this share of the energy norm.
pub fn least_share(spaces: &Spaces, length: f64) -> f64 {
    (6.0 * softness(spaces) * length / spaces.quality.diameter).min(1.0)
}

/// Whether bending is so weak, even on the smallest cell, that a residual does not see u_g and u_e.
pub fn hides_gradients(spaces: &Spaces, eps: f64) -> bool {
    spaces.least_bending_length(eps) < spaces.quality.smallest_height
}

/// A relative error in the energy norm is, in σ, at most about that over this share.
pub fn visible_share(spaces: &Spaces, eps: f64) -> f64 {
    least_share(spaces, spaces.least_bending_length(eps).max(spaces.quality.smallest_height))
}

/// An estimate of the relative error in energy that storing the hybrid matrix causes, from the cells alone.
///
/// Rounding gives a smooth function a false energy in each cell: one rounding unit of the cell's stiffness, of
/// either sign. It stands against the least energy that Poincaré's inequality allows. The two weights are fitted to
/// measured errors: many like cells average out, and a single stiff one does not.
pub fn false_energy_estimate(spaces: &Spaces, eps: f64) -> f64 {
    false_energy(spaces, eps, |_| [spaces.quality.diameter, 0.0])
}

/// The relative false energy among the functions that vanish where u is fixed, which are all that a preconditioner sees. Near there
/// they are small, so stiff cells do no harm.
pub fn inner_false_energy(spaces: &Spaces, eps: f64) -> f64 {
    let distances = spaces.mesh.distances_from(&spaces.is_fixed_vertex());
    let (shapes, diameter) = (&spaces.quality.shapes, spaces.quality.diameter);
    false_energy(spaces, eps, |cell| {
        let farthest = spaces.mesh.cell_vertices(cell).map(|vertex| distances[vertex]).fold(0.0, f64::max);
        let width = (3.0 * (farthest + shapes[cell].height)).min(diameter);
        [
            width,
            (width.powi(spaces.mesh.dim() as i32) / 2.0)
                .max(shapes[cell].volume * width / shapes[cell].height),
        ]
    })
}

/// The energy density of a wave of unit height, under a tension and a rigidity.
fn energy_density([tension, rigidity]: [f64; 2], eps: f64, wavenumber: f64) -> f64 {
    wavenumber.powi(2) * (tension + rigidity * (eps * wavenumber).powi(2))
}

/// The least energy of a function of unit height, on a support of this width and volume.
fn least_energy_on(spaces: &Spaces, eps: f64, [width, volume]: [f64; 2]) -> f64 {
    let softest = [spaces.material.extremes.least_tension, spaces.material.extremes.rigidity[0]];
    energy_density(softest, eps, 6.5 * softness(spaces) / width) * volume.min(spaces.quality.volume)
}

/// The least energy of a function of unit height on the domain. A body that only its tension or its foundation holds may be softer than any wave.
pub fn least_energy(spaces @ Spaces { mesh, quality, restraints, .. }: &Spaces, eps: f64) -> f64 {
    least_energy_on(spaces, eps, [quality.diameter, quality.volume])
        .min(restraints.weakest_hold(mesh) * quality.volume)
}

/// `support` gives the width and the volume of the softest function that is large in a cell.
fn false_energy(spaces: &Spaces, eps: f64, support: impl Fn(usize) -> [f64; 2]) -> f64 {
    let (Spaces { quality, material, .. }, amplification, least) =
        (spaces, amplification(spaces), least_energy(spaces, eps));
    let is_afloat = spaces.restraints.is_afloat(spaces.mesh.dim());
    let share = |(cell, shape): (usize, &Shape)| {
        let (own, softest) = (
            material.at(cell),
            if is_afloat { least } else { least_energy_on(spaces, eps, support(cell)).max(least) },
        );
        shape.volume * energy_density([own.tension, own.law.rigidity], eps, amplification / shape.height)
            / softest
    };
    let shares = || quality.shapes.iter().enumerate().map(share);
    f64::EPSILON
        * (shares().map(|share| share * share).sum::<f64>().sqrt() / 4.0
            + 30.0 * shares().fold(0.0, f64::max))
}

/// The L² norm of the noise that the last bit of u puts into its Hessian, and the cell that has the most. None if
/// no cell is small enough for that to matter.
pub fn hessian_noise(spaces: &Spaces, u: &[f64]) -> Option<(f64, usize)> {
    let wavenumber = highest_wavenumber(spaces) * spaces.quality.diameter;
    if f64::EPSILON * wavenumber.powi(2) < SPOILT_BY_NOISE {
        return None;
    }
    let mut last_bits = vector::random(u.len(), 4);
    vector::update(&mut last_bits, [u], |bit, [u]| *bit *= f64::EPSILON / 2.0 * u);
    let squares = spaces.map_cells(1, |cell, square| {
        let local = spaces.local(cell);
        let gradient = local.gradient_of(&spaces.u.gather(&spaces.mesh, cell, &last_bits));
        let hessian = spaces.weak_hessian(cell, &local);
        square[0] = local.simplex.volume * hessian.expand(hessian.of_gradients(gradient)).norm_squared();
    });
    Some((squares.iter().sum::<f64>().sqrt(), place_of_largest(squares.into_iter())))
}

/// A warning for those who take the stored matrices elsewhere, if rounding in them may reach the fourth digit.
pub fn stored_matrix_warning(spaces: &Spaces, eps: f64) -> Option<String> {
    let cell = if f64::EPSILON * spaces.quality.largest_aspect_ratio.powi(2) > SPOILT {
        thinnest_cell(spaces)
    } else if false_energy_estimate(spaces, eps) > SPOILT {
        stiffest_cell(spaces)
    } else {
        return None;
    };
    let cell = spaces.mesh.describe_cell(cell);
    Some(format!(
        "rounding in these matrices may spoil their solution, because of {cell}; compare it with `bilap solve`"
    ))
}

/// The cell with the largest aspect ratio.
pub fn thinnest_cell(spaces: &Spaces) -> usize {
    place_of_largest(spaces.quality.shapes.iter().map(Shape::aspect_ratio))
}

/// The cell whose matrix has the largest entries.
pub fn stiffest_cell(spaces: &Spaces) -> usize {
    place_of_largest(spaces.quality.shapes.iter().map(|shape| shape.volume / shape.height.powi(4)))
}

fn place_of_largest(values: impl Iterator<Item = f64>) -> usize {
    values.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(place, _)| place)
}
