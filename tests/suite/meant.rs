//! Meshes and problems that are not what the user meant are refused, and what was meant is solved.

use crate::common::*;

#[test]
fn parts_that_were_never_fused_are_refused_unless_the_slits_are_meant() {
    for name in [
        "halves-duplicate.msh",
        "boxes-unjoined.msh",
        "touching2d-nonmatching.msh",
        "hang-f32.vtu",
        "crack.msh",
    ] {
        let flags = format!("--mesh {name} --load 1 --formulation hybrid");
        assert_fails(&flags, 2, &["slit", "BooleanFragments", "--slits"]);
        assert_eq!(solve_json(&format!("{flags} --slits"), 0).1, "");
    }
    assert_fails("--mesh crack.msh --load 1 --refine 1", 2, &["--slits"]);
    assert!(run(&data("faults"), "modes --mesh crack.msh", 2).1.contains("--slits"));
    for more in ["", "--slits"] {
        assert_fails(&format!("--mesh overlap.msh --load 1 {more}"), 2, &["overlap near"]);
    }
}

#[test]
fn a_slit_takes_conditions_on_both_its_sides() {
    let compliance = |flags: &str| compliance_and_u(&format!("--load 1 --element 2 {flags}"))[0];
    let [clamped, free] = ["clamped", "free"]
        .map(|kind| compliance(&format!("--mesh crack.msh --slits --boundary {kind}:cut")));
    assert!(clamped < 0.2 * free && free > compliance("--mesh square:8"));
    // Mirror symmetry makes the two halves one plate again.
    let mirrored = compliance("--mesh halves-duplicate.msh --slits --boundary sliding:x==0.5");
    assert_close(&[mirrored], &[compliance("--mesh square:16")], 1e-2, "halves");
}

#[test]
fn a_support_inside_the_plate_is_refused() {
    let flags = "--mesh two-spans.msh --plate --load 1 --element 2 --boundary free;supported:supports";
    assert_fails(flags, 2, &["the part `supports` has faces that are not on the boundary"]);
}

#[test]
fn formulas_and_outputs_have_the_files_own_axes() {
    let (wall, folder) =
        ("--mesh wall-yz.msh --plate --boundary free;clamped:y==0", tempfile::tempdir().unwrap());
    let [vtu, csv] = ["u.vtu", "u.csv"].map(|name| folder.path().join(name));
    let files = format!("--vtu {} --profile 0,.5:2,.5 --profile-csv {}", vtu.display(), csv.display());
    assert_close(
        &compliance_and_u(&format!("{wall} --load 1 {files}"))[..1],
        &[1.6],
        1e-3,
        "a beam of length 2",
    );
    assert_fails(&format!("{wall} --load x"), 2, &["no coordinate `x`", "has y, z"]);
    let again = wall.replace("wall-yz.msh", vtu.to_str().unwrap());
    assert_close(&compliance_and_u(&format!("{again} --load 1"))[..1], &[1.6], 1e-3, "its VTU file");
    let last = csv_rows(&csv).pop().unwrap();
    assert_eq!([&last["y"], &last["z"]], ["2.0", "0.5"]);
}

#[test]
fn data_alone_has_no_load() {
    assert_close(&compliance_and_u("--data x --eps 0.1 --probe .5,.5"), &[0.0, 0.5], 1e-7, "data");
    assert_eq!(solve_json("--mesh square:2 --data exact", 0).0["problem"], "smooth, g = u");
}

#[test]
fn an_exact_solution_that_breaks_the_conditions_is_refused() {
    let remedies = ["breaks the", "--load", "--data exact", "--data 0"];
    for flags in [
        "--exact exp(x)*sin(y)",
        "--exact exp(x)*sin(y) --eps 1e-8",
        "--exact (sin(pi*x)*sin(pi*y))^2+1e-3",
        "--exact sin(pi*x)*sin(pi*y) --eps 0.1",
        "--mesh ../meshes/disk.msh",
        "--boundary supported",
    ] {
        assert_fails(flags, 2, &remedies);
    }
    let [_, u] = compliance_and_u("--exact exp(x)*sin(y) --data exact --probe .5,.5");
    assert_close(&[u], &[0.5_f64.exp() * 0.5_f64.sin()], 1e-3, "with data");
    // The test against the Poisson limit, and a disk's own solution on its polygon.
    for (flags, expected) in [
        ("--exact sin(pi*x)*sin(pi*y) --eps 1e-6 --probe .5,.5", 1.0),
        ("--mesh ../meshes/disk.msh --exact (1-r^2)^2 --probe 0,0", 1.0),
        ("--mesh ../meshes/disk.msh --exact cos(pi*r/2)^2 --probe 0,0", 1.0),
    ] {
        assert_close(&compliance_and_u(&format!("{flags} --element 2"))[1..], &[expected], 1e-2, flags);
    }
}

#[test]
fn an_exact_solution_whose_load_has_a_point_mass_is_refused() {
    const GREEN: &str = "((x-.4)^2+(y-.5)^2)*log((x-.4)^2+(y-.5)^2)/16/pi";
    for (u, flags, words) in [
        ("abs(x-0.5)^3", "", "Laplacian of u jumps"),
        ("((x-0.3)^2)^1.5", "", "Laplacian of u jumps"),
        ("max(x+y+z-1,0)^3", "--mesh cube:2", "Laplacian of u jumps"),
        ("if(r>0.4,(r-0.4)^2,0)", "--mesh square:1", "Hessian of u jumps"),
        ("min(x,y)", "--eps 0", "gradient of u jumps"),
        ("floor(3*x)", "", "u jumps"),
        (GREEN, "--plate", "grows as 1/r"),
        ("log(r)", "--mesh ../meshes/disk.msh --eps 0", "grows as 1/r"),
    ] {
        assert_fails(&format!("--exact {u} --data exact {flags}"), 2, &[words, "point mass"]);
    }
    for (u, flags) in [
        ("max(x+y-1,0)^4", ""),
        ("abs(x-0.5)^3", "--eps 0"),
        ("abs(x)^3+r^2*log(r)", ""),
        ("r^2.5*sin(2.5*theta)", "--mesh lshape:16"),
        (GREEN, "--plate --point-load .4,.5"),
    ] {
        let report = solve_json(&format!("--exact {u} --data exact --element 2 {flags}"), 0).0;
        assert!(report["errors"]["l2"].as_f64().unwrap() < 1e-3, "{u}: {report}");
    }
}

#[test]
fn a_load_that_cancels_raises_no_alarm() {
    for flags in [
        "--element 2 --exact r^2",
        "--eps 1e-3 --exact exp(-x/eps)",
        "--eps 1e-3 --exact exp(-x/eps) --layers shishkin --element 3",
        "--eps 1e-3 --exact exp(-x/eps) --adapt 0.3 --layers shishkin",
    ] {
        assert!(
            !solve_json(&format!("--mesh square:16 --data exact {flags}"), 0).1.contains("warning"),
            "{flags}"
        );
    }
}
