//! The iteration bounds that the docs promise, on meshes small enough for every test run. `experiments/` has the large ones.

use bilap::{Blocks, Formulation, Layers, Mesh, Norm, Options};

use crate::common::*;

const EPS: [f64; 6] = [1.0, 1e-1, 1e-2, 1e-3, 1e-6, 0.0];
const MINRES: fn() -> Options = Options::default;
const CG: fn() -> Options = || Options::default().formulation(Formulation::Hybrid);

fn worst(mesh: &Mesh, element: &str, options: Options) -> usize {
    worst_of(&EPS, mesh, element, options)
}

fn worst_of(eps: &[f64], mesh: &Mesh, element: &str, options: Options) -> usize {
    let discretization = discretize(mesh.clone(), element);
    eps.iter().map(|&eps| solve(&discretization, LOAD, eps, options).report().iterations).max().unwrap()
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
        check_bound(MINRES, &planar_meshes(n), k, 45);
    }
}

#[test]
fn minres_meets_its_bounds_in_3d() {
    check_bound(MINRES, &[mesh("cube:6"), mesh("meshes/fichera.msh")], 1, 50);
    check_bound(MINRES, &[mesh("cube:3")], 2, 50);
}

#[test]
fn hybrid_cg_meets_its_bounds() {
    for (k, n) in [(1, 48), (2, 20), (3, 14)] {
        check_bound(CG, &planar_meshes(n), k, 20);
    }
    check_bound(CG, &[mesh("cube:6"), mesh("meshes/fichera.msh")], 1, 25);
}

#[test]
fn the_schur_norm_meets_its_bound_on_well_shaped_cells() {
    let schur = || Options::default().norm(Norm::Schur);
    for (k, n) in [(1, 32), (2, 16), (3, 12)] {
        check_bound(schur, &[Mesh::square(n).unwrap(), mesh("meshes/lshape-v41.msh")], k, 30);
    }
    check_bound(schur, &[mesh("cube:4"), mesh("meshes/fichera.msh")], 1, 30);
}

#[test]
fn both_solvers_meet_their_bounds_on_layer_meshes() {
    let cases = [
        (&[40, 40][..], 1, [45, 20]),
        (&[20, 20], 2, [45, 20]),
        (&[12, 12], 3, [45, 20]),
        (&[4, 4, 4], 1, [50, 25]),
    ];
    for (divisions, k, bounds) in cases {
        for (element, layers) in
            families(k).iter().flat_map(|element| [(element, Layers::Shishkin), (element, Layers::Bakhvalov)])
        {
            for eps in [1e-2, 1e-3, 1e-10] {
                let discretization = discretize(layer_mesh(divisions, layers, eps, element), element);
                for (options, bound) in [MINRES(), CG()].into_iter().zip(bounds) {
                    let count = solve(&discretization, LOAD, eps, options).report().iterations;
                    assert!(count <= bound, "{count} iterations: {element}, {layers:?}, {eps}, {options:?}");
                }
            }
        }
    }
}

#[test]
fn both_solvers_meet_their_bounds_on_thin_triangles() {
    let meshes = ["square:80x8", "meshes/disk-layer.msh", "meshes/short-edge-1e-6.msh"].map(mesh);
    let small = ["square:40x4", "square:120x4", "meshes/short-edge-1e-6.msh"].map(mesh);
    for (options, bound) in [(MINRES, 45), (CG, 20)] {
        check_bound(options, &meshes, 1, bound);
        check_bound(options, &small, 2, bound);
        check_bound(options, &small, 3, bound);
        for name in ["square:800x8", "square:1000x1", "meshes/point-graded-1e-7.msh", "meshes/metric-50.msh"]
        {
            assert!(worst_of(&[1.0, 1e-4], &mesh(name), "1", options()) <= bound, "{name}");
        }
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
fn exact_blocks_take_the_prototypes_counts() {
    for (element, paper, lifted) in [("1", 41, 28), ("2", 66, 24), ("3", 100, 26)] {
        for (norm, expected) in [(Norm::Paper, paper), (Norm::Lifted, lifted)] {
            let count =
                worst(&mesh("square:16"), element, Options::default().blocks(Blocks::Exact).norm(norm));
            assert!(count.abs_diff(expected) * 5 <= expected, "{element}, {norm:?}: {count}");
        }
    }
}
