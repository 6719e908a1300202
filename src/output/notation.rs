//! What tables and plots call things: mathematics and words, never the program's names.

use super::label::Label;
use super::number::{self, short};
use crate::method::{Measure, Model};
use crate::preconditioner::{Blocks, Norm};
use crate::solver::{Formulation, Solver};

/// The markup of a number that may have an exponent, such as `1e-6` or `4.233e-01`.
pub fn with_power_of_ten(digits: &str) -> String {
    let parts =
        digits.split_once('e').and_then(|(front, exponent)| Some((front, exponent.parse::<i32>().ok()?)));
    let markup = match parts {
        Some(("1", exponent)) => format!("10^{{{exponent}}}"),
        Some((front, exponent)) => format!("{front} × 10^{{{exponent}}}"),
        None => digits.to_owned(),
    };
    markup.replace('-', "−")
}

pub fn eps(value: f64) -> Label {
    Label::math(format!("ε = {}", with_power_of_ten(&short(value))))
}

pub fn eigenvalue(value: f64) -> Label {
    let digits = match value {
        0.0 => "0".to_owned(),
        1.0..1e5 => format!("{value:.*}", 4 - value.log10() as usize),
        _ => number::scientific(value, 4),
    };
    Label::math(format!("Λ = {}", with_power_of_ten(&digits)))
}

/// The markup of a mesh size: a fraction where it is one, and else three digits.
pub fn mesh_size(h: f64) -> String {
    match number::mesh_size(h) {
        fraction if fraction.contains('/') => fraction,
        _ if (1e-3..1e3).contains(&h) => format!("{h:.*}", (2.0 - h.log10().floor()) as usize),
        digits => with_power_of_ten(&digits),
    }
}

pub fn h(value: f64) -> Label {
    Label::math(format!("h = {}", mesh_size(value)))
}

/// A field's value at a point, such as u(0.5, 0.5).
pub fn probe(symbol: &str, coordinates: &[f64]) -> Label {
    Label::math(format!("{symbol}{}", point(coordinates)))
}

pub fn element([r, k, m]: [usize; 3]) -> Label {
    Label::words(format!("element ({r},{k},{m})"))
}

pub fn point(coordinates: &[f64]) -> String {
    let coordinates: Vec<String> = coordinates.iter().map(|&x| coordinate(x)).collect();
    format!("({})", coordinates.join(", "))
}

pub fn coordinate(x: f64) -> String {
    with_power_of_ten(&if x == 0.0 || (1e-3..1e9).contains(&x.abs()) {
        x.to_string()
    } else {
        format!("{x:e}")
    })
}

/// `docs/method.md` defines the norms.
pub fn measure(measure: Measure) -> Label {
    Label::math(match measure {
        Measure::Err1 => "ε^{−1}‖σ − σ_h‖_0 + ‖u − u_h‖_{ε,h}",
        Measure::ErrSigma => "ε^{−1}‖σ − σ_h‖_0",
        Measure::ErrU => "‖I_hu − u_h‖_{ε,h}",
        Measure::Err3 => "ε|Q∇u − p_h|_{1,h} + ‖∇u − p_h‖_0",
        Measure::L2 => "‖u − u_h‖_0",
        Measure::Balanced => "ε^{1/2}‖∇^2u − ε^{−2}σ_h‖_0 + ‖∇u − p_h‖_0",
        Measure::Energy => "(ε^2‖∇^2u − ε^{−2}σ_h‖^2 + ‖∇u − p_h‖^2)^{1/2}",
        Measure::L2Lifted => "‖u − u^*‖_0",
    })
}

pub fn formulation(formulation: Formulation) -> Label {
    Label::words(match formulation {
        Formulation::Mixed => "mixed form",
        Formulation::WeakGalerkin => "weak Galerkin form",
        Formulation::Hybrid => "hybrid form",
        Formulation::FirstOrder => "first-order form",
    })
}

pub fn solver(solver: Solver) -> Label {
    Label::words(match solver {
        Solver::Minres => "MINRES",
        Solver::Cg => "CG",
        Solver::Lobpcg => "LOBPCG",
        Solver::Direct => "direct solver",
    })
}

pub fn norm(norm: Norm) -> Label {
    Label::words(match norm {
        Norm::Lifted => "lifted norm",
        Norm::Paper => "Huang and Tang’s norm",
        Norm::Schur => "Schur norm",
    })
}

pub fn blocks(blocks: Blocks) -> Label {
    Label::words(match blocks {
        Blocks::Amg => "multigrid",
        Blocks::Exact => "exact blocks",
        Blocks::Cholesky => "Cholesky factorization",
        Blocks::Qr => "QR factorization",
        Blocks::None => "no preconditioner",
        Blocks::Jacobi => "diagonal blocks",
        Blocks::Poisson => "Laplacian only",
        Blocks::Constants => "constant aggregates",
    })
}

pub fn model(model: &Model) -> Label {
    let remarks = model.remarks().join(", ");
    Label::words(remarks.replace(':', " on "))
}

/// A problem as it displays itself, such as `smooth` or `f = 1 + x*exp(y), g = x`.
pub fn problem(text: &str) -> Label {
    let names = [
        ("smooth", "smooth solution"),
        ("layer", "layer problem"),
        ("boundary-layer", "boundary-layer solution"),
    ];
    let built_in = names.into_iter().find_map(|(name, words)| Some((words, text.strip_prefix(name)?)));
    let (words, mut rest) = built_in.unwrap_or(("", text));
    let mut label = Label::words(words);
    while !rest.is_empty() {
        let (token, after) = rest.split_at(token_length(rest));
        let (power, after_power) = after.split_at(token_length(after));
        let is_simple_power = token == "^" && power.parse::<f64>().is_ok_and(f64::is_finite);
        (label, rest) = match token {
            _ if is_simple_power
                && !power.contains(['e', 'E'])
                && !after_power.trim_start().starts_with('^') =>
            {
                (label + Label::math(format!("{{}}^{{{power}}}")), after_power)
            }
            "pi" => (label + Label::math("π"), after),
            "eps" => (label + Label::math("ε"), after),
            "theta" => (label + Label::math("θ"), after),
            "f" | "g" | "u" | "x" | "y" | "z" | "w" | "r" => (label + Label::math(token), after),
            "*" => (label + "·", after),
            "-" => (label + "−", after),
            _ => (label + token, after),
        };
    }
    label
}

/// The length of the name, the number or the sign with which a formula begins.
fn token_length(formula: &str) -> usize {
    let word = formula
        .find(|symbol: char| !symbol.is_ascii_alphanumeric() && symbol != '.')
        .unwrap_or(formula.len());
    match formula.chars().next() {
        Some(_) if formula.starts_with("**") => 2,
        Some(first) => word.max(first.len_utf8()),
        None => 0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_formula_reads_as_mathematics() {
        assert_eq!(problem("u = sin(pi*x)^2 - eps*y^2^r").plain(), "u = sin(π·x)² − ε·y^2^r");
        assert_eq!(problem("layer, g = u").plain(), "layer problem, g = u");
        assert_eq!(
            [1.0, 0.25, 1e-6, 2.5e-3].map(|value| eps(value).plain()).join("; "),
            "ε = 1; ε = 0.25; ε = 10⁻⁶; ε = 2.5 × 10⁻³"
        );
    }
}
