//! A coefficient as the user writes it, and its value on each cell.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use crate::error::{Error, Result, ensure};
use crate::mesh::{Mesh, Point};
use crate::options::stored_as_text;
use crate::parallel;
use crate::problem::{Formula, Jump, Program};

/// A rigidity, a tension, a foundation or a density. It is constant on each cell.
///
/// It comes from a number, from a value for each cell, or from a text. That is a list of `FORMULA` or `REGION=FORMULA`
/// with semicolons between, of which a later one wins. A formula is taken at the cell's centre, and a region is a name
/// or a number in the mesh's file. What none covers has the default.
///
/// ```
/// use bilap::{Coefficient, Model};
///
/// let model = Model::default().rigidity("1 + 9*x; island=1e4".parse()?).tension(Coefficient::from(2.5));
/// let by_cells = Model::default().density(vec![1.0, 2.0].into());
/// # Ok::<(), bilap::Error>(())
/// ```
///
/// Values for each cell are in the order of [`Mesh::given_place`]. As a text they read `[1,2]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Coefficient(Source);

#[derive(Clone, Debug, PartialEq)]
enum Source {
    Number(f64),
    Rules(Arc<[Rule]>),
    Cells(Arc<[f64]>),
}

#[derive(Clone, Debug)]
struct Rule {
    /// None for the whole domain.
    region: Option<String>,
    formula: Formula,
}

impl Rule {
    fn cells(&self, mesh: &Mesh) -> Result<Vec<usize>> {
        self.region
            .as_ref()
            .map_or_else(|| Ok((0..mesh.cell_count()).collect()), |name| mesh.cells_of_region(name))
    }
}

impl PartialEq for Rule {
    fn eq(&self, other: &Self) -> bool {
        (&self.region, &self.formula.text) == (&other.region, &other.formula.text)
    }
}

impl From<f64> for Coefficient {
    fn from(value: f64) -> Self {
        Self(Source::Number(value))
    }
}

impl From<Vec<f64>> for Coefficient {
    fn from(values: Vec<f64>) -> Self {
        Self(Source::Cells(values.into()))
    }
}

impl FromStr for Coefficient {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        if let Some(list) = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            let read = |word: &str| {
                word.trim()
                    .parse()
                    .map_err(|_| Error::Invalid(format!("`{word}` in the list of values is not a number")))
            };
            return list.split_terminator(',').map(read).collect::<Result<Vec<f64>>>().map(Self::from);
        }
        match text.parse::<f64>() {
            Ok(number) => Ok(number.into()),
            Err(_) => {
                text.split(';').map(str::parse).collect::<Result<_>>().map(|rules| Self(Source::Rules(rules)))
            }
        }
    }
}

impl FromStr for Rule {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        // Any other `=` is part of a comparison.
        let named = text
            .split_once('=')
            .filter(|(name, rest)| !name.ends_with(['<', '>', '!']) && !rest.starts_with('='));
        let (region, formula) =
            named.map_or((None, text), |(name, rest)| (Some(name.trim().to_owned()), rest));
        ensure!(region.as_deref() != Some(""), Invalid, "`{text}` names no region before the `=`");
        let formula = Formula::parse(formula.trim())?;
        ensure!(!formula.uses_eps(), Invalid, "the coefficient `{}` must not depend on eps", formula.text);
        Ok(Self { region, formula })
    }
}

impl fmt::Display for Coefficient {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let number = |value: &f64| format!("{value:?}").trim_end_matches(".0").to_owned();
        let written = |Rule { region, formula }: &Rule| {
            region.as_ref().map_or(String::new(), |name| format!("{name}=")) + &formula.text
        };
        match &self.0 {
            Source::Number(value) => out.write_str(&number(value)),
            Source::Rules(rules) => out.write_str(&rules.iter().map(written).collect::<Vec<_>>().join("; ")),
            Source::Cells(values) => {
                write!(out, "[{}]", values.iter().map(number).collect::<Vec<_>>().join(","))
            }
        }
    }
}

stored_as_text!(Coefficient);

impl Coefficient {
    /// Its value, if it is written so that it has one on every mesh.
    pub(super) fn constant(&self) -> Option<f64> {
        match &self.0 {
            Source::Number(value) => Some(*value),
            Source::Rules(rules) if let [Rule { region: None, formula }] = &rules[..] => formula.constant(),
            _ => None,
        }
    }

    /// Whether a formula may make it vary within a cell.
    pub(crate) fn has_varying_formula(&self) -> bool {
        matches!(&self.0, Source::Rules(rules) if rules.iter().any(|rule| rule.formula.constant().is_none()))
    }

    pub(crate) fn is_by_cells(&self) -> bool {
        matches!(self.0, Source::Cells(_))
    }

    /// Its text, unless that is a list.
    pub(super) fn brief(&self) -> String {
        if self.is_by_cells() { "by cell".to_owned() } else { self.to_string() }
    }

    /// Checks what a coarser mesh with the same names can tell.
    pub(super) fn check_names(&self, mesh: &Mesh) -> Result<()> {
        let Source::Rules(rules) = &self.0 else { return Ok(()) };
        for Rule { region, formula } in rules.iter() {
            region.as_ref().map(|name| mesh.cells_of_region(name)).transpose()?;
            formula.at(&[], mesh.axes())?;
        }
        Ok(())
    }

    /// Its value on each cell, with a formula taken at the cell's `point`.
    pub(super) fn on_cells(
        &self,
        mesh: &Mesh,
        default: f64,
        point: impl Fn(usize) -> Point + Sync,
    ) -> Result<Vec<f64>> {
        let count = mesh.cell_count();
        let rules = match &self.0 {
            Source::Number(value) => return Ok(vec![*value; count]),
            Source::Cells(values) => {
                ensure!(
                    values.len() == count,
                    Invalid,
                    "it has {} values, and the mesh has {count} cells",
                    values.len()
                );
                return Ok((0..count).map(|cell| values[mesh.given_place(cell)]).collect());
            }
            Source::Rules(rules) => rules,
        };
        let mut values = vec![default; count];
        for rule @ Rule { formula, .. } in rules.iter() {
            let cells = rule.cells(mesh)?;
            let points: Vec<Point> = parallel::map(cells.len(), |at| point(cells[at]));
            cells
                .into_iter()
                .zip(formula.at(&points, mesh.axes())?)
                .for_each(|(cell, value)| values[cell] = value);
        }
        Ok(values)
    }

    /// The surfaces across which its formulas may jump.
    pub(crate) fn jumps(&self, mesh: &Mesh) -> Result<Vec<Jump>> {
        let Source::Rules(rules) = &self.0 else { return Ok(Vec::new()) };
        let of_rules = rules.iter().map(|rule| rule.formula.jumps(mesh.axes()));
        Ok(of_rules.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }

    /// Each formula that varies, with the cells on which no later one wins.
    pub(crate) fn varying_formulas(&self, mesh: &Mesh) -> Result<Vec<(Program, Vec<usize>)>> {
        let Source::Rules(rules) = &self.0 else { return Ok(Vec::new()) };
        let (mut is_taken, mut formulas) = (vec![false; mesh.cell_count()], Vec::new());
        for rule in rules.iter().rev() {
            let mut cells = rule.cells(mesh)?;
            cells.retain(|&cell| !std::mem::replace(&mut is_taken[cell], true));
            if rule.formula.constant().is_none() {
                formulas.push((rule.formula.program(mesh.axes())?, cells));
            }
        }
        Ok(formulas)
    }

    /// For another mesh, whose cells take the values at these places of any list.
    pub(super) fn handed_on(&self, places: &[usize]) -> Self {
        match &self.0 {
            Source::Cells(values) => places.iter().map(|&place| values[place]).collect::<Vec<_>>().into(),
            _ => self.clone(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_comes_back_as_it_was_read() {
        for text in ["2.5", "1e-12", "1+9*x", "1 + (x<=0.5); rim=3 + (x==1); 7=2", "[1,0.1,1e-300]"] {
            assert_eq!(text.parse::<Coefficient>().unwrap().to_string(), text);
        }
    }

    #[test]
    fn only_a_lone_equals_sign_names_a_region() {
        let region = |text: &str| text.parse::<Rule>().unwrap().region;
        assert_eq!(region("thin film = x>=1").as_deref(), Some("thin film"));
        assert_eq!(["x>=1", "x<=1", "x==1"].map(region), [None, None, None]);
    }
}
