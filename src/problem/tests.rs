use std::f64::consts::PI;

use super::expression::FUNCTIONS;
use super::*;
use crate::mesh::{AXES, Point};

const USUAL: Option<Factors> = Some(Factors { rigidity: 1.0, tension: 1.0, foundation: 0.0 });
const AT: Point = [0.3, 0.6, 0.2, 0.9];

fn values(program: &Function, point: Point) -> Vec<f64> {
    program.evaluate(&[point], 0.5, &mut Registers::default()).to_vec()
}

#[test]
fn formulas_mean_what_people_expect() {
    let cases = [
        ("-x^2", -0.09),
        ("2^3^2", 512.0),
        ("2**3**2", 512.0),
        ("1/2", 0.5),
        ("1e-3 + .5 + 2. + 1E+1", 12.501),
        ("π + Pi + pi", 3.0 * PI),
        ("2^-1 * 4", 2.0),
        ("8/4/2 - 1 - 1", -1.0),
        ("-2^2 + (-2)^3 + (-x)^5", -12.00243),
        ("atan2(1, -1)", 0.75 * PI),
        ("log(e) + abs(-y) + max(z, w) * eps", 2.05),
        ("2 × x² − ε", -0.32),
        ("(x < y) + 2*(x >= y) + 4*(x <= 0.3) + 8*(x == 0.3) + 16*(x != 0.3) + 32*(1 + x > 2*y)", 45.0),
        ("(0 < x < y) + 2*(0 < y < x) + 4*(3 > 2 > 1)", 5.0),
        ("if(x > y, sqrt(-x), 2) + if(x < y, 3, 1/0)", 5.0),
        ("r^2 + r*cos(theta) + r*sin(θ)", 1.35),
    ];
    for (formula, expected) in cases {
        let value = values(&Problem::load(formula).unwrap().compile(&AXES, USUAL).unwrap().load, AT)[0];
        assert!((value - expected).abs() < 1e-13, "{formula} gives {value}");
    }
}

#[test]
fn errors_point_at_the_column() {
    let cases = [
        ("", 1, "ends"),
        ("1 + * 2", 5, "found `*`"),
        ("2x", 2, "`*` is missing"),
        ("π + foo", 5, "unknown name `foo`"),
        ("sin(x", 6, "`)`"),
        ("1,5", 2, "found `,`"),
        ("x + atan2(x)", 5, "two arguments"),
        ("1.2.3", 1, "not a finite number"),
        ("x + z", 5, "a 2D mesh has no coordinate `z`"),
        (&"(".repeat(200), 102, "nested"),
    ];
    for (formula, expected_column, expected) in cases {
        let Err(Error::Formula { column, message, .. }) =
            Problem::load(formula).and_then(|p| p.compile(&AXES[..2], USUAL))
        else {
            panic!("{formula} was accepted");
        };
        assert!(column == expected_column && message.contains(expected), "{formula}: {message} at {column}");
    }
}

#[test]
fn every_derivative_agrees_with_a_difference_quotient() {
    let unary = FUNCTIONS.iter().map(|function| match function.names[0] {
        "acosh" => "acosh(2 + x*y)".to_owned(),
        name => format!("{name}(x*y)"),
    });
    let binary = [
        "x/y - y",
        "x^y",
        "(x - 1)^7",
        "atan2(x, y)",
        "min(x, y)*y",
        "max(x, y)*x",
        "if(x < y, x^3*y, sqrt(x - y))",
        "(x > y)*x + r^1.5*theta",
    ];
    for formula in unary.chain(binary.map(String::from)) {
        let exact =
            Problem::exact(&formula).unwrap().compile(&AXES[..2], USUAL).unwrap().exact.unwrap().derivatives;
        for axis in 0..2 {
            let shifted =
                |step: f64| values(&exact, std::array::from_fn(|i| AT[i] + step * f64::from(i == axis)));
            let (here, after, before) = (shifted(0.0), shifted(1e-6), shifted(-1e-6));
            for of in 0..3 {
                let quotient = (after[of] - before[of]) / 2e-6;
                assert!((here[1 + 2 * of + axis] - quotient).abs() < 1e-7, "{formula}");
            }
        }
    }
}

#[test]
fn the_load_is_derived_from_the_solution() {
    // An eigenfunction: −Δu = λu, so f = (ε²λ² + λ)u.
    let data = Problem::exact("sin(x) * cos(2*y) * sin(3*z)").unwrap().compile(&AXES[..3], USUAL).unwrap();
    let u = values(&data.exact.unwrap().derivatives, AT)[0];
    assert!((values(&data.load, AT)[0] - (0.25 * 196.0 + 14.0) * u).abs() < 1e-13);
}

#[test]
fn theta_runs_from_0_to_2_pi() {
    let theta = Problem::load("theta").unwrap().compile(&AXES[..2], USUAL).unwrap().load;
    for (x, y, turns) in
        [(1.0, 0.0, 0.0), (1.0, -1e-17, 0.0), (-1.0, 0.0, 0.5), (-1.0, -0.0, 0.5), (0.0, -2.0, 0.75)]
    {
        assert!((values(&theta, [x, y, 0.0, 0.0])[0] - 2.0 * PI * turns).abs() < 1e-15, "{x}, {y}");
    }
}
