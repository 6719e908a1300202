//! Whether an exact solution meets the boundary conditions. If it does not, it is not the solution.

use super::free_check::{Force, largest_forces};
use crate::element::Law;
use crate::error::{Error, Result};
use crate::mesh::{Corners, Mesh, Point, describe_point, dot, norm};
use crate::method::model::Condition;
use crate::method::space::Spaces;
use crate::options::name_of;
use crate::problem::{Data, Derivatives, Jet, sample_cells};

/// A condition is broken by this share of the largest such derivative inside the domain.
const TOLERANCE: f64 = 1e-6;
/// Below this share, the rounding of a file's coordinates may have broken it, and the solution is right to four digits.
const HARMLESS: f64 = 1e-4;
/// The faces of a polygon that stands for a curve bend by less than this angle, which is 35°.
const LARGEST_BEND: f64 = 0.61;
/// Where the bending length is below this share of the cells' size, a solve sees only the Poisson limit.
const FAR_BELOW: f64 = 0.1;

/// Something that vanishes of u − g on some faces.
struct Requirement {
    /// In words, for a function called U.
    name: &'static str,
    holds_on: &'static [Condition],
    /// Whether it holds in the limit ε = 0 too.
    is_of_second_order: bool,
    /// Whether it depends on the normal, which a polygon has less accurately than its curve's place.
    has_normal: bool,
    /// Its value for a function's derivatives, with the moment in the Hessian's place, and a normal.
    value: fn(&Derivatives, Point) -> Point,
    /// What to compare it with.
    scale: fn(&Derivatives) -> f64,
}

const fn scalar(value: f64) -> Point {
    [value, 0.0, 0.0, 0.0]
}

const REQUIREMENTS: [Requirement; 5] = [
    Requirement {
        name: "U",
        holds_on: &[Condition::Clamped, Condition::Supported],
        is_of_second_order: true,
        has_normal: false,
        value: |u, _| scalar(u.value),
        scale: |u| u.value.abs(),
    },
    Requirement {
        name: "the gradient of U",
        holds_on: &[Condition::Clamped],
        is_of_second_order: false,
        has_normal: false,
        value: |u, _| u.gradient,
        scale: |u| norm(u.gradient),
    },
    Requirement {
        name: "the normal slope of U",
        holds_on: &[Condition::Sliding],
        is_of_second_order: true,
        has_normal: true,
        value: |u, normal| scalar(dot(u.gradient, normal)),
        scale: |u| norm(u.gradient),
    },
    Requirement {
        name: "the second normal derivative of U",
        holds_on: &[Condition::Supported, Condition::Free],
        is_of_second_order: false,
        has_normal: true,
        value: |u, normal| scalar(dot(u.hessian.map(|row| dot(row, normal)), normal)),
        scale: Derivatives::hessian_norm,
    },
    Requirement {
        name: "the shear of U",
        holds_on: &[Condition::Sliding],
        is_of_second_order: false,
        has_normal: true,
        value: |u, normal| scalar(dot(u.laplacian_gradient, normal)),
        scale: |u| norm(u.laplacian_gradient),
    },
];

/// A condition that is broken, at the point where it is broken most.
struct Breach {
    condition: Condition,
    /// What should vanish, in words, for a function called U.
    name: &'static str,
    size: f64,
    /// The size, over that of such terms inside the domain.
    share: f64,
    has_normal: bool,
    point: Point,
}

/// Refuses an exact solution that breaks the boundary conditions, unless the user has given the data, or the solution
/// stays near it. Then there is a warning.
pub fn check_conditions(spaces: &Spaces, data: &Data, eps: f64) -> Result<Option<String>> {
    let is_second_order = data.is_limit || eps == 0.0;
    let all = breaches(spaces, data, eps, is_second_order);
    let Some(first) = all.first() else { return Ok(None) };
    let sees_limit = !is_second_order && spaces.bending_length(eps) < FAR_BELOW * spaces.quality.mean_size;
    let of_limit = sees_limit.then(|| breaches(spaces, data, eps, true));
    let bend = largest_slight_bend(&spaces.mesh);
    let is_gross = |breach: &&Breach| {
        // A curve's own solution misses the conditions on its polygon by about this much.
        breach.share > HARMLESS.max(if breach.has_normal { bend } else { 2.0 * bend * bend })
    };
    match of_limit.as_ref().unwrap_or(&all).iter().find(is_gross).filter(|_| data.boundary.is_none()) {
        Some(breach) => {
            let given = data.built_in.as_ref().map_or(String::new(), |name| format!("--problem {name} "));
            Err(Error::Invalid(format!(
                "{}. Give --load for a load of your own, --data exact to take the boundary values from u, or \
                 {given}--data 0 for zero conditions on purpose",
                breach.describe(spaces, data)
            )))
        }
        None => Ok(Some(format!(
            "{}, so the errors are distances from u that do not fall to zero; --data exact takes the boundary values from u",
            first.describe(spaces, data)
        ))),
    }
}

/// The largest angle by which the boundary bends as a curve's polygon does.
fn largest_slight_bend(mesh: &Mesh) -> f64 {
    let ridges = mesh.ridges_of(mesh.boundary_faces()).into_iter();
    let whole = ridges.filter(|ridge| mesh.boundary_faces().contains(&ridge.faces[1]));
    whole
        .map(|ridge| (ridge.angle - std::f64::consts::PI).abs())
        .filter(|&bend| bend < LARGEST_BEND)
        .fold(0.0, f64::max)
}

/// The conditions that u − g breaks, among all or among those of the limit ε = 0.
fn breaches(spaces: &Spaces, data: &Data, eps: f64, is_second_order: bool) -> Vec<Breach> {
    let (Some(exact), mesh, dim) = (&data.exact, &spaces.mesh, spaces.mesh.dim()) else { return Vec::new() };
    let weights = Corners::all(dim - 1).uneven_centre();
    let points: Vec<Point> = mesh.boundary_faces().map(|face| mesh.face_point(face, &weights)).collect();
    let on_boundary = |function: &Jet| -> Vec<Derivatives> {
        if function.derivatives.wants_batches() {
            return function.at(&points, dim, eps);
        }
        let on_face = function.on_boundary(mesh, eps);
        mesh.boundary_faces().zip(&points).flat_map(|(face, &point)| on_face(face, &[point])).collect()
    };
    let (inside, mut u) = (exact.at(&sample_cells(mesh).1, dim, eps), on_boundary(exact));
    let (g, law) =
        (data.boundary.as_ref().map(on_boundary), Law { rigidity: 1.0, poisson: spaces.model.poisson });
    u.iter_mut().zip(g.iter().flatten()).for_each(|(u, g)| *u = u.minus(g));
    u.iter_mut().for_each(|u| u.hessian = law.moment(&u.hessian, dim));

    let worst = |&Requirement { name, holds_on, has_normal, value, scale, .. }: &Requirement| {
        let scale = inside.iter().map(scale).fold(0.0, f64::max);
        let on_faces = mesh.boundary_faces().zip(&u).zip(&points).filter_map(|((face, u), &point)| {
            let condition = spaces.conditions.of(face).filter(|own| holds_on.contains(own))?;
            let size = norm(value(u, mesh.face_normal(face)));
            (size > TOLERANCE * scale).then(|| Breach {
                condition,
                name,
                size,
                share: size / scale,
                has_normal,
                point,
            })
        });
        on_faces.reduce(|worst, other| if other.size > worst.size { other } else { worst })
    };
    let forces = largest_forces(spaces, data, eps, is_second_order, &inside).into_iter();
    let of_forces = forces.filter(|force| force.size > TOLERANCE * force.scale).map(
        |Force { name, size, scale, point }| Breach {
            condition: Condition::Free,
            name,
            size,
            share: size / scale,
            has_normal: true,
            point,
        },
    );
    let required = REQUIREMENTS.iter().filter(|one| one.is_of_second_order || !is_second_order);
    required.filter_map(worst).chain(of_forces).collect()
}

impl Breach {
    fn describe(&self, spaces: &Spaces, data: &Data) -> String {
        let whose =
            data.built_in.as_ref().map_or(String::new(), |name| format!(" of the built-in problem `{name}`"));
        let moment = if spaces.model.poisson == 0.0 { "second normal derivative" } else { "bending moment" };
        let name = self.name.replace("second normal derivative", moment);
        format!(
            "the exact solution{whose} breaks the {} conditions: {} has size {:.2e} at {} on the boundary",
            name_of(&self.condition),
            name.replace('U', if data.boundary.is_some() { "u - g" } else { "u" }),
            self.size,
            describe_point(&self.point, spaces.mesh.dim())
        )
    }
}
