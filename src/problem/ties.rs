//! Formulas that switch exactly on a face of the boundary, where rounding must not decide.
//!
//! A *switch* is a comparison, `sign`, `floor`, `ceil` or the cut of `atan2`; the derivatives of `abs`, `min` and `max`
//! have a `sign`. It turns where its *gap* is zero. On a face that lies there, it is replaced by a constant:
//!
//! - what the user wrote for the boundary takes its value for a gap of zero, so `x+y<=1` holds and `x+y<1` does not;
//! - any other switch takes its value from inside the domain, which gives the function's trace.
//!
//! A small gap may be meant, as in `x<1e-9`. It is kept if it has one sign on all such faces, and the last digits of
//! their coordinates do not explain it.

use std::collections::HashMap;

use super::expression::{Binary, FUNCTIONS, Node};
use super::program::Program;
use super::range::Range;
use crate::mesh::{Mesh, Point, Side, difference, norm};

/// Coordinates are trusted to this share of the largest one, which files with six digits meet …
const NEAR: f64 = 1e-5;
/// … and to this share of their cell's height.
const NEAR_IN_CELL: f64 = 1e-2;
/// A curve through a face's vertices may pass its centre at this share of its diameter, as an arc of 60° does.
const BULGE: f64 = 0.15;

/// A program for each face of the boundary. Most faces share one.
pub struct OnFaces {
    programs: Vec<Program>,
    of_faces: Vec<usize>,
}

impl OnFaces {
    pub fn new(program: &Program, mesh: &Mesh, eps: f64) -> Self {
        let mut all =
            Self { programs: vec![program.clone()], of_faces: vec![0; mesh.boundary_faces().len()] };
        let switches = Switch::all_in(program);
        if !switches.is_empty() {
            let scale = mesh.bounds().map(norm).into_iter().fold(0.0, f64::max);
            let faces: Vec<Face> = mesh.boundary_faces().map(|face| Face::new(mesh, face, scale)).collect();
            switches.iter().for_each(|switch| all.decide(switch, &faces, eps));
        }
        all
    }

    pub fn are_needed_for(program: &Program) -> bool {
        !Switch::all_in(program).is_empty()
    }

    /// The program for a face, which is counted from the first one of the boundary.
    pub fn of(&self, place: usize) -> &Program {
        &self.programs[self.of_faces[place]]
    }

    fn decide(&mut self, switch: &Switch, faces: &[Face], eps: f64) {
        let operands: Vec<Program> = self.programs.iter().map(|all| all.only(switch.operands)).collect();
        let gaps =
            faces.iter().zip(&self.of_faces).map(|(face, &own)| Gap::new(switch, &operands[own], eps, face));
        let ties: Vec<(usize, Gap, f64)> =
            gaps.enumerate().filter_map(|(place, gap)| Some((place, gap?, gap?.outcome()?))).collect();
        let has_sign = |sign| ties.iter().all(|(_, gap, _)| gap.has_sure_sign(sign));
        if switch.kind != Kind::Equal && (has_sign(1.0) || has_sign(-1.0)) {
            return;
        }
        let outcomes: Vec<(usize, f64)> = ties.iter().map(|&(place, _, value)| (place, value)).collect();
        let mut made = HashMap::new();
        for (place, value) in outcomes {
            let old = self.of_faces[place];
            self.of_faces[place] = *made.entry((old, value.to_bits())).or_insert_with(|| {
                self.programs.push(self.programs[old].with_constant(switch.step, value));
                self.programs.len() - 1
            });
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Less,
    AtMost,
    Equal,
    Sign,
    /// `floor` or `ceil`, by its place in [`FUNCTIONS`].
    Whole(usize),
    Cut,
}

struct Switch {
    step: usize,
    kind: Kind,
    operands: [usize; 2],
    is_as_written: bool,
}

impl Switch {
    /// In the order of evaluation. One that only combines the outcomes of others does not count.
    fn all_in(program: &Program) -> Vec<Self> {
        let (mut switches, mut varies) = (Vec::new(), Vec::<bool>::new());
        for (step, &node) in program.steps().iter().enumerate() {
            let found = match node {
                Node::Binary(Binary::Less, a, b) => Some((Kind::Less, [a, b])),
                Node::Binary(Binary::AtMost, a, b) => Some((Kind::AtMost, [a, b])),
                Node::Binary(Binary::Equal, a, b) => Some((Kind::Equal, [a, b])),
                Node::Binary(Binary::Atan2, a, b) => Some((Kind::Cut, [a, b])),
                Node::Call(function, a) => match FUNCTIONS[function].names[0] {
                    "sign" => Some((Kind::Sign, [a, a])),
                    "floor" | "ceil" => Some((Kind::Whole(function), [a, a])),
                    _ => None,
                },
                _ => None,
            };
            let depends =
                matches!(node, Node::Coordinate(_)) || node.operands().any(|operand| varies[operand]);
            varies.push(depends && found.is_none_or(|(kind, _)| kind == Kind::Cut));
            if let Some((kind, operands)) = found.filter(|_| depends) {
                switches.push(Self { step, kind, operands, is_as_written: program.is_as_written(step) });
            }
        }
        switches
    }

    /// Whether the user means it to hold where the gap is zero.
    fn asks_for_tie(&self) -> bool {
        self.is_as_written && matches!(self.kind, Kind::AtMost | Kind::Equal)
    }
}

struct Face {
    vertices: Vec<Point>,
    centre: Point,
    /// A point of its cell, a little way in.
    inside: Point,
    /// Along its normal, the ends of the room for a curve.
    bulges: [Point; 2],
    /// How far a point may be from a switch, and lie on it.
    reach: f64,
    /// The size of the mesh's largest point.
    scale: f64,
}

impl Face {
    fn new(mesh: &Mesh, face: usize, scale: f64) -> Self {
        let Side { cell, local } = mesh.first_side(face);
        let (simplex, centre) = (mesh.simplex(cell), mesh.face_centre(face));
        let moved = |share: f64, step: Point| std::array::from_fn(|axis| centre[axis] + share * step[axis]);
        let bulge = BULGE * simplex.diameter(Some(local));
        Self {
            vertices: mesh.face_vertices(face).map(|vertex| mesh.point(vertex)).collect(),
            centre,
            inside: moved(0.1, difference(simplex.vertices[local], centre)),
            bulges: [-bulge, bulge].map(|length| moved(length, simplex.unit_normal(local))),
            reach: (NEAR * scale).min(NEAR_IN_CELL * simplex.smallest_height()),
            scale,
        }
    }
}

/// A switch's gap near a face.
#[derive(Clone, Copy)]
struct Gap<'a> {
    switch: &'a Switch,
    operands: &'a Program,
    eps: f64,
    face: &'a Face,
    /// Where a function of one operand switches.
    level: f64,
}

impl<'a> Gap<'a> {
    /// None unless it vanishes at all the face's vertices.
    fn new(switch: &'a Switch, operands: &'a Program, eps: f64, face: &'a Face) -> Option<Self> {
        let [a, b] = operands.ranges([face.centre; 2], eps);
        let level = if matches!(switch.kind, Kind::Whole(_)) { a.low.round() } else { 0.0 };
        let gap = Self { switch, operands, eps, face, level };
        let can_switch = switch.kind != Kind::Cut || b.high < 0.0;
        (can_switch && face.vertices.iter().all(|&vertex| gap.vanishes_near(vertex))).then_some(gap)
    }

    /// Its range where each coordinate x may be off by `doubt(x)`.
    fn around(&self, point: Point, doubt: impl Fn(f64) -> f64) -> Range {
        let corners = [-1.0, 1.0].map(|sign| point.map(|x| x + sign * doubt(x)));
        let [a, b] = self.operands.ranges(corners, self.eps);
        let is_comparison = matches!(self.switch.kind, Kind::Less | Kind::AtMost | Kind::Equal);
        a.binary(Binary::Subtract, if is_comparison { b } else { Range::of([self.level]) })
    }

    fn at(&self, point: Point) -> f64 {
        self.around(point, |_| 0.0).low
    }

    fn vanishes_near(&self, point: Point) -> bool {
        let range = self.around(point, |x| self.face.reach.max(f64::EPSILON * x.abs()));
        range.contains(0.0) && (range.high - range.low).is_finite()
    }

    /// The switch's value on the face, if the face lies on it.
    fn outcome(&self) -> Option<f64> {
        let Self { switch, face, level, .. } = self;
        let stands_for_curve = || self.at(face.bulges[0]) * self.at(face.bulges[1]) < 0.0;
        if !(self.vanishes_near(face.centre) || switch.asks_for_tie() && stands_for_curve()) {
            return None;
        }
        let inside = self.at(face.inside);
        let side = if switch.is_as_written || inside == 0.0 { 0.0 } else { inside.signum() };
        Some(match switch.kind {
            Kind::Less => f64::from(side < 0.0),
            Kind::AtMost => f64::from(side <= 0.0),
            Kind::Equal => f64::from(side == 0.0),
            Kind::Sign => side,
            Kind::Whole(function) => (FUNCTIONS[function].apply)(level + 0.5 * side),
            Kind::Cut => std::f64::consts::PI.copysign(side),
        })
    }

    /// Whether it has this sign at every vertex, whatever rounding did to them.
    fn has_sure_sign(&self, sign: f64) -> bool {
        // Users give a strict comparison a margin of their own, which may be finer than the file's digits.
        let is_strict = self.switch.is_as_written && !self.switch.asks_for_tie();
        let most = if is_strict { 8.0 * f64::EPSILON * self.face.scale } else { self.face.reach };
        self.face.vertices.iter().all(|&vertex| {
            let range = self.around(vertex, |x| rounding(x, self.face.scale).min(most));
            sign * range.low > 0.0 && sign * range.high > 0.0
        })
    }
}

/// How far a coordinate may be from what was meant, by the digits that it shows.
fn rounding(x: f64, scale: f64) -> f64 {
    let digits = format!("{x:e}").bytes().take_while(|&byte| byte != b'e').filter(u8::is_ascii_digit).count();
    match digits {
        ..=4 => f64::EPSILON * x.abs(),
        5..=9 => 10_f64.powi(1 - digits as i32) * x.abs(),
        _ if f64::from(x as f32) == x => f64::from(f32::EPSILON) * x.abs() + 1e-12 * scale,
        _ => 10_f64.powi(1 - digits as i32) * x.abs() + 1e-12 * scale,
    }
}
