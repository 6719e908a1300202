//! The proven rates, and invariance under renumbering and changes of unit.

use bilap::{Errors, Formulation, Mesh, Options, Problem};
use rand::seq::SliceRandom;
use rand::{SeedableRng, rngs::StdRng};

use crate::common::*;

/// The rates of all measures between two meshes: err1, err_sigma, err_u, err3 and l2.
fn rates(
    shape: &str,
    sizes: [usize; 2],
    element: &str,
    problem: &Problem,
    eps: f64,
    formulation: Formulation,
) -> [f64; 5] {
    let [coarse, fine] = sizes.map(|n| {
        let solution = discretize(mesh(&format!("{shape}:{n}")), element)
            .solve(problem, eps, &tight(formulation))
            .unwrap();
        let Errors { err1, err_sigma, err_u, err3, l2, .. } = solution.report().errors.unwrap();
        [err1, err_sigma, err_u, err3, l2]
    });
    std::array::from_fn(|i| (coarse[i] / fine[i]).ln() / (sizes[1] as f64 / sizes[0] as f64).ln())
}

fn check_rates(shape: &str, sizes: [usize; 2], k: usize, slack: f64, formulation: Formulation) {
    for (element, r) in families(k).iter().zip([k - 1, k, k]) {
        // Element 2,2,2 misses the extra order, as the paper shows.
        let (best, k) = (if element == "2,2,2" { 2.0 } else { r as f64 + 1.0 }, k as f64);
        let [err1, err_sigma, err_u, _, l2] =
            rates(shape, sizes, element, &Problem::smooth(), 1.0, formulation);
        let context = format!("{shape}, {element}: {err1} {err_sigma} {err_u} {l2}");
        assert!(
            err1 > k - slack && err_sigma > best - slack && err_u > best - slack && l2 > k.max(2.0) - slack,
            "{context}"
        );
        let [.., err3, _] = rates(shape, sizes, element, &Problem::layer(), 1e-8, formulation);
        assert!((err3 - k).abs() < slack, "{shape}, {element}: {err3}");
    }
}

#[test]
fn the_proven_rates_hold_in_2d() {
    for (k, sizes) in [(1, [16, 32]), (2, [12, 24]), (3, [8, 16]), (4, [6, 12]), (5, [5, 10])] {
        check_rates("square", sizes, k, 0.25, Formulation::Mixed);
    }
}

#[test]
fn the_proven_rates_hold_in_3d() {
    check_rates("cube", [8, 10], 1, 0.35, Formulation::Mixed);
    check_rates("cube", [5, 6], 2, 0.5, Formulation::Hybrid);
}

#[test]
fn renumbering_and_flipping_cells_change_nothing() {
    let mut generator = StdRng::seed_from_u64(1);
    for (name, k) in [("lshape:3", 1), ("lshape:2", 3), ("cube:2", 2)] {
        let original = mesh(name).perturbed(0.2, 1).unwrap();
        let (dim, (coordinates, cells)) = (original.dim(), arrays(&original));
        let mut old_numbers: Vec<usize> = (0..original.vertex_count()).collect();
        old_numbers.shuffle(&mut generator);
        let coordinates: Vec<f64> =
            old_numbers.iter().flat_map(|&old| &coordinates[old * dim..][..dim]).copied().collect();
        let renumber = |cell: &[usize]| {
            cell.iter().map(|v| old_numbers.iter().position(|old| old == v).unwrap()).collect()
        };
        let mut cells: Vec<Vec<usize>> = cells.chunks(dim + 1).map(renumber).collect();
        cells.shuffle(&mut generator);
        cells.iter_mut().for_each(|cell| cell.shuffle(&mut generator));
        let shuffled = Mesh::new(dim, &coordinates, &cells.concat()).unwrap();

        for (element, formulation) in families(k).iter().flat_map(|element| ITERATIVE.map(|f| (element, f))) {
            let [a, b] = [&original, &shuffled]
                .map(|mesh| solve(&discretize(mesh.clone(), element), LOAD, 0.1, tight(formulation)));
            assert_close(&figures(b.report()), &figures(a.report()), 1e-8, (name, element));
        }
    }
}

#[test]
fn tiny_huge_and_distant_domains_solve_as_the_unit_one() {
    let cases = [
        ("meshes/two-holes.msh", "1", Formulation::Mixed),
        ("lshape:8", "2", Formulation::Hybrid),
        ("cube:4", "1", Formulation::Mixed),
        ("lshape:3", "2", Formulation::FirstOrder),
    ];
    for ((name, element, formulation), eps) in cases.into_iter().flat_map(|case| [(case, 0.3), (case, 1e-7)])
    {
        let (dim, (coordinates, cells)) = (mesh(name).dim(), arrays(&mesh(name)));
        let solve_on = |scale: f64, shift: f64| {
            let moved: Vec<f64> = coordinates.iter().map(|x| scale * x + shift).collect();
            let discretization = discretize(Mesh::new(dim, &moved, &cells).unwrap(), element);
            let load = format!("1 + (x - {shift}) / {scale}");
            let report =
                solve(&discretization, &load, eps * scale, Options::default().formulation(formulation))
                    .report()
                    .clone();
            let units =
                [2.0 + dim as f64, 1.0 + dim as f64 / 2.0, dim as f64 / 2.0].map(|power| scale.powf(power));
            (report.iterations, [0, 1, 2].map(|i| figures(&report)[i] / units[i]))
        };
        let (unit_iterations, unit) = solve_on(1.0, 0.0);
        for (scale, shift) in [(1e-6, 0.0), (1e3, 0.0), (1.0, 1e6)] {
            let (iterations, scaled) = solve_on(scale, shift);
            assert_close(&scaled, &unit, 1e-6, (name, eps, scale, shift));
            assert!(
                iterations.abs_diff(unit_iterations) <= 3,
                "{name}, {eps}, {scale}: {iterations} for {unit_iterations}"
            );
        }
    }
}
