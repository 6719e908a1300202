//! Where an expression may fail to be smooth. Its symbolic derivatives do not hold there.

use super::expression::{Binary, FUNCTIONS, Graph, Id, Node, needed_for};
use super::parser::{Formula, substitute};
use super::program::{Program, Registers};
use crate::error::Result;
use crate::mesh::{Axes, Crossing, Point, difference, norm};

/// An end of a segment lies on a surface if that passes within this share of the segment's length.
const NEAR_END: f64 = 1e-2;

/// A surface across which a formula may jump.
pub struct Jump {
    formula: Program,
    /// It changes its sign on the surface.
    level: Program,
}

impl Formula {
    /// The surfaces across which it may jump. It must not use ε.
    pub fn jumps(&self, axes: Axes) -> Result<Vec<Jump>> {
        let (mut graph, root) = self.in_axes(axes)?;
        let levels = graph.kinks(root)?;
        let program = |output| Program::new(&graph.nodes, &[output], 0);
        Ok(levels.into_iter().map(|level| Jump { formula: program(root), level: program(level) }).collect())
    }
}

impl Jump {
    /// Where the surface passes between two points, unless that is near either. A cut is needed if the formula jumps there.
    pub fn between(&self, [from, to]: [Point; 2]) -> Option<Crossing> {
        let (step, mut registers) = (difference(to, from), Registers::default());
        let margin = NEAR_END * norm(step);
        let [first, last] =
            [from, to].map(|end| self.level.range([-margin, margin].map(|by| end.map(|x| x + by)), 0.0));
        if !(first.high < 0.0 && last.low > 0.0 || first.low > 0.0 && last.high < 0.0) {
            return None;
        }
        let at = |share: f64| -> Point { std::array::from_fn(|axis| from[axis] + share * step[axis]) };
        let mut value = |program: &Program, share| program.evaluate(&[at(share)], 0.0, &mut registers)[0];
        let mut shares = [0.0_f64, 1.0];
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = shares[0].midpoint(shares[1]);
            shares[usize::from((value(&self.level, middle) > 0.0) == (last.low > 0.0))] = middle;
        }
        let [before, after] = [-1e-7, 1e-7].map(|by| value(&self.formula, shares[0] + by));
        let [start, end] = [0.0, 1.0].map(|share| value(&self.formula, share));
        let is_needed = (before - after).abs() > 1e-3 * (start - end).abs() + 1e-6 * before.abs();
        Some(Crossing { point: at(shares[0]), is_needed })
    }
}

impl Graph {
    /// Expressions of which one vanishes wherever `root` has a jump, a kink or a singularity.
    pub fn kinks(&mut self, root: Id) -> Result<Vec<Id>> {
        let mut kinks = Vec::new();
        for id in needed_for(&self.nodes, &[root]) {
            let is_natural = |exponent| self.value_of(exponent).is_some_and(|n| n >= 0.0 && n.fract() == 0.0);
            let kink = match self.nodes[id] {
                Node::Call(function, a) => match FUNCTIONS[function].names[0] {
                    "abs" | "sign" | "sqrt" | "cbrt" | "log" | "log2" | "log10" => a,
                    "floor" | "ceil" => substitute(self, "sin(pi*x)", &[a])?,
                    "asin" | "acos" | "acosh" | "atanh" => substitute(self, "1 - x^2", &[a])?,
                    _ => continue,
                },
                Node::Binary(Binary::Power, _, exponent) if is_natural(exponent) => continue,
                Node::Binary(Binary::Power | Binary::Atan2, a, _) | Node::Binary(Binary::Divide, _, a) => a,
                Node::Binary(Binary::Less | Binary::AtMost | Binary::Min | Binary::Max, a, b) => {
                    self.binary(Binary::Subtract, a, b)
                }
                _ => continue,
            };
            // A square's root changes its sign at the zeros, which tells a surface from a point.
            kinks.push(match self.nodes[kink] {
                Node::Binary(Binary::Multiply, a, b) if a == b => a,
                _ => kink,
            });
        }
        kinks.sort_unstable();
        kinks.dedup();
        Ok(kinks)
    }
}
