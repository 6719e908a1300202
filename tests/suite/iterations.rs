//! Iteration bounds, on meshes small enough for every test run. `experiments/` has the large ones.

use bilap::{Blocks, Formulation, Layers, Mesh, Norm, Options, PreconditionerKind, Preset, Report};

use crate::common::*;

const EPS: [f64; 6] = [1.0, 1e-1, 1e-2, 1e-3, 1e-6, 0.0];
const MINRES: fn() -> Options = Options::default;
const CG: fn() -> Options = || Options::default().formulation(Formulation::Hybrid);

fn reports(eps: &[f64], mesh: &Mesh, element: &str, options: Options) -> Vec<Report> {
    let discretization = discretize(mesh.clone(), element);
    eps.iter().map(|&eps| solve(&discretization, LOAD, eps, options).report().clone()).collect()
}

/// The count that the bounds are for. A multigrid must have taken it.
fn count(report: &Report) -> usize {
    assert_multigrid(report);
    if report.formulation == Formulation::Hybrid { report.iterations } else { report.total_iterations }
}

fn worst(mesh: &Mesh, element: &str, options: Options) -> usize {
    worst_of(&EPS, mesh, element, options)
}

fn worst_of(eps: &[f64], mesh: &Mesh, element: &str, options: Options) -> usize {
    reports(eps, mesh, element, options).iter().map(count).max().unwrap()
}

/// Checks a preset's bounds for MINRES and for CG, and that its label is one and the same in all these solves.
fn check_preset(
    preset: Preset,
    bounds: fn(usize) -> [usize; 2],
    cases: impl IntoIterator<Item = (Mesh, &'static str, Vec<f64>)>,
) {
    let mut labels: [Vec<String>; 2] = Default::default();
    for (mesh, element, eps) in cases {
        for ((options, bound), labels) in
            [MINRES(), CG()].into_iter().zip(bounds(mesh.dim())).zip(&mut labels)
        {
            for report in reports(&eps, &mesh, element, options.recipe(preset)) {
                assert!(
                    count(&report) <= bound,
                    "{} on {} cells: {element} at {}",
                    count(&report),
                    report.cells,
                    report.eps
                );
                labels.push(report.preconditioner.label);
            }
        }
    }
    assert!(labels.iter().all(|all| all.iter().all(|one| *one == all[0])));
}

#[test]
fn the_standard_preconditioner_meets_its_bounds_on_any_mesh() {
    check_preset(Preset::Standard, |dim| if dim == 2 { [24, 11] } else { [28, 14] }, meshes_of_each_kind());
}

#[test]
fn the_robust_preconditioner_meets_its_bounds_on_any_mesh() {
    check_preset(Preset::Robust, |dim| if dim == 2 { [27, 11] } else { [30, 13] }, meshes_of_each_kind());
}

/// Each with an element and some values of ε.
fn meshes_of_each_kind() -> impl Iterator<Item = (Mesh, &'static str, Vec<f64>)> {
    let cases = [
        ("square:36x24", "1,1,1"),
        ("meshes/two-holes.msh", "0,1,1"),
        ("meshes/lshape-graded.msh", "2,2,3"),
        ("meshes/disk-layer.msh", "2,3,3"),
        ("meshes/point-graded-1e-6.msh", "1,1,1"),
        ("meshes/point-graded-1e-6.msh", "3,3,4"),
        ("meshes/side-graded-1e-6.msh", "3,3,4"),
        ("cube:5", "1,1,2"),
        ("meshes/ball-slivers.msh", "0,1,1"),
    ];
    let layered = [(&[24, 24][..], "1,1,1"), (&[16, 16], "3,3,4"), (&[4, 4, 4], "1,1,1")]
        .into_iter()
        .flat_map(|(divisions, element)| {
            [(Layers::Bakhvalov, 1e-2), (Layers::Shishkin, 1e-4), (Layers::Bakhvalov, 1e-10)]
                .map(move |(layers, eps)| (layer_mesh(divisions, layers, eps, element), element, vec![eps]))
        });
    let others = cases.map(|(name, element)| (mesh(name), element, vec![1.0, 1e-2, 1e-4, 1e-10]));
    others.into_iter().chain(layered)
}

#[test]
fn the_robust_counts_are_flat_under_refinement_and_need_the_coarse_levels() {
    for options in [MINRES(), CG()].map(|options| options.recipe(Preset::Robust)) {
        let [coarse, fine] =
            ["square:24", "square:48"].map(|name| worst_of(&EPS[..3], &mesh(name), "1", options));
        assert!(fine <= coarse + 3, "{coarse} then {fine}");
        let crippled = options.amg("near_null_degree=0; energy_steps=0".parse().unwrap());
        assert!(worst_of(&[1.0], &mesh("square:48"), "1", crippled) > 2 * fine);
    }
}

fn check_bound(options: fn() -> Options, meshes: &[Mesh], k: usize, bound: usize) {
    for (mesh, element) in meshes.iter().flat_map(|mesh| families(k).map(|element| (mesh, element))) {
        let count = worst(mesh, &element, options());
        assert!(count <= bound, "{count} iterations with {element} on {} cells", mesh.cell_count());
    }
}

fn planar_meshes(n: usize) -> [Mesh; 3] {
    [Mesh::square(n).unwrap(), mesh("meshes/lshape-graded.msh"), mesh("meshes/two-holes.msh")]
}

#[test]
fn minres_meets_its_bounds_in_2d() {
    for (k, n) in [(1, 48), (2, 20), (3, 14)] {
        check_bound(MINRES, &planar_meshes(n), k, 24);
    }
}

#[test]
fn the_default_element_meets_its_bound_on_mildly_stretched_and_graded_meshes() {
    for name in ["square:72x48", "meshes/lshape-graded.msh", "meshes/two-holes.msh"] {
        assert!(worst_of(&EPS[..3], &mesh(name), "1", MINRES()) <= 24, "{name}");
    }
}

#[test]
fn a_stray_sliver_changes_neither_the_preconditioner_nor_much_of_its_count() {
    let square = mesh("square:40");
    let cells: Vec<usize> = (0..square.cell_count()).flat_map(|cell| square.cell_vertices(cell)).collect();
    // The centre moves nearly all the way to a diagonal, which flattens one cell.
    let moved =
        |vertex| if square.vertex(vertex) == [0.5, 0.5] { &[0.5124, 0.4876] } else { square.vertex(vertex) };
    let coordinates: Vec<f64> = (0..square.vertex_count()).flat_map(moved).copied().collect();
    let flawed = Mesh::new(2, &coordinates, &cells).unwrap();
    let exact = MINRES().blocks(Blocks::Exact);
    assert_eq!(reports(&[1.0], &flawed, "0,1,1", exact)[0].norm, Norm::Schur, "the cell counts as thin");
    let [usual, other] = [&square, &flawed].map(|mesh| reports(&[1.0], mesh, "1", MINRES()).remove(0));
    assert_eq!(usual.preconditioner, other.preconditioner);
    assert!(count(&other) <= count(&usual) + 4, "{other:?}");
}

#[test]
fn minres_meets_its_bounds_in_3d() {
    check_bound(MINRES, &[mesh("cube:6"), mesh("meshes/fichera.msh")], 1, 28);
    check_bound(MINRES, &[mesh("cube:3")], 2, 32);
}

#[test]
fn hybrid_cg_meets_its_bounds() {
    for (k, n) in [(1, 48), (2, 20), (3, 14)] {
        check_bound(CG, &planar_meshes(n), k, 11);
    }
    check_bound(CG, &[mesh("cube:6"), mesh("meshes/fichera.msh")], 1, 14);
}

#[test]
fn both_solvers_meet_their_bounds_on_layer_meshes() {
    let cases = [
        (&[40, 40][..], 1, [24, 11]),
        (&[20, 20], 2, [24, 11]),
        (&[12, 12], 3, [24, 11]),
        (&[4, 4, 4], 1, [28, 14]),
    ];
    for (divisions, k, bounds) in cases {
        for (element, layers) in
            families(k).iter().flat_map(|element| [(element, Layers::Shishkin), (element, Layers::Bakhvalov)])
        {
            for eps in [1e-2, 1e-3, 1e-10] {
                let discretization = discretize(layer_mesh(divisions, layers, eps, element), element);
                for (options, bound) in [MINRES(), CG()].into_iter().zip(bounds) {
                    let count = count(solve(&discretization, LOAD, eps, options).report());
                    assert!(count <= bound, "{count} iterations: {element}, {layers:?}, {eps}, {options:?}");
                }
            }
        }
    }
}

#[test]
fn both_solvers_meet_their_bounds_on_thin_triangles() {
    let [meshes, small] = [["square:80x8", "meshes/disk-layer.msh"], ["square:40x4", "square:120x4"]];
    for (options, bound) in [(MINRES, 45), (CG, 20)] {
        check_bound(options, &meshes.map(mesh), 1, bound);
        check_bound(options, &small.map(mesh), 2, bound);
        check_bound(options, &small.map(mesh), 3, bound);
    }
}

#[test]
fn where_the_default_is_a_factorization_it_says_which() {
    for (name, at_large_eps, at_small_eps) in [
        ("square:800x8", Blocks::Cholesky, Blocks::Amg),
        ("square:1000x1", Blocks::Cholesky, Blocks::Cholesky),
        ("meshes/metric-50.msh", Blocks::Cholesky, Blocks::Cholesky),
        ("meshes/point-graded-1e-7.msh", Blocks::Qr, Blocks::Amg),
        ("meshes/short-edge-1e-6.msh", Blocks::Qr, Blocks::Amg),
    ] {
        for (options, bound) in [(MINRES(), 45), (CG(), 20)] {
            let both = reports(&[1.0, 1e-4], &mesh(name), "1", options);
            for (report, blocks) in both.iter().zip([at_large_eps, at_small_eps]) {
                assert_eq!(report.preconditioner.blocks, Some(blocks), "{name}");
                assert_eq!(
                    report.preconditioner.kind == PreconditionerKind::Factorization,
                    blocks != Blocks::Amg
                );
                assert!(report.iterations <= bound, "{name}");
            }
        }
    }
}

#[test]
fn stiff_cells_at_a_clamped_boundary_need_no_factorization() {
    let meshes = [
        (layer_mesh(&[64, 64], Layers::Bakhvalov, 1e-10, "3"), 1e-10),
        (mesh("meshes/side-graded-1e-6.msh"), 1.0),
    ];
    for (mesh, eps) in meshes {
        assert!(worst_of(&[eps], &mesh, "3,3,4", CG()) <= 20);
    }
}

#[test]
fn both_solvers_meet_their_bounds_on_thin_tetrahedra() {
    for (options, bound) in [(MINRES, 50), (CG, 25)] {
        check_bound(options, &[mesh("cube:2x24x3")], 1, bound);
        for name in ["meshes/sheet.msh", "meshes/ball-slivers.msh"] {
            assert!(worst_of(&[1.0, 1e-4], &mesh(name), "1", options()) <= bound, "{name}");
        }
    }
}

#[test]
fn counts_are_flat_under_refinement_and_the_baselines_are_not() {
    let meshes = [mesh("square:48"), mesh("square:96")];
    for formulation in ITERATIVE {
        let [coarse, fine] =
            meshes.each_ref().map(|mesh| worst(mesh, "1", Options::default().formulation(formulation)));
        assert!(10 * fine <= 11 * coarse, "{coarse} then {fine}");
    }
    for blocks in [Blocks::Constants, Blocks::Poisson] {
        let count = |n| {
            solve(&discretize(Mesh::square(n).unwrap(), "1"), LOAD, 1.0, Options::default().blocks(blocks))
                .report()
                .iterations
        };
        assert!(10 * count(48) > 13 * count(24));
    }
}

#[test]
fn the_default_reaches_a_tight_tolerance_and_takes_loads_of_any_size() {
    for (name, element) in [("meshes/two-holes.msh", "1"), ("lshape:6", "2,2,3"), ("cube:4", "1")] {
        let discretization = discretize(mesh(name), element);
        for options in [MINRES(), CG()] {
            let tight = solve(&discretization, LOAD, 0.05, options.tolerance(1e-11));
            assert!(tight.report().residual <= 1e-11, "{name}: {}", tight.report().residual);
            let counts = ["1", "1e30", "1e-30"].map(|scale| {
                solve(&discretization, &format!("{scale} * ({LOAD})"), 0.05, options)
                    .report()
                    .total_iterations
            });
            assert_eq!(counts, [counts[0]; 3], "{name}");
        }
    }
}

#[test]
fn exact_blocks_take_the_prototypes_counts() {
    for (element, paper, lifted) in [("1", 41, 28), ("2", 66, 24), ("3", 100, 26)] {
        for (norm, expected) in [(Norm::Paper, paper), (Norm::Lifted, lifted)] {
            let all = reports(
                &EPS,
                &mesh("square:16"),
                element,
                Options::default().blocks(Blocks::Exact).norm(norm),
            );
            assert!(all.iter().all(|report| report.preconditioner.blocks == Some(Blocks::Exact)));
            let count = all.iter().map(|report| report.iterations).max().unwrap();
            assert!(count.abs_diff(expected) * 5 <= expected, "{element}, {norm:?}: {count}");
        }
    }
}
