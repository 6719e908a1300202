//! Naming the parts of a boundary, and all that is refused.

use std::fs;

use bilap::{Boundary, Discretization, Element, Formulation, Mesh};

use crate::common::*;

fn answer(mesh: Mesh, boundary: &str) -> [f64; 3] {
    figures(solve(&with_model(mesh, "1", bounded(boundary)), LOAD, 0.1, tight(Formulation::Hybrid)).report())
}

fn refusal(mesh: Mesh, boundary: &str) -> String {
    Discretization::with_model(mesh, Element::default(), &bounded(boundary)).err().unwrap().to_string()
}

#[test]
fn names_numbers_and_comparisons_agree_and_survive_refinement() {
    let named = || mesh("meshes/named-parts.msh").refined(1).unwrap().perturbed(0.1, 1).unwrap();
    let expected = answer(named(), "supported:hinge sliding:mirror");
    for boundary in
        ["supported:2,sliding:3", "sliding; supported:HINGE; clamped:y<1e-9 clamped:y>0.999 clamped:hole"]
    {
        assert_close(&answer(named(), boundary), &expected, 1e-9, boundary);
    }
    let cube = || Mesh::cube(1).unwrap().refined(1).unwrap();
    for (side, comparison) in [
        ("left", "x==0"),
        ("right", "x > 0.99"),
        ("bottom", "y<=0"),
        ("top", "y>=1"),
        ("front", "z<1e-3"),
        ("back", "0.99<z<2"),
    ] {
        let [by_name, by_place] = [side, comparison].map(|part| answer(cube(), &format!("sliding:{part}")));
        assert_close(&by_name, &by_place, 1e-12, side);
    }
}

#[test]
fn every_kind_of_gmsh_file_names_its_parts() {
    for (dim, part) in [(2, "outer wall"), (3, "lid")] {
        let paths = fs::read_dir(data("parts")).unwrap().map(|entry| entry.unwrap().path());
        let files: Vec<Mesh> =
            paths.map(|path| Mesh::read(path).unwrap()).filter(|mesh| mesh.dim() == dim).collect();
        assert_eq!(files.len(), 9);
        for mesh in files {
            let expected = answer(mesh.clone(), "supported:x==1 supported:y==1 sliding:y==0");
            assert_close(&answer(mesh, &format!("supported:{part} sliding:8")), &expected, 1e-12, part);
        }
    }
}

#[test]
fn netgen_and_medit_files_name_their_parts() {
    let mut files =
        vec![(data("faults/named-sides.vol"), "hinge"), (data("faults/numbered-sides.mesh"), "4")];
    files.extend(fs::read_dir(data("netgen")).unwrap().map(|entry| (entry.unwrap().path(), "the hinge")));
    assert_eq!(files.len(), 6);
    for (path, part) in files {
        let [by_name, by_place] =
            [part, "x<0.001"].map(|part| answer(Mesh::read(&path).unwrap(), &format!("supported:{part}")));
        assert_close(&by_name, &by_place, 1e-12, path);
    }
    let corner = "MeshVersionFormatted 2 Dimension 3 Vertices 4 0 0 0 0 1 0 0 0 0 1 0 0 0 0 1 0 \
                  Tetrahedra 1 1 2 3 4 5 Triangles 2 1 3 4 5 1 2 3 6 Edges 1 1 2 7 End";
    let corner = || Mesh::from_bytes(corner.as_bytes()).unwrap().refined(1).unwrap();
    assert_close(&answer(corner(), "supported:5"), &answer(corner(), "supported:x==0"), 1e-12, "Medit in 3D");
    assert!(refusal(corner(), "supported:7").contains("this mesh has 5, 6,"));
}

#[test]
fn a_list_of_conditions_reads_back_as_it_prints() {
    for (text, printed) in [
        ("Clamped", "clamped"),
        (
            " supported  sliding:outer wall,clamped:max(x, y) > 0.5",
            "supported; sliding:outer wall; clamped:max(x, y) > 0.5",
        ),
        ("sliding:simply supported;supported", "sliding:simply supported; supported"),
    ] {
        let boundary: Boundary = text.parse().unwrap();
        assert!(boundary.to_string() == printed && boundary == printed.parse().unwrap(), "{boundary}");
    }
    assert!(
        ["", "loose", "supported:", "supported left"].iter().all(|text| text.parse::<Boundary>().is_err())
    );
}

#[test]
fn a_part_that_is_not_there_and_a_boundary_that_only_slides_are_refused() {
    for (name, boundary, expected) in [
        (
            "meshes/named-parts.msh",
            "supported:hing",
            "no part `hing`; this mesh has hole (1), hinge (2), mirror (3)",
        ),
        ("meshes/named-parts.msh", "supported:plate", "matches no face"),
        ("meshes/named-parts.msh", "supported:4", "no part `4`"),
        ("square:2", "supported:front", "this mesh has left, right, bottom, top,"),
        ("square:2", "supported:x>1", "matches no face"),
        ("square:2", "supported:x<eps", "must not depend on eps"),
        ("square:2", "supported:sqrt(x - 1)>0", "not finite"),
        ("lshape:2", "supported:left", "names none"),
        ("faults/save-all-v22.msh", "supported:outer wall", "loses its groups when all elements are saved"),
        ("faults/save-all-v22.msh", "supported:7", "loses its groups when all elements are saved"),
        ("faults/array-named-cells.vtk", "supported:1", "reads no parts from VTK files"),
        ("cube:2", "supported:left sliding:x<2", "singular"),
    ] {
        assert!(refusal(mesh(name), boundary).contains(expected), "{}", refusal(mesh(name), boundary));
    }
    let apart =
        Mesh::new(2, &[0.0, 0.0, 1.0, 0.0, 0.0, 1.0, 3.0, 0.0, 4.0, 0.0, 3.0, 1.0], &[0, 1, 2, 3, 4, 5])
            .unwrap();
    assert!(refusal(apart, "sliding:x>2").contains("the piece with cell 1"));
}

#[test]
fn what_is_not_offered_is_refused_with_what_is() {
    for (arguments, expected) in [
        ("--point-load 0.5,1.1", "outside the mesh"),
        ("--point-load 0.5,0.5,0.5", "needs 2 finite coordinates"),
        ("--point-load 0.5", "needs 2 to 4 coordinates"),
        ("--point-load 0.5,0.5=heavy", "such as 0.5,0.25"),
        ("--load 1 --data exact", "needs an exact solution"),
        ("--load 1 --data 1/x", "boundary data or a derivative of it is not finite"),
        ("--plate --eps 0", "a plate needs eps"),
        ("--plate --blocks poisson", "all other blocks"),
        ("--element 2 --formulation first-order --plate", "mixed, weak-galerkin and hybrid"),
        ("--element 2 --formulation first-order --boundary supported:top", "mixed, weak-galerkin and hybrid"),
        ("--element 2 --formulation first-order --data x", "mixed, weak-galerkin and hybrid"),
        ("--element 2 --formulation first-order --point-load 0.5,0.5", "mixed, weak-galerkin and hybrid"),
        ("--element 3 --stress symmetric", "--formulation hybrid"),
        ("--element 2 --stress symmetric --formulation hybrid", "k from 3"),
        ("--element 3 --stress symmetric --formulation hybrid --solver cg", "--solver direct"),
        (
            "--element 3 --stress symmetric --formulation hybrid --boundary supported --data x",
            "clamped boundary only",
        ),
        ("--space lagrange --formulation hybrid", "mixed or weak-galerkin"),
        ("--space lagrange --norm schur", "lifted or paper"),
        ("--space lagrange --data x", "virtual space"),
    ] {
        let (_, error) = run(&data(""), &format!("solve --mesh square:2 {arguments}"), 2);
        assert!(error.contains(expected), "{arguments}: {error}");
    }
}

#[test]
fn a_study_sweeps_them_and_checks_them_before_it_starts() {
    let folder = tempfile::tempdir().unwrap();
    let study = "mesh = 'square:4'\nplate = [false, true]\nboundary = ['clamped', ['supported', 'sliding:top']]\n\
                 point_load = '0.5, 0.5 = 2; 0.2,0.3'\ndata = ['none', 'x*y']\n";
    fs::write(folder.path().join("s.toml"), study).unwrap();
    run(folder.path(), "study s.toml --out out", 0);
    let records = bilap::Study::parse(study).unwrap().run(folder.path().join("out")).unwrap();
    let alone = "solve --json --mesh square:4 --plate --boundary supported --boundary sliding:top --data x*y \
                 --point-load 0.5,0.5=2 --point-load 0.2,0.3";
    let alone: bilap::Report = serde_json::from_str(&run(folder.path(), alone, 0).0).unwrap();
    assert_eq!((records.len(), figures(records[7].report().unwrap())), (8, figures(&alone)));
    assert_eq!(records[7].option("boundary").unwrap(), "supported; sliding:top");
    assert_eq!(alone.problem, "f = 0, point load 0.5,0.5=2, point load 0.2,0.3=1, g = x*y");
    assert!(
        fs::read_to_string(folder.path().join("out/tables.md"))
            .unwrap()
            .contains("plate, supported; sliding on top")
    );

    fs::write(folder.path().join("s.toml"), "mesh = 'square:4'\nboundary = 'supported:lefft'").unwrap();
    assert!(run(folder.path(), "study s.toml --out other", 2).1.contains("line 2: the boundary has no part"));
}
