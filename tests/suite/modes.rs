//! Modes of vibration and of buckling.

use std::f64::consts::PI;

use bilap::{Discretization, Layers, Mesh, Model, Modes, Options};

use crate::common::*;
use crate::picture::Picture;

fn find(method: &Discretization, eps: f64, options: Options) -> Modes {
    let modes = method.modes(eps, &options).unwrap();
    assert!(modes.report().converged, "{:?}", modes.report());
    assert_multigrid(modes.report());
    modes
}

fn lowest(count: usize) -> Options {
    Options::default().count(count)
}

#[test]
fn square_plates_have_the_published_eigenvalues() {
    let clamped = with_model(mesh("square:8"), "3,3,4", Model::default().plate(true));
    assert_close(find(&clamped, 1.0, lowest(3)).eigenvalues(), &[1294.93398, 5386.6566, 5386.6566], 1e-4, "");
    assert_close(find(&clamped, 1.0, lowest(1).buckling(true)).eigenvalues(), &[52.344691], 1e-5, "");
    for (boundary, roots) in [
        ("free clamped:left", &[3.4710, 8.5063, 21.284][..]),
        ("free supported:left supported:right", &[9.6314, 16.1348]),
        ("free", &[0.0, 0.0, 0.0, 13.468, 19.596, 24.270]),
    ] {
        let method = with_model(mesh("square:8"), "3,3,4", bounded(boundary).plate(true).poisson(0.3));
        let found = find(&method, 1.0, lowest(roots.len()));
        assert_close(&Vec::from_iter(found.eigenvalues().iter().map(|it| it.sqrt())), roots, 3e-4, boundary);
    }
}

#[test]
fn the_l_shaped_plate_has_them_on_a_graded_mesh() {
    let plate = Model::default().plate(true);
    let graded = solve(
        &with_model(mesh("lshape:2"), "2,2,3", plate.clone()),
        "1",
        1.0,
        Options::default().adapt(1e-2),
    );
    let method = with_model(graded.mesh().clone(), "3,3,4", plate);
    let found =
        [false, true].map(|buckling| find(&method, 1.0, lowest(1).buckling(buckling)).eigenvalues()[0]);
    assert_close(&found, &[418.97529, 32.132695], 2e-4, "");
}

#[test]
fn a_clamped_membranes_dilution_is_set_by_its_layers() {
    let in_limit = |eps: f64| (2.0 * PI * PI, 1.0 / (2.0 * eps + 2.0 * (PI * eps).powi(2)));
    for (eps, (eigenvalue, dilution)) in [
        (0.1, (36.20653, 2.683)),
        (0.01, (20.59378, 44.7)),
        (1e-3, (19.81879, 494.0)),
        (1e-10, in_limit(1e-10)),
    ] {
        let method = discretize(layer_mesh(&[16, 16], Layers::Bakhvalov, eps, "3,3,4"), "3,3,4");
        let modes = find(&method, eps, lowest(1));
        assert_close(modes.eigenvalues(), &[eigenvalue], 1e-6, eps);
        assert_close(&[modes.dilution()[0].unwrap()], &[dilution], 1e-3, eps);
        assert_eq!(modes.report().warnings, [""; 0]);
    }
    let unresolved = find(&discretize(mesh("square:8"), "1"), 1e-3, lowest(1));
    assert!(unresolved.report().warnings.concat().contains("--layers"));
}

#[test]
fn thin_cells_make_no_spurious_modes() {
    // Inserted rows end in skew cells at the corners.
    let (coordinates, cells) = arrays(&mesh("square:5"));
    for (element, eps) in [("2,2,3", 1e-3), ("2,2,3", 1e-10), ("3,3,3", 1e-6)] {
        let layered =
            Mesh::new(2, &coordinates, &cells).unwrap().with_layers(Layers::Bakhvalov, eps, 3.0, 6).unwrap();
        let found = find(&discretize(layered, element), eps, lowest(4));
        assert_close(found.eigenvalues(), &[2.0, 5.0, 5.0, 8.0].map(|it| it * PI * PI), 0.02, (element, eps));
    }
}

#[test]
fn ten_modes_take_few_cycles_for_any_eps_and_mesh() {
    for name in ["square:16", "square:48", "meshes/two-holes.msh", "cube:5"] {
        let method = discretize(mesh(name), "1");
        for eps in [1.0, 1e-2, 1e-10] {
            let cycles = find(&method, eps, lowest(10)).report().cycles.unwrap();
            assert!(cycles <= 250, "{name} at {eps}: {cycles}");
        }
    }
}

#[test]
fn each_piece_has_its_zeros_and_its_share_of_a_multiple_eigenvalue() {
    let (coordinates, cells) = arrays(&mesh("square:3"));
    let moved =
        |copy: usize| coordinates.chunks(2).flat_map(move |point| [point[0] + 2.0 * copy as f64, point[1]]);
    let renumbered = |copy: usize| cells.iter().map(move |vertex| vertex + 16 * copy);
    let four =
        Mesh::new(2, &Vec::from_iter((0..4).flat_map(moved)), &Vec::from_iter((0..4).flat_map(renumbered)))
            .unwrap();
    let model = bounded("free").plate(true).poisson(0.3);
    let one = find(&with_model(mesh("square:3"), "2", model.clone()), 1.0, lowest(5));
    let all = find(&with_model(four, "2", model), 1.0, lowest(18));
    let expected: Vec<f64> = one.eigenvalues().iter().flat_map(|&value| [value; 4]).take(18).collect();
    assert_close(all.eigenvalues(), &expected, 1e-8, "");
    assert_eq!((all.eigenvalues()[11], all.dilution()[11]), (0.0, None));
}

#[test]
fn the_coefficients_enter_as_the_equation_says() {
    let model = bounded("supported")
        .rigidity(2.0.into())
        .tension(3.0.into())
        .foundation(1e5.into())
        .density(4.0.into());
    let (method, square) = (with_model(mesh("square:8"), "3,3,4", model), 2.0 * PI * PI);
    let (modes, bending) = (find(&method, 0.5, lowest(1)), 0.25 * 2.0 * square * square);
    let energy = bending + 3.0 * square + 1e5;
    assert_close(
        &[modes.eigenvalues()[0], modes.dilution()[0].unwrap()],
        &[energy / 4.0, energy / bending],
        1e-5,
        "",
    );
    // It is sin πx sin πy, with ∫ρu² = 1.
    assert_close(&[modes.shapes()[0].at(&[0.5, 0.5]).unwrap().u], &[1.0], 1e-3, "");

    let method =
        with_model(mesh("square:8"), "3,3,4", bounded("supported").rigidity(2.0.into()).tension(3.0.into()));
    assert_close(
        find(&method, 0.5, lowest(1).buckling(true)).eigenvalues(),
        &[bending / (3.0 * square)],
        1e-5,
        "",
    );
}

#[test]
fn the_program_reports_draws_and_refuses() {
    let folder = folder_with(
        "mesh = ['square:4', 'square:8']\neps = [1, 0.5]\ncount = 3\nboundary = 'free clamped:left'",
    );
    let (json, _) = run(
        folder.path(),
        "modes --mesh square:4 --count 2 --boundary free --json --vtu m.vtu --plot m.svg --size 4x4cm",
        0,
    );
    assert!(
        json.contains(r#""eigenvalues":[0.0,"#)
            && json.contains(r#""dilution":[null,"#)
            && json.contains(r#""cycles":"#),
        "{json}"
    );
    assert!(std::fs::read_to_string(folder.path().join("m.vtu")).unwrap().contains(r#"Name="mode_2""#));
    let second = find(&with_model(mesh("square:4"), "1", bounded("free")), 1.0, lowest(2)).eigenvalues()[1];
    let sheet = Picture::read(folder.path().join("m.svg"));
    assert!(
        sheet.has("(a) mode 1, Λ = 0") && sheet.has(&format!("(b) mode 2, Λ = {second:.3}")),
        "{:?}",
        sheet.texts()
    );
    assert!(run(folder.path(), "modes --mesh square:4 --max-iterations 1", 3).1.contains("did not converge"));
    for (arguments, words) in [
        ("modes --mesh square:2 --count 9", "at most 8"),
        ("modes --load 1", "no load"),
        ("modes --adapt 0.1", "--adapt is not offered"),
        ("modes --mesh square:2 --buckling --boundary free", "rigidly"),
        ("solve --count 3", "bilap modes"),
    ] {
        assert!(run(folder.path(), arguments, 2).1.contains(words), "{arguments}");
    }

    run(folder.path(), "study s.toml --out out", 0);
    let method = with_model(mesh("square:8"), "1", bounded("free clamped:left"));
    let third = numbers(&rows(&folder.path().join("out")), "eigenvalue_3");
    assert_close(&third[3..], &find(&method, 0.5, lowest(3)).eigenvalues()[2..], 1e-9, "");
    assert_eq!(markdown_table(folder.path(), "eigenvalues").len(), 1 + 2 * 3);
    // The first panel has the eigenvalues on the finer mesh, at ε = 1 and 0.5.
    let drawn = Picture::read(folder.path().join("out/modes.svg")).curve(2, [true, true], 1);
    assert_close(&drawn, &third[2..], 1e-2, "the third curve");
}
