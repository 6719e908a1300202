//! Expressions as a graph in which equal subexpressions are one node.
//!
//! Sharing keeps fourth derivatives small, and operands always precede their uses, so every pass over the
//! graph is a plain loop.

use std::collections::HashMap;

/// A node's place in its [`Graph`].
pub type Id = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Atan2,
    Min,
    Max,
    /// Comparisons give 1 or 0.
    Less,
    AtMost,
    Equal,
    /// The second operand where the first is not zero, and elsewhere zero, even if the second is not finite.
    Where,
}

impl Binary {
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => a.powf(b),
            Self::Atan2 => a.atan2(b),
            Self::Where if a == 0.0 => 0.0,
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Less => f64::from(a < b),
            Self::AtMost => f64::from(a <= b),
            Self::Equal => f64::from(a == b),
            Self::Where => b,
        }
    }
}

pub struct Function {
    /// The usual name, then other spellings.
    pub names: &'static [&'static str],
    pub apply: fn(f64) -> f64,
    /// The derivative, as a formula in x.
    pub derivative: &'static str,
}

const fn function(
    names: &'static [&'static str],
    apply: fn(f64) -> f64,
    derivative: &'static str,
) -> Function {
    Function { names, apply, derivative }
}

pub const FUNCTIONS: &[Function] = &[
    function(&["sin"], f64::sin, "cos(x)"),
    function(&["cos"], f64::cos, "-sin(x)"),
    function(&["tan"], f64::tan, "1 + tan(x)^2"),
    function(&["asin", "arcsin"], f64::asin, "1 / sqrt(1 - x^2)"),
    function(&["acos", "arccos"], f64::acos, "-1 / sqrt(1 - x^2)"),
    function(&["atan", "arctan"], f64::atan, "1 / (1 + x^2)"),
    function(&["sinh"], f64::sinh, "cosh(x)"),
    function(&["cosh"], f64::cosh, "sinh(x)"),
    function(&["tanh"], f64::tanh, "1 - tanh(x)^2"),
    function(&["asinh", "arcsinh"], f64::asinh, "1 / sqrt(x^2 + 1)"),
    function(&["acosh", "arccosh"], f64::acosh, "1 / sqrt(x^2 - 1)"),
    function(&["atanh", "arctanh"], f64::atanh, "1 / (1 - x^2)"),
    function(&["exp"], f64::exp, "exp(x)"),
    function(&["expm1"], f64::exp_m1, "exp(x)"),
    function(&["log", "ln"], f64::ln, "1 / x"),
    function(&["log2"], f64::log2, "1 / log(2) / x"),
    function(&["log10"], f64::log10, "1 / log(10) / x"),
    function(&["sqrt"], f64::sqrt, "0.5 / sqrt(x)"),
    function(&["cbrt"], f64::cbrt, "1 / 3 / cbrt(x)^2"),
    function(&["abs"], f64::abs, "sign(x)"),
    function(&["sign", "sgn"], |x| if x == 0.0 { 0.0 } else { x.signum() }, "0"),
    function(&["floor"], f64::floor, "0"),
    function(&["ceil"], f64::ceil, "0"),
];

/// The place in [`FUNCTIONS`] of the one with this name.
pub fn find_function(name: &str) -> Option<usize> {
    FUNCTIONS.iter().position(|function| function.names.contains(&name))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of an `f64`.
    Constant(u64),
    Coordinate(usize),
    Eps,
    Call(usize, Id),
    Binary(Binary, Id, Id),
}

impl Node {
    pub fn operands(self) -> impl Iterator<Item = Id> {
        let operands = match self {
            Self::Call(_, a) => [Some(a), None],
            Self::Binary(_, a, b) => [Some(a), Some(b)],
            _ => [None; 2],
        };
        operands.into_iter().flatten()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    known: HashMap<Node, Id>,
}

impl Graph {
    fn intern(&mut self, node: Node) -> Id {
        *self.known.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }

    pub fn constant(&mut self, value: f64) -> Id {
        self.intern(Node::Constant(value.to_bits()))
    }

    pub fn coordinate(&mut self, axis: usize) -> Id {
        self.intern(Node::Coordinate(axis))
    }

    pub fn eps(&mut self) -> Id {
        self.intern(Node::Eps)
    }

    pub fn value_of(&self, id: Id) -> Option<f64> {
        match self.nodes[id] {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn call(&mut self, function: usize, argument: Id) -> Id {
        match self.value_of(argument) {
            Some(value) => self.constant((FUNCTIONS[function].apply)(value)),
            None => self.intern(Node::Call(function, argument)),
        }
    }

    /// The node for `a operation b`, with constants folded and trivial operations dropped.
    pub fn binary(&mut self, operation: Binary, a: Id, b: Id) -> Id {
        use Binary::{Add, Divide, Multiply, Power, Subtract, Where};
        match (operation, self.value_of(a), self.value_of(b)) {
            (_, Some(a), Some(b)) => self.constant(operation.apply(a, b)),
            (Add | Subtract, _, Some(0.0)) | (Multiply | Divide | Power, _, Some(1.0)) => a,
            (Add, Some(0.0), _) | (Multiply, Some(1.0), _) => b,
            (Multiply | Divide | Where, Some(0.0), _) | (Multiply, _, Some(0.0)) => self.constant(0.0),
            (Power, _, Some(0.0)) => self.constant(1.0),
            (Power, _, Some(exponent @ (2.0 | 3.0 | 4.0))) => {
                let lower = self.constant(exponent - 1.0);
                let lower_power = self.binary(Power, a, lower);
                self.binary(Multiply, lower_power, a)
            }
            (Add | Multiply, ..) => self.intern(Node::Binary(operation, a.min(b), a.max(b))),
            _ => self.intern(Node::Binary(operation, a, b)),
        }
    }

    /// 1 where `a` is zero, and elsewhere 0.
    pub fn not(&mut self, a: Id) -> Id {
        let zero = self.constant(0.0);
        self.binary(Binary::Equal, a, zero)
    }

    /// `yes` where the condition is not zero, and elsewhere `no`.
    pub fn choose(&mut self, condition: Id, yes: Id, no: Id) -> Id {
        let otherwise = self.not(condition);
        let [yes, no] =
            [(self.not(otherwise), yes), (otherwise, no)].map(|(a, b)| self.binary(Binary::Where, a, b));
        self.binary(Binary::Add, yes, no)
    }
}

/// The nodes that `roots` depend on, themselves included, in ascending order.
pub fn needed_for(nodes: &[Node], roots: &[Id]) -> Vec<Id> {
    let mut needed = vec![false; nodes.len()];
    roots.iter().for_each(|&root| needed[root] = true);
    for id in (0..nodes.len()).rev() {
        if needed[id] {
            nodes[id].operands().for_each(|operand| needed[operand] = true);
        }
    }
    (0..nodes.len()).filter(|&id| needed[id]).collect()
}
