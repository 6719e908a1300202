//! Rigidity, tension, foundation and density.

use bilap::{Coefficient, Discretization, Element, Mesh, Model, Options, Preset, Problem, Request};

use crate::common::*;

/// The unit square, with the region `stiff` below its diagonal.
const HALVES: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n2 1 \"stiff\"\n2 2 \"soft\"\n$EndPhysicalNames\n\
$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n$EndNodes\n$Elements\n2\n1 2 2 1 1 1 2 3\n2 2 2 2 2 1 3 4\n$EndElements\n";

fn halves() -> Mesh {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("halves.msh"), HALVES).unwrap();
    Mesh::read(folder.path().join("halves.msh")).unwrap().refined(2).unwrap()
}

fn text(coefficient: &str) -> Coefficient {
    coefficient.parse().unwrap()
}

#[test]
fn a_formula_a_region_and_an_array_agree_also_on_refined_meshes() {
    let (coordinates, cells) = arrays(&halves());
    // Backwards, so that bilap renumbers them.
    let cells: Vec<usize> = cells.chunks(3).rev().flatten().copied().collect();
    let is_below = |cell: &[usize]| {
        cell.iter().map(|at| coordinates[2 * at] - coordinates[2 * at + 1]).sum::<f64>() > 0.0
    };
    let values: Vec<f64> = cells.chunks(3).map(|cell| if is_below(cell) { 30.0 } else { 1.0 }).collect();
    let figures = |mesh: Mesh, coefficient: Coefficient| {
        let model = Model::default()
            .rigidity(coefficient.clone())
            .tension(coefficient.clone())
            .foundation(coefficient);
        let report = solve(&with_model(mesh, "1", model), LOAD, 0.2, Options::default().double_mesh(true))
            .report()
            .clone();
        [report.compliance, report.hessian_norm, report.estimates.unwrap().err1]
    };
    let expected = figures(halves(), text("1 + 29*(x>y)"));
    for rule in ["1; stiff=30", "30; 2=1"] {
        assert_close(&figures(halves(), text(rule)), &expected, 1e-6, rule);
    }
    assert_close(
        &figures(Mesh::new(2, &coordinates, &cells).unwrap(), values.into()),
        &expected,
        1e-6,
        "array",
    );
}

#[test]
fn constant_coefficients_only_rescale_the_problem() {
    let usual = solve(&discretize(mesh("square:6"), "1"), LOAD, 0.1, Options::default());
    let [compliance, gradient, hessian] = figures(usual.report());
    for (rigidity, tension) in [(1.0, 4.0), (1e-12, 50.0_f64)] {
        let method = with_model(
            mesh("square:6"),
            "1",
            Model::default().rigidity(rigidity.into()).tension(tension.into()),
        );
        for formulation in ITERATIVE {
            let solution = solve(&method, LOAD, 0.1 * (tension / rigidity).sqrt(), tight(formulation));
            assert_close(
                &figures(solution.report()),
                &[compliance, gradient, rigidity * hessian].map(|it| it / tension),
                1e-6,
                tension,
            );
        }
    }
}

#[test]
fn layers_have_the_materials_width() {
    let first_step = |material: &[(&str, &str)]| {
        let request = Request::new(
            [("mesh", "square:8"), ("layers", "shishkin"), ("eps", "1e-3")].iter().chain(material).copied(),
        );
        let (coordinates, _) = arrays(&request.unwrap().mesh().unwrap());
        coordinates.into_iter().filter(|&x| x > 0.0).fold(1.0, f64::min)
    };
    let varying = [("rigidity", "1 + 8*(x>0.5)"), ("tension", "100")];
    assert_close(
        &[first_step(&[("rigidity", "4")]), first_step(&varying)],
        &[2.0, 0.3].map(|it| it * first_step(&[])),
        1e-12,
        "",
    );
}

#[test]
fn ill_posed_values_are_refused_with_the_cell_or_the_name() {
    let mut values = vec![1.0; 32];
    values[7] = f64::NAN;
    for (model, words) in [
        (Model::default().rigidity(text("x - 0.5")), "the rigidity must be positive, but is -"),
        (Model::default().tension(text("soft=-1")), " in cell "),
        (Model::default().foundation(values.into()), "NaN at index 7"),
        (Model::default().density(vec![1.0; 5].into()), "5 values, and the mesh has 32 cells"),
        (Model::default().density(0.0.into()), "the density must be positive"),
        (Model::default().rigidity(text("rim=2")), "no region `rim`; it has stiff (1), soft (2)"),
        (Model::default().poisson(1.0), "Poisson's ratio must lie"),
        (Model::default().poisson(f64::NAN), "Poisson's ratio must lie"),
        (Model::default().plate(true).tension(2.0.into()), "a plate has no tension"),
    ] {
        let refusal =
            Discretization::with_model(halves(), Element::default(), &model).err().unwrap().to_string();
        assert!(refusal.contains(words), "{refusal}");
    }
    let varying = with_model(halves(), "1", Model::default().rigidity(text("1 + x")));
    let refusal = varying.solve(&Problem::exact("x*y").unwrap(), 1.0, &Options::default()).err().unwrap();
    assert!(refusal.to_string().contains("give the load itself"), "{refusal}");
}

#[test]
fn the_robust_preconditioner_does_not_feel_islands_stripes_or_checkerboards() {
    for pattern in ["(abs(x-0.5)<0.25) * (abs(y-0.5)<0.25)", "sin(4*pi*x)>0", "sin(4*pi*x)*sin(4*pi*y)>0"] {
        for contrast in ["1e-4", "1e4"] {
            let jump = text(&format!("{contrast}^({pattern})"));
            for (model, eps) in
                [(Model::default().rigidity(jump.clone()), 1.0), (Model::default().tension(jump), 1e-3)]
            {
                let method = with_model(mesh("square:24"), "1", model);
                for (formulation, bound) in ITERATIVE.into_iter().zip([24, 11]) {
                    let solution = solve(
                        &method,
                        LOAD,
                        eps,
                        Options::default().formulation(formulation).recipe(Preset::Robust),
                    );
                    assert_multigrid(solution.report());
                    assert!(
                        solution.report().iterations <= bound,
                        "{contrast} on {pattern} at {eps}: {}",
                        solution.report().iterations
                    );
                }
            }
        }
    }
}

#[test]
fn a_free_plate_sinks_into_its_foundation_as_a_linear_load_does() {
    for element in ["1", "2", "2,2,3", "3"] {
        for form in ["hybrid", "mixed"] {
            let plate =
                "--mesh square:8 --plate --eps 1e-2 --boundary free --foundation 1 --load 1+x --probe 1,0.5";
            let [_, u] = compliance_and_u(&format!("{plate} --element {element} --formulation {form}"));
            assert_close(&[u], &[2.0], 1e-6, (element, form));
        }
    }
    let exact = "--mesh square:4 --plate --eps 1e-3 --foundation 5 --exact 1+x --data exact --estimate";
    assert!(solve_json(exact, 0).0["estimate"].as_f64().unwrap() < 1e-10);
}

#[test]
fn a_foundation_keeps_the_rates_and_the_estimate() {
    for (element, rate) in [("2", 2.0), ("2,2,3", 3.0), ("3", 4.0)] {
        let [coarse, fine] = ["square:8", "square:16"].map(|name| {
            let method = with_model(mesh(name), element, Model::default().foundation(1e3.into()));
            method
                .solve(&Problem::smooth(), 1.0, &Options::default().estimate(true))
                .unwrap()
                .report()
                .clone()
        });
        let ([before, after], estimate) =
            ([&coarse, &fine].map(|it| it.errors.unwrap()), fine.estimate.unwrap());
        assert!((before.err_sigma / after.err_sigma).log2() > rate - 0.2, "{element}: {before:?} {after:?}");
        assert!((0.5..4.0).contains(&(estimate / after.energy.unwrap())), "{element}: {estimate} {after:?}");
    }
}
