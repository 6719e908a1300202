//! The keys of a study file, and what each sets.

use clap::ValueEnum;

use super::settings::{ProblemName, Settings};
use crate::element::Element;
use crate::error::{Error, Result};
use crate::mesh::check_layer_width;
use crate::solver::{Options, check_eps, name_of};

/// A key that takes one value or a list of them.
pub struct Key {
    /// The name, then other spellings.
    pub names: &'static [&'static str],
    pub set: fn(&mut Draft, &str) -> Result<()>,
}

/// A run while its keys are applied.
#[derive(Clone)]
pub struct Draft {
    pub settings: Settings,
    pub has_solver: bool,
}

/// In the order of the sweep's loops, outermost first: runs that share an assembly follow each other.
/// `problem`, `load` and `exact` make one loop together.
pub const KEYS: [&[Key]; 15] = [
    &[Key { names: &["mesh", "meshes"], set: |run, text| assign(&mut run.settings.mesh, text.to_owned()) }],
    &[Key { names: &["layers"], set: set_layers }],
    &[Key { names: &["layer_width", "layer-width"], set: set_layer_width }],
    &[Key {
        names: &["refine", "refinements"],
        set: |run, text| assign(&mut run.settings.refine, whole(text)?),
    }],
    &[Key { names: &["perturb"], set: |run, text| assign(&mut run.settings.perturb, number(text)?) }],
    &[Key {
        names: &["element", "elements"],
        set: |run, text| assign(&mut run.settings.element, text.parse::<Element>()?.degrees()),
    }],
    &[Key { names: &["threads"], set: |run, text| assign(&mut run.settings.threads, Some(whole(text)?)) }],
    &[
        Key {
            names: &["problem", "problems"],
            set: |run, text| set_problem(run, ProblemName::Named(text.to_lowercase())),
        },
        Key {
            names: &["load", "loads"],
            set: |run, text| set_problem(run, ProblemName::Load(text.to_owned())),
        },
        Key { names: &["exact"], set: |run, text| set_problem(run, ProblemName::Exact(text.to_owned())) },
    ],
    &[Key {
        names: &["formulation", "formulations"],
        set: |run, text| assign(&mut run.settings.formulation, choice(text)?),
    }],
    &[Key { names: &["solver", "solvers"], set: set_solver }],
    &[Key {
        names: &["norm", "norms"],
        set: |run, text| assign(&mut run.settings.norm, choice_or("auto", text)?),
    }],
    &[Key { names: &["blocks"], set: |run, text| assign(&mut run.settings.blocks, choice(text)?) }],
    &[Key { names: &["tol", "tolerance"], set: set_tolerance }],
    &[Key {
        names: &["max_iterations", "max-iterations"],
        set: |run, text| assign(&mut run.settings.max_iterations, whole(text)?),
    }],
    &[Key { names: &["eps", "epsilon"], set: set_eps }],
];

fn assign<T>(field: &mut T, value: T) -> Result<()> {
    *field = value;
    Ok(())
}

fn number(text: &str) -> Result<f64> {
    let finite = text.parse().ok().filter(|value: &f64| value.is_finite());
    finite.ok_or_else(|| Error::Invalid(format!("`{text}` is not a finite number")))
}

fn whole(text: &str) -> Result<usize> {
    let value = number(text).ok().filter(|value| value.fract() == 0.0 && (0.0..1e15).contains(value));
    value.map(|value| value as usize).ok_or_else(|| Error::Invalid(format!("`{text}` is not a whole number")))
}

fn choice<T: ValueEnum>(text: &str) -> Result<T> {
    let names = || T::value_variants().iter().map(name_of).collect::<Vec<_>>().join(", ");
    T::from_str(text, true).map_err(|_| Error::Invalid(format!("`{text}` is not one of {}", names())))
}

/// A choice, or none if `text` is the given word for that.
fn choice_or<T: ValueEnum>(none: &str, text: &str) -> Result<Option<T>> {
    if text.eq_ignore_ascii_case(none) {
        return Ok(None);
    }
    choice(text).map(Some).map_err(|cause| Error::Invalid(format!("{cause}, {none}")))
}

fn set_layers(run: &mut Draft, text: &str) -> Result<()> {
    assign(&mut run.settings.layers, choice_or("none", text)?)
}

fn set_layer_width(run: &mut Draft, text: &str) -> Result<()> {
    check_layer_width(*run.settings.layer_width.insert(number(text)?))
}

fn set_problem(run: &mut Draft, problem: ProblemName) -> Result<()> {
    problem.build()?;
    assign(&mut run.settings.problem, problem)
}

fn set_solver(run: &mut Draft, text: &str) -> Result<()> {
    run.has_solver = true;
    assign(&mut run.settings.solver, choice(text)?)
}

fn set_tolerance(run: &mut Draft, text: &str) -> Result<()> {
    run.settings.tolerance = number(text)?;
    Options::default().tolerance(run.settings.tolerance).check(Element::default())
}

fn set_eps(run: &mut Draft, text: &str) -> Result<()> {
    run.settings.eps = number(text)?;
    check_eps(run.settings.eps)
}
