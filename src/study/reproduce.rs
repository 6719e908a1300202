//! Tables 1 to 4 and Figure 1 of Huang and Tang's paper, computed anew.
//!
//! `paper-tables.csv` holds the 185 values that they published.

use std::path::Path;

use serde::Deserialize;

use super::groups::rate;
use crate::element::Element;
use crate::error::{Error, Result};
use crate::mesh::Mesh;
use crate::method::Measure;
use crate::output::counts::Marks;
use crate::output::label::Label;
use crate::output::number::short;
use crate::output::ownership::Folder;
use crate::output::plot::{self, Figure, Look};
use crate::output::table::{self, Cell, Table};
use crate::output::{Field, FieldPlot, file, notation};
use crate::problem::Problem;
use crate::solver::{Discretization, Options, Report};

/// Four digits were published, and quadrature rules differ.
pub const AGREEMENT: f64 = 2e-3;
/// The smallest published errors are 1e-7 of the solution, so the default tolerance would show in them.
const TOLERANCE: f64 = 1e-11;
const FIGURE_EPS: [f64; 6] = [1.0, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5];

/// The name of the figure's files.
pub const FIGURE: &str = "figure1";
/// Words that each caption has.
const AUTHORS: &str = "of Huang and Tang";

/// Creates the folder for the tables and the figure, unless those would replace other files.
pub fn claim(path: &Path) -> Result<Folder> {
    let has_unsigned_files = std::fs::read_to_string(path.join(table::FILE_NAMES[0]))
        .is_ok_and(|text| text.starts_with(&format!("### Table 1 {AUTHORS}")));
    let folder = Folder { path: path.to_owned(), command: "reproduce", has_unsigned_files };
    let mut names = table::FILE_NAMES.map(String::from).into_iter().chain(plot::file_names(FIGURE));
    names.try_for_each(|name| folder.target(&name).check())?;
    file::create_folder(path).map(|()| folder)
}

#[derive(Clone, Debug, Deserialize)]
struct Published {
    table: usize,
    problem: String,
    r: usize,
    k: usize,
    m: usize,
    n: usize,
    eps: f64,
    quantity: String,
    published: f64,
}

pub struct Comparison {
    case: Published,
    value: f64,
    report: Report,
    pub converged: bool,
}

impl Comparison {
    fn difference(&self) -> f64 {
        self.value / self.case.published - 1.0
    }

    pub fn agrees(&self) -> bool {
        self.difference().abs() <= AGREEMENT
    }

    /// Two values differ for an unknown reason. An independent prototype differs from them in the same way.
    pub fn is_known_to_differ(&self) -> bool {
        let case = &self.case;
        case.table == 3 && case.quantity == "err_u" && case.eps == 0.1 && case.n <= 16
    }
}

/// Computes every published value, or only those on the two coarsest meshes of each degree. `watch` hears of
/// each solve.
pub fn compare(is_quick: bool, watch: &dyn Fn(String)) -> Result<Vec<Comparison>> {
    let mut reader = csv::Reader::from_reader(include_str!("paper-tables.csv").as_bytes());
    let cases: Result<Vec<Published>, _> = reader.deserialize().collect();
    let mut cases =
        cases.map_err(|cause| Error::Invalid(format!("the published values do not parse: {cause}")))?;
    cases.retain(|case| !is_quick || case.n <= 64 >> case.k);
    let discretization_of = |case: &Published| (case.r, case.k, case.m, case.n);
    cases.sort_by(|a, b| {
        (discretization_of(a), &a.problem)
            .cmp(&(discretization_of(b), &b.problem))
            .then(b.eps.total_cmp(&a.eps))
    });

    let mut comparisons = Vec::new();
    for sharing in cases.chunk_by(|a, b| discretization_of(a) == discretization_of(b)) {
        let (r, k, m, n) = discretization_of(&sharing[0]);
        let discretization = Discretization::new(Mesh::square(n)?, Element::new(r, k, m)?)?;
        for same_solve in sharing.chunk_by(|a, b| (&a.problem, a.eps) == (&b.problem, b.eps)) {
            let Published { problem, eps, .. } = &same_solve[0];
            watch(format!("element {r},{k},{m}, h = 1/{n}, eps = {}", short(*eps)));
            let solution = discretization.solve(
                &Problem::named(problem)?,
                *eps,
                &Options::default().tolerance(TOLERANCE),
            )?;
            comparisons.extend(same_solve.iter().filter_map(|case| comparison(case, solution.report())));
        }
    }
    Ok(comparisons)
}

fn comparison(case: &Published, report: &Report) -> Option<Comparison> {
    let value =
        report.errors?.get(Measure::ALL.into_iter().find(|measure| measure.name() == case.quantity)?)?;
    Some(Comparison { case: case.clone(), value, report: report.clone(), converged: report.converged })
}

/// The four tables, a line for each value.
pub fn tables(comparisons: &[Comparison]) -> Vec<Table> {
    let mut sorted: Vec<&Comparison> = comparisons.iter().collect();
    let sequence = |one: &Comparison| {
        (one.case.table, one.case.k, one.case.quantity.clone(), std::cmp::Reverse(one.case.eps.to_bits()))
    };
    sorted.sort_by_cached_key(|one| (sequence(one), one.case.n));
    let table = |lines: &[&Comparison]| {
        let marks = Marks::of(lines.iter().map(|one| &one.report));
        let row = |(index, one): (usize, &&Comparison)| {
            let Published { r, k, m, n, eps, ref quantity, published, .. } = one.case;
            let coarser = index
                .checked_sub(1)
                .map(|index| lines[index])
                .filter(|coarser| sequence(coarser) == sequence(one));
            let point = |one: &Comparison| (1.0 / one.case.n as f64, one.value);
            vec![
                Cell::text(format!("{r},{k},{m}")),
                Cell::text(quantity),
                Cell::Parameter(eps),
                Cell::Number(format!("1/{n}")),
                Cell::Scientific(one.value),
                Cell::Scientific(published),
                Cell::fixed(Some(100.0 * one.difference()), 2),
                Cell::fixed(coarser.and_then(|coarser| rate(point(coarser), point(one))), 2),
                marks.cell(&one.report),
                Cell::text(if !one.converged {
                    "not converged"
                } else if one.agrees() {
                    ""
                } else {
                    "differs"
                }),
            ]
        };
        let header =
            ["element", "error", "ε", "h", "bilap", "published", "difference (%)", "rate", "MINRES", ""];
        let Published { table, problem, .. } = &lines[0].case;
        let caption =
            format!("Table {table} {AUTHORS}: the {problem} problem, solved to {}.", short(TOLERANCE));
        let mut table = Table::new(Label::words(caption), header.map(Cell::text).into(), 4)
            .named(format!("huang-tang-{table}"));
        table.notes = marks.table_notes();
        table.rows = lines.iter().enumerate().map(row).collect();
        table
    };
    sorted.chunk_by(|a, b| a.case.table == b.case.table).map(table).collect()
}

/// Figure 1: the boundary layer in |ε⁻²σ_h|, on `square:n`. Also tells whether every solve converged.
pub fn figure(n: usize, look: &Look, watch: &dyn Fn(String)) -> Result<(Figure, bool)> {
    let discretization = Discretization::new(Mesh::square(n)?, Element::new(0, 1, 1)?)?;
    let map = FieldPlot::new(Field::Hessian).log(true);
    let (mut panels, mut converged) = (Vec::new(), true);
    for eps in FIGURE_EPS {
        watch(format!("Figure 1, eps = {}", short(eps)));
        let solution = discretization.solve(&Problem::layer(), eps, &Options::default())?;
        converged &= solution.report().converged;
        let title =
            Label::list([notation::eps(eps), notation::element([0, 1, 1]), notation::h(1.0 / n as f64)]);
        panels.push(map.heat_map(&solution, title, look)?);
    }
    Ok((plot::page(&panels, 3, look)?, converged))
}
