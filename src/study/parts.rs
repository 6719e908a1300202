//! What a program gives a study beside its text.

use std::collections::HashMap;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::mesh::Mesh;
use crate::problem::Problem;
use crate::request::Request;
use crate::solver::{Discretization, Solution};

type ProblemMaker<'a> = dyn Fn(&Mesh) -> Problem + Sync + 'a;
type Solve<'a> = dyn Fn(&Arc<Discretization>, &Request, &Problem) -> Result<Solution> + Sync + 'a;

/// Meshes, problems and preconditioners of your own, by the names that a [`Study`](crate::Study)'s text has for them.
///
/// Nothing tells whether your code has changed, so a run that has any is never taken from an earlier call.
#[derive(Default)]
#[must_use]
pub struct StudyParts<'a> {
    pub(super) meshes: HashMap<String, Arc<Mesh>>,
    problems: HashMap<String, Box<ProblemMaker<'a>>>,
    solves: HashMap<String, Box<Solve<'a>>>,
}

impl<'a> StudyParts<'a> {
    /// For `mesh = "NAME"`. It is treated as a file would be.
    pub fn mesh(mut self, name: &str, mesh: impl Into<Arc<Mesh>>) -> Self {
        self.meshes.insert(name.to_owned(), mesh.into());
        self
    }

    /// For `own_problem = "NAME"`. `make` gets each run's mesh.
    pub fn problem(mut self, name: &str, make: impl Fn(&Mesh) -> Problem + Sync + 'a) -> Self {
        self.problems.insert(name.to_owned(), Box::new(make));
        self
    }

    /// For `own_preconditioner = "NAME"`. `solve` is to put your parts into the [`System`](crate::System) for the
    /// request's ε and options, and to solve the problem with it. It is called for each repeat, and its time before the
    /// solve counts as setup.
    pub fn preconditioner(
        mut self,
        name: &str,
        solve: impl Fn(&Arc<Discretization>, &Request, &Problem) -> Result<Solution> + Sync + 'a,
    ) -> Self {
        self.solves.insert(name.to_owned(), Box::new(solve));
        self
    }

    pub(super) fn problem_named(&self, name: &str) -> Result<&ProblemMaker<'a>> {
        self.problems.get(name).map(|make| &**make).ok_or_else(|| missing("problem", name))
    }

    pub(super) fn solve_named(&self, name: &str) -> Result<&Solve<'a>> {
        self.solves.get(name).map(|solve| &**solve).ok_or_else(|| missing("preconditioner", name))
    }
}

fn missing(what: &str, name: &str) -> Error {
    Error::Invalid(format!("no {what} `{name}` was given; only a program that runs the study can give one"))
}
