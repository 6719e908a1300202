//! What the lettered panels of a plot show, for plots without titles.

use crate::output::label::Label;
use crate::output::plot::{Chart, panel_letters};
use crate::output::table::{Cell, Table};

/// `name` is that of the plot's files. What all its panels share stands in the caption.
pub fn panels(name: &str, charts: &[Chart]) -> Table {
    let mut titles: Vec<Vec<Label>> = charts.iter().map(|chart| chart.title.items()).collect();
    let shared = Label::list(Label::take_shared(&mut titles));
    let caption = Label::words(format!("The panels of the plot {name}"))
        + if shared.is_empty() { "" } else { ": " }
        + shared
        + ".";
    let mut table = Table::new(caption, ["panel", "figure", "runs"].map(Cell::text).into(), 3);
    for ((chart, title), letter) in charts.iter().zip(titles).zip(panel_letters(charts.len())) {
        let [across, up] = chart.variables.each_ref().map(|variable| variable.label.clone());
        table.rows.push(vec![
            Cell::Text(letter),
            Cell::Label(up + " against " + across),
            Cell::Label(Label::list(title)),
        ]);
    }
    table.without_empty_columns().named(format!("panels-of-{name}"))
}
