//! Comparisons that switch exactly on a face of the boundary.

use bilap::{Discretization, Element, Formulation, Layers, Mesh, Model, Options, Problem, Profile, Report};

use crate::common::*;

fn triangle(moved: impl Fn(f64) -> f64) -> Mesh {
    let (coordinates, cells) = arrays(&mesh("faults/triangle.msh"));
    Mesh::new(2, &coordinates.into_iter().map(moved).collect::<Vec<_>>(), &cells).unwrap()
}

/// The number of faces that a part takes.
fn taken(mesh: Mesh, part: &str) -> usize {
    let Ok(method) =
        Discretization::with_model(mesh, Element::default(), &bounded(&format!("supported:{part}")))
    else {
        return 0;
    };
    let options = Options::default().formulation(Formulation::Hybrid).max_iterations(0);
    method.solve(&Problem::load("0").unwrap(), 1.0, &options).unwrap().report().boundary_parts[0].faces
}

#[test]
fn a_slanted_side_is_supported_whole() {
    let command = "solve --mesh triangle.msh --plate --load 1 --element 2 --boundary";
    for part in ["y==1-x", "x+y>=1"] {
        let (text, warnings) = run(&data("faults"), &format!("{command} supported:{part}"), 0);
        assert!(text.contains("4.6110") && text.contains(&format!("{part} takes 21 faces\n")), "{text}");
        assert_eq!(warnings, "");
    }
    let (text, _) = run(&data("faults"), &format!("{command} supported:x+y>=1 --boundary clamped:y>0.5"), 0);
    assert!(text.contains("21 faces, and later conditions leave it 11"), "{text}");
}

#[test]
fn the_tolerance_follows_the_scale_the_place_and_the_digits_of_the_mesh() {
    let six_digits = |x: f64| format!("{x:.5e}").parse().unwrap();
    for (mesh, sum) in [
        (triangle(|x| 1e-9 * x), "1e-9"),
        (triangle(|x| 3e8 * x), "3e8"),
        (triangle(|x| x + 1e6), "2000001"),
        (triangle(|x| f64::from((0.7 * x) as f32)), "0.7"),
        (triangle(six_digits), "1"),
    ] {
        for (sign, faces) in [("==", 21), (">=", 21), (">", 0), ("<", 30), ("!=", 30), ("<=", 51)] {
            assert_eq!(taken(mesh.clone(), &format!("x+y{sign}{sum}")), faces, "{sign}{sum}");
        }
    }
    // A whole side may be rounded one way.
    let shifted = || triangle(|x| f64::from((x + 0.1) as f32));
    assert_eq!([taken(shifted(), "x<=0.1"), taken(shifted(), "x==0.1")], [15, 15]);
}

#[test]
fn a_margin_that_is_meant_is_kept() {
    for (part, faces) in
        [("x<1e-14", 4), ("x>1-3e-16", 4), ("x>=1e-7", 12), ("x<=1-1e-7", 12), ("x*(1-x)==0", 8)]
    {
        assert_eq!(taken(mesh("square:4"), part), faces, "{part}");
    }
    assert_eq!(taken(mesh("square:1"), "x*(1-x)==0"), 2);
    assert_eq!(taken(triangle(|x| x), "abs(x+y-1)<1e-12"), 21);
    assert_eq!(taken(layer_mesh(&[8, 8], Layers::Shishkin, 1e-7, "1"), "x==0"), 8);
}

#[test]
fn a_curve_takes_the_faces_whose_vertices_lie_on_it() {
    for part in ["r==1", "x^2+y^2>=1", "r<1"] {
        assert_eq!(taken(mesh("meshes/disk.msh"), part), 63, "{part}");
    }
}

#[test]
fn data_that_switches_on_a_face_is_not_left_to_rounding() {
    let method = with_model(triangle(|x| x), "1", Model::default());
    let report = |problem: Problem| -> Report {
        method.solve(&problem, 1.0, &tight(Formulation::Hybrid)).unwrap().report().clone()
    };
    let with_data = |data: &str| figures(&report(Problem::load("1").unwrap().with_data(data).unwrap()));
    for (tied, plain) in [
        ("(x+y>=1)*x*y", "(x+y>1-1e-9)*x*y"),
        ("if(y==1-x, x*y, 0)", "(x+y>1-1e-9)*x*y"),
        ("floor(x+y)*x*y", "(x+y>1-1e-9)*x*y"),
        ("abs(x+y-1)*x", "(1-x-y)*x"),
    ] {
        assert_close(&with_data(tied), &with_data(plain), 1e-9, tied);
    }

    // An exact solution has its trace from inside.
    let exact = |formula: &str| Problem::exact(formula).unwrap().with_exact_data().unwrap();
    let expected = report(exact("exp(x*y)")).errors.unwrap().err1;
    for formula in ["if(x+y<1, exp(x*y), 0)", "exp(x*y)*(x+y<=1)", "exp(x*y) + max(0, x+y-1)"] {
        let solution = method.solve(&exact(formula), 1.0, &tight(Formulation::Hybrid)).unwrap();
        assert_close(&[solution.report().errors.unwrap().err1], &[expected], 1e-6, formula);
        assert!(solution.report().warnings.is_empty(), "{:?}", solution.report().warnings);
        let profile =
            Profile::new(&solution, &[0.1, 0.9], &[0.9, 0.1]).unwrap().beside(&exact(formula)).unwrap();
        assert!(profile.samples().all(|(_, _, u)| u.unwrap().u > 1.0), "{formula}");
    }
}
