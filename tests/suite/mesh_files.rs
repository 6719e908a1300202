//! Files as Gmsh, meshio and VTK write them, and as editors change them.

use std::fs;

use bilap::{Error, Formulation, Mesh};

use crate::common::*;

fn answer(mesh: Mesh) -> [f64; 3] {
    figures(solve(&discretize(mesh, "1"), "1 + x", 0.1, tight(Formulation::Hybrid)).report())
}

fn files(folder: &str, prefix: &str) -> Vec<std::path::PathBuf> {
    let paths = fs::read_dir(data(folder)).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.file_name().unwrap().to_str().unwrap().starts_with(prefix)).collect()
}

#[test]
fn every_form_of_a_mesh_gives_the_same_answer() {
    let expected = answer(mesh("meshes/lshape-v41.msh"));
    let paths = [files("meshes", "lshape-v"), files("converted", "lshape")].concat();
    assert_eq!(paths.len(), 24);
    for path in paths {
        let (mesh, name) = (Mesh::read(&path).unwrap(), path.display().to_string());
        assert_eq!(
            (mesh.cell_count(), mesh.warnings().len()),
            (128, usize::from(name.contains("second-order"))),
            "{name}"
        );
        // VTK wrote its points in single precision.
        assert_close(&answer(mesh), &expected, if name.contains("-vtk-") { 1e-7 } else { 1e-9 }, name);
    }
    let solids: Vec<_> =
        files("converted", "block").into_iter().map(|path| answer(Mesh::read(path).unwrap())).collect();
    assert_eq!(solids.len(), 4);
    solids.iter().for_each(|solid| assert_close(solid, &solids[0], 1e-7, "block"));
}

#[test]
fn edited_text_files_read_alike() {
    for name in ["meshes/lshape-v22.msh", "meshes/lshape-v41.msh"] {
        let (text, expected) = (fs::read_to_string(data(name)).unwrap(), answer(mesh(name)));
        let (head, rest) = text.split_at(text.find("$Nodes").unwrap());
        let variants = [
            text.replace('\n', "\r\n").into_bytes(),
            format!("\u{FEFF}{}", text.trim_end()).into_bytes(),
            utf16(&text),
            format!("$Comments\nsee $Nodes\n$EndComments\n{head}$Odd\n1 2\n$EndOdd\n\n{rest}").into_bytes(),
            [
                head.as_bytes(),
                b"$PhysicalNames\n1\n2 1 \"Fl\xE4che \x83\x65\"\n$EndPhysicalNames\n",
                rest.as_bytes(),
            ]
            .concat(),
        ];
        variants.iter().for_each(|bytes| assert_eq!(answer(Mesh::from_bytes(bytes).unwrap()), expected));
    }
}

/// A file of format 2.2 with the given lines of nodes and of elements.
fn gmsh(nodes: &[&str], elements: &[&str]) -> Vec<u8> {
    let section =
        |name, lines: &[&str]| format!("${name}\n{}\n{}\n$End{name}\n", lines.len(), lines.join("\n"));
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{}{}",
        section("Nodes", nodes),
        section("Elements", elements)
    )
    .into_bytes()
}

const NODES: [&str; 6] = ["10 0 0 0", "20 1 0 0", "30 0 1 0", "40 1 1 0", "50 0.5 -1 0", "60 2 0 0"];

#[test]
fn unusable_meshes_are_refused_with_cause_and_place() {
    let shared = |name: &str| fs::read(data(&format!("meshes/refuse-{name}.msh"))).unwrap();
    let cases = [
        (shared("boundary-only"), "no triangles or tetrahedra"),
        (shared("curved-surface"), "curved or tilted surface"),
        (shared("quadrilaterals"), "is a quadrilateral;"),
        (
            gmsh(&NODES, &["1 2 0 10 20 50", "7 3 0 10 20 40 30"]),
            "cell 7 is a quadrilateral in a mix with triangles",
        ),
        (
            gmsh(&NODES, &["1 2 0 10 20 30", "2 2 0 20 30 99"]),
            "line 16: cell 2 uses node 99, which is missing",
        ),
        (gmsh(&NODES, &["1 2 0 10 20 30", "5 2 0 10 20 60"]), "cell 5 (nodes 10, 20, 60) has no volume"),
        (
            gmsh(&NODES, &["1 2 0 10 20 30", "2 2 0 10 20 40", "3 2 0 10 20 50"]),
            "nodes 10, 20 is shared by 3 cells (1, 2, 3)",
        ),
        (
            gmsh(&["1 0 0 0", "2 nan 0 0", "3 0 1 0"], &["1 2 0 1 2 3"]),
            "line 7: node 2 has a coordinate that is not finite",
        ),
        (
            gmsh(&["1 0 0 0", "2 0,5 0 0", "3 0 1 0"], &["1 2 0 1 2 3"]),
            "line 7: expected a coordinate, found `0,5`",
        ),
        (gmsh(&["1 0 0 0", "1 1 0 0"], &[]), "node 1 is defined twice"),
        (b"$MeshFormat\n4 0 8\n$EndMeshFormat\n".to_vec(), "format 4 is not supported"),
        (b"solid cube\n".to_vec(), "neither a Gmsh nor a VTU file"),
    ];
    for (bytes, expected) in cases {
        let Err(Error::Mesh(message)) = Mesh::from_bytes(&bytes) else { panic!("not refused: {expected}") };
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_file_cut_anywhere_is_refused_as_truncated() {
    for name in [
        "meshes/lshape-v22.msh",
        "meshes/lshape-v22-binary.msh",
        "meshes/lshape-v41.msh",
        "meshes/lshape-v41-binary.msh",
        "converted/lshape-vtk-raw-zlib.vtu",
    ] {
        let bytes = fs::read(data(name)).unwrap();
        for length in (20..bytes.len() - 2).step_by(13) {
            let message = Mesh::from_bytes(&bytes[..length]).unwrap_err().to_string();
            assert!(message.contains("truncated"), "{name} at {length}: {message}");
        }
    }
}

#[test]
fn a_huge_claimed_count_is_refused_with_an_estimate() {
    let files = [
        "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 1000000000000 1 1000000000000\n",
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n1000000000000\n",
        r#"<VTKFile type="UnstructuredGrid"><UnstructuredGrid><Piece NumberOfPoints="1000000000000"/></UnstructuredGrid></VTKFile>"#,
    ];
    for file in files {
        assert!(
            matches!(Mesh::from_bytes(file.as_bytes()), Err(Error::TooLarge(message)) if message.contains(" TB"))
        );
    }
}

#[test]
fn unused_points_are_dropped_and_coincident_ones_get_a_warning() {
    let joined = Mesh::from_bytes(&gmsh(&NODES, &["1 2 0 10 20 30", "2 2 0 20 30 40"])).unwrap();
    assert_eq!((joined.vertex_count(), joined.warnings().len()), (4, 0));
    let slit =
        Mesh::from_bytes(&gmsh(&[&NODES[..], &["70 1 0 0"]].concat(), &["1 2 0 10 20 30", "2 2 0 70 30 40"]))
            .unwrap();
    assert!(slit.warnings()[0].contains("nodes 20, 70 are coincident"));
}
