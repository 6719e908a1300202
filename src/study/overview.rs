//! What a study prints: for each group, a line a run with its iterations beside its accuracy.

use super::groups::Group;
use super::quantity::Quantity;
use super::speedup::WorkerSweep;
use super::store::{Record, Store};
use super::tables;
use crate::output::label::Label;
use crate::output::table::{Cell, Table, wrap};
use crate::output::{floor, notation};

pub fn overview(store: &Store) -> String {
    let groups = Group::all(store.entries());
    let mut paragraphs = vec![wrap(&Label::words(&store.study().title).plain())];
    paragraphs.extend(groups.iter().map(|group| table(group).plain()));
    let sweeps = [false, true].into_iter().flat_map(|is_weak| WorkerSweep::all(&groups, is_weak));
    paragraphs.extend(sweeps.map(|sweep| tables::speedup(&sweep).plain()));

    let is_shown = |quantity: &Quantity| groups.iter().any(|group| group.quantities().contains(quantity));
    let explain = |quantity: Quantity| format!("{} is {}\n", quantity.name(), quantity.label().plain());
    paragraphs.push(Quantity::all().filter(is_shown).map(explain).collect());
    let failed = store.records().filter(|record| record.report.is_none());
    paragraphs.push(
        failed
            .map(|record| wrap(&Label::words(format!("failed: {}", record.settings.describe())).plain()))
            .collect(),
    );
    paragraphs.extend(store.unlisted_remark().map(|remark| wrap(&remark)));
    paragraphs.into_iter().filter(|text| !text.is_empty()).map(|text| format!("\n{text}")).collect()
}

fn table(group: &Group) -> Table {
    let quantities = group.quantities();
    let mut caption = group.titles.whole.clone() + ".";
    if !quantities.is_empty() {
        caption = caption + group.rates_note();
    } else if !group.wanted.measures.is_empty() {
        caption =
            caption + " There are no errors without an exact solution; double_mesh = true estimates them.";
    }

    let meshes = 0..group.meshes.len();
    let runs = group
        .eps
        .iter()
        .flat_map(|&eps| meshes.clone().filter_map(move |mesh| Some((mesh, eps, group.record(mesh, eps)?))));
    let runs: Vec<(usize, f64, &Record)> = runs.collect();
    let mut table = Table::new(caption, Vec::new(), 2);
    let marks = group.marks();
    (table.rows, table.notes) = (vec![Vec::new(); runs.len()], marks.table_notes());
    let mut column = |heading: Cell, cell: &dyn Fn(usize, f64, &Record) -> Option<Cell>| {
        table.push_column(
            heading,
            runs.iter().map(|&(mesh, eps, record)| cell(mesh, eps, record).unwrap_or(Cell::Empty)),
        );
    };
    column(Cell::text("eps"), &|_, eps, _| Some(Cell::Parameter(eps)));
    column(Cell::Label(Label::math(group.size_symbol())), &|mesh, _, _| {
        Some(Cell::Number(Label::math(group.size(mesh)).plain()))
    });
    column(Cell::text("cells"), &|_, _, record| Some(Cell::count(record.report()?.adaptation.last()?.cells)));
    column(Cell::text("iterations"), &|_, _, record| Some(marks.cell(record.report()?)));
    for quantity in quantities {
        column(Cell::text(quantity.name()), &|mesh, eps, _| {
            Some(group.error_cell(mesh, Some(eps), quantity))
        });
        for &basis in group.bases() {
            column(Cell::Aside(basis.heading()), &|mesh, eps, _| {
                Some(Cell::fixed(group.rate(mesh, Some(eps), quantity, basis), 2))
            });
        }
    }
    let if_solved = |record: &Record, value: f64| record.is_solved().then_some(Cell::Precise(value));
    column(Cell::text("compliance"), &|_, _, record| if_solved(record, record.report()?.compliance));
    for point in &group.wanted.probes {
        column(Cell::Label(notation::probe("u", point)), &|_, _, record| {
            if_solved(record, record.probe(point)?.u)
        });
    }
    column(Cell::text("seconds"), &|_, _, record| Some(Cell::fixed(Some(record.report()?.seconds.total), 2)));
    table.notes.extend(table.has_marked_value().then(floor::note));
    table.without_empty_columns()
}
