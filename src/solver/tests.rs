use nalgebra::DMatrix;

use super::iteration::Monitor;
use super::*;
use crate::linalg::testing::{dense_matrix, dense_operator};
use crate::linalg::vector::{dot, random};
use crate::linalg::{BySlabs, Lanczos, Operator, Slab, Stack};
use crate::machine::with_threads;
use crate::method::{Forcing, Hybrid, Spaces, Testing};
use crate::preconditioner::BlockDiagonal;
use crate::{Blocks, Layers, Mass, Mesh, Norm, Polynomial, Preset, Problem};

fn discretize(mesh: crate::Result<Mesh>, element: &str) -> Discretization {
    Discretization::new(mesh.unwrap(), element.parse().unwrap()).unwrap()
}

/// Runs `check` on the preconditioner that a solve gets.
fn with_preconditioner<T>(
    discretization: &Discretization,
    eps: f64,
    options: Options,
    check: impl FnOnce(&BlockDiagonal) -> T,
) -> T {
    check(discretization.system(eps, &options).unwrap().kept_solver().unwrap().preconditioner().unwrap())
}

/// Checks the multigrid within a preconditioner, and returns the least eigenvalue of P·A.
fn check_cycle(whole: &BlockDiagonal, context: impl std::fmt::Debug) -> f64 {
    let cycle = whole.multigrid.as_deref().unwrap();
    check_convergent(cycle.levels().next().unwrap().0, cycle, context)
}

/// A convergent cycle P has the spectrum of P·A in (0, 1], but for what the rounded entries add.
fn check_convergent(matrix: &dyn Operator, cycle: &dyn Operator, context: impl std::fmt::Debug) -> f64 {
    let [low, high] = Lanczos::run(matrix, cycle, 8).outer_ends();
    assert!(low > 0.1 && high < 1.1, "{context:?}: {low} to {high}");
    low
}

/// Checks symmetry and definiteness on a large operator, and returns one of its images.
fn check_symmetric_positive_definite(operator: &dyn Operator) -> Vec<f64> {
    let [x, y] = [1, 2].map(|seed| random(operator.dim(), seed));
    let [image_x, image_y] = [&x, &y].map(|vector| {
        let mut image = vec![f64::NAN; vector.len()];
        operator.apply(vector, &mut image);
        image
    });
    let scale = (dot(&x, &image_x) * dot(&y, &image_y)).sqrt();
    assert!(dot(&x, &image_x) > 0.0 && (dot(&x, &image_y) - dot(&y, &image_x)).abs() < 1e-7 * scale);
    image_x
}

#[test]
fn the_preconditioners_are_symmetric_definite_and_the_same_on_any_threads() {
    // Large enough that the sweeps run in several colours of several chunks. Each ε has the least eigenvalue of P·A
    // for the mixed default, the hybrid default and the robust recipe. The last is slow on the largest meshes.
    type Least = &'static [f64];
    let cases: [(_, _, [(f64, Least); 2]); 4] = [
        (Mesh::square(96), "1", [(1.0, &[0.774, 0.774]), (1e-6, &[0.899, 0.883])]),
        (
            Mesh::lshape(16).unwrap().perturbed(0.3, 1),
            "2,2,3",
            [(1.0, &[0.627, 0.627, 0.809]), (1e-6, &[0.968, 0.968, 0.962])],
        ),
        (Mesh::cube(9), "1", [(1.0, &[0.517, 0.517]), (1e-6, &[0.757, 0.622])]),
        (
            Mesh::layer_adapted(&[32, 32], Layers::Bakhvalov, 1e-3, 2.0),
            "1,1,2",
            [(1e-2, &[0.85, 0.85, 0.833]), (1e-3, &[0.914, 0.914, 0.863])],
        ),
    ];
    for (mesh, element, all_eps) in cases {
        let mesh = mesh.unwrap();
        for (eps, least) in all_eps {
            let images = |threads| {
                with_threads(Some(threads), || {
                    let discretization = discretize(Ok(mesh.clone()), element);
                    let usual = Options::default();
                    let all = [usual, usual.formulation(Formulation::Hybrid), usual.recipe(Preset::Robust)];
                    let images = |(options, &least): (Options, &f64)| {
                        with_preconditioner(&discretization, eps, options, |whole| {
                            let found = check_cycle(whole, (element, eps));
                            assert!((found - least).abs() < 0.03, "{element} at {eps}: {found}, not {least}");
                            let blocks = [whole as &dyn Operator, &*whole.mass, &*whole.norm];
                            let blocks = blocks.into_iter().filter(|block| block.dim() > 0);
                            blocks.map(check_symmetric_positive_definite).collect::<Vec<_>>()
                        })
                    };
                    Ok(all.into_iter().zip(least).map(images).collect::<Vec<_>>())
                })
            };
            let serial = images(1).unwrap();
            assert!(serial == images(2).unwrap() && serial == images(4).unwrap());
        }
    }
}

#[test]
fn the_standard_preconditioner_is_symmetric_and_definite_on_every_element() {
    let planar = (1..=8).map(|k| (Mesh::unit_box(&[2, 2]), k)).chain([(Mesh::unit_box(&[7, 1]), 2)]);
    let solid = (1..=4).map(|k| (Mesh::cube(1), k)).chain([(Mesh::unit_box(&[1; 4]), 1)]);
    for (mesh, k) in planar.chain(solid) {
        let mesh = mesh.unwrap().perturbed(0.3, 1).unwrap();
        for element in [[k - 1, k, k], [k, k, k], [k, k, k + 1]].map(|[r, k, m]| format!("{r},{k},{m}")) {
            let discretization = discretize(Ok(mesh.clone()), &element);
            for eps in [1.0, 1e-2] {
                with_preconditioner(
                    &discretization,
                    eps,
                    Options::default().recipe(Preset::Standard),
                    |whole| {
                        for block in [&*whole.mass as &dyn Operator, whole.multigrid.as_deref().unwrap()] {
                            let dense = dense_operator(block);
                            let scales = dense.diagonal().map(|entry| entry.sqrt().recip());
                            let scaled = dense.map_with_location(|i, j, entry| scales[i] * entry * scales[j]);
                            assert!((&scaled - scaled.transpose()).amax() < 1e-4, "{element} at {eps}");
                            assert!(scaled.cholesky().is_some(), "{element} at {eps}");
                        }
                    },
                );
            }
        }
    }
}

#[test]
fn the_slabs_of_the_hybrid_matrix_make_up_the_whole() {
    let model = crate::Model::default().boundary("free clamped:left".parse().unwrap());
    for mesh in [Mesh::square(72).unwrap(), Mesh::square(72).unwrap().perturbed(0.2, 1).unwrap()] {
        let spaces = Spaces::new(mesh, "2".parse().unwrap(), &model).unwrap().into();
        let hybrid = Hybrid::assemble(&spaces, 0.1, 1e-3);
        let (mut stack, mut slabs) = (Stack::default(), 0);
        let mut keep = |slab: Slab| {
            slabs += 1;
            stack.push(slab.rows.duplicate());
            Ok(())
        };
        hybrid.for_each_slab(&mut keep).unwrap();
        assert!(slabs > 1 && stack.finish(hybrid.layout()).unwrap().triplets().eq(hybrid.whole().triplets()));
    }
}

#[test]
fn the_cycles_converge_on_seeded_meshes_for_many_eps() {
    // At a corner the cubic has functions that the face means cannot see, so its matrix has singular blocks.
    for seed in 0..6 {
        let bar = Mesh::unit_box(&[12, 3, 3]).unwrap().perturbed(0.3, seed).unwrap();
        let coordinates: Vec<f64> = (0..bar.vertex_count())
            .flat_map(|v| [0, 1, 2].map(|axis| bar.vertex(v)[axis] * [4.0, 1.0, 1.0][axis]))
            .collect();
        let cells: Vec<usize> = (0..bar.cell_count()).flat_map(|cell| bar.cell_vertices(cell)).collect();
        let bar = discretize(Mesh::new(3, &coordinates, &cells), "1");
        for (index, eps) in random(12, seed).into_iter().map(|power| 10_f64.powf(1.5 * power)).enumerate() {
            with_preconditioner(&bar, eps, Options::default().norm(Norm::Lifted), |whole| {
                check_cycle(whole, (seed, eps));
            });
            let (layers, thin) = ([Layers::Shishkin, Layers::Bakhvalov][index % 2], (eps / 300.0).powf(2.5));
            let layer_mesh = Mesh::layer_adapted(&[16 + 4 * seed as usize; 2], layers, thin, 2.0);
            let layered =
                discretize(layer_mesh.unwrap().perturbed(0.2, seed), ["1", "0,1,1", "1,1,2"][index % 3]);
            let hybrid = Options::default().formulation(Formulation::Hybrid);
            for options in [hybrid.blocks(Blocks::Amg), hybrid.recipe(Preset::Robust)] {
                with_preconditioner(&layered, thin, options, |whole| check_cycle(whole, (seed, thin)));
            }
        }
    }
}

#[test]
fn a_level_without_a_stored_matrix_hands_on_its_galerkin_product() {
    let meshes = [
        Mesh::lshape(3).unwrap().perturbed(0.3, 1),
        Mesh::cube(2).unwrap().perturbed(0.3, 1),
        Mesh::square(6),
    ];
    for discretization in meshes.map(|mesh| discretize(mesh, "1")) {
        for (eps, preset) in [(0.2, Preset::ChebyshevPlate), (1e-3, Preset::ChebyshevMembrane)] {
            let options = Options::default().formulation(Formulation::Hybrid).recipe(preset);
            with_preconditioner(&discretization, eps, options, |whole| {
                let levels: Vec<_> = whole.multigrid.as_deref().unwrap().levels().collect();
                let [fine, prolongator, coarse] =
                    [levels[0].0, levels[0].1.unwrap(), levels[1].0].map(dense_matrix);
                assert!(
                    (prolongator.transpose() * &fine * &prolongator - &coarse).amax() < 1e-12 * coarse.amax()
                );
                // The coarse level is solved exactly, so the cycle cannot have the spectrum of a wrong transfer.
                let spectrum = dense_spectrum(&fine, &*whole.norm);
                assert!(spectrum[0] > 0.3 && spectrum[spectrum.len() - 1] < 1.05, "{:?}", spectrum[0]);
            });
        }
    }
}

#[test]
fn lumping_bounds_the_mass_matrix_on_cells_of_any_shape() {
    for counts in [&[3, 3][..], &[40, 1], &[6, 1, 1]] {
        let discretization = discretize(Mesh::unit_box(counts).unwrap().perturbed(0.3, 1), "1");
        let (options, ratio) =
            (Options::default().mass(Mass::Lumped(Polynomial::Steps(1))), counts.len() as f64 + 2.0);
        let mass = dense_matrix(discretization.matrices().unwrap().m);
        let spectrum =
            with_preconditioner(&discretization, 1e-9, options, |whole| dense_spectrum(&mass, &*whole.mass));
        // One step is the lumped inverse over the middle of [1, d + 2].
        let [low, high] = [spectrum[0], spectrum[spectrum.len() - 1]].map(|end| end * (ratio + 1.0) / 2.0);
        assert!((low - 1.0).abs() < 1e-9 && (high - ratio).abs() < 1e-9, "{low} to {high}");
    }
}

#[test]
fn the_hybrid_matrix_has_the_schur_complement_of_the_mixed_system() {
    for (mesh, element) in
        [(Mesh::unit_box(&[24, 2]), "1"), (Mesh::square(2).unwrap().perturbed(0.3, 1), "2,2,3")]
    {
        let (discretization, eps) = (discretize(mesh, element), 0.1);
        let options = Options::default().norm(Norm::Schur).blocks(Blocks::Exact);
        let inverse =
            with_preconditioner(&discretization, eps, options, |whole| dense_operator(&*whole.norm));
        let identity = dense_schur_complement(&discretization, eps) * inverse;
        assert!((&identity - DMatrix::identity(identity.nrows(), identity.ncols())).amax() < 1e-8);
    }
}

/// C + ε²B M⁻¹Bᵀ.
fn dense_schur_complement(discretization: &Discretization, eps: f64) -> DMatrix<f64> {
    let matrices = discretization.mixed().unwrap();
    let (system, n) = (dense_operator(&SaddlePoint { matrices, eps }), discretization.spaces().sigma.len());
    let coupling = system.view_range(..n, n..).into_owned();
    let lifted = system.view_range(..n, ..n).into_owned().cholesky().unwrap().solve(&coupling);
    dense_matrix(&matrices.stored().c) + coupling.transpose() * lifted
}

/// The eigenvalues of `preconditioner · matrix`, which also shows that the former is definite.
fn dense_spectrum(matrix: &DMatrix<f64>, preconditioner: &dyn Operator) -> Vec<f64> {
    let factor = dense_operator(preconditioner).cholesky().expect("the preconditioner is definite").l();
    let mut values: Vec<f64> =
        (factor.transpose() * matrix * factor).symmetric_eigenvalues().as_slice().into();
    values.sort_by(f64::total_cmp);
    values
}

#[test]
fn the_reported_spectrum_agrees_with_dense_eigenvalues() {
    let cases = [
        (11, "0,1,1", 1.0, Norm::Lifted),
        (11, "0,1,1", 0.02, Norm::Lifted),
        (2, "2", 0.3, Norm::Lifted),
        (7, "0,1,1", 0.1, Norm::Schur),
    ];
    for (n, element, eps, norm) in cases {
        let (discretization, options) = (discretize(Mesh::square(n), element), Options::default().norm(norm));
        let solution = discretization.solve(&Problem::smooth(), eps, &options.spectrum(true)).unwrap();
        let spectrum = solution.report().spectrum.clone().unwrap();

        let matrices = discretization.mixed().unwrap();
        let dense_norm = match norm {
            Norm::Schur => dense_schur_complement(&discretization, eps),
            _ => dense_matrix(&discretization.norm_matrix(eps, norm).unwrap()),
        };
        let [all, of_mass, of_norm] = with_preconditioner(&discretization, eps, options, |whole| {
            [
                dense_spectrum(&dense_operator(&SaddlePoint { matrices, eps }), whole),
                dense_spectrum(&dense_operator(&matrices.stored().face_mass), &*whole.mass),
                dense_spectrum(&dense_norm, &*whole.norm),
            ]
        });
        let (negative, positive) = all.split_at(dense_norm.nrows());
        let ends = |values: &[f64]| [values[0], values[values.len() - 1]];
        let conditions = [of_mass, of_norm].map(|values| values[values.len() - 1] / values[0]);
        let reported = [
            spectrum.negative.unwrap(),
            spectrum.positive.unwrap(),
            [spectrum.mass_condition.unwrap(), spectrum.norm_condition],
        ];
        for (reported, dense) in
            reported.concat().into_iter().zip([ends(negative), ends(positive), conditions].concat())
        {
            assert!((reported / dense - 1.0).abs() < 2e-3, "{reported} against {dense}");
        }
    }
}

#[test]
fn the_first_order_system_is_the_mixed_method_under_the_projected_load() {
    for mesh in [Mesh::lshape(3).unwrap().perturbed(0.2, 1), Mesh::cube(2)] {
        let (discretization, eps) = (discretize(mesh, "1,1,2"), 0.1);
        let (spaces, problem) = (discretization.spaces(), Problem::load("exp(3*x) - 5*y").unwrap());
        let forcing =
            &Forcing::new(spaces, &spaces.data(&problem, eps).unwrap(), eps, Testing::Projected, None)
                .unwrap();
        let (options, monitor) =
            (&Options::default().tolerance(1e-12), &Monitor::ahead_of_solves(Stage::Assembling));
        let system = discretization.system(eps, options).unwrap();
        let mixed =
            system.run(&system.job(forcing, monitor, 1e-12), None, true).unwrap().outcome.recovered.fields;
        let first_order = discretization
            .solve(&problem, eps, &Options::default().formulation(Formulation::FirstOrder))
            .unwrap();
        for cell in 0..spaces.mesh.cell_count() {
            let values = |fields: &crate::method::Fields| {
                let at = fields.on_cell(spaces, eps, cell).at(&[0.5, 0.3, 0.2, 0.0]);
                [vec![at.u], at.gradient, at.hessian.concat(), at.flux].concat()
            };
            assert!(
                values(&mixed).iter().zip(values(&first_order.fields)).all(|(a, b)| (a - b).abs() < 1e-9)
            );
        }
    }
}
