//! Corners of the boundary at which the result converges too slowly to be trusted.

use std::collections::{HashMap, HashSet};
use std::f64::consts::PI;

use super::boundary::Condition;
use super::conditions::Conditions;
use super::exponents::singular_exponent;
use crate::mesh::{Mesh, Partition, Ridge, describe_point};
use crate::options::name_of;

/// An angle of 0.03° may be the rounding of a file's coordinates.
const SLACK: f64 = 5e-4;
/// The faces of a curve bend by less than 35°. Where they have been refined, they are known by bends below 15°.
const BENDS: [f64; 2] = [0.61, 0.26];
/// No corner of a clamped boundary is stronger than a slit, and a corner with a clamped or a free face counts only if it is.
const CLAMPED_EXPONENT: f64 = 1.49;
/// The [share](Corners::warning) at which the compliance is off by 1e-4 to 1e-3.
const HARMFUL_SHARE: f64 = 1e-3;

#[derive(Default)]
pub struct Corners {
    singular: Vec<Corner>,
    /// One of the corners, if they seem to stand for a curve.
    on_curve: Option<Corner>,
    /// Whether two faces with one loose condition meet at a slight angle anywhere.
    pub has_slight_bend: bool,
}

#[derive(Clone, Copy)]
struct Corner {
    ridge: Ridge,
    conditions: [Condition; 2],
    exponent: f64,
}

impl Corner {
    fn bend(&self) -> f64 {
        (self.ridge.angle - PI).abs()
    }
}

impl Corners {
    pub fn of(mesh: &Mesh, conditions: &Conditions, poisson: f64) -> Self {
        let (loose, mut singular) = (conditions.loose_faces(), Vec::new());
        // The flat sides of the boundary.
        let mut sides = Partition::new(loose.len(), usize::MAX);
        let is_whole = |ridge: &Ridge| mesh.boundary_faces().contains(&ridge.faces[1]);
        for ridge in mesh.ridges_of(loose.clone()).into_iter().filter(is_whole) {
            let conditions = ridge.faces.map(|face| conditions.of(face).unwrap_or(Condition::Clamped));
            let limit = if conditions.contains(&Condition::Clamped) || conditions.contains(&Condition::Free) {
                CLAMPED_EXPONENT
            } else {
                2.0
            };
            if conditions[0] == conditions[1] && (ridge.angle - PI).abs() <= SLACK {
                sides.join(ridge.faces[0] - loose.start, ridge.faces[1] - loose.start);
            } else if let Some(exponent) = singular_exponent(conditions, ridge.angle, poisson, SLACK) {
                singular.extend((exponent < limit).then_some(Corner { ridge, conditions, exponent }));
            }
        }

        // A side stands for part of a curve if it bends slightly into two others.
        let slight =
            || singular.iter().filter(|it| it.conditions[0] == it.conditions[1] && it.bend() < BENDS[0]);
        let mut neighbours = HashMap::<usize, HashSet<usize>>::new();
        let on_curve = slight().find(|corner| {
            let [a, b] = corner.ridge.faces.map(|face| sides.root(face - loose.start));
            [(a, b), (b, a)].into_iter().any(|(side, other)| {
                let others = neighbours.entry(side).or_default();
                others.extend((sides.size(side) == 1 || corner.bend() < BENDS[1]).then_some(other));
                others.len() > 1
            })
        });
        Self { on_curve: on_curve.copied(), has_slight_bend: slight().next().is_some(), singular }
    }

    /// A warning, if the cells at the corners hold a harmful share of the energy. The operator is of fourth order below
    /// `bending_length`.
    ///
    /// In a domain of width L, a corner's function has about (α − 1) (h/L)^(2α−2) of the bending energy within h of it,
    /// which the mesh cannot resolve.
    pub fn warning(&self, mesh: &Mesh, bending_length: f64) -> Option<String> {
        let width = mesh.diameter() / 4.0;
        let share = |Corner { ridge, exponent, .. }: &Corner| {
            let unresolved = ridge.cell_size.min(bending_length).min(width) / width;
            let length = (ridge.extent / width).powi(mesh.dim() as i32 - 2);
            (exponent - 1.0) * unresolved.powf(2.0 * exponent - 2.0) * length
        };
        let of_bending = 1.0 / (1.0 + (width / bending_length).powi(2));
        if of_bending * self.singular.iter().map(share).sum::<f64>() < HARMFUL_SHARE {
            return None;
        }
        let worst = self.singular.iter().max_by(|a, b| share(a).total_cmp(&share(b)))?;
        Some(self.on_curve.map_or_else(|| corner_warning(mesh, worst), |corner| curve_warning(mesh, &corner)))
    }

    /// For each vertex, α − 1 of the strongest corner there, or else 1.
    pub fn regularity_at_vertices(&self, mesh: &Mesh) -> Vec<f64> {
        let mut regularity = vec![1.0; mesh.vertex_count()];
        for Corner { ridge: Ridge { faces: [first, second], .. }, exponent, .. } in &self.singular {
            for vertex in mesh
                .face_vertices(*first)
                .filter(|vertex| mesh.face_vertices(*second).any(|it| it == *vertex))
            {
                regularity[vertex] = f64::min(regularity[vertex], exponent - 1.0);
            }
        }
        regularity
    }

    /// What remains of that warning once the mesh has been graded towards the corners.
    pub fn warning_after_adaptivity(&self, mesh: &Mesh, bending_length: f64) -> Option<String> {
        let Corner { ridge, conditions, .. } = self.warning(mesh, bending_length).and(self.on_curve)?;
        Some(format!(
            "the {} boundary seems to stand for a curve, as at {}, and adaptivity leads to the polygon's solution, which \
             is not the curved plate's (Babuška's paradox); of curved edges, only a clamped or a free one can be trusted",
            name_of(&conditions[0]),
            describe_point(&ridge.centre, mesh.dim())
        ))
    }
}

fn corner_warning(mesh: &Mesh, Corner { ridge, conditions, exponent }: &Corner) -> String {
    let [first, second] = conditions.map(|condition| name_of(&condition));
    let between = if first == second { first } else { format!("{first} and {second}") };
    let what = if mesh.dim() == 2 { "corner" } else { "edge" };
    format!(
        "the {what} of {:.1}° between {between} sides at {} is singular, so the result may be far off: u behaves as \
         r^{exponent:.2} there, and at any degree its error falls only at the rate h^{:.2}, and the energy's at \
         h^{:.2}; grade the mesh towards each such {what}, as --adapt TOL does, or extrapolate from refined meshes at that rate",
        ridge.angle.to_degrees(),
        describe_point(&ridge.centre, mesh.dim()),
        2.0 * (exponent - 1.0),
        exponent - 1.0
    )
}

fn curve_warning(mesh: &Mesh, Corner { ridge, conditions, exponent }: &Corner) -> String {
    format!(
        "the {} boundary seems to stand for a curve, as at {}, and the result is neither the curved plate's nor the \
         polygon's. Those two differ (Babuška's paradox), and refining this mesh leads to the polygon's only at the \
         rate h^{:.2}, or with --adapt; of curved edges, only a clamped or a free one can be trusted",
        name_of(&conditions[0]),
        describe_point(&ridge.centre, mesh.dim()),
        2.0 * (exponent - 1.0)
    )
}
