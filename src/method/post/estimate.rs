//! An estimate of the error in the energy norm, cell by cell. `docs/adaptivity.md` has its formula.
//!
//! If u* fitted p_h and σ_h, were smooth and met the boundary conditions, and if the method saw all of the load, u* would
//! be the solution. A cell's indicator measures how far each of those is from holding.

use super::fields::Fields;
use super::jumps::mean_square_jumps;
use super::lifted::Lifted;
use crate::element::Element;
use crate::linalg::vector::serial_dot;
use crate::mesh::norm;
use crate::method::data::Unseen;
use crate::method::model::Property;
use crate::method::space::{EnergyNorm, Spaces};
use crate::parallel;
use crate::problem::Jet;

/// From this aspect ratio on, a jump across a cell is cheaper to mend along it.
const THIN_RATIO: f64 = 3.0;
/// The energy of a corner's r^α lies on all scales, of which a cell sees one. Its share is about α − 1 over this.
const SEEN_AT_CORNER: f64 = 0.6;

/// Each cell's indicator.
pub fn indicators(
    spaces: &Spaces,
    fields: &Fields,
    lifted: &Lifted,
    unseen: &Unseen,
    boundary_data: Option<&Jet>,
    eps: f64,
) -> Vec<f64> {
    let Spaces { mesh, quality, model, .. } = spaces;
    let oscillations =
        [Property::Foundation, Property::Tension, Property::Rigidity].map(|it| it.oscillations(model, mesh));
    let (slopes, Element { k, m, .. }) = (spaces.barycentric_gradients(), spaces.reference.element);
    let jumps = mean_square_jumps(spaces, lifted, boundary_data, eps);
    let regularity = spaces.corners.regularity_at_vertices(mesh);
    let mut at_points = vec![0.0; if unseen.at_points.is_empty() { 0 } else { mesh.cell_count() }];
    unseen.at_points.iter().for_each(|&(cell, square)| at_points[cell] += square);
    let indicator = |cell: usize| {
        let EnergyNorm { length, scale, foundation } = spaces.energy_norm(cell, eps);
        let (shape, mut of_jumps) = (&quality.shapes[cell], 0.0);
        for (face, slope) in mesh.cell_faces(cell).zip(slopes(cell)) {
            let (height, [value, gradient]) = (1.0 / norm(slope), jumps[face]);
            let (reach, damping) = (height / (k * k) as f64, (THIN_RATIO * height / shape.diameter).min(1.0));
            let own_area = mesh.dim() as f64 * shape.volume / height / mesh.sides(face).count() as f64;
            let cost = |EnergyNorm { length, scale, .. }| {
                let of_gradient = length + damping * length * length / reach;
                let of_value = damping.powi(2) / reach * (1.0 + (damping * length / reach).powi(2));
                scale * scale * (of_gradient * gradient + of_value * value)
            };
            // A jump is mended on its softer side.
            of_jumps += own_area
                * mesh
                    .sides(face)
                    .map(|side| cost(spaces.energy_norm(side.cell, eps)))
                    .fold(f64::INFINITY, f64::min);
        }
        let load_weight = |second_width: f64| {
            let [first, second] =
                [shape.diameter, second_width].map(|width| width * spaces.poincare_constant());
            (first * (second / length).min(1.0) / scale).min(foundation.sqrt().recip()).powi(2)
        };
        // With k = m = 2 a distributed load meets only the means of the test functions, whose slopes are those of the
        // domain. A point load meets their slopes too, and so does a load on a foundation.
        let meets_means = (k, m) == (2, 2) && foundation == 0.0;
        let distributed = unseen.remainders[cell] + unseen_on_foundation(spaces, fields, unseen, cell);
        let of_load = load_weight(if meets_means { quality.diameter } else { shape.diameter }) * distributed
            + at_points.get(cell).map_or(0.0, |square| load_weight(shape.diameter) * square);
        let least = mesh.cell_vertices(cell).map(|vertex| regularity[vertex]).fold(1.0, f64::min);
        let at_corner =
            1.0 + (SEEN_AT_CORNER / least - 1.0).max(0.0) * (length / shape.diameter).min(1.0).powi(2);
        let departures = oscillations.each_ref().map(|all| all.as_ref().map_or(0.0, |all| all[cell]));
        let of_material = match foundation > 0.0 || departures != [0.0; 3] {
            true => material_terms(spaces, fields, lifted, cell, eps, departures),
            false => 0.0,
        };
        (at_corner * (scale * scale * lifted.misfit(cell) + of_jumps) + of_load + of_material).sqrt()
    };
    parallel::map(mesh.cell_count(), indicator)
}

/// The squares that a foundation adds, and coefficients that depart from the cell's own κ, T and D by so much.
fn material_terms(
    spaces: &Spaces,
    fields: &Fields,
    lifted: &Lifted,
    cell: usize,
    eps: f64,
    departures: [f64; 3],
) -> f64 {
    let (substance, u, curvature) =
        (spaces.material.at(cell), fields.weighed(spaces, cell), fields.curvature(spaces, cell));
    let below = u.iter().chain(std::iter::repeat(&0.0));
    let misfit: f64 =
        lifted.coefficients(cell).iter().zip(below).map(|(lifted, u)| (lifted - u).powi(2)).sum();

    let own = [substance.foundation, substance.tension, substance.law.rigidity];
    let sizes = [
        u.norm_squared(),
        serial_dot(fields.gradient(cell), fields.gradient(cell)),
        eps * eps * serial_dot(&curvature, &curvature),
    ];
    let departed = (0..3)
        .filter(|&at| departures[at] > 0.0)
        .map(|at| departures[at].powi(2) / own[at].max(departures[at]) * sizes[at]);
    spaces.quality.shapes[cell].volume * (substance.foundation * misfit + departed.sum::<f64>())
}

/// On a foundation the load is f − κu. This is the square of its part of the degrees m − 1 and m.
fn unseen_on_foundation(spaces: &Spaces, fields: &Fields, unseen: &Unseen, cell: usize) -> f64 {
    let (foundation, count) = (spaces.material.at(cell).foundation, spaces.reference.basis.len());
    if foundation == 0.0 {
        return 0.0;
    }
    let (load, u) = (&unseen.coefficients[cell * count..][..count], fields.weighed(spaces, cell));
    let squares =
        load.iter().zip(&u).skip(spaces.u.per_cell).map(|(load, u)| (load - foundation * u).powi(2));
    spaces.quality.shapes[cell].volume * squares.sum::<f64>()
}
