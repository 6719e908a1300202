//! The words that tell groups of runs apart.

use std::collections::{HashMap, HashSet};

use super::families::Family;
use super::settings::Settings;
use crate::mesh::{Layering, Layers};
use crate::options::name_of;
use crate::output::label::Label;
use crate::output::notation;
use crate::output::number::short;
use crate::preconditioner::Recipe;
use crate::solver::Options;

/// When a trait is named.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Always,
    IfItVaries,
    /// Named if it varies. A plot that compares preconditioners has it in its legend.
    Preconditioner,
}

/// What is true of all runs in a group.
struct Traits(Vec<(Kind, Label)>);

/// A group's traits in words. All but the whole are for plots, where a long trait has a number and a note.
#[derive(Default)]
pub struct Titles {
    pub whole: Label,
    pub brief: Label,
    pub notes: Vec<Label>,
    /// Only what sets it apart from the other groups.
    pub difference: Label,
    /// The part that all groups share.
    pub common: Label,
    /// The whole, split into what tells the groups' preconditioners apart and the rest.
    pub preconditioner: Label,
    pub without_preconditioner: Label,
}

impl Titles {
    /// The titles of groups, from a run and the family of each.
    pub fn of_groups(groups: &[(&Settings, &Family)]) -> Vec<Self> {
        let mut paths = Paths::new();
        for (_, family) in groups {
            if let Family::Files(files) = family {
                files.iter().for_each(|path| _ = paths.entry(file_name(path)).or_default().insert(path));
            }
        }
        Traits::titles(&Vec::from_iter(groups.iter().map(|(run, family)| Traits::of(run, family, &paths))))
    }
}

/// The paths of the meshes that have each file name.
type Paths<'a> = HashMap<&'a str, HashSet<&'a String>>;

fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

impl Traits {
    fn of(run: &Settings, family: &Family, paths: &Paths) -> Self {
        /// The options that vary within a group, or have words of their own below. Any other is named with its value.
        const WORDED: &str = "mesh layers layer_width refine perturb element problem point_load data eps boundary plate \
                              stress space formulation solver norm blocks tolerance max_iterations spectrum double_mesh \
                              recipe amg mass theta estimate adapt max_cells layer_count poisson rigidity tension \
                              foundation density count buckling";
        let Settings { case, model, options, .. } = run;
        let usual_solver = Options { solver: None, ..*options }.for_model(model).chosen_solver();
        let problem =
            case.build_problem().map_or_else(|_| case.problem_name().label(), |problem| problem.to_string());
        let problem = if options.is_for_modes() { options.describe_modes() } else { problem };
        let only_if = |is_so: bool, label: Label| if is_so { label } else { Label::default() };
        let always = [
            meshes(run, family, paths),
            only_if(case.perturb != 0.0, Label::words(format!("perturbed by {}", case.perturb))),
            notation::element(case.element),
            notation::formulation(options.formulation),
            notation::model(model),
            notation::problem(&problem),
        ];
        let preconditioner = [
            run.own_preconditioner.as_ref().map(Label::words),
            options.blocks.map(notation::blocks),
            options.recipe.map(|preset| Label::words(format!("recipe {}", name_of(&preset)))),
            options.norm.map(notation::norm),
            options.mass.map(|mass| Label::words(format!("mass {mass}"))),
            options.theta.map(|theta| Label::math(format!("θ = {theta}"))),
        ];
        let changes =
            Recipe::keys().map(|key| Some(Label::words(format!("{key} = {}", options.amg?.get(key)?))));
        let counted = |count: Option<usize>, what: &str| {
            count.map(|count| Label::words(format!("{count} {what}{}", if count == 1 { "" } else { "s" })))
        };
        let mut others = vec![
            only_if(options.chosen_solver() != usual_solver, notation::solver(options.chosen_solver())),
            options.tolerance.map_or(Label::words("default tolerance"), |tolerance| {
                Label::words("tolerance ") + Label::math(notation::with_power_of_ten(&short(tolerance)))
            }),
            Label::words(format!("at most {} iterations", options.max_iterations)),
            only_if(options.spectrum, Label::words("with the spectrum")),
            only_if(options.double_mesh, Label::words("with the double mesh")),
            only_if(options.estimate && options.adapt.is_none(), Label::words("with the estimate")),
            options.adapt.map_or(Label::default(), |tolerance| {
                Label::words("adapted to ") + Label::math(notation::with_power_of_ten(&short(tolerance)))
            }),
            options.max_cells.map(|most| Label::words(format!("at most {most} cells"))).unwrap_or_default(),
            counted(run.threads, "thread").unwrap_or_default(),
            counted(run.ranks, "rank").unwrap_or_default(),
        ];
        for (field, value) in run.other_than(&WORDED.split_whitespace().collect::<Vec<_>>()) {
            others.push(value.map(|value| Label::words(format!("{field} {value}"))).unwrap_or_default());
        }
        let mut traits: Vec<_> = always.map(|label| (Kind::Always, label)).into();
        let preconditioner = preconditioner.into_iter().chain(changes);
        traits.extend(preconditioner.map(|label| (Kind::Preconditioner, label.unwrap_or_default())));
        traits.extend(others.into_iter().map(|label| (Kind::IfItVaries, label)));
        Self(traits)
    }

    /// The titles of groups that have these traits.
    fn titles(all: &[Self]) -> Vec<Titles> {
        // For each trait, its different values with their numbers from 1.
        let mut numbers: Vec<HashMap<&Label, usize>> =
            vec![HashMap::new(); all.first().map_or(0, |it| it.0.len())];
        for (place, (_, label)) in all.iter().flat_map(|traits| traits.0.iter().enumerate()) {
            let next = numbers[place].len() + 1;
            numbers[place].entry(label).or_insert(next);
        }
        let varies: Vec<bool> = numbers.iter().map(|known| known.len() > 1).collect();
        let or_default = |label: Label| if label.is_empty() { Label::words("default") } else { label };
        let titles = |Self(traits): &Self| {
            let (brief, notes): (Vec<_>, Vec<_>) =
                (0..traits.len()).map(|place| abridge(&numbers[place], place, &traits[place].1)).unzip();
            let named = |is_named: &dyn Fn(Kind, bool) -> bool| -> Vec<usize> {
                (0..traits.len()).filter(|&place| is_named(traits[place].0, varies[place])).collect()
            };
            let list = |is_named: &dyn Fn(Kind, bool) -> bool| {
                Label::list(named(is_named).into_iter().map(|place| brief[place].clone()))
            };
            let is_in_title = |kind, varies| varies || kind == Kind::Always;
            // What all groups share need not be told in full.
            let in_full = |place: usize| traits[place].1.shortened(if varies[place] { 200 } else { 60 });
            Titles {
                whole: Label::list(named(&is_in_title).into_iter().map(in_full)),
                brief: list(&is_in_title),
                notes: named(&is_in_title).into_iter().filter_map(|place| notes[place].clone()).collect(),
                difference: or_default(list(&|_, varies| varies)),
                common: list(&|kind, varies| !varies && kind == Kind::Always),
                preconditioner: or_default(list(&|kind, varies| varies && kind == Kind::Preconditioner)),
                without_preconditioner: list(&|kind, varies| {
                    kind == Kind::Always || varies && kind == Kind::IfItVaries
                }),
            }
        };
        all.iter().map(titles).collect()
    }
}

/// A trait as a plot names it, and the note that explains one which is too long for that.
fn abridge(numbers: &HashMap<&Label, usize>, place: usize, label: &Label) -> (Label, Option<Label>) {
    const LONGEST: usize = 36;
    if label.plain().chars().count() <= LONGEST {
        return (label.clone(), None);
    }
    let noun =
        *["mesh", "perturbation", "element", "form", "model", "problem"].get(place).unwrap_or(&"option");
    let name = (numbers.len() > 1).then(|| format!("{noun} {}", numbers[label]));
    let note = Label::words(name.as_deref().unwrap_or(noun)) + ": " + label.shortened(200);
    (Label::words(name.unwrap_or_default()), Some(note))
}

/// A mesh file is known by its name, and by its folder too if another file of the study has that name.
fn meshes(run: &Settings, family: &Family, paths: &Paths) -> Label {
    let name =
        |path: &String| if paths[file_name(path)].len() > 1 { path } else { file_name(path) }.to_owned();
    let domain = match family {
        Family::BuiltIn(shape) => shape.replace("lshape", "L-shape").replace("box4", "4D box"),
        Family::Files(files) => match &files[..] {
            [coarsest, .., finest] => format!("{} to {}", name(coarsest), name(finest)),
            one => one.iter().map(name).collect(),
        },
    };
    let Some(Layering { layers, width, count, .. }) = run.case.layering() else {
        return Label::words(domain);
    };
    let layers = match layers {
        Layers::Shishkin => "Shishkin",
        Layers::Bakhvalov => "Bakhvalov",
    };
    let is_usual = width == Layering::usual_width(run.case.element[1]);
    let width = if is_usual { Label::default() } else { Label::math(format!("L = {width}")) };
    let rows = count.map(|count| Label::words(format!("{count} rows"))).unwrap_or_default();
    Label::list([Label::words(format!("{layers} {domain}")), width, rows])
}
