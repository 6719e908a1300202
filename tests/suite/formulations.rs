//! The four formulations give the same fields, with the continuity that the paper proves.

use bilap::{Formulation, Mesh, PointValues, Solution};

use crate::common::*;

const ALL: [Formulation; 4] =
    [Formulation::Mixed, Formulation::WeakGalerkin, Formulation::Hybrid, Formulation::FirstOrder];

fn meshes() -> [(Mesh, usize); 2] {
    [
        (Mesh::lshape(2).unwrap().perturbed(0.3, 1).unwrap(), 3),
        (Mesh::cube(2).unwrap().perturbed(0.3, 1).unwrap(), 2),
    ]
}

/// Runs `check` on the solutions of all formulations that are equivalent for each element.
fn for_each_case(load: &str, eps: f64, check: impl Fn(&[Solution], usize)) {
    for (mesh, highest) in meshes() {
        for (k, element) in (1..=highest).flat_map(|k| families(k).map(|element| (k, element))) {
            let discretization = discretize(mesh.clone(), &element);
            let formulations = &ALL[..if k == 1 { 3 } else { 4 }];
            check(
                &formulations
                    .iter()
                    .map(|&f| solve(&discretization, load, eps, tight(f)))
                    .collect::<Vec<_>>(),
                k,
            );
        }
    }
}

/// A point among the given vertices, off their centre unless `skew` is zero.
fn among(mesh: &Mesh, vertices: impl Iterator<Item = usize> + Clone, skew: f64) -> Vec<f64> {
    let weighted = vertices.enumerate().map(|(place, vertex)| (1.0 + skew * place as f64, vertex));
    let total: f64 = weighted.clone().map(|pair| pair.0).sum();
    (0..mesh.dim())
        .map(|axis| weighted.clone().map(|(weight, v)| weight * mesh.vertex(v)[axis]).sum::<f64>() / total)
        .collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn shifted(point: &[f64], step: f64, direction: &[f64]) -> Vec<f64> {
    point.iter().zip(direction).map(|(x, d)| x + step * d).collect()
}

/// The largest jump across an interior face of what `quantity` makes of the fields and the normal, relative
/// to that quantity's size.
fn relative_jump(solution: &Solution, quantity: impl Fn(&PointValues, &[f64]) -> Vec<f64>) -> f64 {
    let (mesh, mut jump, mut size) = (solution.mesh(), 0.0_f64, 0.0_f64);
    for face in 0..mesh.interior_face_count() {
        let corners: Vec<&[f64]> = mesh.face_vertices(face).map(|vertex| mesh.vertex(vertex)).collect();
        let [a, b] = [corners[1], corners[corners.len() - 1]].map(|corner| shifted(corner, -1.0, corners[0]));
        let normal = if mesh.dim() == 2 {
            vec![a[1], -a[0]]
        } else {
            (1..4).map(|i| a[i % 3] * b[(i + 1) % 3] - a[(i + 1) % 3] * b[i % 3]).collect()
        };
        let point = among(mesh, mesh.face_vertices(face), 0.7);
        let [one, other] = [1e-11, -1e-11]
            .map(|step| quantity(&solution.at(&shifted(&point, step, &normal)).unwrap(), &normal));
        one.iter().zip(other).for_each(|(a, b)| (jump, size) = (jump.max((a - b).abs()), size.max(a.abs())));
    }
    jump / size
}

#[test]
fn all_formulations_give_the_same_fields() {
    for eps in [0.2, 1e-10, 0.0] {
        for_each_case(LOAD, eps, |solutions, _| {
            let mesh = solutions[0].mesh();
            let sample = |solution: &Solution, field: usize| -> Vec<f64> {
                let values = (0..mesh.cell_count())
                    .map(|cell| solution.at(&among(mesh, mesh.cell_vertices(cell), 0.7)).unwrap());
                values
                    .flat_map(|at| {
                        [vec![at.u], at.gradient, at.sigma.concat(), at.hessian.concat(), at.flux][field]
                            .clone()
                    })
                    .collect()
            };
            for (other, field) in
                solutions[1..].iter().flat_map(|other| (0..5).map(move |field| (other, field)))
            {
                let (expected, actual) = (sample(&solutions[0], field), sample(other, field));
                let gap = shifted(&actual, -1.0, &expected);
                assert!(
                    dot(&gap, &gap) <= 1e-16 * dot(&expected, &expected),
                    "field {field} of {:?}",
                    other.report()
                );
            }
        });
    }
}

#[test]
fn normal_components_are_continuous_and_others_are_not() {
    for_each_case(LOAD, 0.2, |solutions, k| {
        for solution in solutions {
            let times = |rows: &[Vec<f64>], normal: &[f64]| {
                rows.iter().map(|row| dot(row, normal)).collect::<Vec<_>>()
            };
            assert!(relative_jump(solution, |at, normal| times(&at.sigma, normal)) < 1e-8);
            assert!(
                relative_jump(solution, |at, normal| vec![dot(&times(&at.sym_sigma, normal), normal)]) < 1e-8
            );
            assert!(relative_jump(solution, |at, _| at.sigma.concat()) > 1e-4);
            assert!(k == 1 || relative_jump(solution, |at, normal| vec![dot(&at.flux, normal)]) < 1e-8);
        }
    });
}

#[test]
fn the_divergence_of_the_flux_is_the_projected_load() {
    for_each_case("1 + x - 2*y", 0.2, |solutions, k| {
        for solution in solutions.iter().filter(|_| k > 1) {
            let mesh = solution.mesh();
            for cell in 0..mesh.cell_count() {
                let point = among(mesh, mesh.cell_vertices(cell), 0.7);
                // The projection of a linear load is itself, or for m = 2 its value at the centre.
                let seen = if solution.report().element[2] == 2 {
                    among(mesh, mesh.cell_vertices(cell), 0.0)
                } else {
                    point.clone()
                };
                let slope = |axis: usize| {
                    let direction: Vec<f64> = (0..mesh.dim()).map(|i| f64::from(i == axis)).collect();
                    let [after, before] = [1e-5, -1e-5]
                        .map(|step| solution.at(&shifted(&point, step, &direction)).unwrap().flux[axis]);
                    (after - before) / 2e-5
                };
                assert!(
                    ((0..mesh.dim()).map(slope).sum::<f64>() - (1.0 + seen[0] - 2.0 * seen[1])).abs() < 1e-6
                );
            }
        }
    });
}

#[test]
fn the_weak_gradient_of_a_polynomial_is_its_gradient() {
    // Each polynomial vanishes on the boundary of the unit square or of the triangle.
    let square = discretize(Mesh::square(3).unwrap().perturbed(0.3, 1).unwrap(), "3,4,4");
    let bubble = square.interpolate(|p| p[0] * (1.0 - p[0]) * p[1] * (1.0 - p[1]));
    assert_close(&bubble.weak_gradient(&[0.2, 0.7]).unwrap(), &[0.6 * 0.21, 0.16 * -0.4], 1e-11, "square");
    let triangle = Mesh::new(2, &[0.0, 0.0, 1.0, 0.0, 0.0, 1.0], &[0, 1, 2]).unwrap().refined(2).unwrap();
    let bubble = discretize(triangle, "3,3,4").interpolate(|p| p[0] * p[1] * (1.0 - p[0] - p[1]));
    assert_close(&bubble.weak_gradient(&[0.2, 0.3]).unwrap(), &[0.09, 0.04], 1e-11, "triangle");
}

#[test]
fn the_two_parts_of_a_weak_solution_converge_to_the_exact_ones() {
    let [coarse, fine] = ["square:8", "square:16"].map(|name| {
        let discretization = discretize(mesh(name), "3");
        let solution =
            discretization.solve(&bilap::Problem::smooth(), 0.1, &tight(Formulation::WeakGalerkin)).unwrap();
        let exact = discretization
            .interpolate(|p| p.iter().map(|x| (std::f64::consts::PI * x).sin().powi(2)).product());
        let (parts, mesh) = (solution.weak_function().unwrap(), solution.mesh());
        assert_eq!(
            [parts.cell_part(0), parts.face_part(0), parts.face_part(mesh.face_count() - 1)]
                .map(<[f64]>::len),
            [3, 3, 0]
        );
        assert_close(
            &parts.weak_gradient(&[0.3, 0.4]).unwrap(),
            &solution.at(&[0.3, 0.4]).unwrap().gradient,
            1e-12,
            name,
        );

        let gap = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        let cells = (0..mesh.cell_count()).map(|cell| gap(parts.cell_part(cell), exact.cell_part(cell)));
        let faces = (0..mesh.face_count()).map(|face| gap(parts.face_part(face), exact.face_part(face)));
        [cells.fold(0.0, f64::max), faces.fold(0.0, f64::max)]
    });
    assert!((0..2).all(|part| (coarse[part] / fine[part]).log2() > 3.5), "{coarse:?} then {fine:?}");
}
