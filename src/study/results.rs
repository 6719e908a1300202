//! What a study leaves for its reader: `results.csv`, tables and plots.

use std::collections::{HashMap, HashSet};

use clap::ValueEnum;

use super::folder;
use super::groups::Group;
use super::names::SINGLE;
use super::plots::Page;
use super::quantity::{Basis, Quantity};
use super::settings::Settings;
use super::speedup::WorkerSweep;
use super::store::{Record, Store};
use super::tables;
use super::wanted::Wanted;
use crate::error::{Error, Result};
use crate::machine::Machine;
use crate::method::Measure;
use crate::options::name_of;
use crate::output::table::{self, Cell, Table};
use crate::output::{Field, file};
use crate::parallel;
use crate::preconditioner::{Blocks, Recipe};
use crate::solver::{FurtherIterations, Report, Settled, Spectrum};

/// The version of `results.csv`. New columns go last.
const FORMAT: usize = 1;
/// The options whose columns follow `rate_balanced`.
const EARLY_OPTIONS: [&str; 8] =
    ["point_load", "data", "boundary", "plate", "stress", "space", "spectrum", "double_mesh"];
/// The options whose columns follow `ranks`.
const LATE_OPTIONS: [&str; 3] = ["layer_count", "adapt", "max_cells"];

/// The options whose columns come before `cycles`.
const LAST_OPTIONS: [&str; 7] =
    ["poisson", "rigidity", "tension", "foundation", "density", "count", "buckling"];

/// Writes everything from the records in the folder, those of other shards included.
pub fn write_results(store: &mut Store) -> Result<()> {
    store.refresh()?;
    // If another shard finished meanwhile, these files may have replaced its more complete ones.
    loop {
        write_csv(store)?;
        write_tables_and_plots(store)?;
        if !store.refresh()? {
            return Ok(());
        }
    }
}

fn write_tables_and_plots(store: &Store) -> Result<()> {
    let (groups, folder, look) = (Group::all(store.entries()), &store.folder, &store.study().look);
    let pages = Page::all(&groups);
    let mut all: Vec<Table> = groups.iter().flat_map(tables::of).collect();
    for is_weak in [false, true] {
        all.extend(WorkerSweep::all(&groups, is_weak).iter().map(tables::speedup));
    }
    all.extend(tables::failures(store.records()));
    all.extend(
        pages.iter().filter(|_| look.omits_titles).map(|page| tables::panels(&page.name, &page.charts())),
    );

    file::create_folder(&folder.path.join(SINGLE))?;
    table::write_all(folder, &all, store.unlisted_remark().as_slice())?;
    let write_single = |table: &Table| {
        let name = format!("{SINGLE}{}.tex", table.name);
        table::write_latex(&folder.target(&name), &table.latex()).map(|()| name)
    };
    let mut written: HashSet<String> =
        HashSet::from_iter(parallel::try_map(all.len(), |at| write_single(&all[at]))?);
    let of_pages: Vec<Vec<String>> = parallel::try_map(pages.len(), |at| pages[at].write(folder, look))?;
    written.extend(of_pages.into_iter().flatten().chain(table::FILE_NAMES.map(String::from)));
    folder::remove_stale(folder, &written)
}

/// The convergence rates of a run's errors and estimates, where it has any.
type Rates = HashMap<(Quantity, Basis), f64>;

/// Each record with its rates, in the study's order.
fn with_rates<'a>(store: &'a Store) -> impl Iterator<Item = (&'a Record, Rates)> {
    let mut rates = HashMap::new();
    for group in Group::all(store.entries()) {
        for (mesh, runs) in group.meshes.iter().enumerate() {
            for (record, report) in runs {
                let kinds = Quantity::all()
                    .flat_map(|quantity| group.bases().iter().map(move |&basis| (quantity, basis)));
                let rate = |(quantity, basis)| {
                    Some(((quantity, basis), group.rate(mesh, Some(report.eps), quantity, basis)?))
                };
                rates.insert(record.settings.key(), kinds.filter_map(rate).collect());
            }
        }
    }
    store.records().map(move |record| (record, rates.remove(&record.settings.key()).unwrap_or_default()))
}

fn status(record: &Record) -> &'static str {
    match &record.report {
        Some(report) if report.converged => "ok",
        Some(_) => "not-converged",
        None => "failed",
    }
}

fn named<const N: usize>(cells: [(&str, Cell); N]) -> Vec<(String, Cell)> {
    cells.map(|(name, cell)| (name.to_owned(), cell)).into()
}

pub(super) fn write_csv(store: &Store) -> Result<()> {
    let mut wanted = Wanted::default();
    store.study().wanted.iter().for_each(|own| wanted.include(own));
    let counts = store
        .study()
        .runs
        .iter()
        .filter(|run| run.options.is_for_modes())
        .map(|run| run.options.chosen_count());
    let modes = counts.max().unwrap_or(0);
    let mut table = Table::of_named_cells(
        with_rates(store).map(|(record, rates)| csv_row(record, &rates, &wanted, modes)),
    );
    if table.rows.is_empty() {
        // A shard without a run still names the columns.
        let blank = Record::new(&Settings::default(), &Machine::current(), Err(Error::Stopped));
        table.header = csv_row(&blank, &Rates::new(), &wanted, modes)
            .into_iter()
            .map(|(name, _)| Cell::Text(name))
            .collect();
    }
    table.write_csv(&folder::results(&store.folder.path))
}

/// With columns for so many modes.
fn csv_row(record: &Record, rates: &Rates, wanted: &Wanted, modes: usize) -> Vec<(String, Cell)> {
    let (run @ Settings { case, options, .. }, report) = (&record.settings, record.report.as_ref());
    let count = |get: fn(&Report) -> usize| report.map_or(Cell::Empty, |report| Cell::count(get(report)));
    let value = |get: fn(&Report) -> f64| Cell::exact(report.map(get));
    let flag = |get: fn(&Report) -> bool| Cell::text(report.is_some_and(get));
    // A report of an earlier release keeps what it said.
    let (norm, blocks) = match report {
        Some(Report { preconditioner: ran, .. }) if ran.is_recorded() => (ran.norm, ran.blocks),
        Some(report) => (Some(report.norm), Some(report.blocks)),
        None => (options.norm, options.blocks.or(Some(Blocks::Amg))),
    };
    let mut row = named([
        ("mesh", Cell::text(&case.mesh)),
        ("refine", Cell::count(case.refine)),
        ("perturb", Cell::exact(Some(case.perturb))),
        ("element", Cell::text(run.element_label())),
        ("eps", Cell::exact(Some(case.eps))),
        (
            "problem",
            Cell::text(if options.is_for_modes() {
                options.describe_modes()
            } else {
                case.problem_name().label()
            }),
        ),
        ("formulation", Cell::text(name_of(&options.formulation))),
        ("solver", Cell::text(name_of(&options.chosen_solver()))),
        ("norm", name(norm)),
        ("blocks", name(blocks)),
        ("tol", Cell::exact(Some(options.chosen_tolerance()))),
        ("max_iterations", Cell::count(options.max_iterations)),
        ("threads", Cell::count(record.threads)),
        ("status", Cell::text(status(record))),
        ("cells", count(|report| report.cells)),
        ("h", value(|report| report.h)),
        ("unknowns_sigma", count(|report| report.unknowns.sigma)),
        ("unknowns_u", count(|report| report.unknowns.u)),
        ("unknowns_system", count(|report| report.unknowns.system)),
        ("iterations", count(|report| report.iterations)),
        ("converged", flag(|report| report.converged)),
        ("limited_by_rounding", flag(|report| report.limited_by_rounding)),
        ("residual", value(|report| report.residual)),
        (
            "operator_complexity",
            Cell::exact(report.and_then(|report| Some(report.multigrid.as_ref()?.operator_complexity))),
        ),
        ("compliance", value(|report| report.compliance)),
        ("gradient_norm", value(|report| report.gradient_norm)),
        ("hessian_norm", value(|report| report.hessian_norm)),
    ]);
    let rate = |quantity, basis| Cell::exact(rates.get(&(quantity, basis)).copied());
    let with_rate = |quantity: Quantity| {
        [
            (quantity.name(), Cell::exact(report.and_then(|report| quantity.of(report)))),
            (format!("rate_{}", quantity.name()), rate(quantity, Basis::MeshSize)),
        ]
    };
    let error_cells = |measure| with_rate(Quantity::Error(measure));
    row.extend(
        [Measure::Err1, Measure::ErrSigma, Measure::ErrU, Measure::Err3, Measure::L2]
            .map(error_cells)
            .concat(),
    );
    let warnings = report.iter().flat_map(|report| &report.warnings);
    let message =
        record.failure().into_iter().chain(warnings.map(String::as_str)).collect::<Vec<_>>().join("; ");
    row.extend(named([
        ("seconds_assemble", value(|report| report.seconds.assemble)),
        ("seconds_setup", value(|report| report.seconds.setup)),
        ("seconds_solve", value(|report| report.seconds.solve)),
        ("seconds_total", value(|report| report.seconds.total)),
        ("message", Cell::Text(message)),
        ("version", Cell::text(&record.version)),
        ("machine", Cell::text(&record.machine)),
        ("format", Cell::count(FORMAT)),
        ("layers", name(case.layers)),
        ("layer_width", Cell::exact(case.layer_width)),
        ("sigma_iterations", count(|report| report.sigma_iterations)),
    ]));
    row.extend(error_cells(Measure::Balanced));
    let option_cell =
        |(field, value): (&str, Option<String>)| (field.to_owned(), value.map_or(Cell::Empty, Cell::Text));
    row.extend(EARLY_OPTIONS.map(|field| option_cell((field, record.option(field)))));
    let ln_rate =
        |quantity: Quantity| (format!("ln_rate_{}", quantity.name()), rate(quantity, Basis::Shishkin));
    let early = || Measure::ALL.into_iter().take_while(|&measure| measure != Measure::Energy);
    row.extend(early().flat_map(|measure| with_rate(Quantity::Estimate(measure))));
    row.extend(early().map(Quantity::Error).chain(early().map(Quantity::Estimate)).map(ln_rate));
    row.extend(spectrum_cells(report.and_then(|report| report.spectrum.as_ref())));
    for point in &wanted.probes {
        let place = point.iter().map(f64::to_string).collect::<Vec<_>>().join(",");
        for field in [Field::U, Field::Gradient, Field::Hessian] {
            let value = record.probe(point).map(|values| field.of(values));
            row.push((format!("{}({place})", name_of(&field)), Cell::exact(value)));
        }
    }
    row.extend(preconditioner_cells(record));
    // An option that has no column yet gets one. The tolerance has the column `tol`, the repeats are those
    // that ran, and the column `estimate` has the figure.
    let present: Vec<&str> = row
        .iter()
        .map(|(name, _)| name.as_str())
        .chain(["tolerance", "repeats", "estimate", "slits"])
        .chain(LATE_OPTIONS)
        .chain(LAST_OPTIONS)
        .collect();
    row.extend(run.other_than(&present).into_iter().map(option_cell));
    row.extend(cost_cells(report));
    row.push(("ranks".to_owned(), run.ranks.map_or(Cell::Empty, Cell::count)));
    row.extend(LATE_OPTIONS.map(|field| option_cell((field, record.option(field)))));
    row.push(("adaptation_steps".to_owned(), count(|report| report.adaptation.len())));
    let late = [Measure::Energy, Measure::L2Lifted].map(Quantity::Error);
    for quantity in late.into_iter().chain([Quantity::Estimate(Measure::Energy), Quantity::Indicated]) {
        row.extend(with_rate(quantity).into_iter().chain([ln_rate(quantity)]));
    }
    row.extend(LAST_OPTIONS.map(|field| option_cell((field, record.option(field)))));
    row.push(("cycles".to_owned(), report.and_then(|report| report.cycles).map_or(Cell::Empty, Cell::count)));
    for index in 0..modes {
        let eigenvalue = report.and_then(|report| report.eigenvalues.get(index).copied());
        let dilution = report.and_then(|report| *report.dilution.get(index)?);
        row.extend(
            [("eigenvalue", eigenvalue), ("dilution", dilution)]
                .map(|(name, value)| (format!("{name}_{}", index + 1), Cell::exact(value))),
        );
    }
    row.push(option_cell(("slits", record.option("slits"))));
    row.extend(qualifying_cells(report));
    row
}

/// What says how far the other figures of a row can be trusted or compared.
fn qualifying_cells(report: Option<&Report>) -> Vec<(String, Cell)> {
    let further = |get: fn(FurtherIterations) -> usize| {
        report.and_then(|it| it.further_iterations).map(get).map_or(Cell::Empty, Cell::count)
    };
    let settled = |get: fn(Settled) -> bool| {
        report.and_then(|it| it.spectrum.as_ref()).map_or(Cell::Empty, |it| Cell::text(get(it.settled)))
    };
    named([
        ("further_iterations_sigma", further(|it| it.sigma)),
        ("further_iterations_data", further(|it| it.data)),
        ("further_iterations_errors", further(|it| it.errors)),
        ("h_beneath", Cell::exact(report.and_then(|report| report.h_beneath))),
        (
            "at_rounding_floor",
            report.map_or(Cell::Empty, |report| Cell::Text(report.at_rounding_floor.join(" "))),
        ),
        ("settled_ends", settled(|it| it.ends)),
        ("settled_mass_condition", settled(|it| it.mass_condition)),
        ("settled_norm_condition", settled(|it| it.norm_condition)),
    ])
}

fn cost_cells(report: Option<&Report>) -> Vec<(String, Cell)> {
    let cell = |get: fn(&Report) -> Option<f64>| Cell::exact(report.and_then(get));
    let count = |get: fn(&Report) -> Option<usize>| report.and_then(get).map_or(Cell::Empty, Cell::count);
    named([
        ("grid_complexity", cell(|report| Some(report.multigrid.as_ref()?.grid_complexity))),
        ("cycle_complexity", cell(|report| report.multigrid.as_ref()?.cycle_complexity)),
        ("convergence_factor", cell(|report| report.convergence_factor)),
        ("work_per_digit", cell(|report| report.work_per_digit)),
        ("peak_bytes", count(|report| Some(report.peak_bytes? as usize))),
        ("repeats", count(|report| Some(report.spread.map_or(1, |spread| spread.repeats)))),
        ("seconds_least", cell(|report| Some(report.spread?.least.total))),
        ("seconds_most", cell(|report| Some(report.spread?.most.total))),
    ])
}

fn name(choice: Option<impl ValueEnum>) -> Cell {
    choice.map_or(Cell::Empty, |choice| Cell::Text(name_of(&choice)))
}

/// What ran. The columns `recipe`, `amg`, `mass` and `theta` have what was asked for.
fn preconditioner_cells(record: &Record) -> Vec<(String, Cell)> {
    let ran = record.report().map(|report| &report.preconditioner);
    let text = |text: Option<String>| text.map_or(Cell::Empty, Cell::Text);
    let mut cells = named([
        (
            "total_iterations",
            record.report().map_or(Cell::Empty, |report| Cell::count(report.total_iterations)),
        ),
        ("preconditioner", text(ran.map(|ran| ran.label.clone()))),
        ("preconditioner_kind", name(ran.map(|ran| ran.kind))),
        ("preconditioner_flags", text(ran.map(|ran| ran.flags.join(" ")))),
        ("own_preconditioner", text(record.settings.own_preconditioner.clone())),
    ]);
    let mut fields = ran.iter().flat_map(|ran| &ran.recipe).flat_map(Recipe::fields);
    cells.extend(Recipe::study_keys().map(|key| (key.to_owned(), text(fields.next().map(|field| field.1)))));
    cells
}

fn spectrum_cells(spectrum: Option<&Spectrum>) -> Vec<(String, Cell)> {
    let cell = |get: fn(&Spectrum) -> Option<f64>| Cell::exact(spectrum.and_then(get));
    named([
        ("negative_lowest", cell(|spectrum| Some(spectrum.negative?[0]))),
        ("negative_highest", cell(|spectrum| Some(spectrum.negative?[1]))),
        ("positive_lowest", cell(|spectrum| Some(spectrum.positive?[0]))),
        ("positive_highest", cell(|spectrum| Some(spectrum.positive?[1]))),
        ("mass_condition", cell(|spectrum| spectrum.mass_condition)),
        ("norm_condition", cell(|spectrum| Some(spectrum.norm_condition))),
    ])
}
