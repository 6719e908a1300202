//! Mutated meshes and formulas must give a true result or an error that names the cause: no panic, and no NaN.

use std::cell::Cell;

use bilap::{Mesh, Options, Problem};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{RngSeed, TestRunner};

use crate::common::*;

const SAMPLES: [&str; 20] = [
    "meshes/lshape-v22.msh",
    "meshes/lshape-v22-binary.msh",
    "meshes/lshape-v41-parametric.msh",
    "meshes/lshape-v41-binary.msh",
    "converted/block-v41-binary-second-order.msh",
    "converted/lshape-meshio-text.vtu",
    "converted/lshape-meshio-plain.vtu",
    "converted/lshape-vtk-raw-plain-big-endian.vtu",
    "converted/lshape-vtk-raw-lz4.vtu",
    "converted/lshape-vtk-base64-lzma.vtu",
    "converted/lshape-v41-partitioned.msh",
    "converted/lshape-gmsh.vtk",
    "converted/lshape-vtk-51-binary.vtk",
    "converted/lshape-vtk-42-strips.vtk",
    "converted/hidden-42.vtk",
    "converted/lshape-gmsh.mesh",
    "converted/block-meshio.mesh",
    "converted/lshape-meshio.vol",
    "converted/block-meshio.vol",
    "converted/block-netgen.vol.gz",
];
const PATCHES: [&[u8]; 12] = [
    b"",
    b"0",
    b"-1",
    b" 1 ",
    b"99999999999",
    b"1e308",
    b"nan",
    b"\n",
    b"\xFF\xFF\xFF\x7F",
    b"\0\0\0\0",
    b"$End",
    b"<a>",
];
const TOKENS: [&str; 28] = [
    "x", "y", "z", "eps", "π", "0", "2", ".5", "1e300", "1e", "+", "-", "*", "/", "^", "**", "(", ")", ",",
    " ", "sin(", "log(", "sqrt(", "abs(", "atan2(", "²", "é", "\0",
];

fn formulas() -> impl Strategy<Value = String> {
    let valid = select(&TOKENS[..9]).prop_map(String::from).prop_recursive(5, 24, 2, |inner| {
        prop_oneof![
            (inner.clone(), select(&TOKENS[10..16]), inner.clone())
                .prop_map(|(a, operator, b)| format!("({a}{operator}{b})")),
            (select(&TOKENS[20..24]), inner).prop_map(|(function, a)| format!("{function}{a})")),
        ]
    });
    (valid, prop::option::of((any::<Index>(), select(&TOKENS[..])))).prop_map(|(formula, edit)| {
        let mut symbols: Vec<String> = formula.chars().map(String::from).collect();
        if let Some((place, token)) = edit {
            *place.get_mut(&mut symbols) = token.to_owned();
        }
        symbols.concat()
    })
}

/// Tells whether the solve gave a solution, which must then have the energy that its load put in. Otherwise it must
/// have blamed the data or rounding.
fn is_solved(mesh: Mesh, problem: &Problem) -> bool {
    const EPS: f64 = 0.5;
    let report = match discretize(mesh, "0,1,1").solve(
        &problem.clone().with_data("0").unwrap(),
        EPS,
        &Options::default(),
    ) {
        Ok(solution) => solution.report().clone(),
        Err(error) => {
            let causes = [
                "not finite",
                "double precision",
                "rounding",
                "`z`",
                "derivatives need more",
                "does not resolve",
                "point mass",
            ];
            assert!(causes.iter().any(|cause| error.to_string().contains(cause)), "{error}");
            return false;
        }
    };
    let [compliance, gradient, hessian] = figures(&report);
    assert!([compliance, gradient, hessian, report.residual].iter().all(|figure| figure.is_finite()));
    match &report.failure {
        None => assert_close(&[gradient.powi(2) + (EPS * hessian).powi(2)], &[compliance], 1e-4, &report),
        Some(failure) => assert!(failure.contains("rounding"), "{failure}"),
    }
    report.converged
}

/// Runs `solves` on 2000 seeded inputs, and counts those that it solved.
fn count_solved<S: Strategy>(inputs: S, solves: impl Fn(S::Value) -> bool) -> usize {
    let config = ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    };
    let solved = Cell::new(0);
    let check = |input| {
        solved.set(solved.get() + usize::from(solves(input)));
        Ok(())
    };
    TestRunner::new(config).run(&inputs, check).unwrap();
    solved.get()
}

#[test]
fn mutated_meshes() {
    let edits = prop::collection::vec((any::<Index>(), 0..5_usize, select(&PATCHES[..])), 1..3);
    let solved = count_solved((select(&SAMPLES[..]), edits), |(name, edits)| {
        let mut bytes = std::fs::read(data(name)).unwrap();
        for (place, length, patch) in edits {
            let start = place.index(bytes.len() - length);
            bytes.splice(start..start + length, patch.iter().copied());
        }
        Mesh::from_bytes(&bytes).is_ok_and(|mesh| is_solved(mesh, &Problem::load("1").unwrap()))
    });
    assert!(solved > 100, "{solved}");
}

#[test]
fn mutated_formulas() {
    let solved = count_solved((formulas(), any::<bool>()), |(formula, is_load)| {
        match if is_load { Problem::load(&formula) } else { Problem::exact(&formula) } {
            Ok(problem) => is_solved(mesh("square:1"), &problem),
            Err(error) => {
                assert!(error.to_string().contains("column"));
                false
            }
        }
    });
    assert!(solved > 500, "{solved}");
}

#[test]
fn extremes_of_length_and_depth_are_handled() {
    let deep = [
        format!("{}x{}", "(".repeat(1500), ")".repeat(1500)),
        "-".repeat(3000) + "x",
        "x^".repeat(1500) + "x",
    ];
    assert!(deep.iter().all(|formula| Problem::load(formula).unwrap_err().to_string().contains("nested")));
    assert!(Problem::load(&"x+".repeat(3000)).unwrap_err().to_string().contains("limit is 4000"));
    is_solved(
        mesh("cube:1"),
        &Problem::exact(&format!("{}x*y*z{}", "tan(x/y+".repeat(95), ")".repeat(95))).unwrap(),
    );
    for opening in ["<a>", "<a b='/>'>", "<a>x/>", "<a><!--</-->"] {
        assert!(
            Mesh::from_bytes(opening.repeat(100_000).as_bytes()).unwrap_err().to_string().contains("nested")
        );
    }
}
