//! The iteration bounds, on meshes small enough for every test run. `experiments/` has the large ones.

use bilap::{Blocks, Formulation, Mesh, Norm, Options};

use crate::common::*;

const EPS: [f64; 6] = [1.0, 1e-1, 1e-2, 1e-3, 1e-6, 0.0];

fn worst(mesh: &Mesh, element: &str, options: Options) -> usize {
    let discretization = discretize(mesh.clone(), element);
    EPS.map(|eps| solve(&discretization, LOAD, eps, options).report().iterations).into_iter().max().unwrap()
}

fn check_bound(formulation: Formulation, meshes: &[Mesh], k: usize, bound: usize) {
    for (mesh, element) in meshes.iter().flat_map(|mesh| families(k).map(|element| (mesh, element))) {
        let count = worst(mesh, &element, Options::default().formulation(formulation));
        assert!(count <= bound, "{count} iterations with {element} on {} cells", mesh.cell_count());
    }
}

fn planar_meshes(n: usize) -> [Mesh; 3] {
    [Mesh::square(n).unwrap(), mesh("meshes/lshape-graded.msh"), mesh("meshes/two-holes.msh")]
}

#[test]
fn minres_meets_its_bounds_in_2d() {
    for (k, n, bound) in [(1, 48, 50), (2, 20, 65), (3, 14, 80)] {
        check_bound(Formulation::Mixed, &planar_meshes(n), k, bound);
    }
}

#[test]
fn minres_meets_its_bounds_in_3d() {
    check_bound(Formulation::Mixed, &[mesh("cube:6"), mesh("meshes/fichera.msh")], 1, 80);
    check_bound(Formulation::Mixed, &[mesh("cube:3")], 2, 110);
}

#[test]
fn hybrid_cg_meets_its_bounds() {
    for (k, n, bound) in [(1, 48, 20), (2, 20, 30), (3, 14, 35)] {
        check_bound(Formulation::Hybrid, &planar_meshes(n), k, bound);
    }
    check_bound(Formulation::Hybrid, &[mesh("cube:6"), mesh("meshes/fichera.msh")], 1, 30);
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
