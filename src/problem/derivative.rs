//! Exact derivatives of expressions.

use super::expression::{Binary, FUNCTIONS, Graph, Id, Node, needed_for};
use super::parser::substitute;
use crate::error::{Result, ensure};

const MOST_NODES: usize = 200_000;

impl Binary {
    /// The partial derivatives of `x operation y`.
    fn partials(self) -> [&'static str; 2] {
        match self {
            Self::Add => ["1", "1"],
            Self::Subtract => ["1", "-1"],
            Self::Multiply => ["y", "x"],
            Self::Divide => ["1 / y", "-(x / y) / y"],
            Self::Power => ["y * x^(y - 1)", "x^y * log(x)"],
            Self::Atan2 => ["y / (x^2 + y^2)", "-x / (x^2 + y^2)"],
            Self::Min => ["(1 - sign(x - y)) / 2", "(1 + sign(x - y)) / 2"],
            Self::Max => ["(1 + sign(x - y)) / 2", "(1 - sign(x - y)) / 2"],
            Self::Less | Self::AtMost | Self::Equal => ["0", "0"],
            Self::Where => ["0", "x != 0"],
        }
    }
}

impl Graph {
    /// The derivative along `axis`, by the chain rule from the leaves up.
    pub fn derivative(&mut self, root: Id, axis: usize) -> Result<Id> {
        let zero = self.constant(0.0);
        let mut slopes = vec![zero; root + 1];
        for id in needed_for(&self.nodes, &[root]) {
            let (operands, partials) = match self.nodes[id] {
                Node::Coordinate(own) if own == axis => {
                    slopes[id] = self.constant(1.0);
                    continue;
                }
                Node::Coordinate(_) | Node::Constant(_) | Node::Eps => continue,
                // A product with the partial derivative would let the other branch's NaN through.
                Node::Binary(Binary::Where, condition, value) if slopes[value] != zero => {
                    slopes[id] = self.binary(Binary::Where, condition, slopes[value]);
                    continue;
                }
                Node::Call(function, a) => (vec![a], vec![FUNCTIONS[function].derivative]),
                Node::Binary(operation, a, b) => (vec![a, b], operation.partials().to_vec()),
            };
            for (&operand, partial) in operands.iter().zip(partials) {
                if slopes[operand] != zero {
                    let partial = substitute(self, partial, &operands)?;
                    let term = self.binary(Binary::Multiply, partial, slopes[operand]);
                    slopes[id] = self.binary(Binary::Add, slopes[id], term);
                }
            }
            let fits = self.nodes.len() <= MOST_NODES;
            ensure!(fits, TooLarge, "the formula's derivatives need more than {MOST_NODES} operations");
        }
        Ok(slopes[root])
    }

    pub fn laplacian(&mut self, root: Id, dim: usize) -> Result<Id> {
        let mut sum = self.constant(0.0);
        for axis in 0..dim {
            let slope = self.derivative(root, axis)?;
            let curvature = self.derivative(slope, axis)?;
            sum = self.binary(Binary::Add, sum, curvature);
        }
        Ok(sum)
    }
}
