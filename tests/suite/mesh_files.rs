//! Files as Gmsh, meshio, Netgen and VTK write them, and as editors change them.

use std::fs;

use bilap::{Error, Formulation, Layers, Mesh, Options};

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
    assert_eq!(paths.len(), 34);
    for path in paths {
        let (mesh, name) = (Mesh::read(&path).unwrap(), path.display().to_string());
        assert_eq!(
            (mesh.cell_count(), mesh.warnings().len()),
            (128, usize::from(name.contains("second-order"))),
            "{name}"
        );
        // VTK wrote its points in single precision, or to six digits in its legacy text.
        let tolerance = if name.contains("strips") {
            1e-5
        } else if name.contains("-vtk-") {
            1e-7
        } else {
            1e-9
        };
        assert_close(&answer(mesh), &expected, tolerance, name);
    }
    let solids: Vec<_> =
        files("converted", "block").into_iter().map(|path| answer(Mesh::read(path).unwrap())).collect();
    assert_eq!(solids.len(), 11);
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

/// The corners of the unit square, and then the given sections.
fn medit(cells: &str) -> Vec<u8> {
    format!("MeshVersionFormatted 1\nDimension 2\nVertices 4\n0 0 1\n1 0 1\n0 1 1\n1 1 1\n{cells}\nEnd\n")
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
        (b"solid cube\n".to_vec(), "not a Gmsh, VTU, legacy VTK, Medit or Netgen file"),
        (fs::read(data("faults/one-of-three-partitions.msh")).unwrap(), "only partition 1 of 3"),
        (fs::read(data("converted/split-v41-binary_1.msh")).unwrap(), "only partition 1 of 3"),
        (fs::read(data("converted/split-v22_1.msh")).unwrap(), "only partition 1 of"),
        (medit("Triangles 1\n1 2 3 0\n2 3 4 0"), "line 10: the list has more than its count says"),
        (medit("Triangles 1\n0 1 2 0"), "line 9: expected a node's number, from 1"),
        (medit("Triangles 1\n1 2 5 0"), "cell 1 uses node 5, which is missing"),
        (medit("Triangles 1\n1 2 3 0\nQuadrilateralsQ3 1"), "`QuadrilateralsQ3` are not supported"),
        (
            b"# vtk DataFile Version 3.0\n\nASCII\nDATASET STRUCTURED_POINTS\n".to_vec(),
            "line 4: expected UNSTRUCTURED_GRID",
        ),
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
        "converted/lshape-v41.msh.gz",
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
        "# vtk DataFile Version 2.0\nx\nBINARY\nDATASET POLYDATA\nPOINTS 1000000000000 float\n",
        "MeshVersionFormatted 2\nDimension 3\nVertices\n1000000000000\n",
        "mesh3d\npoints\n1000000000000\n",
        r#"<VTKFile type="UnstructuredGrid"><UnstructuredGrid><Piece NumberOfPoints="1000000000000"/></UnstructuredGrid></VTKFile>"#,
    ];
    for file in files {
        assert!(
            matches!(Mesh::from_bytes(file.as_bytes()), Err(Error::TooLarge(message)) if message.contains("B of memory"))
        );
    }
}

#[test]
fn unused_points_are_dropped_and_coincident_ones_make_a_slit() {
    let joined = Mesh::from_bytes(&gmsh(&NODES, &["1 2 0 10 20 30", "2 2 0 20 30 40"])).unwrap();
    assert_eq!((joined.vertex_count(), joined.warnings().len()), (4, 0));
    let slit =
        Mesh::from_bytes(&gmsh(&[&NODES[..], &["70 1 0 0"]].concat(), &["1 2 0 10 20 30", "2 2 0 70 30 40"]))
            .unwrap();
    assert!(slit.slit().unwrap().contains("nodes 20, 70 are coincident"));
}

#[test]
fn the_other_formats_survive_editors_and_are_never_read_in_part() {
    for name in [
        "lshape-gmsh.mesh",
        "lshape-meshio.vol",
        "lshape-gmsh.vtk",
        "lshape-meshio-51-text.vtk",
        "lshape-vtk-51-binary.vtk",
    ] {
        let bytes = fs::read(data(&format!("converted/{name}"))).unwrap();
        let expected = arrays(&Mesh::from_bytes(&bytes).unwrap());
        for length in 0..bytes.len() {
            assert!(
                Mesh::from_bytes(&bytes[..length]).ok().is_none_or(|mesh| arrays(&mesh) == expected),
                "{name} at {length}"
            );
        }
        let Ok(text) = String::from_utf8(bytes) else { continue };
        for edited in
            [text.replace('\n', "\r\n").into_bytes(), text.replace('\n', "\r").into_bytes(), utf16(&text)]
        {
            assert_eq!(arrays(&Mesh::from_bytes(&edited).unwrap()), expected, "{name}");
        }
    }
}

#[test]
fn odd_but_ordinary_files_are_read() {
    for (name, cells, warning) in [
        ("base64-trailing-bits.vtu", 512, ""),
        ("flat-f32.vtu", 200, ""),
        ("strips.vtu", 128, ""),
        ("attribute.msh", 66, ""),
        ("comment.msh", 66, ""),
        ("incomplete6.msh", 14, "only their corners"),
        ("xz.vtu", 246, ""),
        ("points-per-cell.vtu", 640, "equal points were joined"),
    ] {
        let mesh = mesh(&format!("faults/{name}"));
        assert_eq!(
            (mesh.cell_count(), mesh.warnings().len()),
            (cells, usize::from(!warning.is_empty())),
            "{name}"
        );
        assert!(mesh.warnings().concat().contains(warning) && answer(mesh)[0] > 0.0, "{name}");
    }
}

#[test]
fn a_mesh_in_any_coordinate_plane_gives_one_answer() {
    let in_plane = |place: fn(f64, f64) -> String, [first, second]: [&str; 2]| {
        let corners = [(0.0, 0.0), (2.0, 0.0), (2.0, 1.0), (0.0, 1.0), (0.7, 0.4)];
        let points = corners.map(|(a, b)| place(a, b) + " 0\n").concat();
        let cells = "Triangles 4\n1 2 5 0\n2 3 5 0\n3 4 5 0\n4 1 5 0\nEnd\n";
        let text = format!("MeshVersionFormatted 2\nDimension 3\nVertices 5\n{points}{cells}");
        // The axes must survive refinement, a saved file and `serde`.
        let (mesh, folder) =
            (Mesh::from_bytes(text.as_bytes()).unwrap().refined(1).unwrap(), tempfile::tempdir().unwrap());
        mesh.write(folder.path().join("saved.msh")).unwrap();
        let stored = serde_json::json!(Mesh::read(folder.path().join("saved.msh")).unwrap());
        let model = bounded(&format!("free:{second}==1")).rigidity(format!("1 + {first}").parse().unwrap());
        let method = with_model(serde_json::from_value(stored).unwrap(), "1", model);
        figures(solve(&method, &format!("{first} + 3*{second} + r"), 0.1, Options::default()).report())
    };
    let expected = in_plane(|a, b| format!("{a} {b} 3"), ["x", "y"]);
    assert_close(&in_plane(|a, b| format!("{a} -1 {b}"), ["x", "z"]), &expected, 1e-12, "xz");
    assert_close(&in_plane(|a, b| format!("0 {a} {b}"), ["y", "z"]), &expected, 1e-12, "yz");
}

#[test]
fn hidden_cells_are_left_out() {
    for name in ["faults/hidden.vtu", "converted/hidden-42.vtk", "converted/hidden-51.vtk"] {
        let report =
            solve(&discretize(mesh(name), "1"), "1", 0.1, tight(Formulation::Mixed)).report().clone();
        assert_eq!((report.cells, report.warnings.len()), (96, 0));
        assert_close(&[report.compliance], &[3.83514e-3], 2e-6, name);
    }
}

#[test]
fn our_own_output_reads_back_as_a_mesh() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("u.vtu");
    let layers = layer_mesh(&[8, 8], Layers::Shishkin, 1e-9, "1");
    for (original, degree) in
        [(mesh("meshes/disk.msh"), 1), (layers, 2), (mesh("cube:2").perturbed(0.2, 1).unwrap(), 3)]
    {
        let method = discretize(original.clone(), &degree.to_string());
        solve(&method, "1", 0.0, Options::default()).write_vtu(&path).unwrap();
        let (read, dim) = (Mesh::read(&path).unwrap(), original.dim() as u32);
        let boundary = |mesh: &Mesh| mesh.face_count() - mesh.interior_face_count();
        assert_eq!(boundary(&read), boundary(&original) * usize::pow(degree, dim - 1));
        assert_eq!(
            read.warnings(),
            ["each cell in the file has points of its own; equal points were joined"]
        );
    }
}

#[test]
fn a_mesh_with_nothing_to_solve_for_gets_a_warning() {
    let triangle = Mesh::from_bytes(&medit("Triangles 1\n1 2 3 0")).unwrap();
    for formulation in ITERATIVE {
        let solution = solve(&discretize(triangle.clone(), "1"), "1", 0.1, tight(formulation));
        assert!(solution.report().warnings.concat().contains("nothing to solve for"));
    }
}

#[test]
fn other_formats_are_named_with_a_command_that_converts_them() {
    let folder = tempfile::tempdir().unwrap();
    for (name, contents, format, command) in [
        ("a.xdmf", "<?xml version='1.0'?>\n<Xdmf Version='3.0'/>", "XDMF", "meshio convert a.xdmf "),
        ("a.xml", "<dolfin xmlns:dolfin='x'><mesh/></dolfin>", "DOLFIN", "meshio convert a.xml "),
        ("a.pvtu", "<VTKFile type='PUnstructuredGrid'><PUnstructuredGrid/>", ".pvtu", "pyvista"),
        ("a.inp", "** a plate\n*NODE\n1, 0., 0.\n", "Abaqus", "meshio convert a.inp "),
        ("a.msh", "4 2 4\n0 0 1\n", "FreeFEM", "savemesh"),
        ("a.mesh", "MFEM mesh v1.0\n", "MFEM", "PrintVTK"),
        ("a.ele", "# tetgen\n6 4 0\n", "TetGen", "meshio convert a.ele "),
        ("it's.geo", "lc = 0.1;\n", ".geo", r"gmsh -3 'it'\''s.geo' "),
    ] {
        fs::write(folder.path().join(name), contents).unwrap();
        let (_, error) = run(folder.path(), &format!("solve --mesh {name}"), 2);
        assert!(error.contains(format) && error.contains(command), "{error}");
    }
}

#[test]
fn legacy_vtk_knows_a_piece_by_every_kind_of_ghost_and_takes_arrays_of_any_name() {
    let ghostly = [files("faults", "ghost-"), files("faults", "odd-fields")].concat();
    assert_eq!(ghostly.len(), 5);
    for path in ghostly {
        assert!(
            Mesh::read(&path).unwrap_err().to_string().contains("one piece of a larger mesh"),
            "{path:?}"
        );
    }
    let whole = "# vtk DataFile Version 4.2\nt\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 4 double\n0 0 0 1 0 0 1 1 0 0 1 0\n\
                 CELLS 3 12\n3 0 1 2\n3 0 2 3\n3 0 1 2\nCELL_TYPES 3\n5 5 5\nCELL_DATA 3\nFIELD f 1\nvtkGhostType 1 3 unsigned_char\n0 0 1\n";
    assert_eq!(Mesh::from_bytes(whole.as_bytes()).unwrap().cell_count(), 2, "a ghost beside its original");
    let text = fs::read_to_string(data("faults/array-named-cells.vtk")).unwrap();
    for name in ["Cells", "POINTS", "cell_data", "METADATA", "vtkGhostType"] {
        let renamed = text.replace("Cells 1", &format!("{name} 1"));
        assert_eq!(Mesh::from_bytes(renamed.as_bytes()).unwrap().cell_count(), 32, "{name}");
    }
}
