//! Tables, as plain text, Markdown, LaTeX and CSV. In each, a user's text stays text.

use super::label::Label;
use super::latex;
use super::notation::with_power_of_ten;
use super::number::{scientific, short};
use super::ownership::{Folder, Target};
use crate::error::Result;

/// A plain table is no wider than this, if it can be split.
const TERMINAL_WIDTH: usize = 100;

#[derive(Clone, Debug)]
pub enum Cell {
    Text(String),
    Label(Label),
    /// The heading of a column that stays beside the one before it when the table is split.
    Aside(&'static str),
    /// Digits as they are to be shown.
    Number(String),
    /// Digits, and the mark of a note.
    Marked(String, String),
    /// A value to be shown with four significant digits.
    Scientific(f64),
    /// A value with four significant digits, and the mark of a note.
    MarkedScientific(f64, &'static str),
    /// A value to be shown with seven significant digits.
    Precise(f64),
    /// A value as it would be typed.
    Parameter(f64),
    Empty,
}

impl Cell {
    pub fn text(text: impl ToString) -> Self {
        Self::Text(text.to_string())
    }

    pub fn count(count: usize) -> Self {
        Self::Number(count.to_string())
    }

    pub fn scientific(value: Option<f64>) -> Self {
        value.map_or(Self::Empty, Self::Scientific)
    }

    pub fn fixed(value: Option<f64>, decimals: usize) -> Self {
        value.map_or(Self::Empty, |value| Self::Number(format!("{value:.decimals$}")))
    }

    /// All the digits, for programs to read.
    pub fn exact(value: Option<f64>) -> Self {
        value.filter(|value| !value.is_nan()).map_or(Self::Empty, |value| Self::Number(format!("{value:?}")))
    }

    fn plain(&self) -> String {
        match self {
            Self::Text(text) => text.replace(char::is_control, " "),
            Self::Label(label) => label.plain(),
            Self::Aside(heading) => (*heading).to_owned(),
            Self::Number(digits) => digits.clone(),
            Self::Marked(digits, mark) => format!("{digits} {mark}").trim_end().to_owned(),
            Self::Precise(value) if value.is_nan() => String::new(),
            Self::Scientific(value) => scientific(*value, 3),
            Self::MarkedScientific(value, mark) => format!("{} {mark}", scientific(*value, 3)),
            Self::Precise(value) => scientific(*value, 6),
            Self::Parameter(value) => short(*value),
            Self::Empty => String::new(),
        }
    }

    fn latex(&self) -> String {
        match self {
            Self::Text(_) | Self::Aside(_) => latex::escape(&self.plain()),
            Self::Label(label) => label.latex(),
            Self::Precise(value) if value.is_nan() => String::new(),
            Self::Scientific(_) | Self::Precise(_) | Self::Parameter(_) => {
                Label::math(with_power_of_ten(&self.plain())).latex()
            }
            Self::MarkedScientific(value, mark) => {
                format!("{}\\,\\textsuperscript{{{}}}", Self::Scientific(*value).latex(), latex::escape(mark))
            }
            Self::Marked(digits, mark) if !mark.is_empty() => {
                format!("{digits}\\textsuperscript{{{}}}", latex::escape(mark))
            }
            Self::Number(_) | Self::Marked(..) | Self::Empty => self.plain().replace('-', "$-$"),
        }
    }
}

/// Breaks a text between words, into lines for a terminal.
pub fn wrap(text: &str) -> String {
    let options = textwrap::Options::new(TERMINAL_WIDTH).word_splitter(textwrap::WordSplitter::NoHyphenation);
    if text.is_empty() { String::new() } else { textwrap::fill(text, options) + "\n" }
}

fn escape_markdown(text: &str) -> String {
    let is_markup = |symbol| "\\`*_[]<>|$&~#".contains(symbol);
    let plain = text.replace(char::is_control, " ");
    plain.chars().flat_map(|symbol| is_markup(symbol).then_some('\\').into_iter().chain([symbol])).collect()
}

#[derive(Clone, Debug, Default)]
pub struct Table {
    /// The name of its own file, which is its label in LaTeX too.
    pub name: String,
    pub caption: Label,
    pub header: Vec<Cell>,
    pub rows: Vec<Vec<Cell>>,
    /// Lines below the table.
    pub notes: Vec<Label>,
    /// The number of columns that say what a row is about. Each part of a split table repeats them.
    keys: usize,
    /// Whether the last row sums up the others.
    pub has_summary: bool,
}

impl Table {
    pub fn new(caption: Label, header: Vec<Cell>, keys: usize) -> Self {
        Self { caption, header, keys, ..Self::default() }
    }

    pub fn named(self, name: impl ToString) -> Self {
        Self { name: name.to_string(), ..self }
    }

    /// From rows whose cells have the same names.
    pub fn of_named_cells(rows: impl Iterator<Item = Vec<(String, Cell)>>) -> Self {
        let mut table = Self::default();
        for row in rows {
            let (names, cells): (Vec<String>, Vec<Cell>) = row.into_iter().unzip();
            table.header = names.into_iter().map(Cell::Text).collect();
            table.rows.push(cells);
        }
        table
    }

    pub fn push_column(&mut self, heading: Cell, cells: impl Iterator<Item = Cell>) {
        self.header.push(heading);
        self.rows.iter_mut().zip(cells).for_each(|(row, cell)| row.push(cell));
    }

    fn with_columns(&self, columns: &[usize]) -> Self {
        let pick = |row: &Vec<Cell>| columns.iter().map(|&column| row[column].clone()).collect();
        let (header, rows) = (pick(&self.header), self.rows.iter().map(pick).collect());
        Self {
            name: self.name.clone(),
            caption: self.caption.clone(),
            header,
            rows,
            notes: self.notes.clone(),
            ..*self
        }
    }

    /// Drops the columns in which no row has anything.
    pub fn without_empty_columns(self) -> Self {
        let is_used = |&column: &usize| self.rows.iter().any(|row| !row[column].plain().is_empty());
        self.with_columns(&(0..self.header.len()).filter(is_used).collect::<Vec<_>>())
    }

    fn width(&self, column: usize) -> usize {
        let cells = [&self.header].into_iter().chain(&self.rows).map(|row| &row[column]);
        cells.map(|cell| cell.plain().chars().count()).max().unwrap_or(0)
    }

    /// Tables that each fit a terminal, and so a page.
    fn parts(&self) -> Vec<Self> {
        let widths: Vec<usize> = (0..self.header.len()).map(|column| self.width(column) + 2).collect();
        let (all, mut parts) = ((0..widths.len()).collect::<Vec<_>>(), Vec::<Vec<usize>>::new());
        let (keys, others) = all.split_at(self.keys.min(all.len()));
        for block in others.chunk_by(|_, &next| matches!(self.header[next], Cell::Aside(_))) {
            let fits = |part: &[usize]| {
                part.iter().chain(block).map(|&column| widths[column]).sum::<usize>() <= TERMINAL_WIDTH + 2
            };
            match parts.last_mut() {
                Some(part) if fits(part) => part.extend(block),
                _ => parts.push([keys, block].concat()),
            }
        }
        if parts.is_empty() {
            vec![self.clone()]
        } else {
            parts.iter().map(|part| self.with_columns(part)).collect()
        }
    }

    /// Whether some value has the mark of a note.
    pub fn has_marked_value(&self) -> bool {
        self.rows.iter().flatten().any(|cell| matches!(cell, Cell::MarkedScientific(..)))
    }

    fn lines(&self, show: impl Fn(&Cell) -> String) -> Vec<Vec<String>> {
        [&self.header].into_iter().chain(&self.rows).map(|row| row.iter().map(&show).collect()).collect()
    }

    fn is_text(&self, column: usize) -> bool {
        self.rows.iter().all(|row| matches!(row[column], Cell::Text(_) | Cell::Label(_) | Cell::Empty))
    }

    pub fn plain(&self) -> String {
        let notes: String = self.notes.iter().map(|note| wrap(&note.plain())).collect();
        wrap(&self.caption.plain())
            + &self.parts().iter().map(Self::aligned).collect::<Vec<_>>().join("\n")
            + &notes
    }

    fn aligned(&self) -> String {
        let columns: Vec<_> =
            (0..self.header.len()).map(|column| (self.width(column), self.is_text(column))).collect();
        let pad = |(text, &(width, is_text)): (&String, _)| {
            if is_text { format!("{text:<width$}") } else { format!("{text:>width$}") }
        };
        let join = |line: &Vec<String>| line.iter().zip(&columns).map(pad).collect::<Vec<_>>().join("  ");
        self.lines(Cell::plain).iter().map(|line| join(line).trim_end().to_owned() + "\n").collect()
    }

    pub fn markdown(&self) -> String {
        let mut lines = self.lines(|cell| escape_markdown(&cell.plain()));
        lines.insert(
            1,
            (0..self.header.len()).map(|c| if self.is_text(c) { "---" } else { "--:" }.to_owned()).collect(),
        );
        let caption = format!("### {}\n\n", escape_markdown(&self.caption.plain()));
        let table = lines.iter().fold(caption, |text, line| text + "| " + &line.join(" | ") + " |\n");
        self.notes.iter().fold(table, |text, note| text + "\n" + &escape_markdown(&note.plain()) + "\n")
    }

    /// A float that needs the `booktabs` and `graphicx` packages. It shrinks to the width of the text if need be.
    pub fn latex(&self) -> String {
        /// LaTeX first sets a caption on one line, whose length is limited.
        const LONGEST_CAPTION: usize = 400;
        let tabulars: Vec<String> = self.parts().iter().map(Self::tabular).collect();
        let notes: String =
            self.notes.iter().map(|note| format!("\\par{{\\footnotesize {}}}\n", note.latex())).collect();
        format!(
            "\\begin{{table}}[htbp]\n\\centering\n\\caption{{{}}}\n\\label{{tab:{}}}\n\\smallskip\n\\setlength{{\\tabcolsep}}{{4pt}}\n{}{notes}\\end{{table}}\n",
            self.caption.shortened(LONGEST_CAPTION).latex(),
            self.name,
            tabulars.join("\\par\\medskip\n")
        )
    }

    fn tabular(&self) -> String {
        let columns: String =
            (0..self.header.len()).map(|column| if self.is_text(column) { 'l' } else { 'r' }).collect();
        let mut lines: Vec<String> =
            self.lines(Cell::latex).iter().map(|line| format!("{} \\\\\n", line.join(" & "))).collect();
        if self.has_summary {
            lines.insert(lines.len() - 1, "\\midrule\n".to_owned());
        }
        format!(
            "\\resizebox{{\\ifdim\\width>\\linewidth\\linewidth\\else\\width\\fi}}{{!}}{{%\n\
             \\begin{{tabular}}{{{columns}}}\n\\toprule\n{}\\midrule\n{}\\bottomrule\n\\end{{tabular}}}}\n",
            lines[0],
            lines[1..].concat()
        )
    }

    /// Text that a spreadsheet would run as a formula gets a leading apostrophe. A number with a sign is no formula.
    pub fn write_csv(&self, target: &Target) -> Result<()> {
        let is_formula = |text: &str| {
            text.trim_start().starts_with(['=', '+', '-', '@']) && !text.parse().is_ok_and(f64::is_finite)
        };
        let defuse = |cell: &Cell| match (cell, cell.plain()) {
            (Cell::Text(_), text) if is_formula(&text) => format!("'{text}"),
            (_, text) => text,
        };
        target.write_with(|writer| {
            let mut writer = csv::Writer::from_writer(writer);
            self.lines(defuse).iter().try_for_each(|line| writer.write_record(line))?;
            writer.flush()
        })
    }
}

/// The files that hold all tables of a folder.
pub const FILE_NAMES: [&str; 2] = ["tables.md", "tables.tex"];

/// Writes [those files](FILE_NAMES). Each starts with the `remarks`, which are comments in LaTeX.
pub fn write_all(folder: &Folder, tables: &[Table], remarks: &[String]) -> Result<()> {
    /// LaTeX holds back only so many floats, 18 in old versions, until a page is cleared.
    const MOST_FLOATS: usize = 16;
    let [markdown, latex] = FILE_NAMES.map(|name| folder.target(name));
    let with_name = |table: &Table| format!("{}\nLaTeX label: `tab:{}`\n", table.markdown(), table.name);
    let paragraphs =
        remarks.iter().map(|remark| escape_markdown(remark) + "\n").chain(tables.iter().map(with_name));
    markdown.write(format!(
        "<!-- {} -->\n\n{}",
        markdown.signature(),
        Vec::from_iter(paragraphs).join("\n")
    ))?;

    let batch = |tables: &[Table]| Vec::from_iter(tables.iter().map(Table::latex)).join("\n");
    let comments: String = remarks.iter().map(|remark| format!("% {remark}\n")).collect();
    write_latex(
        &latex,
        &(comments + &Vec::from_iter(tables.chunks(MOST_FLOATS).map(batch)).join("\n\\clearpage\n\n")),
    )
}

pub fn write_latex(target: &Target, text: &str) -> Result<()> {
    target.write(format!("% {}\n% Needs \\usepackage{{booktabs,graphicx}}.\n{text}", target.signature()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_in_every_format() {
        let row = vec![Cell::text("=1+x^2|\\input{a_b}"), Cell::exact(Some(-0.5)), Cell::Scientific(0.04233)];
        let header = vec![Cell::text("f"), Cell::Empty, Cell::Parameter(1e-6)];
        let table = Table { rows: vec![row], ..Table::new(Label::words("50% <b>"), header, 1) };
        assert!(
            table.markdown().contains(r"50% \<b\>")
                && table.markdown().contains(r"| =1+x^2\|\\input{a\_b} | -0.5 | 4.233e-02 |")
        );
        let latex = table.latex();
        assert!(
            latex.contains(r"=1+x\textasciicircum{}2$|$\textbackslash{}input\{a\_b\}")
                && latex.contains(r"50\%")
        );
        assert!(latex.contains(r"$10^{-6}$") && latex.contains(r"$4.233 \times 10^{-2}$"));

        let folder = tempfile::tempdir().unwrap();
        table
            .write_csv(&Target::new(&folder.path().join("a.csv"), super::super::ownership::Kind::Results))
            .unwrap();
        assert!(
            std::fs::read_to_string(folder.path().join("a.csv"))
                .unwrap()
                .ends_with("\n'=1+x^2|\\input{a_b},-0.5,4.233e-02\n")
        );
    }

    #[test]
    fn a_wide_table_is_split_before_a_value_and_never_before_its_rate() {
        let mut table = Table {
            rows: vec![vec![Cell::count(7)]],
            ..Table::new(Label::default(), vec![Cell::text("key")], 1)
        };
        for value in 1..=12 {
            table.push_column(Cell::text("value"), [Cell::Scientific(f64::from(value))].into_iter());
            table.push_column(Cell::Aside("rate"), [Cell::fixed(Some(2.0), 2)].into_iter());
        }
        let plain = table.plain();
        let headers: Vec<&str> = plain.lines().filter(|line| line.contains("value")).collect();
        assert!(plain.lines().all(|line| line.len() <= TERMINAL_WIDTH) && plain.matches("e+0").count() == 12);
        assert!(
            headers.len() == 3
                && headers.iter().all(|line| line.starts_with("key") && line.ends_with("rate"))
        );
    }
}
