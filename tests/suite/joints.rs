//! Parts that touch without sharing nodes are found, and sound meshes raise no alarm.

use std::f64::consts::TAU;

use bilap::{Layers, Mesh};

use crate::common::*;

type Arrays = (Vec<f64>, Vec<usize>);

/// The slit that is found, or the refusal.
fn joint(dim: usize, parts: &[Arrays]) -> String {
    let (mut coordinates, mut cells) = (Vec::<f64>::new(), Vec::new());
    for (own_coordinates, own_cells) in parts {
        cells.extend(own_cells.iter().map(|vertex| vertex + coordinates.len() / dim));
        coordinates.extend(own_coordinates);
    }
    Mesh::new(dim, &coordinates, &cells)
        .map_or_else(|error| error.to_string(), |mesh| mesh.slit().unwrap_or_default().to_owned())
}

fn mapped(mesh: &Mesh, map: impl Fn(&[f64]) -> Vec<f64>) -> Arrays {
    let (coordinates, cells) = arrays(mesh);
    (coordinates.chunks(mesh.dim()).flat_map(map).collect(), cells)
}

/// Part of a ring, over so many turns from a first one.
fn sector(name: &str, radius: f64, [first, turns]: [f64; 2]) -> Arrays {
    let polar = |r: f64, angle: f64| vec![r * angle.cos(), r * angle.sin()];
    mapped(&mesh(name), |p| polar(radius + p[0], TAU * (first + turns * p[1])))
}

#[test]
fn files_with_parts_that_only_touch() {
    for name in ["touching2d-nonmatching.msh", "touching3d.msh", "hang-f32.vtu"] {
        assert!(mesh(&format!("faults/{name}")).slit().is_some(), "{name}");
    }
}

#[test]
fn curved_joints_overlaps_and_rounded_gaps() {
    for (inner, outer) in
        [("square:2x7", "square:2x9"), ("square:2x3", "square:2x40"), ("square:2x40", "square:2x3")]
    {
        let parts = [sector(inner, 1.0, [0.0, 0.25]), sector(outer, 2.0, [0.013, 0.21])];
        assert!(
            ["touch near", "overlap near"].iter().any(|words| joint(2, &parts).contains(words)),
            "{inner}"
        );
    }
    let moved = |name, scale: f64, shift: [f64; 3]| {
        mapped(&mesh(name), |p| p.iter().zip(shift).map(|(x, shift)| scale * x + shift).collect())
    };
    for (dim, first, second) in [(2, "square:4", "square:5"), (3, "cube:2", "cube:3")] {
        for (scale, shift, words) in [
            (1.0, [0.51, 0.33, 0.2], "overlap near"),
            (0.01, [0.4, 0.3, 0.2], "overlap near"),
            (1.0, [0.0; 3], "overlap near"),
            (0.9, [1.0 + 1e-7, 0.031, 0.042], "touch near"),
        ] {
            let parts = [moved(first, 1.0, [0.0; 3]), moved(second, scale, shift)];
            assert!(joint(dim, &parts).contains(words), "{second} at {shift:?}");
        }
        assert_eq!(joint(dim, &[moved(first, 1.0, [0.0; 3]), moved(second, 0.9, [1.001, 0.03, 0.04])]), "");
    }
    // A node that hangs on a curve leaves a thin hole.
    let points = vec![0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 1.0, 1.0, 0.54, 0.54];
    assert!(joint(2, &[(points, vec![0, 1, 2, 1, 4, 3, 4, 2, 3])]).contains("hanging node"));
}

#[test]
fn thin_cells_and_sharp_notches_raise_no_alarm() {
    let turned = |p: &[f64]| [&[0.6 * p[0] - 0.8 * p[1] + 3.0, 0.8 * p[0] + 0.6 * p[1]], &p[2..]].concat();
    for divisions in [&[16, 16][..], &[8, 8, 8]] {
        for (layers, eps) in [(Layers::Shishkin, 1e-10), (Layers::Bakhvalov, 1e-9), (Layers::Shishkin, 1e-3)]
        {
            let mesh = Mesh::layer_adapted(divisions, layers, eps, 2.0).unwrap();
            assert_eq!(
                joint(mesh.dim(), &[arrays(&mesh)]) + &joint(mesh.dim(), &[mapped(&mesh, turned)]),
                ""
            );
        }
        let plain = Mesh::unit_box(divisions).unwrap();
        let sheet = mapped(&plain, |p| turned(&[&[1e-8 * p[0]], &p[1..]].concat()));
        assert_eq!(joint(plain.dim(), &[sheet]), "");
    }
    assert_eq!(joint(2, &[(vec![0.0, 0.0, 1.0, 0.0, 0.5, 1e-8], vec![0, 1, 2])]), "");
    assert_eq!(joint(2, &[sector("square:3x30", 1.0, [0.0, 0.999])]), "");
    let notched = mapped(&mesh("lshape:8"), |p| {
        let (radius, angle) = (p[0].hypot(p[1]), p[1].atan2(p[0]).rem_euclid(TAU) * 0.99 / 0.75);
        vec![radius * angle.cos(), radius * angle.sin()]
    });
    assert_eq!(joint(2, &[notched]), "");
    for name in
        ["ball-slivers", "disk-layer", "fichera", "metric-50", "point-graded-1e-7", "sheet", "two-holes"]
    {
        assert_eq!(mesh(&format!("meshes/{name}.msh")).slit(), None, "{name}");
    }
}
