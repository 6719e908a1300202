use super::*;

pub fn volume(mesh: &Mesh) -> f64 {
    (0..mesh.cell_count()).map(|cell| mesh.simplex(cell).volume).sum()
}

pub fn boundary_area(mesh: &Mesh) -> f64 {
    let sides = mesh.boundary_faces().map(|face| mesh.first_side(face));
    sides.map(|side| mesh.simplex(side.cell).face_area(side.local)).sum()
}

#[test]
fn built_in_refined_and_perturbed_meshes_fill_their_domains() {
    let cases = [
        (Mesh::square(3), 1.0, 4.0),
        (Mesh::unit_box(&[2, 5]).unwrap().refined(2), 1.0, 4.0),
        (Mesh::lshape(3), 3.0, 8.0),
        (Mesh::lshape(4).unwrap().perturbed(0.3, 1), 3.0, 8.0),
        (Mesh::cube(3).unwrap().perturbed(0.2, 1).unwrap().refined(2), 1.0, 6.0),
        (Mesh::unit_box(&[2; 4]), 1.0, 8.0),
    ];
    for (mesh, expected_volume, expected_area) in cases {
        let mesh = mesh.unwrap();
        check::geometry(&mesh, &Labels::default()).unwrap();
        assert_eq!(joints::find_slit(&mesh, &Labels::default()).unwrap(), None);
        assert!((volume(&mesh) - expected_volume).abs() < 1e-12);
        assert!((boundary_area(&mesh) - expected_area).abs() < 1e-12);
    }
}

#[test]
fn refining_a_box_gives_the_finer_box() {
    let cells = |mesh: &Mesh| {
        let centre = |cell| {
            mesh.simplex(cell).point(&[1.0 / (mesh.dim + 1) as f64; 5]).map(|x| (x * 1e6).round() as i64)
        };
        (0..mesh.cell_count()).map(centre).collect::<std::collections::BTreeSet<_>>()
    };
    for dim in [2, 3] {
        let refined = Mesh::unit_box(&vec![1; dim]).unwrap().refined(2).unwrap();
        assert_eq!(cells(&refined), cells(&Mesh::unit_box(&vec![4; dim]).unwrap()));
        assert_eq!(refined.mean_size(), 0.25);
    }
}

#[test]
fn faults_are_named() {
    let points = [0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 1.0, 1.0, 0.5, -1.0, 2.0, 0.0];
    let cases: [(&[usize], &str); 6] = [
        (&[], "no cells"),
        (&[0, 1, 9], "node 9, which is missing"),
        (&[0, 1, 1], "repeats node 1"),
        (&[0, 1, 2, 0, 1, 5], "cell 1 (nodes 0, 1, 5) has no volume"),
        (&[0, 1, 2, 0, 1, 3, 0, 1, 4], "nodes 0, 1 is shared by 3 cells (0, 1, 2)"),
        (&[0, 1, 2, 0, 1, 3], "cells 0, 1 overlap"),
    ];
    for (cells, expected) in cases {
        let message = Mesh::new(2, &points, cells).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn slits_are_found() {
    let points = [0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.5, 0.5];
    let slit = |cells: &[usize]| Mesh::new(2, &points, cells).unwrap().slit().unwrap_or_default().to_owned();
    assert_eq!(slit(&[0, 1, 2, 1, 2, 3]), "");
    assert!(slit(&[0, 1, 2, 4, 2, 3]).contains("nodes 1, 4 are coincident"));
    assert!(slit(&[0, 1, 2, 1, 5, 3, 5, 2, 3]).contains("hanging node"));
}

#[test]
fn layer_adapted_axes_follow_their_formulas() {
    let (n, scale) = (16, 3e-3);
    let transition = scale * 16_f64.ln();
    for (layers, second) in
        [(Layers::Shishkin, transition / 2.0), (Layers::Bakhvalov, -scale * (17.0_f64 / 32.0).ln())]
    {
        let mesh = Mesh::layer_adapted(&[n, 4], layers, 1e-3, 3.0).unwrap();
        let x = |i: usize| mesh.vertex(i)[0];
        for (i, expected) in [(0, 0.0), (2, second), (4, transition), (6, 0.25 + transition / 2.0), (8, 0.5)]
        {
            assert!((x(i) - expected).abs() < 1e-16 && x(n - i) == 1.0 - x(i));
        }
        assert!(
            (mesh.vertex(n + 1)[1] - scale * 4_f64.ln()).abs() < 1e-16 && (volume(&mesh) - 1.0).abs() < 1e-14
        );
        assert_eq!(
            Mesh::layer_adapted(&[n; 2], layers, 0.1, 2.0).unwrap().coordinates,
            Mesh::square(n).unwrap().coordinates
        );
    }
}

#[test]
fn groups_are_the_lines_across_a_layer_and_the_islands_in_its_corners() {
    let sizes = |groups: Lists| {
        let mut sizes: Vec<usize> = groups.iter().map(<[u32]>::len).collect();
        sizes.sort_unstable();
        sizes.chunk_by(|a, b| a == b).map(|alike| (alike[0], alike.len())).collect::<Vec<_>>()
    };
    let groups = |mesh: Result<Mesh>| mesh.map(|mesh| mesh.vertex_groups(&mesh.shapes())).unwrap();
    let shishkin = groups(Mesh::layer_adapted(&[16, 16], Layers::Shishkin, 1e-6, 2.0));
    assert_eq!(sizes(shishkin.tied), [(5, 28), (25, 4)]);
    assert_eq!(sizes(shishkin.lines), [(1, 49 + 64), (5, 28), (9, 4)]);
    assert_eq!(sizes(groups(Mesh::unit_box(&[40, 4])).tied), [(41, 5)]);
    assert_eq!(sizes(groups(Mesh::cube(3)).tied), []);
    let strip = groups(Mesh::unit_box(&[40, 1]));
    assert!(strip.is_tangled && strip.tied.iter().all(|group| group.len() <= 20));
}

#[test]
fn the_search_tree_finds_the_cell_that_trying_every_cell_finds() {
    let meshes = [
        Mesh::lshape(4).unwrap().perturbed(0.3, 1),
        Mesh::layer_adapted(&[12, 12], Layers::Bakhvalov, 1e-10, 2.0),
        Mesh::layer_adapted(&[4, 4, 4], Layers::Shishkin, 1e-4, 2.0),
        Mesh::unit_box(&[2; 4]),
    ];
    for mesh in meshes.map(Result::unwrap) {
        let (with_tree, mut inside) = (Locator::default(), 0);
        with_tree.expect(&mesh, 1000);
        // Vertices, and points around them from rounding's distance to that of the domain.
        for (vertex, reach) in
            (0..mesh.vertex_count()).flat_map(|v| [0.0, 1e-15, 1e-10, 1e-5, 1.0].map(|reach| (v, reach)))
        {
            let offsets = crate::linalg::vector::random(mesh.dim(), vertex as u64);
            let point: Vec<f64> =
                mesh.vertex(vertex).iter().zip(offsets).map(|(x, offset)| x + reach * offset).collect();
            let found = with_tree.locate(&mesh, &point).ok();
            assert_eq!(found, Locator::default().locate(&mesh, &point).ok(), "{point:?}");
            inside += usize::from(found.is_some());
        }
        assert!((2 * mesh.vertex_count()..5 * mesh.vertex_count()).contains(&inside));
    }
}
