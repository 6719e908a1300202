//! The runs of a study that have failed, with their causes.

use crate::output::label::Label;
use crate::output::table::{Cell, Table};
use crate::study::store::Record;

/// More rows would not fit a page.
const MOST_ROWS: usize = 20;

/// None if no run has failed. Each cause has a number, and stands in a note.
pub fn failures<'a>(records: impl Iterator<Item = &'a Record>) -> Option<Table> {
    let failed: Vec<(&Record, &str)> =
        records.filter_map(|record| Some((record, record.failure()?))).collect();
    let header = ["run", "problem", "cause"].map(Cell::text).into();
    let (mut table, mut causes) = (Table::new(Label::words("The runs that failed."), header, 3), Vec::new());
    for &(Record { settings, .. }, cause) in failed.iter().take(MOST_ROWS) {
        causes.extend((!causes.contains(&cause)).then_some(cause));
        let number = 1 + causes.iter().take_while(|&&known| known != cause).count();
        let problem = match settings.options.is_for_modes() {
            true => settings.options.describe_modes(),
            false => settings.case.problem_name().label(),
        };
        let [run, problem] =
            [settings.describe(), problem].map(|text| Cell::Label(Label::words(text).shortened(70)));
        table.rows.push(vec![run, problem, Cell::count(number)]);
    }
    let explain = |(cause, number): (&&str, usize)| Label::words(format!("{number}: {cause}")).shortened(300);
    table.notes = causes.iter().zip(1..).map(explain).collect();
    let rest = failed.len() - table.rows.len();
    table.notes.extend((rest > 0).then(|| Label::words(format!("{rest} more are in results.csv."))));
    (!failed.is_empty()).then(|| table.named("failures"))
}
