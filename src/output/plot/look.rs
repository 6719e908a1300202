//! What a user chooses for any figure: its size, and whether it has a title.

use std::str::FromStr;

use crate::error::{Error, Result, ensure};

const POINTS_PER_CM: f64 = 72.0 / 2.54;
const UNITS: [(&str, f64); 4] =
    [("cm", POINTS_PER_CM), ("mm", POINTS_PER_CM / 10.0), ("in", 72.0), ("pt", 1.0)];

/// A width and a height in points, written `8x6cm`.
#[derive(Clone, Copy, Debug)]
pub struct Size(pub(super) [f64; 2]);

impl Size {
    pub fn of_centimetres(sides: [f64; 2]) -> Self {
        Self(sides.map(|side| side * POINTS_PER_CM))
    }

    pub fn check(self) -> Result<Self> {
        let [width, height] = self.0.map(|side| side / POINTS_PER_CM);
        ensure!(
            [width, height].iter().all(|side| (1.999..100.001).contains(side)),
            Invalid,
            "a figure's sides must be from 2 to 100 cm, but are {width:.1} and {height:.1} cm"
        );
        Ok(self)
    }
}

impl FromStr for Size {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let lower = text.trim().to_lowercase();
        let parse = |(unit, points): (&str, f64)| {
            let (width, height) = lower.strip_suffix(unit)?.split_once(['x', '×'])?;
            let length =
                |side: &str| Some(points * side.trim().trim_end_matches(unit).trim().parse::<f64>().ok()?);
            Some(Self([length(width)?, length(height)?]))
        };
        let refusal = || Error::Invalid(format!("`{text}` is not a size such as 8x6cm, in cm, mm, in or pt"));
        UNITS.into_iter().find_map(parse).ok_or_else(refusal)?.check()
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Look {
    /// The size of one panel. Without it, a panel is as large as its contents ask.
    pub size: Option<Size>,
    pub omits_titles: bool,
}
