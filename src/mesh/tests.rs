use super::*;

fn volume(mesh: &Mesh) -> f64 {
    (0..mesh.cell_count()).map(|cell| mesh.simplex(cell).volume).sum()
}

fn boundary_area(mesh: &Mesh) -> f64 {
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
        assert_eq!(check::slits(&mesh, &Labels::default()), None);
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
fn slits_get_a_warning() {
    let points = [0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.5, 0.5];
    let warnings = |cells: &[usize]| Mesh::new(2, &points, cells).unwrap().warnings().concat();
    assert_eq!(warnings(&[0, 1, 2, 1, 2, 3]), "");
    assert!(warnings(&[0, 1, 2, 4, 2, 3]).contains("nodes 1, 4 are coincident"));
    assert!(warnings(&[0, 1, 2, 1, 5, 3, 5, 2, 3]).contains("hanging node"));
}
