//! What to solve, as the command line and a study name it.

use std::borrow::Borrow;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::element::Element;
use crate::error::{Error, Result, ensure};
use crate::mesh::{
    Layering, Layers, Mesh, MeshSource, check_layer_count, check_layer_width, check_perturbation,
};
use crate::method::{Material, Model};
use crate::options::{Key, declare_options, read_whole};
use crate::problem::{Formula, PointLoads, Problem};
use crate::solver::{Discretization, Options, check_eps, check_least_size};

declare_options! {
    /// The mesh, the element, the data and ε.
    pub struct Case {
        /// square:N, cube:N, box4:N, lshape:N, square:NxM, or a Gmsh, VTU, VTK, Medit or Netgen file.
        mesh: String = "square:32".to_owned() => Key::path("mesh", "MESH").also(&["meshes"]);
        /// Resolve the boundary layers. A box, whose N is a multiple of 4, has its points moved. Any other mesh has rows of
        /// thin cells inserted.
        layers: Layers => Key::choice("layers", "LAYERS").or_unset("none");
        /// The L in the layers' width, which is about L ε ln N, with ε √(D/T) for ε if there is a material. The default is k + 1.
        layer_width: f64 => Key::number("layer-width", "L").checked(check_layer_width).needs("layers");
        /// How many times to refine the mesh uniformly.
        refine: usize = 0 => Key::whole("refine", "R").also(&["refinements"]);
        /// Move interior vertices at random by up to this share of their cells' height, at most 0.35.
        perturb: f64 = 0.0 => Key::number("perturb", "SHARE");
        /// The element r,k,m: one of (k-1,k,k), (k,k,k) and (k,k,k+1). A bare k means k,k,k.
        element: [usize; 3] = Element::default().degrees()
            => Key::new("element", "ELEMENT", |text| Ok(text.parse::<Element>()?.degrees())).also(&["elements"]);
        /// The load, and perhaps the solution.
        problem: ProblemName =>
            Key::new("problem", "PROBLEM", |name| ProblemName::Named(name.to_lowercase()).checked())
                .also(&["problems"])
                .one_of(&["smooth", "layer", "boundary-layer"])
                .help("A built-in problem. smooth, the default, is u = Π sin²(πxᵢ). layer has a boundary layer, and \
                       errors against its Poisson limit. boundary-layer has one too, and errors against its own \
                       solution."),
            Key::new("load", "EXPR", |formula| ProblemName::Load(formula.to_owned()).checked())
                .also(&["loads"])
                .help("The load f, as a formula in x, y, z, w, r, theta, eps and pi."),
            Key::new("exact", "EXPR", |formula| ProblemName::Exact(formula.to_owned()).checked())
                .help("The solution u as a formula, from which f is derived.");
        /// A force P, or 1, at a point. May be repeated. Without a problem, a load or a solution, it is the only load.
        point_load: PointLoads => Key::new("point-load", "X,Y[=P]", |text| text.to_owned().try_into())
            .repeatable().or_unset("none").also(&["point_loads"]);
        /// A formula g, or exact for the solution: each boundary condition then holds for u − g. With a formula, and
        /// without a problem, a load or a solution, the load is zero.
        data: String => Key::new("data", "EXPR", read_data).or_unset("none");
        /// The parameter ε, from 0 up. For solve, a list such as 1,1e-2,1e-4 or a range such as 1..1e-10 gives a table.
        eps: f64 = 1.0 => Key::number("eps", "EPS").checked(check_eps).also(&["epsilon"]);
        /// How many rows of thin cells are inserted in a mesh that is no box. The default is 8.
        layer_count: usize => Key::new("layer-count", "N", |text| check_layer_count(read_whole(text)?)).needs("layers");
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ProblemName {
    Named(String),
    Load(String),
    Exact(String),
    /// A problem that a program gives to a study.
    Own(String),
}

impl ProblemName {
    fn build(&self) -> Result<Problem> {
        match self {
            Self::Named(name) => Problem::named(name),
            Self::Load(formula) => Problem::load(formula),
            Self::Exact(formula) => Problem::exact(formula),
            Self::Own(name) => Err(Error::Invalid(format!("the problem `{name}` is a program's own"))),
        }
    }

    fn checked(self) -> Result<Self> {
        self.build().map(|_| self)
    }

    pub fn label(&self) -> String {
        match self {
            Self::Own(name) => name.clone(),
            _ => self.build().map(|problem| problem.to_string()).unwrap_or_default(),
        }
    }
}

const EXACT: &str = "exact";

fn read_data(text: &str) -> Result<String> {
    if text.trim().eq_ignore_ascii_case(EXACT) {
        Ok(EXACT.to_owned())
    } else {
        Ok(Formula::parse(text)?.text)
    }
}

impl Case {
    pub fn layering(&self) -> Option<Layering> {
        let width = self.layer_width.unwrap_or(Layering::usual_width(self.element[1]));
        self.layers.map(|layers| Layering { layers, eps: self.eps, width, count: self.layer_count })
    }

    /// With the layers' own width ε √(D/T) for ε. Where that varies, it is the largest on the boundary of the `plain` mesh.
    fn layering_for<M: Borrow<Mesh>>(
        &self,
        model: &Model,
        plain: impl FnOnce() -> Result<M>,
    ) -> Result<Option<Layering>> {
        let Some(layering) = self.layering() else { return Ok(None) };
        Ok(Some(Layering { eps: layering.eps * Material::layer_factor(model, plain)?, ..layering }))
    }

    /// The layering for a named mesh. A coarse one stands for a large built-in one.
    pub fn layering_of(&self, source: &MeshSource, model: &Model) -> Result<Option<Layering>> {
        const ENOUGH: usize = 16;
        self.layering_for(model, || match source {
            MeshSource::Box(divisions) => {
                Mesh::unit_box(&Vec::from_iter(divisions.iter().map(|&n| n.min(ENOUGH))))
            }
            MeshSource::LShape(n) => Mesh::lshape(ENOUGH.min(*n)),
            MeshSource::File(path) => Mesh::read(path),
        })
    }

    pub fn problem_name(&self) -> ProblemName {
        match &self.problem {
            Some(name) => name.clone(),
            None if self.point_load.is_some() || self.has_only_data() => ProblemName::Load("0".to_owned()),
            None => ProblemName::Named("smooth".to_owned()),
        }
    }

    /// Whether a formula for the boundary data is all that drives it.
    pub fn has_only_data(&self) -> bool {
        self.problem.is_none()
            && self.point_load.is_none()
            && self.data.as_ref().is_some_and(|data| data != EXACT)
    }

    pub fn build_problem(&self) -> Result<Problem> {
        self.complete_problem(self.problem_name().build()?)
    }

    /// Adds the point loads and the boundary data.
    pub fn complete_problem(&self, mut problem: Problem) -> Result<Problem> {
        for load in self.point_load.iter().flat_map(|loads| &loads.0) {
            problem = problem.with_point_load(&load.point, load.force)?;
        }
        match self.data.as_deref() {
            None => Ok(problem),
            Some(EXACT) => problem.with_exact_data(),
            Some(formula) => problem.with_data(formula),
        }
    }

    /// With the problem and the layers' width written out, and no width or count without layers, so that equal cases compare
    /// equal. A case with only data keeps its problem open, since a stored run of it may have had another default.
    pub fn spelt_out(self) -> Self {
        let layer_width = self.layering().map(|layering| layering.width);
        Self {
            layer_width,
            layer_count: self.layers.and(self.layer_count),
            problem: (!self.has_only_data()).then(|| self.problem_name()),
            ..self
        }
    }

    pub fn shares_problem(&self, other: &Self) -> bool {
        (&self.problem, &self.point_load, &self.data) == (&other.problem, &other.point_load, &other.data)
    }

    /// Whether two cases can use one discretization. With layers, the mesh depends on ε.
    pub fn shares_discretization(&self, other: &Self) -> bool {
        let without_problem = |case: &Self| {
            let eps = if case.layers.is_some() { case.eps } else { 0.0 };
            Self { problem: None, point_load: None, data: None, eps, ..case.clone() }
        };
        without_problem(self) == without_problem(other)
    }

    fn element_for(&self, model: &Model, options: &Options) -> Result<Element> {
        let [r, k, m] = self.element;
        let (element, options) = (Element::new(r, k, m)?, options.for_model(model));
        options.check(element)?;
        options.check_model(model)?;
        ensure!(
            !options.is_for_modes()
                || self.problem_name() == Self::default().problem_name()
                    && self.point_load.is_none()
                    && self.data.is_none(),
            Invalid,
            "modes take no problem, no load and no boundary data"
        );
        model.check(element, None).map(|()| element)
    }

    /// Checks what does not depend on a file or on the machine. A relative path is from `folder`.
    pub fn check(&self, folder: &Path, model: &Model, options: &Options) -> Result<()> {
        let element = self.element_for(model, options)?;
        check_perturbation(self.perturb)?;
        let source = match MeshSource::parse(&self.mesh, folder) {
            // The file may yet appear.
            Err(_) if !MeshSource::looks_built_in(&self.mesh) => MeshSource::File(folder.join(&self.mesh)),
            source => source?,
        };
        source.check(self.layering(), self.refine)?;
        model.check_eps(self.eps)?;
        if !matches!(self.problem, Some(ProblemName::Own(_))) {
            self.build_problem()?.check_eps(self.eps)?;
        }
        let Some(dim) = source.dim() else { return Ok(()) };
        if *model != Model::default() {
            let coarsest =
                if let MeshSource::Box(_) = source { Mesh::unit_box(&vec![1; dim]) } else { Mesh::lshape(1) };
            model.check_names(&coarsest?)?;
        }
        model.check(element, Some(dim))?;
        options.check_dimension(dim)?;
        element.check_dimension(dim)
    }

    /// Checks that a solve with these options would fit, then builds the mesh. A relative path is from `folder`.
    pub fn discretize(&self, folder: &Path, model: &Model, options: &Options) -> Result<Discretization> {
        let element = self.element_for(model, options)?;
        let approve = |dim, cells| check_least_size(dim, cells, element, &options.for_model(model));
        discretize(self.build_mesh(folder, model, approve)?, element, model, options)
    }

    /// As [`discretize`](Self::discretize), with a mesh that stands for the named one.
    pub fn discretize_given(&self, mesh: Mesh, model: &Model, options: &Options) -> Result<Discretization> {
        discretize(self.adjust_mesh(mesh, model)?, self.element_for(model, options)?, model, options)
    }

    /// `approve` sees the dimension and the number of cells before anything large is built.
    pub fn build_mesh(
        &self,
        folder: &Path,
        model: &Model,
        approve: impl Fn(usize, f64) -> Result<()>,
    ) -> Result<Mesh> {
        let source = MeshSource::parse(&self.mesh, folder)?;
        source.build(self.layering_of(&source, model)?, self.refine, self.perturb, approve)
    }

    /// Gives a mesh that stands for the named one its layers, refinements and perturbation, as a file would get them.
    pub fn adjust_mesh(&self, mesh: Mesh, model: &Model) -> Result<Mesh> {
        let layering = self.layering_for(model, || Ok(&mesh))?;
        mesh.with_any_layers(layering, |_, _| Ok(()))?.refined_and_perturbed(self.refine, self.perturb)
    }
}

fn discretize(mesh: Mesh, element: Element, model: &Model, options: &Options) -> Result<Discretization> {
    let discretize =
        if options.is_for_modes() { Discretization::perhaps_unheld } else { Discretization::with_model };
    discretize(mesh, element, model)
}
