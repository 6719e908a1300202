//! Results that converge slowly or not at all get a warning, and those that are right get none.

use bilap::{Formulation, Layers, Mesh, Model, Options, Problem, Space};

use crate::common::*;

fn warnings(mesh: Mesh, element: &str, model: Model, eps: f64) -> String {
    let is_lagrange = model == model.clone().space(Space::Lagrange);
    let options =
        Options::default().formulation(if is_lagrange { Formulation::Mixed } else { Formulation::Hybrid });
    remarks(with_model(mesh, element, model).solve(&Problem::load("1").unwrap(), eps, &options))
}

/// A rhombus or its prism, with that angle between the sides y = 0 and x = y / tan.
fn sheared(name: &str, degrees: f64) -> Mesh {
    let (dim, (mut coordinates, cells)) = (mesh(name).dim(), arrays(&mesh(name)));
    coordinates.chunks_mut(dim).for_each(|point| point[0] += point[1] / degrees.to_radians().tan());
    Mesh::new(dim, &coordinates, &cells).unwrap()
}

#[test]
fn a_singular_corner_is_named_with_its_rate() {
    for (mesh, boundary, expected) in [
        (mesh("faults/decagon.msh"), "supported", ["corner of 144.0°", "h^0.50"]),
        (mesh("faults/skew-30.msh"), "supported", ["corner of 150.0°", "h^0.40"]),
        (mesh("lshape:4"), "supported", ["270.0° between supported sides at (0, 0)", "h^0.67"]),
        (mesh("lshape:4"), "supported:(x==0)*(y<0)", ["supported and clamped", "h^0.67"]),
        (
            sheared("square:4", 60.0),
            "sliding:y==0 supported:(y>0)*(x<0.6)*(y<1)",
            ["corner of 60.0°", "h^1.00"],
        ),
        (sheared("cube:2", 60.0), "supported", ["edge of 120.0°", "h^1.00"]),
    ] {
        let warning = warnings(mesh, "1", bounded(boundary).plate(true), 1.0);
        assert!(expected.iter().all(|words| warning.contains(words)), "{warning}");
        assert!(warning.contains("grade the mesh") && !warning.contains("Babuška"), "{warning}");
    }
}

#[test]
fn the_decagon_converges_at_the_rate_that_is_named() {
    let centre = |times| {
        let method = with_model(
            mesh("faults/decagon.msh").refined(times).unwrap(),
            "2",
            bounded("supported").plate(true),
        );
        solve(&method, "1", 1.0, tight(Formulation::Hybrid)).at(&[0.0, 0.0]).unwrap().u
    };
    let [coarse, fine] = [0, 1].map(|times| centre(times) - 0.040643);
    assert_close(&[(coarse / fine).log2()], &[0.5], 0.1, "the rate");
}

#[test]
fn a_polygon_for_a_curved_edge_is_said_to_give_neither_result() {
    for times in [0, 1] {
        let warning =
            warnings(mesh("meshes/disk.msh").refined(times).unwrap(), "1", bounded("supported"), 1.0);
        assert!(
            warning.contains("Babuška") && warning.contains("neither the curved plate's nor the polygon's")
        );
    }
}

#[test]
fn corners_that_do_no_harm_get_no_warning() {
    for (name, boundary, eps) in [
        ("square:4", "supported sliding:top", 1.0),
        ("square:4", "supported:x<0.5", 1.0),
        ("cube:2", "supported sliding:top", 1.0),
        ("lshape:4", "clamped", 1.0),
        ("faults/triangle.msh", "supported sliding:x==0", 1.0),
        ("meshes/named-parts.msh", "supported:hinge sliding:mirror", 1.0),
        ("faults/decagon.msh", "supported", 1e-3),
    ] {
        assert_eq!(warnings(mesh(name), "1", bounded(boundary), eps), "", "{name}");
    }
    let smooth = "solve --mesh decagon.msh --boundary supported --exact exp(x*y) --data exact";
    assert_eq!(run(&data("faults"), smooth, 0).1, "");
}

#[test]
fn a_variant_that_does_not_converge_says_so() {
    let lagrange = || bounded("supported").space(Space::Lagrange);
    for element in families(1) {
        assert!(
            warnings(mesh("square:4"), &element, lagrange().plate(true), 1e-6)
                .starts_with("refused: the lagrange")
        );
    }
    assert_eq!(warnings(mesh("square:4"), "1", lagrange(), 1e-6), "");
    assert_eq!(warnings(mesh("square:4"), "2", lagrange(), 1.0), "");
    let layered = |element| {
        warnings(layer_mesh(&[8, 8], Layers::Shishkin, 1e-4, element), element, Model::default(), 1e-4)
    };
    assert!(layered("0,1,1").contains("does not converge") && layered("1,1,1").is_empty());
}

#[test]
fn a_figure_that_does_not_converge_is_null_with_the_reason() {
    for (flags, withheld) in [
        ("--mesh square:4 --eps 0 --point-load .4,.5", &["compliance", "gradient_norm", "hessian_norm"][..]),
        ("--mesh box4:1 --point-load .4,.5,.3,.2", &["compliance", "hessian_norm"]),
        ("--mesh square:8 --layers shishkin --eps 1e-4 --element 0,1,1 --load 1", &["hessian_norm"]),
        ("--mesh square:4 --eps 0.1 --point-load .4,.5", &[]),
    ] {
        let (report, warning) = solve_json(flags, 0);
        for key in ["compliance", "gradient_norm", "hessian_norm"] {
            assert_eq!(report[key].is_null(), withheld.contains(&key), "{flags}: {key}");
        }
        assert_eq!(warning.contains("not given"), !withheld.is_empty(), "{warning}");
    }
    // Such a run is stored, and opens again.
    let folder = folder_with("mesh = 'square:2'\npoint_load = '0.4,0.5'\neps = [0.5, 0]");
    for _ in 0..2 {
        run(folder.path(), "study s.toml --out out", 0);
        let compliances = column(&rows(&folder.path().join("out")), "compliance");
        assert!(!compliances[0].is_empty() && compliances[1].is_empty());
    }
    assert!(!std::fs::read_to_string(folder.path().join("out/tables.tex")).unwrap().contains("NaN"));
}
