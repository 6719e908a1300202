//! The options of `bilap solve`, by name.

use std::path::Path;

use crate::case::Case;
use crate::element::Element;
use crate::error::{Error, Result, ensure};
use crate::machine;
use crate::mesh::Mesh;
use crate::method::{Model, PointValues};
use crate::options::{Declared, Setter};
use crate::output::json;
use crate::preconditioner::Norm;
use crate::problem::Problem;
use crate::solver::{Options, Report};

/// What to solve and how, read from the names and values that `bilap solve` takes. It is for programs that get
/// their options as text, such as bindings to another language.
///
/// ```
/// use bilap::{Discretization, Request};
///
/// let request = Request::new([("mesh", "square:8"), ("load", "1 + x"), ("formulation", "hybrid")])?;
/// let method = Discretization::with_model(request.mesh()?, request.element(), request.model())?;
/// let solution = method.solve(&request.problem()?, request.eps(), request.options())?;
/// assert!(request.json(solution.report(), &[])?.contains(r#""converged":true"#));
/// # Ok::<(), bilap::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub(crate) case: Case,
    pub(crate) model: Model,
    pub(crate) options: Options,
}

impl Request {
    /// Reads `(name, value)` pairs. A name is a flag's, without its dashes and with `_` or `-` between words. A
    /// switch is `true` or `false`, and the values of a flag that may be repeated have semicolons between them.
    ///
    /// # Errors
    /// If a name is unknown, a value is not allowed, or two options exclude each other.
    pub fn new(pairs: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>) -> Result<Self> {
        let (mut request, setters) = (Self::default(), Self::setters());
        let mut given: Vec<&Setter<Self>> = Vec::new();
        for (name, value) in pairs {
            let (name, value) = (name.as_ref(), value.as_ref());
            let setter = find(&setters, name)?;
            if let Some(rival) = given.iter().find(|other| other.field == setter.field) {
                return Err(Error::Invalid(format!(
                    "{name} cannot be given together with {}",
                    spelling(rival)
                )));
            }
            (setter.set)(&mut request, value).map_err(|cause| Error::Invalid(format!("{name}: {cause}")))?;
            given.push(setter);
        }
        for (setter, needed) in given.iter().filter_map(|setter| Some((setter, setter.syntax.needs?))) {
            let is_there = given.iter().any(|other| other.syntax.name == needed);
            ensure!(is_there, Invalid, "{} means nothing without {needed}", spelling(setter));
        }
        Ok(Self { model: request.model.for_buckling(request.options.buckling), ..request })
    }

    fn setters() -> Vec<Setter<Self>> {
        let of_case = Case::setters().into_iter().map(|key| key.within(|all: &mut Self| &mut all.case));
        let of_model = Model::setters().into_iter().map(|key| key.within(|all: &mut Self| &mut all.model));
        let others = Options::setters().into_iter().map(|key| key.within(|all: &mut Self| &mut all.options));
        of_case.chain(of_model).chain(others).collect()
    }

    /// Builds or reads the mesh, with its layers, refinements and perturbation.
    ///
    /// # Errors
    /// If there is no such mesh, or it is malformed or too large.
    pub fn mesh(&self) -> Result<Mesh> {
        self.case.build_mesh(Path::new(""), &self.model, |_, _| Ok(()))
    }

    /// As [`mesh`](Self::mesh), with `given` in the place of the named one.
    ///
    /// # Errors
    /// As for that.
    pub fn mesh_from(&self, given: Mesh) -> Result<Mesh> {
        self.case.adjust_mesh(given, &self.model)
    }

    /// The load or the solution, with any point loads and boundary data.
    ///
    /// # Errors
    /// If the boundary data is `exact` and there is no exact solution.
    pub fn problem(&self) -> Result<Problem> {
        self.case.build_problem()
    }

    /// As [`problem`](Self::problem), with `given` in the place of the named one.
    ///
    /// # Errors
    /// As for that.
    pub fn problem_from(&self, given: Problem) -> Result<Problem> {
        self.case.complete_problem(given)
    }

    /// The element.
    pub fn element(&self) -> Element {
        let [r, k, m] = self.case.element;
        Element { r, k, m }
    }

    /// The boundary conditions and the variants.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The choices of the solve.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// The norm among those, unless it is left to bilap.
    pub fn norm(&self) -> Option<Norm> {
        self.options.norm
    }

    /// The value of an option as it is typed, as [`Record::option`](crate::Record::option) gives it.
    pub fn option(&self, name: &str) -> Option<String> {
        let Self { case, model, options } = self;
        let change = || options.amg?.get(name.strip_prefix("amg.")?);
        case.text(name).or_else(|| model.text(name)).or_else(|| options.text(name)).or_else(change)
    }

    /// The tolerance of the main solve, whether it was given or not.
    pub fn tolerance(&self) -> f64 {
        self.options.chosen_tolerance()
    }

    /// ε.
    pub fn eps(&self) -> f64 {
        self.case.eps
    }

    /// What `bilap solve --json` prints for a solve of this request, with the fields at any points.
    ///
    /// # Errors
    /// If the report cannot be written as JSON.
    pub fn json(&self, report: &Report, probes: &[PointValues]) -> Result<String> {
        let report = Report { peak_bytes: machine::peak_bytes(), ..report.clone() };
        json::report(&self.case, &self.options, &report, probes)
    }
}

fn spelling(setter: &Setter<Request>) -> String {
    setter.syntax.name.replace('-', "_")
}

fn find<'a>(setters: &'a [Setter<Request>], name: &str) -> Result<&'a Setter<Request>> {
    let name = name.replace('-', "_");
    setters.iter().find(|setter| spelling(setter) == name || setter.field == name).ok_or_else(|| {
        let names: Vec<String> = setters.iter().map(spelling).collect();
        Error::Invalid(format!("there is no option `{name}`; there are {}", names.join(", ")))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_names_the_option() {
        for (pairs, expected) in [
            (&[("epsilom", "1")][..], "no option `epsilom`"),
            (&[("max-iterations", "many")], "max-iterations: `many` is not a whole number"),
            (&[("load", "1"), ("exact", "x")], "exact cannot be given together with load"),
            (&[("layer_width", "2")], "layer_width means nothing without layers"),
        ] {
            let refusal = Request::new(pairs.iter().copied()).unwrap_err().to_string();
            assert!(refusal.contains(expected), "{refusal}");
        }
    }
}
