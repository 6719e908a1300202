//! Tables, as plain text, Markdown, LaTeX and CSV. In each, a user's text stays text.

use std::path::Path;

use super::{file, latex};
use crate::error::Result;

#[derive(Clone, Debug)]
pub enum Cell {
    Text(String),
    /// Digits as they are to be shown.
    Number(String),
    /// A value to be shown with four significant digits.
    Scientific(f64),
    Eps(f64),
    Empty,
}

impl Cell {
    pub fn text(text: impl ToString) -> Self {
        Self::Text(text.to_string())
    }

    pub fn count(count: usize) -> Self {
        Self::Number(count.to_string())
    }

    pub fn fixed(value: Option<f64>, decimals: usize) -> Self {
        value.map_or(Self::Empty, |value| Self::Number(format!("{value:.decimals$}")))
    }

    /// All the digits, for programs to read.
    pub fn exact(value: Option<f64>) -> Self {
        value.map_or(Self::Empty, |value| Self::Number(format!("{value:?}")))
    }

    fn plain(&self) -> String {
        match self {
            Self::Text(text) => text.replace(char::is_control, " "),
            Self::Number(digits) => digits.clone(),
            Self::Scientific(value) => scientific(*value, 3),
            Self::Eps(eps) => format!("ε = {}", short(*eps)),
            Self::Empty => String::new(),
        }
    }

    fn latex(&self) -> String {
        let with_power =
            |digits: String| match digits.split_once('e').map(|(m, e)| (m, e.parse().unwrap_or(0_i32))) {
                Some(("1", exponent)) => format!("10^{{{exponent}}}"),
                Some((mantissa, exponent)) => format!("{mantissa} \\times 10^{{{exponent}}}"),
                None => digits,
            };
        match self {
            Self::Text(text) => latex::escape(text),
            Self::Scientific(_) => format!("${}$", with_power(self.plain())),
            Self::Eps(eps) => format!("$\\varepsilon = {}$", with_power(short(*eps))),
            Self::Number(_) | Self::Empty => self.plain().replace('-', "$-$"),
        }
    }
}

/// As C's `%e` writes it, such as `4.233e-01`.
pub fn scientific(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$e}");
    let parts =
        text.split_once('e').and_then(|(mantissa, exponent)| Some((mantissa, exponent.parse::<i32>().ok()?)));
    parts.map_or(text.clone(), |(mantissa, exponent)| format!("{mantissa}e{exponent:+03}"))
}

/// A parameter as a person would type it: `1`, `0.25` or `1e-6`.
pub fn short(value: f64) -> String {
    if value == 0.0 || (0.1..1e4).contains(&value) && value != 0.1 {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// A mesh size, as `1/64` where it is such a fraction.
pub fn mesh_size(h: f64) -> String {
    let divisions = (1.0 / h).round();
    if (2.0..1e5).contains(&divisions) && (h * divisions - 1.0).abs() < 1e-8 {
        format!("1/{divisions}")
    } else {
        format!("{h:.2e}")
    }
}

fn escape_markdown(text: &str) -> String {
    let is_markup = |symbol| "\\`*_[]<>|$&~#".contains(symbol);
    let plain = text.replace(char::is_control, " ");
    plain.chars().flat_map(|symbol| is_markup(symbol).then_some('\\').into_iter().chain([symbol])).collect()
}

#[derive(Clone, Debug)]
pub struct Table {
    pub caption: String,
    pub header: Vec<Cell>,
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    /// Drops the columns in which no row has anything.
    pub fn without_empty_columns(mut self) -> Self {
        let is_used = |column: usize| self.rows.iter().any(|row| !row[column].plain().is_empty());
        let used: Vec<bool> = (0..self.header.len()).map(is_used).collect();
        for row in self.rows.iter_mut().chain([&mut self.header]) {
            let mut used = used.iter();
            row.retain(|_| used.next() == Some(&true));
        }
        self
    }

    fn lines(&self, show: impl Fn(&Cell) -> String) -> Vec<Vec<String>> {
        [&self.header].into_iter().chain(&self.rows).map(|row| row.iter().map(&show).collect()).collect()
    }

    fn is_text(&self, column: usize) -> bool {
        self.rows.iter().all(|row| matches!(row[column], Cell::Text(_) | Cell::Empty))
    }

    pub fn plain(&self) -> String {
        let lines = self.lines(Cell::plain);
        let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
        let columns: Vec<_> =
            (0..self.header.len()).map(|column| (width(column), self.is_text(column))).collect();
        let pad = |(text, &(width, is_text)): (&String, _)| {
            if is_text { format!("{text:<width$}") } else { format!("{text:>width$}") }
        };
        let lines =
            lines.iter().map(|line| line.iter().zip(&columns).map(pad).collect::<Vec<_>>().join("  "));
        lines.fold(format!("{}\n", Cell::text(&self.caption).plain()), |text, line| {
            text + line.trim_end() + "\n"
        })
    }

    pub fn markdown(&self) -> String {
        let mut lines = self.lines(|cell| escape_markdown(&cell.plain()));
        lines.insert(
            1,
            (0..self.header.len()).map(|c| if self.is_text(c) { "---" } else { "--:" }.to_owned()).collect(),
        );
        let caption = format!("### {}\n\n", escape_markdown(&self.caption));
        lines.iter().fold(caption, |text, line| text + "| " + &line.join(" | ") + " |\n")
    }

    /// A float that needs the `booktabs` and `graphicx` packages. It shrinks to the width of the text if need be.
    pub fn latex(&self) -> String {
        /// LaTeX first sets a caption on one line, whose length is limited.
        const LONGEST_CAPTION: usize = 300;
        let mut caption: String = self.caption.chars().take(LONGEST_CAPTION).collect();
        if caption.len() < self.caption.len() {
            caption.push('…');
        }
        let columns: String =
            (0..self.header.len()).map(|column| if self.is_text(column) { 'l' } else { 'r' }).collect();
        let lines: Vec<String> =
            self.lines(Cell::latex).iter().map(|line| format!("{} \\\\\n", line.join(" & "))).collect();
        format!(
            "\\begin{{table}}[htbp]\n\\centering\n\\caption{{{}}}\n\
             \\resizebox{{\\ifdim\\width>\\linewidth\\linewidth\\else\\width\\fi}}{{!}}{{%\n\
             \\begin{{tabular}}{{{columns}}}\n\\toprule\n{}\\midrule\n{}\\bottomrule\n\\end{{tabular}}}}\n\\end{{table}}\n",
            latex::escape(&caption),
            lines[0],
            lines[1..].concat()
        )
    }

    /// Text that a spreadsheet would run as a formula gets a leading apostrophe.
    pub fn write_csv(&self, path: &Path) -> Result<()> {
        let defuse = |cell: &Cell| match (cell, cell.plain()) {
            (Cell::Text(_), text) if text.trim_start().starts_with(['=', '+', '-', '@']) => {
                format!("'{text}")
            }
            (_, text) => text,
        };
        file::write_with(path, |writer| {
            let mut writer = csv::Writer::from_writer(writer);
            self.lines(defuse).iter().try_for_each(|line| writer.write_record(line))?;
            writer.flush()
        })
    }
}

/// Writes `tables.md` and `tables.tex`.
pub fn write_all(folder: &Path, tables: &[Table]) -> Result<()> {
    /// LaTeX holds back only so many floats, 18 in old versions, until a page is cleared.
    const MOST_FLOATS: usize = 16;
    let joined =
        |tables: &[Table], show: fn(&Table) -> String| tables.iter().map(show).collect::<Vec<_>>().join("\n");
    file::write(&folder.join("tables.md"), joined(tables, Table::markdown))?;
    let batches: Vec<String> = tables.chunks(MOST_FLOATS).map(|batch| joined(batch, Table::latex)).collect();
    let latex = format!("% Needs \\usepackage{{booktabs,graphicx}}.\n{}", batches.join("\n\\clearpage\n\n"));
    file::write(&folder.join("tables.tex"), latex)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text_in_every_format() {
        let row = vec![Cell::text("=1+x^2|\\input{a_b}"), Cell::exact(Some(-0.5)), Cell::Scientific(0.04233)];
        let table = Table {
            caption: "50% <b>".into(),
            header: vec![Cell::text("f"), Cell::Empty, Cell::Eps(1e-6)],
            rows: vec![row],
        };
        assert!(
            table.markdown().contains(r"50% \<b\>")
                && table.markdown().contains(r"| =1+x^2\|\\input{a\_b} | -0.5 | 4.233e-02 |")
        );
        let latex = table.latex();
        assert!(
            latex.contains(r"=1+x\textasciicircum{}2$|$\textbackslash{}input\{a\_b\}")
                && latex.contains(r"50\%")
        );
        assert!(latex.contains(r"$\varepsilon = 10^{-6}$") && latex.contains(r"$4.233 \times 10^{-2}$"));

        let folder = tempfile::tempdir().unwrap();
        table.write_csv(&folder.path().join("a.csv")).unwrap();
        assert!(
            std::fs::read_to_string(folder.path().join("a.csv"))
                .unwrap()
                .ends_with("\n'=1+x^2|\\input{a_b},-0.5,4.233e-02\n")
        );
    }
}
