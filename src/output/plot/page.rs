//! Lettered panels in rows. What they share stands once: a title above them, and a legend and notes below.

use std::cell::RefCell;
use std::rc::Rc;

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::backend::{Area, Drawn, Figure, size_of, units};
use super::brush::Brush;
use super::lettering;
use super::look::Look;
use super::save::failed;
use super::text::{self, LINE_HEIGHT};
use crate::error::Result;
use crate::output::label::Label;

/// The blank border of each panel.
const PADDING: f64 = 4.0;
/// The length of a curve's sample in the legend.
const SAMPLE: f64 = 16.0;

/// A line of the legend. The one without a brush explains the cross.
pub type Entry = (Label, Option<Brush>);

pub trait Panel {
    /// The title and the notes.
    fn words(&self) -> (&Label, &[Label]);
    fn legend(&self) -> Vec<Entry>;
    /// The least size of what it draws, and the usual one.
    fn sizes(&self) -> [[f64; 2]; 2];
    fn draw(&self, area: &Area) -> Drawn;
}

/// A figure of the look's size for each panel. If that is too small, all is scaled down, the text too.
pub fn page(panels: &[impl Panel], columns: usize, look: &Look) -> Result<Figure> {
    let (words, columns) = (Words::of(panels, look), columns.min(panels.len()));
    let rows = panels.len().div_ceil(columns) as f64;
    let [least, usual] = [0, 1]
        .map(|kind| [0, 1].map(|axis| panels.iter().map(|it| it.sizes()[kind][axis]).fold(0.0, f64::max)));
    let mut zoom = 1.0;
    loop {
        let cell = look.size.map_or(usual[0] + 2.0 * PADDING, |size| zoom * size.0[0]);
        let layout = Layout::new(&words, columns, cell);
        let body = look.size.map_or(usual[1], |size| zoom * size.0[1] - layout.height() / rows);
        if look.size.is_none() || (cell - 2.0 * PADDING >= least[0] && body >= least[1]) {
            let size = [columns as f64 * cell, rows * body + layout.height()].map(|side| side / zoom);
            let figure = Rc::new(RefCell::new(Figure { size, zoom, ..Figure::default() }));
            layout.draw(&(&figure).into(), panels, body, &words.legend).map_err(failed)?;
            return Ok(figure.take());
        }
        zoom *= 1.05;
    }
}

/// `(a)`, `(b)` and so on. A panel that stands alone has no letter.
pub fn panel_letters(count: usize) -> impl Iterator<Item = String> {
    ('a'..).take(count).map(move |letter| if count > 1 { format!("({letter})") } else { String::new() })
}

/// The page's own title and notes, and then those of each panel.
struct Words {
    titles: Vec<Label>,
    notes: Vec<Vec<Label>>,
    legend: Vec<Entry>,
}

impl Words {
    fn of(panels: &[impl Panel], look: &Look) -> Self {
        let mut entries: Vec<Entry> = Vec::new();
        for entry in panels.iter().flat_map(Panel::legend) {
            entries.extend((!entries.contains(&entry)).then_some(entry));
        }
        // The cross, and what the curves are compared with, come last and keep their names.
        let is_curve = |entry: &Entry| entry.1.is_some_and(|brush| brush != Brush::REFERENCE);
        entries.sort_by_cached_key(|entry| usize::from(!is_curve(entry)));
        let mut names: Vec<_> =
            entries.iter().filter(|entry| is_curve(entry)).map(|entry| entry.0.items()).collect();
        let is_compared = names.len() == 1 && entries.iter().any(|entry| entry.1 == Some(Brush::REFERENCE));
        let of_all_curves = if is_compared { Vec::new() } else { Label::take_shared(&mut names) };
        entries.iter_mut().zip(names).for_each(|(entry, name)| entry.0 = Label::list(name).shortened(70));
        entries.retain(|entry| !entry.0.is_empty());

        let (mut titles, mut notes): (Vec<_>, Vec<_>) =
            panels.iter().map(|it| (it.words().0.items(), it.words().1.to_vec())).unzip();
        let shared =
            ([Label::take_shared(&mut titles), of_all_curves].concat(), Label::take_shared(&mut notes));
        titles.insert(0, shared.0);
        notes.insert(0, shared.1);
        let letters = [String::new()]
            .into_iter()
            .chain(panel_letters(panels.len()).map(|it| if it.is_empty() { it } else { it + " " }));
        let title = |(items, letter): (Vec<Label>, String)| {
            Label::words(letter) + Label::list(items.into_iter().filter(|_| !look.omits_titles))
        };
        Self { titles: titles.into_iter().zip(letters).map(title).collect(), notes, legend: entries }
    }
}

struct Layout {
    /// As in [`Words`]: the lines above and below the page, and then those of each panel.
    lines: Vec<[Vec<Label>; 2]>,
    columns: usize,
    legend_rows: usize,
    entry_width: f64,
}

/// The lines of a text that is broken between words to fit a width.
fn wrapped(text: &Label, room: f64) -> Vec<Label> {
    const MOST_LINES: usize = 4;
    let mut lines = Vec::<Label>::new();
    for word in text.split_at_spaces().iter().map(|word| word.shortened(44)) {
        let is_full = lines.len() == MOST_LINES;
        match lines.last_mut().map(|line| (line.clone() + " " + word.clone(), line)) {
            Some((longer, line)) if text::width(&longer) <= room => *line = longer,
            Some((_, line)) if is_full => {
                *line = line.clone() + " …";
                break;
            }
            _ => lines.push(word),
        }
    }
    lines
}

/// The height of the longest of these titles (0) or notes (1).
fn room(lines: &[[Vec<Label>; 2]], side: usize) -> f64 {
    let count = lines.iter().map(|own| own[side].len()).max().unwrap_or(0);
    LINE_HEIGHT * count as f64 + if count > 0 { 3.0 } else { 0.0 }
}

impl Layout {
    fn new(Words { titles, notes, legend }: &Words, columns: usize, cell: f64) -> Self {
        let width = |place: usize| cell * if place == 0 { columns as f64 } else { 1.0 } - 2.0 * PADDING;
        let lines = |place| {
            [
                wrapped(&titles[place], width(place)),
                notes[place].iter().flat_map(|note| wrapped(note, width(place))).collect(),
            ]
        };
        let entry_width =
            (legend.iter().map(|entry| text::width(&entry.0)).fold(0.0, f64::max) + SAMPLE + 11.0)
                .min(width(0));
        let legend_rows = legend.len().div_ceil((width(0) / entry_width) as usize);
        Self { lines: (0..titles.len()).map(lines).collect(), columns, legend_rows, entry_width }
    }

    /// The height of the page without the panels' drawings.
    fn height(&self) -> f64 {
        let parts = [&self.lines[..1]].into_iter().chain(self.lines[1..].chunks(self.columns));
        parts.map(|lines| room(lines, 0) + room(lines, 1) + 1.5 * PADDING).sum::<f64>()
            + LINE_HEIGHT * self.legend_rows as f64
            + if self.legend_rows > 0 { PADDING } else { 0.0 }
    }

    fn draw(&self, root: &Area, panels: &[impl Panel], body: f64, legend: &[Entry]) -> Drawn {
        // Writes the lines of one place at the top and the bottom of an area, and returns the rest.
        let surround = |area: &Area, place: usize, [above, below]: [f64; 2]| -> Drawn<Area> {
            let ([width, height], [title, notes]) = (size_of(area), &self.lines[place]);
            let (x, side) = if place == 0 { (width / 2.0, HPos::Center) } else { (PADDING, HPos::Left) };
            for (lines, [x, top], side) in [
                (title, [x, above - 3.0 - LINE_HEIGHT * title.len() as f64], side),
                (notes, [PADDING, height - below + 3.0], HPos::Left),
            ] {
                for (line, index) in lines.iter().zip(0..) {
                    lettering::write(
                        area,
                        line,
                        [x, top + LINE_HEIGHT * (f64::from(index) + 0.5)],
                        side,
                        width - 2.0 * PADDING,
                    )?;
                }
            }
            Ok(area.margin(units(above), units(below), 0, 0))
        };
        let mut rest = surround(root, 0, [0, 1].map(|side| room(&self.lines[..1], side) + 0.75 * PADDING))?;
        for (row, lines) in self.lines[1..].chunks(self.columns).enumerate() {
            let (rooms, strip) = ([room(lines, 0) + PADDING, room(lines, 1) + 0.5 * PADDING], rest.clone());
            let height = units(rooms[0] + body + rooms[1]);
            for (place, cell) in (row * self.columns..panels.len())
                .zip(strip.split_vertically(height).0.split_evenly((1, self.columns)))
            {
                panels[place].draw(&surround(&cell, place + 1, rooms)?.margin(
                    0,
                    0,
                    units(PADDING),
                    units(PADDING),
                ))?;
            }
            rest = strip.split_vertically(height).1;
        }
        self.draw_legend(&rest, legend)
    }

    /// plotters sets a legend in one column, so each column is that of an empty chart.
    fn draw_legend(&self, area: &Area, legend: &[Entry]) -> Drawn {
        let columns = legend.chunks(self.legend_rows.max(1));
        let left = (size_of(area)[0] - self.entry_width * columns.len() as f64) / 2.0;
        for (entries, column) in columns.zip(0..) {
            let mut chart = ChartBuilder::on(area).build_cartesian_2d(0..1, 0..1)?;
            for (label, brush) in entries.iter().cloned() {
                chart.draw_series(None::<EmptyElement<_, _>>)?.label(label.markup()).legend(move |(x, y)| {
                    let (ends, middle) = (vec![(0, 0), (units(SAMPLE), 0)], (units(SAMPLE / 2.0), 0));
                    match brush {
                        Some(brush) => {
                            (EmptyElement::at((x, y)) + brush.line(ends) + brush.marker(middle)).into_dyn()
                        }
                        None => Brush::REFERENCE.cross((x + middle.0, y)).into_dyn(),
                    }
                });
            }
            let widest = legend.iter().map(|entry| text::width(&entry.0)).fold(0.0, f64::max);
            chart
                .configure_series_labels()
                .position(SeriesLabelPosition::Coordinate(
                    units(left + self.entry_width * f64::from(column)),
                    units(2.0 + PADDING),
                ))
                .margin(0)
                .legend_area_size(units(SAMPLE + 3.0))
                .label_font(lettering::font((self.entry_width - SAMPLE - 3.0) / widest))
                .draw()?;
        }
        Ok(())
    }
}
