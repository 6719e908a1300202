//! Features of a load or a coefficient that are narrower than a cell. A plain solve fails, and adaptivity finds them.

use crate::common::*;

/// A unit force on a small square.
const PATCH: &str = "(abs(x-0.51)<0.001)*(abs(y-0.52)<0.001)/4e-6";
const STIFFENER: &str = "--load 1 --rigidity 1+1e4*(abs(x-0.5)<0.005)";

#[test]
fn a_plain_solve_that_misses_a_feature_fails() {
    for (flags, subject) in [
        (format!("--load {PATCH}"), "load"),
        ("--load 1+0.1*(abs(r-0.6)<1e-5)/1e-5".to_owned(), "load"),
        ("--load (abs(x-0.41)+abs(y-0.53)<1e-4)/abs(x-0.41)^0.5 --mesh square:8".to_owned(), "load"),
        (STIFFENER.to_owned(), "rigidity"),
        ("--load 1 --rigidity 1-0.9999*(abs(x+y/3-0.6)<1e-4)".to_owned(), "rigidity"),
        ("--load 1 --eps 0.01 --tension 1+1e3*(abs(y-0.52)<1e-3) --mesh cube:3".to_owned(), "tension"),
        (format!("--load 1 --foundation 1e3*{PATCH} --mesh square:8"), "foundation"),
        // These hold the centre of a cell, which would spread them over all of it.
        (format!("--load 1 --foundation 1e3*{PATCH}"), "foundation"),
        ("--load 1 --rigidity 1+1e4*(abs(x-0.51)<0.001)".to_owned(), "rigidity"),
    ] {
        assert_fails(&flags, 3, &[&format!("does not resolve the {subject}"), "--adapt"]);
    }
    let error = run(&data(""), &format!("modes --mesh square:8 --density 1+{PATCH}"), 3).1;
    assert!(error.contains("does not resolve the density"), "{error}");
}

#[test]
fn coefficients_that_the_mesh_sees_raise_no_alarm() {
    for flags in [
        "--mesh square:1 --rigidity 1+sin(pi*x)",
        "--mesh square:4 --rigidity exp(8*x) --tension x^2 --foundation 1e3*x*y",
        "--mesh square:8 --rigidity 1e4^((abs(x-0.5)<0.23)*(abs(y-0.5)<0.23))",
        "--mesh square:4 --tension 1e4^(sin(4*pi*x)*sin(4*pi*y)>0)",
        "--mesh square:16 --rigidity 1e-4^(r<0.2) --foundation 1e3*exp(-30*(x-0.4)^2)",
        "--mesh square:6 --rigidity 1e4^(x>=1) --tension abs(x-0.51)",
        "--mesh square:8 --foundation (abs(x-0.51)<1e-3)*(abs(y-0.52)<1e-3)",
    ] {
        assert_eq!(solve_json(&format!("--load 1 {flags}"), 0).1, "", "{flags}");
    }
}

#[test]
fn adaptivity_finds_a_narrow_load_and_a_narrow_stiffener() {
    for (flags, expected) in [(format!("--load {PATCH}"), 0.00554), (STIFFENER.to_owned(), 1.26e-5)] {
        let [_, u] = compliance_and_u(&format!("--plate --adapt 1e-2 --probe .5,.5 {flags}"));
        assert_close(&[u], &[expected], 1e-2, flags);
    }
}

#[test]
fn a_small_patch_of_foundation_acts_as_a_spring() {
    // A spring k at a point takes k u² / (1 + k G) off the compliance, where G is the deflection under a unit force.
    let plate = "--mesh square:8 --plate --element 2,2,3 --formulation hybrid --adapt 1e-2";
    let [free, u] = compliance_and_u(&format!("{plate} --load 1 --probe .51,.52"));
    let [green, _] = compliance_and_u(&format!("{plate} --point-load .51,.52"));
    let [held, _] = compliance_and_u(&format!("{plate} --load 1 --foundation 1e3*{PATCH}"));
    assert_close(&[held], &[free - 1e3 * u * u / (1.0 + 1e3 * green)], 2e-3, "spring");
}

#[test]
fn adaptivity_follows_jumps_that_are_curved_oblique_or_in_a_solid() {
    // Each pair is one problem, on meshes that its jump crosses differently.
    for (meshes, flags) in [
        (["square:3", "square:7"], "--element 2,2,3 --adapt 2e-2 --rigidity 30^(abs(r-0.7)<0.05)"),
        (
            ["lshape:2", "lshape:3"],
            "--element 2 --adapt 2e-2 --eps 1e-2 --layers shishkin --layer-count 3 --tension 9^(x+2*y>0.3)",
        ),
        (["cube:2", "cube:3"], "--element 2,2,3 --adapt 0.1 --foundation 1e4*(z<0.43)"),
    ] {
        let [first, second] = meshes
            .map(|mesh| compliance_and_u(&format!("--mesh {mesh} --load 1 --formulation hybrid {flags}"))[0]);
        assert_close(&[first], &[second], 1e-2, flags);
    }
}

#[test]
fn a_feature_that_needs_too_many_cells_is_named() {
    let flags = format!("--mesh square:4 --load {PATCH} --adapt 1e-2 --max-cells 50");
    assert_fails(&flags, 3, &["does not resolve the load", "--max-cells is 50"]);
}
