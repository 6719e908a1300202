//! Reads a chart back from its SVG, as a reader would: by the labels of its ticks.

use std::path::Path;

type Position = [f64; 2];

pub struct Picture {
    /// Each text with its anchor and its alignment.
    texts: Vec<(String, Position, String)>,
    /// The pieces of each stroked path, with its colour.
    strokes: Vec<(String, Vec<Vec<Position>>)>,
}

/// A label such as `0.5`, `1/32`, `10⁻⁶` or `2×10³`.
pub fn number(label: &str) -> Option<f64> {
    let raised = |symbol| "⁰¹²³⁴⁵⁶⁷⁸⁹⁻".chars().position(|known| known == symbol);
    let exponent: String =
        label.chars().filter_map(|symbol| "0123456789-".chars().nth(raised(symbol)?)).collect();
    let front = label.trim_end_matches(|symbol| raised(symbol).is_some()).replace('−', "-");
    match front.split_once('/') {
        Some((top, bottom)) => Some(top.parse::<f64>().ok()? / bottom.parse::<f64>().ok()?),
        None if exponent.is_empty() => front.parse().ok(),
        None if front == "10" => format!("1e{exponent}").parse().ok(),
        None => format!("{}e{exponent}", front.strip_suffix("×10")?).parse().ok(),
    }
}

impl Picture {
    pub fn read(path: impl AsRef<Path>) -> Self {
        let text = std::fs::read_to_string(path).unwrap();
        let document = roxmltree::Document::parse(&text).unwrap();
        let (mut texts, mut strokes) = (Vec::new(), Vec::new());
        for node in document.descendants() {
            if node.has_tag_name("text") {
                let anchor = ["x", "y"].map(|name| node.attribute(name).unwrap().parse().unwrap());
                let alignment = node.attribute("text-anchor").unwrap_or("start");
                texts.push((node.text().unwrap_or_default().to_owned(), anchor, alignment.to_owned()));
            } else if let Some(colour) = node.attribute("stroke") {
                let point = |pair: &str| {
                    let (x, y) = pair.split_once(',').unwrap();
                    [x, y].map(|digits| digits.parse().unwrap())
                };
                let pieces = node.attribute("d").unwrap().split('M').filter(|piece| !piece.is_empty());
                strokes.push((
                    colour.to_owned(),
                    pieces.map(|piece| piece.split(' ').map(point).collect()).collect(),
                ));
            }
        }
        Self { texts, strokes }
    }

    pub fn texts(&self) -> Vec<&str> {
        self.texts.iter().map(|text| text.0.as_str()).collect()
    }

    pub fn has(&self, part: &str) -> bool {
        self.texts().iter().any(|text| text.contains(part))
    }

    /// The values and places of the ticks below the frame (0), left of it (1), or on the colour bar (2).
    pub fn ticks(&self, axis: usize) -> Vec<(f64, f64)> {
        let own = self.texts.iter().filter(|text| text.2 == ["middle", "end", "start"][axis]);
        let numbers: Vec<(f64, Position)> = own.filter_map(|text| Some((number(&text.0)?, text.1))).collect();
        let (along, across) = (axis.min(1), 1 - axis.min(1));
        let in_line = numbers.iter().filter(|tick| tick.1[across] == numbers[0].1[across]);
        in_line.map(|tick| (tick.0, tick.1[along])).collect()
    }

    pub fn value(&self, axis: usize, is_log: bool, place: f64) -> f64 {
        let ticks = self.ticks(axis);
        let (first, last) = (ticks[0], ticks[ticks.len() - 1]);
        let share = (place - first.1) / (last.1 - first.1);
        if is_log { first.0 * (last.0 / first.0).powf(share) } else { first.0 + share * (last.0 - first.0) }
    }

    /// The paths in a colour, in the units of the axes.
    pub fn paths(&self, colour: &str, is_log: [bool; 2]) -> Vec<Vec<Vec<[f64; 2]>>> {
        let point = |at: &Position| [0, 1].map(|axis| self.value(axis, is_log[axis], at[axis]));
        let own = self.strokes.iter().filter(|stroke| stroke.0 == colour);
        own.map(|stroke| stroke.1.iter().map(|piece| piece.iter().map(point).collect()).collect()).collect()
    }

    /// One coordinate of the points of a chart's first, second, … curve.
    pub fn curve(&self, index: usize, is_log: [bool; 2], axis: usize) -> Vec<f64> {
        self.paths(COLOURS[index], is_log)[0].concat().iter().map(|point| point[axis]).collect()
    }
}

pub const COLOURS: [&str; 4] = ["#0072b2", "#e69f00", "#009e73", "#d55e00"];
