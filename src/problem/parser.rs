//! Formulas as people type them.
//!
//! ```text
//! formula = sum { ("<" | "<=" | ">" | ">=" | "==" | "!=") sum }
//! sum     = product { ("+" | "-") product }
//! product = signed { ("*" | "/") signed }
//! signed  = ("+" | "-") signed | atom [ ("^" | "**") signed ]
//! atom    = number | name | name "(" formula { "," formula } ")" | "(" formula ")"
//! ```

use super::expression::{Binary, FUNCTIONS, Graph, Id, Node, find_function};
use crate::error::{Error, Result, ensure};
use crate::mesh::{AXES, Axes, MAX_DIM};

const LONGEST_FORMULA: usize = 4000;
const DEEPEST_NESTING: usize = 100;
/// From 0 to 2π. A point that rounding has put just below the positive x axis still counts as on it.
const THETA: &str = "atan2(y, x) + 2*pi * (atan2(y, x) < -1e-12)";

#[derive(Clone, Debug)]
pub struct Formula {
    pub text: String,
    graph: Graph,
    root: Id,
    /// Where each coordinate first appears.
    first_uses: [Option<usize>; MAX_DIM],
}

impl Formula {
    pub fn parse(text: &str) -> Result<Self> {
        let length = text.chars().count();
        ensure!(
            length <= LONGEST_FORMULA,
            Invalid,
            "the formula has {length} characters; the limit is {LONGEST_FORMULA}"
        );
        let mut graph = Graph::default();
        let coordinates: Vec<Id> = (0..MAX_DIM).map(|axis| graph.coordinate(axis)).collect();
        let mut parser = Parser::new(text, &mut graph, &coordinates);
        let (root, first_uses) = (parser.whole()?, parser.first_uses);
        Ok(Self { text: text.to_owned(), graph, root, first_uses })
    }

    pub fn uses_eps(&self) -> bool {
        self.graph.nodes.contains(&Node::Eps)
    }

    /// Its value, if it has the same one everywhere.
    pub fn constant(&self) -> Option<f64> {
        self.graph.value_of(self.root)
    }

    /// The expression in the coordinates of a mesh with these axes. It must use no other.
    pub fn in_axes(&self, axes: Axes) -> Result<(Graph, Id)> {
        let (mut graph, mut coordinates) = (Graph::default(), Vec::new());
        for (name, first_use) in AXES.into_iter().zip(self.first_uses) {
            let place = axes.iter().position(|&axis| axis == name);
            if let (None, Some(at)) = (place, first_use) {
                let (dim, own) = (axes.len(), axes.join(", "));
                return Err(error(
                    &self.text,
                    at,
                    format!("a {dim}D mesh has no coordinate `{name}` (this one has {own})"),
                ));
            }
            coordinates.push(graph.coordinate(place.unwrap_or_default()));
        }
        let root = substitute(&mut graph, &self.text, &coordinates)?;
        Ok((graph, root))
    }
}

/// Adds `formula` to `graph`, with the given nodes in place of x, y and so on.
pub fn substitute(graph: &mut Graph, formula: &str, coordinates: &[Id]) -> Result<Id> {
    Parser::new(formula, graph, coordinates).whole()
}

fn error(text: &str, at: usize, message: String) -> Error {
    Error::Formula { formula: text.replace(char::is_control, " "), column: at + 1, message }
}

struct Parser<'a> {
    text: &'a str,
    symbols: Vec<char>,
    position: usize,
    depth: usize,
    graph: &'a mut Graph,
    coordinates: &'a [Id],
    first_uses: [Option<usize>; MAX_DIM],
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, graph: &'a mut Graph, coordinates: &'a [Id]) -> Self {
        let plain = |symbol| match symbol {
            '−' | '–' => '-',
            '×' | '·' | '⋅' => '*',
            other => other.to_ascii_lowercase(),
        };
        let symbols = text.chars().map(plain).collect();
        Self { text, symbols, position: 0, depth: 0, graph, coordinates, first_uses: [None; MAX_DIM] }
    }

    fn fail<T>(&self, at: usize, message: impl Into<String>) -> Result<T> {
        Err(error(self.text, at, message.into()))
    }

    /// The next symbol that is not white space.
    fn peek(&mut self) -> Option<char> {
        self.take_while(char::is_whitespace);
        self.symbols.get(self.position).copied()
    }

    fn take_while(&mut self, accept: impl Fn(char) -> bool) -> String {
        let taken: String =
            self.symbols[self.position..].iter().take_while(|&&symbol| accept(symbol)).collect();
        self.position += taken.chars().count();
        taken
    }

    fn eat(&mut self, token: &str) -> bool {
        self.peek();
        let length = token.chars().count();
        let found = self.symbols[self.position..].iter().copied().take(length).eq(token.chars());
        self.position += if found { length } else { 0 };
        found
    }

    /// The error for a symbol that cannot follow a complete value.
    fn unexpected<T>(&mut self, expected: &str) -> Result<T> {
        let message = match self.peek() {
            None => format!("the formula ends where {expected} should be"),
            Some(symbol) if symbol.is_alphanumeric() || symbol == '(' => {
                "an operator such as `*` is missing".to_owned()
            }
            Some(symbol) => format!("expected {expected}, found `{}`", symbol.escape_debug()),
        };
        self.fail(self.position, message)
    }

    fn whole(&mut self) -> Result<Id> {
        let root = self.formula()?;
        if self.peek().is_some() { self.unexpected("an operator") } else { Ok(root) }
    }

    /// A chain of comparisons, such as 0 < x < 1, holds where each one does.
    fn formula(&mut self) -> Result<Id> {
        let (mut left, mut all) = (self.sum()?, None);
        while let Some(token) =
            ["<=", "≤", ">=", "≥", "<", ">", "==", "!="].into_iter().find(|token| self.eat(token))
        {
            let right = self.sum()?;
            let mut holds = match token {
                "<" => self.graph.binary(Binary::Less, left, right),
                ">" => self.graph.binary(Binary::Less, right, left),
                "<=" | "≤" => self.graph.binary(Binary::AtMost, left, right),
                ">=" | "≥" => self.graph.binary(Binary::AtMost, right, left),
                _ => self.graph.binary(Binary::Equal, left, right),
            };
            if token == "!=" {
                holds = self.graph.not(holds);
            }
            all = Some(all.map_or(holds, |earlier| self.graph.binary(Binary::Multiply, earlier, holds)));
            left = right;
        }
        Ok(all.unwrap_or(left))
    }

    /// Operands joined from left to right by either of two operators.
    fn chain(&mut self, operators: [(&str, Binary); 2], operand: fn(&mut Self) -> Result<Id>) -> Result<Id> {
        let mut left = operand(self)?;
        while let Some((_, operation)) = operators.into_iter().find(|(token, _)| self.eat(token)) {
            let right = operand(self)?;
            left = self.graph.binary(operation, left, right);
        }
        Ok(left)
    }

    fn sum(&mut self) -> Result<Id> {
        self.chain([("+", Binary::Add), ("-", Binary::Subtract)], Self::product)
    }

    fn product(&mut self) -> Result<Id> {
        self.chain([("*", Binary::Multiply), ("/", Binary::Divide)], Self::signed)
    }

    fn signed(&mut self) -> Result<Id> {
        if self.depth > DEEPEST_NESTING {
            return self
                .fail(self.position, format!("the formula is nested more than {DEEPEST_NESTING} deep"));
        }
        self.depth += 1;
        let value = if self.eat("-") {
            let (minus_one, operand) = (self.graph.constant(-1.0), self.signed()?);
            self.graph.binary(Binary::Multiply, minus_one, operand)
        } else if self.eat("+") {
            self.signed()?
        } else {
            self.power()?
        };
        self.depth -= 1;
        Ok(value)
    }

    fn power(&mut self) -> Result<Id> {
        let base = self.atom()?;
        let exponent = if self.eat("^") || self.eat("**") {
            self.signed()?
        } else {
            let superscript =
                [("²", 2.0), ("³", 3.0), ("⁴", 4.0)].into_iter().find(|(token, _)| self.eat(token));
            self.graph.constant(superscript.map_or(1.0, |(_, exponent)| exponent))
        };
        Ok(self.graph.binary(Binary::Power, base, exponent))
    }

    fn atom(&mut self) -> Result<Id> {
        match self.peek() {
            Some('0'..='9' | '.') => self.number(),
            Some(symbol) if symbol.is_alphabetic() => self.name(),
            Some('(') => {
                self.position += 1;
                let inner = self.formula()?;
                if self.eat(")") { Ok(inner) } else { self.unexpected("`)`") }
            }
            _ => self.unexpected("a number, a name or `(`"),
        }
    }

    fn number(&mut self) -> Result<Id> {
        let start = self.position;
        self.take_while(|symbol| symbol.is_ascii_digit() || symbol == '.');
        if let ['e', '0'..='9', ..] | ['e', '+' | '-', '0'..='9', ..] = self.symbols[self.position..] {
            self.position += 2;
            self.take_while(|symbol| symbol.is_ascii_digit());
        }
        let digits: String = self.symbols[start..self.position].iter().collect();
        match digits.parse::<f64>() {
            Ok(value) if value.is_finite() => Ok(self.graph.constant(value)),
            _ => self.fail(start, format!("`{digits}` is not a finite number")),
        }
    }

    fn name(&mut self) -> Result<Id> {
        let start = self.position;
        let name =
            self.take_while(|symbol| symbol.is_alphabetic() || symbol.is_ascii_digit() || symbol == '_');
        if let Some(axis) = AXES.iter().position(|&axis| axis == name) {
            self.first_uses[axis].get_or_insert(start);
            return Ok(self.coordinates[axis]);
        }
        let operation = match (name.as_str(), find_function(&name)) {
            (_, Some(function)) => {
                let [argument] = self.arguments(&name, start)?;
                return Ok(self.graph.call(function, argument));
            }
            ("pi" | "π", _) => return Ok(self.graph.constant(std::f64::consts::PI)),
            ("e", _) => return Ok(self.graph.constant(std::f64::consts::E)),
            ("eps" | "epsilon" | "ε" | "ϵ", _) => return Ok(self.graph.eps()),
            ("r", _) => return self.polar("sqrt(x^2 + y^2)"),
            ("theta" | "θ", _) => return self.polar(THETA),
            ("if", _) => {
                let [condition, yes, no] = self.arguments(&name, start)?;
                return Ok(self.graph.choose(condition, yes, no));
            }
            ("atan2" | "arctan2", _) => Binary::Atan2,
            ("pow", _) => Binary::Power,
            ("min", _) => Binary::Min,
            ("max", _) => Binary::Max,
            _ if self.peek() == Some('(') => {
                let known = FUNCTIONS.iter().map(|function| function.names[0]).collect::<Vec<_>>().join(" ");
                return self.fail(
                    start,
                    format!("unknown function `{name}` (there are {known} atan2 pow min max if)"),
                );
            }
            _ => {
                return self
                    .fail(start, format!("unknown name `{name}` (there are x y z w r theta eps pi e)"));
            }
        };
        let [a, b] = self.arguments(&name, start)?;
        Ok(self.graph.binary(operation, a, b))
    }

    /// A formula in the mesh's first two coordinates, whatever their names are.
    fn polar(&mut self, formula: &str) -> Result<Id> {
        let plane = [0, 1].map(|place| self.graph.coordinate(place));
        substitute(self.graph, formula, &plane)
    }

    fn arguments<const N: usize>(&mut self, name: &str, start: usize) -> Result<[Id; N]> {
        if !self.eat("(") {
            return self.fail(self.position, format!("`{name}` needs its argument in brackets"));
        }
        let mut arguments = vec![self.formula()?];
        while self.eat(",") {
            arguments.push(self.formula()?);
        }
        if !self.eat(")") {
            return self.unexpected("`)`");
        }
        let expected = ["one argument", "two arguments", "three arguments"][N - 1];
        arguments.try_into().or_else(|_| self.fail(start, format!("`{name}` takes {expected}")))
    }
}
